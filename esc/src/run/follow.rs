//! Solving the loop itself, one step at a time.

use super::rest::{Arrival, Locking};
use super::{Run, Simulation};
use crate::nonsmooth_ode::{Cause, Step};
use crate::{Error, Warning};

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
        let (mut locking, mut is_too_stiff) = (Locking::new(&self.seeker, omega), false);
        // The steps shrink with the distance that is left, so their ends cannot miss the arrival.
        while !is_too_stiff && !arrival.as_mut().is_some_and(|at| at.is_at(integrator.state())) {
            match integrator.next_step() {
                Ok(Some(step)) => visit(&step)?,
                Ok(None) => break,
                Err(error) => match error.failure() {
                    Some(failure)
                        if failure.cause == Cause::Stiff
                            && locking.is_near_minimum(&failure.state) =>
                    {
                        is_too_stiff = true;
                    }
                    _ => return Err(error.into()),
                },
            }
            is_too_stiff |= locking.is_spent_after(integrator.state(), integrator.time());
        }
        let final_state = integrator.state().to_vec();
        let rest_time = Some(integrator.time()).filter(|&time| time < self.end);
        let mut warnings = Vec::new();
        if let Some(time) = rest_time.filter(|_| is_too_stiff) {
            let excess = self.seeker.cost(&final_state)? - self.seeker.checked.design.minimum;
            warnings.push(Warning::EarlyRest { time, excess });
        }
        Ok(Simulation { final_state, rest_time, work: integrator.work(), warnings })
    }
}
