use crate::Real;
use crate::elemental::{Binary, Unary};
use crate::real::Token;
use crate::table::Lookup;

/// The index of a value in a program: inputs first, then constants, then results.
pub(crate) type Register = u32;

/// One operation on operands of type `T`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Op<T = Register> {
    Unary(Unary, T),
    Binary(Binary, T, T),
    /// The second operand if the first is positive, else the third.
    Select(T, T, T),
    Lookup(Lookup, T),
}

impl<T: Copy> Op<T> {
    #[inline(always)]
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Op<U> {
        match self {
            Self::Unary(operation, x) => Op::Unary(operation, convert(x)),
            Self::Binary(operation, a, b) => Op::Binary(operation, convert(a), convert(b)),
            Self::Select(test, a, b) => Op::Select(convert(test), convert(a), convert(b)),
            Self::Lookup(lookup, x) => Op::Lookup(lookup, convert(x)),
        }
    }

    pub fn operands(self) -> impl Iterator<Item = T> {
        let (operands, count) = match self {
            Self::Unary(_, x) | Self::Lookup(_, x) => ([x; 3], 1),
            Self::Binary(_, a, b) => ([a, b, b], 2),
            Self::Select(test, a, b) => ([test, a, b], 3),
        };
        operands.into_iter().take(count)
    }

    /// For `min`, `max` and `select`, the operand that is taken where the [`test`](Self::test) is
    /// positive, and the one that is taken elsewhere.
    #[inline(always)]
    pub fn branches(self) -> Option<[T; 2]> {
        match self {
            Self::Binary(Binary::Max, above, otherwise)
            | Self::Binary(Binary::Min, otherwise, above)
            | Self::Select(_, above, otherwise) => Some([above, otherwise]),
            Self::Unary(..) | Self::Binary(..) | Self::Lookup(..) => None,
        }
    }
}

impl Op {
    /// The same operation on the contents of its registers.
    #[inline(always)]
    pub fn fetch<T: Copy>(self, registers: &[T]) -> Op<T> {
        self.map(|register| registers[register as usize])
    }
}

impl<T: Real> Op<T> {
    /// The function whose sign chooses between the [`branches`](Self::branches).
    #[inline(always)]
    pub fn test(self) -> Option<T> {
        match self {
            Self::Binary(Binary::Min | Binary::Max, a, b) => Some(a - b),
            Self::Select(test, ..) => Some(test),
            Self::Unary(..) | Self::Binary(..) | Self::Lookup(..) => None,
        }
    }

    /// Makes the choice of this operation between two other values, one for each of its branches.
    #[inline(always)]
    pub fn choose(self, [above, otherwise]: [T; 2]) -> T {
        self.test().map_or(above, |test| T::branch(test, above, otherwise, Token))
    }

    #[inline(always)]
    pub fn compute(self) -> T {
        match self {
            Self::Unary(operation, x) => T::unary(operation, x),
            Self::Binary(operation, a, b) => T::binary(operation, a, b),
            Self::Select(test, above, otherwise) => T::branch(test, above, otherwise, Token),
            Self::Lookup(lookup, x) => T::tabulated(&lookup.knots(), lookup.column, x),
        }
    }
}
