//! The tests of the crate, in one binary.

mod apex;
mod brackets;
mod controller;
mod design;
mod paper;
mod prediction;
mod properties;
mod rest;
#[cfg(feature = "serde")]
mod saved;
mod support;
