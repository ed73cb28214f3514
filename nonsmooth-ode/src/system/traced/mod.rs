//! The solver's view of a traced model.

mod switching;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use lexi_diff::eval::{Batch, Encloser, Evaluator};
use lexi_diff::nalgebra::DMatrix;
use lexi_diff::roots::{Reading, SAMPLES, Samples};
use lexi_diff::{DirectedApex, Model, Program, Switch};

use super::inputs::{enclose, enclose_around, evaluate, write_normal};
use super::linearisation::{Constrained, ConstrainedJacobian, Leaving, Mixture};
use super::locked_rate::LockedRate;
use super::resets::{Reset, Resets, Support};
use super::subsystems::{self, Subsystem};
use super::tangent_expansions::TangentExpansions;
use super::{Apexes, Dynamics, Facts, Point, Rates, Region, Roots, SwitchFacts};

use crate::stepper::Expansion;
use crate::tolerance::ErrorBox;
use crate::{Error, Side};

const REMEMBERED_PIECES: usize = 32;

#[derive(Debug, Clone)]
pub struct Traced {
    /// The rates, followed by the conditions of any resets.
    pub model: Model,
    origin: f64,
    resets: Option<Arc<Resets>>,
    facts: Facts,
    /// The pieces, with a direction for each of the `directed` apexes, and with the `supports`.
    rate: Program,
    directed: Vec<usize>,
    supports: Vec<Support>,
    radicands: Evaluator,
    chords: Vec<f64>,
    /// That rate with the `chords`.
    locked_rate: LockedRate,
    /// The pieces as they are written.
    expansion: Option<Expansion>,
    /// Those with tangents, which all copies share.
    tangent_expansions: Arc<TangentExpansions>,
    subsystems: Arc<OnceLock<Vec<Subsystem>>>,
    /// The motions last linearised.
    constrained: VecDeque<(Mixture, Constrained)>,
    unlocked_rate: Evaluator,
    /// Each with an evaluator of its entries.
    apexes: Vec<(DirectedApex, Evaluator)>,
    /// The states that each switching function may use.
    states_of: Arc<[Range<usize>]>,
    /// For each state, whether any of them uses it, and whether it is yet to be sampled.
    is_watched: Arc<[bool]>,
    is_pending: Vec<bool>,
    /// How many of the sides they use.
    inner_sides: usize,
    switching: Evaluator,
    switching_batch: Batch<SAMPLES>,
    switching_bounds: Encloser,
    /// For each switch, its function and the rate of that, on the piece last asked for.
    specialised: Vec<Option<(Vec<Side>, Evaluator)>>,
    /// The live switches of the pieces last visited. A periodic motion keeps returning to a few.
    live: VecDeque<(Vec<Side>, Vec<bool>)>,
}

impl Traced {
    pub(super) fn new(rates: &Model, resets: &[Reset]) -> Result<Self, Error> {
        let joined = (!resets.is_empty()).then(|| Resets::new(rates, resets)).transpose()?;
        let (resets, model) =
            joined.map_or((None, rates.clone()), |(resets, model)| (Some(Arc::new(resets)), model));
        let (pieces, n) = (model.pieces(), model.blocks().states().len());
        let rate = pieces.outputs().retain_outputs(|output| output < n);
        let locked_rate = LockedRate::new(&rate, &model);
        let radicands = rate.radicands();
        let apexes = model.directed_apexes();
        let is_used = pieces.switching().used_inputs();
        let end_of = |inputs: &[bool]| inputs.iter().rposition(|&is| is).map_or(0, |last| last + 1);
        let first_watched = is_used[..n].iter().position(|&is| is).unwrap_or(0);
        let are_total = pieces.switching().are_total();
        let describe = |(index, switch): (usize, &Switch)| SwitchFacts {
            acts: index < rates.switches().len(),
            jumps: switch.may_jump,
            is_nested: switch.is_nested,
            is_flat: switch.is_flat,
            is_total: switch.is_flat || are_total[index],
            has_root: switch.has_root,
            makes_cusp: switch.makes_cusp,
            coupling: switch.coupling,
        };
        Ok(Self {
            model: model.clone(),
            origin: 0.0,
            facts: Facts {
                dimension: n,
                field_switches: rates.switches().len(),
                switches: model.switches().iter().enumerate().map(describe).collect(),
                watched: first_watched..end_of(&is_used[..n]),
                apex_sizes: apexes.iter().map(DirectedApex::size).collect(),
                has_constant_jumps: resets.is_none() && model.has_constant_jumps(),
                has_roots: model.switches().iter().any(|switch| switch.has_root),
                can_pulse: locked_rate.pulses.is_some(),
            },
            expansion: Expansion::if_analytic(&rate, &model),
            tangent_expansions: Arc::default(),
            subsystems: Arc::default(),
            rate,
            chords: vec![0.0; radicands.output_count()],
            radicands: Evaluator::new(&radicands),
            supports: Vec::new(),
            directed: Vec::new(),
            constrained: VecDeque::new(),
            locked_rate,
            apexes: apexes
                .iter()
                .map(|apex| (apex.clone(), Evaluator::new(apex.program())))
                .collect(),
            unlocked_rate: Evaluator::new(model.program()),
            states_of: pieces.switching().input_ranges(n).into(),
            is_watched: is_used[..n].into(),
            is_pending: vec![false; n],
            inner_sides: end_of(&is_used[model.blocks().side(0)..]),
            switching: Evaluator::new(pieces.switching()),
            switching_batch: Batch::new(pieces.switching()),
            switching_bounds: Encloser::new(pieces.switching()),
            specialised: vec![None; pieces.switch_count()],
            live: VecDeque::new(),
            resets,
        })
    }

    /// The states with these `tangents` on power series, if the states alone have any.
    pub fn tangent_expansion(&self, tangents: &DMatrix<f64>) -> Option<Expansion> {
        self.expansion.as_ref()?;
        self.tangent_expansions.get(&self.model, tangents)
    }

    #[inline]
    fn is_as_written(&self) -> bool {
        self.supports.is_empty() && self.chords.iter().all(|&width| width == 0.0)
    }

    /// Builds the rate anew, after a change of the directed apexes or the supports.
    fn retrace(&mut self) -> Option<()> {
        let apexes: Vec<_> = self.directed.iter().map(|&apex| &self.apexes[apex].0).collect();
        let directed = self.model.directed(&apexes)?;
        let supported = Program::try_trace_dyn(directed.input_count(), |inputs| {
            let mut rates = directed.apply(inputs)?;
            rates.truncate(self.facts.dimension);
            self.supports.iter().try_for_each(|support| support.push(inputs, &mut rates))?;
            Ok::<_, lexi_diff::Error>(rates)
        });
        self.rate = supported.ok()?;
        self.radicands = Evaluator::new(&self.rate.radicands());
        self.chords = vec![0.0; self.radicands.program().output_count()];
        self.relock();
        Some(())
    }

    fn relock(&mut self) {
        let evaluations = self.locked_rate.evaluations;
        self.locked_rate = LockedRate::new(&self.rate.with_chords(&self.chords), &self.model);
        self.locked_rate.evaluations = evaluations;
        self.constrained.clear();
    }
}

impl Dynamics for Traced {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn set_origin(&mut self, origin: f64) {
        self.origin = origin;
        self.expansion.iter_mut().for_each(|expansion| expansion.origin = origin);
    }

    fn restart(&mut self, parameters: &[f64]) -> Result<(), Error> {
        if parameters != self.model.parameters() {
            self.model = self.model.with_parameters(parameters)?;
        }
        if !(self.is_as_written() && self.directed.is_empty()) {
            self.directed.clear();
            self.support(Vec::new());
        }
        self.locked_rate.restart(parameters);
        if let Some(expansion) = &mut self.expansion {
            expansion.restart();
            expansion.set_parameters(parameters.iter().copied());
        }
        Ok(())
    }

    fn model(&self) -> Option<&Model> {
        Some(&self.model)
    }

    fn resets(&self) -> Option<Arc<Resets>> {
        self.resets.clone()
    }

    fn subsystems(&self) -> &[Subsystem] {
        self.subsystems.get_or_init(|| subsystems::find(self).unwrap_or_default())
    }

    fn support(&mut self, supports: Vec<Support>) -> bool {
        for (index, switch) in
            self.facts.switches.iter_mut().enumerate().skip(self.facts.field_switches)
        {
            switch.acts = supports.iter().any(|support| support.switch == index);
        }
        self.supports = supports;
        self.retrace().is_some()
    }
}

impl Rates for Traced {
    fn rate(&mut self, at: Point, sides: &[Side], rate: &mut [f64]) {
        // Outside the stages of a step, this may well be the point from which the next series starts.
        if !self.locked_rate.expects(self.origin + at.time)
            && let Some(expansion) = self.expansion(sides)
        {
            rate.copy_from_slice(expansion.evaluate(at.time, at.state));
        } else {
            self.locked_rate.lock(sides);
            self.locked_rate.rate(self.origin + at.time, at.state, rate);
        }
        if !rate.iter().all(|component| component.is_finite()) {
            // A piece such as √x under x > 0 has no extension, so the true branch stands in.
            evaluate(&mut self.unlocked_rate, &self.model, at.after(self.origin), &[]);
            rate.iter_mut().zip(self.unlocked_rate.outputs()).for_each(|(slot, x)| *slot = x);
        }
    }

    fn evaluations(&self) -> u64 {
        self.locked_rate.evaluations
            + self.expansion.as_ref().map_or(0, |series| series.evaluations)
    }

    fn explain(&mut self, at: Point) -> Option<String> {
        let point = self.model.point(at.state, 0.0, self.origin + at.time);
        self.model.program().at(&point).value().err().map(|error| error.to_string())
    }

    fn expect_times(&mut self, times: &Samples) {
        self.locked_rate.expect_times(&times.map(|time| self.origin + time));
    }

    fn expansion(&mut self, sides: &[Side]) -> Option<&mut Expansion> {
        let is_as_written = self.is_as_written();
        let expansion = self.expansion.as_mut().filter(|_| is_as_written)?;
        expansion.lock(sides);
        Some(expansion)
    }

    fn linearise(
        &mut self,
        at: Point,
        mixture: &Mixture,
        multipliers: &[f64],
        leaving: &[Leaving],
    ) -> Option<&ConstrainedJacobian> {
        if !self.constrained.iter().any(|(known, _)| known == mixture) {
            let entries = |&apex: &usize| {
                let apex = &self.apexes[apex].0;
                apex.program().retain_outputs(|output| output < apex.size())
            };
            let apexes: Vec<Program> = self.directed.iter().map(entries).collect();
            let traced = Constrained::new(
                &self.model,
                &self.rate.with_chords(&self.chords),
                &apexes,
                mixture,
            )
            .ok()?;
            self.constrained.truncate(REMEMBERED_PIECES - 1);
            self.constrained.push_front((mixture.clone(), traced));
        }
        let (_, traced) = self.constrained.iter_mut().find(|(known, _)| known == mixture)?;
        traced.linearise(&self.model, at.after(self.origin), multipliers, leaving)
    }

    fn rate_noise(&mut self, at: Point, errors: &ErrorBox, sides: &[Side], noise: &mut [f64]) {
        let bounds = &mut self.locked_rate.bounds;
        enclose_around(bounds, &self.model, at.after(self.origin), errors, sides);
        for (i, slot) in noise.iter_mut().enumerate() {
            *slot = Reading::within(0.0, bounds.output(i)).noise;
        }
    }

    fn may_hide_pulse(&mut self, region: Region, sides: &[Side]) -> bool {
        self.locked_rate.pulses.as_mut().is_some_and(|encloser| {
            enclose(encloser, &self.model, region.after(self.origin), sides);
            encloser.may_hide_pulse()
        })
    }
}

impl Apexes for Traced {
    fn entries(
        &mut self,
        apex: usize,
        at: Point,
        sides: &[Side],
        values: &mut [f64],
        normals: &mut [f64],
    ) -> bool {
        let (evaluator, time) = (&mut self.apexes[apex].1, self.model.blocks().time());
        evaluate(evaluator, &self.model, at.after(self.origin), sides);
        for (entry, normal) in normals.chunks_exact_mut(at.state.len() + 1).enumerate() {
            values[entry] = evaluator.output(entry);
            write_normal(evaluator.gradient(entry), time, normal);
        }
        evaluator.output(values.len()) > 0.0
    }

    fn direct(&mut self, apexes: &[usize]) -> bool {
        self.directed = apexes.to_vec();
        self.retrace().is_some()
    }

    fn set_directions(&mut self, directions: &[f64]) {
        self.locked_rate.set_last_inputs(directions);
    }
}

impl Roots for Traced {
    fn chords(&self) -> &[f64] {
        &self.chords
    }

    fn lay_chord(&mut self, root: usize, width: f64) {
        self.chords[root] = width;
        self.relock();
    }

    fn radicands(&mut self, at: Point, sides: &[Side], values: &mut [f64]) {
        evaluate(&mut self.radicands, &self.model, at.after(self.origin), sides);
        values.iter_mut().zip(self.radicands.outputs()).for_each(|(slot, value)| *slot = value);
    }

    fn radicand(&mut self, root: usize, at: Point, sides: &[Side], normal: &mut [f64]) -> f64 {
        evaluate(&mut self.radicands, &self.model, at.after(self.origin), sides);
        write_normal(self.radicands.gradient(root), self.model.blocks().time(), normal);
        self.radicands.output(root)
    }
}
