//! The constants of the method, which all follow from its nodes.
//!
//! A polynomial of degree 7 that vanishes at 0 is given by its values at the nodes, and each matrix
//! here acts on those.

use std::sync::LazyLock;

use lexi_diff::nalgebra::{Complex, SMatrix, SVector};

use crate::interpolant::interpolate;

pub(super) const STAGES: usize = 7;

/// The zeros of P₇(2θ − 1) − P₆(2θ − 1), with Legendre's polynomials P.
pub(super) const NODES: [f64; STAGES] = [
    0.029_316_427_159_784_893,
    0.148_078_599_668_484_3,
    0.336_984_690_281_154_3,
    0.558_671_518_771_550_2,
    0.769_233_862_030_054_5,
    0.926_945_671_319_741_1,
    1.0,
];

/// Where the defect is measured: between nodes, near the two largest extrema of the error.
pub(super) const PROBES: [f64; 2] = [0.45, 0.67];

type Square<T = f64> = SMatrix<T, STAGES, STAGES>;
pub(super) type Weights = SVector<f64, STAGES>;

pub(super) struct Tableau {
    /// Gives the slopes at the nodes. It is the inverse of Butcher's matrix.
    pub differentiation: Square,
    /// Its eigenvalues on or above the real axis. The real one is first.
    pub modes: Vec<Mode>,
    /// Give the value and the slope at each probe.
    pub probes: [[Weights; 2]; 2],
    /// Gives the slope at the start.
    pub start_slope: Weights,
    /// Gives the coefficients of the interpolant from the second on.
    pub dense: Square,
}

/// The matrix is the real part of Σ eigenvalue · right · leftᵀ over its modes.
pub(super) struct Mode {
    pub eigenvalue: Complex<f64>,
    pub left: Complex<Weights>,
    pub right: Complex<Weights>,
}

pub(super) static TABLEAU: LazyLock<Tableau> = LazyLock::new(|| {
    let differentiation = Square::from_columns(&NODES.map(|node| lagrange(node)[1])).transpose();
    let basis = Square::from_fn(|node, k| {
        let pair = |pair: usize| [0, 1].map(|odd| [f64::from(2 * pair + odd == k + 1)]);
        interpolate((0..STAGES.div_ceil(2)).map(pair), [NODES[node]])[0]
    });
    Tableau {
        differentiation,
        modes: modes(&differentiation),
        probes: PROBES.map(lagrange),
        start_slope: lagrange(0.0)[1],
        dense: basis.try_inverse().expect("the nodes are distinct"),
    }
});

/// The value and the slope of each of Lagrange's polynomials.
fn lagrange(at: f64) -> [Weights; 2] {
    let pairs: [(f64, f64); STAGES] = NODES.map(|own| {
        let others = NODES.into_iter().chain([0.0]).filter(|&other| other != own);
        others.fold((1.0, 0.0), |(value, slope), other| {
            (value * (at - other) / (own - other), (slope * (at - other) + value) / (own - other))
        })
    });
    [pairs.map(|pair| pair.0).into(), pairs.map(|pair| pair.1).into()]
}

/// By Sylvester's formula, which gives the projector on each eigenvector.
fn modes(matrix: &Square) -> Vec<Mode> {
    let mut eigenvalues: [Complex<f64>; STAGES] = matrix.complex_eigenvalues().into();
    eigenvalues.sort_by(|a, b| a.im.total_cmp(&b.im));
    let mode = |&eigenvalue: &Complex<f64>| {
        let factor = |&other: &Complex<f64>| {
            (matrix.map(Complex::from) - Square::from_diagonal_element(other))
                / (eigenvalue - other)
        };
        let projector: Square<_> =
            eigenvalues.iter().filter(|&&other| other != eigenvalue).map(factor).product();
        // One of a conjugate pair stands for both.
        let (count, last) = (if eigenvalue.im == 0.0 { 1.0 } else { 2.0 }, STAGES - 1);
        let right = projector.column(last) * (count / projector[(last, last)]);
        let [left, right] = [projector.row(last).transpose(), right]
            .map(|vector| Complex::new(vector.map(|z| z.re), vector.map(|z| z.im)));
        Mode { eigenvalue, left, right }
    };
    eigenvalues[STAGES / 2..].iter().map(mode).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quadrature_is_exact_to_degree_twelve() {
        let weights = TABLEAU.differentiation.try_inverse().unwrap().row(STAGES - 1).transpose();
        for degree in 0..=12 {
            let integral = weights.dot(&Weights::from(NODES.map(|node| node.powi(degree))));
            assert!((integral * f64::from(degree + 1) - 1.0).abs() < 1e-13, "degree {degree}");
        }
    }

    #[test]
    fn the_modes_add_up_to_the_matrix() {
        let join = |parts: Complex<Weights>| parts.re.zip_map(&parts.im, Complex::new);
        let term = |mode: &Mode| {
            (join(mode.right) * join(mode.left).transpose() * mode.eigenvalue).map(|z| z.re)
        };
        let sum: Square = TABLEAU.modes.iter().map(term).sum();
        assert!((sum - TABLEAU.differentiation).amax() < 1e-8);
    }
}
