//! The tests of the crate, in one binary.

mod apex;
mod brackets;
mod classic;
mod controller;
mod design;
mod filters;
mod paper;
mod plants;
mod prediction;
mod properties;
mod rest;
#[cfg(feature = "serde")]
mod saved;
mod support;
