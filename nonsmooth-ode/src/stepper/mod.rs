//! One step on a smooth field, with its error estimate and its interpolant.
//!
//! A method is a [`Stepper`]. It knows nothing of switches: all that follows a step, from the search
//! for events to the stored solution, reads only the [`Trial`] that it fills in.

mod control;
mod dop853;
#[cfg(test)]
mod tests;

pub(crate) use control::{StepControl, first_step_size, growth_limit};
pub(crate) use dop853::Dop853;
use lexi_diff::roots::Samples;

use crate::Solver;
use crate::step::Coefficients;

/// A one-step method with dense output.
pub(crate) trait Stepper {
    /// The global order p. Within one step, its error estimate and the error of its interpolant are
    /// O(hᵖ) or smaller.
    fn order(&self) -> u32;

    /// The p-th root of an error: the factor by which the step was too long.
    fn root_of_order(&self, error: f64) -> f64 {
        error.powf(f64::from(self.order()).recip())
    }

    /// Tries a step. `trial` brings the rate at the start, and takes the end and its errors. If the
    /// step meets the tolerance, it also takes the rate at the end and a finite interpolant.
    fn attempt<F: Smooth>(
        &mut self,
        field: &mut F,
        task: &Task,
        trial: &mut Trial,
    ) -> Result<Attempt, NonFiniteStage>;
}

/// A smooth right-hand side.
pub(crate) trait Smooth {
    /// The number of states, if it is known when compiling. The loops over them then unroll.
    const DIMENSION: Option<usize> = None;

    /// Announces the times of the stages.
    fn expect_times(&mut self, times: &Samples);
    /// The rate at `time`, which is the announced one with index `stage`. Stages may be asked for
    /// in any order, and again.
    fn stage_rate(&mut self, stage: usize, time: f64, state: &[f64], rate: &mut [f64]);
}

/// The step to be tried.
pub(crate) struct Task<'a> {
    pub span: [f64; 2],
    pub state: &'a [f64],
    pub solver: Solver,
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
    pub polynomials: Vec<Coefficients>,
    /// The state at which the field was last evaluated.
    pub argument: Vec<f64>,
}

impl Trial {
    pub fn new(dimension: usize) -> Self {
        let vector = || vec![0.0; dimension];
        Self {
            start_rate: vector(),
            end_state: vector(),
            end_rate: vector(),
            errors: vector(),
            polynomials: vec![Coefficients::default(); dimension],
            argument: vector(),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Attempt {
    /// In units of the tolerance.
    pub error: f64,
    /// The step was near the edge of an explicit method's stability.
    pub is_stiff: bool,
}

/// A rate, [`Trial::argument`] or the interpolant is NaN or infinite.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NonFiniteStage {
    pub time: f64,
}
