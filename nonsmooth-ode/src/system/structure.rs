//! What the formulas of a traced program tell without being evaluated.

use lexi_diff::{Model, Pieces, Program};

use super::SwitchTraits;
use crate::{Side, Var};

pub(super) fn switch_traits(model: &Model, dimension: usize) -> Vec<SwitchTraits> {
    let pieces = model.pieces();
    let is_nested = pieces.switching().depends_on(|input| input > dimension);
    let is_curved = slopes_depend_on(pieces.switching(), dimension, |input| input <= dimension);
    // The only kinks left in a locked program are those under roots.
    let roots = pieces.switching().pieces();
    let is_in_root = |input| {
        roots
            .switching()
            .depends_on(|other| other == input)
            .into_iter()
            .zip(roots.jumps())
            .any(|(depends, jumps)| depends && !jumps)
    };
    let has_roots = roots.jumps().contains(&false);
    let describe = |(switch, coupling): (usize, usize)| SwitchTraits {
        jumps: pieces.jumps()[switch],
        is_nested: is_nested[switch],
        is_flat: !is_curved[switch],
        is_under_root: has_roots && is_in_root(dimension + 1 + switch),
        coupling,
    };
    model.switches().iter().map(|switch| switch.coupling).enumerate().map(describe).collect()
}

/// Whether the field is a function of (x, t) plus a function of the sides.
pub(super) fn has_constant_jumps(pieces: &Pieces, dimension: usize) -> bool {
    !slopes_depend_on(pieces.outputs(), dimension, |input| input > dimension).contains(&true)
}

/// Whether a kink is left in the locked pieces, which happens only under a root, as in √|x|.
pub(super) fn is_rough(pieces: &Pieces) -> bool {
    pieces.outputs().pieces().jumps().contains(&false)
}

/// For each output of a locked program, whether its gradient in (x, t) may involve a marked input.
fn slopes_depend_on(
    locked: &Program,
    dimension: usize,
    is_marked: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let count = locked.input_count();
    let slopes = Program::try_trace_dyn(count + dimension + 1, |inputs| {
        let mut direction = inputs[count..].to_vec();
        direction.resize(count, Var::from(0.0));
        locked.apply_tangent(&inputs[..count], &direction).map(|(_, slopes)| slopes)
    });
    match slopes {
        Ok(slopes) => slopes.depends_on(|input| input < count && is_marked(input)),
        Err(_) => vec![true; locked.output_count()],
    }
}

/// The program from (x, t) to one switching function and its rate, on one piece. The sides are
/// constants in it, so a term that a side of zero removes is gone, with its vertical tangent.
pub(super) fn specialise(pieces: &Pieces, sides: &[Side], switch: usize) -> Option<Program> {
    let program = Program::try_trace_dyn(pieces.outputs().output_count() + 1, |point| {
        let signs = sides.iter().map(|side| Var::from(side.sign()));
        let inputs: Vec<Var> = point.iter().copied().chain(signs).collect();
        let mut direction = pieces.outputs().apply(&inputs)?;
        direction.push(Var::from(1.0));
        direction.resize(inputs.len(), Var::from(0.0));
        let (values, rates) = pieces.switching().apply_tangent(&inputs, &direction)?;
        Ok::<_, lexi_diff::Error>(vec![values[switch], rates[switch]])
    });
    program.ok()
}
