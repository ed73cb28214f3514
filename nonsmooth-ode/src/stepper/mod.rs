//! One step on a smooth field, with its error estimate and its interpolant.
//!
//! A method is a [`Stepper`]. It knows nothing of switches: all that follows a step, from the search
//! for events to the stored solution, reads only the [`Trial`] that it fills in.

mod choice;
mod control;
mod dop853;
mod noise;
mod radau;
mod taylor;
#[cfg(test)]
mod tests;

pub(crate) use choice::Choice;
pub(crate) use control::{MAX_OVERSHOOT, StepControl, first_step_size, growth_limit};
use dop853::Dop853;
use lexi_diff::nalgebra::DMatrix;
use lexi_diff::roots::Samples;
pub(crate) use noise::NoiseGauge;
pub(crate) use taylor::Expansion;

use crate::interpolant::Interpolant;
use crate::scales::Tolerance;

/// The error that makes the control halve the step.
pub(crate) const HALVING_ERROR: f64 = 100.0;

/// A one-step method with dense output. Within one step, its error estimate and the error of its
/// interpolant are O(h⁸) or smaller, and so is the error at the end.
pub(crate) trait Stepper {
    /// Tries a step. `trial` brings the rate at the start, and takes the end and its errors. If the
    /// step meets the tolerance, it also takes the rate at the end and a finite interpolant.
    fn attempt<F: Smooth + ?Sized>(
        &mut self,
        field: &mut F,
        task: &Task,
        trial: &mut Trial,
    ) -> Result<Attempt, NonFiniteStage>;
}

/// A smooth right-hand side.
pub(crate) trait Smooth {
    /// Announces the times of the stages.
    fn expect_times(&mut self, times: &Samples);
    /// The rate at any time, which is cheapest at the announced ones.
    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]);

    /// The exact and finite Jacobian, if it is to be had. A smaller matrix is the block that repeats
    /// down its diagonal.
    fn jacobian(&mut self, _time: f64, _state: &[f64]) -> Option<DMatrix<f64>> {
        None
    }

    /// The field on power series, if it is analytic and has a formula.
    fn expansion(&mut self) -> Option<&mut Expansion> {
        None
    }
}

/// The step to be tried.
pub(crate) struct Task<'a> {
    /// A method that knows its own reach may end earlier.
    pub span: [f64; 2],
    pub state: &'a [f64],
    pub tolerance: Tolerance<'a>,
    /// The field may have a vertical tangent, so the estimate must not rely on the order.
    pub has_roots: bool,
}

/// The vectors of the step that was last tried.
pub(crate) struct Trial {
    pub start_rate: Vec<f64>,
    pub end_state: Vec<f64>,
    pub end_rate: Vec<f64>,
    /// A generous estimate of the error in each component.
    pub errors: Vec<f64>,
    pub interpolant: Interpolant,
    /// The state at which the field was last evaluated.
    pub argument: Vec<f64>,
}

impl Trial {
    pub fn new(length: usize) -> Self {
        let vector = || vec![0.0; length];
        Self {
            start_rate: vector(),
            end_state: vector(),
            end_rate: vector(),
            errors: vector(),
            interpolant: Interpolant::new(length),
            argument: vector(),
        }
    }

    /// Takes the results for the leading components of a longer system.
    pub fn take_leading(&mut self, whole: &Self) {
        let n = self.errors.len();
        self.end_state.copy_from_slice(&whole.end_state[..n]);
        self.end_rate.copy_from_slice(&whole.end_rate[..n]);
        self.errors.copy_from_slice(&whole.errors[..n]);
        self.argument.copy_from_slice(&whole.argument[..n]);
        self.interpolant.take_leading(&whole.interpolant);
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempt {
    pub end: f64,
    /// In units of the tolerance.
    pub error: f64,
    /// The step size times an estimate of the spectral radius of the Jacobian.
    pub stiffness: f64,
    /// The most that the next step may grow, whatever the error allows.
    pub max_growth: f64,
    /// The e-folds by which a step can follow a component and keep its leading digits.
    pub max_folds: f64,
}

/// A rate, [`Trial::argument`] or the interpolant is NaN or infinite.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NonFiniteStage {
    pub time: f64,
}
