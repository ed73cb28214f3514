//! The operators of [`Lex`] and [`Var`], with `f64` allowed on either side.

use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use crate::elemental::{Binary, Unary};
use crate::real::Elementals;
use crate::{Lex, Real, Var};

macro_rules! binary_operator {
    ([$($generics:tt)*] $number:ty, $Op:ident $op:ident, $OpAssign:ident $op_assign:ident) => {
        impl<$($generics)*> $Op for $number {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                Self::binary(Binary::$Op, self, other)
            }
        }

        impl<$($generics)*> $Op<f64> for $number {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: f64) -> Self {
                self.$op(Self::from(other))
            }
        }

        impl<$($generics)*> $Op<$number> for f64 {
            type Output = $number;
            #[inline(always)]
            fn $op(self, other: $number) -> $number {
                <$number>::from(self).$op(other)
            }
        }

        impl<Other: Into<Self>, $($generics)*> $OpAssign<Other> for $number {
            #[inline(always)]
            fn $op_assign(&mut self, other: Other) {
                *self = self.$op(other.into());
            }
        }
    };
}

macro_rules! arithmetic {
    ([$($generics:tt)*] $number:ty) => {
        binary_operator!([$($generics)*] $number, Add add, AddAssign add_assign);
        binary_operator!([$($generics)*] $number, Sub sub, SubAssign sub_assign);
        binary_operator!([$($generics)*] $number, Mul mul, MulAssign mul_assign);
        binary_operator!([$($generics)*] $number, Div div, DivAssign div_assign);

        impl<$($generics)*> Neg for $number {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self::unary(Unary::Neg, self)
            }
        }

        impl<$($generics)*> Sum for $number {
            #[inline]
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::from(0.0), Add::add)
            }
        }

        impl<$($generics)*> Product for $number {
            #[inline]
            fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
                factors.fold(Self::from(1.0), Mul::mul)
            }
        }

        impl<$($generics)*> Real for $number {}
    };
}

arithmetic!([] Var);
arithmetic!([const K: usize] Lex<K>);
