//! Following one branch by pseudo-arclength continuation.
//!
//! Each step goes along the tangent, and is corrected in the plane across it, so a fold is no obstacle.
//! At a kink of F the curve may have a corner, at which the steps shrink to nothing. It then goes on
//! along the tangent of the equations just beyond.

use lexi_diff::nalgebra::DVector;

use super::curve::{Curve, RESOLUTION, SHARP};
use super::problem::{End, LONGEST_STEP, Point, Problem};
use crate::Monitor;

/// Below this length a step may take any turn.
const SHORT: f64 = 1e-4;
/// At this length a corner or an end has been reached.
const SHORTEST: f64 = 1e-6;
/// The most that the tangent may turn in a step, in radians.
const TURN: f64 = 0.15;
/// The last step of the corrector at an ordinary point.
const TOLERANCE: f64 = 1e-7;
const MAX_POINTS: usize = 5000;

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
    pub fn follow(&mut self, start: &Point) -> Branch<Point, End<P::Error>> {
        self.follow_with(start, |_, point| Ok(point.clone()))
    }

    /// As [`follow`](Self::follow), but keeps what `describe` makes of each point as it is found. An error
    /// of that ends the branch before the point.
    pub fn follow_with<T>(
        &mut self,
        start: &Point,
        mut describe: impl FnMut(&mut P, &Point) -> Result<T, P::Error>,
    ) -> Branch<T, End<P::Error>> {
        let monitor = Monitor::current();
        let mut half = |start: Point| {
            let mut points = Vec::new();
            let Err(end) = self.extend(start, |problem, point| {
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
        start: Point,
        mut visit: impl FnMut(&mut P, &Point) -> Result<(), End<P::Error>>,
    ) -> Result<std::convert::Infallible, End<P::Error>> {
        let (mut point, mut length) = (start.clone(), 0.25 * LONGEST_STEP);
        let (mut curvature, mut steps, mut is_closed) = (0.0 * &start.tangent, 0, false);
        loop {
            visit(&mut self.problem, &point)?;
            if is_closed {
                return Err(End::Closed);
            } else if room(&point) <= SHORTEST * SHORTEST {
                return Err(End::Range);
            } else if let Some(end) = self.problem.end(&point) {
                return Err(end);
            }
            if let Some(other) = self.restated(&point) {
                (point, curvature) = (other, 0.0 * curvature);
                visit(&mut self.problem, &point)?;
            }
            let size = point.at.rows(0, point.at.len() - 1).norm().max(1.0);
            length = length.min(self.problem.longest_step(&point).unwrap_or(LONGEST_STEP * size));
            let (mut next, is_corner) = match self.step(&point, &curvature, &mut length) {
                Ok(next) => (next, false),
                Err(end) => match self.round_corner(&point) {
                    Some(next) => (next, true),
                    None if room(&point) <= 2.0 * SHORTEST => return Err(End::Range),
                    None => return Err(end),
                },
            };
            steps += 1;
            if steps > 2
                && let Some(twin) = self.meets([&point, &next], &start)
            {
                (next, is_closed) = (twin, true);
            }
            let zeros = if is_corner {
                Vec::from_iter(self.zero_at_corner(&point, &next))
            } else {
                self.zeros(&point, &next)
            };
            zeros.iter().try_for_each(|zero| visit(&mut self.problem, zero))?;

            let chord = (&next.at - &point.at).norm();
            // A short step may have turned a corner, which says nothing of what follows.
            curvature =
                (&next.tangent - &point.tangent) * if chord < SHORT { 0.0 } else { 1.0 / chord };
            // Two zeros of a test function could hide within one step, so it aims just past the first.
            let tests = point.tests.iter().zip(&next.tests).filter(|(_, new)| !new.is_noise());
            let reaches = tests.map(|(old, &new)| chord * (old.zero_toward(new) - 1.0));
            length = reaches
                .filter(|&reach| reach > 0.0)
                .fold(2.0 * length.max(chord), |length, reach| {
                    length.min((1.2 * reach).max(0.1 * SHORT))
                });
            point = next;
        }
    }

    /// The same point in the unknowns that the problem now prefers, if it has any.
    fn restated(&mut self, point: &Point) -> Option<Point> {
        let unknowns = self.problem.restate(point).filter(|own| own.len() + 1 == point.at.len())?;
        let other = Point { is_restated: true, ..self.point(&unknowns, point.value).ok()? };
        Some(if other.orientation == point.orientation { other } else { other.reversed() })
    }

    /// The next point, at this `length` or a fraction of it.
    fn step(
        &mut self,
        point: &Point,
        curvature: &DVector<f64>,
        length: &mut f64,
    ) -> Result<Point, End<P::Error>> {
        loop {
            let reach = length.min(room(point));
            let mut guess = &point.at + reach * &point.tangent + 0.5 * reach * reach * curvature;
            let next = if reach < *length {
                guess[point.at.len() - 1] = f64::from(point.heading() > 0.0);
                self.at_fixed(&guess).map(|next| next.headed(point.heading()))
            } else {
                self.correct(&guess, &point.tangent, TOLERANCE)
            };
            let is_smooth = |next: &Point| {
                let (slip, turn) =
                    ((&next.at - &guess).norm() / reach, (&next.tangent - &point.tangent).norm());
                (-RESOLUTION..=1.0 + RESOLUTION).contains(&next.fraction())
                    && if reach < SHORT {
                        slip < 2.0 && turn < 1.0
                    } else {
                        slip < TURN && turn < TURN
                    }
            };
            match next.and_then(|next| if is_smooth(&next) { Ok(next) } else { Err(End::Stalled) })
            {
                Err(_) if reach > SHORTEST => *length = 0.5 * reach,
                next => return next,
            }
        }
    }

    /// A point just past a corner that lies just ahead.
    fn round_corner(&mut self, point: &Point) -> Option<Point> {
        [4.0, 32.0, 256.0].map(|factor| factor * SHORTEST).into_iter().find_map(|reach| {
            let beyond: DVector<f64> = &point.at + reach * &point.tangent;
            let direction = self.direction(&beyond, point)?;
            let next =
                self.correct(&(&beyond + 4.0 * reach * &direction), &direction, SHARP).ok()?;
            let is_onward = next.orientation == point.orientation
                && (&next.at - &point.at).norm() < 16.0 * reach;
            (is_onward && (0.0..=1.0).contains(&next.fraction())).then_some(next)
        })
    }
}

/// How far the tangent goes before it leaves the range.
fn room(point: &Point) -> f64 {
    (f64::from(point.heading() > 0.0) - point.fraction()).abs() / point.heading().abs()
}
