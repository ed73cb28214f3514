//! Roots of equations whose unknowns have been scaled to a size of about 1.
//!
//! A slow system has a small residual everywhere, and a field can fade away without a root. So
//! Newton's method is stopped by the length of its step, which is the distance that is left.

use lexi_diff::Newton;
use lexi_diff::nalgebra::{DMatrix, DVector};

/// The step that will do where the evaluations run out, as they can at a multiple root.
const ACCEPTABLE_STEP: f64 = 1e-7;
/// A quasi-Newton method seldom converges in fewer steps than this.
const MANY: usize = 8;
/// It has closed in once a step is this fraction of the first.
const CLOSING: f64 = 0.01;

/// Some equations near a point.
#[derive(Debug, Clone, PartialEq)]
pub struct Linearisation {
    /// Their values.
    pub residual: DVector<f64>,
    /// Their slopes, with a row for each equation.
    pub jacobian: DMatrix<f64>,
}

/// A solution of as many equations as there are unknowns.
#[derive(Debug, Clone, PartialEq)]
pub struct Root {
    /// The unknowns.
    pub point: DVector<f64>,
    /// At the iterate before, which is within the tolerance of the point. Along a branch it may be [further
    /// off](super::Point::solution).
    pub jacobian: DMatrix<f64>,
}

/// Runs [`Newton`]'s method until a step is within `tolerance`, relative to the largest unknown if that is
/// above 1. If the `budget` of evaluations runs out first, a step of 10⁻⁷ will do.
///
/// There is no root if it does not converge, or if the system is not square.
///
/// # Errors
/// The last that `linearise` gave, if no root was found.
pub fn root<E>(
    start: &[f64],
    tolerance: f64,
    budget: usize,
    mut linearise: impl FnMut(&[f64]) -> Result<Linearisation, E>,
) -> Result<Option<Root>, E> {
    let mut failure = None;
    let best = iterate(start, tolerance, budget, &mut |point| {
        linearise(point).map_err(|error| failure = Some(error)).ok()
    });
    failure.filter(|_| best.is_none()).map_or(Ok(best), Err)
}

/// The part of [`root`] that need not be compiled for each caller.
fn iterate(
    start: &[f64],
    tolerance: f64,
    budget: usize,
    linearise: &mut dyn FnMut(&[f64]) -> Option<Linearisation>,
) -> Option<Root> {
    let (mut best, mut least) = (None, tolerance.max(ACCEPTABLE_STEP));
    let (mut left, mut weights, n) = (0..budget, None, start.len());
    // Its ending says no more than `best` does.
    let _: Result<_, Option<lexi_diff::Error>> =
        Newton::new().tolerance(0.0).solve_with(start, |point| {
            left.next().ok_or(None)?;
            let Linearisation { residual, jacobian } = linearise(point)
                .filter(|own| n > 0 && own.residual.len() == n && own.jacobian.shape() == (n, n))
                .ok_or(None)?;
            let (point, step) =
                (DVector::from_column_slice(point), jacobian.clone().lu().solve(&residual));
            let length = step.as_ref().map_or(f64::NAN, |step| step.norm() / point.amax().max(1.0));
            if let Some(step) = step.filter(|_| length <= least) {
                (best, least) =
                    (Some(Root { point: point - step, jacobian: jacobian.clone() }), length);
            }
            // The line search compares equations, each as a distance at the start.
            let weights: &DVector<f64> = weights.get_or_insert_with(|| {
                DVector::from_iterator(
                    n,
                    jacobian.row_iter().map(|row| 1.0 / lexi_diff::norm(row.iter().copied())),
                )
            });
            Ok((
                residual.component_mul(weights) * f64::from(length > tolerance || length.is_nan()),
                jacobian.map_with_location(|i, _, slope| weights[i] * slope),
            ))
        });
    best
}

/// Where Broyden's method leads from a start, once a step is within `tolerance`. It takes one Jacobian, and then
/// residuals alone. So it pays where a Jacobian costs as much as a residual for each of many unknowns.
///
/// `evaluate` is told whether the Jacobian is wanted, and may leave it empty if not. There is no result for few
/// unknowns, nor if `evaluate` fails or it has not closed in by the time that it has cost another Jacobian.
pub fn quasi_newton(
    start: &[f64],
    tolerance: f64,
    mut evaluate: impl FnMut(&[f64], bool) -> Option<Linearisation>,
) -> Option<DVector<f64>> {
    let (n, mut point) = (start.len(), DVector::from_column_slice(start));
    let Linearisation { mut residual, jacobian } = (n >= MANY).then(|| evaluate(start, true))??;
    (residual.len() == n && jacobian.shape() == (n, n)).then_some(())?;
    let (mut inverse, mut first) = (jacobian.try_inverse()?, None);
    for taken in 0..4 * n {
        let step = -&inverse * &residual;
        point += &step;
        if step.norm() <= tolerance * point.amax().max(1.0) {
            return Some(point);
        }
        let closes_in = step.norm() < CLOSING * *first.get_or_insert(step.norm());
        (step.norm().is_finite() && (taken < n || closes_in)).then_some(())?;
        let next = evaluate(point.as_slice(), false)?.residual;
        // The formula of Sherman and Morrison, for the least change that fits this step.
        let image = &inverse * (Some(&next).filter(|own| own.len() == n)? - residual);
        let row = inverse.tr_mul(&step);
        inverse.ger(1.0 / step.dot(&image), &(&step - &image), &row, 1.0);
        residual = next;
    }
    None
}
