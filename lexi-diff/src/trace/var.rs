use super::squares::root_of_squares;
use super::tape;
use crate::elemental::{Binary, Unary};
use crate::program::Op;
use crate::real::{Elementals, Token};

/// A symbolic number, on which a closure is run once to record a [`Program`](crate::Program).
///
/// It implements [`Real`](crate::Real), and takes `f64` on either side of an operator.
/// `Var::from(1.0)` is a constant, which belongs to no trace and is valid in all of them.
///
/// Tracing folds constants and drops what cannot matter: `0 * u` is zero even where `u` is
/// undefined, so a zero parameter switches its term off. The root of a square, or of a sum of
/// squares, is recorded as `abs` or [`norm`](crate::norm).
#[derive(Debug, Clone, Copy)]
pub struct Var(pub(super) Handle);

#[derive(Debug, Clone, Copy)]
pub(super) enum Handle {
    Constant(f64),
    Recorded { tape: u64, index: u32 },
}

/// Equal for two variables of one trace exactly if they are the same expression.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum VarKey {
    Constant(u64),
    Recorded(u64, u32),
}

impl Var {
    /// The value, if the expression folded to a constant.
    pub fn as_constant(self) -> Option<f64> {
        match self.0 {
            Handle::Constant(value) => Some(value),
            Handle::Recorded { .. } => None,
        }
    }

    pub(crate) fn is(self, constant: f64) -> bool {
        self.as_constant() == Some(constant)
    }

    pub(crate) fn key(self) -> VarKey {
        match self.0 {
            Handle::Constant(value) => VarKey::Constant(value.to_bits()),
            Handle::Recorded { tape, index } => VarKey::Recorded(tape, index),
        }
    }

    /// The operation that produced this variable, unless it is an input or a constant.
    pub(crate) fn definition(self) -> Option<Op<Var>> {
        tape::definition(self)
    }
}

impl From<f64> for Var {
    fn from(constant: f64) -> Self {
        Self(Handle::Constant(constant))
    }
}

impl Elementals for Var {
    fn unary(operation: Unary, x: Self) -> Self {
        if let Some(constant) = x.as_constant() {
            return operation.value(constant).into();
        }
        match operation {
            Unary::Neg if let Some(Op::Unary(Unary::Neg, original)) = x.definition() => original,
            Unary::Sqrt if let Some(length) = root_of_squares(x) => length,
            _ => tape::record(Op::Unary(operation, x)),
        }
    }

    fn binary(operation: Binary, a: Self, b: Self) -> Self {
        use Binary::{Add, Div, Hypot, Max, Min, Mul, Pow, Sub};
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            return operation.value(a, b).into();
        }
        // One order for commuting operands lets a + b and b + a merge. Constants come first.
        let commutes = matches!(operation, Add | Mul | Hypot);
        let (a, b) = if commutes && b.key() < a.key() { (b, a) } else { (a, b) };
        match operation {
            Add if a.is(0.0) => b,
            Sub if b.is(0.0) => a,
            Sub if a.is(0.0) => -b,
            Mul | Div if a.is(0.0) => a,
            Mul if a.is(1.0) => b,
            Mul if a.is(-1.0) => -b,
            Div | Pow if b.is(1.0) => a,
            Pow if b.is(0.0) => 1.0.into(),
            Pow if b.is(2.0) => a * a,
            Pow if b.is(0.5)
                && let Some(length) = root_of_squares(a) =>
            {
                length
            }
            Hypot if a.is(0.0) => Self::unary(Unary::Abs, b),
            Min | Max if a.key() == b.key() => a,
            _ => tape::record(Op::Binary(operation, a, b)),
        }
    }

    fn branch(test: Self, above: Self, otherwise: Self, _: Token) -> Self {
        match test.as_constant() {
            Some(constant) if constant > 0.0 => above,
            Some(constant) if constant <= 0.0 => otherwise,
            Some(_) => test,
            None if above.key() == otherwise.key() => above,
            None => tape::record(Op::Select(test, above, otherwise)),
        }
    }
}
