//! Whoever solves the systems of a run.

use super::warning::Warning;
use crate::nonsmooth_ode::{Solution, Step, Work};
use crate::{Average, Error};

/// Solves the systems of a [`Run`](crate::Run) at one ε, in the time of its periodic system.
///
/// A run does that itself. Implement this where more is known of the systems than their formula
/// shows, as it is of an extremum-seeking loop whose average is a gradient flow.
pub trait Systems {
    /// Why one of them cannot be solved.
    type Error: From<Error> + Clone;

    /// One of the averages. If it ends early, it is taken to rest from then on.
    fn average(&mut self, average: Average) -> Result<Solution, Self::Error>;

    /// The original system, of which `visit` must see each step. It too may end early, and rest.
    fn original(
        &mut self,
        visit: impl FnMut(&Step) -> Result<(), Error>,
    ) -> Result<Simulation, Self::Error>;
}

/// Where a solution of the original system ended.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// The last state.
    pub final_state: Vec<f64>,
    /// The last time.
    pub end: f64,
    /// What it cost.
    pub work: Work,
    pub(super) sticks_at: Option<f64>,
}

impl Simulation {
    /// Gathers the three.
    pub fn new(final_state: Vec<f64>, end: f64, work: Work) -> Self {
        Self { final_state, end, work, sticks_at: None }
    }

    /// [`Warning::Sticking`], if the motion stuck. That also explains an average that failed.
    pub fn sticking(&self) -> Option<Warning> {
        self.sticks_at.map(|time| Warning::Sticking { time })
    }
}
