//! One step: meet the tolerance, then find how much of it stands.

use std::mem::{swap, take};

use super::condition::ConditionGuard;
use super::{Integrator, Next};
use crate::regime::{Known, Watch};
use crate::stepper::{Attempt, HALVING_ERROR, NonFiniteStage, Stepper, Task, Trial, growth_limit};
use crate::system::Point;
use crate::{Cause, Ending};
use lexi_diff::roots::{Outcome, Scanner, Violation};

/// Stiffness is reported after this many steps at the edge of stability, if going on is hopeless.
const STIFF_STEPS: f64 = 20_000.0;
/// After this many events at one time, the next is put off by an instant.
const PATIENCE: usize = 6;
/// An event is put off this often at most, unless the solution gets well past it.
const MAX_DELAYS: usize = 2;
/// Small enough to mean nothing, and large enough for its products not to be subnormal.
const UNDERFLOW: f64 = 1e-280;

impl<'a> Integrator<'a> {
    pub(super) fn step(&mut self) -> Result<(), Cause> {
        self.lay_chords()?;
        let accepted = self.meet_tolerance()?;
        self.work.accepted_steps += 1;
        let [start, end] = self.trial.interpolant.span;

        let (step, errors) = (&self.trial.interpolant, &self.trial.errors);
        let tightening = self.excursions.tolerance_factor(start);
        self.uncertainty.record_step(&self.solver, tightening, step, errors);

        let (reached, next) = self.find_end();
        let (reached, next) = self.put_off(reached, next);
        self.with_tangents(|tangents, this| tangents.advance(this, reached))?;
        let growth =
            growth_limit(&self.solver, &self.state, &self.trial.end_state, accepted.max_folds)
                .min(accepted.max_growth);
        self.control.accept(end - start, accepted.error, (reached - start) / (end - start), growth);
        self.stepper.review(end - start, accepted, &self.trial);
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

    /// Ends a decay at zero, before subnormal numbers scramble its sign. The sides stay as they are.
    /// Returns whether that changed the state.
    fn flush_underflow(&mut self) -> bool {
        let (floor, mut has_changed) = (UNDERFLOW.min(f64::EPSILON * self.solver.atol), false);
        for (i, x) in self.state.iter_mut().enumerate() {
            if x.abs() < floor && *x != 0.0 && x.abs() < self.trial.interpolant.outline(i)[0].abs()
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
        let instant = 64.0 * wide.time;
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
        let has_moved = self.time - self.last_switch_time > 4.0 * self.uncertainty.tolerance.time;
        self.stalls = if has_moved { 0 } else { self.stalls + usize::from(is_switching) };
        if self.time - self.last_switch_time > 1e5 * self.uncertainty.tolerance.time {
            self.delays = 0;
        }
        if is_switching {
            self.last_switch_time = self.time;
        }
        let limit = 2 * PATIENCE + 2 * self.motion.dynamics.facts().switches.len();
        if self.stalls > limit { Err(Cause::Unresolved) } else { Ok(()) }
    }

    /// Tilts the interpolant so that it ends on the held surfaces, unless it is too far off them.
    fn remove_drift(&mut self) -> bool {
        if self.motion.is_free() {
            return true;
        }
        let Trial { end_state, interpolant, .. } = &mut self.trial;
        self.motion.projector.weigh(&self.uncertainty.error.state);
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

    /// If no step will do, tries the caller's own tolerance, and then the other method.
    #[inline(always)]
    fn meet_tolerance(&mut self) -> Result<Attempt, Cause> {
        let mut first_cause = None;
        loop {
            let obstacle = match self.shorten()? {
                Ok(accepted) => return Ok(accepted),
                Err(obstacle) => obstacle,
            };
            if let Some(cause) = first_cause {
                return Err(cause);
            } else if !self.excursions.relax() {
                let cause = self.diagnose(obstacle);
                if !self.stepper.change() {
                    return Err(cause);
                }
                first_cause = Some(cause);
            }
        }
    }

    /// Shortens the step until it is accepted, or else gives what stopped the shortest one.
    #[inline(always)]
    fn shorten(&mut self) -> Result<Result<Attempt, Option<NonFiniteStage>>, Cause> {
        let shortest = (8.0 * f64::EPSILON * self.time.abs()).max(f64::MIN_POSITIVE);
        let mut obstacle = None;
        self.control.size = self.control.size.min(self.solver.max_step_size).max(shortest);
        while self.control.size >= shortest {
            self.check_budget()?;
            let is_last = 1.01 * self.control.size >= self.end - self.time;
            let span = [self.time, if is_last { self.end } else { self.time + self.control.size }];
            obstacle = None;
            let (end, error) = match self.attempt(span) {
                Ok(accepted) if accepted.error <= 1.0 => return Ok(Ok(accepted)),
                Ok(rejected) => (rejected.end, rejected.error),
                Err(stage) => {
                    obstacle = Some(stage);
                    (span[1], f64::INFINITY)
                }
            };
            self.work.rejected_steps += 1;
            self.control.reject(end - self.time, error);
        }
        Ok(Err(obstacle))
    }

    #[inline(always)]
    fn attempt(&mut self, span: [f64; 2]) -> Result<Attempt, NonFiniteStage> {
        let solver = self.solver.tightened(self.excursions.tolerance_factor(self.time));
        let Self { motion, stepper, trial, .. } = self;
        let has_roots = motion.dynamics.facts().has_roots
            || motion.dynamics.chords().iter().any(|&width| width > 0.0);
        let task = Task { span, state: &self.state, solver, has_roots };
        let attempt = stepper.attempt(motion, &task, trial)?;
        let is_unsound =
            attempt.error <= 1.0 && (!self.remove_drift() || self.watch().0.may_hide_pulse());
        Ok(if is_unsound { Attempt { error: HALVING_ERROR, ..attempt } } else { attempt })
    }

    fn check_budget(&self) -> Result<(), Cause> {
        let done = (self.time - self.start) / (self.end - self.start);
        self.stage.reach(done).map_err(|_| Cause::Cancelled)?;
        let (limit, taken) =
            (self.solver.max_steps, self.work.accepted_steps + self.work.rejected_steps);
        let stiff_steps = self.stepper.stiff_steps();
        if taken >= limit {
            return Err(if 2.0 * stiff_steps > taken as f64 {
                Cause::Stiff
            } else {
                Cause::StepLimit { limit }
            });
        }
        let is_hopeless = || {
            !self.stepper.may_turn_implicit()
                && self.end - self.time > 10.0 * limit as f64 * self.control.size
        };
        if stiff_steps > STIFF_STEPS && is_hopeless() { Err(Cause::Stiff) } else { Ok(()) }
    }

    /// Why even the shortest step fails.
    fn diagnose(&mut self, obstacle: Option<NonFiniteStage>) -> Cause {
        let elapsed = self.time - self.start;
        // A state escapes if its square is near overflow, or its e-folding time has all but vanished.
        let escapes = |(&x, &rate): (&f64, &f64)| {
            x.abs() > 1e150 || (x.abs() > 1e3 * self.solver.atol && rate / x * elapsed > 1e8)
        };
        if self.state.iter().zip(&self.trial.start_rate).any(escapes) {
            return Cause::BlowUp;
        }
        obstacle.map_or(Cause::StepTooSmall, |stage| {
            self.motion.dynamics.non_finite(Point { time: stage.time, state: &self.trial.argument })
        })
    }

    /// The time up to which the step stands, and what follows.
    fn find_end(&mut self) -> (f64, Next) {
        let start = self.trial.interpolant.span[0];
        let (end, next) = self.scan_condition();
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

    fn scan_condition(&mut self) -> (f64, Next) {
        let [start, end] = self.trial.interpolant.span;
        let Some(condition) = &mut self.condition else { return (end, Next::Continue) };
        let step = &self.trial.interpolant;
        let along_step = |time: f64| {
            step.write_state(time, &mut self.scratch);
            condition(&self.scratch, self.direction * time)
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
