//! The outcomes of a run.

use averaging::{Assumptions, Distances};

use crate::Warning;
use crate::nonsmooth_ode::{Solution, Work};

/// The outcome of [`Run::simulate`](crate::Run::simulate).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// The state at the end.
    pub final_state: Vec<f64>,
    /// When the loop came to rest on the stated minimum, if it did.
    pub rest_time: Option<f64>,
    /// What it cost.
    pub work: Work,
}

/// The outcome of [`Run::compare`](crate::Run::compare).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// ω.
    pub omega: f64,
    /// The final state of the loop.
    pub final_state: Vec<f64>,
    /// What solving the loop cost.
    pub work: Work,
    /// The average z₂, in t.
    pub average: Solution,
    /// The resolved average, in τ = ωt. It may end early, and rests from then on.
    pub resolved: Solution,
    /// The largest distances over the whole run. `z2` is that from the loop to its average.
    pub errors: Distances<f64>,
    /// Which assumptions of the bounds held, with the times of its warnings in t.
    pub assumptions: Assumptions,
    /// Whether ω is too low.
    pub warning: Option<Warning>,
}

impl Comparison {
    pub(super) fn new(
        omega: f64,
        average: Solution,
        canonical: averaging::Comparison,
        warning: Option<Warning>,
    ) -> Self {
        let averaging::Comparison { final_state, work, resolved, errors, mut assumptions, .. } =
            canonical;
        assumptions.warnings.iter_mut().for_each(|doubt| *doubt = doubt.rescaled(omega.recip()));
        Self { omega, final_state, work, average, resolved, errors, assumptions, warning }
    }
}
