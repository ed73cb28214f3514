//! Locating the changes of sign, and of piece, between two points of a branch.
//!
//! A change is bracketed by bisection. If the function shrinks with the bracket, its zero is then
//! interpolated. If not it jumps, because F has a kink there.

use lexi_diff::nalgebra::DVector;

use super::branch::TURN;
use super::curve::{BUDGET, Curve};
use super::newton::Root;
use super::problem::{Point, Problem, Singularity, Zero};

/// The bracket is halved this often before its tangents are compared, before its function is, and
/// before its zero is interpolated. The last leaves an error of 2⁻²⁸ of the square of the step.
const HALVINGS: [usize; 3] = [3, 5, 6];
/// A jump cannot be interpolated, and takes this many more.
const JUMP_HALVINGS: usize = 16;
/// A zero is extrapolated by this fraction of the step at most.
const REACH: f64 = 1.0 / 256.0;
/// One step passes no more borders than this, unless its pieces are noise.
const MAX_BORDERS: usize = 8;

/// The indices of the functions whose signs differ.
fn changes<'a, L>(a: &'a Point<L>, b: &'a Point<L>) -> impl Iterator<Item = usize> + 'a {
    let pairs = a.tests.iter().zip(&b.tests).enumerate();
    pairs.filter(|(_, (a, b))| a.is_positive() != b.is_positive()).map(|(index, _)| index)
}

fn differ<L>(a: &Point<L>, b: &Point<L>) -> bool {
    a.piece != b.piece || changes(a, b).next().is_some()
}

impl<P: Problem> Curve<P> {
    /// The zeros on a smooth step, in order.
    pub(super) fn zeros(&mut self, [from, to]: [&Point<P::Layout>; 2]) -> Vec<Point<P::Layout>> {
        let reach = REACH * from.at.metric_distance(&to.at);
        let (mut found, mut from) = (Vec::new(), from.clone());
        for _ in 0..to.tests.len() + MAX_BORDERS {
            if !differ(&from, to) {
                break;
            }
            let mut bracket = [from, to.clone()];
            let [coarse, middle, _] = HALVINGS.map(|count| {
                self.narrow(&mut bracket, count);
                bracket.clone()
            });
            let change = changes(&bracket[0], &bracket[1]).next();
            let (at, is_jump) = match change.filter(|_| bracket[0].piece == bracket[1].piece) {
                Some(test) => self.locate(test, &mut bracket, &middle, reach),
                None => (self.corner(bracket.each_ref()), true),
            };
            found.push(self.zero(at, bracket.each_ref(), coarse.each_ref(), is_jump));
            [_, from] = bracket;
        }
        found
    }

    /// Drops the last borders of a step, if the solution that the problem prefers has not crossed them. Gives the
    /// piece of that solution, or else of the end.
    pub(super) fn drop_false_borders(
        &mut self,
        zeros: &mut Vec<Point<P::Layout>>,
        [from, to]: [&Point<P::Layout>; 2],
    ) -> u64 {
        let borders = zeros.iter().rev().take_while(|own| own.zero == Some(Zero::BORDER)).count();
        let preferred = (borders > 0).then(|| self.restatements(to).pop()).flatten();
        let Some(Point { piece, .. }) = preferred.filter(|own| own.piece != to.piece) else {
            return to.piece;
        };
        let leads_there = |&kept: &usize| zeros[..kept].last().unwrap_or(from).piece == piece;
        let kept = (zeros.len() - borders..zeros.len()).find(leads_there);
        zeros.truncate(kept.unwrap_or(zeros.len()));
        piece
    }

    /// Where the function `k` changes sign in a bracket within a `wider` one, or within `reach` of it, and whether it jumps.
    fn locate(
        &mut self,
        k: usize,
        bracket: &mut [Point<P::Layout>; 2],
        wider: &[Point<P::Layout>; 2],
        reach: f64,
    ) -> (DVector<f64>, bool) {
        let unit = wider[usize::from(wider[0].tests[k].is_noise())].tests[k];
        let gap = |[a, b]: &[Point<_>; 2]| (a.tests[k].over(unit) - b.tests[k].over(unit)).abs();
        let width = |[a, b]: &[Point<_>; 2]| (&a.at - &b.at).norm();
        // A function that goes like a square root is still continuous.
        let is_jump = gap(bracket) / gap(wider) > 2.0 * (width(bracket) / width(wider)).sqrt();
        self.narrow(bracket, if is_jump { JUMP_HALVINGS } else { 0 });
        let [a, b] = &*bracket;
        let share = if is_jump { 0.5 } else { a.tests[k].zero_toward(b.tests[k]) };
        // Within its noise, a function can turn positive some way from its zero.
        let beyond = reach / width(bracket);
        let share = if share.is_finite() { share.max(-beyond).min(1.0 + beyond) } else { 0.5 };
        (a.at.lerp(&b.at, share), is_jump)
    }

    /// Whether a step has landed on another branch close by. That reverses the orientation as a branch point does,
    /// but det ∂F/∂x then changes its sign without passing zero.
    pub(super) fn changes_sheet(&mut self, [from, to]: [&Point<P::Layout>; 2]) -> bool {
        if from.orientation == to.orientation
            || from.piece != to.piece
            || changes(from, to).next() != Some(0)
        {
            return false;
        }
        let mut bracket = [from.clone(), to.clone()];
        for _ in 0..HALVINGS[0] + 1 {
            let Some(middle) = self.middle(bracket.each_ref()) else { break };
            let half = usize::from(middle.orientation != from.orientation);
            bracket[half] = middle;
        }
        let gap = |[a, b]: [&Point<_>; 2]| {
            (a.tests[0].over(from.tests[0]) - b.tests[0].over(from.tests[0])).abs()
        };
        gap(bracket.each_ref()) > 0.25 * gap([from, to])
    }

    /// Keeps the first half in which something changes. It stops early if no point is found in the middle.
    fn narrow(&mut self, bracket: &mut [Point<P::Layout>; 2], count: usize) {
        for _ in 0..count {
            let Some(middle) = self.middle(bracket.each_ref()) else { return };
            let half = usize::from(differ(&bracket[0], &middle));
            bracket[half] = middle;
        }
    }

    /// A point about halfway along a step.
    pub(super) fn middle(&mut self, [a, b]: [&Point<P::Layout>; 2]) -> Option<Point<P::Layout>> {
        let chord = &b.at - &a.at;
        // The very middle may be a branch point, at which Newton's method is singular.
        [0.5, 0.4].into_iter().find_map(|share| {
            let bulge = (&a.tangent - &b.tangent) * (share * (1.0 - share) * chord.norm() / 2.0);
            // A tangent beside a corner or a branch point says nothing of the curvature.
            let is_smooth = a.piece == b.piece && (&a.tangent - &b.tangent).norm() < TURN;
            let guess = a.at.lerp(&b.at, share) + bulge * f64::from(is_smooth);
            let middle = self.solve(&a.layout, &guess, &chord.normalize(), BUDGET).ok()?;
            ((&middle.at - &guess).norm() < chord.norm()).then_some(middle)
        })
    }

    /// The zero, if any, at a corner between two points.
    pub(super) fn zero_at_corner(
        &mut self,
        ends: [&Point<P::Layout>; 2],
    ) -> Option<Point<P::Layout>> {
        let corner = differ(ends[0], ends[1]).then(|| self.corner(ends))?;
        Some(self.zero(corner, ends, ends, true))
    }

    /// The last point of a branch, if F jumps just ahead of this one.
    pub(super) fn zero_at_jump(&mut self, point: &Point<P::Layout>) -> Option<Point<P::Layout>> {
        // The border itself may count as beyond, where the unknowns are no solution.
        let at = point.at.lerp(&self.jump_ahead(point)?, 0.99);
        let beyond = Point { piece: !point.piece, at: at.clone(), ..point.clone() };
        Some(self.zero(at, [point, &beyond], [point, &beyond], true))
    }

    /// The point within a bracket. Tangents are ill-conditioned near a branch point, and are taken from a wider one.
    fn zero(
        &self,
        at: DVector<f64>,
        [a, b]: [&Point<P::Layout>; 2],
        [before, after]: [&Point<P::Layout>; 2],
        is_jump: bool,
    ) -> Point<P::Layout> {
        // The headings would not tell between two folds, where they are no more than noise.
        let turns = before.orientation == after.orientation;
        let singularity = if turns { Singularity::Fold } else { Singularity::BranchPoint };
        let zero = Zero {
            singularity: (changes(a, b).next() == Some(0)).then_some(singularity),
            tests: changes(a, b).filter_map(|index| index.checked_sub(1)).collect(),
            is_jump,
            is_border: a.piece != b.piece,
        };
        let (point, value) = self.unscaled(at.as_slice());
        let solution = Root { point, jacobian: b.solution.jacobian.clone() };
        let tangent = (&after.at - &before.at).normalize();
        Point { solution, value, tangent, zero: Some(zero), is_restated: false, at, ..b.clone() }
    }
}
