//! The point of a convex set nearest the origin, by Wolfe's algorithm (1976).

use nalgebra::{DMatrix, DVector};

use crate::Error;
use crate::error::{check_finite, check_size};

/// Lengths below this fraction of the longest vertex are rounding.
const ROUNDING: f64 = 1e-13;

/// The point of least Euclidean norm in the convex hull of `points`.
///
/// It is exactly zero if the hull holds the origin to within rounding.
///
/// # Errors
/// If there are no points, or they differ in length, or one is not finite.
pub fn least_norm_point(points: &[DVector<f64>]) -> Result<DVector<f64>, Error> {
    let Some(first) = points.first() else {
        return Err(Error::Argument { what: "the list of points", requirement: "nonempty" });
    };
    for point in points {
        check_size("a point", first.len(), point.len())?;
        check_finite("a point", point.as_slice())?;
    }
    least_norm(first.clone(), |x| {
        Ok(points.iter().min_by(|a, b| a.dot(x).total_cmp(&b.dot(x))).unwrap_or(first).clone())
    })
}

/// Minimises over a set known through `lowest`, which gives its point with the least inner product
/// with a vector.
pub(super) fn least_norm(
    start: DVector<f64>,
    mut lowest: impl FnMut(&DVector<f64>) -> Result<DVector<f64>, Error>,
) -> Result<DVector<f64>, Error> {
    let mut scale = start.norm();
    let mut nearest = start.clone();
    let mut support = vec![(1.0, start)];
    // A polytope needs far fewer rounds; a curved set converges in these.
    for _ in 0..1000 + 50 * nearest.len() {
        if nearest.norm() <= ROUNDING * scale {
            return Ok(DVector::zeros(nearest.len()));
        }
        let vertex = lowest(&nearest)?;
        scale = scale.max(vertex.norm());
        support.push((0.0, vertex));
        descend(&mut support);
        let next: DVector<f64> = support.iter().map(|(weight, point)| *weight * point).sum();
        if next.norm() >= nearest.norm() {
            break;
        }
        nearest = next;
    }
    Ok(nearest)
}

/// Moves the weights toward the nearest point of the affine hull, dropping each vertex whose
/// weight reaches zero on the way.
fn descend(support: &mut Vec<(f64, DVector<f64>)>) {
    while let Some(target) = affine_weights(support) {
        let blocked = (support.iter().zip(&target).enumerate())
            .filter(|&(_, (_, &goal))| goal < 0.0)
            .map(|(index, ((weight, _), goal))| (index, weight / (weight - goal)))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let fraction = blocked.map_or(1.0, |(_, fraction)| fraction);
        for ((weight, _), goal) in support.iter_mut().zip(&target) {
            *weight += fraction * (goal - *weight);
        }
        let Some((index, _)) = blocked else { return };
        support.swap_remove(index);
    }
}

fn affine_weights(support: &[(f64, DVector<f64>)]) -> Option<Vec<f64>> {
    let ((_, base), others) = support.split_first()?;
    if others.is_empty() {
        return Some(vec![1.0]);
    }
    let edges: Vec<_> = others.iter().map(|(_, point)| point - base).collect();
    let edges = DMatrix::from_columns(&edges);
    let floor = ROUNDING * edges.amax();
    let steps = edges.try_svd(true, true, f64::EPSILON, 10_000)?.solve(&-base, floor).ok()?;
    Some(std::iter::once(1.0 - steps.sum()).chain(steps.iter().copied()).collect())
}
