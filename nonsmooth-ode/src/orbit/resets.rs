//! What the resets of a model tell of its steady states.

use lexi_diff::Program;

use super::bounds::Bounds;
use crate::{EventKind, Ode, Solution};

/// A state that stands for a mode, such as a latch or a relay. It has no rate, and resets only set it to constants,
/// or toggle it or count with it. So it has no neighbouring values, and its multiplier is 0.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Mode {
    pub state: usize,
    /// The constants that it is set to, or else the two sides of the box.
    levels: Vec<f64>,
}

/// The condition and the map of each reset.
fn resets(ode: &Ode) -> Vec<[&Program; 2]> {
    Vec::from_iter(ode.programs().skip(1)).as_chunks().0.to_vec()
}

impl Mode {
    pub fn all_of(ode: &Ode, bounds: &Bounds) -> Vec<Self> {
        if !ode.has_resets() {
            return Vec::new();
        }
        let (n, resets) = (ode.dimension(), resets(ode));
        let state = bounds.state(&Vec::from_iter((1..=n).map(|i| (i as f64).sin())));
        let point = ode.model().point(&state, 0.0, 0.0);
        let value =
            |program: &Program, i: usize| program.apply(&point).map_or(f64::NAN, |all| all[i]);
        let varies = ode.program().depends_on(|_| true);
        let is_still = |&i: &usize| !varies[i] && value(ode.program(), i) == 0.0;
        let mode = |i: usize| {
            let (mut levels, mut is_set) = (Vec::new(), false);
            for [_, map] in &resets {
                // A sampled filter has another slope, and a memory of the other states depends on those.
                let slope = map.at(&point).varying(&[i]).l_derivative().ok()?[i].abs();
                (!map.depends_on(|input| input != i)[i] && (slope == 0.0 || slope == 1.0))
                    .then_some(())?;
                is_set |= value(map, i) != state[i];
                levels.extend((!map.depends_on(|_| true)[i]).then(|| value(map, i)));
            }
            if levels.len() < 2 {
                levels.extend(bounds.sides(i));
            }
            is_set.then_some(Self { state: i, levels })
        };
        (0..n).filter(is_still).filter_map(mode).collect()
    }

    /// Gives a state the nearest level.
    pub fn round(&self, state: &mut [f64]) {
        let own = state[self.state];
        let nearest =
            self.levels.iter().min_by(|a, b| (*a - own).abs().total_cmp(&(*b - own).abs()));
        state[self.state] = nearest.copied().unwrap_or(own);
    }
}

/// Whether a steady motion lies wholly where a reset would have taken it from, as behind a wall. The model
/// allows that, since a condition that holds already does not fire, but nothing gets there from outside.
///
/// A latch that is set and stays so is different: the reset leaves it alone, and to repeat it changes nothing.
pub(super) fn is_past_a_reset(ode: &Ode, motion: &Solution, bounds: &Bounds) -> bool {
    let (state, time) = (motion.final_state(), motion.end());
    let apply = |program: &Program, state: &[f64]| {
        program.apply(&ode.model().point(state, 0.0, time)).unwrap_or_default()
    };
    let moves =
        |map, state: &[f64]| bounds.distance(&apply(map, state), state) > Bounds::RESOLUTION;
    let beside = |side: f64| {
        let shift = |(x, unit): (&f64, &f64)| x + side * unit;
        Vec::from_iter(state.iter().zip(bounds.units()).map(shift))
    };
    resets(ode).into_iter().enumerate().any(|(index, [condition, map])| {
        let fires =
            motion.events().iter().any(|own| (own.kind, own.surface) == (EventKind::Reset, index));
        // A state that rests on a support may be a rounding beyond it.
        let holds = [-1.0, 1.0]
            .map(|side| beside(side * Bounds::RESOLUTION))
            .iter()
            .all(|near| apply(condition, near) == [1.0]);
        !fires && holds && (moves(map, state) || moves(map, &apply(map, &beside(0.1))))
    })
}
