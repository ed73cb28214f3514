//! The surfaces in state space on which a model switches for a stretch of time, and not just for an
//! instant. An average over time has its kinks and jumps there.
//!
//! A fixed switch gives one. So does a moving switch whose function, on one of its pieces, vanishes
//! on the same surface at all times: see [`stationary`](super::stationary).

use std::collections::BTreeMap;

use super::stationary::{MAX_AXES, Piece, same_zeros};
use super::{Evidence, Model};
use crate::elemental::Binary;
use crate::program::Op;
use crate::trace::Recording;
use crate::{Program, Real, Var};

/// The most pieces of one moving switch that are searched. Their number can double with each switch
/// within it.
const MAX_PIECES: usize = 64;

/// The result of [`Model::fixed_surfaces`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct FixedSurfaces {
    /// Those of the fixed switches, in order, and then those within moving ones. Two are merged only
    /// if they have one formula, so a surface may be listed twice.
    pub surfaces: Vec<FixedSurface>,
    /// From the inputs of the model, followed by the side of each surface, to the function of each.
    /// It uses neither ε nor the time.
    pub functions: Program,
    /// The evidence that no surface is missing.
    pub completeness: Evidence,
    /// All this holds at any values of the parameters. If not, the model must be asked again at
    /// others: the surface of |a sin t − x| stands still only at a = 0.
    pub is_general: bool,
}

/// One of the [`FixedSurfaces`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FixedSurface {
    /// The one fixed switch whose surface it is, or the moving ones that vanish on it.
    pub switches: Vec<usize>,
    /// The outputs may jump across it.
    pub may_jump: bool,
    /// A jump of the formula switches here and nowhere else, as sign(x) does, and sign(x − max(sin t,
    /// 0)) for half of the time. That of sign(x sin t) also switches in time.
    pub has_fixed_jump: bool,
}

impl Model {
    /// An ε at which a switch in ε has the side of small positive values, and nothing else has moved.
    pub const JUST_ABOVE_ZERO: f64 = 1e-300;

    /// The fixed surfaces at ε = 0⁺, for a model with this period in time, at the present
    /// parameters.
    pub fn fixed_surfaces(&self, period: f64) -> FixedSurfaces {
        let of_states = || self.switches().iter().enumerate().filter(|(_, own)| own.on_state);
        let mut surfaces: Vec<FixedSurface> = of_states()
            .filter(|(_, own)| !own.on_time)
            .map(|(switch, own)| FixedSurface {
                switches: vec![switch],
                may_jump: own.may_jump,
                has_fixed_jump: own.has_fixed_jump,
            })
            .collect();
        let fixed_count = surfaces.len();

        // The functions keep a side for every switch until it is known how many surfaces there are.
        let recording = Recording::start();
        let inputs = recording.inputs(self.pieces().switching().input_count());
        let all = self.pieces().switching().evaluate(&self.at_zero_eps(&inputs));
        let mut functions: Vec<Var> = surfaces.iter().map(|found| all[found.switches[0]]).collect();
        let (mut completeness, mut is_general) = (Evidence::Proved, true);
        // The pieces of a switch within a table are as many as its knots, and all move alike.
        let nested = of_states().filter(|(_, own)| own.on_time && own.is_nested);
        let moves = self.never_stand_still(&recording, &all, nested.map(|(j, _)| j), period);
        for (switch, own) in of_states().filter(|&(switch, own)| own.on_time && !moves[switch]) {
            let (programs, is_whole) = self.pieces_of(recording.finish_rewrite(&[all[switch]]));
            completeness =
                completeness.max(if is_whole { completeness } else { Evidence::Unknown });
            for program in programs {
                let piece = Piece { model: self, program, period };
                let zeros = piece.stationary_zeros();
                completeness = completeness.max(zeros.evidence);
                is_general &= zeros.is_general;
                let Some(function) = zeros.surface else { continue };
                // Whether a jump stands still is sampled.
                is_general &= !own.may_jump;
                let function = same_zeros(function.evaluate(&inputs)[0]);
                let known =
                    (fixed_count..functions.len()).find(|&k| is_twin(functions[k], function));
                let index = known.unwrap_or_else(|| {
                    functions.push(function);
                    let switches = Vec::new();
                    surfaces.push(FixedSurface {
                        switches,
                        may_jump: false,
                        has_fixed_jump: false,
                    });
                    surfaces.len() - 1
                });
                surfaces[index].switches.push(switch);
                surfaces[index].may_jump |= own.may_jump;
                surfaces[index].has_fixed_jump |= own.may_jump && !piece.changes_sign_in_time();
            }
        }
        let by_switch = recording.finish_rewrite(&functions);

        let (recording, blocks) = (Recording::start(), self.blocks());
        let mut inputs = recording.inputs(blocks.side(0));
        inputs.resize(by_switch.input_count(), 0.0.into());
        for (surface, side) in surfaces.iter().zip(recording.inputs(surfaces.len())) {
            if !self.switches()[surface.switches[0]].on_time {
                inputs[blocks.side(surface.switches[0])] = side;
            }
        }
        let functions = recording.finish_rewrite(&by_switch.evaluate(&inputs));
        FixedSurfaces { surfaces, functions, completeness, is_general }
    }

    /// For each switch, whether it is one of the `candidates` and intervals prove that none of its zeros stand
    /// still. Those that begin with the same states are tried together, so a chain is differentiated once.
    fn never_stand_still(
        &self,
        recording: &Recording,
        functions: &[Var],
        candidates: impl Iterator<Item = usize>,
        period: f64,
    ) -> Vec<bool> {
        let (program, states) = (recording.finish_rewrite(functions), self.blocks().states());
        let own = |input: usize| Vec::from_iter(states.contains(&input).then_some(input));
        let merge = |op: Op, known: &[Vec<usize>]| {
            let mut all = Vec::from_iter(op.operands().flat_map(|at| &known[at as usize]).copied());
            all.sort_unstable();
            all.dedup();
            all.truncate(MAX_AXES);
            all
        };
        let axes = program.sweep((0..program.input_count()).map(own), |_| Vec::new(), merge);
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        candidates
            .for_each(|j| groups.entry(&axes[program.outputs[j] as usize]).or_default().push(j));

        let mut moves = vec![false; functions.len()];
        for group in groups.into_values() {
            let own = Vec::from_iter(group.iter().map(|&switch| functions[switch]));
            let piece = Piece { model: self, program: recording.finish_rewrite(&own), period };
            group.into_iter().zip(piece.never_stands_still()).for_each(|(j, is)| moves[j] = is);
        }
        moves
    }

    /// The inputs of a locked program with ε at zero, and with the switches that depend on neither
    /// the states nor the time on the sides that they have just above that.
    fn at_zero_eps(&self, inputs: &[Var]) -> Vec<Var> {
        let (blocks, mut inputs) = (self.blocks(), inputs.to_vec());
        blocks.eps().into_iter().for_each(|eps| inputs[eps] = Self::JUST_ABOVE_ZERO.into());
        let settled = self.switches().iter().enumerate();
        for (switch, _) in settled.filter(|(_, own)| !own.on_state && !own.on_time) {
            inputs[blocks.side(switch)] =
                self.pieces().switching().evaluate(&inputs)[switch].sign();
        }
        blocks.eps().into_iter().for_each(|eps| inputs[eps] = 0.0.into());
        inputs
    }

    /// A switching function on each choice of sides for the moving switches within it, and whether
    /// that is all of them. Outer switches are chosen first, since each drops the branch not taken.
    fn pieces_of(&self, function: Program) -> (Vec<Program>, bool) {
        let moving_sides = |function: &Program| {
            let is_used = function.used_inputs();
            let moving =
                (0..self.switches().len()).filter(|&switch| self.switches()[switch].on_time);
            moving.map(|switch| self.blocks().side(switch)).filter(move |&side| is_used[side])
        };
        // Each side adds a piece. Descending a long chain for its first few would take cubic time.
        if moving_sides(&function).count() >= MAX_PIECES {
            return (Vec::new(), false);
        }
        let (mut pieces, mut pending) = (Vec::new(), vec![function]);
        while pieces.len() < MAX_PIECES
            && let Some(function) = pending.pop()
        {
            match moving_sides(&function).next_back() {
                Some(side) => pending.extend(
                    [1.0, -1.0].map(|sign| function.with_fixed(|i| (i == side).then_some(sign))),
                ),
                None => pieces.push(function),
            }
        }
        (pieces, pending.is_empty())
    }
}

/// Whether two functions are one formula, or one is a − b and the other b − a.
fn is_twin(a: Var, b: Var) -> bool {
    let reversed = match b.definition() {
        Some(Op::Binary(Binary::Sub, left, right)) => right - left,
        _ => b,
    };
    a.key() == b.key() || a.key() == reversed.key()
}
