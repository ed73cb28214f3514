//! Solving the loop itself, one step at a time.

use super::{Run, Simulation};
use crate::Error;
use crate::nonsmooth_ode::Step;

impl Run {
    /// Solves the loop alone, and shows each step to `observe`. Nothing is stored.
    ///
    /// A law that vanishes at the stated minimum rests once it is within ten tolerances of it, or
    /// J is within its rounding of it. The steps end there.
    pub fn simulate(
        &self,
        omega: f64,
        mut observe: impl FnMut(&Step),
    ) -> Result<Simulation, Error> {
        self.try_simulate(omega, |step| {
            observe(step);
            Ok(())
        })
    }

    /// Solves the loop until the end, or until it rests.
    pub(super) fn try_simulate(
        &self,
        omega: f64,
        mut visit: impl FnMut(&Step) -> Result<(), Error>,
    ) -> Result<Simulation, Error> {
        let (Self { checked, plant, solver, .. }, start) = (self, self.start()?);
        let closed_loop = plant.closed_loop(checked, omega)?;
        let mut integrator = solver.start(&closed_loop, &start, [0.0, self.end])?;
        let mut arrival = self.arrival()?;
        // The steps shrink with the distance that is left, so their ends cannot miss the arrival.
        while !arrival.as_mut().is_some_and(|at| at.is_at(integrator.state())) {
            let next = integrator.next_step().map_err(|error| self.in_leading_states(error))?;
            let Some(step) = next else { break };
            visit(&step)?;
            // A plant can carry the cost past the optimum where the average does not show it. A law
            // that vanishes has no filter, so the loop's states are the plant's inputs.
            if checked.vanishes && arrival.is_none() {
                self.check_optimum(plant, &start, integrator.state(), integrator.time())?;
            }
        }
        let (state, time) = (integrator.state(), integrator.time());
        let objectives = self.measurement(omega)?.at(&[state, &[time]].concat()).value()?;
        Ok(Simulation {
            final_state: state[..self.initial.len()].to_vec(),
            objective: objectives[0],
            objectives: objectives.as_slice().to_vec(),
            hessian: checked.hessian(state),
            states: state.to_vec(),
            plant: state[checked.own_count()..].to_vec(),
            rest_time: Some(time).filter(|&time| time < self.end),
            work: integrator.work(),
            warnings: Vec::new(),
        })
    }
}
