//! The linear systems of an implicit step.
//!
//! A step solves each of them several times, and most are tiny or sparse. So the elimination skips
//! zeros, and leaves reciprocals on the diagonal: a complex division costs more than a small solve.

use lexi_diff::nalgebra::{Complex, DMatrix};

use super::tableau::TABLEAU;

type Entry = Complex<f64>;

/// (γ − hJ)⁻¹ for the eigenvalue γ of each mode.
pub(super) struct Resolvents {
    size: usize,
    /// For each mode, the columns of L and U, and the row that each elimination took its pivot from.
    factors: Vec<Entry>,
    pivots: Vec<usize>,
    /// A whole number of blocks of the `size`.
    vector: Vec<Entry>,
}

impl Resolvents {
    /// From hJ, for vectors of this `length`.
    pub fn new(scaled: &DMatrix<f64>, length: usize) -> Self {
        let (size, modes) = (scaled.nrows(), &TABLEAU.modes);
        let mut factors = Vec::with_capacity(modes.len() * size * size);
        let mut pivots = Vec::with_capacity(modes.len() * size);
        for (index, mode) in modes.iter().enumerate() {
            factors.extend(scaled.as_slice().iter().map(|entry| Entry::from(-entry)));
            let matrix = &mut factors[index * size * size..];
            matrix.iter_mut().step_by(size + 1).for_each(|entry| *entry += mode.eigenvalue);
            pivots.extend((0..size).map(|k| eliminate(matrix, size, k)));
        }
        Self { size, factors, pivots, vector: vec![Entry::default(); length] }
    }

    /// Applies one to the vector with these entries. The result is not finite where it is singular.
    #[inline]
    pub fn apply(&mut self, mode: usize, entry: impl Fn(usize) -> Entry) -> &[Entry] {
        self.vector.iter_mut().enumerate().for_each(|(i, slot)| *slot = entry(i));
        let n = self.size;
        let (factors, pivots) =
            (&self.factors[mode * n * n..][..n * n], &self.pivots[mode * n..][..n]);
        for block in self.vector.chunks_exact_mut(n) {
            for (k, &pivot) in pivots.iter().enumerate() {
                block.swap(k, pivot);
                let multiple = block[k];
                subtract(&mut block[k + 1..], multiple, &factors[k * n + k + 1..]);
            }
            for k in (0..n).rev() {
                block[k] *= factors[k * n + k];
                let multiple = block[k];
                subtract(&mut block[..k], multiple, &factors[k * n..]);
            }
        }
        &self.vector
    }
}

/// Clears column `k` below the diagonal, and returns the row of its pivot.
fn eliminate(matrix: &mut [Entry], size: usize, k: usize) -> usize {
    let (column, later) = matrix[k * size..].split_at_mut(size);
    let best = (k..size).max_by(|&a, &b| column[a].l1_norm().total_cmp(&column[b].l1_norm()));
    let pivot = best.unwrap_or(k);
    column.swap(k, pivot);
    // Scaled first, since the square of a huge or a tiny pivot is out of range.
    let scale = column[k].l1_norm().recip();
    let reciprocal = (column[k] * scale).inv() * scale;
    column[k] = reciprocal;
    column[k + 1..].iter_mut().for_each(|entry| *entry *= reciprocal);
    for other in later.chunks_exact_mut(size) {
        other.swap(k, pivot);
        let multiple = other[k];
        if multiple != Entry::default() {
            subtract(&mut other[k + 1..], multiple, &column[k + 1..]);
        }
    }
    pivot
}

#[inline(always)]
fn subtract(from: &mut [Entry], multiple: Entry, column: &[Entry]) {
    from.iter_mut().zip(column).for_each(|(slot, entry)| *slot -= multiple * entry);
}

#[cfg(test)]
#[test]
fn it_inverts_each_block_of_a_matrix_that_needs_pivots() {
    let scaled =
        DMatrix::from_fn(
            5,
            5,
            |i, j| if i == j { 0.0 } else { 90.0 * ((i * i + 3 * j) as f64).sin() },
        );
    let mut resolvents = Resolvents::new(&scaled, 10);
    for (index, mode) in TABLEAU.modes.iter().enumerate() {
        let given = DMatrix::from_fn(5, 2, |i, j| Entry::new(i as f64, 1.0 - j as f64));
        let found = DMatrix::from_column_slice(5, 2, resolvents.apply(index, |i| given[i]));
        let residual = &found * mode.eigenvalue - scaled.map(Entry::from) * found - given;
        assert!(residual.norm() < 1e-12, "{residual}");
    }
}
