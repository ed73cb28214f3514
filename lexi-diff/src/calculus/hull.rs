//! The point of a convex set nearest the origin, by Wolfe's algorithm (1976).

use nalgebra::{DMatrix, DVector};

use crate::error::{check_finite, check_size};
use crate::{Error, norm};

/// A sum shorter than this fraction of its terms is rounding.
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
/// with a unit vector.
pub(super) fn least_norm(
    start: DVector<f64>,
    mut lowest: impl FnMut(&DVector<f64>) -> Result<DVector<f64>, Error>,
) -> Result<DVector<f64>, Error> {
    let mut nearest = start.clone();
    let mut support = vec![Vertex::new(start, 1.0)];
    // A polytope needs far fewer rounds; a curved set converges in these.
    for _ in 0..1000 + 50 * nearest.len() {
        let distance = length(&nearest);
        let terms: f64 = support.iter().map(|vertex| vertex.weight * vertex.length).sum();
        if distance <= ROUNDING * terms {
            return Ok(DVector::zeros(nearest.len()));
        }
        let outward = &nearest / distance;
        let vertex = Vertex::new(lowest(&outward)?, 0.0);
        // Waiting for the distance to stop falling would lose half the digits of the point.
        if distance - outward.dot(&vertex.point) <= 8.0 * f64::EPSILON * vertex.length {
            break;
        }
        // The shortest vertex comes first, as the base that the others are measured from.
        support.insert(support.partition_point(|known| known.length <= vertex.length), vertex);
        let Some(next) = descend(&mut support) else { break };
        nearest = next;
    }
    Ok(nearest)
}

struct Vertex {
    point: DVector<f64>,
    length: f64,
    weight: f64,
}

impl Vertex {
    fn new(point: DVector<f64>, weight: f64) -> Self {
        Self { length: length(&point), point, weight }
    }
}

/// Moves the weights toward the nearest point of the affine hull, dropping each vertex whose
/// weight reaches zero on the way, and returns the point reached.
fn descend(support: &mut Vec<Vertex>) -> Option<DVector<f64>> {
    loop {
        let (nearest, target) = nearest_in_affine_hull(support)?;
        let blocked = (support.iter().zip(&target).enumerate())
            .filter(|&(_, (_, &goal))| goal < 0.0)
            .map(|(index, (vertex, goal))| (index, vertex.weight / (vertex.weight - goal)))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let fraction = blocked.map_or(1.0, |(_, fraction)| fraction);
        for (vertex, goal) in support.iter_mut().zip(&target) {
            vertex.weight = (1.0 - fraction) * vertex.weight + fraction * goal;
        }
        let Some((index, _)) = blocked else { return Some(nearest) };
        support.remove(index);
    }
}

/// The point and its weights, or `None` if the vertices are affinely dependent.
fn nearest_in_affine_hull(support: &[Vertex]) -> Option<(DVector<f64>, Vec<f64>)> {
    let (Vertex { point: base, .. }, others) = support.split_first()?;
    if others.is_empty() {
        return Some((base.clone(), vec![1.0]));
    }
    let edges: Vec<_> = others.iter().map(|vertex| &vertex.point - base).collect();
    let units: Vec<_> = edges.iter().map(unit).collect::<Option<_>>()?;
    let (q, r) = DMatrix::from_columns(&units).qr().unpack();
    if !r.is_square() || r.diagonal().amin() <= 8.0 * f64::EPSILON {
        return None;
    }
    let steps = r.solve_upper_triangular(&-q.tr_mul(base))?;
    let mut weights: Vec<_> =
        steps.iter().zip(&edges).map(|(step, edge)| step / length(edge)).collect();
    weights.insert(0, 1.0 - weights.iter().sum::<f64>());
    // The second pass keeps the direction of a point that is much shorter than the vertices.
    let project = |x: &DVector<f64>| x - &q * q.tr_mul(x);
    Some((project(&project(base)), weights))
}

/// The Euclidean norm, also where its square is out of range.
pub(super) fn length(vector: &DVector<f64>) -> f64 {
    norm(vector.iter().copied())
}

/// The unit vector along `vector`, unless that is zero or not finite.
pub(super) fn unit(vector: &DVector<f64>) -> Option<DVector<f64>> {
    let length = length(vector);
    (length > 0.0 && length.is_finite()).then(|| vector / length)
}
