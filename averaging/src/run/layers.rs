//! Whether the ripple covers a state at which g₂ is singular, but which lies on no surface.
//!
//! There are two kinds: the apex of a norm, and a standstill, where a moving switch vanishes at all
//! times, as the velocity of an oscillator does at zero amplitude.

use crate::lengths::largest;
use crate::lexi_diff::eval::{Encloser, Evaluator, Interval};
use crate::lexi_diff::{Program, Side};
use crate::quadrature::{RULE, Splitter, typical_point};
use crate::{Error, Periodic, Var};

/// Doubling a step multiplies a second difference by 4 if f is smooth, and by 2 across a corner.
const CORNER_GROWTH: f64 = 3.0;
/// A corner that moves with t is met at few phases, and a fixed one at more than this fraction.
const FIXED_SHARE: f64 = 0.2;
/// A second difference counts if it is this many times the rounding of f.
const ABOVE_ROUNDING: f64 = 64.0;
/// An apex is narrowed down by this many halvings along each axis, in at most this many boxes.
const HALVINGS: usize = 8;
const MAX_BOXES: usize = 500;
/// f is compared at these fractions of the period before and after a flip.
const BESIDE_FLIP: [f64; 2] = [1e-9, 1e-7];

/// ε w at one phase.
pub(super) struct Offset {
    time: f64,
    shift: Vec<f64>,
}

impl Offset {
    /// From the lifts of `state` at equally spaced times of the period.
    pub fn all(state: &[f64], lifts: &[Vec<f64>], period: f64) -> Vec<Self> {
        let offset = |(k, lifted): (usize, &Vec<f64>)| Self {
            time: period * k as f64 / lifts.len() as f64,
            shift: lifted.iter().zip(state).map(|(x, z)| x - z).collect(),
        };
        lifts.iter().enumerate().map(offset).collect()
    }

    fn applied(&self, state: &[f64], gain: f64) -> Vec<f64> {
        state.iter().zip(&self.shift).map(|(z, shift)| z + gain * shift).collect()
    }
}

pub(super) struct Layers {
    period: f64,
    field: Evaluator,
    rounding: Encloser,
    /// Bounds a derivative of f, whose formula divides by zero at an apex.
    slopes: Encloser,
    splitter: Splitter,
}

impl Layers {
    pub fn new(system: &Periodic) -> Result<Self, Error> {
        let (program, n) = (&system.0.program, system.dimension());
        let slopes = Program::try_trace_dyn(n + 2, |inputs| {
            let direction = typical_point(n).into_iter().chain([0.0; 2]).map(Var::from);
            program.apply_tangent(inputs, &direction.collect::<Vec<_>>()).map(|(_, slopes)| slopes)
        })?;
        let splitter = system.0.terms.with(|terms| terms.first.splitter.clone());
        Ok(Self {
            period: system.period(),
            field: Evaluator::new(program),
            rounding: Encloser::new(program),
            slopes: Encloser::new(&slopes),
            splitter,
        })
    }

    /// Whether the ripple covers an apex.
    pub fn covers_apex(&mut self, state: &[f64], ripple: &[Offset]) -> bool {
        // A smooth f can also bend sharply, so the formula must allow an apex here. The cheapest
        // test comes first.
        if !self.may_have_apex(state, ripple, 0) {
            return false;
        }
        let bends = ripple.iter().filter(|offset| self.bends_sharply(state, offset)).count();
        bends as f64 > FIXED_SHARE * ripple.len() as f64
            && self.may_have_apex(state, ripple, HALVINGS)
    }

    /// Whether the ripple covers the standstill of a jump, near which g₂ is unbounded.
    pub fn covers_still_jump(&mut self, state: &[f64], ripple: &[Offset]) -> bool {
        let stilled = self.stilled_switches(state, ripple);
        if stilled.is_empty() || !self.splitter.split_period(state, self.period) {
            return false;
        }
        let flips = self.splitter.flips.iter().filter(|flip| stilled.contains(&flip.switch));
        let times: Vec<f64> = flips.map(|flip| flip.time).collect();
        times.into_iter().any(|time| self.jumps_at(state, time))
    }

    /// The moving switches whose functions the ripple changes by more than they ever amount to.
    fn stilled_switches(&mut self, state: &[f64], ripple: &[Offset]) -> Vec<usize> {
        let mut changes: Vec<(usize, f64)> =
            self.splitter.moving.iter().map(|&switch| (switch, 0.0)).collect();
        if changes.is_empty() {
            return Vec::new();
        }
        for offset in ripple {
            let mut inputs = self.settle(state, offset.time);
            let functions = &mut self.splitter.switching.evaluator;
            let before: Vec<f64> = functions.outputs().collect();
            inputs[..state.len()].copy_from_slice(&offset.applied(state, 1.0));
            functions.run_on(&inputs);
            for (switch, change) in &mut changes {
                *change = change.max((functions.output(*switch) - before[*switch]).abs());
            }
        }
        // These times are not equally spaced, so no harmonic vanishes at all of them.
        for time in RULE.times([0.0, self.period]) {
            self.settle(state, time);
            let functions = &self.splitter.switching.evaluator;
            changes.retain(|&(switch, change)| functions.output(switch).abs() < change);
            if changes.is_empty() {
                break;
            }
        }
        changes.into_iter().map(|(switch, _)| switch).collect()
    }

    /// Evaluates the switching functions on their own sides, and returns their inputs.
    fn settle(&mut self, state: &[f64], time: f64) -> Vec<f64> {
        self.splitter.switching.settle_all(&[state, &[0.0, time]].concat(), Side::Positive)
    }

    /// Whether the slope of f stays unbounded in a box around the ripple, as that is halved up to
    /// `halvings` times along each axis. Over a large box, intervals also find apexes that are not there.
    fn may_have_apex(&mut self, state: &[f64], ripple: &[Offset], halvings: usize) -> bool {
        let radius = 2.0 * ripple.iter().map(|offset| largest(&offset.shift)).fold(0.0, f64::max);
        let whole: Vec<Interval> = state.iter().map(|&z| Interval::around(z, radius)).collect();
        let (n, mut pending) = (state.len(), vec![(whole, 0)]);
        for _ in 0..MAX_BOXES {
            let Some((states, depth)) = pending.pop() else { return false };
            enclose(&mut self.slopes, states.iter().copied(), Interval::between(0.0, self.period));
            if (0..n).all(|i| self.slopes.output(i).width().is_finite()) {
                continue;
            }
            if depth == halvings * n {
                return true;
            }
            let Interval { low, high, .. } = states[depth % n];
            for end in [low, high] {
                let mut half = states.clone();
                half[depth % n] = Interval::between(end, 0.5 * (low + high));
                pending.push((half, depth + 1));
            }
        }
        true
    }

    fn bends_sharply(&mut self, state: &[f64], offset: &Offset) -> bool {
        let [short, long] = [0.5, 1.0].map(|step| {
            [-2.0, -1.0, 0.0, 1.0, 2.0]
                .map(|k| self.f1(&offset.applied(state, k * step), offset.time))
        });
        let states = state.iter().map(|&z| Interval::around(z, f64::EPSILON * z.abs()));
        enclose(&mut self.rounding, states, Interval::point(offset.time));
        (0..state.len()).any(|i| {
            let size = largest(&long.each_ref().map(|f| f[i]));
            // A central difference alone would cancel on x|x|, and leave what looks like a corner.
            let [short, long] = [&short, &long].map(|values| -> f64 {
                values.windows(3).map(|f| (f[0][i] - 2.0 * f[1][i] + f[2][i]).abs()).sum()
            });
            let rounding = self.rounding.output(i).width() + f64::EPSILON * size;
            short > ABOVE_ROUNDING * rounding && long < CORNER_GROWTH * short
        })
    }

    /// A `select` or a product with a `sign` may well be continuous where it flips.
    fn jumps_at(&mut self, state: &[f64], time: f64) -> bool {
        let [[before, after], [earlier, later]] =
            BESIDE_FLIP.map(|gap| [-gap, gap].map(|gap| self.f1(state, time + gap * self.period)));
        (0..state.len()).any(|i| {
            let change = (before[i] - earlier[i]).abs() + (later[i] - after[i]).abs();
            (after[i] - before[i]).abs() > change + 1e-12 * before[i].abs()
        })
    }

    fn f1(&mut self, state: &[f64], time: f64) -> Vec<f64> {
        self.field.run_on(&[state, &[0.0, time]].concat());
        self.field.outputs().collect()
    }
}

/// Runs `encloser` at ε = 0.
fn enclose(encloser: &mut Encloser, states: impl Iterator<Item = Interval>, times: Interval) {
    let inputs = states.chain([Interval::point(0.0), times]);
    encloser.inputs_mut().iter_mut().zip(inputs).for_each(|(slot, input)| *slot = input);
    encloser.run();
}
