//! The objective with any plant at its equilibrium, and where its optimum is.

use std::f64::consts::TAU;

use averaging::{Accuracy, Period};

use super::Run;
use crate::error::require_state;
use crate::lexi_diff::{Blocks, Model};
use crate::plant::Equilibrium;
use crate::seeker::rest_of;
use crate::{Bias, Error};

/// An optimum that oscillates is averaged over this many times in a period.
const INSTANTS: u32 = 12;

impl Run {
    /// J at a set-point and a time, with any plant at its equilibrium. In a game it is that of the first state.
    pub fn steady_objective(&self, set_point: &[f64], time: f64) -> Result<f64, Error> {
        Ok(self.steady_objectives(set_point, time)?[0])
    }

    /// Likewise each cost.
    pub fn steady_objectives(&self, set_point: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        require_state(set_point, self.plant.dimension())?;
        if let Some(equilibrium) = self.equilibrium()? {
            equilibrium.linearised(set_point, time)?;
        }
        self.seeker()?.objective.costs(set_point, time)
    }

    /// The [bias](crate::Seeker::bias) `near` a state at the end of the run, with any plant at its
    /// equilibrium.
    pub fn bias(&self, near: &[f64]) -> Result<Bias, Error> {
        self.checked_bias(self.seeker()?.bias(near, self.end)?)
    }

    pub(super) fn checked_bias(&self, bias: Bias) -> Result<Bias, Error> {
        // Both points may lie beyond where the run took the plant.
        let optimum: Vec<f64> =
            bias.rest.iter().zip(&bias.offset).map(|(z, gap)| z - gap).collect();
        for set_point in self.dithered(&bias.rest, self.end)?.into_iter().chain([optimum]) {
            self.steady_objective(&set_point, self.end)?;
        }
        Ok(bias)
    }

    /// The optimum `near` a state, with any plant at its equilibrium. It does not need the average.
    pub(super) fn optimum(&self, omega: f64, units: &[f64], near: &[f64]) -> Option<Vec<f64>> {
        if self.plant.initial.is_empty() {
            return self.optimum_of(&self.plant.model, omega, units, near).ok();
        }
        let approximations =
            Equilibrium::approximations(&self.plant, &self.initial, self.end, self.solver);
        approximations.ok()?.flatten().find_map(|equilibrium| {
            equilibrium.linearised(near, self.end).ok()?;
            let found = self.optimum_of(&equilibrium.objective().ok()?, omega, units, near).ok()?;
            equilibrium.linearised(&found, self.end).is_ok().then_some(found)
        })
    }

    /// That of an objective whose slow changes are held, or its mean if a wave moves it.
    fn optimum_of(
        &self,
        objective: &Model,
        omega: f64,
        units: &[f64],
        near: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let (n, (program, waves)) = (near.len(), self.hold(objective, omega)?);
        let slopes = program.jacobian().retain_outputs(|entry| entry % (n + 1) < n);
        let period =
            Period::fundamental(&waves).filter(|_| slopes.used_inputs()[n]).map(|own| TAU / own);
        let (model, count) =
            (Model::new(program, Blocks::new(n), &[])?, period.map_or(1, |_| INSTANTS));
        let mut mean = vec![0.0; n];
        for index in 0..count {
            let time = period.unwrap_or(0.0) * (f64::from(index) + 0.5) / f64::from(count);
            let flow = self.checked.design.resting(&[], units);
            let best = rest_of(flow, &model, Accuracy::new(), units, near, time)?;
            mean.iter_mut().zip(best).for_each(|(mean, best)| *mean += best / f64::from(count));
        }
        Ok(mean)
    }
}
