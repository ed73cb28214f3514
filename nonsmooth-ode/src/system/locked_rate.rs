//! The rate of a traced program on one piece, which is the solver's innermost loop.

use lexi_diff::Pieces;
use lexi_diff::eval::{Batch, Evaluator};

use super::Place;
use super::affine_rate::AffineRate;
use crate::stepper::{Attempt, Smooth, Stepper};
use crate::{Side, Solver};
use lexi_diff::roots::{SAMPLES, Samples};

#[derive(Debug, Clone)]
pub struct LockedRate {
    pub evaluations: u64,
    /// From the states, the sides and the clock's values to the rates.
    evaluator: Evaluator,
    affine: Option<AffineRate>,
    first_side: usize,
    first_timed: usize,
    /// The part of the rate that depends on time alone, for all stages of a step at once, and for
    /// any other time.
    clock: Batch<SAMPLES>,
    single_clock: Evaluator,
    times: Samples,
    lane: usize,
}

impl LockedRate {
    pub fn new(pieces: &Pieces) -> Self {
        let n = pieces.outputs().output_count();
        let by_time = pieces.outputs().hoist(|input| input == n);
        Self {
            evaluations: 0,
            evaluator: Evaluator::new(&by_time.inner),
            affine: AffineRate::new(pieces),
            first_side: n,
            first_timed: n + pieces.switch_count(),
            clock: Batch::new(&by_time.outer),
            single_clock: Evaluator::new(&by_time.outer),
            times: [f64::NAN; SAMPLES],
            lane: 0,
        }
    }

    /// Tries a step on the piece that `sides` selects. `None` if a stage is not finite.
    pub(crate) fn attempt(
        &mut self,
        sides: &[Side],
        stepper: &mut Stepper,
        solver: &Solver,
        span: [f64; 2],
        state: &[f64],
    ) -> Option<Attempt> {
        match state.len() {
            1 => self.attempt_sized::<1>(sides, stepper, solver, span, state),
            2 => self.attempt_sized::<2>(sides, stepper, solver, span, state),
            _ => self.attempt_sized::<0>(sides, stepper, solver, span, state),
        }
    }

    fn attempt_sized<const N: usize>(
        &mut self,
        sides: &[Side],
        stepper: &mut Stepper,
        solver: &Solver,
        span: [f64; 2],
        state: &[f64],
    ) -> Option<Attempt> {
        if let Some(affine) = &mut self.affine {
            let mut piece = affine.about::<N>(state, sides, &mut self.evaluations);
            return stepper.attempt(&mut piece, solver, span, state).ok();
        }
        self.lock(sides);
        stepper.attempt(&mut OnePiece::<N>(self), solver, span, state).ok()
    }

    pub fn lock(&mut self, sides: &[Side]) {
        let signs = &mut self.evaluator.inputs_mut()[self.first_side..];
        signs.iter_mut().zip(sides).for_each(|(slot, side)| *slot = side.sign());
    }

    pub fn expect_times(&mut self, times: &Samples) {
        (self.times, self.lane) = (*times, 0);
        if self.clock.program().output_count() > 0 {
            self.clock.run_after(0, [times]);
        }
    }

    /// The rate at any time, which is cheapest at the expected ones, taken in order.
    pub fn rate(&mut self, at: Place, rate: &mut [f64]) {
        if let Some(ahead) = self.times[self.lane..].iter().position(|&time| time == at.time) {
            self.lane += ahead;
            return self.rate_in_lane(self.lane, at.state, rate);
        }
        self.single_clock.run_on(&[at.time]);
        let timed = &mut self.evaluator.inputs_mut()[self.first_timed..];
        timed.iter_mut().zip(self.single_clock.outputs()).for_each(|(slot, value)| *slot = value);
        self.evaluate(at.state, rate);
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
