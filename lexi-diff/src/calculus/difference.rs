//! The one finite difference, for functions that have no program to differentiate.

use std::ops::{Div, Sub};

/// The slope of `function` along one axis, from its values about `step` to each side of `point`.
///
/// The step is lengthened to a billionth of the coordinate if it is shorter, and rounded so that it
/// is taken exactly. `point` is left as it was.
///
/// ```
/// let slope = lexi_diff::central_difference(&mut [3.0, 1.0], 0, 0.25, |x| x[0] * x[0] + x[1]);
/// assert_eq!(slope, 6.0);
/// ```
///
/// # Panics
/// If there is no such axis.
pub fn central_difference<T: Sub<Output = T> + Div<f64, Output = T>>(
    point: &mut [f64],
    axis: usize,
    step: f64,
    mut function: impl FnMut(&[f64]) -> T,
) -> T {
    let centre = point[axis];
    let step = (centre + step.max(1e-9 * centre.abs())) - centre;
    let [back, ahead] = [-step, step].map(|offset| {
        point[axis] = centre + offset;
        function(point)
    });
    point[axis] = centre;
    (ahead - back) / (2.0 * step)
}
