//! Questions about the convex hull of a few points, all put to [`least_norm_point`].

use lexi_diff::least_norm_point;
use lexi_diff::nalgebra::DVector;

use crate::linear::{Span, add_scaled, dot, largest, length};
use crate::rounding::{HALF_DIGITS, ROUNDING};

/// The shortest vector from `point` to the hull of the `corners`, zero if it is rounding.
fn gap<'a>(corners: impl Iterator<Item = &'a [f64]>, point: &[f64]) -> Option<DVector<f64>> {
    let point = DVector::from_column_slice(point);
    let offsets: Vec<_> =
        corners.map(|corner| DVector::from_column_slice(corner) - &point).collect();
    let size = offsets.iter().map(DVector::amax).fold(0.0, f64::max);
    let nearest = least_norm_point(&offsets).ok()?;
    Some(if nearest.amax() <= ROUNDING * size { 0.0 * nearest } else { nearest })
}

/// Whether `point` is a convex combination of the `corners`.
pub(crate) fn contains<'a>(corners: impl Iterator<Item = &'a [f64]>, point: &[f64]) -> bool {
    gap(corners, point).is_some_and(|gap| gap.amax() == 0.0)
}

/// Of some points in ℝᵏ, k + 1 whose simplex holds the origin with as much weight on the first
/// point as can be. They are the first and a face through which the ray from it to the origin leaves.
pub(crate) fn simplex_around_origin(mut points: Vec<Vec<f64>>) -> Option<Vec<usize>> {
    let (k, count) = (points.first()?.len(), points.len());
    for axis in 0..k {
        let scale = points.iter().map(|point| point[axis].abs()).fold(f64::MIN_POSITIVE, f64::max);
        points.iter_mut().for_each(|point| point[axis] /= scale);
    }
    let (all, first) = (|| points.iter().map(Vec::as_slice), &points[0]);
    if k > 0 && !contains(all(), &vec![0.0; k]) {
        return None;
    }
    let mut face = Vec::new();
    if length(first) > ROUNDING {
        // From outside, each supporting plane brings the point nearer, and one of them is the face.
        let mut exit: Vec<f64> = first.iter().map(|x| -x * k as f64 / length(first)).collect();
        for _ in 0..count + k {
            let gap = gap(all(), &exit)?;
            let advance = gap.norm_squared() / dot(gap.as_slice(), first);
            if !advance.is_normal() {
                break;
            }
            add_scaled(&mut exit, advance, first);
        }
        face.extend(1..count);
        for index in (1..count).rev() {
            let others = face.iter().filter(|&&other| other != index);
            if contains(others.map(|&other| points[other].as_slice()), &exit) {
                face.retain(|&other| other != index);
            }
        }
    }
    let mut span = Span::new(k + 1, k + 1);
    let is_independent = |&index: &usize| span.add(&[&points[index][..], &[1.0]].concat(), 0.0);
    let chosen: Vec<usize> = face.into_iter().chain(0..count).filter(is_independent).collect();
    (chosen.len() == k + 1).then_some(chosen)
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
        let level = dot(&outward, point) - HALF_DIGITS * largest(&outward) * largest(point);
        let stands_out = others().all(|other| dot(&outward, other) < level);
        if !stands_out && contains(others(), point) {
            points.remove(index);
        }
    }
    points
}
