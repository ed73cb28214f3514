//! The choice of the next step size: the elementary controller h ← h · safety / error^(1/8), held
//! back where events cut steps short or a state is too small for the tolerance to see.

use std::f64::consts::LOG2_E;

use crate::linear::{larger, rough_log2, smaller};
use crate::scales::Tolerance;

/// Lower than the usual 0.9: on oscillating problems that rejects a quarter of the steps.
const SAFETY: f64 = 0.8;
const MAX_GROWTH: f64 = 8.0;
const MAX_SHRINKAGE: f64 = 0.2;
/// A step is shortened if the last one was more than this many times too long for its event.
pub(crate) const MAX_OVERSHOOT: f64 = 64.0;
/// An event within this fraction of a step is at its start, and says nothing of the next one.
const AT_START: f64 = 1e-6;

/// The most that a step may grow if each small component is to keep its sign and its leading
/// digits. Below `atol` the error control no longer sees it, but a switch still does.
pub(crate) fn growth_limit(tolerance: Tolerance, from: &[f64], to: &[f64], max_folds: f64) -> f64 {
    let mut factor = 1.0;
    for ((&from, &to), &floor) in from.iter().zip(to).zip(tolerance.floors) {
        let (ratio, is_small) = (
            larger(from.abs(), to.abs()) / smaller(from.abs(), to.abs()),
            tolerance.relative * from.abs() < floor,
        );
        let counts = is_small & ((from < 0.0) == (to < 0.0)) & (ratio < f64::INFINITY);
        factor = larger(factor, if counts { ratio } else { 1.0 });
    }
    // It never shortens a step, since a component may as well be on its way through zero.
    larger(1.0, max_folds * LOG2_E / rough_log2(factor))
}

/// A step over which the state changes by about a hundredth, or a small part of the span.
///
/// It is at most 1. A span may be astronomical just to mean "until it stops", and an event in the
/// first sliver of a step is lost in that step's rounding. Growth makes up a factor of 10⁹ in ten
/// steps.
pub(crate) fn first_step_size(tolerance: Tolerance, state: &[f64], rate: &[f64], span: f64) -> f64 {
    let weighted = |values: &[f64]| {
        let scaled = (0..state.len()).filter(|&i| !tolerance.lacks_scale(i, state[i]));
        scaled.map(|i| values[i].abs() / tolerance.at(i, state[i], 0.0)).fold(0.0, f64::max)
    };
    // A start from zero has no digits to keep, and short steps from there grow only slowly.
    let size = match weighted(state) {
        0.0 => f64::INFINITY,
        size => size,
    };
    (0.01 * size / weighted(rate)).max(1e-6 * span.min(1.0)).min(0.01 * span).min(1.0)
}

/// The factor by which a step with this error was too long.
fn excess(error: f64) -> f64 {
    error.sqrt().sqrt().sqrt()
}

#[derive(Debug, Default)]
pub(crate) struct StepControl {
    /// The size to try next.
    pub size: f64,
    was_rejected: bool,
    last_error: f64,
}

impl StepControl {
    pub fn of_size(size: f64) -> Self {
        Self { size, ..Self::default() }
    }

    pub fn reject(&mut self, size: f64, error: f64) {
        self.size = size * (SAFETY / excess(error)).max(MAX_SHRINKAGE);
        self.was_rejected = true;
    }

    /// `used` is the fraction of the step that an event left standing.
    pub fn accept(&mut self, size: f64, error: f64, used: f64, max_growth: f64) {
        // The estimate passes through zero on an oscillation, and one small value proves little.
        let cautious = error.max(0.5 * self.last_error);
        let growth = match (self.was_rejected, used < 1.0) {
            (true, _) => 1.0,
            // An event came first, so offering more would gain nothing.
            (false, true) => (self.size / size).max(1.0),
            (false, false) => MAX_GROWTH,
        }
        .min(max_growth);
        // The rounding of a step grows with its length, and would swamp ever closer events.
        let in_proportion =
            if used > AT_START { (MAX_OVERSHOOT * used).max(MAX_SHRINKAGE) } else { 1.0 };
        let is_negligible = cautious <= (SAFETY / MAX_GROWTH).powi(8);
        let by_error = if is_negligible { MAX_GROWTH } else { SAFETY / excess(cautious) };
        self.size = size * by_error.min(growth).min(in_proportion);
        self.last_error = cautious;
        self.was_rejected = false;
    }
}
