//! Following one branch by pseudo-arclength continuation.
//!
//! Each step is [predicted](super::trail), and corrected in a plane across the tangent, so a fold is no obstacle.
//! At a kink of F the curve may have a [corner](super::corner), at which the steps shrink to nothing.

use super::corner::SHORTEST;
use super::curve::{Curve, Found, RESOLUTION, SHARP};
use super::problem::{End, LONGEST_STEP, Point, Problem};
use super::trail::Trail;
use crate::Monitor;

/// Below this length a step may take any turn.
const SHORT: f64 = 1e-4;
/// The most that the tangent may turn in a step, in radians.
pub(super) const TURN: f64 = 0.15;

/// The errors of F split a pitchfork into a fold and a separate branch, within their cube root. So the steps do not
/// close in on one beyond this distance, and cross it at once.
const BLURRED: f64 = 1e-3;
const MAX_POINTS: usize = 5000;
/// A branch is given up after this many steps in a row that are short on the whole.
const PATIENCE: usize = 100;

type Visit<'a, P> = &'a mut dyn FnMut(
    &mut P,
    &Point<<P as Problem>::Layout>,
) -> Result<(), End<<P as Problem>::Error>>;

/// A curve of solutions.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Branch<P, E> {
    /// In order along it. They include one at each zero or bifurcation.
    pub points: Vec<P>,
    /// Why it goes no further than its first point, and than its last.
    pub ends: [E; 2],
}

impl<P: Problem> Curve<P> {
    /// The branch through a point, in both directions.
    pub fn follow(&mut self, start: &Point<P::Layout>) -> Branch<Point<P::Layout>, End<P::Error>> {
        self.follow_with(start, |_, point| Ok(point.clone()))
    }

    /// As [`follow`](Self::follow), but keeps what `describe` makes of each point as it is found. An error
    /// of that ends the branch before the point.
    pub fn follow_with<T>(
        &mut self,
        start: &Point<P::Layout>,
        mut describe: impl FnMut(&mut P, &Point<P::Layout>) -> Result<T, P::Error>,
    ) -> Branch<T, End<P::Error>> {
        let monitor = Monitor::current();
        let mut half = |start: Point<_>| {
            let mut points = Vec::new();
            let Err(end) = self.extend(start, &mut |problem, point| {
                monitor.check().map_err(|_| End::Cancelled)?;
                points.push(describe(problem, point)?);
                if points.len() < MAX_POINTS { Ok(()) } else { Err(End::TooLong) }
            });
            // What fails after a cancellation fails because of it.
            (points, monitor.check().map_or(End::Cancelled, |()| end))
        };
        let (forth, last) = half(start.clone());
        let (back, first) = match last {
            End::Closed => (Vec::new(), End::Closed),
            _ => half(start.clone().reversed()),
        };
        Branch {
            points: back.into_iter().skip(1).rev().chain(forth).collect(),
            ends: [first, last],
        }
    }

    /// Shows each point on one side of `start` to `visit`, until the branch ends.
    fn extend(
        &mut self,
        start: Point<P::Layout>,
        visit: Visit<P>,
    ) -> Result<std::convert::Infallible, End<P::Error>> {
        let (mut point, mut length) = (start.clone(), 0.25 * LONGEST_STEP);
        let (mut trail, mut chords, mut is_closed) = (Trail::default(), Vec::new(), false);
        let mut piece = point.piece;
        loop {
            self.problem.prepare(&point.layout, point.heading());
            visit(&mut self.problem, &point)?;
            if is_closed {
                return Err(End::Closed);
            } else if room(&point) <= SHORTEST * SHORTEST {
                return Err(End::Range);
            } else if let Some(end) = self.problem.end(&point) {
                return Err(end);
            } else if chords.last_chunk::<PATIENCE>().is_some_and(|last| is_crawling(last)) {
                return Err(End::Stalled);
            }
            let size = point.at.rows(0, point.at.len() - 1).norm().max(1.0);
            length = length.min(self.problem.longest_step(&point).unwrap_or(LONGEST_STEP * size));
            for other in self.restatements(&point) {
                // Where solutions are not isolated, the borders are those of the one that the problem prefers.
                if other.layout == point.layout && other.piece != piece {
                    visit(&mut self.problem, &other.as_border())?;
                }
                (trail, point) = (Trail::default(), other);
                visit(&mut self.problem, &point)?;
            }
            let tried = length;
            let (mut next, is_corner) = match self.step(&point, &trail, &mut length) {
                Ok(next) => (next, false),
                Err(_) if room(&point) <= 2.0 * SHORTEST => return Err(End::Range),
                Err(end) => match self.round_corner(&point) {
                    Some(next) => (next, true),
                    None => {
                        let last = self.zero_at_jump(&point).ok_or(end)?;
                        return visit(&mut self.problem, &last).and(Err(End::Jump));
                    }
                },
            };
            if chords.len() > 1
                && let Some(twin) = self.meets([&point, &next], &start)
            {
                (next, is_closed) = (twin, true);
            }
            let mut zeros = if is_corner {
                Vec::from_iter(self.zero_at_corner([&point, &next]))
            } else {
                self.zeros([&point, &next])
            };
            piece = self.drop_false_borders(&mut zeros, [&point, &next]);
            self.problem.prepare(&point.layout, point.heading());
            zeros.iter().try_for_each(|zero| visit(&mut self.problem, zero))?;

            let chord = (&next.at - &point.at).norm();
            chords.push(chord);
            // A step that may have turned a corner says nothing of what follows.
            // Where the corrector leaves a direction free, an extrapolation would feed on its own errors.
            if chord < SHORT
                || is_corner
                || next.piece != point.piece
                || !self.problem.is_isolated()
            {
                trail = Trail::default();
            } else {
                trail.push(point.at.clone());
            }
            // What made a step fail still lies ahead.
            let growth = if length < tried { 1.0 } else { 2.0 };
            // Two zeros of a test function could hide within one step, so it aims just past the first.
            let tests = point.tests.iter().zip(&next.tests).filter(|(_, new)| !new.is_noise());
            let reaches = tests.map(|(old, &new)| chord * (old.zero_toward(new) - 1.0));
            length = reaches
                .filter(|&reach| reach > 0.0 && !is_corner)
                .fold(growth * length.max(chord), |length, reach| {
                    length.min((1.2 * reach).max(0.1 * SHORT))
                });
            if nears_pitchfork([&point, &next], chord) {
                length = 4.0 * BLURRED;
            }
            point = next;
        }
    }

    /// The same point in the unknowns that the problem now prefers, if it has any.
    pub(super) fn restated(&mut self, point: &Point<P::Layout>) -> Option<Point<P::Layout>> {
        let (layout, unknowns) = self.problem.restate(point)?;
        let other = self.point_in(&layout, &unknowns, point.value).ok()?;
        Some(Point { is_restated: true, ..other.headed(point.heading()) })
    }

    /// That, and if it has another layout, any unknowns that the problem prefers in this one.
    pub(super) fn restatements(&mut self, point: &Point<P::Layout>) -> Vec<Point<P::Layout>> {
        let Some(first) = self.restated(point) else { return Vec::new() };
        let second = (first.layout != point.layout).then(|| self.restated(&first)).flatten();
        let second = second.filter(|own| own.layout == first.layout);
        [first].into_iter().chain(second).collect()
    }

    /// The next point, at this `length` or a fraction of it.
    fn step(&mut self, point: &Point<P::Layout>, trail: &Trail, length: &mut f64) -> Found<P> {
        loop {
            let reach = length.min(room(point));
            let mut guess = trail.predict(point, reach);
            let next = if reach < *length {
                guess[point.at.len() - 1] = f64::from(point.heading() > 0.0);
                self.at_fixed(&point.layout, &guess).map(|next| next.headed(point.heading()))
            } else {
                self.correct(point, &guess)
            };
            let mut is_smooth = |next: &Point<_>| {
                let (slip, turn) =
                    ((&next.at - &guess).norm() / reach, (&next.tangent - &point.tangent).norm());
                (-RESOLUTION..=1.0 + RESOLUTION).contains(&next.fraction())
                    && if reach < SHORT {
                        slip < 2.0 && turn < 1.0
                    } else {
                        slip < TURN
                            && turn < TURN
                            && !may_fold_twice([point, next])
                            && !self.changes_sheet([point, next])
                    }
            };
            match next.and_then(|next| if is_smooth(&next) { Ok(next) } else { Err(End::Stalled) })
            {
                Err(_) if reach > SHORTEST => *length = 0.5 * reach,
                next => return next,
            }
        }
    }
}

/// How far the tangent goes before it leaves the range.
fn room<L>(point: &Point<L>) -> f64 {
    (f64::from(point.heading() > 0.0) - point.fraction()).abs() / point.heading().abs()
}

/// Whether a branch is about to turn back at a branch point. det ∂F/∂x then falls as the square of the heading, where
/// at a fold it falls like that itself.
fn nears_pitchfork<L>([a, b]: [&Point<L>; 2], chord: f64) -> bool {
    let ratio = b.heading() / a.heading();
    let power = b.tests[0].over(a.tests[0]).ln() / ratio.ln();
    a.piece == b.piece
        && (0.0..BLURRED).contains(&(chord * ratio / (1.0 - ratio)))
        && (1.75..2.25).contains(&power)
}

/// Whether the parameter gains much less in a step than its rates at both ends promise, as it does across an S.
fn may_fold_twice<L>([a, b]: [&Point<L>; 2]) -> bool {
    let (gain, chord) = (b.fraction() - a.fraction(), (&b.at - &a.at).norm());
    let promise = chord * a.heading().abs().min(b.heading().abs());
    a.heading() * b.heading() > 0.0 && gain * a.heading().signum() < 0.8 * promise - SHARP
}

fn is_crawling(chords: &[f64]) -> bool {
    chords.iter().sum::<f64>() < chords.len() as f64 * SHORT
}
