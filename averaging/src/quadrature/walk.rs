//! The zeros of one interpolant on [−1, 1].
//!
//! A bound on the curvature proves of each gap between two nodes that it has no zero, or that the function
//! is monotone there. A gap of which it proves neither is bisected.

use super::bounds::Bounds;
use super::nodal::Nodal;
use super::rule::RULE;
use crate::lexi_diff::eval::Simd;
use crate::lexi_diff::roots::{Bracket, Gap};

/// The largest d² of the two gaps at the ends of [−1, 1], and the largest d²/(1 − x²) in the others.
const WIDEST_GAPS: [f64; 2] = [7.5e-6, 0.025];

/// A place, and the value there.
type Point = (f64, f64);

/// From this place on, the interpolant cannot be told from zero.
pub(super) struct Touch(pub f64);

/// Follows an interpolant from left to right, and brackets its zeros.
pub(super) struct Walk<'a> {
    pub samples: &'a Nodal,
    pub simd: Simd,
    pub bounds: Bounds,
    /// Well above the error of the interpolant.
    pub margin: f64,
    /// That of the side which the switch has come to.
    pub sign: f64,
    pub brackets: &'a mut Vec<Bracket>,
}

impl Walk<'_> {
    #[inline]
    pub fn point(&self, place: f64) -> Point {
        if place == -1.0 {
            return (place, self.bounds.ends[0]);
        }
        self.simd.run(
            #[inline(always)]
            || (place, RULE.interpolant.basis(place).value(self.samples)),
        )
    }

    /// Goes on from `left` to the end, where the value is `last`.
    #[inline]
    pub fn finish(&mut self, mut left: Point, last: f64) -> Result<(), Touch> {
        let Bounds { curvature, inner_curvature, .. } = self.bounds;
        let deepest = (WIDEST_GAPS[0] * curvature).max(WIDEST_GAPS[1] * inner_curvature);
        let (plainly_clear, from) = (deepest / 8.0 + self.margin, left.0);
        let nodes = RULE.gauss.nodes.iter().zip(self.samples);
        for (&place, &value) in nodes.skip_while(|(x, _)| **x <= from) {
            if self.sign * left.1 <= plainly_clear || self.sign * value <= plainly_clear {
                self.gap(left, (place, value))?;
            }
            left = (place, value);
        }
        if left.0 < 1.0 { self.gap(left, (1.0, last)) } else { Ok(()) }
    }

    fn gap(&mut self, left: Point, right: Point) -> Result<(), Touch> {
        let ((low, a), (high, b)) = ((left.0, self.sign * left.1), (right.0, self.sign * right.1));
        let curvature = self.bounds.curvature_between(low, high);
        let bend = curvature * (high - low).powi(2);
        match Gap::between([a, b], bend, self.margin) {
            Gap::Monotone if b < 0.0 && a > b => {
                self.brackets.push(Bracket::new(left, right, curvature));
                self.sign = -self.sign;
            }
            Gap::Positive | Gap::Monotone => {}
            Gap::Undecided if bend <= self.margin => return Err(Touch(low)),
            Gap::Undecided => {
                let middle = self.point(low.midpoint(high));
                self.gap(left, middle)?;
                self.gap(middle, right)?;
            }
        }
        Ok(())
    }

    /// Finds the zeros in the brackets. They take turns, so that the processor overlaps their steps.
    #[inline]
    pub fn solve(self) {
        self.simd.run(
            #[inline(always)]
            || {
                let mut is_exact = false;
                while !is_exact {
                    is_exact = true;
                    for bracket in self.brackets.iter_mut().filter(|bracket| !bracket.is_exact) {
                        bracket.step(RULE.interpolant.with_slope(self.samples, bracket.place));
                        is_exact &= bracket.is_exact;
                    }
                }
            },
        );
    }
}

#[cfg(test)]
#[test]
fn no_gap_is_wider_than_stated() {
    let nodes = &RULE.gauss.nodes;
    assert!((1.0 + nodes[0]).powi(2) <= WIDEST_GAPS[0]);
    for [a, b] in nodes.array_windows() {
        assert!((b - a).powi(2) / (1.0 - (a * a).max(b * b)) <= WIDEST_GAPS[1]);
    }
}
