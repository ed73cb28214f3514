//! The rate of a traced program on one piece, at the stages of a Runge–Kutta step.

use lexi_diff::eval::{Batch, Encloser, Evaluator, Interval};
use lexi_diff::roots::{SAMPLES, Samples};
use lexi_diff::{Model, Program};

use crate::Side;
use crate::linear::larger;

#[derive(Debug, Clone)]
pub struct LockedRate {
    pub evaluations: u64,
    pub bounds: Encloser,
    pub pulses: Option<Encloser>,
    /// From the states, the sides and the clock's values to the rates.
    evaluator: Evaluator,
    first_side: usize,
    first_timed: usize,
    /// The part of the rate that depends on the parameters and the time alone, for all stages of a
    /// step at once, and for any other time.
    clock: Batch<SAMPLES>,
    single_clock: Evaluator,
    parameter_count: usize,
    times: Samples,
    latest: f64,
    lane: usize,
}

impl LockedRate {
    /// `rate` takes the inputs of `model`, then the sides, and then the directions of any apexes.
    pub fn new(rate: &Program, model: &Model) -> Self {
        let (n, time) = (rate.output_count(), model.blocks().time());
        let by_time = rate.hoist(|input| (n..=time).contains(&input));
        let mut locked = Self {
            evaluations: 0,
            bounds: Encloser::new(rate),
            pulses: Encloser::for_pulses(rate, |input| input < n || input == time),
            evaluator: Evaluator::new(&by_time.inner),
            first_side: n,
            first_timed: rate.input_count() - by_time.outer.input_count(),
            clock: Batch::new(&by_time.outer),
            single_clock: Evaluator::new(&by_time.outer),
            parameter_count: time - n,
            times: [f64::NAN; SAMPLES],
            latest: f64::NAN,
            lane: 0,
        };
        locked.restart(model.parameters());
        locked
    }

    pub fn restart(&mut self, parameters: &[f64]) {
        (self.evaluations, self.times) = (0, [f64::NAN; SAMPLES]);
        for (index, &value) in parameters.iter().enumerate() {
            self.clock.fill_input(index, value);
            self.single_clock.inputs_mut()[index] = value;
        }
    }

    pub fn set_last_inputs(&mut self, values: &[f64]) {
        let first = self.first_timed - values.len();
        self.evaluator.inputs_mut()[first..self.first_timed].copy_from_slice(values);
        for encloser in self.pulses.iter_mut().chain([&mut self.bounds]) {
            let slots = encloser.inputs_mut().iter_mut().rev();
            slots.zip(values.iter().rev()).for_each(|(slot, &x)| *slot = Interval::point(x));
        }
    }

    pub fn lock(&mut self, sides: &[Side]) {
        let signs = &mut self.evaluator.inputs_mut()[self.first_side..];
        signs.iter_mut().zip(sides).for_each(|(slot, side)| *slot = side.sign());
    }

    pub fn expect_times(&mut self, times: &Samples) {
        (self.times, self.lane) = (*times, 0);
        self.latest = times.iter().copied().fold(times[0], larger);
        if self.clock.program().output_count() > 0 {
            self.clock.run_after(self.parameter_count, [times]);
        }
    }

    #[inline]
    pub fn expects(&self, time: f64) -> bool {
        (self.times[0]..=self.latest).contains(&time)
    }

    /// The rate at any time, which is cheapest at the expected ones, taken in order.
    #[inline]
    pub fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) {
        let timed = self.evaluator.inputs_mut()[self.first_timed..].iter_mut().enumerate();
        let mut lanes = (self.lane..SAMPLES).chain(0..self.lane);
        if let Some(lane) = lanes.find(|&lane| self.times[lane] == time) {
            self.lane = lane;
            timed.for_each(|(index, slot)| *slot = self.clock.output(index)[lane]);
        } else {
            self.single_clock.inputs_mut()[self.parameter_count] = time;
            self.single_clock.run();
            timed.for_each(|(index, slot)| *slot = self.single_clock.output(index));
        }
        self.evaluations += 1;
        self.evaluator.run_on(state);
        rate.iter_mut().enumerate().for_each(|(i, slot)| *slot = self.evaluator.output(i));
    }
}
