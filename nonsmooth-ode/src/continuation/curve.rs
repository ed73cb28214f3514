//! Single points of a curve: the corrector, tangents and null vectors.

use lexi_diff::nalgebra::{DMatrix, DVector};

use super::newton::{Linearisation, Root, root};
use super::problem::{End, Point, Problem, Singularity};
use super::test::Test;
use crate::Error;
use crate::error::require;

/// The last step of Newton's method at a point that is asked for or located. About its square is left.
pub(super) const SHARP: f64 = 1e-9;
/// Two solutions this near are one.
pub(super) const RESOLUTION: f64 = 1e-6;
/// A corrector that needs more evaluations than this was given too long a step.
const BUDGET: usize = 8;
/// A guess of the caller's may be further off.
const FIRST_BUDGET: usize = 50;
/// How far from a branch point the other branch is joined.
const OFFSET: f64 = 1e-3;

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
    pub fn point(&mut self, guess: &[f64], value: f64) -> Result<Point, End<P::Error>> {
        let (n, fraction) = (guess.len(), (value - self.range[0]) / self.scale(0, 0));
        if n == 0 || self.scales.as_ref().is_some_and(|scales| scales.len() != n) {
            return Err(End::WrongSize);
        } else if !(0.0..=1.0).contains(&fraction) {
            return Err(End::Range);
        }
        let at = DVector::from_fn(n, |i, _| guess[i] / self.scale(i, n)).push(fraction);
        self.solve(&at, &last_axis(n + 1), SHARP, FIRST_BUDGET)
    }

    /// A point on the other branch through a [branch point](Singularity::BranchPoint), headed away.
    ///
    /// # Errors
    /// [`End::Stalled`] at any other point, and otherwise why none was found.
    pub fn switch(&mut self, at: &Point) -> Result<Point, End<P::Error>> {
        // With the tangent as its last row, the Jacobian is singular here and regular nearby. Inverse
        // iteration on the two finds the second null vector, whatever the units of the equations are.
        let mut bordered_at = |offset: f64| {
            self.problem.prepare(at.heading());
            Ok::<_, End<_>>(bordered(
                self.linearise((&at.at + offset * &at.tangent).as_slice())?.jacobian,
                &at.tangent,
            ))
        };
        let (singular, regular) = (bordered_at(SHARP)?.lu(), bordered_at(OFFSET)?);
        let across = (0..4).try_fold(general(at.at.len()), |vector, _| {
            let next = singular.solve(&(&regular * vector))?;
            Some((&next - next.dot(&at.tangent) * &at.tangent).normalize())
        });
        let is_branch_point =
            at.zero.as_ref().is_some_and(|zero| zero.singularity == Some(Singularity::BranchPoint));
        let across = across.filter(|_| is_branch_point).ok_or(End::Stalled)?;
        self.solve(&(&at.at + OFFSET * &across), &across, SHARP, FIRST_BUDGET)
    }

    /// Whether a stretch of a branch, given by its points in order, holds a solution.
    pub fn contains(&mut self, points: &[Point], solution: &Point) -> bool {
        let is_level = |point: &&Point| (point.fraction() - solution.fraction()).abs() <= SHARP;
        points.iter().filter(is_level).any(|point| self.distance(point, solution) <= RESOLUTION)
            || points.array_windows().any(|[a, b]| self.meets([a, b], solution).is_some())
    }

    /// The point at which a step passes through a solution, if it does.
    pub(super) fn meets(&mut self, [a, b]: [&Point; 2], solution: &Point) -> Option<Point> {
        let share = (solution.fraction() - a.fraction()) / (b.fraction() - a.fraction());
        let is_near = (0.0..=1.0).contains(&share)
            && self.distance(a, solution) <= 2.0 * self.distance(a, b).max((&b.at - &a.at).norm());
        let twin = is_near.then(|| self.at_fixed(&a.at.lerp(&b.at, share)))?.ok()?;
        (self.distance(&twin, solution) <= RESOLUTION)
            .then(|| twin.headed(b.fraction() - a.fraction()))
    }

    /// How far apart two solutions are, whatever their parameters.
    fn distance(&mut self, a: &Point, b: &Point) -> f64 {
        let [a, b] = [a, b].map(|point| {
            self.problem
                .invariants(point)
                .unwrap_or_else(|| point.at.rows(0, point.at.len() - 1).into())
        });
        if a.len() == b.len() { (a - b).amax() } else { f64::INFINITY }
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
    fn linearise(&mut self, at: &[f64]) -> Result<Linearisation, End<P::Error>> {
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

    /// The direction of the curve through a place near it, with the orientation of an earlier point.
    pub(super) fn direction(&mut self, at: &DVector<f64>, earlier: &Point) -> Option<DVector<f64>> {
        self.problem.prepare(-earlier.heading());
        let jacobian = self.linearise(at.as_slice()).ok()?.jacobian;
        // The new direction may be orthogonal to the old, but hardly to one in general position.
        let (tangent, orientation) = null_vector(bordered(jacobian, &general(at.len())))?;
        Some(if orientation == earlier.orientation { tangent } else { -tangent })
    }

    /// The point at the parameter of `guess`. Its tangent points toward higher fractions.
    pub(super) fn at_fixed(&mut self, guess: &DVector<f64>) -> Result<Point, End<P::Error>> {
        self.correct(guess, &last_axis(guess.len()), SHARP)
    }

    /// The point in the plane through a prediction with this `normal`. Its tangent points along that.
    pub(super) fn correct(
        &mut self,
        guess: &DVector<f64>,
        normal: &DVector<f64>,
        tolerance: f64,
    ) -> Result<Point, End<P::Error>> {
        self.solve(guess, normal, tolerance, BUDGET)
    }

    fn solve(
        &mut self,
        guess: &DVector<f64>,
        normal: &DVector<f64>,
        tolerance: f64,
        budget: usize,
    ) -> Result<Point, End<P::Error>> {
        let n = guess.len() - 1;
        self.problem.prepare(normal[n]);
        let found = root(guess.as_slice(), tolerance, budget, |at| {
            let Linearisation { residual, jacobian } = self.linearise(at)?;
            let height = normal.dot(&(DVector::from_column_slice(at) - guess));
            Ok::<_, End<_>>(Linearisation {
                residual: residual.push(height),
                jacobian: bordered(jacobian, normal),
            })
        });
        let Root { point: at, jacobian } = found?.ok_or(End::Stalled)?;
        let (point, value) = self.unscaled(at.as_slice());
        let slopes = DMatrix::from_fn(n, n, |i, j| jacobian[(i, j)] / self.scale(j, n));
        let (mut tests, solution) =
            (vec![Test::determinant(slopes.clone())], Root { point, jacobian: slopes });
        tests.extend(self.problem.tests(&solution, value)?);
        let (tangent, orientation) = null_vector(jacobian).ok_or(End::Stalled)?;
        Ok(Point {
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

/// A vector in general position.
fn general(size: usize) -> DVector<f64> {
    DVector::from_fn(size, |i, _| ((i + 1) as f64).powi(2).sin())
}

fn bordered(jacobian: DMatrix<f64>, row: &DVector<f64>) -> DMatrix<f64> {
    let mut square = jacobian.insert_row(row.len() - 1, 0.0);
    square.set_row(row.len() - 1, &row.transpose());
    square
}

/// The unit null vector of all rows but the last, on the side of that, and its orientation.
fn null_vector(bordered: DMatrix<f64>) -> Option<(DVector<f64>, bool)> {
    let vector = bordered.clone().lu().solve(&last_axis(bordered.nrows()))?.normalize();
    vector
        .iter()
        .all(|x| x.is_finite())
        .then(|| (vector, Test::determinant(bordered).is_positive()))
}
