//! The outcomes of a run.

use crate::nalgebra::DMatrix;
use crate::nonsmooth_ode::{Solution, Work};
use crate::{Error, Warning};

/// The outcome of [`Run::simulate`](crate::Run::simulate).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// The state at the end.
    pub final_state: Vec<f64>,
    /// The cost that is measured at the end. In a game it is that of the first state.
    pub objective: f64,
    /// Each cost that is measured at the end.
    pub objectives: Vec<f64>,
    /// The last H of the Newton scheme.
    pub hessian: Option<DMatrix<f64>>,
    /// All the states of the loop at the end, as its steps have them.
    pub states: Vec<f64>,
    /// The states of any plant at the end.
    pub plant: Vec<f64>,
    /// When the loop came to rest on or near the stated minimum, if it did.
    pub rest_time: Option<f64>,
    /// What it cost.
    pub work: Work,
    /// Reasons for care with the loop alone, of which there are none at present.
    pub warnings: Vec<Warning>,
}

/// The outcome of [`Run::compare`](crate::Run::compare). All its times are in t.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// ω.
    pub omega: f64,
    /// The final state of the loop.
    pub final_state: Vec<f64>,
    /// The cost that is measured at the end. In a game it is that of the first state.
    pub objective: f64,
    /// Each cost that is measured at the end.
    pub objectives: Vec<f64>,
    /// The last H of the Newton scheme.
    pub hessian: Option<DMatrix<f64>>,
    /// All the states of the loop at the end, as its steps have them.
    pub states: Vec<f64>,
    /// The states of any plant at the end.
    pub plant: Vec<f64>,
    /// What solving the loop cost.
    pub work: Work,
    /// The average z₂.
    pub average: Solution,
    /// The resolved average. It may end early, and rests from then on. If the dithers share no period, the average
    /// stands in.
    pub resolved: Solution,
    /// The largest distances over the whole run.
    pub errors: Distances,
    /// Whether the average crossed every kink that it met transversally, as the bounds assume.
    pub is_transversal: bool,
    /// What may make the average a poorer guide than the bounds say.
    pub warnings: Vec<Warning>,
}

/// What is left of a [`Run::attempt`](crate::Run::attempt) that failed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Incomplete {
    /// The first failure.
    pub cause: Error,
    /// The loop alone.
    pub simulation: Result<Simulation, Error>,
}

/// The largest Euclidean distances over a run from the loop x to what stands in for it, each good
/// to about three digits. U adds the ripple to an average.
///
/// | Distance | Order | Needs |
/// |---|---|---|
/// | `z2`, `lifted` | ω^(−1/2) | kinks crossed transversally |
/// | `resolved` | no bound is known; it is the one to trust where the average slides | |
/// | `excursion` | 1 | |
///
/// A run lasts for a time of order 1/ε² in τ, so adding the ripple does not raise the order. For the
/// classic scheme `z2` and `lifted` are to its first-order average, and have the order 1/ω. On a
/// plant with states these orders hold only while that is much faster than the dither.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Distances {
    /// ‖x − x(0)‖. The first-order average of a loop stays at the start.
    pub excursion: f64,
    /// ‖x − z₂‖, to the average.
    pub z2: f64,
    /// ‖x − U(z₂)‖.
    pub lifted: f64,
    /// ‖x − U(z)‖ for the resolved average z.
    pub resolved: f64,
    /// An estimate of the solver's own error. A distance up to this size says nothing of an average.
    pub noise: f64,
    /// The dithers share no period, so there is no resolved average, and `resolved` repeats `lifted`.
    pub lacks_resolved: bool,
}

/// The same distances under the names that the canonical system gives them.
impl From<Distances> for averaging::Distances {
    fn from(
        Distances { excursion, z2, lifted, resolved, noise, lacks_resolved }: Distances,
    ) -> Self {
        let mut same = Self::default();
        (same.z1, same.z2, same.lifted, same.resolved, same.noise) =
            (excursion, z2, lifted, resolved, noise);
        same.lacks_resolved = lacks_resolved;
        same.lifted_k = lifted;
        same
    }
}
