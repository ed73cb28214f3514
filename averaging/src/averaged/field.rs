use super::{Average, weights};
use crate::nonsmooth_ode::{Field, Side};
use crate::surfaces::{Region, Surfaces};
use crate::terms::{Branch, Terms};
use crate::{Error, Periodic};

/// An averaged field that is integrated afresh at every state.
#[derive(Debug)]
pub(super) struct AveragedField {
    pub surfaces: Surfaces,
    terms: Terms,
    /// The field is undefined outside it.
    region: Region,
    average: Average,
    eps: f64,
    period: f64,
    state: Vec<f64>,
    last_failure: Option<Error>,
}

impl AveragedField {
    pub fn new(system: &Periodic, average: Average, eps: f64, region: Region) -> Self {
        Self {
            surfaces: system.own_surfaces(),
            terms: system.own_terms(),
            region,
            average,
            eps,
            period: system.period(),
            state: vec![0.0; system.dimension()],
            last_failure: None,
        }
    }

    /// Integrals that are only rounding count as zero, lest their signs decide an event.
    pub fn try_rate(
        &mut self,
        state: &[f64],
        sides: &[Side],
        rate: &mut [f64],
    ) -> Result<(), Error> {
        self.terms.barriers.confine(state, &self.region)?;
        if !self.region.admits(&sides[..self.switch_count().min(sides.len())]) {
            return Err(Error::OnFixedJump { state: state.to_vec() });
        }
        let (eps, per_period) = (self.eps, self.eps / self.period);
        if self.average == Average::Resolved {
            let totals = &self.terms.displaced(state, eps)?.totals;
            rate.iter_mut()
                .zip(totals)
                .for_each(|(rate, total)| *rate = per_period * total.significant());
            return Ok(());
        }
        self.state.copy_from_slice(state);
        if self.average != Average::FirstOrder {
            self.surfaces.move_onto_sides(&mut self.state, sides);
        }
        let branch =
            Branch { locked: (&self.surfaces.lockable, sides), ..self.terms.whole.branch(None) };
        if let Average::Order(order) = self.average {
            rate.fill(0.0);
            for (term, weight) in
                self.terms.higher_terms(&self.state, branch, order)?.iter().zip(weights(eps))
            {
                rate.iter_mut().zip(term.significant()).for_each(|(rate, g)| *rate += weight * g);
            }
            return Ok(());
        }
        if self.average == Average::SecondOrder {
            let [first, second] = self.terms.second_order(&self.state, branch)?;
            for (rate, (g1, g2)) in rate.iter_mut().zip(first.totals.iter().zip(&second.totals)) {
                *rate = per_period * g1.significant() + eps * per_period * g2.significant();
            }
        } else {
            let totals = &self.terms.first_order(&self.state, Some(branch))?.totals;
            rate.iter_mut()
                .zip(totals)
                .for_each(|(rate, g1)| *rate = per_period * g1.significant());
        }
        Ok(())
    }
}

impl Field for AveragedField {
    fn dimension(&self) -> usize {
        self.state.len()
    }

    fn switch_count(&self) -> usize {
        match self.average {
            Average::FirstOrder => self.surfaces.lockable.len(),
            Average::SecondOrder | Average::Order(_) => self.surfaces.count(),
            Average::Resolved => 0,
        }
    }

    fn rate(&mut self, state: &[f64], _: f64, sides: &[Side], rate: &mut [f64]) {
        if let Err(error) = self.try_rate(state, sides, rate) {
            self.last_failure = Some(error);
            rate.fill(f64::NAN);
        }
    }

    fn switching(&mut self, state: &[f64], _: f64, sides: &[Side], values: &mut [f64]) {
        self.surfaces.visit_locked(state, sides);
        for (surface, value) in values.iter_mut().enumerate() {
            // If an undefined function matters, the rate says so.
            let found = self.surfaces.value(surface);
            *value = if found.is_nan() { sides[surface].sign() } else { found };
        }
    }

    fn normal(
        &mut self,
        switch: usize,
        state: &[f64],
        _: f64,
        sides: &[Side],
        normal: &mut [f64],
    ) -> bool {
        self.surfaces.visit_locked(state, sides);
        normal[..state.len()].copy_from_slice(self.surfaces.gradient(switch));
        normal[state.len()] = 0.0;
        true
    }

    fn explain(&mut self, _: &[f64], _: f64) -> Option<String> {
        self.last_failure.as_ref().map(Error::to_string)
    }
}
