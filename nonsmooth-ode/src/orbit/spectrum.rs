//! Eigenvalues, in bounded time, and what they say of stability.

use lexi_diff::nalgebra::{Complex, DMatrix, DVector, Dyn, Schur};

use crate::Error;
use crate::continuation::Test;
use crate::linear::generic_vector;
use crate::rounding::{HALF_DIGITS, ROUNDING};

/// A value takes two or three sweeps of the QR iteration, if that converges at all.
const SWEEPS_PER_VALUE: usize = 100;

/// What the solutions near an equilibrium or a periodic orbit do.
///
/// This is read from the eigenvalues or the multipliers, unless the result that holds it says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stability {
    /// They all return.
    Attracting,
    /// Some leave.
    Unstable,
    /// Neither was shown, as at a centre.
    Undecided,
}

/// The eigenvalues of an equilibrium, or the multipliers of an orbit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// Largest first.
    pub values: Vec<Complex<f64>>,
    /// Positive for each direction in which solutions leave.
    pub growths: Vec<f64>,
    /// A growth within this has no sign.
    pub tolerance: f64,
    /// Whether it is a blend of the spectra on the two sides of a switch.
    pub is_on_switch: bool,
    is_of_map: bool,
}

impl Spectrum {
    /// That of the Jacobian of a flow. If it has been projected, the `zeros` which that made are left out.
    ///
    /// # Errors
    /// Unless the matrix has [`eigenvalues`].
    pub fn of_flow(jacobian: &DMatrix<f64>, zeros: usize, tolerance: f64) -> Result<Self, Error> {
        let refusal = Error::Argument { what: "the Jacobian", requirement: "square and finite" };
        let mut values = largest_first(eigenvalues(jacobian).ok_or(refusal)?);
        values.truncate(values.len().saturating_sub(zeros));
        let growths = values.iter().map(|value| value.re).collect();
        Ok(Self { values, growths, tolerance, is_on_switch: false, is_of_map: false })
    }

    /// Likewise for a Jacobian that has only the errors of rounding. A multiple eigenvalue loses half of its digits
    /// to those, but the slow ones of a stiff system must keep theirs. A perturbation shows which it is.
    pub(super) fn of_exact_flow(jacobian: &DMatrix<f64>) -> Result<Self, Error> {
        let (n, size) = (jacobian.nrows(), jacobian.norm());
        let own = Self::of_flow(jacobian, 0, HALF_DIGITS * size)?;
        let noise = generic_vector(n * n).reshape_generic(Dyn(n), Dyn(n)) * (ROUNDING * size);
        let moved = eigenvalues(&(jacobian + noise)).unwrap_or_default();
        let shift = |value: &Complex<f64>| {
            moved.iter().map(|other| (other - value).norm()).fold(f64::INFINITY, f64::min)
        };
        let least = (HALF_DIGITS * own.critical().unwrap_or_default().norm()).max(ROUNDING * size);
        let tolerance = own.values.iter().map(shift).fold(least, f64::max).min(own.tolerance);
        Ok(Self { tolerance, ..own })
    }

    /// Likewise for a period map, given the Jacobians of its segments in a cycle of blocks. The eigenvalues of that
    /// are all the roots of the multipliers. The product of the blocks would lose the small ones beside a large one.
    pub(super) fn of_map(
        cyclic: &DMatrix<f64>,
        segments: usize,
        zeros: usize,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let roots = Self::of_flow(cyclic, 0, tolerance)?;
        let mut powers = Vec::from_iter(roots.values.iter().map(|root| root.powu(segments as u32)));
        let mut values = Vec::new();
        while let Some(&value) = largest_first(powers.clone()).first() {
            powers.sort_by(|a, b| (a - value).norm().total_cmp(&(b - value).norm()));
            // The copies of a real one are conjugate.
            let mean =
                powers.drain(..segments.min(powers.len())).sum::<Complex<f64>>() / segments as f64;
            values.push(if mean.im.abs() <= ROUNDING * mean.re.abs() {
                mean.re.into()
            } else {
                mean
            });
        }
        values.truncate(values.len().saturating_sub(zeros));
        let growths = values.iter().map(|value| value.norm() - 1.0).collect();
        Ok(Self { values, growths, is_of_map: true, ..roots })
    }

    /// That of an equilibrium, from that of the flow over a short time. What that forgets has no eigenvalue.
    pub(super) fn logarithm(self, time: f64) -> Self {
        let values = self.values.iter().filter(|value| value.norm() > self.tolerance);
        Self {
            values: largest_first(values.map(|value| value.ln() / time).collect()),
            is_of_map: false,
            ..self
        }
    }

    /// The value that is nearest to the boundary of stability.
    pub(super) fn critical(&self) -> Option<Complex<f64>> {
        let margin =
            |value: &Complex<f64>| if self.is_of_map { value.norm() - 1.0 } else { value.re }.abs();
        self.values.iter().copied().min_by(|a, b| margin(a).total_cmp(&margin(b)))
    }

    /// Whether that is real, or has no more of an imaginary part than errors give to a double one.
    pub(super) fn is_critical_real(&self) -> bool {
        let noise =
            if self.is_of_map { 0.1 * self.tolerance.sqrt() } else { 100.0 * self.tolerance };
        self.critical().is_some_and(|value| value.im.abs() <= noise)
    }

    pub(super) fn is_of_map(&self) -> bool {
        self.is_of_map
    }

    /// What the growths say.
    pub fn stability(&self) -> Stability {
        if self.growths.iter().any(|&growth| growth > self.tolerance) {
            Stability::Unstable
        } else if self.growths.iter().all(|&growth| growth < -self.tolerance) {
            Stability::Attracting
        } else {
            Stability::Undecided
        }
    }

    /// A smooth function that vanishes where a multiplier is −1.
    pub(super) fn flip_test(&self) -> f64 {
        signed_least(self.values.iter().map(|value| value + 1.0).collect())
    }

    /// One that vanishes where two values lie opposite each other on the boundary of stability, or mirror each
    /// other in it as those of a neutral saddle do. Also says whether they are the first, a complex pair.
    pub(super) fn hopf_test(&self) -> (f64, bool) {
        let values = &self.values;
        let pairs = || (0..values.len()).flat_map(|j| (0..j).map(move |i| [values[i], values[j]]));
        let factor = |[a, b]: [Complex<f64>; 2]| if self.is_of_map { a * b - 1.0 } else { a + b };
        let least = pairs().min_by(|&a, &b| factor(a).norm().total_cmp(&factor(b).norm()));
        (signed_least(pairs().map(factor).collect()), least.is_some_and(|[a, _]| a.im != 0.0))
    }

    /// ∏ (1 + μ) over any multipliers, which changes sign at a flip, and then the growths from the largest down.
    pub(super) fn tests(&self) -> Vec<Test> {
        // The signs of a conjugate pair cancel.
        let factors = self
            .values
            .iter()
            .filter(|_| self.is_of_map)
            .map(|value| (1.0 + value).norm().copysign(1.0 + value.re));
        let mut growths = self.growths.clone();
        growths.sort_by(|a, b| b.total_cmp(a));
        [Test::product(factors)]
            .into_iter()
            .chain(growths.into_iter().map(|growth| Test::new(growth, self.tolerance)))
            .collect()
    }
}

/// The two least of some factors that are real or in conjugate pairs, with the sign of the product of all. The
/// whole product would vary with factors that are far from vanishing, and one alone has a kink where two meet.
fn signed_least(factors: Vec<Complex<f64>>) -> f64 {
    let sign: f64 = factors.iter().map(|factor| factor.re.signum()).product();
    sign * largest_first(factors).iter().rev().take(2).map(|factor| factor.norm()).product::<f64>()
}

pub(super) fn largest_first(mut values: Vec<Complex<f64>>) -> Vec<Complex<f64>> {
    values.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
    values
}

/// The singular values of a matrix that is not wide, from the least up, and the right singular vectors as columns.
pub(super) fn least_singular(matrix: DMatrix<f64>) -> Option<(Vec<f64>, DMatrix<f64>)> {
    let sweeps = SWEEPS_PER_VALUE * matrix.ncols();
    // Near the machine's precision, nalgebra gives wrong values for some matrices of low rank.
    let parts = matrix
        .iter()
        .all(|x| x.is_finite())
        .then(|| matrix.try_svd(false, true, ROUNDING, sweeps))??;
    let order = Vec::from_iter((0..parts.singular_values.len()).rev());
    Some((
        order.iter().map(|&k| parts.singular_values[k]).collect(),
        parts.v_t?.select_rows(&order).transpose(),
    ))
}

/// The eigenvalues of a matrix, or `None` if it is not square and finite, or no iteration converges.
///
/// nalgebra's QR iteration has no exceptional shifts, so it can cycle on a matrix with a symmetry,
/// such as a multiple of the identity plus a skew one. Reflecting the matrix in a plane in general
/// position keeps its eigenvalues and breaks the cycle.
pub fn eigenvalues(matrix: &DMatrix<f64>) -> Option<Vec<Complex<f64>>> {
    let n = matrix.is_square().then_some(matrix.nrows())?;
    // It also takes an entry for zero only beside a larger diagonal, so the spectrum is moved to lie
    // about as far from the origin as it is wide.
    let shifted = |shift: f64| matrix - DMatrix::from_diagonal_element(n, n, shift);
    let mean = matrix.trace() / n as f64;
    let spread = shifted(mean).norm();
    if spread == 0.0 {
        return Some(vec![mean.into(); n]);
    }
    let shift = mean - spread;
    let moved = shifted(shift);
    (0..8).find_map(|attempt| {
        let normal = DVector::from_fn(n, |i, _| ((attempt * n + i + 1) as f64).powi(2).sin());
        let mirror =
            DMatrix::identity(n, n) - 2.0 / normal.norm_squared() * &normal * normal.transpose();
        let schur = Schur::try_new(&mirror * &moved * &mirror, f64::EPSILON, SWEEPS_PER_VALUE * n)?;
        let values: Vec<_> =
            schur.complex_eigenvalues().iter().map(|value| value + shift).collect();
        values.iter().all(|value| (value.re + value.im).is_finite()).then_some(values)
    })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn tridiagonal_matrices_have_their_closed_form_eigenvalues() {
        let sizes = [0.0, 1e-9, 0.1, 0.5, 1.0, 2.0, 3.0, 1e3];
        for (n, damping) in (1..=12).flat_map(|n| sizes.map(|damping| (n, damping))) {
            for coupling in sizes {
                let matrix = DMatrix::from_fn(n, n, |i, j| match j as isize - i as isize {
                    0 => -damping,
                    side @ (1 | -1) => side as f64 * coupling,
                    _ => 0.0,
                });
                let mut found = eigenvalues(&matrix).unwrap_or_else(|| panic!("{matrix}"));
                found.sort_by(|a, b| b.im.total_cmp(&a.im));
                for (k, value) in (1..).zip(found) {
                    let frequency = 2.0 * coupling * (PI * f64::from(k) / (n + 1) as f64).cos();
                    let error = (value.re + damping).hypot(value.im - frequency);
                    assert!(error <= 1e-13 * (damping + coupling), "{matrix}: {value}");
                }
            }
        }
    }
}
