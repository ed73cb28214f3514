//! The tests of the crate, in one binary.

mod apex;
mod brackets;
mod classic;
mod controller;
mod design;
mod filters;
mod newton;
mod paper;
mod plants;
mod prediction;
mod properties;
mod rest;
mod sampled;
#[cfg(feature = "serde")]
mod saved;
mod steady;
mod support;
mod tones;
