//! A function and its switches along one step, on the piece that is locked. A *place* is a fraction of the step.

use lexi_diff::eval::{Batch, Encloser, Evaluator, Interval};
use lexi_diff::roots::{Chebyshev, Guards, Reading, SAMPLES, Samples};
use lexi_diff::{Model, Program, Side};

use crate::interpolant::interpolate;
use crate::{Error, Step};

/// A smooth function that vanishes at both of these shares of a range vanishes on all of it.
const PROBES: [f64; 2] = [0.381_966_011, 0.857_864_376];

#[derive(Debug, Clone)]
pub(super) struct Along {
    pub model: Model,
    /// These evaluate the switching functions, and then the locked function.
    batch: Batch<SAMPLES>,
    point: Evaluator,
    bounds: Encloser,
    can_pulse: bool,
    unlocked: Evaluator,
    sides: Vec<Side>,
    live: Vec<bool>,
    /// Those that the function uses.
    states: Vec<State>,
    start: f64,
    pub size: f64,
}

#[derive(Debug, Clone, Default)]
struct State {
    index: usize,
    /// As [`interpolate`] takes them.
    pairs: Vec<[f64; 2]>,
    /// What rounding leaves of it, what the solver's tolerance does, and its largest magnitude so far.
    rounding: f64,
    error: f64,
    peak: f64,
}

impl State {
    #[inline(always)]
    fn at<const N: usize>(&self, places: [f64; N]) -> [f64; N] {
        interpolate(self.pairs.iter().map(|&[even, odd]| [[even; N], [odd; N]]), places)
    }
}

/// The places of the samples on a cell.
pub(super) fn places([from, to]: [f64; 2]) -> Samples {
    let mut places = Chebyshev::points().map(|x| from + (to - from) * (0.5 + 0.5 * x));
    places[SAMPLES - 1] = to;
    places
}

impl Along {
    pub fn new(model: &Model) -> Result<Self, Error> {
        let (pieces, blocks) = (model.pieces(), model.blocks());
        let program = Program::try_trace_dyn(pieces.outputs().input_count(), |inputs| {
            Ok::<_, Error>(
                [pieces.switching().apply(inputs)?, pieces.outputs().apply(inputs)?].concat(),
            )
        })?;
        let is_used = model.program().used_inputs();
        let states = blocks.states().filter(|&index| is_used[index]);
        let mut along = Self {
            model: model.clone(),
            batch: Batch::new(&program),
            point: Evaluator::new(&program),
            bounds: Encloser::new(&program),
            can_pulse: Encloser::for_pulses(&program, |_| true).is_some(),
            unlocked: Evaluator::new(model.program()),
            sides: vec![Side::On; pieces.switch_count()],
            live: vec![true; pieces.switch_count()],
            states: states.map(|index| State { index, ..State::default() }).collect(),
            start: 0.0,
            size: 0.0,
        };
        blocks.parameters().zip(model.parameters()).for_each(|(input, &p)| along.fix(input, p));
        (0..pieces.switch_count()).for_each(|switch| along.lock(switch, Side::Positive));
        Ok(along)
    }

    fn fix(&mut self, input: usize, value: f64) {
        self.batch.fill_input(input, value);
        self.point.inputs_mut()[input] = value;
        self.bounds.inputs_mut()[input] = Interval::point(value);
    }

    fn lock(&mut self, switch: usize, side: Side) {
        self.sides[switch] = side;
        self.fix(self.model.blocks().side(switch), side.sign());
    }

    pub fn flip(&mut self, switch: usize) {
        self.lock(switch, -self.sides[switch]);
    }

    /// Takes up a step that was solved to this relative tolerance.
    pub fn load(&mut self, step: &Step, rtol: f64, is_sliding: bool) {
        (self.start, self.size) = (step.start, step.size);
        for state in &mut self.states {
            state.pairs.clear();
            state.pairs.extend(step.pairs(state.index));
            let [first, change] = state.pairs[0];
            let size = first.abs() + change.abs() + state.pairs.get(1).map_or(0.0, |c| c[0].abs());
            state.peak = state.peak.max(size);
            state.rounding = 4.0 * f64::EPSILON * size;
            // A state that is held at zero has only the rounding of the forces that cancel in it.
            let held = if is_sliding { 16.0 * f64::EPSILON * state.peak } else { 0.0 };
            state.error = state.rounding + rtol * size + held;
        }
    }

    pub fn time(&self, place: f64) -> f64 {
        self.start + place * self.size
    }

    /// Readies the piece that begins a range. A jump that stays at its zero there, as sign(v) does while
    /// v sticks, gets the value that its formula has at zero.
    pub fn begin(&mut self, [from, to]: [f64; 2], is_sliding: bool) {
        for switch in 0..self.sides.len() {
            let is_tied = self.model.switches()[switch].may_jump
                && PROBES.iter().all(|share| {
                    let place = from + share * (to - from);
                    self.output(switch, place) == 0.0
                        || (is_sliding && self.read(switch, place).is_zero())
                });
            if is_tied != (self.sides[switch] == Side::On) {
                // It leaves a surface tangentially, so at first the wrong side would pass for right.
                let ahead = self.output(switch, from + PROBES[0] * (to - from));
                let side = if ahead < 0.0 { Side::Negative } else { Side::Positive };
                self.lock(switch, if is_tied { Side::On } else { side });
            }
        }
        if !self.model.pieces().is_always_live() {
            self.live = self.model.pieces().live(&self.sides).unwrap_or_default();
        }
    }

    fn output(&mut self, output: usize, place: f64) -> f64 {
        let (time, inputs) = (self.time(place), self.point.inputs_mut());
        self.states.iter().for_each(|state| inputs[state.index] = state.at([place])[0]);
        inputs[self.model.blocks().time()] = time;
        self.point.run();
        self.point.output(output)
    }

    /// Bounds the outputs over a range, with each state widened by its `margin`.
    fn enclose(&mut self, range: [f64; 2], margin: fn(&State) -> f64) {
        let Interval { low, high } = Interval::between(self.time(range[0]), self.time(range[1]));
        let (inputs, rounding) = (self.bounds.inputs_mut(), 2.0 * f64::EPSILON * high.abs());
        inputs[self.model.blocks().time()] =
            Interval { low: low - rounding, high: high + rounding };
        for state in &self.states {
            let values = state.at(places(range));
            let [low, high] =
                [f64::min, f64::max].map(|pick| values.into_iter().fold(values[0], pick));
            inputs[state.index] = Interval { low: low - margin(state), high: high + margin(state) };
        }
        self.bounds.run();
    }

    fn run(&mut self, places: &Samples) {
        self.states.iter().for_each(|state| *self.batch.input_mut(state.index) = state.at(*places));
        *self.batch.input_mut(self.model.blocks().time()) = places.map(|place| self.time(place));
        self.batch.run();
    }

    /// The function at one place. A piece such as √x under x > 0 may end a rounding before its switch
    /// does, and then the true branch stands in.
    pub fn function(&mut self, place: f64) -> f64 {
        let value = self.output(self.sides.len(), place);
        if !value.is_nan() {
            return value;
        }
        self.unlocked.run_on(&self.point.inputs_mut()[..self.model.blocks().side(0)]);
        self.unlocked.output(0)
    }

    pub fn samples(&mut self, places: &Samples) -> Samples {
        self.run(places);
        let mut values = *self.batch.output(self.sides.len());
        for (value, &place) in values.iter_mut().zip(places).filter(|(value, _)| value.is_nan()) {
            *value = self.function(place);
        }
        values
    }

    /// What rounding does to the function within a range.
    pub fn noise(&mut self, [from, to]: [f64; 2]) -> f64 {
        self.enclose([from + PROBES[0] * (to - from); 2], |state| state.rounding);
        Reading::within(0.0, self.bounds.output(self.sides.len())).noise
    }

    pub fn is_bounded(&mut self, range: [f64; 2]) -> bool {
        self.enclose(range, |state| state.rounding);
        self.bounds.output(self.sides.len()).width() < f64::MAX
    }

    pub fn may_hide_pulse(&mut self, range: [f64; 2]) -> bool {
        self.can_pulse && {
            self.enclose(range, |_| 0.0);
            self.bounds.may_hide_pulse()
        }
    }
}

/// Each switch is a guard, which holds while it is on its side.
impl Guards for Along {
    fn screen(&mut self, range: Interval, suspects: &mut Vec<usize>) -> bool {
        let is_watched = |&switch: &usize| self.live[switch] && self.sides[switch] != Side::On;
        suspects.extend((0..self.sides.len()).filter(is_watched));
        suspects.is_empty() || !self.may_hide_pulse([range.low, range.high])
    }

    fn sample(&mut self, places: &Samples, suspects: &[usize], values: &mut [Samples]) {
        self.run(places);
        for (&switch, samples) in suspects.iter().zip(values) {
            *samples = self.batch.output(switch).map(|value| self.sides[switch].sign() * value);
        }
    }

    fn read(&mut self, switch: usize, place: f64) -> Reading {
        self.enclose([place; 2], |state| state.error);
        Reading::within(self.value(switch, place), self.bounds.output(switch))
    }

    fn value(&mut self, switch: usize, place: f64) -> f64 {
        let value = self.output(switch, place);
        if self.sides[switch] == Side::Negative { -value } else { value }
    }
}
