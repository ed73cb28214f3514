//! The Hessian of the Newton scheme (Ghaffari, Krstić and Nešić, 2012).
//!
//! With the demodulation's angles φᵢ and the rate l of the low-pass filter,
//!
//! ```text
//! Nᵢᵢ = −(8/aᵢ²) cos 2φᵢ     Nᵢⱼ = 4 sin φᵢ sin φⱼ/(aᵢaⱼ)     Ḣ = l (N s − H)     Γ̇ = r (Γ − ΓHΓ).
//! ```
//!
//! H and Γ are symmetric, so their states are the lower triangles, row by row.

use super::Design;
use crate::error::{require, require_positive};
use crate::nalgebra::DMatrix;
use crate::{Error, Real, Var};

#[derive(Debug, Clone)]
pub(crate) struct Newton {
    pub riccati: f64,
    /// H at the start.
    pub guess: DMatrix<f64>,
    /// Γ at the start.
    pub inverse: DMatrix<f64>,
}

impl Newton {
    pub fn new(design: &Design, n: usize) -> Result<Self, Error> {
        let (Some(riccati), Some(rows), Some(_)) =
            (design.riccati, &design.hessian, design.lowpass)
        else {
            let requirement = "given a low-pass filter, a Riccati rate and a first Hessian";
            return Err(Error::Argument { what: "the Newton scheme", requirement });
        };
        require_positive(riccati, "the Riccati rate")?;
        let is_square = rows.len() == n && rows.iter().all(|row| row.len() == n);
        require(is_square, "the Hessian", "square, with a row for each state")?;
        let guess = DMatrix::from_fn(n, n, |i, j| rows[i][j]);
        let inverse = inverse_of(&guess).filter(|_| guess == guess.transpose());
        let requirement = "symmetric and positive definite, also for a maximum";
        let inverse = inverse.ok_or(Error::Argument { what: "the Hessian", requirement })?;
        Ok(Self { riccati, guess, inverse })
    }

    /// The number of states of H, and of Γ.
    pub fn entry_count(&self) -> usize {
        self.guess.nrows() * (self.guess.nrows() + 1) / 2
    }

    /// The row and the column of each.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.guess.nrows()).flat_map(|i| (0..=i).map(move |j| (i, j)))
    }

    /// H and Γ, from their states.
    pub fn unpack(&self, states: &[f64]) -> [DMatrix<f64>; 2] {
        let n = self.guess.nrows();
        [0, self.entry_count()]
            .map(|first| DMatrix::from_fn(n, n, |i, j| states[first + place(i, j)]))
    }

    /// Their states.
    pub fn pack(&self, matrices: [&DMatrix<f64>; 2]) -> Vec<f64> {
        matrices.iter().flat_map(|matrix| self.entries().map(|entry| matrix[entry])).collect()
    }

    /// Γξ, and the rates of H and Γ. `waves` has each amplitude and angle.
    pub fn rates(
        &self,
        states: &[Var],
        slopes: &[Var],
        signal: Var,
        waves: &[[Var; 2]],
        lowpass: f64,
    ) -> [Vec<Var>; 2] {
        let (n, count) = (slopes.len(), self.entry_count());
        let entry = |first: usize| move |i: usize, j: usize| states[first + place(i, j)];
        let (hessian, inverse) = (entry(0), entry(count));
        let learning = self.entries().map(|(i, j)| {
            let ([a, angle], [b, other]) = (waves[i], waves[j]);
            let wave =
                if i == j { -8.0 * (2.0 * angle).cos() } else { 4.0 * angle.sin() * other.sin() };
            lowpass * (signal * (wave / (a * b)) - hessian(i, j))
        });
        let product = |i, j| (0..n).map(|k| inverse(i, k) * hessian(k, j)).sum::<Var>();
        let products = Vec::from_iter((0..n * n).map(|index| product(index / n, index % n)));
        let inverting = self.entries().map(|(i, j)| {
            let triple: Var = (0..n).map(|k| products[i * n + k] * inverse(k, j)).sum();
            self.riccati * (inverse(i, j) - triple)
        });
        let direction = (0..n).map(|i| (0..n).map(|j| inverse(i, j) * slopes[j]).sum());
        [direction.collect(), learning.chain(inverting).collect()]
    }
}

/// The inverse of a matrix that is positive definite.
pub(crate) fn inverse_of(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let inverse = matrix.clone().cholesky()?.inverse();
    matrix.iter().chain(&inverse).all(|entry| entry.is_finite()).then_some(inverse)
}

pub(crate) fn rows_of(matrix: &DMatrix<f64>) -> Vec<Vec<f64>> {
    matrix.row_iter().map(|row| row.iter().copied().collect()).collect()
}

/// Where an entry of a symmetric matrix is among its states.
fn place(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}
