//! The damped semismooth Newton method.

use nalgebra::{DMatrix, DVector};

use super::hull::length;
use crate::error::{check_finite, check_size};
use crate::{Error, Program, norm};

/// The line search goes down to this fraction of the step, or of the point's scale if that is less.
const SHORTEST_STEP: f64 = 1.0 / (1_u64 << 30) as f64;
/// The fraction of the predicted decrease that a step must achieve.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// How often a failed step is followed a little way, to find the Jacobian beyond a kink.
const KINK_ESCAPES: u32 = 3;
/// A singular value takes two or three sweeps, and nalgebra sets no limit of its own.
const SWEEPS_PER_VALUE: usize = 100;
/// Near the machine's precision, nalgebra gives wrong singular values for some matrices of low rank.
const SVD_TOLERANCE: f64 = 1e-12;

/// Solves f(x) = 0 by Newton's method with L-derivatives and a backtracking line search.
///
/// Convergence is quadratic near a root whose limiting Jacobians are all invertible.
///
/// ```
/// use lexi_diff::{Newton, NewtonEnding, Program, Real};
///
/// let f = Program::trace(|[x]| [2.0 * x + x.abs() - 6.0])?;
/// let report = Newton::new().solve(&f, &[-10.0])?;
/// assert_eq!(report.ending, NewtonEnding::Converged);
/// assert!((report.point[0] - 2.0).abs() < 1e-12);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Newton {
    tolerance: f64,
    max_iterations: usize,
}

/// How a [`Newton`] iteration ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NewtonEnding {
    /// The residual is within the tolerance.
    Converged,
    /// The Jacobian could not be inverted.
    SingularJacobian,
    /// No step reduces the residual: it has a local minimum, or is down to rounding.
    NoDescent,
    /// The iterations ran out.
    IterationLimit,
}

/// Where a [`Newton`] iteration ended, and why.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[must_use = "the point is a root only if the ending is `Converged`"]
pub struct NewtonReport {
    /// The last iterate.
    pub point: DVector<f64>,
    /// ‖f‖ there.
    pub residual: f64,
    /// The number of steps taken.
    pub iterations: usize,
    /// Why no more were taken.
    pub ending: NewtonEnding,
}

impl Default for Newton {
    fn default() -> Self {
        Self::new()
    }
}

impl Newton {
    /// A solver with a tolerance of 10⁻¹² and at most 100 iterations.
    pub fn new() -> Self {
        Self { tolerance: 1e-12, max_iterations: 100 }
    }

    /// Stops once ‖f‖ is at most `tolerance`.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Gives up after this many steps.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Seeks a root of a traced function, from `start`.
    ///
    /// # Errors
    /// If the system is not square, the tolerance is negative, or f has no L-derivative at `start`.
    pub fn solve(&self, function: &Program, start: &[f64]) -> Result<NewtonReport, Error> {
        self.solve_with(start, |x| Ok((function.at(x).value()?, function.at(x).l_derivative()?)))
    }

    /// Seeks a root of a function that returns its value and a generalised Jacobian.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve). A failure at a later trial point only shortens the step.
    pub fn solve_with<E: From<Error>>(
        &self,
        start: &[f64],
        mut linearise: impl FnMut(&[f64]) -> Result<(DVector<f64>, DMatrix<f64>), E>,
    ) -> Result<NewtonReport, E> {
        let square = |point: &[f64]| {
            let (value, jacobian) = linearise(point)?;
            check_size("the system of equations", point.len(), value.len())?;
            Ok((value, jacobian))
        };
        self.iterate(start, square, |at| at.jacobian.clone().lu().solve(&at.value))
    }

    /// A point near `start` at which all of any number of functions vanish, if one is found.
    ///
    /// Each step is the shortest that fits the linearised equations best. Each function is divided
    /// by the length of its gradient, so the tolerance is a distance; it is relative to the largest
    /// coordinate if that is above 1.
    ///
    /// ```
    /// use lexi_diff::{Newton, Program, Real};
    ///
    /// let circle = Program::trace(|[x, y]| [x.hypot(y) - 5.0])?;
    /// let linearise = |x: &[f64]| Ok((circle.at(x).value()?, circle.at(x).l_derivative()?));
    /// let foot = Newton::new().project::<lexi_diff::Error>(&[6.0, 8.0], linearise).unwrap();
    /// assert!((foot[0] - 3.0).abs() < 1e-12 && (foot[1] - 4.0).abs() < 1e-12);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    pub fn project<E: From<Error>>(
        &self,
        start: &[f64],
        mut linearise: impl FnMut(&[f64]) -> Result<(DVector<f64>, DMatrix<f64>), E>,
    ) -> Option<DVector<f64>> {
        let distances = |point: &[f64]| {
            let (mut value, mut jacobian) = linearise(point)?;
            for (value, mut row) in value.iter_mut().zip(jacobian.row_iter_mut()) {
                let slope = norm(row.iter().copied()).max(f64::MIN_POSITIVE);
                *value /= slope;
                row /= slope;
            }
            Ok::<_, E>((value, jacobian))
        };
        let least_squares = |at: &Iterate| {
            let jacobian = Some(at.jacobian.clone()).filter(|jacobian| !jacobian.is_empty())?;
            let sweeps = SWEEPS_PER_VALUE * at.value.len();
            let parts = jacobian.try_svd_unordered(true, true, SVD_TOLERANCE, sweeps)?;
            parts.solve(&at.value, f64::EPSILON.sqrt()).ok()
        };
        let NewtonReport { point, residual, .. } =
            self.iterate(start, distances, least_squares).ok()?;
        (residual <= self.tolerance * point.amax().max(1.0)).then_some(point)
    }

    fn iterate<E: From<Error>>(
        &self,
        start: &[f64],
        mut linearise: impl FnMut(&[f64]) -> Result<(DVector<f64>, DMatrix<f64>), E>,
        step_from: impl Fn(&Iterate) -> Option<DVector<f64>>,
    ) -> Result<NewtonReport, E> {
        if !(0.0..f64::INFINITY).contains(&self.tolerance) {
            let requirement = "finite and not negative";
            return Err(Error::Argument { what: "the tolerance", requirement }.into());
        }
        let mut visit = |point: DVector<f64>| -> Result<Iterate, E> {
            check_finite("the point", point.as_slice())?;
            let (value, jacobian) = linearise(point.as_slice())?;
            check_size("the system of equations", value.len(), jacobian.nrows())?;
            check_size("the system of equations", point.len(), jacobian.ncols())?;
            check_finite("the residual", value.as_slice())?;
            check_finite("the Jacobian", jacobian.as_slice())?;
            Ok(Iterate { point, residual: length(&value), value, jacobian })
        };

        let mut current = visit(DVector::from_column_slice(start))?;
        let (mut iterations, mut escapes) = (0, 0);
        let ending = loop {
            let residual = current.residual;
            if residual <= self.tolerance {
                break NewtonEnding::Converged;
            }
            if iterations == self.max_iterations {
                break NewtonEnding::IterationLimit;
            }
            let Some(step) = step_from(&current).filter(|step| length(step).is_finite()) else {
                break NewtonEnding::SingularJacobian;
            };
            let shortest =
                SHORTEST_STEP * ((1.0 + length(&current.point)) / length(&step)).min(1.0);
            let mut trial = |fraction: f64| visit(&current.point - fraction * &step).ok();
            let descent = std::iter::successors(Some(1.0), |fraction| Some(fraction / 2.0))
                .take_while(|&fraction| fraction >= shortest)
                .find_map(|fraction| {
                    let bound = (1.0 - SUFFICIENT_DECREASE * fraction) * residual;
                    trial(fraction).filter(|next| next.residual < bound)
                });
            escapes += u32::from(descent.is_none());
            match descent.or_else(|| trial(shortest).filter(|_| escapes <= KINK_ESCAPES)) {
                Some(next) => current = next,
                None => break NewtonEnding::NoDescent,
            }
            iterations += 1;
        };
        Ok(NewtonReport { residual: current.residual, point: current.point, iterations, ending })
    }
}

struct Iterate {
    point: DVector<f64>,
    value: DVector<f64>,
    residual: f64,
    jacobian: DMatrix<f64>,
}
