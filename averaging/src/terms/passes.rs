//! The passes over one period that the terms are made of.

use super::derivative::Tangent;
use super::jumps::Direction;
use crate::Error;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{Model, Side};
use crate::quadrature::{
    Accumulator, Accuracy, Engine, NODES, Path, Progress, RunningIntegral, Splitter, States,
    TieBreak,
};

/// What decides the sides of the fixed switches: their values, and on a tie the directions.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Branch<'a> {
    pub ties: TieBreak<'a>,
    /// But these switches take these sides, wherever the state is.
    pub locked: (&'a [usize], &'a [Side]),
}

#[derive(Debug, Clone)]
pub(crate) struct Passes {
    pub first: Engine,
    pub(super) running: RunningIntegral,
    pub(super) tangent: Tangent,
    /// Integrates f with the states on a path. It is nearly half of the memory, so it is made when first needed.
    displaced: Option<Box<Engine>>,
    pub(super) period: f64,
    /// The inputs before the time: the state, ε and the parameters.
    pub(super) parameters: Vec<f64>,
    /// The length that the first pass cuts pieces to, for itself and with a second pass to follow.
    first_lengths: [f64; 2],
    /// The period for which those were found.
    first_period: f64,
    pub(super) offsets: Vec<f64>,
}

impl Passes {
    pub fn new(model: &Model, period: f64, accuracy: Accuracy) -> Result<Self, Error> {
        let (typical, first) =
            (model.typical_state(), Engine::new(model, States::Constant, accuracy));
        Ok(Self {
            first_lengths: [f64::INFINITY; 2],
            tangent: Tangent::new(model, &first.layout, 1, accuracy)?,
            displaced: None,
            running: RunningIntegral::new(accuracy.simd),
            first,
            period,
            first_period: period,
            parameters: [&typical[..], &[0.0], model.parameters()].concat(),
            offsets: vec![0.0; typical.len()],
        })
    }

    /// The branch that the columns of `lead` pick on a kink, and after them the states and ε.
    pub fn branch<'a>(&self, lead: Option<&'a DMatrix<f64>>) -> Branch<'a> {
        Branch { ties: TieBreak { lead, axes: self.offsets.len() + 1 }, locked: (&[], &[]) }
    }

    pub fn first_length(&self, has_second_pass: bool) -> f64 {
        self.first_lengths[usize::from(has_second_pass)] * (self.period / self.first_period)
    }

    pub fn displaced(&mut self) -> &mut Engine {
        on_path(&mut self.displaced, &self.first)
    }

    pub fn sums(&mut self) -> impl Iterator<Item = &mut Accumulator> {
        let displaced = self.displaced.as_mut().map(|engine| &mut engine.sum);
        [&mut self.first.sum, &mut self.tangent.sum].into_iter().chain(displaced)
    }

    pub fn splitters(&mut self) -> impl Iterator<Item = &mut Splitter> {
        [&mut self.first]
            .into_iter()
            .chain(self.displaced.as_deref_mut())
            .map(|own| &mut own.splitter)
    }

    /// Finds the lengths of panel at the typical state, before any other is asked for. They only save work.
    ///
    /// The second pass is far cheaper on the very panels of the first, but its integrand needs shorter ones.
    pub fn calibrate(&mut self) {
        if !self.first.calibrate(&self.parameters, [0.0, self.period]) {
            return;
        }
        let own_length = self.first.sum.first_length;
        let own_count = (self.period / own_length).round().max(1.0);
        let lengths = [1.0, 1.5, 2.0].map(|factor| self.period / (factor * own_count).ceil());
        let shorter = lengths.into_iter().find(|&length| self.shares_panels(length));
        self.first_lengths = [own_length, shorter.unwrap_or(own_length)];
        if let Some(length) = shorter.filter(|_| self.first.splitter.recurs()) {
            self.tabulate(true);
            self.shares_panels(length);
            self.tabulate(false);
        }
    }

    /// Whether the second pass keeps the panels of a first that starts from this `length`.
    fn shares_panels(&mut self, length: f64) -> bool {
        self.first.sum.first_length = length;
        self.first.integrate_again([0.0, self.period], &mut self.running)
            && self.second_pass(self.branch(None).ties).is_ok()
            && self.tangent.sum.evaluations == (NODES * self.running.panels.len()) as u64
    }

    fn tabulate(&mut self, is_tabulating: bool) {
        self.first.tabulate(is_tabulating);
        self.tangent.tabulate(is_tabulating);
    }

    /// Sets the state and the fixed switches, and returns whether any of those is tied.
    pub fn fix(&mut self, state: &[f64], branch: Option<Branch>) -> bool {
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
        self.first.sum.first_length = self.first_length(branch.is_some());
        self.first.integrate_fixed(
            [0.0, self.period],
            branch.map(|branch| branch.ties),
            Some(&mut self.running),
        )
    }

    /// As [`first_pass`](Self::first_pass), if nothing but F(T) is needed.
    pub fn only_pass(&mut self, state: &[f64], branch: Option<Branch>) -> Result<(), Error> {
        self.fix(state, branch);
        self.first.sum.first_length = self.first_length(false);
        self.first.integrate_fixed([0.0, self.period], None, None)
    }

    /// After a first pass with the same `ties`, leaves T g₂/2 in `tangent.sum`.
    pub fn second_pass(&mut self, ties: TieBreak) -> Result<(), Error> {
        self.centre_running_integral(1.0, None);
        let direction = Direction { offsets: &self.offsets, gain: 1.0, uniform: &[1.0] };
        self.tangent.integrate(&self.first, &self.running, direction, ties)
    }

    /// Sets the offsets with which a path of this `gain` is `state + gain · v`.
    pub fn centre_running_integral(&mut self, gain: f64, state: Option<&[f64]>) {
        for (i, (offset, total)) in self.offsets.iter_mut().zip(&self.first.sum.totals).enumerate()
        {
            *offset = state.map_or(0.0, |state| state[i]) - 0.5 * gain * total.integral;
        }
    }

    /// After a first pass, leaves the integral of f(y + ε v, t, ε) in `displaced.sum`.
    pub fn displaced_pass(&mut self, state: &[f64], eps: f64) -> Result<(), Error> {
        self.centre_running_integral(eps, Some(state));
        self.parameters[state.len()] = eps;
        let engine = on_path(&mut self.displaced, &self.first);
        engine.sum.accuracy.tolerance = self.first.sum.inherited_tolerance();
        engine.splitter.fix(&self.parameters, None);
        engine.begin([0.0, self.period])?;
        let progress = &mut Progress::new("quadrature", [0.0, self.period]);
        for (index, panel) in self.running.panels.iter().enumerate() {
            let path =
                Path { running: &self.running, panel: index, offsets: &self.offsets, gain: eps };
            let result = engine.add(panel.span, Some(&path), None, None, progress);
            result.map_err(|fault| engine.explain(fault, Some(&path), false))?;
        }
        engine.sum.check().map_err(|fault| engine.explain(fault, None, false))
    }
}

fn on_path<'a>(slot: &'a mut Option<Box<Engine>>, first: &Engine) -> &'a mut Engine {
    slot.get_or_insert_with(|| Engine::new(&first.model, States::OnPath, first.sum.accuracy).into())
}
