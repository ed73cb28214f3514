//! Finding a step that meets the tolerance, or the reason that there is none.

use super::Engine;
use super::onset::Onset;
use super::sensitivity::refusal;
use crate::Cause;
use crate::linear::larger;
use crate::stepper::{Attempt, HALVING_ERROR, NonFiniteStage, Stepper, Task};
use crate::system::Point;

/// Stiffness is reported after this many steps at the edge of stability, if going on is hopeless.
const STIFF_STEPS: f64 = 20_000.0;
/// Noise shortens the steps without their being rejected, so it is also measured this often.
const STEPS_PER_NOISE: u64 = 32;
/// A rise whose steps last fewer instants than this has come to a singularity, where noise is no excuse.
const SINGULAR: f64 = 1e3;

impl Engine<'_> {
    /// If no step will do, tries the caller's own tolerance, and then the other method.
    #[inline(always)]
    pub(super) fn meet_tolerance(&mut self) -> Result<Attempt, Cause> {
        let mut first_cause = None;
        loop {
            let obstacle = match self.shorten()? {
                Ok(accepted) => return Ok(accepted),
                Err(obstacle) => obstacle,
            };
            if let Some(cause) = first_cause {
                return Err(self.blame_tangents(cause));
            } else if !self.excursions.relax() {
                let cause = self.diagnose(obstacle);
                if !self.stepper.change() {
                    return Err(self.blame_tangents(cause));
                }
                first_cause = Some(cause);
            }
        }
    }

    /// Shortens the step until it is accepted, or else gives what stopped the shortest one.
    #[inline(always)]
    fn shorten(&mut self) -> Result<Result<Attempt, Option<NonFiniteStage>>, Cause> {
        let (shortest, mut obstacle) = (self.shortest_step(), None);
        let (mut onset, mut is_excused) = (Onset::default(), false);
        let next = self.mesh.partition_point(|&time| time <= self.now());
        let room = self.mesh.get(next + 1).map_or(f64::INFINITY, |time| time - self.now());
        self.control.size =
            self.control.size.min(self.solver.max_step_size).min(room).max(shortest);
        // Beside a pole, as in exp(−1/t²), no step is too short to hide a pulse.
        let reach = self.start.abs() + self.control.size.min(self.end - self.time);
        let finest = 16.0 * self.instant().max(8.0 * f64::EPSILON * reach);
        self.renew_noise();
        while self.control.size >= shortest {
            self.check_budget()?;
            let is_last = 1.01 * self.control.size >= self.end - self.time;
            let span = [self.time, if is_last { self.end } else { self.time + self.control.size }];
            let result = self.attempt(span, finest);
            obstacle = result.err();
            let (end, mut error) = result.map_or((span[1], f64::INFINITY), |it| (it.end, it.error));
            let (instant, tolerance) = (self.instant(), self.scales.tolerance());
            let (state, trial) = match &self.tangents {
                None => (&self.state, &self.trial),
                Some(tangents) => (&tangents.state, &tangents.trial),
            };
            if let Ok(attempt) = result
                && error <= 1.0
            {
                if !is_excused {
                    return Ok(Ok(attempt));
                } else if onset.accepts(tolerance, state, trial, attempt, instant) {
                    self.scales.forget_noise();
                    return Ok(Ok(attempt));
                }
                error = f64::INFINITY;
            }
            self.work.rejected_steps += 1;
            self.control.reject(end - self.time, error);
            self.control.size = self.control.size.min(onset.limit.unwrap_or(f64::INFINITY));
            let is_due =
                onset.excuses(tolerance, state, trial) || self.control.size <= 5.0 * instant;
            if obstacle.is_none() && self.is_lost_in_noise() {
                break;
            }
            let state = self.tangents.as_ref().map_or(&self.state, |tangents| &tangents.state);
            is_excused = is_due && self.scales.excuse_unscaled(state);
        }
        self.scales.forget_noise();
        Ok(Err(obstacle))
    }

    /// Measures the noise after a rejection, and says whether that rules out every shorter step, as it
    /// does on the way into a pole.
    fn is_lost_in_noise(&mut self) -> bool {
        let size = self.control.size;
        let is_singular = self.is_singular();
        if is_singular || !self.scales.is_given() {
            self.measure_noise(size);
        }
        is_singular && self.scales.is_swamped(&self.gauge.noise, &self.state, size)
    }

    fn is_singular(&self) -> bool {
        self.clock.is_steep && self.control.size < SINGULAR * self.instant()
    }

    /// No pulse is sought within the `finest` time.
    #[inline(always)]
    fn attempt(&mut self, span: [f64; 2], finest: f64) -> Result<Attempt, NonFiniteStage> {
        let tolerance = self.scales.tightened(self.excursions.tolerance_factor(self.now()));
        let Self { motion, stepper, trial, .. } = self;
        let has_roots = motion.dynamics.facts().has_roots
            || motion.dynamics.chords().iter().any(|&width| width > 0.0);
        let task = Task { span, state: &self.state, tolerance, has_roots };
        let attempt = match &mut self.tangents {
            None => stepper.attempt(motion, &task, trial)?,
            Some(tangents) => tangents.attempt(stepper, motion, &task, trial)?,
        };
        let can_resolve = attempt.end - span[0] > finest;
        let is_unsound = attempt.error <= 1.0
            && (!self.remove_drift() || (can_resolve && self.watch().0.may_hide_pulse()));
        Ok(if is_unsound { Attempt { error: HALVING_ERROR, ..attempt } } else { attempt })
    }

    /// Keeps the noise up to date between steps, as often as that is worth its cost.
    #[inline]
    fn renew_noise(&mut self) {
        if self.scales.is_given() {
            return;
        }
        // Forces that hold the state cancel in its rate.
        let is_likely = self.scales.is_noisy || !self.motion.is_free();
        let is_cheap = || self.tangents.is_none() && self.motion.dynamics.model().is_some();
        let period = if !is_likely {
            STEPS_PER_NOISE
        } else if is_cheap() {
            1
        } else {
            8
        };
        if (self.work.accepted_steps + 1).is_multiple_of(period) {
            self.measure_noise(0.0);
        }
    }

    /// Measures the noise of the rates this far ahead, where a start from zero has some. Intervals
    /// bound that of a formula. Tangents, hand-written fields and the forces at an apex are shaken.
    #[inline(never)]
    fn measure_noise(&mut self, lead: f64) {
        let (n, time, size) =
            (self.state.len(), self.time + lead, self.control.size.min(self.end - self.time));
        let (is_singular, gauge) = (self.is_singular(), &mut self.gauge);
        gauge.rounding.time = f64::EPSILON * (self.clock.origin + time).abs();
        if let Some(tangents) = &mut self.tangents {
            tangents.shake(gauge, &mut self.motion, [self.time, lead, size]);
        } else {
            gauge.aim(&self.state, lead, &self.trial.start_rate);
            if self.motion.dynamics.model().is_none()
                || (lead > 0.0 && self.motion.contacts.is_some())
            {
                gauge.shake(&mut self.motion, time, size);
            }
        }
        let (at, rounding) = (Point { time, state: &gauge.point[..n] }, &mut gauge.rounding);
        rounding.state.iter_mut().zip(at.state).for_each(|(r, x)| *r = f64::EPSILON * x.abs());
        self.motion.bound_noise(at, rounding, &mut self.scratch);
        gauge.noise.iter_mut().zip(&self.scratch).for_each(|(n, bound)| *n = larger(*n, *bound));
        // The end of a rejected step may have been in a pulse, whose noise says nothing of a shorter one.
        if is_singular || lead > 0.0 {
            self.scales.forget_noise();
        }
        if !is_singular {
            self.scales.note_noise(&gauge.noise, size);
        }
    }

    pub(super) fn report_progress(&self) -> Result<(), Cause> {
        let done = (self.now() - self.start) / (self.last - self.start);
        self.stage.reach(done).map_err(|_| Cause::Cancelled)
    }

    fn check_budget(&self) -> Result<(), Cause> {
        self.report_progress()?;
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
        let (elapsed, tolerance) = (self.now() - self.start, self.scales.tolerance());
        // A state escapes if its square is near overflow, or its e-folding time has all but vanished.
        let escapes = |(i, (&x, &rate)): (usize, (&f64, &f64))| {
            x.abs() > 1e150 || (x.abs() > 1e3 * tolerance.floor(i) && rate / x * elapsed > 1e8)
        };
        if self.state.iter().zip(&self.trial.start_rate).enumerate().any(escapes) {
            return Cause::BlowUp;
        }
        obstacle.map_or(Cause::StepTooSmall, |stage| {
            self.motion.dynamics.non_finite(Point { time: stage.time, state: &self.trial.argument })
        })
    }

    /// Gives the `cause` unless the state could take a step without its tangents.
    #[cold]
    fn blame_tangents(&mut self, cause: Cause) -> Cause {
        let Some(tangents) = self.tangents.take_if(|_| cause != Cause::BlowUp) else {
            return cause;
        };
        let span = [self.time, self.time + SINGULAR * self.shortest_step()];
        let goes_on = self.attempt(span, f64::INFINITY).is_ok_and(|attempt| attempt.error <= 1.0);
        self.tangents = Some(tangents);
        if goes_on { refusal("they or the field's derivative are unbounded here") } else { cause }
    }
}
