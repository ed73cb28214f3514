//! The surfaces in state space across which g₂ jumps.
//!
//! A switch that does not depend on t gives one. So does a moving switch whose function, on one of
//! its pieces, vanishes on the same surface at all times: see [`stationary_factor`].

use super::expansion::JUST_ABOVE_ZERO;
use super::stationary::{changes_sign_in_time, stationary_factor};
use crate::lengths::size;
use crate::lexi_diff::eval::{Encloser, Interval};
use crate::lexi_diff::{self, Pieces, Program, Side, fsign};
use crate::quadrature::{Splitter, Switching, typical_point};
use crate::{Error, Var};

/// The pieces of a moving switch are listed only if it depends on at most this many others.
const MAX_NESTING: usize = 6;
/// How far, relative to the size of the state, a point is put on a chosen side of a surface.
const CLEARANCE: f64 = 1e-12;

#[derive(Debug, Clone)]
pub(crate) struct Surfaces {
    /// The switches of f behind the first surfaces. The later surfaces come from moving switches.
    pub switches: Vec<usize>,
    pub jumps: Vec<bool>,
    /// For each surface, whether a moving jump has a piece that switches there and nowhere else, as
    /// that of sign(x − max(sin t, 0)) has.
    pub holds_jump_still: Vec<bool>,
    /// From the state and the sides of the surfaces to their functions.
    switching: Switching,
    inputs: Vec<f64>,
    all: Vec<usize>,
}

/// The part of a moving switch that is free of time.
struct Factor {
    function: Program,
    jumps: bool,
    holds_jump_still: bool,
}

impl Surfaces {
    /// Also tells `splitter` which of its moving switches have a surface.
    pub fn find(pieces: &Pieces, splitter: &mut Splitter, period: f64) -> Result<Self, Error> {
        let (functions, n) = (pieces.switching(), pieces.outputs().output_count());
        let first_side = n + 2;
        let mut on_state = functions.depends_on(|input| input < n);
        for _ in 0..splitter.fixed.len() {
            let wider = functions.depends_on(|input| {
                input < n || (input >= first_side && on_state[input - first_side])
            });
            if std::mem::replace(&mut on_state, wider) == on_state {
                break;
            }
        }
        let switches: Vec<usize> =
            splitter.fixed.iter().copied().filter(|&switch| on_state[switch]).collect();

        // The other fixed switches depend on ε alone, and take their side just above zero.
        let mut settled = splitter.clone();
        settled.fix(&[typical_point(n), vec![JUST_ABOVE_ZERO]].concat(), None);
        let of_eps = |&switch: &usize| !on_state[switch] && pieces.jumps()[switch];
        let at_zero =
            functions.apply(&[&settled.start[..n], &[0.0], &settled.start[n + 1..]].concat())?;
        if splitter
            .fixed
            .iter()
            .filter(|switch| of_eps(switch))
            .any(|&switch| at_zero[switch] == 0.0)
        {
            return Err(Error::FixedJump);
        }
        let inputs_of = |x: &[Var], sides: &[Var], time: Var| {
            let mut inputs = [x, &[0.0.into(), time]].concat();
            inputs.extend(settled.start[first_side..].iter().map(|&sign| Var::from(sign)));
            switches
                .iter()
                .zip(sides)
                .for_each(|(&switch, &side)| inputs[first_side + switch] = side);
            inputs
        };

        let width = n + switches.len();
        let mut partial: Vec<Factor> = Vec::new();
        for &switch in splitter.moving.iter().filter(|&&switch| on_state[switch]) {
            let function = functions.retain_outputs(|output| output == switch);
            let is_inner = |&other: &usize| {
                other < switch && function.depends_on(|input| input == first_side + other)[0]
            };
            let inner: Vec<usize> = splitter.moving.iter().copied().filter(is_inner).collect();
            for choice in 0..if inner.len() <= MAX_NESTING { 1_usize << inner.len() } else { 0 } {
                let piece = Program::try_trace_dyn(width + 1, |variables| {
                    let mut inputs =
                        inputs_of(&variables[..n], &variables[n..width], variables[width]);
                    for (bit, &other) in inner.iter().enumerate() {
                        inputs[first_side + other] =
                            if choice >> bit & 1 == 1 { 1.0 } else { -1.0 }.into();
                    }
                    function.apply(&inputs)
                })?;
                if let Some(function) = stationary_factor(&piece, n, period)? {
                    splitter.can_stay_zero[switch] = true;
                    let jumps = pieces.jumps()[switch];
                    let holds_jump_still = jumps && !changes_sign_in_time(&piece, n, period);
                    add_distinct(&mut partial, Factor { function, jumps, holds_jump_still })?;
                }
            }
        }

        let program = Program::try_trace_dyn(width + partial.len(), |variables| {
            let all =
                functions.apply(&inputs_of(&variables[..n], &variables[n..width], 0.0.into()))?;
            let mut outputs: Vec<Var> = switches.iter().map(|&switch| all[switch]).collect();
            for Factor { function, .. } in &partial {
                outputs.extend(function.apply(&[&variables[..width], &[0.0.into()]].concat())?);
            }
            Ok::<_, lexi_diff::Error>(outputs)
        })?;
        let jumps = switches
            .iter()
            .map(|&switch| pieces.jumps()[switch])
            .chain(partial.iter().map(|factor| factor.jumps));
        let holds_jump_still = switches
            .iter()
            .map(|_| false)
            .chain(partial.iter().map(|factor| factor.holds_jump_still));
        Ok(Self {
            jumps: jumps.collect(),
            holds_jump_still: holds_jump_still.collect(),
            switches,
            switching: Switching::new(&program),
            inputs: vec![0.0; program.input_count()],
            all: (0..program.output_count()).collect(),
        })
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn dimension(&self) -> usize {
        self.inputs.len() - self.count()
    }

    /// Whether the function of any of the `outer` surfaces depends on the side of `inner`.
    pub fn is_within(&self, inner: usize, outer: &[usize]) -> bool {
        let side = self.dimension() + inner;
        let depends = self.switching.evaluator.program().depends_on(|input| input == side);
        outer.iter().any(|&surface| depends[surface])
    }

    /// Whether the function of a surface is known to have no zero, as x² + 1 has none.
    pub fn is_nowhere(&self, surface: usize) -> bool {
        let mut encloser = Encloser::new(self.switching.evaluator.program());
        let (states, sides) = encloser.inputs_mut().split_at_mut(self.dimension());
        states.fill(Interval::around(0.0, f64::MAX.sqrt()));
        sides.fill(Interval::around(0.0, 1.0));
        encloser.run();
        encloser.output(surface).low > 0.0 || encloser.output(surface).high < 0.0
    }

    /// Moves to `state` on its natural sides, and returns those.
    pub fn visit(&mut self, state: &[f64]) -> Vec<Side> {
        self.inputs[..state.len()].copy_from_slice(state);
        let natural = |gradient: &[f64]| {
            Side::of(fsign(gradient[..state.len()].iter().copied().chain([1.0])))
        };
        self.switching.settle(&mut self.inputs, &self.all, natural);
        self.inputs[state.len()..].iter().map(|&sign| Side::of(sign)).collect()
    }

    /// Moves to `state` on the given sides.
    pub fn visit_locked(&mut self, state: &[f64], sides: &[Side]) {
        let values = state.iter().copied().chain(sides.iter().map(|side| side.sign()));
        self.inputs.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
        self.switching.evaluator.run_on(&self.inputs);
    }

    /// The function of a surface at the last point visited.
    pub fn value(&self, surface: usize) -> f64 {
        self.switching.evaluator.output(surface)
    }

    /// Its gradient there.
    pub fn gradient(&mut self, surface: usize) -> &[f64] {
        let n = self.dimension();
        &self.switching.evaluator.gradient(surface)[..n]
    }

    /// Its signed distance there, to first order, and its unit normal.
    pub fn distance(&mut self, surface: usize) -> (f64, Vec<f64>) {
        let (value, gradient) = (self.value(surface), self.gradient(surface));
        let length = gradient.iter().fold(0.0, |length: f64, slope| length.hypot(*slope));
        (value / length, gradient.iter().map(|slope| slope / length).collect())
    }

    /// A point of a surface, reached from `start` by Newton's method, and the unit normal there.
    pub fn foot(&mut self, surface: usize, start: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut point = start.to_vec();
        for _ in 0..100 {
            self.visit(&point);
            let (distance, normal) = self.distance(surface);
            if distance.abs() <= 0.1 * CLEARANCE * size(&point) {
                return Some((point, normal));
            }
            point.iter_mut().zip(normal).for_each(|(x, normal)| *x -= distance * normal);
        }
        None
    }

    /// A moving switch cannot be locked, so for its surface the state is put on the side instead.
    pub fn move_onto_sides(&mut self, state: &mut [f64], sides: &[Side]) {
        const SWEEPS: usize = 8;
        let partial = self.switches.len()..self.count();
        for _ in 0..if partial.is_empty() { 0 } else { SWEEPS } {
            let mut has_moved = false;
            for surface in partial.clone() {
                self.visit_locked(state, sides);
                let ((distance, normal), sign) = (self.distance(surface), sides[surface].sign());
                let clearance = CLEARANCE * size(state);
                if sign != 0.0 && sign * distance < 0.5 * clearance && distance.is_finite() {
                    state
                        .iter_mut()
                        .zip(normal)
                        .for_each(|(x, normal)| *x += (sign * clearance - distance) * normal);
                    has_moved = true;
                }
            }
            if !has_moved {
                return;
            }
        }
    }
}

/// Two factors that agree up to sign at a point in general position are the same.
fn add_distinct(known: &mut Vec<Factor>, factor: Factor) -> Result<(), Error> {
    let point = typical_point(factor.function.input_count());
    let fingerprint = factor.function.apply(&point)?[0].abs();
    for other in known.iter_mut() {
        if other.function.apply(&point)?[0].abs() == fingerprint {
            other.jumps |= factor.jumps;
            other.holds_jump_still |= factor.holds_jump_still;
            return Ok(());
        }
    }
    known.push(factor);
    Ok(())
}
