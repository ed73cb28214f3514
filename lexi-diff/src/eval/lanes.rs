//! One operation at many points.

use super::lane_math;
use crate::Program;
use crate::elemental::{Binary, Unary, integer_power, select, small_integer};
use crate::program::{Op, Register};
use crate::table::Lookup;

/// Each arm names its operation, so that the compiler sees a loop that it can vectorise.
#[inline(always)]
pub(super) fn execute<'a, const N: usize>(
    program: &Program,
    op: Op,
    of: impl Fn(Register) -> &'a [f64; N],
    out: &mut [f64; N],
) {
    match op {
        Op::Unary(operation, x) => match operation {
            Unary::Sin => lane_math::sin(of(x), out),
            Unary::Cos => lane_math::cos(of(x), out),
            Unary::Exp => lane_math::exp(of(x), out),
            Unary::Ln => lane_math::ln(of(x), out),
            Unary::Neg => unary(Unary::Neg, of(x), out),
            Unary::Abs => unary(Unary::Abs, of(x), out),
            Unary::Sqrt => unary(Unary::Sqrt, of(x), out),
            _ => unary_by_lane(operation, of(x), out),
        },
        Op::Binary(Binary::Pow, x, power)
            if let Some(power) = program.constant_in(power).and_then(small_integer) =>
        {
            for (out, &x) in out.iter_mut().zip(of(x)) {
                *out = integer_power(x, power);
            }
        }
        Op::Binary(operation, a, b) => match operation {
            Binary::Add => binary(Binary::Add, of(a), of(b), out),
            Binary::Sub => binary(Binary::Sub, of(a), of(b), out),
            Binary::Mul => binary(Binary::Mul, of(a), of(b), out),
            Binary::Div => binary(Binary::Div, of(a), of(b), out),
            Binary::Min => binary(Binary::Min, of(a), of(b), out),
            Binary::Max => binary(Binary::Max, of(a), of(b), out),
            Binary::Tread => binary(Binary::Tread, of(a), of(b), out),
            _ => binary_by_lane(operation, of(a), of(b), out),
        },
        Op::Select(test, above, otherwise) => {
            let (test, above, otherwise) = (of(test), of(above), of(otherwise));
            for lane in 0..N {
                out[lane] = select(test[lane], above[lane], otherwise[lane]);
            }
        }
        // The lanes of a locked program mostly have one node, which is then read once.
        Op::Lookup(lookup, x) if of(x).iter().fold(true, |are, lane| are & (*lane == of(x)[0])) => {
            let mut value = [0.0];
            read_by_lane(program, lookup, of(x), &mut value);
            *out = [value[0]; N];
        }
        Op::Lookup(lookup, x) => read_by_lane(program, lookup, of(x), out),
    }
}

#[inline(always)]
fn unary<const N: usize>(operation: Unary, x: &[f64; N], out: &mut [f64; N]) {
    for lane in 0..N {
        out[lane] = operation.value(x[lane]);
    }
}

#[inline(always)]
pub(super) fn binary<const N: usize>(
    operation: Binary,
    a: &[f64; N],
    b: &[f64; N],
    out: &mut [f64; N],
) {
    for lane in 0..N {
        out[lane] = operation.value(a[lane], b[lane]);
    }
}

#[inline(never)]
fn unary_by_lane<const N: usize>(operation: Unary, x: &[f64; N], out: &mut [f64; N]) {
    unary(operation, x, out);
}

#[inline(never)]
fn binary_by_lane<const N: usize>(
    operation: Binary,
    a: &[f64; N],
    b: &[f64; N],
    out: &mut [f64; N],
) {
    binary(operation, a, b, out);
}

#[inline(never)]
fn read_by_lane(program: &Program, lookup: Lookup, operands: &[f64], out: &mut [f64]) {
    let knots = program.knots(lookup);
    out.iter_mut().zip(operands).for_each(|(out, &x)| *out = knots.read(lookup.column, x));
}
