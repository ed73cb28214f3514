//! The operations, and their values on plain numbers.

use std::f64::consts::PI;

/// An operation on one number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Sqrt,
    Exp,
    ExpM1,
    Ln,
    Ln1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    Sign,
    Step,
    Floor,
    /// sin(πx), which is exactly zero at each step of `Floor`, and so is its switching function.
    SinPi,
}

/// An operation on two numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Hypot,
    Min,
    Max,
    /// floor(a), locked to the side b of sin(πa). Each tread goes on for half a unit past its ends.
    Tread,
}

impl Unary {
    pub(crate) const ALL: [Self; 20] = [
        Self::Neg,
        Self::Sqrt,
        Self::Exp,
        Self::ExpM1,
        Self::Ln,
        Self::Ln1p,
        Self::Sin,
        Self::Cos,
        Self::Tan,
        Self::Asin,
        Self::Acos,
        Self::Atan,
        Self::Sinh,
        Self::Cosh,
        Self::Tanh,
        Self::Abs,
        Self::Sign,
        Self::Step,
        Self::Floor,
        Self::SinPi,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Neg => "-",
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::ExpM1 => "expm1",
            Self::Ln => "log",
            Self::Ln1p => "log1p",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Abs => "abs",
            Self::Sign => "sign",
            Self::Step => "step",
            Self::Floor | Self::SinPi => "floor",
        }
    }

    #[inline(always)]
    pub(crate) fn value(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::ExpM1 => x.exp_m1(),
            Self::Ln => x.ln(),
            Self::Ln1p => x.ln_1p(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Abs => x.abs(),
            Self::Sign => sign(x),
            Self::Step => 0.5 + 0.5 * sign(x),
            Self::Floor => x.floor(),
            Self::SinPi => parity(x.round()) * (PI * (x - x.round())).sin(),
        }
    }
}

impl Binary {
    pub(crate) const ALL: [Self; 9] = [
        Self::Add,
        Self::Sub,
        Self::Mul,
        Self::Div,
        Self::Pow,
        Self::Hypot,
        Self::Min,
        Self::Max,
        Self::Tread,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Pow => "^ (power)",
            Self::Hypot => "norm",
            Self::Min => "min",
            Self::Max => "max",
            Self::Tread => "floor",
        }
    }

    #[inline(always)]
    pub(crate) fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => small_integer(b).map_or_else(|| a.powf(b), |n| integer_power(a, n)),
            Self::Hypot => a.hypot(b),
            // Unlike `f64::min` and `f64::max`, these pass a NaN on.
            Self::Min => select_if(a < b || a.is_nan(), a, b),
            Self::Max => select_if(a > b || a.is_nan(), a, b),
            Self::Tread => a.round() - select_if(parity(a.round()) * b < 0.0, 1.0, 0.0),
        }
    }
}

/// `above` if `test` is positive, NaN if it is NaN, and `otherwise` if it is neither.
#[inline(always)]
pub(crate) fn select(test: f64, above: f64, otherwise: f64) -> f64 {
    select_if(test > 0.0, above, select_if(test.is_nan(), test, otherwise))
}

#[inline(always)]
fn select_if(condition: bool, yes: f64, no: f64) -> f64 {
    if condition { yes } else { no }
}

#[inline(always)]
fn sign(x: f64) -> f64 {
    select_if(x == 0.0, 0.0, x.signum())
}

/// (−1)ⁿ for a whole number n.
#[inline(always)]
fn parity(whole: f64) -> f64 {
    select_if((0.5 * whole).fract() == 0.0, 1.0, -1.0)
}

/// The exponents for which repeated multiplication is faster than `powf` and about as accurate.
#[inline(always)]
pub(crate) fn small_integer(exponent: f64) -> Option<i32> {
    let whole = exponent as i32;
    (f64::from(whole) == exponent && whole.unsigned_abs() <= 8).then_some(whole)
}

/// Spelt out because `f64::powi` may round differently from one call site to the next.
#[inline(always)]
pub(crate) fn integer_power(base: f64, exponent: i32) -> f64 {
    let bit = |mask: u32, factor: f64| select_if(exponent.unsigned_abs() & mask != 0, factor, 1.0);
    let square = base * base;
    let fourth = square * square;
    let power = bit(1, base) * bit(2, square) * bit(4, fourth) * bit(8, fourth * fourth);
    if exponent < 0 { 1.0 / power } else { power }
}
