//! The tests of the crate, in one binary.

mod apex;
mod brackets;
mod controller;
mod design;
mod paper;
mod prediction;
mod properties;
mod rest;
mod saved;
mod support;
