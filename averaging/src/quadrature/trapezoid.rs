//! The trapezoidal rule, which needs half the nodes of a Gauss rule on a smooth periodic function.
//!
//! Equally spaced nodes alone cannot tell a harmonic from its alias. So two of the nodes lie off
//! the grid, and the error estimate is how far the trigonometric interpolant misses them. That
//! also exposes a function which is not periodic.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use super::nodal::NODES;
use super::rule::Weights;

const GRID: usize = NODES - 2;
/// Where the other two nodes are, in grid spacings. No multiple of both is near a whole number.
const CHECKS: [f64; 2] = [6.381_966_011_250_105, 19.707_106_781_186_55];
/// The interpolant may miss by less at the two checks than it does elsewhere.
const ERROR_SAFETY: f64 = 8.0;

pub(super) static TRAPEZOID: LazyLock<Weights> = LazyLock::new(|| {
    let spacing = 2.0 / GRID as f64;

    let place = |j: usize| if j < GRID { j as f64 } else { CHECKS[j - GRID] };
    let miss_at = |check: usize| {
        // The barycentric form, whose weights add up to one to the last bit.
        let term = |j: usize| {
            (-1.0_f64).powi(j as i32) / (PI * (CHECKS[check] - j as f64) / GRID as f64).tan()
        };
        let total: f64 = (0..GRID).map(term).sum();
        from_fn(|j| {
            ERROR_SAFETY * if j < GRID { -term(j) / total } else { f64::from(j == GRID + check) }
        })
    };
    Weights {
        // Half a spacing in, so that the integrand is never needed at an end.
        nodes: from_fn(|j| (place(j) + 0.5) * spacing - 1.0),
        weights: from_fn(|j| if j < GRID { spacing } else { 0.0 }),
        error_weights: [0, 1].map(miss_at),
    }
});
