//! What every kind of run shares.
//!
//! For the sibling crates, and outside the stability promise.

use crate::lexi_diff::Program;
use crate::lexi_diff::eval::Evaluator;
use crate::nonsmooth_ode::Integrator;

/// The limit of steps for a fast system, unless the user sets one.
pub const DEFAULT_MAX_STEPS: u64 = 100_000_000;
/// The averages are stored, and need few steps: more than this means that something is wrong.
pub const MAX_AVERAGE_STEPS: u64 = 200_000;

/// Also stops where `condition`, which must be a scalar program of the state, turns negative.
pub fn stop_on<'a>(integrator: Integrator<'a>, condition: &Program) -> Integrator<'a> {
    let mut evaluator = Evaluator::new(condition);
    integrator.stop_when(move |state, _| {
        evaluator.run_on(state);
        evaluator.output(0)
    })
}
