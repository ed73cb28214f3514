//! Going on from a corner of a branch, at which the steps have shrunk to nothing.
//!
//! At a kink of F, the branch goes on along the tangent of the equations just beyond. Where F has a square
//! root instead, as when an impact is born, the branch leaves along the border itself: a length ε takes it only
//! ε² deep into the new piece. So the tangent is sought at several depths, and followed for several lengths.

use lexi_diff::nalgebra::DVector;
use lexi_diff::roots::Bracket;

use super::curve::{BUDGET, Curve, FIRST_BUDGET, SHARP, bordered, null_vector};
use super::problem::{Point, Problem};
use crate::linear::generic_vector;

/// At this length of a step a corner or an end has been reached.
pub(super) const SHORTEST: f64 = 1e-6;
/// How far ahead a tangent is sought, how far it is followed, and the evaluations for the corrector there.
const ATTEMPTS: [(f64, f64, usize); 8] = [
    (4e-6, 2e-5, BUDGET),
    (3e-5, 1e-4, BUDGET),
    (2e-4, 1e-3, BUDGET),
    (4e-6, 1e-3, FIRST_BUDGET),
    (4e-6, 3e-4, FIRST_BUDGET),
    (3e-5, 3e-3, FIRST_BUDGET),
    (2e-4, 1e-2, FIRST_BUDGET),
    (2e-3, 1e-2, FIRST_BUDGET),
];

/// The place in \[0, 1\] at which a property ceases to hold, to within 2^−`halvings`.
pub(crate) fn boundary(halvings: usize, mut holds: impl FnMut(f64) -> bool) -> f64 {
    let mut bracket = Bracket::new((0.0, -1.0), (1.0, 1.0), f64::INFINITY);
    // With no slope, each step is a bisection.
    (0..halvings).for_each(|_| bracket.step([if holds(bracket.place) { -1.0 } else { 1.0 }, 0.0]));
    bracket.place
}

impl<P: Problem> Curve<P> {
    /// A point just past a corner that lies just ahead.
    pub(super) fn round_corner(&mut self, point: &Point<P::Layout>) -> Option<Point<P::Layout>> {
        let aside = generic_vector(point.at.len()).normalize();
        // A branch that arrives along the border has the other piece beside it, and not ahead.
        let mut attempts =
            [0.0, 1.0, -1.0].into_iter().flat_map(|side| ATTEMPTS.map(|own| (side, own)));
        attempts.find_map(|(side, (depth, length, budget))| {
            let ahead: DVector<f64> = &point.at + depth * &point.tangent;
            let beyond = &ahead + side * depth * &aside;
            (side == 0.0 || self.piece(&beyond).is_ok_and(|piece| piece != point.piece))
                .then_some(())?;
            let direction = self.direction(&beyond, point)?;
            let guess = ahead + length * &direction;
            let next = self.solve(&point.layout, &guess, &direction, budget).ok()?;
            let chord = &next.at - &point.at;
            // Along the piece that it came on, or along another that leads into the corner.
            let goes_back = chord.dot(&next.tangent) < 0.0
                || next.piece == point.piece && chord.normalize().dot(&point.tangent) < -0.999;
            let is_onward =
                next.orientation == point.orientation && chord.norm() < 4.0 * length && !goes_back;
            (is_onward && (0.0..=1.0).contains(&next.fraction())).then_some(next)
        })
    }

    /// The direction of the curve through a place near it, with the orientation of an earlier point.
    fn direction(&mut self, at: &DVector<f64>, earlier: &Point<P::Layout>) -> Option<DVector<f64>> {
        self.problem.prepare(&earlier.layout, -earlier.heading());
        let jacobian = self.linearise(at.as_slice()).ok()?.jacobian;
        // The new direction may be orthogonal to the old, but hardly to one in general position.
        let (tangent, orientation) = null_vector(bordered(jacobian, &generic_vector(at.len())))?;
        Some(if orientation == earlier.orientation { tangent } else { -tangent })
    }

    /// The corner between two points close together. That is where their tangents meet, or more precisely where
    /// one of those leaves its piece. The other may run along the border.
    pub(super) fn corner(&mut self, [from, to]: [&Point<P::Layout>; 2]) -> DVector<f64> {
        let (chord, cosine) = (&to.at - &from.at, from.tangent.dot(&to.tangent));
        let along =
            (chord.dot(&from.tangent) - cosine * chord.dot(&to.tangent)) / (1.0 - cosine * cosine);
        // The last step of the corrector may have carried `from` a little past the corner.
        // At a hairpin the tangents hardly meet, and the steps have shrunk to `from` itself.
        let meeting =
            &from.at + if along.abs() < chord.norm() { along } else { 0.0 } * &from.tangent;
        if from.piece == to.piece {
            return meeting;
        }
        let reach = 2.0 * chord.norm();
        // Where solutions are not isolated, the one that the problem prefers keeps to its piece the longest.
        for (end, reach) in [(from, reach), (to, -reach)] {
            self.problem.prepare(&end.layout, end.heading());
            let preferred = self.restated(end).filter(|own| own.layout == end.layout);
            if let Some(exit) = preferred.and_then(|own| self.exit(&own, reach)) {
                return exit;
            }
        }
        let exits = [self.exit(from, reach), self.exit(to, -reach)].into_iter().flatten();
        exits
            .min_by(|a, b| (a - &meeting).norm().total_cmp(&(b - &meeting).norm()))
            .unwrap_or(meeting)
    }

    /// The border just ahead of a point, if F jumps there: its residual beyond does not fall with the depth, or
    /// it has none.
    pub(super) fn jump_ahead(&mut self, point: &Point<P::Layout>) -> Option<DVector<f64>> {
        let (depth, border) = ATTEMPTS[..3]
            .iter()
            .find_map(|&(depth, ..)| Some((depth, self.exit(point, depth)?)))?;
        // Where not even the piece is defined, the problem's own error says more.
        self.piece(&(&point.at + depth * &point.tangent)).ok()?;
        let residuals = [depth, 16.0 * depth].map(|depth| {
            let beyond: DVector<f64> = &point.at + depth * &point.tangent;
            self.linearise(beyond.as_slice()).ok().map(|own| own.residual.norm())
        });
        match residuals {
            [Some(near), Some(far)] => (near > 0.5 * far).then_some(border),
            [None, None] => Some(border),
            _ => None,
        }
    }

    /// Where the tangent of a point leaves its piece, if it has within this reach.
    fn exit(&mut self, point: &Point<P::Layout>, reach: f64) -> Option<DVector<f64>> {
        self.problem.prepare(&point.layout, point.heading());
        let at = |share: f64| &point.at + share * reach * &point.tangent;
        let mut stays = |share| self.piece(&at(share)).is_ok_and(|piece| piece == point.piece);
        let halvings = (10.0 * reach.abs() / SHARP).log2().max(0.0) as usize;
        (!stays(1.0)).then(|| at(boundary(halvings, stays)))
    }
}
