//! The trait that models are written against.

use std::f64::consts::FRAC_PI_2;
use std::fmt::Debug;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Not, Sub, SubAssign};
use std::sync::Arc;

use crate::elemental::{self, Binary, Unary};
use crate::table::{Column, Knots};

/// An argument that no other crate can supply. `Unary` and `Binary` are such arguments already.
#[derive(Debug)]
pub struct Token;

/// The primitives behind every method of [`Real`], and behind tables. Not exported, which seals that trait.
pub trait Elementals: Sized {
    #[doc(hidden)]
    fn unary(operation: Unary, x: Self) -> Self;
    #[doc(hidden)]
    fn binary(operation: Binary, a: Self, b: Self) -> Self;
    #[doc(hidden)]
    fn branch(test: Self, above: Self, otherwise: Self, _: Token) -> Self;
    fn tabulated(knots: &Arc<Knots>, column: Column, x: Self) -> Self;
}

macro_rules! unary_methods {
    ($($(#[$doc:meta])* $method:ident => $operation:ident,)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        #[must_use]
        fn $method(self) -> Self {
            Self::unary(Unary::$operation, self)
        }
    )*};
}

/// A number that a model can be evaluated on: `f64`, [`Lex`](crate::Lex) or [`Var`](crate::Var).
///
/// There is no ordering: `if x > 0.0 { a } else { b }` is written `x.above(0.0).select(a, b)`, with
/// [`above`](Self::above). Every branch goes through [`abs`](Self::abs), [`min`](Self::min),
/// [`max`](Self::max), [`sign`](Self::sign), [`step`](Self::step), [`floor`](Self::floor), a
/// [`Table`](crate::Table) or a [`Condition`], which is how a model comes to know its own kinks.
///
/// Generic code puts an `f64` on the right, as in `x * 2.0`, or converts it with `T::from`. On a
/// concrete `f64` the inherent `min` and `max` win, and they drop a NaN; `Real::min(a, b)` keeps it.
///
/// The trait is sealed, and its primitives cannot be called from outside:
///
/// ```compile_fail
/// fn pick<T: lexi_diff::Real>(x: T) -> T {
///     T::branch(x, x, x)
/// }
/// ```
pub trait Real:
    Elementals
    + Copy
    + Debug
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + Sum
    + Product
{
    unary_methods! {
        /// The square root.
        sqrt => Sqrt,
        /// eˣ.
        exp => Exp,
        /// eˣ − 1, accurate near zero.
        exp_m1 => ExpM1,
        /// The natural logarithm.
        ln => Ln,
        /// ln(1 + x), accurate near zero.
        ln_1p => Ln1p,
        /// The sine.
        sin => Sin,
        /// The cosine.
        cos => Cos,
        /// The tangent.
        tan => Tan,
        /// The inverse sine.
        asin => Asin,
        /// The inverse cosine.
        acos => Acos,
        /// The inverse tangent.
        atan => Atan,
        /// The hyperbolic sine.
        sinh => Sinh,
        /// The hyperbolic cosine.
        cosh => Cosh,
        /// The hyperbolic tangent.
        tanh => Tanh,
        /// The absolute value, with a kink at zero.
        abs => Abs,
        /// −1 below zero, 1 above, and 0 on the jump.
        #[doc(alias = "signum")]
        sign => Sign,
        /// 0 below zero, 1 above, and ½ on the jump.
        step => Step,
        /// The largest whole number that is not greater. It jumps at every whole number.
        floor => Floor,
    }

    /// The smallest whole number that is not less.
    #[inline(always)]
    #[must_use]
    fn ceil(self) -> Self {
        -(-self).floor()
    }

    /// floor(x + ½), the nearest whole number. Unlike in `f64::round`, a negative half goes up.
    #[inline(always)]
    #[must_use]
    fn round(self) -> Self {
        (self + 0.5).floor()
    }

    /// x − b · floor(x / b), the remainder with the sign of the divisor b.
    #[inline(always)]
    #[must_use]
    #[doc(alias = "mod")]
    fn modulo(self, divisor: impl Into<Self>) -> Self {
        let divisor = divisor.into();
        self - divisor * (self / divisor).floor()
    }

    /// The angle of the point (`x`, `self`), from above −π to π, within a rounding of π. It is
    /// undefined at the origin. Its switch is `self`, at whose zero it jumps if `x` is negative.
    #[inline]
    #[must_use]
    fn atan2(self, x: impl Into<Self>) -> Self {
        // Measured from the y axis by the half-angle formula, each half goes on past the x axis.
        let x = x.into();
        let half = |height: Self| -(x / (x.hypot(self) + height)).atan() * 2.0 + FRAC_PI_2;
        self.at_least(0.0).select(half(self), -half(-self))
    }

    /// A real power. x⁰ is 1 for every x, and a negative base needs a constant whole exponent.
    #[inline(always)]
    #[must_use]
    #[doc(alias = "powf")]
    fn pow(self, exponent: impl Into<Self>) -> Self {
        Self::binary(Binary::Pow, self, exponent.into())
    }

    /// A whole power.
    #[inline(always)]
    #[must_use]
    fn powi(self, exponent: i32) -> Self {
        self.pow(f64::from(exponent))
    }

    /// √(x² + y²), with a kink at the origin. See [`norm`] for more entries.
    #[inline(always)]
    #[must_use]
    fn hypot(self, other: impl Into<Self>) -> Self {
        Self::binary(Binary::Hypot, self, other.into())
    }

    /// The smaller of two numbers, or NaN if either is.
    #[inline(always)]
    #[must_use]
    fn min(self, other: impl Into<Self>) -> Self {
        Self::binary(Binary::Min, self, other.into())
    }

    /// The larger of two numbers, or NaN if either is.
    #[inline(always)]
    #[must_use]
    fn max(self, other: impl Into<Self>) -> Self {
        Self::binary(Binary::Max, self, other.into())
    }

    /// min(max(x, low), high).
    #[inline(always)]
    #[must_use]
    fn clamp(self, low: impl Into<Self>, high: impl Into<Self>) -> Self {
        self.max(low).min(high)
    }

    /// The condition `self > other`.
    #[doc(alias = ">")]
    #[inline(always)]
    fn above(self, other: impl Into<Self>) -> Condition<Self> {
        Condition { test: self - other.into(), holds_if_positive: true }
    }

    /// The condition `self < other`.
    #[doc(alias = "<")]
    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> Condition<Self> {
        other.into().above(self)
    }

    /// The condition `self >= other`.
    #[inline(always)]
    fn at_least(self, other: impl Into<Self>) -> Condition<Self> {
        Condition { holds_if_positive: false, ..self.below(other) }
    }

    /// The condition `self <= other`.
    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> Condition<Self> {
        Condition { holds_if_positive: false, ..self.above(other) }
    }
}

/// A comparison of two [`Real`] numbers, which can only be used to choose between two more.
/// Conditions are joined by [`and`](Self::and) and [`or`](Self::or), and negated by `!`.
///
/// ```
/// use lexi_diff::{Program, Real};
///
/// // The NaN of the branch not taken stays there.
/// let f = Program::trace(|[x]| [x.above(0.0).select(x.sqrt(), x)])?;
/// assert_eq!(f.at(&[-1.0]).l_gradient()?[0], 1.0);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[must_use]
pub struct Condition<T> {
    test: T,
    holds_if_positive: bool,
}

impl<T: Real> Condition<T> {
    /// `then` where the condition holds, and `otherwise` elsewhere.
    #[inline(always)]
    pub fn select(self, then: impl Into<T>, otherwise: impl Into<T>) -> T {
        if self.holds_if_positive {
            T::branch(self.test, then.into(), otherwise.into(), Token)
        } else {
            T::branch(self.test, otherwise.into(), then.into(), Token)
        }
    }

    /// Both hold. `other` is looked at only where this one holds, and may be undefined elsewhere.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        self.select(other.select(1.0, -1.0), -1.0).above(0.0)
    }

    /// At least one holds. `other` is looked at only where this one does not.
    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        !(!self).and(!other)
    }
}

impl<T> Not for Condition<T> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self { holds_if_positive: !self.holds_if_positive, ..self }
    }
}

/// The Euclidean norm. It has an L-derivative at zero. On a [`Lex`](crate::Lex), the square root of
/// a sum of squares has none.
#[inline]
pub fn norm<T: Real>(entries: impl IntoIterator<Item = T>) -> T {
    let mut entries = entries.into_iter();
    match (entries.next(), entries.next()) {
        (Some(first), Some(second)) => entries.fold(first.hypot(second), T::hypot),
        (Some(only), None) => only.abs(),
        (None, _) => T::from(0.0),
    }
}

impl Elementals for f64 {
    #[inline(always)]
    fn unary(operation: Unary, x: Self) -> Self {
        operation.value(x)
    }

    #[inline(always)]
    fn binary(operation: Binary, a: Self, b: Self) -> Self {
        operation.value(a, b)
    }

    #[inline(always)]
    fn branch(test: Self, above: Self, otherwise: Self, _: Token) -> Self {
        elemental::select(test, above, otherwise)
    }

    #[inline]
    fn tabulated(knots: &Arc<Knots>, column: Column, x: Self) -> Self {
        knots.read(column, x)
    }
}

impl Real for f64 {}
