//! The guards of a regime as functions of time along one step, for the search for their first root.
//!
//! Each is evaluated on the step's interpolant, and is smooth because the sides are locked. Its noise
//! is what the error of the state can do to it.

use lexi_diff::eval::Interval;

use super::{ApexGuard, Contacts, Guard, Motion, alignment};
use crate::interpolant::Interpolant;
use crate::linear::dot;
use crate::rounding::ROUNDING;
use crate::stepper::Smooth;
use crate::system::{Dynamics, Point, Region};
use crate::tolerance::Uncertainty;
use lexi_diff::roots::{Guards, Reading, Samples};

/// What [`WatchMemory`] has cached. Many guards are read at the same time, and share that work.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Known {
    /// The time of `state`, if that has been projected.
    time: Option<f64>,
    /// The corner of `readings` at that state.
    corner: Option<usize>,
    /// The noise of the motion's weights, if they are those at that state.
    weight_noise: Option<f64>,
}

pub(crate) struct WatchMemory {
    pub state: Vec<f64>,
    rate: Vec<f64>,
    normals: Vec<f64>,
    end_state: Vec<f64>,
    end_values: Vec<f64>,
    state_bounds: Vec<Interval>,
    pub readings: Vec<Reading>,
    switch_bounds: Vec<Interval>,
    /// Those of the suspects in one corner.
    switches: Vec<usize>,
}

impl WatchMemory {
    pub fn new(dynamics: &dyn Dynamics) -> Self {
        let (dimension, switch_count) =
            (dynamics.facts().dimension, dynamics.facts().switches.len());
        Self {
            state: vec![0.0; dimension],
            rate: vec![0.0; dimension],
            normals: vec![0.0; 2 * (dimension + 1)],
            end_state: vec![0.0; dimension],
            end_values: vec![0.0; switch_count],
            state_bounds: vec![Interval::ENTIRE; dimension],
            readings: vec![Reading::default(); switch_count],
            switch_bounds: vec![Interval::ENTIRE; switch_count],
            switches: Vec::with_capacity(2 * switch_count),
        }
    }
}

pub(crate) struct Watch<'w, 'a> {
    pub motion: &'w mut Motion<'a>,
    pub memory: &'w mut WatchMemory,
    pub step: &'w Interpolant,
    pub uncertainty: &'w Uncertainty,
    pub known: Known,
}

impl Watch<'_, '_> {
    /// Whether the stages of the step could have missed a smooth pulse in the field.
    pub fn may_hide_pulse(&mut self) -> bool {
        let Motion { dynamics, regime, .. } = &mut *self.motion;
        if !dynamics.facts().can_pulse {
            return false;
        }
        let times = Interval::between(self.step.span[0], self.step.span[1]);
        self.step.write_bounds(times, 0..self.step.dimension, &mut self.memory.state_bounds);
        let region = Region { times, states: &self.memory.state_bounds };
        regime.corners.iter().any(|sides| dynamics.may_hide_pulse(region, sides))
    }

    /// The state at `time`, without the drift that the interpolant has off the held surfaces.
    pub fn state_at(&mut self, time: f64) -> &[f64] {
        if self.known.time != Some(time) {
            self.step.write_state(time, &mut self.memory.state);
            self.motion.project(time, &mut self.memory.state, &self.uncertainty.tolerance);
            self.known = Known { time: Some(time), ..Known::default() };
        }
        &self.memory.state
    }

    /// Reads the guards that are not switching functions. They come last, and need the field.
    fn sample_sliding(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]) {
        self.known = Known::default();
        self.motion.expect_times(times);
        for (lane, &time) in times.iter().enumerate() {
            let WatchMemory { state, rate, .. } = &mut *self.memory;
            self.step.write_state(time, state);
            self.motion.rate(time, state, rate);
            for (&guard, samples) in suspects.iter().zip(&mut *values) {
                samples[lane] = match self.motion.regime.guards[guard] {
                    Guard::Weights(gap) => gap.of(&self.motion.weights),
                    Guard::Apex { contact, guard } => self.read_apex(contact, guard).value,
                    other => self.read_at_state(other, time).value,
                };
            }
        }
    }

    fn read_apex(&self, contact: usize, guard: ApexGuard) -> Reading {
        let read = |contacts: &Contacts| contacts.read(contact, guard, &self.uncertainty.tolerance);
        self.motion.contacts.as_deref().map(read).unwrap_or_default()
    }

    fn read_at_state(&mut self, guard: Guard, time: f64) -> Reading {
        let WatchMemory { state, rate, readings, normals, .. } = &mut *self.memory;
        let (motion, at, errors) =
            (&mut *self.motion, Point { time, state }, &self.uncertainty.error);
        match guard {
            Guard::Side { corner, switch, sign } => {
                if self.known.corner.replace(corner) != Some(corner) {
                    motion.dynamics.read(at, errors, &motion.regime.corners[corner], readings);
                }
                let Reading { value, mut noise } = readings[switch];
                if motion.dynamics.facts().switches[switch].has_root {
                    // Within the width of its chord, a root does not tell the sides apart.
                    let normal = &mut normals[..=state.len()];
                    motion.dynamics.normals(at, &motion.regime.corners[corner], &[switch], normal);
                    noise = noise.max(self.uncertainty.allowed_across(normal));
                }
                Reading { value: sign * value, noise }
            }
            Guard::Weights(gap) => {
                let noise = *self.known.weight_noise.get_or_insert_with(|| {
                    motion.rate(time, state, rate);
                    motion.weight_noise(at, &self.uncertainty.rounding)
                });
                Reading { value: gap.of(&motion.weights), noise }
            }
            Guard::Alignment { corner, pair } => {
                let sides = &motion.regime.corners[corner];
                let value = alignment(&mut motion.dynamics, at, sides, pair, normals);
                let (first, second) = normals.split_at(state.len() + 1);
                // A normal that vanishes leaves only its rounding, on the scale of the other.
                Reading {
                    value,
                    noise: 10.0 * ROUNDING * (dot(first, first) + dot(second, second)),
                }
            }
            Guard::Apex { contact, guard } => {
                motion.rate(time, state, rate);
                self.read_apex(contact, guard)
            }
            Guard::Attraction { held } => motion.attraction(at, held, errors, self.step.size()),
        }
    }
}

impl Guards for Watch<'_, '_> {
    fn screen(&mut self, times: Interval, suspects: &mut Vec<usize>) -> bool {
        let Motion { dynamics, regime, .. } = &mut *self.motion;
        let WatchMemory { state_bounds, switch_bounds, end_state, end_values, .. } =
            &mut *self.memory;
        self.step.write_bounds(times, dynamics.facts().watched.clone(), state_bounds);
        let region = Region { times, states: state_bounds };
        let (mut enclosed, mut evaluated, mut is_tame, mut can_sample) = (None, None, true, true);
        for (index, &guard) in regime.guards.iter().enumerate() {
            if let Guard::Side { corner, switch, sign } = guard {
                if enclosed.replace(corner) != Some(corner) {
                    is_tame = dynamics.enclose(region, &regime.corners[corner], switch_bounds);
                }
                let Interval { low, high } = switch_bounds[switch];
                let is_total = dynamics.facts().switches[switch].is_total;
                // Bounds hold where a function is defined, and do not show where that ends.
                let mut is_defined = || {
                    if evaluated.replace(corner) != Some(corner) {
                        self.step.write_state(times.high, end_state);
                        let end = Point { time: times.high, state: end_state };
                        dynamics.values(end, &regime.corners[corner], end_values);
                    }
                    !end_values[switch].is_nan()
                };
                if sign * low >= 0.0 && sign * high >= 0.0 && (is_total || is_defined()) {
                    continue;
                }
                can_sample &= is_tame;
            }
            suspects.push(index);
        }
        can_sample
    }

    fn sample(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]) {
        let (Motion { dynamics, regime, .. }, switches) =
            (&mut *self.motion, &mut self.memory.switches);
        let side = |guard: &usize| match regime.guards[*guard] {
            Guard::Side { corner, switch, sign } => Some((corner, switch, sign)),
            _ => None,
        };
        let mut done = 0;
        while let Some((corner, ..)) = suspects.get(done).and_then(side) {
            let group =
                suspects[done..].iter().map_while(side).take_while(|guard| guard.0 == corner);
            switches.clear();
            switches.extend(group.clone().map(|(_, switch, _)| switch));
            dynamics.sample(
                self.step,
                times,
                &regime.corners[corner],
                switches,
                &mut values[done..],
            );
            for (samples, (.., sign)) in values[done..].iter_mut().zip(group) {
                samples.iter_mut().for_each(|sample| *sample *= sign);
            }
            done += switches.len();
        }
        if done < suspects.len() {
            self.sample_sliding(times, &suspects[done..], &mut values[done..]);
        }
    }

    fn read(&mut self, guard: usize, time: f64) -> Reading {
        self.state_at(time);
        self.read_at_state(self.motion.regime.guards[guard], time)
    }
}
