//! Passing from one regime to the next, at the root of a guard.
//!
//! A transversal crossing of one surface is settled at once. Anything else goes to the junction,
//! together with a *probe*: a point just ahead on the old motion, which shows where that was going.

use super::excursions::Arrival;
use super::{Engine, Tangents};
use crate::Cause;
use crate::event::Encounter;
use crate::junction::{self, Fired, Situation};
use crate::regime::Guard;
use crate::rounding::NEGLIGIBLE;
use crate::stepper::{Smooth, first_step_size};
use crate::system::Point;
use crate::tolerance::Uncertainty;
use lexi_diff::roots::{Guards, Reading, Violation};

/// A guard is clearly violated once it is this many times its noise below zero.
const CONCLUSIVE: f64 = 100.0;

/// Why a new regime is needed.
#[derive(Debug, Clone, Copy)]
pub(super) enum Trigger<'a> {
    Start,
    /// A surface was met.
    Surface {
        violation: Violation,
        fired: Fired,
        is_transversal: bool,
    },
    /// A guard of the held surfaces gave out.
    Sliding(Violation),
    /// The state was moved onto the held surfaces, and met another there. Or it is on an apex.
    Settled,
    /// The state has jumped, and this is where the probe jumped to.
    Reset(Point<'a>),
}

impl Engine<'_> {
    pub(super) fn begin(&mut self) -> Result<(), Cause> {
        self.arm_resets();
        let at = Point { time: self.time, state: &self.state };
        if self.apexes.list.is_empty()
            && self.plain_crossing.start(&mut self.motion, at, &self.uncertainty.tolerance)
        {
            self.settle(Vec::new())?;
        } else {
            self.resolve(Trigger::Start)?;
        }
        let (span, rate) = (self.end - self.start, &self.trial.start_rate);
        if self.control.size == 0.0 || self.motion.expansion().is_none() {
            self.control.size = first_step_size(self.scales.tolerance(), &self.state, rate, span);
        }
        self.with_tangents(Tangents::begin)?;
        self.apply_resets()?;
        self.with_tangents(Tangents::depart)
    }

    /// Goes through an event, at which `change` finds the next regime.
    pub(super) fn pass(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        self.with_tangents(Tangents::arrive)?;
        change(self)?;
        self.apply_resets()?;
        self.with_tangents(Tangents::depart)
    }

    /// Whether the state has come within the tolerance of an apex that the field depends on. No
    /// search is needed: the field jumps there, so the error control ends a step that near to it.
    #[inline]
    pub(super) fn has_reached_apex(&mut self) -> bool {
        let (motion, at) = (&mut self.motion, Point { time: self.time, state: &self.state });
        (0..self.apexes.list.len()).any(|apex| {
            let mut known = motion.contacts.iter().flat_map(|contacts| &contacts.list);
            !known.any(|contact| contact.apex == apex)
                && self.apexes.locate(apex, &mut motion.dynamics, at, &motion.regime.corners)
                && self.apexes.is_near(apex, &self.uncertainty.tolerance)
        })
    }

    pub(super) fn meet_apex(&mut self) -> Result<(), Cause> {
        self.resolve(Trigger::Settled)
    }

    pub(super) fn switch(&mut self, violation: Violation) -> Result<(), Cause> {
        let Guard::Side { corner, switch, .. } = self.motion.regime.guards[violation.guard] else {
            return self.resolve(Trigger::Sliding(violation));
        };
        let is_at_root = violation.witness > violation.time;
        let mut fired = Fired { switch, corner, is_at_root, is_shallow: false };

        let at = Point { time: self.time, state: &self.state };
        let (crossing, motion) = (&mut self.plain_crossing, &mut self.motion);
        let Uncertainty { tolerance, rounding, speeds, .. } = &self.uncertainty;
        let arrives = crossing.arrives(motion, at, fired, speeds);
        // An arrival is not transversal if a whole step at its speed stays within the state's error.
        let travel = crossing.arrival_velocity.abs() * self.trial.interpolant.size();
        let is_transversal = arrives && travel > self.uncertainty.error.across(&crossing.normal);
        let arrival = Arrival {
            speed: -motion.regime.corners[corner][switch].sign() * crossing.arrival_velocity,
            tolerance: tolerance.across(&crossing.normal),
            rounding: rounding.across(&crossing.normal),
        };
        fired.is_shallow =
            self.excursions.note_firing(switch, self.clock.origin + self.time, arrival);

        let rate = &mut self.trial.start_rate;
        if is_transversal && let Some(crossed) = crossing.cross(motion, at, fired, tolerance, rate)
        {
            crossing.make_up_for_delay(4.0 * self.uncertainty.resolution, rate, &mut self.state);
            return self.report(crossed);
        }
        let side = self.motion.regime.corners[corner][switch];
        self.resolve(Trigger::Surface { violation, fired, is_transversal })?;
        // If the field keeps denying the crossing, only its errors have taken the state across.
        let corners = &self.motion.regime.corners;
        if self.stalls > 1 && corners.iter().all(|sides| sides[switch] == side) {
            self.motion.move_to_surface(
                0,
                switch,
                self.time,
                &mut self.state,
                &self.uncertainty.tolerance,
            );
            self.refresh_rate()?;
        }
        Ok(())
    }

    /// The general case.
    pub(super) fn resolve(&mut self, trigger: Trigger) -> Result<(), Cause> {
        let (probe_time, probe_state) = match trigger {
            Trigger::Start | Trigger::Settled => (self.time, self.state.clone()),
            Trigger::Reset(probe) => (probe.time, probe.state.to_vec()),
            Trigger::Sliding(violation) | Trigger::Surface { violation, .. } => {
                self.probe(violation)
            }
        };
        let (fired, is_transversal) = match trigger {
            Trigger::Surface { fired, is_transversal, .. } => (Some(fired), is_transversal),
            _ => (None, false),
        };
        let has_past = !matches!(trigger, Trigger::Start);
        let at = Point { time: self.time, state: &self.state };
        let probe = Point { time: probe_time, state: &probe_state };
        // On a kink the two sides agree, so they are compared a little past it.
        let jumps =
            fired.is_some_and(|fired| self.motion.dynamics.facts().switches[fired.switch].jumps);
        let has_jumped = matches!(trigger, Trigger::Reset(_));
        let site = if has_jumped || (is_transversal && jumps) { at } else { probe };
        let mut arrival_rate = vec![0.0; self.state.len()];
        if has_past {
            self.motion.rate(at.time, at.state, &mut arrival_rate);
        }
        let previous = has_past.then(|| self.motion.regime.clone());
        let situation = Situation {
            at,
            probe,
            site,
            previous: previous.as_ref(),
            arrival_rate: &arrival_rate,
            fired,
            recent: &self.excursions.recent(),
            uncertainty: &self.uncertainty,
            relative_tolerance: self.solver.rtol.max(NEGLIGIBLE),
            repelling: self.solver.repelling,
        };
        let encounters = junction::enter(&mut self.motion, &mut self.apexes, situation)?;
        let ties = self.count_loose_ties();
        let has_crossed = is_transversal
            && self.motion.contacts.is_none()
            && fired.is_some_and(|fired| self.motion.regime.holder_of(fired.switch).is_none());
        self.settle(encounters)?;
        if has_crossed {
            let (resolution, rate) = (4.0 * self.uncertainty.resolution, &self.trial.start_rate);
            self.plain_crossing.make_up_for_delay(resolution, rate, &mut self.state);
        }
        // The projection may have put the state on yet another surface.
        if fired.is_some() && self.count_loose_ties() > ties {
            self.resolve(Trigger::Settled)
        } else {
            Ok(())
        }
    }

    /// The number of surfaces that the state is on, and that a sliding regime does not hold.
    fn count_loose_ties(&mut self) -> usize {
        let regime = &self.motion.regime;
        if regime.held.is_empty() {
            return 0;
        }
        let at = Point { time: self.time, state: &self.state };
        let mut readings = vec![Reading::default(); regime.live.len()];
        self.motion.dynamics.read(at, &self.uncertainty.error, &regime.corners[0], &mut readings);
        let is_loose =
            |&switch: &usize| readings[switch].is_zero() && regime.holder_of(switch).is_none();
        (0..readings.len()).filter(is_loose).count()
    }

    /// Puts the state on what the new regime holds it to, and reports the events.
    fn settle(&mut self, encounters: Vec<Encounter>) -> Result<(), Cause> {
        self.chords.forget();
        self.scanner.reserve(self.motion.regime.guards.len() + 1);
        if self.motion.regime.held.iter().any(|held| held.is_second_order) {
            self.level_held_rests();
            // Within rounding of h = 0, ḣ can be as large as the square root of rounding.
            self.motion.settle(self.time, &mut self.state);
        }
        self.motion.project(self.time, &mut self.state, &self.uncertainty.tolerance);
        encounters.into_iter().try_for_each(|encounter| self.report(encounter))?;
        self.refresh_rate()
    }

    /// The first of a few points along the old motion at which the violation is conclusive.
    fn probe(&mut self, violation: Violation) -> (f64, Vec<f64>) {
        // If the same guard keeps firing, the probe was too near to tell tangent surfaces apart.
        let too_near = self.stalls.saturating_sub(1);
        let (mut watch, _) = self.watch();
        let reach = violation.witness - violation.time;
        let is_conclusive = |time: &f64| {
            let reading = watch.read(violation.guard, *time);
            reading.value < -CONCLUSIVE * reading.noise
        };
        let candidates = [1e-8, 1e-6, 1e-4, 1e-2].map(|part| violation.time + part * reach);
        let time =
            candidates.into_iter().skip(too_near).find(is_conclusive).unwrap_or(violation.witness);
        (time, watch.state_at(time).to_vec())
    }

    /// A switch that only the condition of a reset uses changes nothing by itself.
    fn report(&mut self, encounter: Encounter) -> Result<(), Cause> {
        let facts = self.motion.dynamics.facts();
        let is_idle = (facts.field_switches..facts.switches.len()).contains(&encounter.surface);
        if is_idle { Ok(()) } else { self.record(encounter) }
    }

    pub(super) fn record(&mut self, encounter: Encounter) -> Result<(), Cause> {
        self.event_log.record(encounter, self.direction * self.now(), &self.state);
        if self.solver.demands_transversal && !encounter.is_transversal() {
            return Err(Cause::NotTransversal { surface: encounter.surface });
        }
        Ok(())
    }
}
