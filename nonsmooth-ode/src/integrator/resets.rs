//! Firing the resets whose conditions have turned true.
//!
//! A reset R acts an instant after the root of its condition, where that holds. So whether the
//! condition still holds afterward is read at R of a point just ahead, and no rounding at the root
//! can fire it twice.

use super::Engine;
use super::switching::Trigger;
use crate::event::Encounter;
use crate::linear::add_scaled;
use crate::system::{Point, Resets};
use crate::{Cause, EventKind, Side};

/// More resets than this at one instant are a loop. A collapse of impacts ends within a few hundred.
pub(super) const MAX_RESETS: usize = 10_000;

/// A point just ahead of the state.
pub(super) struct Probe {
    time: f64,
    state: Vec<f64>,
}

impl Probe {
    pub fn point(&self) -> Point<'_> {
        Point { time: self.time, state: &self.state }
    }
}

/// A reset that has just fired, with the states before and after it, and the probe before.
pub(super) struct Impact {
    pub reset: usize,
    pub states: [Vec<f64>; 2],
    pub probe: Probe,
}

impl Engine<'_> {
    /// Notes which conditions hold at the start, and so do not turn true there.
    pub(super) fn arm_resets(&mut self) {
        let dynamics = &mut self.motion.dynamics;
        if let Some(resets) = dynamics.resets() {
            let at = Point { time: self.time, state: &self.state };
            self.truths = resets.truths(&dynamics.sides_at(at, &self.uncertainty.rounding));
        }
    }

    /// Follows each change of regime.
    pub(super) fn apply_resets(&mut self) -> Result<(), Cause> {
        let Some(resets) = self.motion.dynamics.resets() else { return Ok(()) };
        let (before, mut last) = (self.resting_switches(), 0);
        for _ in 0..MAX_RESETS {
            if self.revise_rests(&resets)? {
                continue;
            }
            let sides = self.present_sides();
            let truths = resets.truths(&sides);
            let due: Vec<usize> =
                (0..truths.len()).filter(|&r| truths[r] && !self.truths[r]).collect();
            self.truths = truths;
            let Some(&first) = due.first() else { return self.report_rests(&before) };
            last = first;
            self.fire(&resets, &due, &sides)?;
        }
        Err(Cause::ResetLoop { reset: last })
    }

    /// The piece on which conditions are read. A supported state has not passed its surface.
    fn present_sides(&self) -> Vec<Side> {
        let regime = &self.motion.regime;
        let mut sides = regime.corners[0].clone();
        regime
            .held
            .iter()
            .flat_map(|held| &held.switches)
            .for_each(|&switch| sides[switch] = Side::On);
        self.rests.iter().for_each(|rest| sides[rest.support.switch] = -rest.support.side);
        sides
    }

    /// Applies these resets in order, each to the result of the one before.
    fn fire(&mut self, resets: &Resets, due: &[usize], sides: &[Side]) -> Result<(), Cause> {
        let mut probe = self.probe_ahead(resets, due);
        for &reset in due {
            if !self.truths[reset] && self.truths_at(resets, probe.point())[reset] {
                // An earlier one has turned the motion back from this surface.
                continue;
            }
            let encounter = Encounter::without_normal(EventKind::Reset, reset, [0.0; 2]);
            self.event_log.record(encounter, self.now(), &self.state);
            let (time, before) = (self.time, self.state.clone());
            let after = self.map(resets, reset, Point { time, state: &before })?;
            self.with_tangents(|tangents, _| {
                tangents.reset(&resets.maps()[reset], Point { time, state: &before })
            })?;
            // The probe is only a guess, and may be outside the domain of the map.
            let state = self.map(resets, reset, probe.point()).unwrap_or_else(|_| after.clone());
            let ahead = Probe { state, ..probe };
            let impact = Impact {
                reset,
                states: [before, after.clone()],
                probe: std::mem::replace(&mut probe, ahead),
            };
            let [held, holds] =
                impact.states.each_ref().map(|state| self.truths_at(resets, Point { time, state }));
            self.truths[reset] = self.truths_at(resets, probe.point())[reset];
            self.state = after;
            self.resolve(Trigger::Reset(probe.point()))?;

            // A condition that the jump or the new motion makes false can turn true again.
            for (other, goes_on) in resets.truths(&self.present_sides()).into_iter().enumerate() {
                self.truths[other] &= goes_on && (other == reset || holds[other] || !held[other]);
            }
            self.rest_if_spent(resets, &impact, sides)?;
        }
        Ok(())
    }

    fn truths_at(&mut self, resets: &Resets, at: Point) -> Vec<bool> {
        resets.truths(&self.motion.dynamics.sides_at(at, &self.uncertainty.rounding))
    }

    pub(super) fn map(&self, resets: &Resets, reset: usize, at: Point) -> Result<Vec<f64>, Cause> {
        let point = self
            .motion
            .dynamics
            .model()
            .map(|model| model.point(at.state, 0.0, self.clock.origin + at.time));
        match resets.maps()[reset].at(&point.unwrap_or_default()).value() {
            Ok(state) => Ok(state.data.into()),
            Err(error) => Err(Cause::NonFinite { reason: format!("in a reset, {error}") }),
        }
    }

    /// The first of a few points along the motion at which the conditions clearly hold.
    fn probe_ahead(&mut self, resets: &Resets, due: &[usize]) -> Probe {
        let mut probe = Probe { time: self.time, state: self.state.clone() };
        for part in (1..=7).rev().map(|power| 0.01_f64.powi(power)) {
            // The midpoint rule, since the motion may start out tangent.
            let lead = part * self.control.size;
            probe.state.copy_from_slice(&self.state);
            add_scaled(&mut probe.state, lead / 2.0, &self.trial.start_rate);
            self.motion.rate(self.time + lead / 2.0, &probe.state, &mut self.scratch);
            probe = Probe { time: self.time + lead, state: self.state.clone() };
            add_scaled(&mut probe.state, lead, &self.scratch);
            let truths = resets
                .truths(&self.motion.dynamics.sides_at(probe.point(), &self.uncertainty.error));
            if due.iter().all(|&reset| truths[reset]) {
                break;
            }
        }
        probe
    }
}
