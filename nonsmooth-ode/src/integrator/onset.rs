//! A component that leaves zero like t³⁰ or √t, with no size yet to measure its error by.
//!
//! Such a start looks the same on every scale, so its relative error stays as it is however short the
//! step. It is excused for one step, so short that what follows swamps the error. That is a small
//! fraction of a step over which the component is seen to gather speed.

use crate::scales::{NO_SCALE, Tolerance};
use crate::stepper::{Attempt, Trial};

const FRACTION: f64 = 1e-6;

/// What the rejections of one step have shown.
#[derive(Default)]
pub(super) struct Onset {
    last_error: f64,
    repeats: u32,
    /// The size up to which an excused step may stand.
    pub limit: Option<f64>,
}

impl Onset {
    /// Notes a rejected trial from `state`, and says whether the next is to be excused.
    pub fn excuses(&mut self, tolerance: Tolerance, state: &[f64], trial: &Trial) -> bool {
        if self.repeats < 2 {
            let errors =
                unscaled(tolerance, state).map(|i| trial.errors[i] / trial.end_state[i].abs());
            let error = errors.filter(|error| error.is_finite()).fold(0.0, f64::max);
            let is_same =
                (error / std::mem::replace(&mut self.last_error, error) - 1.0).abs() < 0.01;
            self.repeats = if is_same { self.repeats + 1 } else { 0 };
        }
        self.repeats == 2
    }

    /// Whether an excused trial stands. The steps after it need many `instant`s of time.
    pub fn accepts(
        &mut self,
        tolerance: Tolerance,
        state: &[f64],
        trial: &Trial,
        attempt: Attempt,
        instant: f64,
    ) -> bool {
        let size = trial.interpolant.size();
        let gathers_speed =
            |i: usize| trial.end_state[i].abs() <= 2.0 * size * trial.end_rate[i].abs() + NO_SCALE;
        let is_credible = attempt.stiffness <= 1.0 && unscaled(tolerance, state).all(gathers_speed);
        is_credible
            && size <= 2.0 * *self.limit.get_or_insert((FRACTION * size).max(instant / FRACTION))
    }
}

fn unscaled(tolerance: Tolerance, state: &[f64]) -> impl Iterator<Item = usize> {
    (0..state.len()).filter(move |&i| tolerance.lacks_scale(i, state[i]))
}
