//! What a meter and a scope show of any function of a solution.
//!
//! Each step is cut at the kinks and jumps of the function, as the solver finds its own events. On each
//! smooth part the function is a Chebyshev interpolant, on as many cells as it needs. The integrals of
//! those are exact, and their turning points are where the extremes are read.

mod along;
mod error;
mod meter;
mod totals;

pub use error::MeterError;
pub use meter::Meter;
pub use totals::{Harmonic, Measure};
