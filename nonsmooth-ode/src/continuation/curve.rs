//! Single points of a curve: the corrector, tangents and null vectors.

use lexi_diff::nalgebra::{DMatrix, DVector};

use super::newton::{Linearisation, Root, root};
use super::problem::{End, Point, Problem, Singularity};
use super::test::Test;
use crate::Error;
use crate::error::require;
use crate::linear::generic_vector;

/// The last step of Newton's method at a point that is asked for or located. About its square is left.
pub(super) const SHARP: f64 = 1e-9;
/// The same at an ordinary point of a branch.
const TOLERANCE: f64 = 1e-7;
/// The Jacobian at a prediction may serve the point itself if that is within this fraction of the step.
const NEAR: f64 = 1e-2;
/// More steps than this with that Jacobian cost more than another.
const CHORD_STEPS: usize = 3;
/// Two solutions this near are one.
pub(super) const RESOLUTION: f64 = 1e-6;
/// A corrector that needs more evaluations than this was given too long a step.
pub(super) const BUDGET: usize = 8;
/// A guess of the caller's may be further off.
pub(super) const FIRST_BUDGET: usize = 50;
/// This far from a branch point the Jacobian is regular.
const REGULAR: f64 = 1e-3;
/// Where the parameter changes at a lower rate along a branch, det ∂F/∂x is zero but for its errors.
const VERTICAL: f64 = 1e-9;

/// A point of a problem's curve, or why none was found.
pub(super) type Found<P> = Result<Point<<P as Problem>::Layout>, End<<P as Problem>::Error>>;

/// The solutions of a [`Problem`] over a range of its parameter.
#[derive(Debug, Clone)]
pub struct Curve<P> {
    pub(super) problem: P,
    range: [f64; 2],
    scales: Option<DVector<f64>>,
}

impl<P: Problem> Curve<P> {
    /// Takes a problem, and the two ends of the range in either order.
    ///
    /// # Errors
    /// Unless those are finite and differ.
    pub fn new(problem: P, range: [f64; 2]) -> Result<Self, Error> {
        require((range[1] - range[0]).is_normal(), "the range", "two different finite values")?;
        Ok(Self { problem, range, scales: None })
    }

    /// Sets the size of each unknown, which is 1 at first.
    ///
    /// # Errors
    /// Unless they are positive and finite.
    pub fn scales(self, scales: &[f64]) -> Result<Self, Error> {
        let are_sizes = scales.iter().all(|&scale| scale.is_normal() && scale > 0.0);
        require(are_sizes, "the scales", "positive and finite")?;
        Ok(Self { scales: Some(DVector::from_column_slice(scales)), ..self })
    }

    /// The solution at a value of the parameter that Newton's method finds from a guess. It is headed
    /// toward the second end of the range.
    ///
    /// # Errors
    /// [`End::Range`] for a value outside that, and otherwise why none was found.
    pub fn point(&mut self, guess: &[f64], value: f64) -> Found<P> {
        self.point_in(&P::Layout::default(), guess, value)
    }

    /// As [`point`](Self::point), in another layout than the default.
    ///
    /// # Errors
    /// The same.
    pub fn point_in(&mut self, layout: &P::Layout, guess: &[f64], value: f64) -> Found<P> {
        let at = self.scaled(guess, value)?;
        self.solve(layout, &at, &last_axis(at.len()), FIRST_BUDGET)
    }

    /// A point on a branch that sets off from these unknowns along a `direction` in them, at whatever value of
    /// the parameter. It is that far from them, and is headed away.
    ///
    /// # Errors
    /// As for [`point`](Self::point).
    pub(crate) fn point_beside(
        &mut self,
        layout: &P::Layout,
        [unknowns, direction]: [&[f64]; 2],
        value: f64,
    ) -> Found<P> {
        let (at, mut across) = (self.scaled(unknowns, value)?, self.scaled(direction, value)?);
        if at.len() != across.len() {
            return Err(End::WrongSize);
        }
        across[unknowns.len()] = 0.0;
        self.solve(layout, &(at + &across), &across.normalize(), FIRST_BUDGET)
    }

    /// A point on the other branch through a [branch point](Singularity::BranchPoint), headed away. The sign of
    /// the `offset` chooses the side, and its size is the distance, for which 10⁻³ is usual.
    ///
    /// # Errors
    /// [`End::Stalled`] at any other point, and otherwise why none was found.
    pub fn switch(&mut self, at: &Point<P::Layout>, offset: f64) -> Found<P> {
        if at.zero.as_ref().and_then(|zero| zero.singularity) != Some(Singularity::BranchPoint) {
            return Err(End::Stalled);
        }
        // With the tangent as its last row, the Jacobian is singular here and regular nearby. Inverse
        // iteration on the two finds the second null vector, whatever the units of the equations are.
        let mut bordered_at = |along: f64| {
            self.problem.prepare(&at.layout, at.heading());
            let jacobian = self.linearise((&at.at + along * &at.tangent).as_slice())?.jacobian;
            Ok::<_, End<_>>(bordered(jacobian, &at.tangent))
        };
        let (regular, singular) = (bordered_at(REGULAR)?, bordered_at(SHARP)?.lu());
        let across = (0..4).try_fold(generic_vector(at.at.len()), |vector, _| {
            let next = singular.solve(&(&regular * vector))?;
            Some((&next - next.dot(&at.tangent) * &at.tangent).normalize())
        });
        let across = offset.signum() * across.ok_or(End::Stalled)?;
        self.solve(&at.layout, &(&at.at + offset.abs() * &across), &across, FIRST_BUDGET)
    }

    /// How far along the range a value lies.
    pub(super) fn fraction(&self, value: f64) -> f64 {
        (value - self.range[0]) / self.scale(0, 0)
    }

    fn scaled(&self, unknowns: &[f64], value: f64) -> Result<DVector<f64>, End<P::Error>> {
        let (n, fraction) = (unknowns.len(), self.fraction(value));
        if n == 0 || self.scales.as_ref().is_some_and(|scales| scales.len() != n) {
            return Err(End::WrongSize);
        } else if !(-SHARP..=1.0 + SHARP).contains(&fraction) {
            return Err(End::Range);
        }
        Ok(DVector::from_fn(n, |i, _| unknowns[i] / self.scale(i, n))
            .push(fraction.clamp(0.0, 1.0)))
    }

    /// That of one of `n` unknowns, or else the width of the range.
    fn scale(&self, index: usize, n: usize) -> f64 {
        match &self.scales {
            _ if index == n => self.range[1] - self.range[0],
            Some(scales) => scales[index],
            None => 1.0,
        }
    }

    /// The unknowns and the parameter at these scaled coordinates.
    pub(super) fn unscaled(&self, at: &[f64]) -> (DVector<f64>, f64) {
        let n = at.len() - 1;
        let value = (1.0 - at[n]) * self.range[0] + at[n] * self.range[1];
        (DVector::from_fn(n, |i, _| at[i] * self.scale(i, n)), value)
    }

    /// In the scaled coordinates.
    pub(super) fn linearise(&mut self, at: &[f64]) -> Result<Linearisation, End<P::Error>> {
        let n = at.len() - 1;
        if self.scales.as_ref().is_some_and(|scales| scales.len() != n) {
            return Err(End::WrongSize);
        }
        let (unknowns, value) = self.unscaled(at);
        let mut own = self.problem.linearise(unknowns.as_slice(), value)?;
        if own.residual.len() != n || own.jacobian.shape() != (n, n + 1) {
            return Err(End::WrongSize);
        }
        own.jacobian
            .column_iter_mut()
            .enumerate()
            .for_each(|(j, mut slopes)| slopes *= self.scale(j, n));
        Ok(own)
    }

    /// The piece at these scaled coordinates.
    pub(super) fn piece(&mut self, at: &DVector<f64>) -> Result<u64, P::Error> {
        let (unknowns, value) = self.unscaled(at.as_slice());
        self.problem.piece(unknowns.as_slice(), value)
    }

    /// The point at the parameter of `guess`. Its tangent points toward higher fractions.
    pub(super) fn at_fixed(&mut self, layout: &P::Layout, guess: &DVector<f64>) -> Found<P> {
        self.solve(layout, guess, &last_axis(guess.len()), BUDGET)
    }

    /// The point after another, in the plane through a prediction and across the tangent.
    pub(super) fn correct(&mut self, from: &Point<P::Layout>, guess: &DVector<f64>) -> Found<P> {
        let Point { layout, tangent, .. } = from;
        self.problem.prepare(layout, from.heading());
        let first = self.linearise(guess.as_slice())?;
        let jacobian = bordered(first.jacobian.clone(), tangent);
        let near = NEAR * (guess - &from.at).norm();
        if let Some(at) = self.chord(guess, &first.residual, &jacobian, near)
            && let Ok(next) = self.point_of(layout, Root { point: at.clone(), jacobian }, &at)
            && next.resembles(from)
        {
            return Ok(next);
        }
        self.iterate(layout, (guess, Some(first)), tangent, TOLERANCE, BUDGET)
    }

    /// The solution that one bordered Jacobian leads to from a guess, if that is `near` but not there yet.
    fn chord(
        &mut self,
        guess: &DVector<f64>,
        residual: &DVector<f64>,
        jacobian: &DMatrix<f64>,
        near: f64,
    ) -> Option<DVector<f64>> {
        let factors = jacobian.clone().lu();
        let mut at = guess - factors.solve(&residual.push(0.0))?;
        for _ in 0..CHORD_STEPS {
            (TOLERANCE..near).contains(&at.metric_distance(guess)).then_some(())?;
            let (unknowns, value) = self.unscaled(at.as_slice());
            let defect = self
                .problem
                .defect(unknowns.as_slice(), value)
                .filter(|own| own.len() == unknowns.len())?;
            if defect.iter().all(|&entry| entry == 0.0) {
                return Some(at);
            }
            at -= factors.solve(&defect.push(0.0))?;
        }
        None
    }

    /// The point in the plane through a guess with this `normal`. Its tangent points along that.
    pub(super) fn solve(
        &mut self,
        layout: &P::Layout,
        guess: &DVector<f64>,
        normal: &DVector<f64>,
        budget: usize,
    ) -> Found<P> {
        self.problem.prepare(layout, normal[guess.len() - 1]);
        self.iterate(layout, (guess, None), normal, SHARP, budget)
    }

    /// Newton's method, from a guess with any linearisation that is known there.
    fn iterate(
        &mut self,
        layout: &P::Layout,
        (guess, mut known): (&DVector<f64>, Option<Linearisation>),
        normal: &DVector<f64>,
        tolerance: f64,
        budget: usize,
    ) -> Found<P> {
        let mut iterate = guess.clone();
        let found = root(guess.as_slice(), tolerance, budget, |at| {
            iterate.copy_from_slice(at);
            let Linearisation { residual, jacobian } =
                known.take().map_or_else(|| self.linearise(at), Ok)?;
            let height = normal.dot(&(DVector::from_column_slice(at) - guess));
            Ok::<_, End<_>>(Linearisation {
                residual: residual.push(height),
                jacobian: bordered(jacobian, normal),
            })
        });
        // The last step may cross a border that the curve runs along, and the tests are of the side before.
        self.point_of(layout, found?.ok_or(End::Stalled)?, &iterate)
    }

    /// From a root with its bordered Jacobian, on the piece of a point `beside` it.
    fn point_of(
        &mut self,
        layout: &P::Layout,
        Root { point: at, jacobian }: Root,
        beside: &DVector<f64>,
    ) -> Found<P> {
        let (n, piece) = (at.len() - 1, self.piece(beside)?);
        let (point, value) = self.unscaled(at.as_slice());
        let slopes = DMatrix::from_fn(n, n, |i, j| jacobian[(i, j)] / self.scale(j, n));
        let (tangent, orientation) = null_vector(jacobian).ok_or(End::Stalled)?;
        let mut tests =
            vec![Test::determinant(slopes.clone()).noise_if(tangent[n].abs() < VERTICAL)];
        let solution = Root { point, jacobian: slopes };
        tests.extend(self.problem.tests(&solution, value)?);
        Ok(Point {
            layout: layout.clone(),
            piece,
            solution,
            value,
            tangent,
            zero: None,
            is_restated: false,
            at,
            orientation,
            tests,
        })
    }
}

fn last_axis(size: usize) -> DVector<f64> {
    DVector::from_fn(size, |i, _| f64::from(i + 1 == size))
}

pub(super) fn bordered(jacobian: DMatrix<f64>, row: &DVector<f64>) -> DMatrix<f64> {
    let mut square = jacobian.insert_row(row.len() - 1, 0.0);
    square.set_row(row.len() - 1, &row.transpose());
    square
}

/// The unit null vector of all rows but the last, on the side of that, and its orientation.
pub(super) fn null_vector(bordered: DMatrix<f64>) -> Option<(DVector<f64>, bool)> {
    let vector = bordered.clone().lu().solve(&last_axis(bordered.nrows()))?.normalize();
    vector
        .iter()
        .all(|x| x.is_finite())
        .then(|| (vector, Test::determinant(bordered).is_positive()))
}
