//! The operations on a [`Var`], which fold what they can and record the rest.

use std::sync::Arc;

use super::squares::root_of_squares;
use super::tape;
use super::var::Var;
use crate::elemental::{Binary, Unary};
use crate::program::Op;
use crate::real::{Elementals, Real, Token};
use crate::table::{Column, Knots, Lookup};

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

    fn tabulated(knots: &Arc<Knots>, column: Column, x: Self) -> Self {
        if let Some(constant) = x.as_constant() {
            return knots.read(column, constant).into();
        }
        tape::hold(knots);
        tape::record(Op::Lookup(Lookup { table: knots.id, column }, x))
    }
}

impl Var {
    /// [`pow`](Real::pow), under the name that `f64` has for it.
    #[must_use]
    pub fn powf(self, exponent: impl Into<Self>) -> Self {
        self.pow(exponent)
    }

    /// −1 below zero and 1 elsewhere, as for `f64`, but also 1 at −0. [`sign`](Real::sign) is 0 at zero.
    #[must_use]
    pub fn signum(self) -> Self {
        self.at_least(0.0).select(1.0, -1.0)
    }
}
