//! Jumps that the rest of a formula cancels, as in sign(v) · v² or x · step(x) at zero.
//!
//! A jet cannot see that from one operation. Written as a choice between the whole outputs on the
//! two sides, the jump falls under the rule for a choice whose branches meet.

use super::AtPoint;
use crate::elemental::Unary;
use crate::program::{Op, Register};
use crate::trace::Recording;
use crate::{Error, Program, Real, Var};

/// Each jump triples what depends on it, so the attempt ends at this many times the program's size.
const MAX_GROWTH: usize = 100;
const MAX_JUMPS: usize = 256;

impl AtPoint<'_> {
    /// The result of `compute`, also where only a removable jump is in its way.
    pub(super) fn past_removable_jumps<T>(
        &self,
        compute: impl Fn(&AtPoint) -> Result<T, Error>,
    ) -> Result<T, Error> {
        compute(self).or_else(|error| {
            let is_jump = matches!(error, Error::Jump { .. });
            let program = is_jump.then(|| self.with_jumps_as_choices()).flatten();
            program.and_then(|program| compute(&self.of(&program)).ok()).ok_or(error)
        })
    }

    /// `None` if there is no `sign` or `step` at zero, or there are too many.
    fn with_jumps_as_choices(&self) -> Option<Program> {
        let mut program = self.with_one_jump_as_choice(self.program)?;
        for _ in 0..MAX_JUMPS {
            if program.operation_count() > MAX_GROWTH * self.program.operation_count() {
                break;
            }
            match self.with_one_jump_as_choice(&program) {
                Some(next) => program = next,
                None => return Some(program),
            }
        }
        None
    }

    fn with_one_jump_as_choice(&self, program: &Program) -> Option<Program> {
        let values = program.replay(self.point);
        let is_tied = |register| values[register as usize].abs() <= self.tolerance;
        let argument = program.steps().find_map(|(_, op)| match op {
            Op::Unary(Unary::Sign | Unary::Step, argument) if is_tied(argument) => Some(argument),
            _ => None,
        })?;

        let recording = Recording::start();
        let inputs = recording.inputs(program.input_count());
        let [above, below, on] = [1.0, -1.0, 0.0].map(|side| {
            program.sweep(inputs.iter().copied(), Var::from, |op, known| match op {
                Op::Unary(jump @ (Unary::Sign | Unary::Step), operand) if operand == argument => {
                    jump.value(side).into()
                }
                _ => op.fetch(known).compute(),
            })
        });
        let test = on[argument as usize];
        let choose = |&output: &Register| {
            let [above, below, on] = [&above, &below, &on].map(|values| values[output as usize]);
            test.above(0.0).select(above, (-test).above(0.0).select(below, on))
        };
        Some(recording.finish_rewrite(&program.outputs.iter().map(choose).collect::<Vec<_>>()))
    }
}
