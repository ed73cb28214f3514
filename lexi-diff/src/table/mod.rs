//! Curves that are known at points, as an operation of a program.

mod curve;
mod extremes;
mod knots;
mod lookup;

pub use curve::Table;
pub use knots::MAX_KNOTS;
pub(crate) use knots::{Column, Knots};
pub(crate) use lookup::Lookup;
