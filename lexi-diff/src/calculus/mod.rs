//! Derivatives of a program at a point, and what is built on them.

mod at_point;
mod bracket;
mod hull;
mod limiting;
mod local;
mod newton;
mod removable;

pub use at_point::AtPoint;
pub use hull::least_norm_point;
pub use limiting::MAX_TIED_SWITCHES;
pub use newton::{Newton, NewtonEnding, NewtonReport};
