//! The kernels of the workspace beside their peers, for `cargo bench` and the `versus` table.

pub mod contest;
pub mod contests;
pub mod models;
mod peers;
pub mod timing;

/// A benchmark that cannot be set up says why and stops.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Runs the README's code as a test. It is here because this crate is never packaged.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
