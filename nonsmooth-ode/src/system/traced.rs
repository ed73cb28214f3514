//! The solver's view of a traced program.

use std::collections::VecDeque;

use lexi_diff::eval::{Batch, Encloser, Evaluator, Interval};
use lexi_diff::{Model, Pieces};

use super::{Dynamics, LockedRate, Place, Region, SwitchTraits, structure};
use crate::Side;
use crate::tolerance::Blur;
use lexi_diff::roots::{Reading, SAMPLES, Samples};

const REMEMBERED_PIECES: usize = 32;

/// Every evaluator of a locked program takes the states, the time and the sides, in that order.
#[derive(Debug, Clone)]
pub(super) struct Traced {
    pieces: Pieces,
    switches: Vec<SwitchTraits>,
    has_constant_jumps: bool,
    is_rough: bool,
    locked_rate: LockedRate,
    unlocked_rate: Evaluator,
    rate_bounds: Encloser,
    rate_pulses: Option<Encloser>,
    switching: Evaluator,
    switching_batch: Batch<SAMPLES>,
    switching_bounds: Encloser,
    /// For each switch, its function and the rate of that, on the piece last asked for.
    specialised: Vec<Option<(Vec<Side>, Evaluator)>>,
    /// The live switches of the pieces last visited. A periodic motion keeps returning to a few.
    live: VecDeque<(Vec<Side>, Vec<bool>)>,
}

impl Traced {
    pub fn new(model: &Model) -> Self {
        let (program, pieces) = (model.program(), model.pieces());
        let n = program.output_count();

        Self {
            pieces: pieces.clone(),
            switches: structure::switch_traits(model, n),
            has_constant_jumps: structure::has_constant_jumps(pieces, n),
            is_rough: structure::is_rough(pieces),
            locked_rate: LockedRate::new(pieces),
            unlocked_rate: Evaluator::new(program),
            rate_bounds: Encloser::new(pieces.outputs()),
            rate_pulses: Encloser::for_pulses(pieces.outputs(), |input| input <= n),
            switching: Evaluator::new(pieces.switching()),
            switching_batch: Batch::new(pieces.switching()),
            switching_bounds: Encloser::new(pieces.switching()),
            specialised: vec![None; pieces.switch_count()],
            live: VecDeque::new(),
        }
    }

    fn run_specialised(
        &mut self,
        at: Place,
        sides: &[Side],
        switch: usize,
    ) -> Option<&mut Evaluator> {
        let known = &mut self.specialised[switch];
        if known.as_ref().is_none_or(|(piece, _)| piece != sides) {
            let program = structure::specialise(&self.pieces, sides, switch)?;
            *known = Some((sides.to_vec(), Evaluator::new(&program)));
        }
        let (_, evaluator) = known.as_mut()?;
        load(evaluator.inputs_mut(), at.state.iter().copied(), at.time, &[], |sign| sign);
        evaluator.run();
        Some(evaluator)
    }

    fn run_switching(&mut self, at: Place, sides: &[Side]) {
        load(self.switching.inputs_mut(), at.state.iter().copied(), at.time, sides, |sign| sign);
        self.switching.run();
    }
}

#[inline]
fn load<T>(
    inputs: &mut [T],
    states: impl ExactSizeIterator<Item = T>,
    time: T,
    sides: &[Side],
    lift: impl Fn(f64) -> T,
) {
    let (state_slots, rest) = inputs.split_at_mut(states.len());
    state_slots.iter_mut().zip(states).for_each(|(slot, x)| *slot = x);
    rest[0] = time;
    rest[1..].iter_mut().zip(sides).for_each(|(slot, side)| *slot = lift(side.sign()));
}

fn run_over(encloser: &mut Encloser, region: Region, sides: &[Side]) {
    load(
        encloser.inputs_mut(),
        region.states.iter().copied(),
        region.times,
        sides,
        Interval::point,
    );
    encloser.run();
}

fn run_around(encloser: &mut Encloser, at: Place, blur: &Blur, sides: &[Side]) {
    let states = at.state.iter().zip(&blur.state).map(|(&x, &radius)| Interval::around(x, radius));
    load(
        encloser.inputs_mut(),
        states,
        Interval::around(at.time, blur.time),
        sides,
        Interval::point,
    );
    encloser.run();
}

impl Dynamics for Traced {
    fn dimension(&self) -> usize {
        self.unlocked_rate.program().output_count()
    }

    fn switches(&self) -> &[SwitchTraits] {
        &self.switches
    }

    fn evaluations(&self) -> u64 {
        self.locked_rate.evaluations
    }

    fn expect_times(&mut self, times: &Samples) {
        self.locked_rate.expect_times(times);
    }

    fn locked_rate(&mut self) -> Option<&mut LockedRate> {
        Some(&mut self.locked_rate)
    }

    fn rate(&mut self, at: Place, sides: &[Side], rate: &mut [f64]) {
        self.locked_rate.lock(sides);
        self.locked_rate.rate(at, rate);
        if !rate.iter().all(|component| component.is_finite()) {
            // A piece such as √x under x > 0 has no extension, so the true branch stands in.
            load(self.unlocked_rate.inputs_mut(), at.state.iter().copied(), at.time, &[], |sign| {
                sign
            });
            self.unlocked_rate.run();
            rate.iter_mut()
                .zip(self.unlocked_rate.outputs())
                .for_each(|(slot, value)| *slot = value);
        }
    }

    fn rate_noise(&mut self, at: Place, blur: &Blur, sides: &[Side], noise: &mut [f64]) {
        run_around(&mut self.rate_bounds, at, blur, sides);
        for (i, slot) in noise.iter_mut().enumerate() {
            *slot = Reading::within(0.0, self.rate_bounds.output(i)).noise;
        }
    }

    fn explain(&mut self, at: Place) -> Option<String> {
        let point = [at.state, &[at.time]].concat();
        self.unlocked_rate.program().at(&point).value().err().map(|error| error.to_string())
    }

    fn values(&mut self, at: Place, sides: &[Side], values: &mut [f64]) {
        self.run_switching(at, sides);
        values.iter_mut().zip(self.switching.outputs()).for_each(|(slot, value)| *slot = value);
    }

    fn read(&mut self, at: Place, blur: &Blur, sides: &[Side], readings: &mut [Reading]) {
        self.run_switching(at, sides);
        run_around(&mut self.switching_bounds, at, blur, sides);
        for (switch, reading) in readings.iter_mut().enumerate() {
            *reading = Reading::within(
                self.switching.output(switch),
                self.switching_bounds.output(switch),
            );
        }
    }

    fn sample(
        &mut self,
        times: &Samples,
        states: &[Samples],
        sides: &[Side],
        values: &mut [Samples],
    ) {
        let batch = &mut self.switching_batch;
        for (input, lanes) in states.iter().chain([times]).enumerate() {
            *batch.input_mut(input) = *lanes;
        }
        for (switch, side) in sides.iter().enumerate() {
            *batch.input_mut(states.len() + 1 + switch) = [side.sign(); SAMPLES];
        }
        batch.run();
        values.iter_mut().enumerate().for_each(|(switch, lanes)| *lanes = *batch.output(switch));
    }

    fn normals(&mut self, at: Place, sides: &[Side], switches: &[usize], normals: &mut [f64]) {
        self.run_switching(at, sides);
        for (&switch, normal) in switches.iter().zip(normals.chunks_exact_mut(at.state.len() + 1)) {
            normal.copy_from_slice(&self.switching.gradient(switch)[..normal.len()]);
            if normal.iter().any(|slope| slope.is_nan())
                && let Some(evaluator) = self.run_specialised(at, sides, switch)
            {
                normal.copy_from_slice(evaluator.gradient(0));
            }
        }
    }

    fn enclose(&mut self, region: Region, sides: &[Side], bounds: &mut [Interval]) -> bool {
        run_over(&mut self.switching_bounds, region, sides);
        bounds.iter_mut().enumerate().for_each(|(j, slot)| *slot = self.switching_bounds.output(j));
        !self.switching_bounds.may_hide_pulse()
    }

    fn velocity_normal(
        &mut self,
        at: Place,
        sides: &[Side],
        switch: usize,
        gradient: &mut [f64],
    ) -> Option<f64> {
        let evaluator = self.run_specialised(at, sides, switch)?;
        gradient.copy_from_slice(evaluator.gradient(1));
        gradient.iter().all(|slope| slope.is_finite()).then(|| evaluator.output(1))
    }

    fn has_constant_jumps(&self) -> bool {
        self.has_constant_jumps
    }

    fn is_rough(&self) -> bool {
        self.is_rough
    }

    fn can_pulse(&self) -> bool {
        self.rate_pulses.is_some()
    }

    fn may_hide_pulse(&mut self, region: Region, sides: &[Side]) -> bool {
        self.rate_pulses.as_mut().is_some_and(|encloser| {
            run_over(encloser, region, sides);
            encloser.may_hide_pulse()
        })
    }

    fn find_live(&mut self, sides: &[Side], live: &mut [bool]) {
        if let Some((_, known)) = self.live.iter().find(|(piece, _)| piece == sides) {
            return live.copy_from_slice(known);
        }
        let found = self.pieces.live(sides).unwrap_or_else(|_| vec![true; live.len()]);
        live.copy_from_slice(&found);
        self.live.truncate(REMEMBERED_PIECES - 1);
        self.live.push_front((sides.to_vec(), found));
    }
}
