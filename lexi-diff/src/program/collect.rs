//! Collecting the terms of each output that are constant multiples of an input.

use std::collections::BTreeMap;

use super::{Op, Program};
use crate::Var;
use crate::elemental::{Binary, Unary};
use crate::trace::Recording;

/// A value as a constant, plus a multiple of each input, plus the rest. A function of the fixed
/// inputs counts as a constant.
#[derive(Clone)]
struct Parts {
    constant: Var,
    slopes: BTreeMap<usize, Var>,
    rest: Var,
}

impl Program {
    /// The same function, with the linear terms of each output collected. The inputs whose index
    /// `is_fixed` accepts, such as parameters, count as constants.
    ///
    /// Terms that nearly cancel, as in ω²x − (k x + c v)/m near resonance, then do so once and for all
    /// in a coefficient, and leave no rounding noise in the values.
    #[must_use]
    pub fn with_linear_terms_collected(&self, is_fixed: impl Fn(usize) -> bool) -> Self {
        let recording = Recording::start();
        let inputs = recording.inputs(self.input_count);
        let values = self.replay(&inputs);
        let of_input = |input: usize| match inputs[input] {
            constant if is_fixed(input) => Parts::constant(constant),
            _ => Parts { slopes: [(input, 1.0.into())].into(), ..Parts::of(0.0.into()) },
        };
        let parts = self.sweep(
            (0..self.input_count).map(of_input),
            |constant| Parts::constant(constant.into()),
            |op, known| match op.map(|register| &known[register as usize]) {
                op if op.operands().all(Parts::is_constant) => Parts::constant(values[known.len()]),
                Op::Unary(Unary::Neg, a) => a.scaled((-1.0).into()),
                Op::Binary(Binary::Add, a, b) => a.plus(b),
                Op::Binary(Binary::Sub, a, b) => a.plus(&b.scaled((-1.0).into())),
                Op::Binary(Binary::Div, a, b) if b.is_constant() => a.scaled(1.0 / b.constant),
                Op::Binary(Binary::Mul, a, b) | Op::Binary(Binary::Mul, b, a)
                    if a.is_constant() =>
                {
                    b.scaled(a.constant)
                }
                // Expanding a product of two sums could make terms that cancel.
                Op::Binary(Binary::Mul, a, b) | Op::Binary(Binary::Mul, b, a)
                    if a.constant.is(0.0) =>
                {
                    a.scaled(b.constant).plus(&Parts::of(a.varying(&inputs) * b.varying(&inputs)))
                }
                _ => Parts::of(values[known.len()]),
            },
        );
        let outputs = self.outputs_of(&parts).into_iter();
        recording
            .finish_rewrite(&Vec::from_iter(outputs.map(|own| own.varying(&inputs) + own.constant)))
    }
}

impl Parts {
    fn of(rest: Var) -> Self {
        Self { constant: 0.0.into(), slopes: BTreeMap::new(), rest }
    }

    fn constant(constant: Var) -> Self {
        Self { constant, ..Self::of(0.0.into()) }
    }

    fn is_constant(&self) -> bool {
        self.slopes.is_empty() && self.rest.is(0.0)
    }

    fn varying(&self, inputs: &[Var]) -> Var {
        self.slopes.iter().map(|(&input, &slope)| slope * inputs[input]).sum::<Var>() + self.rest
    }

    fn scaled(&self, factor: Var) -> Self {
        let slopes = self.slopes.iter().map(|(&input, &slope)| (input, factor * slope)).collect();
        Self { constant: factor * self.constant, slopes, rest: factor * self.rest }
    }

    fn plus(&self, other: &Self) -> Self {
        let mut slopes = self.slopes.clone();
        other
            .slopes
            .iter()
            .for_each(|(&input, &slope)| *slopes.entry(input).or_insert(0.0.into()) += slope);
        Self { constant: self.constant + other.constant, slopes, rest: self.rest + other.rest }
    }
}
