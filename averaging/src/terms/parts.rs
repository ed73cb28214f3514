//! A large system as several small ones, so that a kink splits only the components near it.
//!
//! A pass evaluates every component on every piece, which is quadratic if each has kinks of its own.
//! But the mean of a component needs no other, and its g₂ and its resolved field need only the running
//! integrals of the states in its formula. So a *part* is a system of its own: a run of components,
//! perhaps with those states, and with whatever else they use held fixed as parameters.

use std::ops::Range;

use super::passes::{Branch, Passes};
use crate::lexi_diff::{Blocks, Model};
use crate::quadrature::{Accuracy, RunningIntegral};
use crate::{Error, Var};

/// No part has fewer components.
const SMALLEST: usize = 4;
/// Two halves replace a part if they cost less than this fraction of it.
const WORTH_HALVING: f64 = 0.8;

/// Which running integrals a component needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Own,
    Neighbours,
}

#[derive(Debug, Clone)]
pub(super) struct Parts(Vec<Part>);

#[derive(Debug, Clone)]
struct Part {
    passes: Passes,
    cut: Cut,
    state: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Cut {
    model: Model,
    /// For each of its inputs before the time, the input of the whole.
    inputs: Vec<usize>,
    /// The components of the whole that it answers for.
    components: Range<usize>,
}

impl Cut {
    /// The cut for some of its own components. Taking it from the whole would be quadratic.
    fn narrowed(&self, components: Range<usize>, reach: Reach) -> Result<Self, Error> {
        let (program, blocks) = (self.model.program(), self.model.blocks());
        let (n, time, first) = (blocks.states().len(), blocks.time(), self.place(components.start));
        let own = first..first + components.len();
        let used_by = |states: &[usize]| {
            program.retain_outputs(|output| states.binary_search(&output).is_ok()).used_inputs()
        };
        let mut states = Vec::from_iter(own.clone());
        let mut is_used = used_by(&states);
        if reach == Reach::Neighbours {
            states = (0..n).filter(|i| is_used[*i] || own.contains(i)).collect();
            is_used = used_by(&states);
        }
        let is_fixed =
            |input: &usize| is_used[*input] && *input != n && states.binary_search(input).is_err();
        let fixed = Vec::from_iter((0..time).filter(is_fixed));
        let typical = self.model.point(&self.model.typical_state(), 0.0, 0.0);
        let values = Vec::from_iter(fixed.iter().map(|&input| typical[input]));

        let blocks = Blocks::new(states.len()).with_eps().with_parameters(fixed.len());
        let inputs = [&states[..], &[n], &fixed].concat();
        let model = Model::trace(blocks, &values, |own| {
            let mut all = vec![Var::from(0.0); time + 1];
            inputs
                .iter()
                .chain([&time])
                .zip(blocks.join(own))
                .for_each(|(&input, x)| all[input] = x);
            let outputs = program.apply(&all)?;
            Ok::<_, Error>(states.iter().map(|&state| outputs[state]).collect())
        })?;
        Ok(Self { model, inputs: inputs.iter().map(|&own| self.inputs[own]).collect(), components })
    }

    /// The index among its states of a component of the whole.
    fn place(&self, component: usize) -> usize {
        self.inputs[self.model.blocks().states()].partition_point(|&state| state < component)
    }

    fn moving(&self) -> usize {
        self.model.switches().iter().filter(|switch| switch.on_time).count()
    }

    /// In operations at one node. A switch flips about twice, and each piece has fixed costs.
    fn cost(&self) -> f64 {
        let program = self.model.program();
        ((1 + 2 * self.moving()) * (program.operation_count() + 8 * program.output_count() + 100))
            as f64
    }

    /// The cheapest cuts that repeated halving finds.
    fn divide(self, reach: Reach) -> Result<Vec<Self>, Error> {
        let Range { start, end } = self.components;
        if end - start < 2 * SMALLEST || self.moving() == 0 {
            return Ok(vec![self]);
        }
        let middle = start.midpoint(end);
        let [left, right] =
            [self.narrowed(start..middle, reach)?, self.narrowed(middle..end, reach)?];
        if left.moving().min(right.moving()) >= self.moving() {
            return Ok(vec![self]);
        }
        let mut cuts = left.divide(reach)?;
        cuts.extend(right.divide(reach)?);
        let pays = cuts.iter().map(Self::cost).sum::<f64>() < WORTH_HALVING * self.cost();
        Ok(if pays { cuts } else { vec![self] })
    }
}

impl Parts {
    /// `None` if the whole is about as cheap.
    pub fn find(whole: &Passes, reach: Reach, accuracy: Accuracy) -> Result<Option<Self>, Error> {
        let (model, inputs) = (&whole.first.model, (0..whole.parameters.len()).collect());
        let uncut = Cut { model: model.clone(), inputs, components: model.blocks().states() };
        let cuts = uncut.divide(reach)?;
        if cuts.len() == 1 {
            return Ok(None);
        }
        let can_stay_zero = whole.first.splitter.can_stay_zero.contains(&true);
        let part = |cut: Cut| {
            let mut passes = Passes::new(&cut.model, whole.period, accuracy)?;
            passes.first.splitter.can_stay_zero.fill(can_stay_zero);
            passes.calibrate();
            Ok(Part { passes, state: cut.model.typical_state(), cut })
        };
        cuts.into_iter().map(part).collect::<Result<_, Error>>().map(|parts| Some(Self(parts)))
    }

    /// Does `work` on each part, and leaves the sums in `whole` as if it had done it. Says whether it
    /// could: only the whole can follow a given branch, or explain a failure in the caller's terms.
    pub fn run(
        &mut self,
        whole: &mut Passes,
        state: &[f64],
        branch: Option<Branch>,
        work: impl Fn(&mut Passes, &[f64], Option<Branch>) -> Result<(), Error>,
    ) -> bool {
        let is_tied = whole.fix(state, None);
        if let Some(Branch { ties, locked: (switches, sides) }) = branch {
            let own_sides = &whole.first.splitter.start[whole.first.layout.time + 1..];
            let agrees = switches.iter().zip(sides).all(|(&j, side)| own_sides[j] == side.sign());
            if is_tied || !agrees || ties.lead.is_some() {
                return false;
            }
        }
        whole.splitters().for_each(|splitter| splitter.evaluations = 0);
        whole.sums().for_each(|sum| sum.reset());
        for Part { passes, cut, state } in &mut self.0 {
            let Cut { inputs, components, .. } = &*cut;
            for (own, &input) in passes.parameters.iter_mut().zip(inputs) {
                *own = whole.parameters[input];
            }
            passes.period = whole.period;
            state.copy_from_slice(&passes.parameters[cut.model.blocks().states()]);
            let branch = branch.map(|_| passes.branch(None));
            if work(passes, state, branch).is_err() {
                return false;
            }
            let first = cut.place(components.start);
            for (all, own) in whole.sums().zip(passes.sums()) {
                all.totals[components.clone()]
                    .copy_from_slice(&own.totals[first..][..components.len()]);
                all.evaluations = all.evaluations.max(own.evaluations);
            }
            for (all, own) in whole.splitters().zip(passes.splitters()) {
                all.evaluations = all.evaluations.max(own.evaluations);
            }
        }
        true
    }

    pub fn passes(&self) -> impl Iterator<Item = &Passes> {
        self.0.iter().map(|part| &part.passes)
    }

    /// With [`Reach::Own`], these have the components of the whole in order.
    pub fn running(&self) -> impl Iterator<Item = &RunningIntegral> {
        self.passes().map(|passes| &passes.running)
    }
}
