//! The classical derivative of each operation, on any kind of number.

use std::f64::consts::PI;

use super::values::{Binary, Unary};
use crate::Real;

impl Unary {
    /// The derivative at `x`, away from kinks and jumps, given the `value` there.
    #[inline(always)]
    pub(crate) fn slope<T: Real>(self, x: T, value: T) -> T {
        let one = T::from(1.0);
        match self {
            Self::Neg => -one,
            Self::Sqrt => T::from(0.5) / value,
            Self::Exp => value,
            Self::ExpM1 => x.exp(),
            Self::Ln => one / x,
            Self::Ln1p => one / (one + x),
            Self::Sin => x.cos(),
            Self::Cos => -x.sin(),
            Self::Tan => one + value * value,
            // The factored form keeps its digits near ±1.
            Self::Asin => one / ((one - x) * (one + x)).sqrt(),
            Self::Acos => -one / ((one - x) * (one + x)).sqrt(),
            Self::Atan => one / (one + x * x),
            Self::Sinh => x.cosh(),
            Self::Cosh => x.sinh(),
            // 1 − tanh² would cancel in the tails.
            Self::Tanh => one / x.cosh().powi(2),
            Self::Abs => x.sign(),
            Self::Sign | Self::Step | Self::Floor => T::from(0.0),
            Self::SinPi => (x * PI).cos() * PI,
        }
    }

    /// The slope in a form whose own series exists wherever that of the operation does.
    pub(crate) fn series_slope<T: Real>(self, x: T, value: T) -> T {
        match self {
            // cosh overflows in the tails.
            Self::Tanh => (T::from(1.0) - value) * (value + 1.0),
            _ => self.slope(x, value),
        }
    }
}

impl Binary {
    /// The partial derivative in `a`, away from kinks, given the `value`.
    #[inline(always)]
    pub(crate) fn left_slope<T: Real>(self, a: T, b: T, value: T) -> T {
        match self {
            Self::Add | Self::Sub => T::from(1.0),
            Self::Mul => b,
            Self::Div => T::from(1.0) / b,
            Self::Pow => b * a.pow(b - 1.0),
            Self::Hypot => a / value,
            Self::Min => (b - a).step(),
            Self::Max => (a - b).step(),
            Self::Tread => T::from(0.0),
        }
    }

    /// The partial derivative in `b`, away from kinks, given the `value`.
    #[inline(always)]
    pub(crate) fn right_slope<T: Real>(self, a: T, b: T, value: T) -> T {
        match self {
            Self::Sub => T::from(-1.0),
            // The reciprocal is shared with the other slope, and need not wait for the value.
            Self::Div => -value * (T::from(1.0) / b),
            Self::Pow => value * a.ln(),
            Self::Add | Self::Mul | Self::Hypot | Self::Min | Self::Max | Self::Tread => {
                self.left_slope(b, a, value)
            }
        }
    }

    /// Both slopes, in a form that brings in no further power, whose slope would bring in another.
    pub(crate) fn series_slopes<T: Real>(self, a: T, b: T, value: T) -> [T; 2] {
        let left = if self == Self::Pow { b * value / a } else { self.left_slope(a, b, value) };
        [left, self.right_slope(a, b, value)]
    }
}
