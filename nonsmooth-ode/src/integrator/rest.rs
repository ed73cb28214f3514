//! Rest on the surface of a reset.
//!
//! Impacts on h = 0 accumulate where the rebound ḣ is too slow to be followed and ḧ points back. A
//! [`Support`] then acts beyond the surface, along the direction of the jump and stronger than is
//! needed. The junction finds sliding of second order against it, in which the weight is the force of
//! contact, and ends that when the weight would change its sign.

use lexi_diff::roots::Reading;

use super::Engine;
use super::memory::Rest;
use super::resets::{Impact, MAX_RESETS};
use super::switching::Trigger;
use crate::event::Encounter;
use crate::junction::UNSEEN_DEPTH;
use crate::linear::{abs_dot, add_scaled, normal_velocity};
use crate::rounding::HALF_DIGITS;
use crate::system::{Point, Resets, Support};
use crate::{Cause, EventKind, Side};

/// A support is this many times stronger than the load, and is raised by as much when that reaches it.
const RESERVE: f64 = 16.0;

/// Each sweep over the supports halves what is left between equal masses.
const SWEEPS: usize = 100;

/// The motion across the surface of a switch, counted toward one side.
struct Approach {
    speed: f64,
    acceleration: f64,
    /// The size of the terms of that, without the supports, whose strengths would feed on one another.
    load: f64,
    /// What the tolerance can do to the speed.
    tolerance: f64,
    /// What rounding can do to the switching function.
    rounding: f64,
}

impl Approach {
    fn is_still(&self) -> bool {
        self.speed.abs() <= self.tolerance
    }
}

impl Engine<'_> {
    pub(super) fn resting_switches(&self) -> Vec<usize> {
        self.rests.iter().map(|rest| rest.support.switch).collect()
    }

    /// The junction reports on the switches of the field, and this on those of the conditions.
    pub(super) fn report_rests(&mut self, before: &[usize]) -> Result<(), Cause> {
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
        let model = dynamics.model()?;
        let free =
            model.program().apply(&model.point(state, 0.0, self.clock.origin + at.time)).ok()?;
        Some(Approach {
            speed: side.sign() * dynamics.velocity_normal(at, &sides, switch, &mut gradient)?,
            acceleration: side.sign() * normal_velocity(&gradient, &self.trial.start_rate),
            load: abs_dot(&gradient, &free) + gradient[state.len()].abs(),
            tolerance: self.uncertainty.tolerance.across(&gradient),
            rounding: readings[switch].noise,
        })
    }

    /// Puts the state to rest on a surface of the condition if the impact has left no rebound.
    pub(super) fn rest_if_spent(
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
                || (rebound <= after.tolerance && self.motion.regime.corners[0][switch] != -side);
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
            let Ok(direction) = resets.direction(
                impact.reset,
                model,
                switch,
                &piece,
                impact.probe.point().after(self.clock.origin),
            ) else {
                continue;
            };
            // A reset that does not act on ḣ has no direction, and is no impact.
            let Ok(along) = direction.at(&model.point(&self.state, 0.0, self.now())).value() else {
                continue;
            };

            add_scaled(&mut self.state, -side.sign() * after.speed, along.as_slice());
            if rebound.abs() > HALF_DIGITS * arrival.abs() {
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
                tangents.reset(&resets.maps()[reset], Point { time: this.time, state: &state })
            })?;
            state = next;
        }
        Err(Cause::ResetLoop { reset })
    }

    /// Ends a rest that the regime has left or whose condition has lapsed, or strengthens a support
    /// that has given way. Returns whether it did either.
    pub(super) fn revise_rests(&mut self, resets: &Resets) -> Result<bool, Cause> {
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

            if applies
                && !has_lifted
                && self.approach(&self.state.clone(), switch, side).is_some_and(|it| it.is_still())
            {
                self.level_rests(|_, approach| approach.is_still());
                self.rests[index].support.strength *= RESERVE;
            } else {
                // Its condition did not hold at rest, so a state that moves past the surface is an impact.
                self.truths[reset] = false;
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

    /// Takes what speed is left against the supports that hold the state out along their own forces, as
    /// impacts would. Any other projection could undo the impact that left it.
    pub(super) fn level_held_rests(&mut self) {
        self.level_rests(|is_held, _| is_held);
    }

    /// Puts the state at rest on the `chosen` supports at once. Coming to rest on one has moved it off
    /// the others within the tolerance, and no strength holds what is not at rest.
    fn level_rests(&mut self, chosen: fn(bool, &Approach) -> bool) {
        if self.rests.is_empty() {
            return;
        }
        for _ in 0..SWEEPS {
            let before = self.state.clone();
            for index in 0..self.rests.len() {
                let Support { switch, side, direction, .. } = self.rests[index].support.clone();
                let is_held = self.motion.regime.holder_of(switch).is_some();
                let found = self.approach(&self.state.clone(), switch, side);
                let point = self
                    .motion
                    .dynamics
                    .model()
                    .map(|model| model.point(&self.state, 0.0, self.now()));
                if let Some(Approach { speed, .. }) =
                    found.filter(|approach| chosen(is_held, approach))
                    && let Ok(along) = direction.at(&point.unwrap_or_default()).value()
                {
                    add_scaled(&mut self.state, -side.sign() * speed, along.as_slice());
                    let tolerance = &self.uncertainty.tolerance;
                    self.motion.move_to_surface(0, switch, self.time, &mut self.state, tolerance);
                }
            }
            if self.state == before {
                break;
            }
        }
    }

    fn update_supports(&mut self) -> Result<(), Cause> {
        let supports = self.rests.iter().map(|rest| rest.support.clone()).collect();
        self.motion.support(supports).then_some(()).ok_or(Cause::Unresolved)
    }
}
