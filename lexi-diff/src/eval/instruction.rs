//! The operations of a program, recoded for one point at a time.
//!
//! A single point is bound by latency, and most of that is a result's trip through memory to the
//! next operation. So the common operations have forms that take the last result from a processor
//! register, and all are told apart by one jump.

use std::sync::Arc;

use super::lane_math::sin_cos;
use crate::Program;
use crate::elemental::{Binary, Unary};
use crate::program::{Op, Register};
use crate::table::{Column, Knots};

#[derive(Debug, Clone)]
#[repr(u8)] // A plain tag, instead of one packed into that of `Op`.
pub(super) enum Instruction {
    Add(Register, Register),
    Subtract(Register, Register),
    Multiply(Register, Register),
    AddToLast(Register),
    SubtractFromLast(Register),
    SubtractLastFrom(Register),
    MultiplyLast(Register),
    Negate(Register),
    /// The sine or, with 1, the cosine, by the kernel of a batch.
    Wave(Register, u8),
    Lookup(Column, Register, Arc<Knots>),
    Other(Op),
}

impl Instruction {
    pub fn list(program: &Program) -> impl Iterator<Item = Self> {
        program.steps().map(|(result, op)| {
            let is_last = |operand: Register| {
                operand as usize + 1 == result && result > program.first_result()
            };
            match op {
                Op::Binary(Binary::Add, a, b) | Op::Binary(Binary::Add, b, a) if is_last(a) => {
                    Self::AddToLast(b)
                }
                Op::Binary(Binary::Mul, a, b) | Op::Binary(Binary::Mul, b, a) if is_last(a) => {
                    Self::MultiplyLast(b)
                }
                Op::Binary(Binary::Sub, a, b) if is_last(a) => Self::SubtractFromLast(b),
                Op::Binary(Binary::Sub, a, b) if is_last(b) => Self::SubtractLastFrom(a),
                Op::Binary(Binary::Add, a, b) => Self::Add(a, b),
                Op::Binary(Binary::Sub, a, b) => Self::Subtract(a, b),
                Op::Binary(Binary::Mul, a, b) => Self::Multiply(a, b),
                Op::Unary(Unary::Neg, a) => Self::Negate(a),
                Op::Lookup(lookup, x) => {
                    Self::Lookup(lookup.column, x, program.knots(lookup).clone())
                }
                other => Self::Other(other),
            }
        })
    }

    pub fn with_own_waves(self) -> Self {
        match self {
            Self::Other(Op::Unary(Unary::Sin, angle)) => Self::Wave(angle, 0),
            Self::Other(Op::Unary(Unary::Cos, angle)) => Self::Wave(angle, 1),
            _ => self,
        }
    }

    #[inline(always)]
    pub fn execute(&self, registers: &[f64], last: f64) -> f64 {
        let of = |register: Register| registers[register as usize];
        match *self {
            Self::Add(a, b) => of(a) + of(b),
            Self::Subtract(a, b) => of(a) - of(b),
            Self::Multiply(a, b) => of(a) * of(b),
            Self::AddToLast(b) => last + of(b),
            Self::SubtractFromLast(b) => last - of(b),
            Self::SubtractLastFrom(a) => of(a) - last,
            Self::MultiplyLast(b) => last * of(b),
            Self::Negate(a) => -of(a),
            Self::Wave(angle, which) => wave(of(angle), which),
            Self::Lookup(column, x, ref knots) => read(knots, column, of(x)),
            Self::Other(ref op) => other(op, registers),
        }
    }
}

// These are out of line, so that the loop keeps its few variables in registers.

#[inline(never)]
fn wave(angle: f64, which: u8) -> f64 {
    let (mut sine, mut cosine) = ([0.0], [0.0]);
    sin_cos(&[angle], &mut sine, &mut cosine);
    [sine, cosine][usize::from(which)][0]
}

#[inline(never)]
fn read(knots: &Knots, column: Column, operand: f64) -> f64 {
    knots.read(column, operand)
}

#[inline(never)]
fn other(op: &Op, registers: &[f64]) -> f64 {
    op.fetch(registers).compute()
}
