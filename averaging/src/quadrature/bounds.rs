//! What the Legendre series of an interpolant proves about it on [−1, 1].

use super::barycentric::MAX_VALUE;
use super::nodal::{NODES, Nodal, add_up_each, magnitudes, partial_dot};
use super::rule::{RULE, series_degree};
use crate::lexi_diff::roots::Gap;

/// A constant for each term of a series, from its degree.
macro_rules! tabulated {
    (|$k:ident| $term:expr) => {
        &const {
            let (mut values, mut index) = ([0.0; NODES], 0);
            while index < NODES {
                let $k = series_degree(index) as f64;
                values[index] = $term;
                index += 1;
            }
            values
        }
    };
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    /// On |p|.
    pub size: f64,
    /// The size of the last three terms, which estimates the error of the interpolant.
    pub tail: f64,
    /// On |p″|. Each term is most curved at the ends.
    pub curvature: f64,
    /// On (1 − x²) |p″|, which tells far more away from the ends.
    pub inner_curvature: f64,
    /// p(−1) and p(1).
    pub ends: [f64; 2],
}

impl Bounds {
    #[inline(always)]
    pub fn of(values: &Nodal) -> Self {
        let series = RULE.series(values);
        let sizes = magnitudes(&series);
        let [size, tail, curvature, inner_curvature, left, right] = add_up_each([
            partial_dot(&sizes, &[1.0; NODES]),
            partial_dot(&sizes, tabulated!(|k| if k < (NODES - 3) as f64 { 0.0 } else { 1.0 })),
            partial_dot(&sizes, tabulated!(|k| (k - 1.0) * k * (k + 1.0) * (k + 2.0) / 8.0)),
            // (1 − x²) Pₖ″ is the associated function of order 2, whose square is below (k + 2)!/(2 (k − 2)!).
            partial_dot(&sizes, tabulated!(|k| if k < 2.0 { 0.0 } else { 0.71 * k * (k + 1.0) })),
            partial_dot(&series, tabulated!(|k| 1.0 - 2.0 * (k % 2.0))),
            partial_dot(&series, &[1.0; NODES]),
        ]);
        Self { size, tail, curvature, inner_curvature, ends: [left, right] }
    }

    /// Whether the function is zero throughout, undefined, or too large to interpolate.
    #[inline]
    pub fn is_degenerate(&self) -> bool {
        !(f64::MIN_POSITIVE..MAX_VALUE).contains(&self.size)
    }

    /// That of a value of the interpolant.
    #[inline]
    pub fn rounding(&self) -> f64 {
        4.0 * f64::EPSILON * self.size
    }

    /// Well above the error of the interpolant.
    #[inline]
    pub fn margin(&self) -> f64 {
        16.0 * (self.tail + self.rounding())
    }

    /// Whether its values at two places show that p is not negative between them, but for its error.
    pub fn stays_positive(&self, [low, high]: [f64; 2], values: [f64; 2]) -> bool {
        let (bend, margin) =
            (self.curvature_between(low, high) * (high - low).powi(2), self.margin());
        values.iter().all(|&value| value >= -margin)
            && (bend <= margin || Gap::between(values, bend, margin) != Gap::Undecided)
    }

    /// About the largest |p′|.
    pub fn slope(&self) -> f64 {
        self.size.sqrt() * self.inner_curvature.sqrt()
    }

    /// On |p″| between two places.
    #[inline]
    pub fn curvature_between(&self, a: f64, b: f64) -> f64 {
        self.curvature.min(self.inner_curvature / (1.0 - (a * a).max(b * b)))
    }
}
