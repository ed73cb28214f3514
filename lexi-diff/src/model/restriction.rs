//! A formula on a set where some of its parts are known, such as the surface of a switch.
//!
//! Tracing folds constants and merges equal parts, so two formulas that come out as one variable
//! are proved equal on that set.

use crate::elemental::{Binary, Unary};
use crate::program::{Op, Register};
use crate::{Program, Var};

impl Program {
    /// The outputs with the `known` registers replaced, given all the `values` without that.
    ///
    /// `None` if an operation may have a pole on the set. Folding 0 · u to 0 would hide it.
    pub(super) fn restricted(&self, values: &[Var], known: &[(Register, Var)]) -> Option<Vec<Var>> {
        let replaced = |register: usize, otherwise: Var| {
            known.iter().find(|(at, _)| *at as usize == register).map_or(otherwise, |found| found.1)
        };
        let mut is_regular = true;
        let inputs = (0..self.input_count()).map(|input| replaced(input, values[input]));
        let restricted = self.sweep(inputs, Var::from, |op, registers| {
            if let Some(operand) = self.operand_with_pole(op) {
                let (now, before) = (registers[operand as usize], values[operand as usize]);
                is_regular &=
                    now.key() == before.key() || now.as_constant().is_some_and(|now| now != 0.0);
            }
            let value = replaced(registers.len(), op.fetch(registers).compute());
            is_regular &= value.as_constant().is_none_or(f64::is_finite);
            value
        });
        is_regular.then(|| self.outputs_of(&restricted))
    }

    pub(super) fn operand_with_pole(&self, op: Op) -> Option<Register> {
        match op {
            Op::Unary(Unary::Ln | Unary::Ln1p | Unary::Tan, x) | Op::Binary(Binary::Div, _, x) => {
                Some(x)
            }
            Op::Binary(Binary::Pow, x, power) => {
                self.constant_in(power).is_none_or(|power| power < 0.0).then_some(x)
            }
            _ => None,
        }
    }
}
