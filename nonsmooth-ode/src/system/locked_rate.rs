//! The rate of a traced program on one piece, which is the solver's innermost loop.

use lexi_diff::eval::{Batch, Encloser, Evaluator, Interval};
use lexi_diff::roots::{SAMPLES, Samples};
use lexi_diff::{Model, Program};

use super::affine_rate::AffineRate;
use crate::Side;
use crate::stepper::{Attempt, Smooth, Stepper, Task, Trial};

#[derive(Debug, Clone)]
pub struct LockedRate {
    pub evaluations: u64,
    pub bounds: Encloser,
    pub pulses: Option<Encloser>,
    /// From the states, the sides and the clock's values to the rates.
    evaluator: Evaluator,
    affine: Option<AffineRate>,
    first_side: usize,
    first_timed: usize,
    /// The part of the rate that depends on the parameters and the time alone, for all stages of a
    /// step at once, and for any other time.
    clock: Batch<SAMPLES>,
    single_clock: Evaluator,
    parameter_count: usize,
    times: Samples,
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
            affine: AffineRate::new(rate, time),
            first_side: n,
            first_timed: rate.input_count() - by_time.outer.input_count(),
            clock: Batch::new(&by_time.outer),
            single_clock: Evaluator::new(&by_time.outer),
            parameter_count: time - n,
            times: [f64::NAN; SAMPLES],
            lane: 0,
        };
        locked.set_parameters(model.parameters());
        locked
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        for (index, &value) in parameters.iter().enumerate() {
            self.clock.fill_input(index, value);
            self.single_clock.inputs_mut()[index] = value;
            if let Some(affine) = &mut self.affine {
                affine.batch.fill_input(self.first_side + index, value);
            }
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

    /// Tries a step on the piece that `sides` selects. `None` if a stage is not finite.
    pub(crate) fn attempt(
        &mut self,
        sides: &[Side],
        stepper: &mut impl Stepper,
        task: &Task,
        trial: &mut Trial,
    ) -> Option<Attempt> {
        match task.state.len() {
            1 => self.attempt_sized::<1>(sides, stepper, task, trial),
            2 => self.attempt_sized::<2>(sides, stepper, task, trial),
            _ => self.attempt_sized::<0>(sides, stepper, task, trial),
        }
    }

    fn attempt_sized<const N: usize>(
        &mut self,
        sides: &[Side],
        stepper: &mut impl Stepper,
        task: &Task,
        trial: &mut Trial,
    ) -> Option<Attempt> {
        if let Some(affine) = &mut self.affine {
            let mut piece = affine.about::<N>(task.state, sides, &mut self.evaluations);
            return stepper.attempt(&mut piece, task, trial).ok();
        }
        self.lock(sides);
        stepper.attempt(&mut OnePiece::<N>(self), task, trial).ok()
    }

    pub fn lock(&mut self, sides: &[Side]) {
        let signs = &mut self.evaluator.inputs_mut()[self.first_side..];
        signs.iter_mut().zip(sides).for_each(|(slot, side)| *slot = side.sign());
    }

    pub fn expect_times(&mut self, times: &Samples) {
        (self.times, self.lane) = (*times, 0);
        if self.clock.program().output_count() > 0 {
            self.clock.run_after(self.parameter_count, [times]);
        }
    }

    /// The rate at any time, which is cheapest at the expected ones, taken in order.
    pub fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) {
        if let Some(ahead) = self.times[self.lane..].iter().position(|&expected| expected == time) {
            self.lane += ahead;
            return self.rate_in_lane(self.lane, state, rate);
        }
        self.single_clock.inputs_mut()[self.parameter_count] = time;
        self.single_clock.run();
        let timed = &mut self.evaluator.inputs_mut()[self.first_timed..];
        timed.iter_mut().zip(self.single_clock.outputs()).for_each(|(slot, value)| *slot = value);
        self.evaluate(state, rate);
    }

    #[inline(always)]
    fn rate_in_lane(&mut self, lane: usize, state: &[f64], rate: &mut [f64]) {
        for (index, slot) in self.evaluator.inputs_mut()[self.first_timed..].iter_mut().enumerate()
        {
            *slot = self.clock.output(index)[lane];
        }
        self.evaluate(state, rate);
    }

    #[inline(always)]
    fn evaluate(&mut self, state: &[f64], rate: &mut [f64]) {
        self.evaluations += 1;
        self.evaluator.run_on(state);
        rate.iter_mut().enumerate().for_each(|(i, slot)| *slot = self.evaluator.output(i));
    }
}

/// A locked rate as the stepper sees it, with N states, or any number if N is zero.
struct OnePiece<'a, const N: usize>(&'a mut LockedRate);

impl<const N: usize> Smooth for OnePiece<'_, N> {
    const DIMENSION: Option<usize> = if N == 0 { None } else { Some(N) };

    fn expect_times(&mut self, times: &Samples) {
        self.0.expect_times(times);
    }

    #[inline(always)]
    fn stage_rate(&mut self, stage: usize, _: f64, state: &[f64], rate: &mut [f64]) {
        self.0.rate_in_lane(stage, state, rate);
    }
}
