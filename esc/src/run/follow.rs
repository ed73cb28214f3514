//! Solving the loop itself, one step at a time.

use super::rest::Arrival;
use super::{Run, Simulation};
use crate::Error;
use crate::nonsmooth_ode::Step;

impl Run {
    /// Solves the loop until the end, or until it rests.
    pub(super) fn follow(
        &self,
        omega: f64,
        mut visit: impl FnMut(&Step) -> Result<(), Error>,
    ) -> Result<Simulation, Error> {
        let closed_loop = self.seeker.closed_loop(omega)?;
        let mut integrator = self.solver.start(&closed_loop, &self.initial, [0.0, self.end])?;
        // The loop may go on where its average cannot.
        let descent =
            self.seeker.checked.design.law.vanishes().then(|| self.descent().ok()).flatten();
        let near = descent.map_or(&self.initial[..], |descent| descent.final_state());
        let mut arrival = Arrival::new(&self.seeker, &self.solver, near)?;
        // The steps shrink with the distance that is left, so their ends cannot miss the arrival.
        while !arrival.as_mut().is_some_and(|at| at.is_at(integrator.state())) {
            let Some(step) = integrator.next_step()? else { break };
            visit(&step)?;
        }
        let final_state = integrator.state().to_vec();
        let rest_time = Some(integrator.time()).filter(|&time| time < self.end);
        Ok(Simulation { final_state, rest_time, work: integrator.work(), warnings: Vec::new() })
    }
}
