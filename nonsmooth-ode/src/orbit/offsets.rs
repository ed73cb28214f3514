//! Orbits that are not isolated, although their motion is.
//!
//! A damper that sticks, or a body that no spring ties down, repeats one motion with any *offset*. Each direction
//! v of those has the multiplier 1, and a quantity u · x is conserved. Deflating that multiplier to 0 (Wielandt)
//! makes Newton's method regular, and leaves the quantity as it is.

use lexi_diff::nalgebra::{DMatrix, DVector};

use super::spectrum::least_singular;

/// The tangent of an offset is constant, so it has only the errors of rounding, and those of the events.
const EXACT: f64 = 1e-11;
/// Beside larger entries than this, those errors would hide an ordinary multiplier.
const MAX_SIZE: f64 = 1e4;

/// The offsets of an orbit with this monodromy matrix, as orthonormal columns. Only if there may be some does it
/// ask for the derivative over a `part` of the period. That tells them from the other multipliers of 1, such as
/// that along a cycle, or that toward a neighbour of another amplitude.
pub(super) fn find<E>(
    monodromy: &DMatrix<f64>,
    is_cycle: bool,
    part: impl FnOnce() -> Result<DMatrix<f64>, E>,
) -> Result<DMatrix<f64>, E> {
    let (n, size) = (monodromy.nrows(), monodromy.norm().max(1.0));
    let (none, change) = (DMatrix::zeros(n, 0), monodromy - DMatrix::identity(n, n));
    let null = |matrix: DMatrix<f64>| {
        let (values, vectors) = least_singular(matrix).filter(|_| size < MAX_SIZE)?;
        let count = values.iter().take_while(|&&value| value <= EXACT * size).count();
        (count > 0).then(|| vectors.columns(0, count).into_owned())
    };
    if !is_cycle && null(change.clone()).is_none() {
        return Ok(none);
    }
    let mut both = change.resize_vertically(2 * n, 0.0);
    both.rows_mut(n, n).copy_from(&(part()? - DMatrix::identity(n, n)));
    Ok(null(both).unwrap_or(none))
}

/// The projection onto the `offsets` that commutes with the monodromy matrix, but for the `flow` of a cycle.
pub(super) fn projection(
    monodromy: &DMatrix<f64>,
    offsets: &DMatrix<f64>,
    flow: Option<&DVector<f64>>,
) -> Option<DMatrix<f64>> {
    let n = monodromy.nrows();
    let mut change = (monodromy - DMatrix::identity(n, n)).resize_horizontally(n + 1, 0.0);
    flow.inspect(|flow| change.set_column(n, &flow.normalize()));
    let conserved = least_singular(change.transpose())?.1.columns(0, offsets.ncols()).transpose();
    let projection = offsets * (&conserved * offsets).try_inverse()? * conserved;
    // It is unbounded if the offset can drift too, as that of a body without damping does.
    (projection.norm() < MAX_SIZE).then_some(projection)
}
