use std::sync::Arc;

use super::Simd;
use super::lane_math::sin_cos;
use super::lanes::{self, binary};
use super::schedule::{Link, Schedule, Step};
use crate::Program;
use crate::elemental::Binary;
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
        Self::with_late_inputs(program, simd, |_| false)
    }

    /// One that can [`run_again`](Self::run_again) after a change in the inputs that `is_late` accepts.
    pub fn with_late_inputs(
        program: &Program,
        simd: Simd,
        is_late: impl Fn(usize) -> bool,
    ) -> Self {
        let schedule = Arc::new(Schedule::new(program, is_late));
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
    #[inline]
    pub fn run(&mut self) {
        Self::execute_all(self.simd, &self.program, &self.schedule.steps, &mut self.registers);
    }

    /// Repeats only the work that depends on the late inputs.
    #[inline]
    pub fn run_again(&mut self) {
        let steps = &self.schedule.steps[self.schedule.first_late..];
        Self::execute_all(self.simd, &self.program, steps, &mut self.registers);
    }

    /// Overwrites the inputs from `first` on, and runs. A wide load has to wait for narrow stores,
    /// so this is faster than writing through [`input_mut`](Self::input_mut).
    pub fn run_after<'a>(&mut self, first: usize, inputs: impl IntoIterator<Item = &'a [f64; N]>) {
        self.set_inputs(first, inputs);
        self.run();
    }

    /// As [`run_after`](Self::run_after), without the run.
    #[inline]
    pub fn set_inputs<'a>(&mut self, first: usize, inputs: impl IntoIterator<Item = &'a [f64; N]>) {
        let Self { program, registers, simd, .. } = self;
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
    }

    #[inline(never)]
    fn execute_all(
        simd: Simd,
        program: &Program,
        steps: &[(Register, Step)],
        registers: &mut [Lanes<N>],
    ) {
        simd.run(
            #[inline(always)]
            || {
                for (result, step) in steps {
                    match step {
                        Step::Chain(first, links) => {
                            registers[*result as usize].0 = chain(*first, links, registers)
                        }
                        Step::SinCos { angle, cosine } => {
                            let places = [*angle, *result, *cosine].map(|place| place as usize);
                            let Ok([angle, sine, cosine]) = registers.get_disjoint_mut(places)
                            else {
                                unreachable!("a result has a register of its own")
                            };
                            sin_cos(&angle.0, &mut sine.0, &mut cosine.0);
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
            Link::AddProduct(factor) => {
                let (factor, mut product) = (registers[factor as usize].0, [0.0; N]);
                binary(Binary::Mul, &factor, &operand, &mut product);
                binary(Binary::Add, &before, &product, &mut partial);
            }
        }
    }
    partial
}

#[inline(always)]
fn execute<const N: usize>(program: &Program, op: Op, registers: &mut [Lanes<N>], result: usize) {
    let (before, rest) = registers.split_at_mut(result);
    let (out, after) = rest.split_at_mut(1);
    let of = |register: Register| {
        &before.get(register as usize).unwrap_or_else(|| &after[register as usize - result - 1]).0
    };
    lanes::execute(program, op, of, &mut out[0].0);
}
