//! A program seen as smooth pieces joined at switches.

use std::ops::Neg;

use super::{Op, Program, Register};
use crate::Error;
use crate::error::check_size;

/// Which branch of a switch is in force, named by the sign of its switching function.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// The branch that holds where the switching function is negative.
    Negative = -1,
    /// What the formula gives where the switching function is exactly zero.
    On,
    /// The branch that holds where the switching function is positive.
    Positive,
}

impl Side {
    /// The side on which a switching function with this value lies. NaN counts as [`On`](Self::On).
    #[inline]
    pub fn of(value: f64) -> Self {
        if value > 0.0 {
            Self::Positive
        } else if value < 0.0 {
            Self::Negative
        } else {
            Self::On
        }
    }

    /// −1, 0 or 1.
    #[inline]
    pub fn sign(self) -> f64 {
        f64::from(self as i8)
    }
}

impl Neg for Side {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::of(-self.sign())
    }
}

/// The smooth pieces of a program, from [`Program::pieces`].
///
/// Every `abs`, `min`, `max`, `sign`, `step` and `select` branches on the sign of a switching
/// function. Each distinct factor of such a function, with constant factors removed, is a
/// *switch*. A switch comes after all those that its function depends on. All the steps of
/// floor(x) are one switch, with the function sin(πx), and its pieces extend half a step past their
/// ends. The n knots of a [`Table`](crate::Table) are about log₂ n nested switches, which bisect them,
/// and of which one flips at each knot. The apex of a `norm` is a point, not a surface, and is no switch.
///
/// A locked branch does not look at its switching function, so it hides a NaN there. Check the
/// functions of the [`live`](Self::live) switches as well as the outputs.
///
/// ```
/// use lexi_diff::{Program, Real};
///
/// let pieces = Program::trace(|[x]| [(x - 1.0).abs()])?.pieces();
/// // Locked on the positive side, the piece x − 1 extends past its kink.
/// assert_eq!(pieces.outputs().apply(&[-2.0, 1.0])?, [-3.0]);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Pieces {
    /// The outputs, followed by the switching functions.
    pub(crate) locked: Program,
    outputs: Program,
    switching: Program,
    jumps: Vec<bool>,
    /// For each switch, the arguments in the original program of the jumps that use it.
    pub(crate) jump_arguments: Vec<Vec<Register>>,
    /// Without a switch in a branch of a choice, or one that nothing uses, all switches are live.
    has_choices: bool,
}

impl Program {
    /// Finds the switches, and the smooth extension of the piece on each side of them.
    pub fn pieces(&self) -> Pieces {
        let (locked, jump_arguments) = super::lock::lock(self);
        let jumps = jump_arguments.iter().map(|arguments| !arguments.is_empty()).collect();
        let outputs = locked.retain_outputs(|index| index < self.output_count());
        let switching = locked.retain_outputs(|index| index >= self.output_count());
        let mut pieces =
            Pieces { locked, outputs, switching, jumps, jump_arguments, has_choices: true };
        let all_live = pieces
            .live(&vec![Side::Positive; pieces.switch_count()])
            .is_ok_and(|live| !live.contains(&false));
        let on_side = pieces.locked.dependence(|input| input >= pieces.first_side());
        let can_drop = |op: &Op| matches!(op.fetch(&on_side), Op::Select(_, a, b) if a || b);
        pieces.has_choices = !all_live || pieces.locked.ops.iter().any(can_drop);
        pieces
    }
}

impl Pieces {
    /// The number of switches.
    pub fn switch_count(&self) -> usize {
        self.jumps.len()
    }

    /// From the original inputs, followed by the [`Side::sign`] of each switch, to the original
    /// outputs.
    pub fn outputs(&self) -> &Program {
        &self.outputs
    }

    /// From the inputs of [`outputs`](Self::outputs) to the switching functions.
    pub fn switching(&self) -> &Program {
        &self.switching
    }

    /// For each switch, whether a `sign`, `step`, `floor` or `select` uses it, and not just a kink.
    pub fn jumps(&self) -> &[bool] {
        &self.jumps
    }

    /// Whether every switch is [`live`](Self::live) under all sides.
    pub fn is_always_live(&self) -> bool {
        !self.has_choices
    }

    fn first_side(&self) -> usize {
        self.locked.input_count() - self.switch_count()
    }

    /// For each switch, whether the outputs depend on it under these `sides`. One that only feeds
    /// a branch not taken is not live, and its function may even be undefined.
    ///
    /// # Errors
    /// Unless there is one side for each switch.
    pub fn live(&self, sides: &[Side]) -> Result<Vec<bool>, Error> {
        check_size("the list of sides", self.switch_count(), sides.len())?;
        if !self.has_choices {
            return Ok(vec![true; sides.len()]);
        }
        let program = &self.locked;
        // The tests of a locked program depend on the sides alone.
        let mut inputs = vec![0.0; self.first_side()];
        inputs.extend(sides.iter().map(|side| side.sign()));
        let values = program.replay(&inputs);

        let (outputs, functions) = program.outputs.split_at(self.outputs.output_count());
        let mut needed = vec![false; program.register_count()];
        let mut pending = outputs.to_vec();
        while let Some(register) = pending.pop() {
            let register = register as usize;
            if std::mem::replace(&mut needed[register], true) {
                continue;
            }
            match program.definition(register as Register) {
                Some(Op::Select(test, a, b)) => {
                    pending.extend([test, if values[test as usize] > 0.0 { a } else { b }]);
                }
                Some(op) => pending.extend(op.operands()),
                None => pending.extend(self.switch_with_side(register).map(|j| functions[j])),
            }
        }
        Ok(needed[self.first_side()..program.input_count()].to_vec())
    }

    fn switch_with_side(&self, register: usize) -> Option<usize> {
        register.checked_sub(self.first_side()).filter(|&switch| switch < self.switch_count())
    }

    /// Where a switching function is in the `locked` program.
    pub(crate) fn function_register(&self, switch: usize) -> Register {
        self.locked.outputs[self.outputs.output_count() + switch]
    }
}
