//! Evaluators for the inner loops of solvers.
//!
//! Each holds the registers of one [`Program`](crate::Program) and never allocates after it is
//! made. Write the inputs, run, read the outputs; inputs keep their values between runs. Like
//! plain `f64` arithmetic they pass NaN on, and like slices they panic on an index out of range.
//!
//! ```
//! use lexi_diff::eval::Batch;
//! use lexi_diff::{Program, Real};
//!
//! let mut batch = Batch::<16>::new(&Program::trace(|[t]| [t.sin().abs()])?);
//! *batch.input_mut(0) = std::array::from_fn(|lane| lane as f64);
//! batch.run();
//! assert!((batch.output(0)[4] - 4.0_f64.sin().abs()).abs() < 1e-15);
//! # Ok::<(), lexi_diff::Error>(())
//! ```

mod batch;
mod compiled;
mod encloser;
mod instruction;
mod interval;
mod lane_math;
mod lanes;
#[cfg(machine_code)]
mod native;
mod places;
mod scalar;
mod schedule;
mod series;
mod simd;
mod switching;

pub use batch::Batch;
pub use compiled::{Compiled, allow_machine_code};
pub use encloser::Encloser;
pub use interval::Interval;
pub use places::Place;
pub use scalar::Evaluator;
pub use series::Series;
pub use simd::Simd;
pub use switching::Switching;
