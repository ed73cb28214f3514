use super::Interval;
use crate::Program;
use crate::elemental::{Binary, Unary};
use crate::program::Op;
use crate::trace::Recording;

/// A value that changes by more e-folds than this over a range may do so between any samples.
const STEEP_FOLDS: f64 = 16.0;
/// Beyond this many e-folds a tail has died away, and how fast it falls no longer matters.
const SATURATED_FOLDS: f64 = 50.0;

/// Bounds the outputs of a program over a box of inputs, by interval arithmetic.
///
/// The bounds allow for rounding, so over a tiny box their width is the noise of an evaluation.
#[derive(Debug, Clone)]
pub struct Encloser {
    program: Program,
    registers: Vec<Interval>,
    steep_ops: Vec<Op>,
}

impl Encloser {
    /// An encloser with every input at zero.
    pub fn new(program: &Program) -> Self {
        let steep_ops = program.ops.iter().copied().filter(|&op| can_be_steep(program, op));
        Self::watching(program, steep_ops.collect())
    }

    /// An encloser that computes only what [`may_hide_pulse`](Self::may_hide_pulse) needs, or
    /// `None` if the answer is always no. Its outputs have no meaning.
    ///
    /// Operations that involve no input accepted by `varies` are taken not to change.
    pub fn for_pulses(program: &Program, varies: impl Fn(usize) -> bool) -> Option<Self> {
        let varies = program.dependence(varies);
        let watched: Vec<Op> = (program.steps())
            .filter(|&(result, op)| varies[result] && can_be_steep(program, op))
            .map(|(_, op)| op)
            .collect();
        if watched.is_empty() {
            return None;
        }
        let recording = Recording::start();
        let values = program.replay(&recording.inputs(program.input_count()));
        let operands: Vec<_> = watched.iter().flat_map(|op| op.fetch(&values).operands()).collect();
        let reduced = recording.finish_rewrite(&operands);
        let mut registers = reduced.outputs.iter().copied();
        let renumbered = watched.iter().map(|op| op.map(|_| registers.next().unwrap_or_default()));
        Some(Self::watching(&reduced, renumbered.collect()))
    }

    fn watching(program: &Program, steep_ops: Vec<Op>) -> Self {
        let zero = Interval::point(0.0);
        let inputs = vec![zero; program.input_count()];
        let registers = program.sweep(inputs, Interval::point, |_, _| zero);
        Self { program: program.clone(), registers, steep_ops }
    }

    /// The inputs of the next run.
    #[inline]
    pub fn inputs_mut(&mut self) -> &mut [Interval] {
        &mut self.registers[..self.program.input_count()]
    }

    /// Overwrites the leading inputs, and runs.
    #[inline]
    pub fn run_on(&mut self, leading_inputs: impl IntoIterator<Item = Interval>) {
        self.inputs_mut().iter_mut().zip(leading_inputs).for_each(|(slot, input)| *slot = input);
        self.run();
    }

    /// Computes the bounds.
    pub fn run(&mut self) {
        let registers = self.registers.as_mut_slice();
        for (result, op) in self.program.steps() {
            registers[result] = match (op, op.fetch(registers)) {
                (Op::Binary(Binary::Mul, a, b), Op::Binary(_, x, _)) if a == b => {
                    Interval::binary(Binary::Mul, x.abs(), x.abs())
                }
                (_, Op::Unary(operation, x)) => Interval::unary(operation, x),
                (_, Op::Binary(operation, a, b)) => Interval::binary(operation, a, b),
                (_, Op::Select(test, a, b)) => Interval::select(test, a, b),
                (_, Op::Lookup(lookup, x)) => {
                    Interval::tabulated(self.program.knots(lookup), lookup.column, x)
                }
            };
        }
    }

    /// The bounds of one output from the last run.
    ///
    /// # Panics
    /// If the program has no such output.
    #[inline]
    pub fn output(&self, index: usize) -> Interval {
        self.registers[self.program.outputs[index] as usize]
    }

    /// Whether, over the box of the last run, some operation is steep enough to form a pulse that
    /// samples a little way off cannot sense, as in exp(−10⁶t²). Smaller boxes then tell more.
    pub fn may_hide_pulse(&self) -> bool {
        self.steep_ops.iter().any(|op| folds(op.fetch(&self.registers)) > STEEP_FOLDS)
    }
}

fn can_be_steep(program: &Program, op: Op) -> bool {
    match op {
        Op::Unary(operation, _) => {
            matches!(operation, Unary::Exp | Unary::ExpM1 | Unary::Cosh | Unary::Tanh)
        }
        Op::Binary(Binary::Div, _, divisor) => program.constant_in(divisor).is_none(),
        Op::Binary(Binary::Pow, _, exponent) => {
            program.constant_in(exponent).is_none_or(|power| !(0.0..=8.0).contains(&power))
        }
        Op::Binary(..) | Op::Select(..) | Op::Lookup(..) => false,
    }
}

/// By how many e-folds an operation changes over its operands' ranges, dead tails aside.
fn folds(op: Op<Interval>) -> f64 {
    let within = |range: Interval, low: f64, high: f64| range.high.min(high) - range.low.max(low);
    let exponential = |exponent| within(exponent, -SATURATED_FOLDS, f64::MAX_EXP.into());
    match op {
        Op::Unary(Unary::Exp | Unary::ExpM1, x) => exponential(x),
        Op::Unary(_, x) => within(x, -SATURATED_FOLDS, SATURATED_FOLDS),
        // A true pole shows from afar, and a false one is an artefact of interval arithmetic.
        Op::Binary(Binary::Div, _, divisor) if divisor.abs().low > 0.0 => {
            (divisor.abs().high.min(f64::MAX) / divisor.abs().low).ln()
        }
        Op::Binary(Binary::Pow, base, power) if base.abs().low > 0.0 || power.low > 8.0 => {
            let logarithm = Interval::unary(Unary::Ln, base.abs());
            let floor = Interval::point(-f64::from(f64::MAX_EXP));
            let logarithm = Interval::binary(Binary::Max, floor, logarithm);
            exponential(Interval::binary(Binary::Mul, power, logarithm))
        }
        Op::Binary(..) | Op::Select(..) | Op::Lookup(..) => 0.0,
    }
}
