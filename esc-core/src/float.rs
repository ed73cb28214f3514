//! The two kinds of number.

use core::fmt::Debug;
use core::ops::{Add, Div, Mul, Neg, Sub};

use libm::Libm;

/// `f32` or `f64`.
pub trait Float: Arithmetic {}

/// Public so that it can bound [`Float`], and out of reach so that it seals it.
pub trait Arithmetic:
    Copy
    + Debug
    + PartialOrd
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    const ZERO: Self;
    const ONE: Self;
    const HALF: Self;
    const TAU: Self;
    const LEAST: Self;
    const INFINITY: Self;
    const NEG_INFINITY: Self;
    /// Whether the change of a state in one step can be as small as the rounding of that state.
    const IS_COARSE: bool;

    fn of(value: f64) -> Self;
    fn widened(self) -> f64;
    fn is_finite(self) -> bool;
    fn sin_cos(self) -> (Self, Self);
    fn exp_m1(self) -> Self;
    fn ln(self) -> Self;
    fn sqrt(self) -> Self;

    fn is_positive(self) -> bool {
        self > Self::ZERO && self.is_finite()
    }

    /// A NaN stays one.
    fn within(self, [low, high]: [Self; 2]) -> Self {
        match self {
            value if value < low => low,
            value if value > high => high,
            value => value,
        }
    }
}

macro_rules! float {
    ($type:ident, $is_coarse:literal) => {
        impl Float for $type {}

        impl Arithmetic for $type {
            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const HALF: Self = 0.5;
            const TAU: Self = core::$type::consts::TAU;
            const LEAST: Self = Self::MIN_POSITIVE;
            const INFINITY: Self = Self::INFINITY;
            const NEG_INFINITY: Self = Self::NEG_INFINITY;
            const IS_COARSE: bool = $is_coarse;

            fn of(value: f64) -> Self {
                value as Self
            }
            fn widened(self) -> f64 {
                self.into()
            }
            fn is_finite(self) -> bool {
                self.is_finite()
            }
            fn sin_cos(self) -> (Self, Self) {
                Libm::<Self>::sincos(self)
            }
            fn exp_m1(self) -> Self {
                Libm::<Self>::expm1(self)
            }
            fn ln(self) -> Self {
                Libm::<Self>::log(self)
            }
            fn sqrt(self) -> Self {
                Libm::<Self>::sqrt(self)
            }
        }
    };
}

float!(f32, true);
float!(f64, false);
