//! The crate's tests, in one binary so that they link once.

mod angles;
mod bracket;
mod classical;
mod derivatives;
mod elementals;
mod encloser;
mod flat_norm;
mod formula;
mod hull;
mod limiting;
mod model;
mod newton;
mod pieces;
mod polynomial;
mod rewrites;
mod roots;
mod rules;
mod series;
mod simd;
mod singular;
mod solve;
mod staircases;
mod switches;
mod tables;
mod tangent;
mod tracing;

use lexi_diff::{Program, Var};
use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
fn seeded() -> Config {
    Config {
        cases: 1000,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..Config::default()
    }
}

fn scalar<const N: usize>(function: impl FnOnce([Var; N]) -> Var) -> Program {
    Program::trace(|inputs| [function(inputs)]).unwrap()
}

/// Asserts that two lists agree to `tolerance`, which is relative for entries above one.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs().max(1.0);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(close),
        "found {found:?}, expected {expected:?}"
    );
}
