//! Small dense linear algebra on borrowed memory, for the loop that must not allocate.
//!
//! A *normal* is the gradient of a switching function in (x, t), with the time component last.

use lexi_diff::nalgebra::DVector;

use crate::rounding::{HALF_DIGITS, ROUNDING};

/// The inner product, over the length of the shorter slice.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Σ |aᵢ bᵢ|, the size against which the rounding of [`dot`] is judged.
#[inline]
pub(crate) fn abs_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a * b).abs()).sum()
}

#[inline]
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The Euclidean length, safe from overflow and underflow.
pub(crate) fn length(values: &[f64]) -> f64 {
    let square = dot(values, values);
    if (1e-290..1e290).contains(&square) {
        return square.sqrt();
    }
    let scale = largest(values).max(f64::MIN_POSITIVE);
    scale * values.iter().map(|value| (value / scale).powi(2)).sum::<f64>().sqrt()
}

#[inline]
pub(crate) fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// The rate of a switching function with this normal, along a motion with this rate.
#[inline]
pub(crate) fn normal_velocity(normal: &[f64], rate: &[f64]) -> f64 {
    dot(normal, rate) + normal[rate.len()]
}

/// Solves the system whose rows, each followed by its right-hand side, are in `rows`. If it is
/// singular, returns false and leaves `solution` as it was.
pub(crate) fn solve(rows: &mut [f64], solution: &mut [f64]) -> bool {
    let size = solution.len();
    let width = size + 1;
    for row in rows.chunks_exact_mut(width) {
        let scale = largest(&row[..size]);
        row.iter_mut().for_each(|entry| *entry /= scale);
    }
    for column in 0..size {
        let magnitude = |row: usize| rows[row * width + column].abs();
        let best = (column..size).max_by(|&a, &b| magnitude(a).total_cmp(&magnitude(b)));
        let Some(best) = best.filter(|&row| magnitude(row) > ROUNDING) else { return false };
        (column..width).for_each(|k| rows.swap(column * width + k, best * width + k));
        let (pivot, below) = rows[column * width..].split_at_mut(width);
        // Surfaces that do not interact leave zeros, and skipping them makes that case quadratic.
        for row in below.chunks_exact_mut(width).filter(|row| row[column] != 0.0) {
            let factor = -row[column] / pivot[column];
            add_scaled(&mut row[column..], factor, &pivot[column..]);
        }
    }
    for (index, row) in rows.chunks_exact(width).enumerate().rev() {
        solution[index] =
            (row[size] - dot(&row[index + 1..size], &solution[index + 1..])) / row[index];
    }
    true
}

/// An orthonormal basis that grows by Gram–Schmidt, and the shortest vector with given inner
/// products against the vectors added.
#[derive(Debug, Clone)]
pub(crate) struct Span {
    basis: Vec<f64>,
    pub shortest: Vec<f64>,
}

impl Span {
    pub fn new(dimension: usize, capacity: usize) -> Self {
        Self {
            basis: Vec::with_capacity(dimension * (capacity + 1)),
            shortest: vec![0.0; dimension],
        }
    }

    pub fn clear(&mut self) {
        self.basis.clear();
        self.shortest.fill(0.0);
    }

    /// Adds the leading components of `vector`, unless they lie in the span, and says which.
    pub fn add(&mut self, vector: &[f64], inner_product: f64) -> bool {
        let (dimension, known) = (self.shortest.len(), self.basis.len());
        let vector = &vector[..dimension];
        self.basis.extend_from_slice(vector);
        let (basis, new) = self.basis.split_at_mut(known);
        // Surfaces that do not interact have normals with few entries, and none in common.
        let first = new.iter().position(|&entry| entry != 0.0).unwrap_or(0);
        let mut support =
            first..new.iter().rposition(|&entry| entry != 0.0).map_or(0, |last| last + 1);
        for unit in basis.chunks_exact(dimension.max(1)) {
            let along = dot(&unit[support.clone()], &new[support.clone()]);
            if along != 0.0 {
                add_scaled(new, -along, unit);
                support = 0..dimension;
            }
        }
        let height = length(new);
        let is_independent = height > HALF_DIGITS * length(vector);
        if is_independent {
            new.iter_mut().for_each(|entry| *entry /= height);
            let missing = inner_product - dot(vector, &self.shortest);
            add_scaled(&mut self.shortest, missing / height, new);
        } else {
            self.basis.truncate(known);
        }
        is_independent
    }

    pub fn contains(&mut self, vector: &[f64]) -> bool {
        let known = self.basis.len();
        let is_independent = self.add(vector, dot(vector, &self.shortest));
        self.basis.truncate(known);
        !is_independent
    }
}

/// A vector in general position.
pub(crate) fn generic_vector(size: usize) -> DVector<f64> {
    DVector::from_fn(size, |i, _| ((i + 1) as f64).powi(2).sin())
}

/// The bits of a positive number are its binary logarithm, too small by at most 0.09.
#[inline(always)]
pub(crate) fn rough_log2(x: f64) -> f64 {
    (x.to_bits() as i64 - 1.0_f64.to_bits() as i64) as f64 * f64::EPSILON
}

/// One instruction, where `f64::max` takes several. It ignores a NaN in `b`, but not one in `a`.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// As [`larger`].
#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}
