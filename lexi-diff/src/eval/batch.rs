use std::sync::Arc;

use super::schedule::{Link, Schedule, Step};
use super::{Simd, lane_math};
use crate::Program;
use crate::elemental::{Binary, Unary, integer_power, select, small_integer};
use crate::program::{Op, Register};

/// One register: a value for each point, aligned for the widest vectors.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
struct Lanes<const N: usize>([f64; N]);

/// Evaluates a program at `N` points per instruction, with SIMD chosen at run time.
///
/// `sin`, `cos`, `exp` and `ln` use vector kernels that stay within 2 ulp of the standard
/// library's, and call on it for huge, subnormal or invalid arguments. Every other operation gives
/// the same bits as [`Evaluator`](super::Evaluator).
#[derive(Debug, Clone)]
pub struct Batch<const N: usize> {
    program: Program,
    schedule: Arc<Schedule>,
    registers: Vec<Lanes<N>>,
    simd: Simd,
}

impl<const N: usize> Batch<N> {
    /// An evaluator on the widest instruction set available, with every input at zero.
    pub fn new(program: &Program) -> Self {
        Self::with_simd(program, Simd::best())
    }

    /// As [`new`](Self::new), on a given instruction set.
    pub fn with_simd(program: &Program, simd: Simd) -> Self {
        let schedule = Arc::new(Schedule::new(program));
        let filled = |register| Lanes([program.constant_in(register).unwrap_or(0.0); N]);
        let registers = (0..schedule.register_count).map(filled).collect();
        Self { program: program.clone(), schedule, registers, simd }
    }

    /// The program that is evaluated.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// One input of the next run, at each point.
    ///
    /// # Panics
    /// If the program has no such input.
    #[inline(always)]
    pub fn input_mut(&mut self, index: usize) -> &mut [f64; N] {
        &mut self.registers[..self.program.input_count()][index].0
    }

    /// One output of the last run, at each point.
    ///
    /// # Panics
    /// If the program has no such output.
    #[inline(always)]
    pub fn output(&self, index: usize) -> &[f64; N] {
        &self.registers[self.schedule.outputs[index] as usize].0
    }

    /// Sets one input to the same value at every point.
    #[inline]
    pub fn fill_input(&mut self, index: usize, value: f64) {
        let (simd, lanes) = (self.simd, self.input_mut(index));
        simd.run(
            #[inline(always)]
            || lanes.fill(value),
        );
    }

    /// Computes the outputs.
    pub fn run(&mut self) {
        self.run_after(0, []);
    }

    /// Overwrites the inputs from `first` on, and runs. A wide load has to wait for narrow stores,
    /// so this is faster than writing through [`input_mut`](Self::input_mut).
    pub fn run_after<'a>(&mut self, first: usize, inputs: impl IntoIterator<Item = &'a [f64; N]>) {
        let Self { program, schedule, registers, simd } = self;
        simd.run(
            #[inline(always)]
            || {
                for (register, input) in
                    registers[first..program.input_count()].iter_mut().zip(inputs)
                {
                    register.0 = *input;
                }
            },
        );
        Self::execute_all(*simd, program, schedule, registers);
    }

    #[inline(never)]
    fn execute_all(simd: Simd, program: &Program, schedule: &Schedule, registers: &mut [Lanes<N>]) {
        simd.run(
            #[inline(always)]
            || {
                for (result, step) in &schedule.steps {
                    match step {
                        Step::Chain(first, links) => {
                            registers[*result as usize].0 = chain(*first, links, registers)
                        }
                        Step::Single(op) => execute(program, *op, registers, *result as usize),
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn chain<const N: usize>(
    first: Register,
    links: &[(Link, Register)],
    registers: &[Lanes<N>],
) -> [f64; N] {
    let mut partial = registers[first as usize].0;
    for &(link, operand) in links {
        // Copied before the branch, or the compiler loads some of the lanes one by one.
        let (before, operand) = (partial, registers[operand as usize].0);
        match link {
            Link::Add => binary(Binary::Add, &before, &operand, &mut partial),
            Link::Multiply => binary(Binary::Mul, &before, &operand, &mut partial),
            Link::Subtract => binary(Binary::Sub, &before, &operand, &mut partial),
            Link::SubtractFrom => binary(Binary::Sub, &operand, &before, &mut partial),
        }
    }
    partial
}

/// Each arm names its operation, so that the compiler sees a loop that it can vectorise.
#[inline(always)]
fn execute<const N: usize>(program: &Program, op: Op, registers: &mut [Lanes<N>], result: usize) {
    let (before, rest) = registers.split_at_mut(result);
    let (out, after) = rest.split_at_mut(1);
    let out = &mut out[0].0;
    let of = |register: Register| {
        &before.get(register as usize).unwrap_or_else(|| &after[register as usize - result - 1]).0
    };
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
            Binary::Div => binary(Binary::Div, of(a), of(b), out),
            Binary::Min => binary(Binary::Min, of(a), of(b), out),
            Binary::Max => binary(Binary::Max, of(a), of(b), out),
            _ => binary_by_lane(operation, of(a), of(b), out),
        },
        Op::Select(test, above, otherwise) => {
            let (test, above, otherwise) = (of(test), of(above), of(otherwise));
            for lane in 0..N {
                out[lane] = select(test[lane], above[lane], otherwise[lane]);
            }
        }
    }
}

#[inline(always)]
fn unary<const N: usize>(operation: Unary, x: &[f64; N], out: &mut [f64; N]) {
    for lane in 0..N {
        out[lane] = operation.value(x[lane]);
    }
}

#[inline(always)]
fn binary<const N: usize>(operation: Binary, a: &[f64; N], b: &[f64; N], out: &mut [f64; N]) {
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
