//! Legendre series on [−1, 1].

use super::rule::{NODES, Nodal, dot};

/// `[term(0), term(1), …]`, as a constant.
macro_rules! tabulated {
    ($length:expr, |$k:ident| $term:expr) => {
        const {
            let (mut values, mut index) = ([0.0; $length], 0);
            while index < $length {
                let $k = index as f64;
                values[index] = $term;
                index += 1;
            }
            values
        }
    };
}

/// The factors of the recurrence Pₖ₊₁ = UPₖ · x Pₖ − BACKₖ₋₁ · Pₖ₋₁.
const UP: [f64; NODES + 1] = tabulated!(NODES + 1, |k| (2.0 * k + 1.0) / (k + 1.0));
const BACK: [f64; NODES + 1] = tabulated!(NODES + 1, |k| (k + 1.0) / (k + 2.0));

#[derive(Debug, Clone, Copy)]
pub(crate) struct Legendre {
    coefficients: [f64; NODES + 1],
    degree: usize,
}

/// Bounds on a series, from the magnitudes of its coefficients.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub size: f64,
    /// The size of the last terms, which estimates the error of an interpolant.
    pub tail: f64,
    /// On |p″|. Each term is most curved at the ends.
    pub curvature: f64,
    /// On (1 − x²) |p″|, which tells far more away from the ends.
    pub inner_curvature: f64,
}

impl Bounds {
    /// On |p″| between two places.
    #[inline]
    pub fn curvature_between(&self, a: f64, b: f64) -> f64 {
        self.curvature.min(self.inner_curvature / (1.0 - (a * a).max(b * b)))
    }

    #[inline(always)]
    pub fn of(series: &Nodal) -> Self {
        let mut sizes = *series;
        sizes.iter_mut().for_each(|size| *size = size.abs());
        let at_ends = tabulated!(NODES, |k| (k - 1.0) * k * (k + 1.0) * (k + 2.0) / 8.0);
        // (1 − x²) Pₖ″ is the associated function of order 2, whose square is below (k + 2)!/(2 (k − 2)!).
        let inside = tabulated!(NODES, |k| if k < 2.0 { 0.0 } else { 0.71 * k * (k + 1.0) });
        Self {
            size: dot(&sizes, &[1.0; NODES]),
            tail: sizes[NODES - 3..].iter().sum(),
            curvature: dot(&sizes, &at_ends),
            inner_curvature: dot(&sizes, &inside),
        }
    }
}

impl Legendre {
    /// Leaves out the trailing terms that are within `rounding`.
    #[inline(always)]
    pub fn new(series: &Nodal, rounding: f64) -> Self {
        let mut coefficients = [0.0; NODES + 1];
        coefficients[..NODES].copy_from_slice(series);
        Self { coefficients, degree: series.iter().rposition(|c| c.abs() > rounding).unwrap_or(0) }
    }

    /// The integral from −1, of a series of a degree below [`NODES`].
    #[inline(always)]
    pub fn integral(&self) -> Self {
        const RECIPROCALS: Nodal = tabulated!(NODES, |k| 1.0 / (2.0 * k + 1.0));
        let mut coefficients = [0.0; NODES + 1];
        (coefficients[0], coefficients[1]) = (self.coefficients[0], self.coefficients[0]);
        // The integral of Pₖ from −1 is (Pₖ₊₁ − Pₖ₋₁) / (2k + 1).
        for k in 1..=self.degree {
            coefficients[k + 1] = self.coefficients[k] * RECIPROCALS[k];
            coefficients[k - 1] -= coefficients[k + 1];
        }
        Self { coefficients, degree: self.degree + 1 }
    }

    /// Each coefficient with the factors of the recurrence, from the last.
    #[inline(always)]
    fn terms(&self) -> impl Iterator<Item = (&f64, (&f64, &f64))> {
        self.coefficients[..=self.degree].iter().zip(UP.iter().zip(&BACK)).rev()
    }

    /// Clenshaw's recurrence, for all points at once.
    #[inline(always)]
    pub fn at<const N: usize>(&self, points: &[f64; N]) -> [f64; N] {
        let (mut value, mut before) = ([0.0; N], [0.0; N]);
        for (c, (up, back)) in self.terms() {
            for lane in 0..N {
                let next = up * points[lane] * value[lane] + (c - back * before[lane]);
                (before[lane], value[lane]) = (value[lane], next);
            }
        }
        value
    }

    /// The values and the derivatives.
    #[inline(always)]
    pub fn with_slopes<const N: usize>(&self, points: &[f64; N]) -> [[f64; N]; 2] {
        let [mut value, mut before, mut slope, mut slope_before] = [[0.0; N]; 4];
        for (c, (up, back)) in self.terms() {
            for i in 0..N {
                let next = up * points[i] * slope[i] + (up * value[i] - back * slope_before[i]);
                (slope_before[i], slope[i]) = (slope[i], next);
            }
            for i in 0..N {
                let next = up * points[i] * value[i] + (c - back * before[i]);
                (before[i], value[i]) = (value[i], next);
            }
        }
        [value, slope]
    }

    /// As [`at`](Self::at), at the points of a basis.
    #[inline(always)]
    pub(super) fn on(&self, basis: &Basis) -> Nodal {
        let mut sum = [0.0; NODES];
        for (c, polynomial) in self.coefficients[..=self.degree].iter().zip(&basis.0).rev() {
            for node in 0..NODES {
                sum[node] += c * polynomial[node];
            }
        }
        sum
    }
}

/// Each polynomial at some points. With it a series costs a third of what the recurrence does.
#[repr(align(64))]
pub(super) struct Basis([Nodal; NODES + 1]);

impl Basis {
    #[inline(always)]
    pub fn at(points: &Nodal) -> Self {
        let mut basis = Self([*points; NODES + 1]);
        basis.0[0] = [1.0; NODES];
        for k in 1..NODES {
            let (last, before) = (basis.0[k], basis.0[k - 1]);
            for (node, next) in basis.0[k + 1].iter_mut().enumerate() {
                *next = UP[k] * points[node] * last[node] - BACK[k - 1] * before[node];
            }
        }
        basis
    }
}
