//! An average without the simulation that it stands for.

use super::propagation::Propagated;
use super::{Assumptions, Bridged, Lift, Run, Warning};
use crate::error::require;
use crate::nonsmooth_ode::{Monitor, Solution};
use crate::{Average, Error};

/// A longer passage of a kink is averaged at a lower order, so that the cost does not grow as ε falls.
const LONGEST_BRIDGE: f64 = 4096.0;

/// The outcome of [`Run::forecast`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Forecast {
    /// ε.
    pub eps: f64,
    /// The time at which the run ends.
    pub end: f64,
    /// The average of the run's [`order`](Run::order), and the motion that it predicts.
    pub lift: Lift,
    /// The second-order average, whose events are its meetings with the fixed kinks. It is left out
    /// if it cannot be solved, and the average of order 2 then has bridges.
    pub z2: Option<Solution>,
    /// An estimate, not a bound, of [`Distances::lifted_k`](crate::Distances::lifted_k). It is `None`
    /// after [`Warning::Unestimated`].
    pub estimate: Option<f64>,
    /// How that error grew: pairs of a time and the largest distance in the period that starts then.
    pub history: Vec<[f64; 2]>,
    /// Which assumptions of the bounds held, and any warnings.
    pub assumptions: Assumptions,
}

impl Run {
    /// The limit on the periods of a forecast. Beyond it the time can hardly tell one from the next.
    pub const MAX_PERIODS: f64 = 1e14;

    /// Solves only the average, and estimates its error from single periods of the motion. The cost
    /// follows the slow motion, and does not grow with the number of periods.
    ///
    /// Without a period, the estimate comes from simulating up to 350,000 turns of the fastest wave at larger ε.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use averaging::{Horizon, Periodic, Real};
    ///
    /// let system = Periodic::new(TAU, |[x], t, _eps| [(x - t.sin()).abs() - x + x * t.cos()])?;
    /// let run = system.run(&[-0.5], Horizon::FirstOrder(3.0)).order(3);
    /// let (estimate, error) = (run.forecast(0.01)?.estimate.unwrap(), run.compare(0.01)?.errors.lifted_k);
    /// assert!((estimate / error - 1.0).abs() < 0.1);
    /// // Half a billion periods take no longer.
    /// assert!(run.forecast(1e-9)?.estimate.unwrap() < 1e-8);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    ///
    /// # Errors
    /// For bad arguments, or [`Error::Solver`] if the average or the first period cannot be solved.
    pub fn forecast(&self, eps: f64) -> Result<Forecast, Error> {
        let end = self.forecast_end(eps)?;
        if !self.system.has_period() {
            let z = self.average(Average::Order(self.order), eps)?;
            let z2 = if self.order == 2 {
                Some(z.clone())
            } else {
                self.average(Average::SecondOrder, eps).ok()
            };
            let found = self.extrapolate(&z, self.order == 1 && self.horizon.order() == 1, eps)?;
            let averages = [
                (Average::Order(self.order), &z),
                (Average::SecondOrder, z2.as_ref().unwrap_or(&z)),
            ];
            let lift = self.lift(Bridged::plain(&self.initial, z.clone(), end), eps)?;
            return Ok(Forecast { z2: z2.clone(), ..self.conclude(lift, &averages, found, eps)? });
        }
        let (mut run, z2) = (self.clone(), self.average(Average::SecondOrder, eps));
        let z2 = match z2 {
            Ok(z2) if self.is_lifted_by_w() => return self.forecast_with(eps, z2),
            // Where g₂ is unbounded, as when friction stops an oscillator, there is no simulation to fall back on.
            Err(_) if self.bridged_from == 3 => {
                run.bridged_from = 2;
                None
            }
            other => other.ok(),
        };
        run.longest_bridge = LONGEST_BRIDGE;
        run.judge(run.bridged(eps)?, z2, eps)
    }

    /// As [`forecast`](Self::forecast), for a second-order average that was solved elsewhere, as
    /// [`Systems::average`](crate::Systems::average) does. Without a period, it must be the same at any ε in the slow
    /// time of the horizon.
    pub fn forecast_with(&self, eps: f64, z2: Solution) -> Result<Forecast, Error> {
        let end = self.forecast_end(eps)?;
        let fits = z2.final_state().len() == self.initial.len() && z2.start() <= z2.end();
        require(fits, "the average", "a forward solution with the states of the run")?;
        let zk = Bridged::plain(&self.initial, z2.clone(), end);
        if !self.system.has_period() {
            let run = self.clone().order(self.system.highest_order());
            let (lift, found) = (run.lift(zk, eps)?, run.extrapolate(&z2, true, eps)?);
            let forecast = run.conclude(lift, &[(Average::SecondOrder, &z2)], found, eps)?;
            return Ok(Forecast { z2: Some(z2), ..forecast });
        }
        self.clone().order(2).without_bridges().judge(zk, Some(z2), eps)
    }

    fn forecast_end(&self, eps: f64) -> Result<f64, Error> {
        let end = self.end(eps)?;
        require(
            end / self.system.period() <= Self::MAX_PERIODS,
            "the run",
            "at most 10¹⁴ periods long",
        )?;
        Ok(end)
    }

    fn judge(&self, zk: Bridged, z2: Option<Solution>, eps: f64) -> Result<Forecast, Error> {
        let lift = self.lift(zk, eps)?;
        let found = self.propagate(lift.average(), eps, lift.last_whole() as u64)?;
        let averages = Vec::from_iter(z2.iter().map(|z2| (Average::SecondOrder, z2)));
        let forecast = self.conclude(lift, &averages, found, eps)?;
        Ok(Forecast { z2, ..forecast })
    }

    /// All but z₂.
    fn conclude(
        &self,
        lift: Lift,
        averages: &[(Average, &Solution)],
        found: Propagated,
        eps: f64,
    ) -> Result<Forecast, Error> {
        let mut assumptions =
            Assumptions::assess(self, eps, averages, lift.average(), &found.measured)?;
        // A cancelled sample would have hidden a warning.
        Monitor::current().check()?;
        assumptions.warnings.splice(..0, found.lost_at.map(|time| Warning::Unestimated { time }));
        let estimate = found.lost_at.is_none().then_some(found.measured.distances.lifted_k);
        Ok(Forecast {
            eps,
            end: lift.end,
            lift,
            z2: None,
            estimate,
            history: found.history,
            assumptions,
        })
    }
}
