//! One step: meet the tolerance, then find how much of it stands.

use std::mem::{swap, take};

use super::condition::ConditionGuard;
use super::{Condition, Engine, Next};
use crate::linear::{larger, smaller};
use crate::regime::{Known, Watch};
use crate::stepper::{MAX_OVERSHOOT, StepControl, Trial, growth_limit};
use crate::system::Point;
use crate::{Cause, Ending};
use lexi_diff::roots::{Guards, Outcome, Scanner, Violation};

/// After this many events at one time, the next is put off by an instant.
const PATIENCE: usize = 6;
/// An event is put off this often at most, unless the solution gets well past it.
const MAX_DELAYS: usize = 2;
/// Small enough to mean nothing, and large enough for its products not to be subnormal.
const UNDERFLOW: f64 = 1e-280;

impl<'a> Engine<'a> {
    pub(super) fn step(&mut self, condition: Option<&mut Condition>) -> Result<(), Cause> {
        self.lay_chords()?;
        self.follow_rise();
        if let Some(tangents) = &mut self.tangents {
            tangents.gather(&self.state, &self.uncertainty.tolerance);
        }
        let accepted = match self.meet_tolerance() {
            Err(Cause::BlowUp | Cause::StepTooSmall | Cause::NonFinite { .. })
                if self.starts_in_rise() =>
            {
                return Ok(());
            }
            other => other?,
        };
        let [start, end] = self.trial.interpolant.span;
        self.record_uncertainty();

        let (reached, next) = self.find_end(condition);
        if self.work.accepted_steps == 0
            && let Some(size) = self.size_for_first_event(reached, &next)
        {
            self.work.rejected_steps += 1;
            self.uncertainty.forget();
            self.control = StepControl::of_size(size);
            return Ok(());
        }
        self.work.accepted_steps += 1;
        let (reached, next) = self.put_off(reached, next);
        let (used, is_cut) = ((reached - start) / (end - start), reached < end);
        let reached = if matches!(next, Next::Continue) { self.align(reached) } else { reached };
        self.with_tangents(|tangents, this| tangents.advance(this, reached))?;
        let growth = growth_limit(
            self.scales.tolerance(),
            &self.state,
            &self.trial.end_state,
            accepted.max_folds,
        )
        .min(accepted.max_growth);
        self.control.accept(end - start, accepted.error, used, growth);
        self.stepper.review(end - start, is_cut, accepted, &self.trial);
        self.clock.note_step(end - start, is_cut);
        self.time = reached;
        if reached == end && self.motion.is_free() {
            swap(&mut self.state, &mut self.trial.end_state);
            swap(&mut self.trial.start_rate, &mut self.trial.end_rate);
        } else {
            let mut state = take(&mut self.state);
            state.copy_from_slice(self.watch().0.state_at(reached));
            self.state = state;
            if matches!(next, Next::Continue) {
                self.refresh_rate()?;
            }
        }
        let (step, state) = match &self.tangents {
            None => (&self.trial.interpolant, &self.state),
            Some(tangents) => (&tangents.trial.interpolant, &tangents.state),
        };
        let elapsed = self.now() - self.start;
        self.scales.record(step, state, elapsed, self.clock.is_steep);
        if self.flush_underflow() && matches!(next, Next::Continue) {
            self.refresh_rate()?;
        }
        self.next = match next {
            Next::Continue | Next::Switch(_) if reached == self.end => Next::End(Ending::Completed),
            Next::Continue if self.has_reached_apex() => Next::Apex,
            other => other,
        };

        self.check_progress()
    }

    /// The first size is a guess, and an event in a sliver of that step is lost in its rounding. This
    /// gives a size in proportion to such an event.
    fn size_for_first_event(&mut self, reached: f64, next: &Next) -> Option<f64> {
        let [start, end] = self.trial.interpolant.span;
        let is_ahead = match next {
            Next::Switch(violation) => self.watch().0.value(violation.guard, start) > 0.0,
            _ => reached > start,
        };
        let size = MAX_OVERSHOOT * larger(reached - start, f64::EPSILON * (end - start));
        (is_ahead && size > MAX_OVERSHOOT * self.instant() && MAX_OVERSHOOT * size < end - start)
            .then_some(size)
    }

    pub(super) fn record_uncertainty(&mut self) {
        let step = (&self.trial.interpolant, self.clock.origin);
        let tightening = self.excursions.tolerance_factor(self.now());
        self.uncertainty.record_step(self.scales.tolerance(), tightening, step, &self.trial.errors);
    }

    /// Ends a decay at zero, before subnormal numbers scramble its sign. The sides stay as they are.
    /// Returns whether that changed the state.
    fn flush_underflow(&mut self) -> bool {
        let (floors, mut has_changed) = (self.scales.tolerance().floors, false);
        for (i, x) in self.state.iter_mut().enumerate() {
            if x.abs() < smaller(UNDERFLOW, f64::EPSILON * floors[i])
                && *x != 0.0
                && x.abs() < self.trial.interpolant.outline(i)[0].abs()
            {
                (*x, has_changed) = (0.0, true);
            }
        }
        has_changed
    }

    /// Moves an event that keeps recurring at one time to an instant later. Surfaces that meet for
    /// one instant only may admit no regime there, and are plain again just after it.
    ///
    /// An instant is a few hundred roundings of the time, and never so long that the state moves
    /// by more than its tolerance.
    fn put_off(&mut self, reached: f64, next: Next) -> (f64, Next) {
        let Next::Switch(violation) = next else { return (reached, next) };
        let ([start, end], wide) = (self.trial.interpolant.span, &self.uncertainty.tolerance);
        let instant = 256.0 * self.uncertainty.resolution;
        let time = if self.stalls == 1 && violation.witness - start <= instant {
            // A function that is clearly past zero an instant on has jumped, as it does at a pole.
            violation.witness
        } else if self.stalls == PATIENCE && self.delays < MAX_DELAYS {
            self.delays += 1;
            let within_tolerance = wide.state.iter().zip(&self.uncertainty.speeds);
            let delay = within_tolerance.map(|(room, speed)| room / speed).fold(instant, f64::min);
            (start + delay).max(reached).min(end)
        } else {
            return (reached, next);
        };
        (time, Next::Switch(Violation { time, witness: time, ..violation }))
    }

    fn check_progress(&mut self) -> Result<(), Cause> {
        let is_switching = matches!(self.next, Next::Switch(_));
        let has_moved = self.time - self.last_switch_time > 16.0 * self.uncertainty.resolution;
        self.stalls = if has_moved { 0 } else { self.stalls + usize::from(is_switching) };
        if self.time - self.last_switch_time > 4e5 * self.uncertainty.resolution {
            self.delays = 0;
        }
        if is_switching {
            self.last_switch_time = self.time;
        }
        let limit = 2 * PATIENCE + 2 * self.motion.dynamics.facts().switches.len();
        if self.stalls > limit { Err(Cause::Unresolved) } else { Ok(()) }
    }

    /// Tilts the interpolant so that it ends on the held surfaces, unless it is too far off them.
    pub(super) fn remove_drift(&mut self) -> bool {
        if self.motion.is_free() {
            return true;
        }
        let Trial { end_state, interpolant, .. } = &mut self.trial;
        // The box is that of the last step, at which a state may have had no size yet.
        let (allowed, rooms) = (self.scales.tolerance(), &mut self.uncertainty.tolerance.state);
        for (i, (room, &x)) in rooms.iter_mut().zip(&*end_state).enumerate() {
            *room = larger(*room, smaller(allowed.at(i, x, interpolant.size()), f64::MAX));
        }
        self.motion.projector.weigh(&self.uncertainty.error.state, rooms);
        self.scratch.copy_from_slice(end_state);
        let is_near =
            self.motion.project(interpolant.span[1], end_state, &self.uncertainty.tolerance);
        for (i, (projected, drifted)) in end_state.iter().zip(&self.scratch).enumerate() {
            interpolant.tilt(i, projected - drifted);
        }
        is_near
    }

    pub(super) fn refresh_rate(&mut self) -> Result<(), Cause> {
        self.motion.rate(self.time, &self.state, &mut self.trial.start_rate);
        if self.trial.start_rate.iter().all(|rate| rate.is_finite()) {
            return Ok(());
        }
        Err(self.motion.dynamics.non_finite(Point { time: self.time, state: &self.state }))
    }

    /// The guards along the last step.
    pub(super) fn watch(&mut self) -> (Watch<'_, 'a>, &mut Scanner) {
        let watch = Watch {
            motion: &mut self.motion,
            memory: &mut self.watch_memory,
            step: &self.trial.interpolant,
            uncertainty: &self.uncertainty,
            known: Known::default(),
        };
        (watch, &mut self.scanner)
    }

    /// The time up to which the step stands, and what follows.
    fn find_end(&mut self, condition: Option<&mut Condition>) -> (f64, Next) {
        let start = self.trial.interpolant.span[0];
        let (end, next) = self.scan_condition(condition);
        if self.motion.regime.guards.is_empty() {
            return (end, next);
        }
        let (mut watch, scanner) = self.watch();
        match scanner.scan(&mut watch, start, end) {
            Outcome::Clear => (end, next),
            Outcome::Violation(violation) => (violation.time, Next::Switch(violation)),
            Outcome::Paused(time) => (time, Next::Continue),
            Outcome::NonFinite(time) => {
                let state = watch.state_at(time).to_vec();
                (time, Next::Fail(self.motion.dynamics.non_finite(Point { time, state: &state })))
            }
        }
    }

    pub(super) fn scan_condition(&mut self, condition: Option<&mut Condition>) -> (f64, Next) {
        let [start, end] = self.trial.interpolant.span;
        let Some(condition) = condition else { return (end, Next::Continue) };
        let step = &self.trial.interpolant;
        let along_step = |time: f64| {
            step.write_state(time, &mut self.scratch);
            condition(&self.scratch, self.direction * (self.clock.origin + time))
        };
        match self.scanner.scan(&mut ConditionGuard::new(along_step, step), start, end) {
            Outcome::Clear => (end, Next::Continue),
            Outcome::Violation(violation) => (violation.time, Next::End(Ending::Stopped)),
            Outcome::Paused(time) => (time, Next::Continue),
            Outcome::NonFinite(time) => {
                let reason = "the stopping condition gave NaN or an infinity".to_owned();
                (time, Next::Fail(Cause::NonFinite { reason }))
            }
        }
    }
}
