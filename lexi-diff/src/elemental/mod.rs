//! The elemental operations, each with its value and its classical derivative. Every other kind of
//! derivative, and every Taylor coefficient, follows from these.

mod slopes;
mod values;

pub(crate) use values::{Binary, Unary, integer_power, select, small_integer};
