use std::sync::Arc;

use super::instruction::Instruction;
use crate::Program;
use crate::elemental::Binary;
use crate::program::{Op, Register};
use crate::table::Column;

/// Evaluates a program one point at a time.
#[derive(Debug, Clone)]
pub struct Evaluator {
    program: Program,
    instructions: Arc<[Instruction]>,
    registers: Vec<f64>,
    adjoints: Vec<f64>,
    /// The registers that the output being differentiated uses, on the branches taken.
    is_used: Vec<bool>,
}

impl Evaluator {
    /// An evaluator with every input at zero.
    pub fn new(program: &Program) -> Self {
        Self::with_instructions(program, Instruction::list(program).collect())
    }

    pub(super) fn with_instructions(program: &Program, instructions: Arc<[Instruction]>) -> Self {
        let registers = program.sweep(vec![0.0; program.input_count()], |c| c, |_, _| 0.0);
        let (adjoints, is_used) = (vec![0.0; registers.len()], vec![false; registers.len()]);
        Self { program: program.clone(), instructions, registers, adjoints, is_used }
    }

    /// The program that is evaluated.
    #[inline]
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The inputs of the next run.
    #[inline]
    pub fn inputs_mut(&mut self) -> &mut [f64] {
        &mut self.registers[..self.program.input_count()]
    }

    /// Overwrites the leading inputs, and runs.
    ///
    /// # Panics
    /// If there are more values than the program has inputs.
    #[inline(always)]
    pub fn run_on(&mut self, leading_inputs: &[f64]) {
        self.inputs_mut()[..leading_inputs.len()].copy_from_slice(leading_inputs);
        self.run();
    }

    /// Computes the outputs.
    pub fn run(&mut self) {
        let (registers, mut last) = (self.registers.as_mut_slice(), 0.0);
        for (result, instruction) in (self.program.first_result()..).zip(&*self.instructions) {
            last = instruction.execute(registers, last);
            registers[result] = last;
        }
    }

    /// One output of the last run.
    ///
    /// # Panics
    /// If the program has no such output.
    #[inline]
    pub fn output(&self, index: usize) -> f64 {
        self.register(self.program.outputs[index])
    }

    /// The outputs of the last run.
    #[inline]
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = f64> {
        self.program.outputs.iter().map(|&register| self.register(register))
    }

    #[inline]
    fn register(&self, register: Register) -> f64 {
        self.registers[register as usize]
    }

    /// The classical gradient of one output in all inputs, at the point of the last run, from one
    /// backward sweep. It is meant for the smooth programs of [`Pieces`](crate::Pieces).
    ///
    /// # Panics
    /// If the program has no such output.
    pub fn gradient(&mut self, output: usize) -> &[f64] {
        let Self { program, registers, adjoints, is_used, .. } = self;
        adjoints.fill(0.0);
        is_used.fill(false);
        let output = program.outputs[output] as usize;
        (adjoints[output], is_used[output]) = (1.0, true);
        for (result, op) in program.steps().rev() {
            // Skipping what the output does not use also keeps its NaN out.
            if !is_used[result] {
                continue;
            }
            let (adjoint, value) = (adjoints[result], registers[result]);
            let of = |register: Register| registers[register as usize];
            let mut add = |to: Register, slope: f64| {
                is_used[to as usize] = true;
                // A zero adjoint cancels an overflow or the apex of a norm, but not the vertical
                // tangent in cos √x.
                if adjoint != 0.0 || (slope.is_infinite() && value.is_finite()) {
                    adjoints[to as usize] += adjoint * slope;
                }
            };
            match op {
                Op::Unary(operation, x) => add(x, operation.slope(of(x), value)),
                Op::Binary(Binary::Min | Binary::Max, a, b)
                    if of(a) != of(b) && !value.is_nan() =>
                {
                    add(if value == of(a) { a } else { b }, 1.0);
                }
                Op::Binary(operation, a, b) => {
                    add(a, operation.left_slope(of(a), of(b), value));
                    if operation != Binary::Pow
                        || (value != 0.0 && program.constant_in(b).is_none())
                    {
                        add(b, operation.right_slope(of(a), of(b), value));
                    }
                }
                Op::Select(test, ..) if of(test).is_nan() => add(test, f64::NAN),
                Op::Select(test, a, b) => add(if of(test) > 0.0 { a } else { b }, 1.0),
                Op::Lookup(lookup, x) if lookup.column == Column::Value => {
                    add(x, program.knots(lookup).read(Column::Slope, of(x)));
                }
                Op::Lookup(..) => {}
            }
        }
        &adjoints[..program.input_count()]
    }
}
