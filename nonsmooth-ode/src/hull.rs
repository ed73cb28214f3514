//! Questions about the convex hull of a few points.

use lexi_diff::least_norm_point;
use lexi_diff::nalgebra::DVector;

use crate::linear::{dot, largest};

/// A point nearer to a hull than this fraction of the hull's size lies in it.
const NEAR: f64 = 1e-12;

/// Whether `point` is a convex combination of the `corners`.
pub(crate) fn contains<'a>(corners: impl Iterator<Item = &'a [f64]>, point: &[f64]) -> bool {
    let point = DVector::from_column_slice(point);
    let offsets: Vec<_> =
        corners.map(|corner| DVector::from_column_slice(corner) - &point).collect();
    let size = offsets.iter().map(DVector::amax).fold(0.0, f64::max);
    least_norm_point(&offsets).is_ok_and(|nearest| nearest.amax() <= NEAR * size)
}

/// Drops each point that is a convex combination of the others.
pub(crate) fn vertices(mut points: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let count = points.len() as f64;
    let mean = |i: usize| points.iter().map(|point| point[i] / count).sum();
    let centre: Vec<f64> = (0..points.first().map_or(0, Vec::len)).map(mean).collect();
    for index in (0..points.len()).rev() {
        let point = &points[index];
        let others = || points[..index].iter().chain(&points[index + 1..]).map(Vec::as_slice);
        // Most vertices stand out in their own direction, which is much quicker to see.
        let outward: Vec<f64> = point.iter().zip(&centre).map(|(x, centre)| x - centre).collect();
        let level = dot(&outward, point) - 1e-9 * largest(&outward) * largest(point);
        let stands_out = others().all(|other| dot(&outward, other) < level);
        if !stands_out && contains(others(), point) {
            points.remove(index);
        }
    }
    points
}
