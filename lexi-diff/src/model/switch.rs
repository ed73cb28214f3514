//! What the formulas tell of each switch. All of it is proved: a dependence that is not in the
//! formula does not exist, although one that is may cancel.

use std::collections::BTreeSet;

use super::Blocks;
use crate::elemental::{Binary, Unary};
use crate::program::Op;
use crate::trace::Recording;
use crate::{Pieces, Program, Var};

/// A switch of a [`Model`](crate::Model): the zero of a function at which the formula changes its branch.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Switch {
    /// Its function depends on the states, if only through the sides of other switches.
    pub on_state: bool,
    /// Likewise on ε.
    pub on_eps: bool,
    /// Likewise on the time. It is then called *moving*, and otherwise *fixed*.
    pub on_time: bool,
    /// Its function depends on the sides of other switches.
    pub is_nested: bool,
    /// Its function is affine in the states and the time, on each piece.
    pub is_flat: bool,
    /// A `sign`, `step`, `floor` or `select` uses it. If not, it is a mere kink.
    pub may_jump: bool,
    /// One of those has no time in its whole argument. So it is for x in sign(x), but not in
    /// sign(x sin t), where x is a switch only as a factor.
    pub has_fixed_jump: bool,
    /// The outputs hold a root of something that it switches, as √|x| is of x. Their pieces then
    /// have a vertical tangent on its surface, and no smooth extension past it.
    pub has_root: bool,
    /// Another switching function holds such a root, as v + √|x| sign(x) does, and so has a cusp.
    pub makes_cusp: bool,
    /// Jumps with different labels enter the outputs additively: the size of one does not depend on
    /// the side of the other.
    pub coupling: usize,
}

impl Switch {
    /// Whether it flips at times that respond to the states or to ε.
    pub fn can_shift(self) -> bool {
        self.on_time && (self.on_state || self.on_eps)
    }
}

pub(super) fn analyse(program: &Program, pieces: &Pieces, blocks: Blocks) -> Vec<Switch> {
    let (functions, time) = (pieces.switching(), blocks.time());
    let is_state = |input| blocks.states().contains(&input);
    let on_state = depends_through_sides(pieces, is_state);
    let on_eps = depends_through_sides(pieces, |input| Some(input) == blocks.eps());
    let on_time = depends_through_sides(pieces, |input| input == time);
    let is_nested = functions.depends_on(|input| input > time);
    let is_curved = slopes_depend_on(functions, blocks, |input| is_state(input) || input == time);
    let [in_outputs, in_functions] = [pieces.outputs(), functions].map(under_roots);
    let is_timed = program.dependence(|input| input == time);
    let describe = |(switch, coupling): (usize, usize)| Switch {
        on_state: on_state[switch],
        on_eps: on_eps[switch],
        on_time: on_time[switch],
        is_nested: is_nested[switch],
        is_flat: !is_curved[switch],
        may_jump: pieces.jumps()[switch],
        has_fixed_jump: pieces.jump_arguments[switch].iter().any(|&at| !is_timed[at as usize]),
        has_root: in_outputs[blocks.side(switch)],
        makes_cusp: in_functions[blocks.side(switch)],
        coupling,
    };
    coupling(pieces, blocks).into_iter().enumerate().map(describe).collect()
}

/// For each switch, whether its function depends on a marked input, or on the side of a switch
/// that does.
fn depends_through_sides(pieces: &Pieces, is_marked: impl Fn(usize) -> bool) -> Vec<bool> {
    let functions = pieces.switching();
    let first_side = functions.input_count() - pieces.switch_count();
    let mut marks = vec![false; pieces.switch_count()];
    loop {
        let wider = functions.depends_on(|input| match input.checked_sub(first_side) {
            Some(switch) => marks[switch],
            None => is_marked(input),
        });
        if std::mem::replace(&mut marks, wider) == marks {
            return marks;
        }
    }
}

/// For each output of a locked program, whether its gradient in the states and the time may involve
/// a marked input.
pub(super) fn slopes_depend_on(
    locked: &Program,
    blocks: Blocks,
    is_marked: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let (recording, count) = (Recording::start(), locked.input_count());
    let values = locked.replay(&recording.inputs(count));
    let varies = |input| blocks.states().contains(&input) || input == blocks.time();
    let direction: Vec<Var> =
        (0..count).map(|i| if varies(i) { recording.input() } else { 0.0.into() }).collect();
    let slopes = recording.finish_rewrite(&locked.tangents(&values, &direction));
    slopes.depends_on(|input| input < count && is_marked(input))
}

/// Which registers of a locked program feed a root. The only `abs` that locking leaves is the one
/// that it puts under a root.
fn under_roots(locked: &Program) -> Vec<bool> {
    let mut feeds = vec![false; locked.register_count()];
    for (result, op) in locked.steps().rev() {
        if feeds[result] || matches!(op, Op::Unary(Unary::Abs, _)) {
            op.operands().for_each(|operand| feeds[operand as usize] = true);
        }
    }
    feeds
}

/// Gives one label to the jumps that meet in an operation which is not linear in them.
fn coupling(pieces: &Pieces, blocks: Blocks) -> Vec<usize> {
    let program = &pieces.locked;
    let mut labels: Vec<usize> = (0..pieces.switch_count()).collect();
    let mut couple = |switches: &BTreeSet<usize>| {
        let old: BTreeSet<usize> = switches.iter().map(|&switch| labels[switch]).collect();
        if let Some(&new) = old.first().filter(|_| old.len() > 1) {
            labels.iter_mut().filter(|label| old.contains(label)).for_each(|label| *label = new);
        }
    };

    let own_jump =
        |input: usize| input.checked_sub(blocks.side(0)).filter(|&switch| pieces.jumps()[switch]);
    let inputs = (0..program.input_count()).map(|input| own_jump(input).into_iter().collect());
    let jumps_in = program.sweep(
        inputs,
        |_| BTreeSet::new(),
        |op, known| {
            let of = |register| -> &BTreeSet<usize> { &known[register as usize] };
            let all = op.operands().flat_map(of).copied().collect();
            let is_linear = match op {
                Op::Unary(Unary::Neg, _) | Op::Binary(Binary::Add | Binary::Sub, ..) => true,
                Op::Binary(Binary::Mul, a, b) => of(a).is_empty() || of(b).is_empty(),
                Op::Binary(Binary::Div, _, fixed) | Op::Select(fixed, ..) => of(fixed).is_empty(),
                _ => false,
            };
            if !is_linear {
                couple(&all);
            }
            all
        },
    );
    // A switch flips when its own function jumps.
    for switch in 0..pieces.switch_count() {
        let own = &jumps_in[pieces.function_register(switch) as usize];
        couple(&own.iter().copied().chain([switch]).collect());
    }
    labels
}
