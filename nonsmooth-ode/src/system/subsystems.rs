//! The subsystems of a model that share nothing but the time and the parameters.
//!
//! A junction, and a motion that slides, cost the cube of the number of surfaces that hold the state.
//! Surfaces that cannot feel one another need not meet there at all.

use lexi_diff::{Blocks, Model, Program};

use super::resets::Reset;
use super::{Dynamics, Traced};
use crate::{Error, Real, Var};

/// A subsystem gathers independent ones until this many of its surfaces can hold the state. With fewer, its
/// fixed costs would outweigh its junctions.
const HOLDS: usize = 4;

/// Some of the states, with all that acts on them.
#[derive(Debug)]
pub struct Subsystem {
    pub dynamics: Traced,
    pub members: Members,
}

/// The indices that the whole has for those of a subsystem, which are in the same order.
#[derive(Debug, Clone, Default)]
pub struct Members {
    pub states: Vec<usize>,
    /// The switches, and then the apexes.
    pub surfaces: Vec<usize>,
    pub resets: Vec<usize>,
}

/// None unless there are two or more.
pub(super) fn find(whole: &Traced) -> Option<Vec<Subsystem>> {
    let facts = whole.facts();
    let can_hold = |surface: usize| facts.switches.get(surface).is_none_or(|switch| switch.jumps);
    let (n, surfaces) = (facts.dimension, facts.switches.len() + facts.apex_sizes.len());
    ((0..surfaces).filter(|&surface| can_hold(surface)).count() >= 2 * HOLDS).then_some(())?;

    let labels = components(whole).ok()?;
    let mut holds = vec![0; labels.len()];
    (0..surfaces).filter(|&j| can_hold(j)).for_each(|surface| holds[labels[n + surface]] += 1);
    let mut gathered = 0;
    let mut count = 0;
    // A component is labelled by its first state. What has none, or is left over, goes to the last subsystem.
    let mut homes = vec![usize::MAX; labels.len()];
    for state in (0..n).filter(|&state| labels[state] == state) {
        (homes[state], gathered) = (count, gathered + holds[state]);
        if gathered >= HOLDS {
            (count, gathered) = (count + 1, 0);
        }
    }
    (count > 1).then_some(())?;
    let mut all = vec![Members::default(); count];
    for (node, label) in labels.into_iter().enumerate() {
        let members = &mut all[homes[label].min(count - 1)];
        match node.checked_sub(n) {
            None => members.states.push(node),
            Some(surface) if surface < surfaces => members.surfaces.push(surface),
            Some(later) => members.resets.push(later - surfaces),
        }
    }
    all.into_iter().map(|members| Subsystem::new(whole, members)).collect()
}

/// The label of each state, surface and reset.
fn components(whole: &Traced) -> Result<Vec<usize>, Error> {
    let (model, resets, n) = (&whole.model, whole.resets(), whole.facts().dimension);
    let (pieces, first_side) = (model.pieces(), model.blocks().side(0));
    let graph = Program::try_trace_dyn(pieces.outputs().input_count(), |inputs| {
        // Unlike a sum or a product, a maximum lets no operand fold away.
        let all = |values: Vec<Var>| values.into_iter().fold(Var::from(0.0), Real::max);
        let mut nodes = pieces.outputs().apply(inputs)?;
        let conditions = nodes.split_off(n);
        nodes.extend(pieces.switching().apply(inputs)?);
        for apex in model.directed_apexes() {
            nodes.push(all(apex.program().apply(inputs)?));
        }
        for (map, condition) in resets.iter().flat_map(|own| own.maps()).zip(conditions) {
            let (after, changed) = (map.apply(&inputs[..first_side])?, 0..n);
            let changed = changed.filter(|&state| !map.passes_on(state));
            nodes.push(all(changed.flat_map(|i| [inputs[i], after[i]]).collect()).max(condition));
        }
        Ok::<_, Error>(nodes)
    })?;
    let owner = |input: usize| match input.checked_sub(first_side) {
        Some(switch) => Some(n + switch),
        None => (input < n).then_some(input),
    };
    Ok(graph.components(owner))
}

impl Subsystem {
    /// `None` if it does not come out with the surfaces that it has in the whole.
    fn new(whole: &Traced, members: Members) -> Option<Self> {
        let (model, states, n) = (&whole.model, &members.states, whole.facts().dimension);
        let blocks = Blocks::new(states.len()).with_parameters(model.parameters().len());
        let cut = |program: &Program, outputs: &[usize]| {
            let program = program.retain_outputs(|output| outputs.binary_search(&output).is_ok());
            let traced = Program::try_trace_dyn(blocks.side(0), |own| {
                let mut all = [&vec![Var::from(0.0); n], &own[states.len()..]].concat();
                states.iter().zip(own).for_each(|(&state, &x)| all[state] = x);
                program.apply(&all)
            });
            traced.ok()
        };
        let reset = |&reset: &usize| {
            let map = cut(&whole.resets()?.maps()[reset], states)?;
            Some(Reset { condition: cut(model.program(), &[n + reset])?, map })
        };
        let resets: Vec<Reset> = members.resets.iter().map(reset).collect::<Option<_>>()?;
        let rates = Model::new(cut(model.program(), states)?, blocks, model.parameters()).ok()?;
        let dynamics = Traced::new(&rates, &resets).ok()?;
        let surfaces = dynamics.facts().switches.len() + dynamics.facts().apex_sizes.len();
        (surfaces == members.surfaces.len()).then_some(Self { dynamics, members })
    }
}
