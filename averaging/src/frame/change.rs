//! What is known of the motion φ under f₀, however it was found.

use crate::lexi_diff::{Evidence, Program};

/// A number that is typed to ten digits differs from the true one by this fraction.
pub(super) const TYPED: f64 = 1e-9;

#[derive(Debug)]
pub(super) struct Change {
    /// From y, the parameters and t to φ.
    pub motion: Program,
    /// From those and a vector f to (∂φ/∂y)⁻¹ f.
    pub pull_back: Program,
    /// For each state, the harmonics of its free oscillations.
    pub harmonics: Vec<Vec<u32>>,
    pub evidence: Evidence,
}

/// The whole multiple of the fundamental that a frequency is, if it is one.
pub(super) fn harmonic_of(frequency: f64, fundamental: f64) -> Option<f64> {
    let ratio = frequency / fundamental;
    Some(ratio.round()).filter(|whole| (ratio - whole).abs() <= TYPED * whole.max(1.0))
}
