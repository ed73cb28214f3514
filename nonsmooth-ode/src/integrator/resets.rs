//! Firing the resets whose conditions have turned true, and resting where they accumulate.
//!
//! A reset R acts an instant after the root of its condition, where that holds. So whether the
//! condition still holds afterward is read at R of a point just ahead, and no rounding at the root
//! can fire it twice.
//!
//! Impacts on h = 0 accumulate where the rebound ḣ is too slow to be followed and ḧ points back. A
//! [`Support`] then acts beyond the surface, along the direction of the jump and stronger than is
//! needed. The junction finds sliding of second order against it, in which the weight is the force of
//! contact, and ends that when the weight would change its sign.

use lexi_diff::roots::Reading;

use super::Integrator;
use super::switching::Trigger;
use crate::event::Encounter;
use crate::junction::UNSEEN_DEPTH;
use crate::linear::{abs_dot, add_scaled, normal_velocity};
use crate::rounding::HALF_DIGITS;
use crate::system::{Point, Resets, Support};
use crate::{Cause, EventKind, Side};

/// More resets than this at one instant are a loop. A collapse of impacts ends within a few hundred.
const MAX_RESETS: usize = 10_000;
/// A support is this many times stronger than the load, and is raised by as much when that reaches it.
const RESERVE: f64 = 16.0;

/// The state at rest on the surface of a reset.
#[derive(Clone)]
pub(super) struct Rest {
    reset: usize,
    /// The piece on which it last fired.
    sides: Vec<Side>,
    support: Support,
}

/// A point just ahead of the state.
struct Probe {
    time: f64,
    state: Vec<f64>,
}

impl Probe {
    fn point(&self) -> Point<'_> {
        Point { time: self.time, state: &self.state }
    }
}

/// A reset that has just fired, with the states before and after it, and the probe before.
struct Impact {
    reset: usize,
    states: [Vec<f64>; 2],
    probe: Probe,
}

/// The motion across the surface of a switch, counted toward one side.
struct Approach {
    speed: f64,
    acceleration: f64,
    /// The size of the terms of that.
    load: f64,
    /// What the tolerance can do to the speed.
    tolerance: f64,
    /// What rounding can do to the switching function.
    rounding: f64,
}

impl Integrator<'_> {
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

    fn resting_switches(&self) -> Vec<usize> {
        self.rests.iter().map(|rest| rest.support.switch).collect()
    }

    /// The junction reports on the switches of the field, and this on those of the conditions.
    fn report_rests(&mut self, before: &[usize]) -> Result<(), Cause> {
        let (now, first_switch) =
            (self.resting_switches(), self.motion.dynamics.facts().field_switches);
        for (kind, switches, others) in
            [(EventKind::Exit, before, &now[..]), (EventKind::Slide, &now, before)]
        {
            for &switch in switches
                .iter()
                .filter(|&switch| *switch >= first_switch && !others.contains(switch))
            {
                self.record(Encounter::without_normal(kind, switch, [0.0; 2]))?;
            }
        }
        Ok(())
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
            self.event_log.record(encounter, self.time, &self.state);
            let (time, before) = (self.time, self.state.clone());
            let after = self.map(resets, reset, Point { time, state: &before })?;
            self.with_tangents(|tangents, _| {
                tangents.reset(resets.map(reset), Point { time, state: &before })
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

    fn map(&self, resets: &Resets, reset: usize, at: Point) -> Result<Vec<f64>, Cause> {
        let point = self.motion.dynamics.model().map(|model| model.point(at.state, 0.0, at.time));
        match resets.map(reset).at(&point.unwrap_or_default()).value() {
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

    /// `None` unless `state` is on the surface.
    fn approach(&mut self, state: &[f64], switch: usize, side: Side) -> Option<Approach> {
        let (dynamics, at) = (&mut self.motion.dynamics, Point { time: self.time, state });
        let mut sides = self.motion.regime.corners[0].clone();
        sides[switch] = Side::On;
        let (mut readings, mut gradient) =
            (vec![Reading::default(); sides.len()], vec![0.0; state.len() + 1]);
        dynamics.read(at, &self.uncertainty.tolerance, &sides, &mut readings);
        readings[switch].is_zero().then_some(())?;
        dynamics.read(at, &self.uncertainty.rounding, &sides, &mut readings);
        Some(Approach {
            speed: side.sign() * dynamics.velocity_normal(at, &sides, switch, &mut gradient)?,
            acceleration: side.sign() * normal_velocity(&gradient, &self.trial.start_rate),
            load: abs_dot(&gradient, &self.trial.start_rate) + gradient[state.len()].abs(),
            tolerance: self.uncertainty.tolerance.across(&gradient),
            rounding: readings[switch].noise,
        })
    }

    /// Puts the state to rest on a surface of the condition if the impact has left no rebound.
    fn rest_if_spent(
        &mut self,
        resets: &Resets,
        impact: &Impact,
        sides: &[Side],
    ) -> Result<(), Cause> {
        for (switch, &side) in sides.iter().enumerate().filter(|&(_, &side)| side != Side::On) {
            let Some(after) = self.approach(&self.state.clone(), switch, side) else { continue };
            let speeds = impact
                .states
                .each_ref()
                .map(|state| Some(self.approach(state, switch, side)?.speed));
            let [Some(arrival), Some(rebound)] = speeds else { continue };
            let unseen = (UNSEEN_DEPTH * after.acceleration * after.rounding).sqrt();
            let is_spent = after.speed.abs() <= after.tolerance.max(unseen)
                // The last flight was lost in the errors of its step, or the new regime has lost this one.
                || arrival < 0.0
                || (rebound < 0.0 && self.motion.regime.corners[0][switch] != -side);
            let mut piece = sides.to_vec();
            piece[switch] = -side;
            if !is_spent
                || resets.truths(&piece)[impact.reset]
                || self.resting_switches().contains(&switch)
            {
                continue;
            }
            piece[switch] = Side::On;
            let Some(model) = self.motion.dynamics.model() else { continue };
            let Ok(direction) =
                resets.direction(impact.reset, model, switch, &piece, impact.probe.point())
            else {
                continue;
            };
            // A reset that does not act on ḣ has no direction, and is no impact.
            let Ok(along) = direction.at(&model.point(&self.state, 0.0, self.time)).value() else {
                continue;
            };

            add_scaled(&mut self.state, -side.sign() * after.speed, along.as_slice());
            if after.speed.abs() > HALF_DIGITS * arrival.abs() {
                self.complete_impacts(resets, impact.reset)?;
            }
            let strength = RESERVE * if after.load > 0.0 { after.load } else { 1.0 };
            let support = Support { switch, side, direction, strength };
            self.rests.push(Rest { reset: impact.reset, sides: sides.to_vec(), support });
            self.motion.move_to_surface(
                0,
                switch,
                self.time,
                &mut self.state,
                &self.uncertainty.tolerance,
            );
            self.update_supports()?;
            return self.resolve(Trigger::Settled);
        }
        Ok(())
    }

    /// Takes the limit of the impacts still to come, which may act on more than the rebound.
    fn complete_impacts(&mut self, resets: &Resets, reset: usize) -> Result<(), Cause> {
        let mut state = self.state.clone();
        for _ in 0..MAX_RESETS {
            let next = self.map(resets, reset, Point { time: self.time, state: &state })?;
            let mut changes = next.iter().zip(&state).zip(&self.uncertainty.tolerance.state);
            if changes.all(|((new, old), room)| (new - old).abs() <= *room) {
                self.state = state;
                return Ok(());
            }
            self.with_tangents(|tangents, this| {
                tangents.reset(resets.map(reset), Point { time: this.time, state: &state })
            })?;
            state = next;
        }
        Err(Cause::ResetLoop { reset })
    }

    /// Ends a rest that the regime has left or whose condition has lapsed, or strengthens a support
    /// that has given way. Returns whether it did either.
    fn revise_rests(&mut self, resets: &Resets) -> Result<bool, Cause> {
        for index in 0..self.rests.len() {
            let Rest { reset, ref sides, support: Support { switch, side, .. } } =
                self.rests[index];
            let regime = &self.motion.regime;
            let is_held = |switch: usize| regime.holder_of(switch).is_some();
            let side_of =
                |j: usize| if j == switch || is_held(j) { sides[j] } else { regime.corners[0][j] };
            let applies = resets.truths(&Vec::from_iter((0..sides.len()).map(side_of)))[reset];
            if applies && is_held(switch) {
                continue;
            }
            let has_lifted = !is_held(switch) && regime.corners[0][switch] != side;
            let is_still = |approach: Approach| approach.speed.abs() <= approach.tolerance;
            if applies
                && !has_lifted
                && self.approach(&self.state.clone(), switch, side).is_some_and(is_still)
            {
                self.rests[index].support.strength *= RESERVE;
            } else {
                self.rests.remove(index);
            }
            self.update_supports()?;
            if !has_lifted {
                self.resolve(Trigger::Settled)?;
            }
            return Ok(true);
        }
        Ok(false)
    }

    fn update_supports(&mut self) -> Result<(), Cause> {
        let supports = self.rests.iter().map(|rest| rest.support.clone()).collect();
        self.motion.support(supports).then_some(()).ok_or(Cause::Unresolved)
    }
}
