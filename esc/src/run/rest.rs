//! When a loop whose law vanishes at the minimum is put to rest. A solver alone never gets there.

use std::f64::consts::TAU;

use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::{Program, norm};
use crate::{Error, Real, Seeker, Solver, Var};

/// A loop rests within this many tolerances of its minimiser. Nearer, the solver's own errors
/// would scramble the law's phase.
const REST_TOLERANCES: f64 = 10.0;
/// It also rests once J − J\* is within this many roundings, where the phase is mostly noise.
const REST_ROUNDINGS: f64 = 32.0;
/// Below this argument a law's phase is a logarithm, and only locking makes the steps short.
const SMALL_ARGUMENT: f64 = 1e-3;
/// A locked loop takes more steps than this in a period of its fastest dither. One that hovers
/// takes about a fifth as many.
const LOCKED_STEPS_PER_PERIOD: f64 = 500.0;
/// The pace is judged over this many steps, so that a brief dip toward the minimum does not count.
const STRETCH: u32 = 10_000;
/// A loop is followed through this many locked stretches.
const MAX_LOCKED_STRETCHES: u32 = 50;

/// Tells whether a state is as near to the minimum as a motion can be followed.
///
/// Near a kink the loop locks onto the dither's phase, closes in at the rate ω and grows ever
/// stiffer. (J − J\*)/‖∇J‖ measures the distance that is left, also at a smooth minimum.
pub(super) struct Arrival(Evaluator);

impl Arrival {
    /// `None` unless the law vanishes. At a smooth minimum J sinks into its own rounding first,
    /// which is measured at a state `near` the end.
    pub fn new(seeker: &Seeker, solver: &Solver, near: &[f64]) -> Result<Option<Self>, Error> {
        let design = &seeker.checked.design;
        if !design.law.vanishes() {
            return Ok(None);
        }
        let gap = Program::try_trace_dyn(seeker.dimension(), |x: &[Var]| {
            let [at_zero, at_one] = [0.0, 1.0].map(|size| solver.tolerance_at(size));
            let size = norm(x.iter().copied());
            let distance = REST_TOLERANCES * (at_zero + (at_one - at_zero) * size);
            // Terms that cancel make the rounding of J larger than that of its value.
            let spread = Some(seeker.cost_spread(near, 0.0)).filter(|spread| spread.is_finite());
            let noise = spread.unwrap_or(0.0) + f64::EPSILON * design.minimum.abs();
            let rounding = REST_ROUNDINGS * noise + f64::MIN_POSITIVE;
            let excess = seeker.cost_of(x)? - design.minimum - rounding;
            // On the minimum itself the gradient may be undefined.
            let margin = excess.above(0.0).select(distance * norm(seeker.gradient_of(x)?), 0.0);
            Ok::<_, Error>(vec![excess - margin])
        })?;
        Ok(Some(Self(Evaluator::new(&gap))))
    }

    pub fn is_at(&mut self, state: &[f64]) -> bool {
        self.0.run_on(state);
        self.0.output(0) < 0.0
    }
}

/// Counts the work of a loop that is locked close to the minimum.
///
/// If J is smooth along a kink, as x² + |y| is, the loop locks across the kink but closes in along
/// it only at a rate of order 1. Each further digit of the state then costs ten times the steps.
pub(super) struct Locking<'a> {
    seeker: &'a Seeker,
    /// A stretch that takes less time than this is locked.
    locked_duration: f64,
    stretch_start: f64,
    steps: u32,
    locked_stretches: u32,
}

impl<'a> Locking<'a> {
    pub fn new(seeker: &'a Seeker, omega: f64) -> Self {
        let period = TAU / (seeker.checked.highest_harmonic() * omega);
        let locked_duration = period * f64::from(STRETCH) / LOCKED_STEPS_PER_PERIOD;
        Self { seeker, locked_duration, stretch_start: 0.0, steps: 0, locked_stretches: 0 }
    }

    /// Takes in the end of a step, and says whether the loop has been followed far enough.
    pub fn is_spent_after(&mut self, state: &[f64], time: f64) -> bool {
        self.steps += 1;
        if self.steps == STRETCH {
            let is_slow = time - self.stretch_start < self.locked_duration;
            self.locked_stretches += u32::from(is_slow && self.is_near_minimum(state));
            (self.stretch_start, self.steps) = (time, 0);
        }
        self.locked_stretches == MAX_LOCKED_STRETCHES
    }

    /// Whether the law vanishes, and is so near to doing so that it explains any stiffness.
    pub fn is_near_minimum(&self, state: &[f64]) -> bool {
        let design = &self.seeker.checked.design;
        let is_small = |cost: f64| design.sensitivity * (cost - design.minimum) < SMALL_ARGUMENT;
        design.law.vanishes() && self.seeker.cost(state).is_ok_and(is_small)
    }
}
