//! The loop and its averages, solved from one start.

mod average;
mod canonical;
mod compare;
mod forecast;
mod frequency;
mod objective;
mod outcome;
mod problem;
mod resolved;
mod rest;
mod sampled;
mod simulate;
mod steady;

pub use forecast::Forecast;
pub use outcome::{Comparison, Distances, Incomplete, Simulation};
pub use problem::Run;
pub use sampled::{Sampled, Sampling};
pub use steady::SteadyMotion;
