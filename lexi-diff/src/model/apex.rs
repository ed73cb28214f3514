//! The norms at whose apex a model is not smooth.

use crate::elemental::Binary;
use crate::program::{Op, Register};
use crate::trace::Recording;
use crate::{Program, Var};

/// The set on which a `norm` of a [`Model`](crate::Model) vanishes. It is no surface, so no switch describes it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Apex {
    /// From the inputs of the model to the entries of the norm.
    pub entries: Program,
    /// The outputs may have no limit there, as u/‖u‖ has none. If not, it is a mere kink.
    pub may_jump: bool,
}

impl Apex {
    pub(super) fn all_of(program: &Program) -> Vec<Self> {
        let is_whole = used_outside_norms(program);
        let norms = program.steps().filter(|&(result, op)| is_norm(op) && is_whole[result]);
        norms.filter_map(|(norm, _)| Self::of(program, norm as Register)).collect()
    }

    fn of(program: &Program, norm: Register) -> Option<Self> {
        let entries = entries_of(program, norm);
        if entries.iter().any(|&entry| program.constant_in(entry).is_some()) {
            return None;
        }
        let zero = Var::from(0.0);
        let with_length = |values: &[Var], length: Var| {
            let known = entries.iter().map(|&entry| (entry, zero)).chain([(norm, length)]);
            program.restricted(values, &known.collect::<Vec<_>>())
        };
        let (recording, count) = (Recording::start(), program.input_count());
        let inputs = recording.inputs(count + 1);
        let values = program.replay(&inputs[..count]);
        let may_jump = with_length(&values, zero).is_none();
        // With the length as one more input, the apex is smooth if nothing has a slope in that.
        let is_smooth = !may_jump
            && with_length(&values, inputs[count]).is_some_and(|outputs| {
                let by_length = recording.finish_rewrite(&outputs);
                let at_apex = by_length.replay(&[&inputs[..count], &[zero]].concat());
                let direction = [vec![zero; count], vec![1.0.into()]].concat();
                by_length.tangents(&at_apex, &direction).iter().all(|slope| slope.is(0.0))
            });
        (!is_smooth).then(|| Self { entries: program.with_outputs(&entries), may_jump })
    }
}

pub(super) fn is_norm(op: Op) -> bool {
    matches!(op, Op::Binary(Binary::Hypot, ..))
}

/// A norm of many entries is a chain of norms of two, and only the last link counts.
pub(super) fn used_outside_norms(program: &Program) -> Vec<bool> {
    let mut is_used = vec![false; program.register_count()];
    let operands = program.ops.iter().filter(|&&op| !is_norm(op)).flat_map(|op| op.operands());
    operands.chain(program.outputs.iter().copied()).for_each(|at| is_used[at as usize] = true);
    is_used
}

pub(super) fn entries_of(program: &Program, norm: Register) -> Vec<Register> {
    let (mut entries, mut pending) = (Vec::new(), vec![norm]);
    let mut is_seen = vec![false; program.register_count()];
    while let Some(part) = pending.pop() {
        match program.definition(part) {
            _ if std::mem::replace(&mut is_seen[part as usize], true) => {}
            Some(Op::Binary(Binary::Hypot, a, b)) => pending.extend([b, a]),
            _ => entries.push(part),
        }
    }
    entries
}
