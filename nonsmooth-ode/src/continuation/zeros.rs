//! Locating the changes of sign between two points of a branch.
//!
//! A change is bracketed by bisection. If the function shrinks with the bracket, its zero is then
//! interpolated. If not it jumps, because F has a kink there.

use lexi_diff::nalgebra::DVector;

use super::curve::{Curve, SHARP};
use super::newton::Root;
use super::problem::{Point, Problem, Singularity, Zero};

/// The bracket is halved this often before its tangents are compared, before its function is, and
/// before its zero is interpolated. The last leaves an error of 2⁻²⁸ of the square of the step.
const HALVINGS: [usize; 3] = [3, 5, 6];
/// A jump cannot be interpolated, and takes this many more.
const JUMP_HALVINGS: usize = 16;
/// A zero is extrapolated by this many widths of its bracket at most.
const REACH: f64 = 64.0;

/// The indices of the functions whose signs differ.
fn changes<'a>(a: &'a Point, b: &'a Point) -> impl Iterator<Item = usize> + 'a {
    let pairs = a.tests.iter().zip(&b.tests).enumerate();
    pairs.filter(|(_, (a, b))| a.is_positive() != b.is_positive()).map(|(index, _)| index)
}

fn differ(a: &Point, b: &Point) -> bool {
    changes(a, b).next().is_some()
}

impl<P: Problem> Curve<P> {
    /// The zeros on a smooth step, in order.
    pub(super) fn zeros(&mut self, from: &Point, to: &Point) -> Vec<Point> {
        let (mut found, mut from) = (Vec::new(), from.clone());
        for _ in 0..to.tests.len() + 2 {
            if !differ(&from, to) {
                break;
            }
            let mut bracket = [from, to.clone()];
            let [coarse, middle, _] = HALVINGS.map(|count| {
                self.narrow(&mut bracket, count);
                bracket.clone()
            });
            from = bracket[1].clone();
            let Some(k) = changes(&bracket[0], &bracket[1]).next() else { continue };
            let unit = middle[usize::from(middle[0].tests[k].is_noise())].tests[k];
            let gap = |[a, b]: &[Point; 2]| (a.tests[k].over(unit) - b.tests[k].over(unit)).abs();
            let width = |[a, b]: &[Point; 2]| (&a.at - &b.at).norm();
            // A function that goes like a square root is still continuous.
            let is_jump =
                gap(&bracket) / gap(&middle) > 2.0 * (width(&bracket) / width(&middle)).sqrt();
            self.narrow(&mut bracket, if is_jump { JUMP_HALVINGS } else { 0 });
            let [a, b] = &bracket;
            let share = if is_jump { 0.5 } else { a.tests[k].zero_toward(b.tests[k]) };
            // Within its noise, a function can turn positive some way from its zero.
            let at =
                a.at.lerp(&b.at, if share.is_finite() { share.clamp(-REACH, REACH) } else { 0.5 });
            found.push(self.zero(at, [a, b], coarse.each_ref(), is_jump));
        }
        found
    }

    /// Keeps the first half in which a sign changes. It stops early if no point is found in the middle.
    fn narrow(&mut self, bracket: &mut [Point; 2], count: usize) {
        for _ in 0..count {
            let [a, b] = &*bracket;
            let chord = &b.at - &a.at;
            // The very middle may be a branch point, at which Newton's method is singular.
            let middle = [0.5, 0.4].into_iter().find_map(|share| {
                let guess = a.at.lerp(&b.at, share);
                let middle = self.correct(&guess, &chord.normalize(), SHARP).ok()?;
                ((&middle.at - &guess).norm() < chord.norm()).then_some(middle)
            });
            let Some(middle) = middle else { return };
            let half = usize::from(differ(a, &middle));
            bracket[half] = middle;
        }
    }

    /// The zero, if any, at a corner between two points. That is where their tangents meet.
    pub(super) fn zero_at_corner(&self, from: &Point, to: &Point) -> Option<Point> {
        let (chord, cosine) = (&to.at - &from.at, from.tangent.dot(&to.tangent));
        let along =
            (chord.dot(&from.tangent) - cosine * chord.dot(&to.tangent)) / (1.0 - cosine * cosine);
        let corner = &from.at + along.max(0.0).min(chord.norm()) * &from.tangent;
        differ(from, to).then(|| self.zero(corner, [from, to], [from, to], true))
    }

    /// The point within a bracket. Tangents are ill-conditioned near a branch point, and are taken from a wider one.
    fn zero(
        &self,
        at: DVector<f64>,
        [a, b]: [&Point; 2],
        [before, after]: [&Point; 2],
        is_jump: bool,
    ) -> Point {
        let turns = before.heading() * after.heading() < 0.0;
        let zero = Zero {
            singularity: (changes(a, b).next() == Some(0)).then_some(if turns {
                Singularity::Fold
            } else {
                Singularity::BranchPoint
            }),
            tests: changes(a, b).filter_map(|index| index.checked_sub(1)).collect(),
            is_jump,
        };
        let (point, value) = self.unscaled(at.as_slice());
        let solution = Root { point, jacobian: b.solution.jacobian.clone() };
        let tangent = (&after.at - &before.at).normalize();
        Point { solution, value, tangent, zero: Some(zero), is_restated: false, at, ..b.clone() }
    }
}
