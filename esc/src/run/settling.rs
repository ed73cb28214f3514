//! How far the resolved average of a law that vanishes is worth following.

use averaging::Average;
use averaging::plumbing::MAX_AVERAGE_STEPS;

use super::rest::Arrival;
use super::{Descent, Run, eps};
use crate::Error;
use crate::lexi_diff::norm;

/// It has settled once it has stayed within this many tolerances for this many steps. Only
/// stiffness keeps steps that short, and the most that an average may take would not move it by
/// more than 40,000 tolerances.
const SETTLED_TOLERANCES: f64 = 10.0;
const SETTLED_STEPS: u32 = 50;
/// Near the minimum it may use this many nodes of quadrature, counted at one state of each step,
/// for each unit of the highest harmonic.
const MAX_NODES_NEAR_MINIMUM: f64 = 3e6;
/// Settling at an isolated kink may take many nodes, but far fewer steps than are always granted.
const MIN_STEPS_NEAR_MINIMUM: u32 = 400;

impl Run {
    /// Lets the resolved average of `run` end once it has settled.
    pub(super) fn settling(
        &self,
        run: averaging::Run,
        descent: &Descent,
        omega: f64,
    ) -> Result<averaging::Run, Error> {
        Ok(match self.settling_time(descent, omega)? {
            Some(time) => run.resolved_until(omega * time),
            None => run,
        })
    }

    /// The time before the end at which the resolved average of a vanishing law is at rest, if any.
    /// Past it that average is stiff, and would cost steps in proportion to ω.
    ///
    /// A failure of the solver is left for the solution proper to report.
    fn settling_time(&self, descent: &Descent, omega: f64) -> Result<Option<f64>, Error> {
        let near = descent.solution.final_state();
        let Some(mut arrival) = Arrival::new(&self.seeker, &self.solver, near)? else {
            return Ok(None);
        };
        let (system, eps) = (self.seeker.canonical(), eps(omega)?);
        let (resolved, solver) =
            (system.averaged(Average::Resolved, eps)?, self.solver.max_steps(MAX_AVERAGE_STEPS));
        let mut integrator = resolved.start(&solver, &self.initial, [0.0, omega * self.end])?;
        let (mut anchor, mut steps_at_anchor) = (self.initial.clone(), 0);
        let mut nodes_left = MAX_NODES_NEAR_MINIMUM * self.seeker.checked.highest_harmonic();
        let mut steps_near_minimum = 0;
        loop {
            let (state, time) = (integrator.state(), integrator.time() / omega);
            let moved = norm(state.iter().zip(&anchor).map(|(a, b)| a - b));
            if moved > SETTLED_TOLERANCES * solver.tolerance_at(norm(state.iter().copied())) {
                (anchor, steps_at_anchor) = (state.to_vec(), 0);
            }
            if steps_at_anchor == SETTLED_STEPS || arrival.is_at(state) {
                return Ok(Some(time).filter(|&time| time < self.end));
            }
            steps_at_anchor += 1;
            // A start that is already near the minimum shows only in the modulation.
            let is_modulated = || self.seeker.modulation(state, omega).is_ok_and(|m| m > 1.0);
            if self.has_arrived(state) || is_modulated() {
                let field = system.resolved_field(state, eps);
                nodes_left -= field.map_or(0.0, |field| field.evaluations as f64);
                steps_near_minimum += 1;
                if nodes_left < 0.0 && steps_near_minimum > MIN_STEPS_NEAR_MINIMUM {
                    return Err(Error::ResolvedTooStiff { time });
                }
            }
            if !matches!(integrator.next_step(), Ok(Some(_))) {
                return Ok(None);
            }
        }
    }
}
