//! The lift of an average of any order along a run: in each period, the motion of the original
//! system from where the average was at its start.

use super::{Bridged, Run, Trajectory};
use crate::Error;
use crate::nonsmooth_ode::{Ode, Solution};

/// A longer run has this many of its periods lifted. The error of the lift changes slowly.
const MAX_PERIODS: f64 = 512.0;

pub(super) struct LiftAlong<'a> {
    run: &'a Run,
    average: &'a Bridged,
    original: Ode,
    /// The number of the last period, and how many apart those are that are lifted.
    last: f64,
    stride: f64,
    motion: Option<Solution>,
}

impl<'a> LiftAlong<'a> {
    pub fn new(run: &'a Run, average: &'a Bridged, eps: f64) -> Result<Self, Error> {
        let last = (run.horizon.end(eps) / run.system.period()).ceil() - 1.0;
        let (original, stride) = (run.system.original(eps)?, ((last + 1.0) / MAX_PERIODS).ceil());
        Ok(Self { run, average, original, last, stride, motion: None })
    }

    /// `None` in a period that is left out.
    pub fn at(&mut self, time: f64) -> Result<Option<Vec<f64>>, Error> {
        let period = self.run.system.period();
        let count = (time / period).floor().min(self.last);
        if (self.last - count) % self.stride != 0.0 {
            return Ok(None);
        }
        let span = [count, count + 1.0].map(|count| count * period);
        let motion = match self.motion.take().filter(|motion| motion.start() == span[0]) {
            Some(motion) => motion,
            None => (self.run.solver.solve(&self.original, &self.average.at(span[0]), span))
                .map_err(Error::solving(Trajectory::Averaged(crate::Average::Order(
                    self.run.order,
                ))))?,
        };
        Ok(self.motion.insert(motion).at(time.clamp(span[0], span[1])))
    }
}
