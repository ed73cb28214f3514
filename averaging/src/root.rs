//! Roots of equations whose unknowns have been scaled to a size of about 1.
//!
//! A slow system has a small residual everywhere, and a field can fade away without a root. So
//! Newton's method is stopped by the length of its step, which is the distance that is left.

use crate::Error;
use crate::lexi_diff::Newton;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};

/// Two roots this near are one.
pub(crate) const SAME: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(crate) struct Linearisation {
    pub residual: DVector<f64>,
    pub jacobian: DMatrix<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Root {
    pub point: DVector<f64>,
    /// At the iterate before, which is within the tolerance of the point.
    pub jacobian: DMatrix<f64>,
}

/// Iterates until a step is within `tolerance`. If the `budget` of evaluations runs out first, as it
/// can at a multiple root, a tenth of [`SAME`] will do. That is less than the step of a difference,
/// which is the step that one across a jump gives. The error is the last that `linearise` gave.
pub(crate) fn root(
    start: &[f64],
    tolerance: f64,
    budget: usize,
    mut linearise: impl FnMut(&[f64]) -> Result<Linearisation, Error>,
) -> Result<Root, Error> {
    let (mut best, mut least, mut failure) =
        (None, tolerance.max(0.1 * SAME), Error::NoEquilibrium);
    let (mut left, mut weights) = (0..budget, None);
    // Its ending says no more than `best` does.
    let _: Result<_, Error> = Newton::new().tolerance(0.0).solve_with(start, |point| {
        left.next().ok_or(Error::NoEquilibrium)?;
        let Linearisation { residual, jacobian } =
            linearise(point).inspect_err(|error| failure = error.clone())?;
        let (point, step) =
            (DVector::from_column_slice(point), jacobian.clone().lu().solve(&residual));
        let length = step.as_ref().map_or(f64::NAN, |step| step.norm() / point.amax().max(1.0));
        if let Some(step) = step.filter(|_| length <= least) {
            (best, least) =
                (Some(Root { point: point - step, jacobian: jacobian.clone() }), length);
        }
        // The line search compares equations, each as a distance at the start.
        let weights: &DMatrix<f64> = weights.get_or_insert_with(|| {
            let rows = jacobian.row_iter().map(|row| 1.0 / row.norm());
            DMatrix::from_diagonal(&DVector::from_iterator(residual.len(), rows))
        });
        Ok((
            weights * residual * f64::from(length > tolerance || length.is_nan()),
            weights * jacobian,
        ))
    });
    best.ok_or(failure)
}
