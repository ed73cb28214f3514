//! The lift of an average of any order: in each period, the motion of the original system from where
//! the average was at its start.
//!
//! Without a period it is z + εw, and each window is the motion from there.

use super::{Bridged, Run};
use crate::error::{require, require_positive};
use crate::nonsmooth_ode::{Ode, Solution, TimeScale};
use crate::{Average, Cycle, Error, Frame, Trajectory};

/// A longer run has this many of its periods lifted. What the lift shows changes slowly.
pub(super) const MAX_PERIODS: f64 = 512.0;

/// The motion that an average predicts, in the user's coordinates. Made by [`Run::lift`].
///
/// Each question costs the simulation of one period, however long the run is.
///
/// # Errors
/// Each method fails for a time outside the run, or if that period cannot be simulated.
#[derive(Debug, Clone)]
pub struct Lift {
    pub(super) run: Run,
    average: Bridged,
    original: Ode,
    eps: f64,
    pub(super) end: f64,
    /// The length of the system's unit of time, in that of the questions and the answers.
    unit: f64,
}

impl Run {
    /// Puts the ripple, and the motion under any f₀, back on an average that this run gave at this ε.
    ///
    /// ```
    /// use std::f64::consts::{PI, TAU};
    /// use averaging::{Horizon, Periodic, Real};
    ///
    /// // The charge of a rectifier settles at the mean 1/π, and ripples about that.
    /// let system = Periodic::new(TAU, |[x], t, _eps| [t.sin().max(0.0) - x])?;
    /// let run = system.run(&[0.0], Horizon::FirstOrder(30.0)).order(4);
    /// let cycle = run.lift(run.bridged(0.05)?, 0.05)?.last_cycle()?;
    /// assert!((cycle.mean[0] - 1.0 / PI).abs() < 1e-5 && cycle.min[0] < 0.3);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    pub fn lift(&self, average: Bridged, eps: f64) -> Result<Lift, Error> {
        Ok(Lift {
            run: self.clone(),
            average,
            end: self.end(eps)?,
            original: self.system.shiftable_original(eps)?,
            eps,
            unit: 1.0,
        })
    }
}

impl Lift {
    /// The same in another time, in which the run lasts until `end`.
    ///
    /// # Errors
    /// Unless that is positive and finite.
    pub fn ending_at(self, end: f64) -> Result<Self, Error> {
        require_positive(end, "the end")?;
        Ok(Self { end, unit: self.unit * (end / self.end), ..self })
    }

    /// The length of one period.
    pub fn period(&self) -> f64 {
        self.unit * self.run.system.period()
    }

    /// The average itself, which is in the slow coordinates and in the system's own time.
    pub fn average(&self) -> &Bridged {
        &self.average
    }

    /// The state at a time.
    pub fn at(&self, time: f64) -> Result<Vec<f64>, Error> {
        let (system, mut count, time) = (&self.run.system, self.count_at(time)?, time / self.unit);
        if !system.has_period() {
            return Ok(system.lift(&self.average.at(time), time, self.eps)?.value);
        }
        if count > 0.0 && system.phase(time, count)? < 0.0 {
            count -= 1.0;
        }
        Ok(self.solve(count, [0.0, system.phase(time, count)?])?.final_state().to_vec())
    }

    /// The motion over the whole period that holds this time. At late times its phase is only as good as
    /// their rounding, which is not so for the other methods.
    pub fn motion(&self, time: f64) -> Result<Solution, Error> {
        self.motion_after(self.count_at(time)?)
    }

    /// The extremes, the means and the harmonics of that period.
    pub fn cycle(&self, time: f64) -> Result<Cycle, Error> {
        self.cycle_after(self.count_at(time)?)
    }

    /// The last whole period of the run, or the first if the run is shorter than that.
    pub fn last_cycle(&self) -> Result<Cycle, Error> {
        self.cycle_after(self.last_whole())
    }

    fn periods(&self) -> f64 {
        self.end / self.period()
    }

    /// A run that is meant to last whole periods may fall short of that by rounding.
    pub(super) fn last_whole(&self) -> f64 {
        ((self.periods() * (1.0 + 4.0 * f64::EPSILON)).floor() - 1.0).max(0.0)
    }

    /// The number of whole periods before the one that holds this time.
    fn count_at(&self, time: f64) -> Result<f64, Error> {
        require((0.0..=self.end).contains(&time), "the time", "within the run")?;
        Ok((time / self.period()).floor().min(self.periods().ceil() - 1.0))
    }

    pub(super) fn cycle_after(&self, count: f64) -> Result<Cycle, Error> {
        self.measure(count, self.run.system.period())
    }

    /// The last period, as far as the run goes.
    pub(super) fn rest(&self) -> Result<Cycle, Error> {
        let count = self.count_at(self.end)?;
        self.measure(count, self.run.system.phase(self.end / self.unit, count)?.max(0.0))
    }

    /// This `length` of the period after `count` whole ones.
    fn measure(&self, count: f64, length: f64) -> Result<Cycle, Error> {
        let (system, period) = (&self.run.system, self.run.system.period());
        let motion = self.solve(count, [0.0, length])?;
        let mut cycle = Cycle::of(&motion, system.frame().map_or(&[], Frame::harmonics));
        cycle.span = [count, count + length / period].map(|count| count * self.period());
        cycle
            .extreme_times
            .iter_mut()
            .flatten()
            .for_each(|time| *time = self.unit * (*time + count * period));
        Ok(cycle)
    }

    fn motion_after(&self, count: f64) -> Result<Solution, Error> {
        let span = [count, count + 1.0].map(|count| count * self.run.system.period());
        let clock = TimeScale::new(1.0, self.unit).map_err(Error::solving(Trajectory::Original))?;
        Ok(self.solve(count, span)?.rescaled(clock))
    }

    /// The motion from the average after `count` periods. Its `span` starts at any whole period.
    fn solve(&self, count: f64, span: [f64; 2]) -> Result<Solution, Error> {
        let (system, time) = (&self.run.system, count * self.run.system.period());
        let (state, solver) = (self.average.at(time), &self.run.solver);
        let motion = match system.tones() {
            None => solver.solve(&self.original, &state, span),
            Some(waves) => {
                let lifted = system.sampled_lift(&state, time, self.eps)?;
                let shifted =
                    self.original.with_parameters(&Vec::from_iter(waves.phases(time - span[0])));
                shifted.and_then(|ode| solver.solve(&ode, &lifted, span))
            }
        };
        motion.map_err(Error::solving(Trajectory::Averaged(Average::Order(self.run.order))))
    }
}

fn within(motion: &Solution, time: f64) -> Vec<f64> {
    motion.at(time.max(motion.start())).unwrap_or_else(|| motion.final_state().to_vec())
}

/// Reads a lift at times that mostly fall in the same period as the one before.
pub(super) struct LiftCursor {
    lift: Lift,
    motion: Option<(f64, Solution)>,
}

impl LiftCursor {
    pub fn new(lift: Lift) -> Self {
        Self { lift, motion: None }
    }

    /// `None` in a period that is left out.
    pub fn at(&mut self, time: f64) -> Result<Option<Vec<f64>>, Error> {
        if !self.lift.run.system.has_period() {
            return self.lift.at(time.min(self.lift.end)).map(Some);
        }
        let (count, total) =
            (self.lift.count_at(time.min(self.lift.end))?, self.lift.periods().ceil());
        if (total - 1.0 - count) % (total / MAX_PERIODS).ceil() != 0.0 {
            return Ok(None);
        }
        let known = self.motion.take().filter(|&(known, _)| known == count);
        let motion =
            known.map_or_else(|| self.lift.motion_after(count), |(_, motion)| Ok(motion))?;
        Ok(Some(within(&self.motion.insert((count, motion)).1, time)))
    }
}
