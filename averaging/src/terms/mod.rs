//! The terms of the average at one state: g₁, w, g₂ and the resolved field.
//!
//! All rest on a first pass, which splits the period at its kinks and keeps the running integral F
//! of f₁. Integration by parts turns the brackets in g₂ into
//!
//! g₂ = ⟨ f₂ + 2 Jᴸf₁ · v ⟩,   v = F(t) − F(T)/2,
//!
//! so a second pass needs one directional derivative at each node, whatever the dimension. The
//! resolved field leaves the same expression unlinearised: ⟨ f(y + ε v, t, ε) ⟩.

mod aperiodic;
mod derivative;
mod higher;
mod jumps;
mod parts;
mod passes;
mod separable;
mod signals;

use std::sync::Arc;

use derivative::Tangent;
use jumps::Direction;
use parts::{Parts, Reach};
pub(crate) use passes::Branch;
use passes::Passes;
pub(crate) use separable::Separable;
pub(crate) use signals::Signals;

use crate::error::uncancelled;
use crate::lexi_diff::Model;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::quadrature::{Accumulator, Accuracy, Fluctuation, RunningIntegral, TieBreak};
use crate::series::Expansion;
use crate::surfaces::Barriers;
use crate::tones::{Tones, Waves};
use crate::{Error, Estimate};

/// w at one state, for every phase.
#[derive(Debug)]
pub(crate) struct Ripple {
    parts: Vec<Fluctuation>,
    pub g1: Vec<f64>,
}

impl Ripple {
    #[inline]
    pub fn append(&self, phase: f64, to: &mut Vec<f64>) {
        self.parts.iter().for_each(|part| part.append(phase, to));
    }

    /// `state` + ε w.
    pub fn lift(&self, state: &[f64], phase: f64, eps: f64) -> Vec<f64> {
        let mut lifted = Vec::with_capacity(state.len());
        self.append(phase, &mut lifted);
        lifted.iter_mut().zip(state).for_each(|(w, y)| *w = y + eps * *w);
        lifted
    }
}

/// The working memory of all the terms.
#[derive(Debug, Clone)]
pub(crate) struct Terms {
    /// It holds the sums, whether it or the `parts` found them.
    pub whole: Passes,
    /// For each [`Reach`].
    parts: [Option<Parts>; 2],
    pub separable: Option<Separable>,
    /// If there is no period. The passes then run over a window, and only sample the ripple.
    pub tones: Option<Box<Tones>>,
    pub barriers: Barriers,
    /// With directions in the parameters too. Their slopes need not exist for g₂.
    parameter_tangent: Option<Tangent>,
    /// The series without and with a tangent, each made when it is first asked for.
    expansions: [Option<Expansion>; 2],
}

impl Terms {
    /// The switches that `can_stay_zero` vanish for a stretch of time at some states.
    pub fn new(
        model: &Model,
        period: f64,
        tones: Option<&Arc<Waves>>,
        barriers: Barriers,
        can_stay_zero: impl Iterator<Item = usize>,
        accuracy: Accuracy,
    ) -> Result<Self, Error> {
        let (mut whole, count) = (Passes::new(model, period, accuracy)?, model.parameters().len());
        can_stay_zero.for_each(|switch| whole.first.splitter.can_stay_zero[switch] = true);
        let parts = |reach| Parts::find(&whole, reach, accuracy);
        let parts = [parts(Reach::Own)?, parts(Reach::Neighbours)?];
        // A pass over the whole takes quadratic memory, and with parts it is seldom needed.
        if parts.iter().any(Option::is_none) {
            whole.calibrate();
        }
        let (tones, separable) = uncancelled(|| match tones {
            Some(waves) => Tones::new(model, waves, period, accuracy)
                .map(|(own, closed)| (Some(own.into()), closed)),
            None => Separable::find(model, period, accuracy).map(|closed| (None, closed)),
        })?;
        let layout = &whole.first.layout;
        Ok(Self {
            parts,
            separable,
            tones,
            parameter_tangent: (count > 0)
                .then(|| Tangent::new(model, layout, 1 + count, accuracy))
                .transpose()?,
            whole,
            barriers,
            expansions: [None, None],
        })
    }

    #[inline]
    pub fn set_parameters(&mut self, parameters: &[f64], period: f64) {
        if !parameters.is_empty() {
            self.whole.period = period;
            self.whole.parameters[self.whole.offsets.len() + 1..].copy_from_slice(parameters);
            self.separable.iter_mut().for_each(|separable| separable.set_parameters(parameters));
            self.barriers.set_parameters(parameters);
        }
    }

    /// Does `work` in parts if it can, and says whether it did.
    #[inline]
    fn run(
        &mut self,
        reach: Reach,
        state: &[f64],
        branch: Option<Branch>,
        work: impl Fn(&mut Passes, &[f64], Option<Branch>) -> Result<(), Error>,
    ) -> Result<bool, Error> {
        let parts = self.parts[reach as usize].as_mut();
        if parts.is_some_and(|parts| parts.run(&mut self.whole, state, branch, &work)) {
            return Ok(true);
        }
        work(&mut self.whole, state, branch).map(|()| false)
    }

    /// A sum whose integral is T g₁.
    pub fn first_order(
        &mut self,
        state: &[f64],
        branch: Option<Branch>,
    ) -> Result<&Accumulator, Error> {
        if self.torus_g1(state, true)?.is_none() {
            self.run(Reach::Own, state, branch, Passes::only_pass)?;
        }
        Ok(&self.whole.first.sum)
    }

    /// Sums whose integrals are T g₁ and T g₂/2.
    pub fn second_order(
        &mut self,
        state: &[f64],
        branch: Branch,
    ) -> Result<[&Accumulator; 2], Error> {
        if self.torus_g1(state, true)?.is_some() {
            self.torus_g2(state, branch.ties.lead)?;
        } else {
            self.run(Reach::Neighbours, state, Some(branch), |passes, state, branch| {
                passes.first_pass(state, branch)?;
                branch.map_or(Ok(()), |branch| passes.second_pass(branch.ties))
            })?;
        }
        Ok([&self.whole.first.sum, &self.whole.tangent.sum])
    }

    /// A sum whose integral is that of f(y + ε v, t, ε) over the period. The `branch` is that of v.
    pub fn displaced(
        &mut self,
        state: &[f64],
        eps: f64,
        branch: Option<Branch>,
    ) -> Result<&Accumulator, Error> {
        // Parts leave their sums in it.
        self.whole.displaced();
        if self.barriers.is_empty() {
            self.run(Reach::Neighbours, state, branch, |passes, state, branch| {
                passes.first_pass(state, branch)?;
                passes.displaced_pass(state, eps)
            })?;
        } else {
            self.whole.first_pass(state, branch)?;
            self.confine_path(state, eps)?;
            self.whole.displaced_pass(state, eps)?;
        }
        Ok(&self.whole.displaced().sum)
    }

    /// F(T), and the running integrals, each of some components in order.
    fn running(
        &mut self,
        state: &[f64],
    ) -> Result<(Estimate, impl Iterator<Item = &RunningIntegral>), Error> {
        let is_in_parts = self.run(Reach::Own, state, None, Passes::first_pass)?;
        let parts = self.parts[Reach::Own as usize].iter().filter(move |_| is_in_parts);
        let whole = (!is_in_parts).then_some(&self.whole.running);
        Ok((self.whole.first.estimate(), parts.flat_map(Parts::running).chain(whole)))
    }

    /// Fails if the path `state + ε v` of the last first pass meets a barrier.
    fn confine_path(&mut self, state: &[f64], eps: f64) -> Result<(), Error> {
        const PARTS_PER_PANEL: u32 = 8;
        self.whole.centre_running_integral(eps, Some(state));
        let barriers = &mut self.barriers;
        let (region, running) = (barriers.region(state)?, &self.whole.running);
        for [start, end] in running.panels.iter().map(|panel| panel.span) {
            for part in 0..=PARTS_PER_PANEL {
                let time = start + (end - start) * f64::from(part) / f64::from(PARTS_PER_PANEL);
                let point =
                    running.at(time).zip(&self.whole.offsets).map(|(f, offset)| offset + eps * f);
                barriers.confine(&point.collect::<Vec<_>>(), &region)?;
            }
        }
        Ok(())
    }

    /// The length of panel that resolves f₁.
    pub fn panel_length(&self) -> f64 {
        let parts = self.parts[Reach::Own as usize].iter().flat_map(Parts::passes);
        let shares = parts.chain([&self.whole]).map(|own| own.first_length(false) / own.period);
        self.whole.period * shares.fold(1.0, f64::min)
    }

    /// The largest integral of |f₁| over a period.
    pub fn largest_mass(&mut self, state: &[f64]) -> Result<f64, Error> {
        self.run(Reach::Own, state, None, Passes::first_pass)?;
        Ok(self.whole.first.sum.largest_mass())
    }

    /// Whether the time of some jump in the period depends on the state.
    pub fn has_shifting_jumps(&self) -> bool {
        self.tones.is_none() && self.whole.tangent.has_shifting_jumps()
    }

    /// How many pairs of jumps f₁ has in a period, or `None` if that cannot depend on the state.
    pub fn jump_pairs(&mut self, state: &[f64]) -> Option<usize> {
        if !self.has_shifting_jumps() {
            return None;
        }
        self.whole.fix(state, None);
        self.whole.first.splitter.split([0.0, self.whole.period], None, None).ok()?;
        Some(self.whole.first.splitter.jump_pairs())
    }

    /// The branch that `lead` picks, if values depend on it.
    fn branch_of_jump<'a>(&self, lead: Option<&'a DMatrix<f64>>) -> Option<Branch<'a>> {
        self.barriers.has_fixed_jump.then(|| self.whole.branch(lead))
    }

    pub fn g1(&mut self, state: &[f64], lead: Option<&DMatrix<f64>>) -> Result<Estimate, Error> {
        if self.tones.is_some() {
            let state = self.off_jumps(state, lead);
            return self.torus_g1(&state, false)?.ok_or(Error::Overflow);
        }
        let branch = self.branch_of_jump(lead);
        if !(branch.is_some() && self.whole.fix(state, None))
            && let Some(estimate) =
                self.separable.as_mut().and_then(|separable| separable.g1(state))
        {
            return Ok(estimate);
        }
        self.first_order(state, branch)?;
        Ok(self.whole.first.estimate().scaled(1.0 / self.whole.period))
    }

    pub fn g2(&mut self, state: &[f64], lead: Option<&DMatrix<f64>>) -> Result<Estimate, Error> {
        if self.tones.is_some() {
            return self.torus_g2(state, lead);
        }
        // The closed form knows nothing of directions, so it serves only off the kinks.
        if self.separable.is_some()
            && !self.whole.fix(state, None)
            && let Some(estimate) =
                self.separable.as_mut().and_then(|separable| separable.g2(state))
        {
            return Ok(estimate);
        }
        let branch = self.whole.branch(lead);
        self.second_order(state, branch)?;
        let sum = &self.whole.tangent.sum;
        Ok(self
            .after_first_pass(sum.estimate(), sum.largest_mass())
            .scaled(2.0 / self.whole.period))
    }

    /// Adds to the estimate of a later pass, which has this `mass`, the error and the cost of the first.
    fn after_first_pass(&self, mut estimate: Estimate, mass: f64) -> Estimate {
        estimate.error += 2.0 * self.whole.first.sum.relative_error() * mass;
        estimate.meets_tolerance &= self.whole.first.sum.meets_tolerance();
        estimate.evaluations += self.whole.first.evaluations();
        estimate
    }

    pub fn w(&mut self, state: &[f64], time: f64) -> Result<Estimate, Error> {
        if let Some(estimate) =
            self.separable.as_mut().and_then(|separable| separable.w(state, time))
        {
            return Ok(estimate);
        } else if let Some((tones, inputs)) = self.tones_at(state) {
            return tones.w(inputs, time);
        }
        let (period, phase) = (self.whole.period, phase_of(time, self.whole.period));
        let (mut estimate, running) = self.running(state)?;
        for (whole, part) in estimate.value.iter_mut().zip(running.flat_map(|f| f.at(phase))) {
            *whole = part - *whole * phase / period;
        }
        estimate.error *= 2.0;
        Ok(estimate)
    }

    pub fn ripple(&mut self, state: &[f64]) -> Result<Ripple, Error> {
        let period = self.whole.period;
        let (Estimate { mut value, .. }, running) = self.running(state)?;
        value.iter_mut().for_each(|integral| *integral /= period);
        Ok(Ripple { parts: running.map(Fluctuation::new).collect(), g1: value })
    }

    /// Jᴸw at each of `phases`, which lie within any period.
    pub fn w_jacobians(
        &mut self,
        state: &[f64],
        phases: &[f64],
        lead: Option<&DMatrix<f64>>,
    ) -> Result<Vec<DMatrix<f64>>, Error> {
        if self.tones.is_some() {
            let separable = self.separable.as_mut().ok_or(Error::NoTerm { highest_order: 1 })?;
            return separable.w_jacobians(state, phases, lead);
        }
        let (n, branch) = (state.len(), self.whole.branch(lead));
        self.whole.first_pass(state, Some(branch))?;
        let mut jacobians = vec![DMatrix::zeros(n, n); phases.len()];
        for column in 0..n {
            self.whole.offsets.fill(0.0);
            self.whole.offsets[column] = 1.0;
            let direction = Direction { offsets: &self.whole.offsets, gain: 0.0, uniform: &[0.0] };
            self.whole.tangent.integrate(
                &self.whole.first,
                &self.whole.running,
                direction,
                branch.ties,
            )?;
            for (jacobian, &phase) in jacobians.iter_mut().zip(phases) {
                for (row, part) in self.whole.tangent.up_to(phase).into_iter().enumerate() {
                    jacobian[(row, column)] = part
                        - self.whole.tangent.sum.totals[row].integral * phase / self.whole.period;
                }
            }
        }
        Ok(jacobians)
    }

    /// The derivative of g₁ in each parameter, over a period that stays as it is.
    pub fn g1_by_parameters(&mut self, state: &[f64]) -> Result<Vec<Estimate>, Error> {
        let ties = TieBreak { lead: None, axes: self.whole.parameters.len() };
        self.whole.first_pass(state, Some(Branch { ties, ..self.whole.branch(None) }))?;
        self.whole.offsets.fill(0.0);
        let Some(tangent) = &mut self.parameter_tangent else { return Ok(Vec::new()) };
        let count = ties.axes - state.len();
        let by_parameter = |index: usize| {
            let uniform: Vec<f64> = (0..count).map(|k| f64::from(k == index)).collect();
            let direction =
                Direction { offsets: &self.whole.offsets, gain: 0.0, uniform: &uniform };
            tangent.integrate(&self.whole.first, &self.whole.running, direction, ties)?;
            tangent.sum.estimate().scaled(1.0 / self.whole.period).finite()
        };
        (1..count).map(by_parameter).collect()
    }

    pub fn resolved(&mut self, state: &[f64], eps: f64) -> Result<Estimate, Error> {
        let mass = self.displaced(state, eps, self.branch_of_jump(None))?.largest_mass();
        let estimate = self.whole.displaced().estimate();
        Ok(self.after_first_pass(estimate, mass).scaled(eps / self.whole.period))
    }
}

/// The time within the period. `rem_euclid` is exact, but slow after many periods.
pub(crate) fn phase_of(time: f64, period: f64) -> f64 {
    let periods = time / period;
    if (0.0..1e15).contains(&periods) {
        (-period).mul_add((periods as u64) as f64, time).clamp(0.0, period)
    } else {
        time.rem_euclid(period)
    }
}
