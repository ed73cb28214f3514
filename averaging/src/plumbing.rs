//! What every kind of run shares.
//!
//! For the sibling crates, and outside the stability promise.

/// The limit of steps for a fast system, unless the user sets one.
pub const DEFAULT_MAX_STEPS: u64 = 100_000_000;
/// The averages are stored, and need few steps: more than this means that something is wrong.
pub const MAX_AVERAGE_STEPS: u64 = 200_000;
