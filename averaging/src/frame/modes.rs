//! The exponential of a constant matrix A whose motions all have the period T = 2π/Ω:
//!
//! e^(At) = Σ Cₖ cos(kΩt) + Sₖ sin(kΩt).
//!
//! Cₖ − iSₖ is twice the projector on the eigenvalue ikΩ. That is the mean of e^((A − ikΩ)t) over 2ᵐ
//! equally spaced times, which factors into m products. No eigenvector is formed, so repeated
//! frequencies need no care. Every test compares an entry with its like, and so holds in any units.
//!
//! Where A depends on parameters, the same projectors are traced as Lagrange's polynomials in
//! B = A/Ω: Cₖ = Π (B² + j²)/(j² − k²) over the other harmonics j, and Sₖ = B Cₖ/k.

use std::f64::consts::TAU;

use super::change::TYPED;
use crate::error::require;
use crate::lexi_diff::Program;
use crate::lexi_diff::nalgebra::linalg::balancing::balance_parlett_reinsch;
use crate::lexi_diff::nalgebra::{Complex, DMatrix, DVector};
use crate::nonsmooth_ode::orbit::eigenvalues;
use crate::{Drift, Error, Real, Var};

/// Beyond this, a frequency that is typed to ten digits hardly tells one harmonic from the next.
const MAX_HARMONIC: f64 = 1e6;

/// The entries of A that are not zero by their formula.
#[derive(Debug)]
pub(super) struct Linear {
    pub dimension: usize,
    /// From the parameters to the entries.
    pub entries: Program,
    /// The row and the column of each.
    pub places: Vec<(usize, usize)>,
}

/// A set of states that A couples to one another and to no other.
#[derive(Debug)]
pub(super) struct Block {
    states: Vec<usize>,
    /// That part of A, as D⁻¹ A D for the diagonal matrix D of these `scales`.
    balanced: DMatrix<f64>,
    scales: DVector<f64>,
    pub frequencies: Vec<f64>,
    /// Whether it depends on the parameters.
    pub varies: bool,
}

/// One term of one entry of e^(At).
#[derive(Debug, Clone, Copy)]
pub(super) struct Entry {
    pub row: usize,
    column: usize,
    pub harmonic: u32,
    cos: Var,
    sin: Var,
}

/// Splits A at these parameters. Fails if it has an eigenvalue off the imaginary axis.
pub(super) fn blocks(
    linear: &Linear,
    parameters: &[f64],
    fundamental: f64,
) -> Result<Vec<Block>, Error> {
    let n = linear.dimension;
    let (mut matrix, mut is_entry, mut varies) =
        (DMatrix::zeros(n, n), DMatrix::repeat(n, n, false), vec![false; n]);
    let entries =
        linear.entries.apply(parameters)?.into_iter().zip(linear.entries.depends_on(|_| true));
    for (&place, (value, is_parametric)) in linear.places.iter().zip(entries) {
        (matrix[place], is_entry[place]) = (value, true);
        varies[place.0] |= is_parametric;
    }
    let (mut blocks, mut left) = (Vec::new(), Vec::from_iter((0..matrix.nrows()).rev()));
    while let Some(first) = left.pop() {
        let (mut states, mut visited) = (vec![first], 0);
        while let Some(&i) = states.get(visited) {
            states.extend(left.extract_if(.., |&mut j| is_entry[(i, j)] || is_entry[(j, i)]));
            visited += 1;
        }
        let mut balanced = matrix.select_rows(&states).select_columns(&states) / fundamental;
        require(
            balanced.norm().is_finite(),
            "the coefficients of f₀",
            "finite, and their squares too",
        )?;
        let scales = balance_parlett_reinsch(&mut balanced);
        let values = eigenvalues(&balanced).ok_or(Error::Unsolvable { state: first })?;
        if values.iter().any(|value| value.re.abs() > TYPED * value.norm().max(1.0)) {
            return Err(Drift::Growth.into());
        }
        let frequencies = values.iter().map(|value| fundamental * value.im.abs()).collect();
        let varies = states.iter().any(|&state| varies[state]);
        blocks.push(Block {
            states,
            balanced: balanced * fundamental,
            scales,
            frequencies,
            varies,
        });
    }
    Ok(blocks)
}

impl Block {
    fn harmonics(&self, fundamental: f64) -> Vec<f64> {
        let mut harmonics =
            Vec::from_iter(self.frequencies.iter().map(|f| (f / fundamental).round()));
        harmonics.sort_by(f64::total_cmp);
        harmonics.dedup();
        harmonics
    }

    /// Its entries, for a fundamental of which its frequencies are multiples. Fails if a repeated
    /// eigenvalue makes the motion grow like t, or if it [`varies`](Self::varies) and Lagrange's
    /// polynomials lose too many digits, as they do with many harmonics.
    pub fn entries(&self, fundamental: f64) -> Result<Vec<Entry>, Error> {
        let (size, matrix) = (self.states.len(), &self.balanced / fundamental);
        let harmonics = self.harmonics(fundamental);
        let highest = harmonics[harmonics.len() - 1];
        require(
            highest <= MAX_HARMONIC,
            "a frequency of f₀",
            "at most 10⁶ times that of the period",
        )?;

        let halvings = std::iter::successors(Some(0.5 * TAU), |angle| Some(0.5 * angle));
        let flows: Vec<_> = halvings
            .take_while(|angle| angle * highest >= 0.25 * TAU)
            .map(|angle| (angle, (&matrix * angle).exp().map(Complex::from)))
            .collect();
        let mode = |&k: &f64| {
            let projector =
                flows.iter().fold(DMatrix::identity(size, size), |mean, (angle, flow)| {
                    (flow * &mean * Complex::cis(-k * angle) + mean) * Complex::from(0.5)
                });
            let weight = if k == 0.0 { 1.0 } else { 2.0 };
            (k, projector.map(|p| weight * p.re), projector.map(|p| -weight * p.im))
        };
        let modes: Vec<_> = harmonics.iter().map(mode).collect();
        let sizes: DMatrix<f64> = modes.iter().map(|(_, cos, sin)| cos.abs() + sin.abs()).sum();

        let mut entries = Vec::new();
        for (k, cos, sin) in modes {
            let residual = (&matrix * &cos - k * &sin).abs() + (&matrix * &sin + k * &cos).abs();
            let allowed = 4.0 * TYPED * (matrix.abs() * &sizes + highest.max(1.0) * &sizes);
            if residual.iter().zip(&allowed).any(|(residual, allowed)| residual > allowed) {
                return Err(Drift::Growth.into());
            }
            if self.varies {
                let traced =
                    lagrange(&Vec::from_iter(matrix.iter().map(|&x| x.into())), &harmonics, k);
                let is_near = |traced: &[Var], found: &DMatrix<f64>| {
                    let gap = |i: usize| (traced[i] - found[i]).as_constant().map(f64::abs);
                    (0..size * size).all(|i| gap(i) <= Some(allowed[i] / highest.max(1.0)))
                };
                if !is_near(&traced[0], &cos) || !is_near(&traced[1], &sin) {
                    return Err(Error::Unsolvable { state: self.states[0] });
                }
            }
            for (i, j) in (0..size).flat_map(|i| (0..size).map(move |j| (i, j))) {
                // Exact zeros keep a switch such as sign(v) at t = 0 where the user put it.
                let rounding = 64.0 * f64::EPSILON * (1.0 + highest) * sizes[(i, j)];
                let [cos, sin] = [cos[(i, j)], sin[(i, j)]].map(|x| {
                    if x.abs() > rounding { x * self.scales[i] / self.scales[j] } else { 0.0 }
                });
                let (row, column, harmonic) = (self.states[i], self.states[j], k as u32);
                entries.extend((cos != 0.0 || sin != 0.0).then_some(Entry {
                    row,
                    column,
                    harmonic,
                    cos: cos.into(),
                    sin: sin.into(),
                }));
            }
        }
        Ok(entries)
    }

    /// Its entries within a trace, as formulas in the `parameters`.
    pub fn traced_entries(
        &self,
        linear: &Linear,
        parameters: &[Var],
        fundamental: f64,
    ) -> Result<Vec<Entry>, Error> {
        let (size, harmonics) = (self.states.len(), self.harmonics(fundamental));
        let mut matrix = vec![Var::from(0.0); size * size];
        let index = |state: usize| self.states.iter().position(|&own| own == state);
        for (&(row, column), entry) in linear.places.iter().zip(linear.entries.apply(parameters)?) {
            if let Some((i, j)) = index(row).zip(index(column)) {
                matrix[i + size * j] = entry / fundamental;
            }
        }
        let of_harmonic = |&k: &f64| {
            let [cos, sin] = lagrange(&matrix, &harmonics, k);
            (0..size * size).map(move |i| {
                let (row, column) = (self.states[i % size], self.states[i / size]);
                Entry { row, column, harmonic: k as u32, cos: cos[i], sin: sin[i] }
            })
        };
        Ok(harmonics.iter().flat_map(of_harmonic).collect())
    }
}

/// Cₖ and Sₖ of the `matrix` B. Each is listed by columns.
fn lagrange(matrix: &[Var], harmonics: &[f64], k: f64) -> [Vec<Var>; 2] {
    let size = matrix.len().isqrt();
    let places = || (0..size * size).map(|place| (place % size, place / size));
    let times_matrix = |other: &[Var]| -> Vec<Var> {
        let entry = |(i, j)| (0..size).map(|l| matrix[i + size * l] * other[l + size * j]).sum();
        places().map(entry).collect()
    };
    let identity = Vec::from_iter(places().map(|(i, j)| Var::from(f64::from(i == j))));
    let cos = harmonics.iter().filter(|&&j| j != k).fold(identity, |product, j| {
        let twice = times_matrix(&times_matrix(&product)).into_iter().zip(product);
        twice.map(|(twice, own)| (twice + j * j * own) / (j * j - k * k)).collect()
    });
    let factor = if k == 0.0 { 0.0 } else { 1.0 / k };
    let sin = times_matrix(&cos).into_iter().map(|entry| factor * entry).collect();
    [cos, sin]
}

/// e^(At) times a vector, or e^(−At) if the `direction` is −1. The `phase` is Ωt.
pub(super) fn flow(entries: &[Entry], phase: Var, direction: f64, vector: &[Var]) -> Vec<Var> {
    let mut product = vec![Var::from(0.0); vector.len()];
    for &Entry { row, column, harmonic, cos, sin } in entries {
        let angle = f64::from(harmonic) * phase;
        product[row] += (cos * angle.cos() + direction * sin * angle.sin()) * vector[column];
    }
    product
}
