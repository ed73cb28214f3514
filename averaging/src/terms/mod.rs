//! The terms of the average at one state: g₁, w, g₂ and the resolved field.
//!
//! All rest on a first pass, which splits the period at its kinks and keeps the running integral F
//! of f₁. Integration by parts turns the brackets in g₂ into
//!
//! g₂ = ⟨ f₂ + 2 Jᴸf₁ · v ⟩,   v = F(t) − F(T)/2,
//!
//! so a second pass needs one directional derivative at each node, whatever the dimension. The
//! resolved field leaves the same expression unlinearised: ⟨ f(y + ε v, t, ε) ⟩.

mod derivative;
mod jumps;
mod separable;

use derivative::Tangent;
use jumps::Direction;
pub(crate) use separable::Separable;

use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{Model, Side};
use crate::quadrature::{
    Accumulator, Accuracy, Engine, ExpandedIntegral, Legendre, NODES, Path, RunningIntegral,
    States, TieBreak,
};
use crate::series::{Expansion, Term};
use crate::surfaces::Barriers;
use crate::{Error, Estimate};

/// What decides the sides of the fixed switches: their values, and on a tie the directions.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Branch<'a> {
    pub ties: TieBreak<'a>,
    /// But these switches take these sides, wherever the state is.
    pub locked: (&'a [usize], &'a [Side]),
}

/// w at one state, for every phase.
#[derive(Debug)]
pub(crate) struct Ripple {
    running: ExpandedIntegral,
    pub g1: Vec<f64>,
}

impl Ripple {
    pub fn at(&self, phase: f64) -> impl Iterator<Item = f64> {
        self.running.at(phase).zip(&self.g1).map(move |(part, g1)| part - phase * g1)
    }
}

/// The working memory of all the terms.
#[derive(Debug, Clone)]
pub(crate) struct Terms {
    pub first: Engine,
    pub separable: Option<Separable>,
    pub barriers: Barriers,
    period: f64,
    /// The inputs before the time: the state, ε and the parameters.
    parameters: Vec<f64>,
    running: RunningIntegral,
    tangent: Tangent,
    /// As `tangent`, with directions in the parameters too. Their slopes need not exist for g₂.
    parameter_tangent: Option<Tangent>,
    /// The length that the first pass cuts pieces to, for itself and with a second pass to follow.
    first_lengths: [f64; 2],
    /// Integrates f with the states on a path.
    displaced: Engine,
    /// Made when an order above the second is first asked for.
    expansion: Option<Expansion>,
    offsets: Vec<f64>,
    series: Vec<Legendre>,
}

impl Terms {
    pub fn new(
        model: &Model,
        period: f64,
        barriers: Barriers,
        accuracy: Accuracy,
    ) -> Result<Self, Error> {
        let typical = model.typical_state();
        let parameters = [&typical[..], &[0.0], model.parameters()].concat();
        let mut first = Engine::new(model, States::Constant, accuracy);
        first.calibrate(&parameters, [0.0, period]);
        let tangent = |uniform| Tangent::new(model, &first.layout, uniform, accuracy);
        let count = model.parameters().len();
        let mut terms = Self {
            first_lengths: [first.sum.first_length; 2],
            separable: Separable::find(model, period, accuracy)?,
            tangent: tangent(1)?,
            parameter_tangent: (count > 0).then(|| tangent(1 + count)).transpose()?,
            displaced: Engine::new(model, States::OnPath, accuracy),
            running: RunningIntegral { simd: accuracy.simd, ..RunningIntegral::default() },
            barriers,
            first,
            period,
            parameters,
            offsets: vec![0.0; typical.len()],
            series: Vec::new(),
            expansion: None,
        };
        terms.calibrate_second_pass(&typical);
        Ok(terms)
    }

    #[inline]
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        if !parameters.is_empty() {
            self.parameters[self.offsets.len() + 1..].copy_from_slice(parameters);
            self.separable.iter_mut().for_each(|separable| separable.set_parameters(parameters));
            self.barriers.set_parameters(parameters);
        }
    }

    /// The branch that the columns of `lead` pick on a kink, and after them the states and ε.
    pub fn branch<'a>(&self, lead: Option<&'a DMatrix<f64>>) -> Branch<'a> {
        Branch { ties: TieBreak { lead, axes: self.offsets.len() + 1 }, locked: (&[], &[]) }
    }

    /// The second pass is far cheaper on the very panels of the first, but its integrand needs
    /// shorter ones. This finds how short at a typical state, and tabulates them.
    fn calibrate_second_pass(&mut self, state: &[f64]) {
        let own_count = (self.period / self.first_lengths[0]).round().max(1.0);
        let keeps_panels = |terms: &mut Self| {
            let branch = terms.branch(None);
            terms.first_pass(state, Some(branch)).ok()?;
            let evaluations = terms.second_pass(branch.ties).ok()?.evaluations;
            Some(evaluations == (NODES * terms.running.panels.len()) as u64)
        };
        for factor in [1.0, 1.5, 2.0] {
            self.first_lengths[1] = self.period / (factor * own_count).ceil();
            if keeps_panels(self) == Some(true) {
                for is_tabulating in [true, false] {
                    self.first.tabulate(is_tabulating);
                    self.tangent.tabulate(is_tabulating);
                    keeps_panels(self);
                }
                return;
            }
        }
        self.first_lengths[1] = self.first_lengths[0];
    }

    /// Fails if the path `state + ε v`, whose offsets are set, meets a barrier.
    fn confine_path(&mut self, state: &[f64], eps: f64) -> Result<(), Error> {
        const PARTS_PER_PANEL: u32 = 8;
        let barriers = &mut self.barriers;
        if barriers.is_empty() {
            return Ok(());
        }
        let (region, running) = (barriers.region(state)?, self.running.expanded());
        for [start, end] in self.running.panels.iter().map(|panel| panel.span) {
            for part in 0..=PARTS_PER_PANEL {
                let time = start + (end - start) * f64::from(part) / f64::from(PARTS_PER_PANEL);
                let point = running.at(time).zip(&self.offsets).map(|(f, offset)| offset + eps * f);
                barriers.confine(&point.collect::<Vec<_>>(), &region)?;
            }
        }
        Ok(())
    }

    /// Sets the state and the fixed switches, and returns whether any of those is tied.
    fn fix(&mut self, state: &[f64], branch: Option<Branch>) -> bool {
        self.parameters[..state.len()].copy_from_slice(state);
        self.parameters[state.len()] = 0.0;
        let splitter = &mut self.first.splitter;
        let is_tied = splitter.fix(&self.parameters, branch.map(|branch| branch.ties));
        if let Some(Branch { locked: (switches, sides), .. }) = branch {
            for (&switch, side) in switches.iter().zip(sides) {
                splitter.start[self.first.layout.time + 1 + switch] = side.sign();
            }
        }
        is_tied
    }

    /// Leaves F(T) in `first.sum`. Derivatives need a `branch`; values do not.
    pub fn first_pass(&mut self, state: &[f64], branch: Option<Branch>) -> Result<(), Error> {
        self.fix(state, branch);
        self.first.sum.first_length = self.first_lengths[usize::from(branch.is_some())];
        self.first.integrate_fixed(
            [0.0, self.period],
            branch.map(|branch| branch.ties),
            Some(&mut self.running),
        )
    }

    /// As [`first_pass`](Self::first_pass), if nothing but F(T) is needed.
    pub fn only_pass(&mut self, state: &[f64], branch: Option<Branch>) -> Result<(), Error> {
        self.fix(state, branch);
        self.first.sum.first_length = self.first_lengths[0];
        self.first.integrate_fixed([0.0, self.period], None, None)
    }

    /// After a first pass with the same `ties`, returns a sum whose integral is T g₂/2.
    pub fn second_pass(&mut self, ties: TieBreak) -> Result<&Accumulator, Error> {
        self.centre_running_integral(1.0, None);
        let direction = Direction { offsets: &self.offsets, gain: 1.0, uniform: &[1.0] };
        self.tangent.integrate(&self.first, &self.running, direction, ties, &mut self.series)?;
        Ok(&self.tangent.sum)
    }

    /// Sets the offsets with which a path of this `gain` is `state + gain · v`.
    fn centre_running_integral(&mut self, gain: f64, state: Option<&[f64]>) {
        for (i, (offset, total)) in self.offsets.iter_mut().zip(&self.first.sum.totals).enumerate()
        {
            *offset = state.map_or(0.0, |state| state[i]) - 0.5 * gain * total.integral;
        }
    }

    /// The length of panel that resolves f₁.
    pub fn panel_length(&self) -> f64 {
        self.first_lengths[0].min(self.period)
    }

    fn first_estimate(&self) -> Estimate {
        Estimate { evaluations: self.first.evaluations(), ..self.first.sum.estimate() }
    }

    /// Whether the time of some jump depends on the state.
    pub fn has_shifting_jumps(&self) -> bool {
        self.tangent.has_shifting_jumps()
    }

    /// How many pairs of jumps f₁ has in a period, or `None` if that cannot depend on the state.
    pub fn jump_pairs(&mut self, state: &[f64]) -> Option<usize> {
        if !self.has_shifting_jumps() {
            return None;
        }
        self.fix(state, None);
        self.first.splitter.split([0.0, self.period], None, None).ok()?;
        Some(self.first.splitter.jump_pairs())
    }

    pub fn g1(&mut self, state: &[f64]) -> Result<Estimate, Error> {
        if let Some(estimate) = self.separable.as_mut().and_then(|separable| separable.g1(state)) {
            return Ok(estimate);
        }
        self.only_pass(state, None)?;
        Ok(self.first_estimate().scaled(1.0 / self.period))
    }

    pub fn g2(&mut self, state: &[f64], lead: Option<&DMatrix<f64>>) -> Result<Estimate, Error> {
        // The closed form knows nothing of directions, so it serves only off the kinks.
        if self.separable.is_some()
            && !self.fix(state, None)
            && let Some(estimate) =
                self.separable.as_mut().and_then(|separable| separable.g2(state))
        {
            return Ok(estimate);
        }
        let branch = self.branch(lead);
        self.first_pass(state, Some(branch))?;
        self.second_pass(branch.ties)?;
        Ok(self
            .after_first_pass(&self.tangent.sum, self.tangent.sum.evaluations)
            .scaled(2.0 / self.period))
    }

    /// The estimate of a later pass, with the error and the cost that it inherits from the first.
    fn after_first_pass(&self, sum: &Accumulator, evaluations: u64) -> Estimate {
        let mut estimate = sum.estimate();
        estimate.error += 2.0 * self.first.sum.relative_error() * sum.largest_mass();
        estimate.meets_tolerance &= self.first.sum.meets_tolerance();
        Estimate { evaluations: evaluations + self.first.evaluations(), ..estimate }
    }

    pub fn w(&mut self, state: &[f64], time: f64) -> Result<Estimate, Error> {
        let phase = phase_of(time, self.period);
        if let Some(estimate) =
            self.separable.as_mut().and_then(|separable| separable.w(state, phase))
        {
            return Ok(estimate);
        }
        self.first_pass(state, None)?;
        let mut estimate = self.first_estimate();
        for (whole, part) in estimate.value.iter_mut().zip(self.running.at(phase)) {
            *whole = part - *whole * phase / self.period;
        }
        estimate.error *= 2.0;
        Ok(estimate)
    }

    pub fn ripple(&mut self, state: &[f64]) -> Result<Ripple, Error> {
        self.first_pass(state, None)?;
        let g1 = self.first.sum.totals.iter().map(|total| total.integral / self.period).collect();
        Ok(Ripple { running: self.running.expanded(), g1 })
    }

    /// Jᴸw at each of `phases`, which lie within the period.
    pub fn w_jacobians(
        &mut self,
        state: &[f64],
        phases: &[f64],
        lead: Option<&DMatrix<f64>>,
    ) -> Result<Vec<DMatrix<f64>>, Error> {
        let (n, branch) = (state.len(), self.branch(lead));
        self.first_pass(state, Some(branch))?;
        let mut jacobians = vec![DMatrix::zeros(n, n); phases.len()];
        for column in 0..n {
            self.offsets.fill(0.0);
            self.offsets[column] = 1.0;
            let direction = Direction { offsets: &self.offsets, gain: 0.0, uniform: &[0.0] };
            self.tangent.integrate(
                &self.first,
                &self.running,
                direction,
                branch.ties,
                &mut self.series,
            )?;
            for (jacobian, &phase) in jacobians.iter_mut().zip(phases) {
                for (row, part) in self.tangent.up_to(phase).into_iter().enumerate() {
                    jacobian[(row, column)] =
                        part - self.tangent.sum.totals[row].integral * phase / self.period;
                }
            }
        }
        Ok(jacobians)
    }

    /// g₁ to g of this order, on one branch. Near a tangency their errors are understated.
    pub fn higher_terms(
        &mut self,
        state: &[f64],
        branch: Branch,
        order: usize,
    ) -> Result<Vec<Term>, Error> {
        self.first_pass(state, Some(branch))?;
        let expansion = self.expansion.take_if(|known| known.order() >= order);
        let expansion = expansion.map_or_else(|| Expansion::new(&self.first, order), Ok)?;
        self.expansion.insert(expansion).terms(
            &self.first,
            &self.running.panels,
            branch.ties,
            order,
        )
    }

    /// As [`higher_terms`](Self::higher_terms), with errors that allow for any near tangency.
    pub fn g(
        &mut self,
        state: &[f64],
        lead: Option<&DMatrix<f64>>,
        order: usize,
    ) -> Result<Vec<Estimate>, Error> {
        let branch = self.branch(lead);
        let terms = self.higher_terms(state, branch, order);
        let conditioning = match (&terms, &mut self.expansion) {
            (Ok(_) | Err(Error::NoSeries { .. }), Some(expansion)) => {
                expansion.conditioning(&mut self.first, branch.ties)?
            }
            _ => 0.0,
        };
        terms?.into_iter().map(|term| term.estimate(conditioning).finite()).collect()
    }

    /// The derivative of g₁ in each parameter.
    pub fn g1_by_parameters(&mut self, state: &[f64]) -> Result<Vec<Estimate>, Error> {
        let ties = TieBreak { lead: None, axes: self.parameters.len() };
        self.first_pass(state, Some(Branch { ties, ..self.branch(None) }))?;
        self.offsets.fill(0.0);
        let Some(tangent) = &mut self.parameter_tangent else { return Ok(Vec::new()) };
        let count = ties.axes - state.len();
        let by_parameter = |index: usize| {
            let uniform: Vec<f64> = (0..count).map(|k| f64::from(k == index)).collect();
            let direction = Direction { offsets: &self.offsets, gain: 0.0, uniform: &uniform };
            tangent.integrate(&self.first, &self.running, direction, ties, &mut self.series)?;
            tangent.sum.estimate().scaled(1.0 / self.period).finite()
        };
        (1..count).map(by_parameter).collect()
    }

    /// Returns a sum whose integral is that of f(y + ε v, t, ε) over the period.
    pub fn resolved_pass(&mut self, state: &[f64], eps: f64) -> Result<&Accumulator, Error> {
        self.first_pass(state, None)?;
        self.centre_running_integral(eps, Some(state));
        self.confine_path(state, eps)?;
        self.parameters[state.len()] = eps;
        let engine = &mut self.displaced;
        engine.splitter.fix(&self.parameters, None);
        engine.begin([0.0, self.period])?;
        for (index, panel) in self.running.panels.iter().enumerate() {
            let mut path = Path::new(&self.running, index, &self.offsets, eps, &mut self.series);
            let result = engine.add(panel.span, Some(&mut path), None, None);
            result.map_err(|fault| engine.explain(fault, Some(&mut path), false))?;
        }
        engine.sum.check().map_err(|fault| engine.explain(fault, None, false))?;
        Ok(&engine.sum)
    }

    pub fn resolved(&mut self, state: &[f64], eps: f64) -> Result<Estimate, Error> {
        self.resolved_pass(state, eps)?;
        Ok(self
            .after_first_pass(&self.displaced.sum, self.displaced.evaluations())
            .scaled(eps / self.period))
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
