//! An averaged field for the solver, and its derivatives.

use crate::average::weights;
use crate::error::require;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::nonsmooth_ode::{Field, Side};
use crate::series::Term;
use crate::surfaces::{Region, Surfaces};
use crate::terms::{Branch, Terms};
use crate::{Average, Error, Periodic};

/// The step of a difference, as a fraction of its direction. Slopes are then good to well within this.
pub(super) const DIFFERENCE: f64 = 1e-6;

/// An averaged field that is integrated afresh at every state.
#[derive(Debug)]
pub(super) struct AveragedField {
    pub surfaces: Surfaces,
    pub system: Periodic,
    /// The field is undefined outside it.
    region: Region,
    average: Average,
    eps: f64,
    state: Vec<f64>,
    last_failure: Option<Error>,
}

impl AveragedField {
    pub fn new(
        system: &Periodic,
        average: Average,
        eps: f64,
        region: Region,
        units: &[f64],
    ) -> Self {
        let mut surfaces = system.own_surfaces();
        surfaces.units.copy_from_slice(units);
        Self {
            surfaces,
            system: system.clone(),
            region,
            average,
            eps,
            state: vec![0.0; system.dimension()],
            last_failure: None,
        }
    }

    /// Whether the field jumps across the surfaces that hide in moving switches. g₁ and the resolved
    /// field do only if f does.
    fn has_all_surfaces(&self) -> bool {
        !matches!(self.average, Average::FirstOrder | Average::Resolved)
            || self.system.has_fixed_jump()
    }

    /// Does some `work` at a state, on the branch that these `sides` select.
    fn on_sides<T>(
        &mut self,
        state: &[f64],
        sides: &[Side],
        work: impl FnOnce(&mut Terms, &[f64], Branch) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if !self.region.admits(&sides[..self.switch_count().min(sides.len())]) {
            return Err(Error::OnFixedJump { state: state.to_vec() });
        }
        self.state.copy_from_slice(state);
        if self.has_all_surfaces() {
            self.surfaces.move_onto_sides(&mut self.state, sides);
        }
        self.system.with_terms(|terms| {
            terms.barriers.confine(state, &self.region)?;
            let branch =
                Branch { locked: (&self.surfaces.lockable, sides), ..terms.whole.branch(None) };
            work(terms, &self.state, branch)
        })
    }

    /// Integrals that are only rounding count as zero, lest their signs decide an event.
    pub fn try_rate(
        &mut self,
        state: &[f64],
        sides: &[Side],
        rate: &mut [f64],
    ) -> Result<(), Error> {
        let (average, eps, per_period) = (self.average, self.eps, self.eps / self.system.period());
        self.on_sides(state, sides, |terms, state, branch| {
            let (first, second) = match average {
                Average::Resolved => {
                    let branch = terms.barriers.has_fixed_jump.then_some(branch);
                    (terms.displaced(state, eps, branch)?, None)
                }
                Average::FirstOrder => (terms.first_order(state, Some(branch))?, None),
                Average::SecondOrder => {
                    terms.second_order(state, branch).map(|[a, b]| (a, Some(b)))?
                }
                Average::Order(order) => {
                    add_up(&terms.higher_terms(state, branch, order)?, weights(eps), rate);
                    return Ok(());
                }
            };
            for (i, rate) in rate.iter_mut().enumerate() {
                let second = second.map_or(0.0, |second| second.totals[i].significant());
                *rate = per_period * first.totals[i].significant() + eps * per_period * second;
            }
            Ok(())
        })
    }

    /// The derivative of the rate on these `sides` along each direction in the states, ε and the
    /// parameters. A direction should be about as long as what it moves is large.
    ///
    /// They are tangents of the series in ε. Central differences stand in where there is none: for the
    /// resolved average, at the apex of a norm, and for a parameter that a frame has pinned.
    pub fn slopes(
        &mut self,
        state: &[f64],
        sides: &[Side],
        directions: &[Vec<f64>],
    ) -> Result<DMatrix<f64>, Error> {
        let mut exact = self.tangents(state, sides, directions).unwrap_or_default().into_iter();
        let first = self.system.model().blocks().parameters().start;
        let mut columns = Vec::new();
        for direction in directions {
            let mut parameters = direction[first..].iter().enumerate();
            let is_pinned = parameters.any(|(i, &rate)| rate != 0.0 && self.system.pins(i));
            let exact = exact.next().filter(|_| !is_pinned);
            columns.push(exact.map_or_else(|| self.difference(state, sides, direction), Ok)?);
        }
        Ok(DMatrix::from_columns(&columns))
    }

    fn tangents(
        &mut self,
        state: &[f64],
        sides: &[Side],
        directions: &[Vec<f64>],
    ) -> Option<Vec<DVector<f64>>> {
        let (n, eps, order) = (state.len(), self.eps, self.average.order()?);
        let of_period =
            self.system.period_by_parameters().ok().filter(|_| self.system.has_period())?;
        let with_period = |direction: &Vec<f64>| {
            let rate = of_period.iter().zip(&direction[n + 1..]).map(|(slope, rate)| slope * rate);
            [&direction[..], &[rate.sum()]].concat()
        };
        let directions = Vec::from_iter(directions.iter().map(with_period));
        let columns = self.on_sides(state, sides, |terms, state, branch| {
            let (own, mut by_eps) = (terms.higher_terms(state, branch, order)?, DVector::zeros(n));
            add_up(&own, [1.0].into_iter().chain(weights(eps)), by_eps.as_mut_slice());
            let column = |(slopes, direction): (Vec<Term>, &Vec<f64>)| {
                let mut column = DVector::zeros(n);
                add_up(&slopes, weights(eps), column.as_mut_slice());
                column + direction[n] * &by_eps
            };
            let mut slopes = terms.higher_slopes(state, branch, order, &directions)?;
            for (k, term) in own.iter().enumerate() {
                term.clear_faded(
                    slopes.iter_mut().map(|along| &mut along[k]).collect(),
                    DIFFERENCE,
                );
            }
            Ok(slopes.into_iter().zip(&directions).map(column).collect())
        });
        columns.ok()
    }

    fn difference(
        &mut self,
        state: &[f64],
        sides: &[Side],
        direction: &[f64],
    ) -> Result<DVector<f64>, Error> {
        let (n, point) = (state.len(), self.system.model().point(state, self.eps, 0.0));
        let mut rate_at = |step: f64| {
            let point =
                Vec::from_iter(point.iter().zip(direction).map(|(x, rate)| x + step * rate));
            let mut rate = DVector::zeros(n);
            if direction[n..].iter().all(|&rate| rate == 0.0) {
                return self.try_rate(&point[..n], sides, rate.as_mut_slice()).map(|()| rate);
            }
            let system = self.system.with_parameters(&point[n + 1..])?;
            let mut moved = Self::new(
                &system,
                self.average,
                point[n],
                self.region.clone(),
                &self.surfaces.units,
            );
            require(
                moved.surfaces.list == self.surfaces.list,
                "the surfaces",
                "the same at parameters nearby",
            )?;
            moved.try_rate(&point[..n], sides, rate.as_mut_slice()).map(|()| rate)
        };
        Ok((rate_at(DIFFERENCE)? - rate_at(-DIFFERENCE)?) / (2.0 * DIFFERENCE))
    }
}

fn add_up(terms: &[Term], weights: impl Iterator<Item = f64>, sum: &mut [f64]) {
    sum.fill(0.0);
    for (term, weight) in terms.iter().zip(weights) {
        sum.iter_mut().zip(term.significant()).for_each(|(sum, g)| *sum += weight * g);
    }
}

impl Field for AveragedField {
    fn dimension(&self) -> usize {
        self.state.len()
    }

    fn switch_count(&self) -> usize {
        match self.average {
            _ if self.has_all_surfaces() => self.surfaces.count(),
            Average::FirstOrder => self.surfaces.lockable.len(),
            _ => 0,
        }
    }

    fn rate(&mut self, state: &[f64], _: f64, sides: &[Side], rate: &mut [f64]) {
        if let Err(error) = self.try_rate(state, sides, rate) {
            self.last_failure = Some(error);
            rate.fill(f64::NAN);
        }
    }

    /// That of g₁, beside which that of the later terms is small. A term that counts as zero has none.
    fn noise(&mut self, state: &[f64], _: f64, sides: &[Side], noise: &mut [f64]) {
        let per_period = self.eps / self.system.period();
        let found = self.on_sides(state, sides, |terms, state, branch| {
            for (noise, total) in
                noise.iter_mut().zip(&terms.first_order(state, Some(branch))?.totals)
            {
                *noise = if total.significant() == 0.0 { 0.0 } else { per_period * total.noise() };
            }
            Ok(())
        });
        // A failure is told by the rate.
        found.ok();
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
