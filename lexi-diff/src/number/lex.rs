use std::sync::Arc;

use num_traits::{One, Zero};

use super::Jet;
use crate::Error;
use crate::elemental::{Binary, Unary};
use crate::real::{Elementals, Token};
use crate::table::{Column, Knots};

/// A value and its LD-derivative along `K` directions, on the stack.
///
/// It implements [`Real`](crate::Real), and can be the scalar of a nalgebra vector or matrix. Ties
/// are exact; for a tolerance, trace the function and see
/// [`AtPoint::tie_tolerance`](crate::AtPoint::tie_tolerance). Tracing also sees past a jump that
/// the formula cancels, as in `x * x.step()` at zero, which a number refuses.
///
/// ```
/// use lexi_diff::nalgebra::{Matrix2, Vector2};
/// use lexi_diff::{Lex, Real};
///
/// let x = Vector2::from(Lex::natural([1.0, 1.0]));
/// let residual = Matrix2::new(1.0, -1.0, 2.0, 0.0).map(Lex::from) * x;
/// let one_norm = residual.map(Real::abs).sum();
/// assert_eq!(one_norm.ld_derivative()?, [3.0, -1.0]);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Lex<const K: usize>(Jet<[f64; K]>);

impl<const K: usize> Lex<K> {
    /// A variable, with its row of the direction matrix M.
    #[inline]
    pub fn new(value: f64, directions: [f64; K]) -> Self {
        Self(Jet::variable(value, directions))
    }

    /// The variables of a point, with M = I. The LD-derivative of any function of them is its
    /// natural L-gradient.
    #[inline]
    pub fn natural(point: [f64; K]) -> [Self; K] {
        let unit = |i| std::array::from_fn(|k| if k == i { 1.0 } else { 0.0 });
        std::array::from_fn(|i| Self::new(point[i], unit(i)))
    }

    /// The value, as plain `f64` arithmetic gives it.
    #[inline]
    pub fn value(&self) -> f64 {
        self.0.value
    }

    /// The LD-derivative f′(x; M).
    ///
    /// # Errors
    /// If an operation that contributed to this number was undefined, too steep, or on a jump.
    #[inline]
    pub fn ld_derivative(&self) -> Result<[f64; K], Error> {
        // Adding zero turns −0 into 0.
        self.0.check().map(|()| self.0.row.map(|entry| entry + 0.0))
    }
}

impl<const K: usize> From<f64> for Lex<K> {
    #[inline(always)]
    fn from(constant: f64) -> Self {
        Self(Jet::constant(constant))
    }
}

/// Two numbers are equal if their values and their derivatives are.
impl<const K: usize> PartialEq for Lex<K> {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value() && self.ld_derivative() == other.ld_derivative()
    }
}

impl<const K: usize> Elementals for Lex<K> {
    #[inline(always)]
    fn unary(operation: Unary, x: Self) -> Self {
        Self(Jet::unary(operation, &x.0, 0.0))
    }

    #[inline(always)]
    fn binary(operation: Binary, a: Self, b: Self) -> Self {
        Self(Jet::binary(operation, &a.0, &b.0, 0.0))
    }

    #[inline(always)]
    fn branch(test: Self, above: Self, otherwise: Self, _: Token) -> Self {
        Self(Jet::select(&test.0, &above.0, &otherwise.0, 0.0))
    }

    #[inline]
    fn tabulated(knots: &Arc<Knots>, column: Column, x: Self) -> Self {
        Self(Jet::tabulated(knots, column, &x.0, 0.0))
    }
}

impl<const K: usize> Zero for Lex<K> {
    fn zero() -> Self {
        Self::from(0.0)
    }

    fn is_zero(&self) -> bool {
        *self == Self::zero()
    }
}

impl<const K: usize> One for Lex<K> {
    fn one() -> Self {
        Self::from(1.0)
    }
}
