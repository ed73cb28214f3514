//! The values of test functions.

use lexi_diff::nalgebra::DMatrix;

/// The value of a test function, whose changes of sign along a branch are located.
///
/// It is kept as a logarithm, since a determinant in many unknowns overflows or underflows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Test {
    sign: f64,
    logarithm: f64,
    is_noise: bool,
}

impl Test {
    /// A value that counts as positive only above its `noise`.
    pub fn new(value: f64, noise: f64) -> Self {
        Self { is_noise: value.abs() <= noise, ..Self::product([value]) }
    }

    /// The product of any number of factors.
    pub fn product(factors: impl IntoIterator<Item = f64>) -> Self {
        let (sign, logarithm) = factors
            .into_iter()
            .fold((1.0, 0.0), |(sign, sum), x| (sign * x.signum(), sum + x.abs().ln()));
        Self { sign, logarithm, is_noise: false }
    }

    /// The determinant of a square matrix.
    pub(super) fn determinant(matrix: DMatrix<f64>) -> Self {
        let factors = matrix.lu();
        Self::product(factors.u().diagonal().iter().copied().chain([factors.p().determinant()]))
    }

    pub(super) fn noise_if(self, is_noise: bool) -> Self {
        Self { is_noise, ..self }
    }

    pub(super) fn is_positive(self) -> bool {
        self.sign > 0.0 && !self.is_noise
    }

    /// This value divided by another.
    pub(super) fn over(self, other: Self) -> f64 {
        self.sign * other.sign * (self.logarithm - other.logarithm).exp()
    }

    /// The fraction of the way to `next` at which the secant vanishes.
    pub(super) fn zero_toward(self, next: Self) -> f64 {
        1.0 / (1.0 - next.over(self))
    }

    pub(super) fn is_noise(self) -> bool {
        self.is_noise
    }
}
