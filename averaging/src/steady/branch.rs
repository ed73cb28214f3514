//! Following one branch by pseudo-arclength continuation.
//!
//! Each step goes along the tangent, and is corrected in the plane across it, so a fold is no obstacle.
//! Where the sequence of switches changes the curve may have a corner, at which the steps shrink to
//! nothing. It then goes on along the tangent of the equations just beyond.

use super::bifurcation::{self, Bifurcation};
use super::curve::{Curve, Point};
use crate::lexi_diff::nalgebra::DVector;
use crate::root::SAME;
use crate::{Cycle, Error, Stability};

/// Lengths of a step, where the range of the parameter and the half-widths of the box are 1: the longest,
/// that below which any turn is taken, and that at which a corner or an end has been reached.
const LONGEST: f64 = 0.02;
const SHORT: f64 = 1e-4;
const SHORTEST: f64 = 1e-6;
/// The most that the tangent may turn in a step, in radians. It is also the most that a step may change
/// the state, relative to its size.
const TURN: f64 = 0.15;
/// A branch that is this many half-widths of the box from its centre has escaped.
const FAR: f64 = 20.0;
const MAX_POINTS: usize = 5000;

/// A curve of steady states.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Branch {
    /// In order along it. They include one at each bifurcation, whose stability is undecided.
    pub points: Vec<BranchPoint>,
    /// Why it goes no further than its first point, and than its last.
    pub ends: [BranchEnd; 2],
}

/// One steady state of a [`Branch`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BranchPoint {
    /// Of the parameter.
    pub value: f64,
    /// At t = 0.
    pub state: Vec<f64>,
    /// From the eigenvalues or the multipliers.
    pub stability: Stability,
    /// The motion from that state over one period. For an equilibrium of the average, it is the lift.
    pub cycle: Cycle,
}

/// Why a [`Branch`] ends.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BranchEnd {
    /// As it should.
    #[error("it reaches the end of the range")]
    Range,
    /// It is a closed loop.
    #[error("it closes on itself")]
    Closed,
    /// A limit cycle has met its Hopf bifurcation.
    #[error("the cycle shrinks to an equilibrium")]
    Shrunk,
    /// Perhaps toward infinity.
    #[error("it goes far beyond the box")]
    Escaped,
    /// An average of order 3 or more is not valid there.
    #[error("the motion grazes a switch, where the higher terms of the average are unbounded")]
    Grazing,
    /// No next point was found.
    #[error("no step along it converges, however short")]
    Stalled,
    /// It has 5,000 points in this direction.
    #[error("it has too many points")]
    TooLong,
    /// The family gave this error.
    #[error("the system is undefined beyond it: {0}")]
    Undefined(String),
    /// The average or the motion cannot be computed.
    #[error(transparent)]
    Failed(Error),
}

impl From<Error> for BranchEnd {
    fn from(error: Error) -> Self {
        match error {
            Error::NoEquilibrium | Error::NoOrbit => Self::Stalled,
            Error::NoSeries { .. } | Error::TangentJump { .. } => Self::Grazing,
            other => Self::Failed(other),
        }
    }
}

/// A branch, with what is needed to tell it from another.
pub(super) struct Traced {
    pub branch: Branch,
    pub bifurcations: Vec<Bifurcation>,
    pub points: Vec<Point>,
}

/// The part on one side of the seed.
#[derive(Default)]
struct Half {
    points: Vec<Point>,
    described: Vec<BranchPoint>,
    bifurcations: Vec<Bifurcation>,
}

impl Curve<'_> {
    /// The branch through `seed`. `observe` sees the parameter of each point.
    pub(super) fn trace(&self, seed: &Point, observe: &(impl Fn(f64) + Sync)) -> Traced {
        let (mut back, mut forth) = (Half::default(), Half::default());
        let last = self.extend(&mut forth, seed.clone(), observe);
        let first = if last == BranchEnd::Closed {
            last.clone()
        } else {
            self.extend(&mut back, seed.clone().reversed(), observe)
        };
        let points = back.described.into_iter().skip(1).rev().chain(forth.described).collect();
        Traced {
            branch: Branch { points, ends: [first, last] },
            bifurcations: back.bifurcations.into_iter().rev().chain(forth.bifurcations).collect(),
            points: back.points.into_iter().skip(1).rev().chain(forth.points).collect(),
        }
    }

    fn extend(&self, half: &mut Half, seed: Point, observe: &impl Fn(f64)) -> BranchEnd {
        let (mut point, mut length, n) = (seed.clone(), 0.25 * LONGEST, self.units.len());
        while half.points.len() < MAX_POINTS {
            match self.describe(&point) {
                Ok(described) => half.described.push(described),
                Err(error) => return error.into(),
            }
            observe(self.value(point.fraction()));
            half.points.push(point.clone());
            if let [_, _, .., before, last] = &half.points[..]
                && self.passes([before, last], &seed)
            {
                return BranchEnd::Closed;
            }
            match point.radius {
                _ if room(&point) <= SHORTEST * SHORTEST => return BranchEnd::Range,
                _ if self.excursion(&point) > FAR => return BranchEnd::Escaped,
                Some(radius) if radius < SAME.sqrt() => return BranchEnd::Shrunk,
                _ => {}
            }
            let size = point.radius.unwrap_or(point.at.rows(0, n).norm() + LONGEST);
            length = length
                .min(LONGEST * size.max(1.0))
                .min(TURN * size / point.tangent.rows(0, n).norm());
            let (next, found) = match self.step(&point, &mut length) {
                Ok(next) => (next.clone(), bifurcation::between(self, &point, &next)),
                Err(end) => match self.round_corner(&point) {
                    Some(next) => (next.clone(), bifurcation::at_corner(self, &point, &next)),
                    None if room(&point) <= 2.0 * SHORTEST => return BranchEnd::Range,
                    None => return end,
                },
            };
            for (bifurcation, near) in found {
                let undecided = |own| BranchPoint {
                    value: bifurcation.value,
                    state: bifurcation.state.clone(),
                    stability: Stability::Undecided,
                    ..own
                };
                half.described.extend(self.describe(&near).map(undecided));
                half.bifurcations.push(bifurcation);
            }
            // Two zeros of a test function could hide within one step, so it aims just past the first.
            let chord = (&next.at - &point.at).norm();
            let tests = point.spectrum.tests.iter().zip(next.spectrum.tests);
            let reaches =
                tests.map(|(old, new)| chord * new / (old - new)).filter(|&reach| reach > 0.0);
            length = reaches.fold(2.0 * length.max(chord), |length, reach| {
                length.min((1.2 * reach).max(0.1 * SHORT))
            });
            point = next;
        }
        BranchEnd::TooLong
    }

    /// The next point, at this `length` or a fraction of it.
    fn step(&self, point: &Point, length: &mut f64) -> Result<Point, BranchEnd> {
        loop {
            let reach = length.min(room(point));
            let mut guess = &point.at + reach * &point.tangent;
            let next = if reach < *length {
                guess[point.at.len() - 1] = f64::from(point.heading() > 0.0);
                self.at_fixed(&guess)
                    .map(|next| if point.heading() > 0.0 { next } else { next.reversed() })
            } else {
                self.correct(&guess, &point.tangent, 0.1 * SAME)
            };
            let is_smooth = |next: &Point| {
                let (slip, turn) =
                    ((&next.at - &guess).norm() / reach, (&next.tangent - &point.tangent).norm());
                (-SAME..=1.0 + SAME).contains(&next.fraction())
                    && if reach < SHORT {
                        slip < 2.0 && turn < 1.0
                    } else {
                        slip < TURN && turn < TURN
                    }
            };
            match next
                .and_then(|next| if is_smooth(&next) { Ok(next) } else { Err(BranchEnd::Stalled) })
            {
                Err(_) if reach > SHORTEST => *length = 0.5 * reach,
                next => return next,
            }
        }
    }

    /// A point just past a corner that lies just ahead.
    fn round_corner(&self, point: &Point) -> Option<Point> {
        [4.0, 32.0, 256.0].map(|factor| factor * SHORTEST).into_iter().find_map(|reach| {
            let beyond: DVector<f64> = &point.at + reach * &point.tangent;
            let direction = self.direction(&beyond, point.orientation, &point.tangent).ok()?;
            let next = self
                .correct(&(&beyond + 4.0 * reach * &direction), &direction, SAME * SAME.sqrt())
                .ok()?;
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
