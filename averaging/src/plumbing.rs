//! What every kind of run shares.
//!
//! For the sibling crates, and outside the stability promise.

use crate::Error;
use crate::nonsmooth_ode::{Step, Work};

/// The limit of steps for a fast system, unless the user sets one.
pub const DEFAULT_MAX_STEPS: u64 = 100_000_000;
/// The averages are stored, and need few steps: more than this means that something is wrong.
pub const MAX_AVERAGE_STEPS: u64 = 200_000;

/// Takes in each step of the original system.
pub type Measure<'a> = &'a mut dyn FnMut(&Step) -> Result<(), Error>;
/// The last state of the original system, its cost and its last time.
pub type Streamed = (Vec<f64>, Work, f64);
