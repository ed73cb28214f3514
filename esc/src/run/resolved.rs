//! The resolved average, and how far it is worth following under a law that vanishes.

use averaging::Average;

use super::Run;
use super::canonical::Canonical;
use super::rest::Arrival;
use crate::Error;
use crate::design::Scheme;
use crate::lexi_diff::norm;
use crate::nonsmooth_ode::Solution;

/// It has settled once it has stayed within this many tolerances for this many steps. Only
/// stiffness keeps steps that short, and the most that an average may take would not move it by
/// more than 40,000 tolerances.
const SETTLED_TOLERANCES: f64 = 10.0;
const SETTLED_STEPS: u32 = 50;
/// Near the minimum it may use this many nodes of quadrature, counted at one state of each step,
/// for each turn of the fastest dither in a period.
const MAX_NODES_NEAR_MINIMUM: f64 = 3e6;
/// Settling at an isolated kink may take many nodes, but far fewer steps than are always granted.
const MIN_STEPS_NEAR_MINIMUM: u32 = 400;

impl Run {
    /// Solves the resolved average. It follows the loop where the average slides. The average of
    /// the classic scheme resolves the kinks already, and is its own resolved average.
    ///
    /// Under a law that vanishes at a kink, it stalls at a distance of order 1/ω, where the loop
    /// locks onto the dither's phase and averaging ends. The solution stops once it has settled
    /// there. [`Error::FrequencyTooLow`] refuses an ω at which it would mean nothing from the start,
    /// and [`Error::ResolvedTooStiff`] gives up on one that creeps on near the minimum.
    pub fn resolved(&self, omega: f64) -> Result<Solution, Error> {
        let canonical = Canonical::new(self, omega)?;
        Ok(canonical.resolved()?.rescaled(canonical.to_time).leading(self.initial.len()))
    }
}

impl Canonical<'_> {
    /// The resolved average, in τ. That of a vanishing law ends once it is at rest: past that it is
    /// stiff, and would cost steps in proportion to ω.
    pub fn resolved(&self) -> Result<Solution, Error> {
        let Self { run, omega, eps, .. } = *self;
        let (seeker, near) = (run.seeker()?, run.full_average()?.final_state());
        if let Scheme::Classic { .. } = run.checked.scheme {
            return Ok(run.full_average()?.rescaled(self.to_phase));
        }
        run.check_frequency(omega)?;
        let solver = run.solver_to(near);
        let mut arrival = Arrival::new(seeker, &solver, near)?;
        let (mut anchor, mut steps_at_anchor) = (seeker.start(&run.initial)?, 0);
        let mut nodes_left = MAX_NODES_NEAR_MINIMUM * seeker.checked.cycles();
        let (mut steps_near_minimum, mut given_up) = (0, None);
        let solved = self.periodic.average_until(Average::Resolved, eps, |state, phase| {
            if !run.checked.vanishes {
                return false;
            }
            let moved = norm(state.iter().zip(&anchor).map(|(a, b)| a - b));
            if moved > SETTLED_TOLERANCES * solver.tolerance_at(norm(state.iter().copied())) {
                (anchor, steps_at_anchor) = (state.to_vec(), 0);
            }
            if steps_at_anchor == SETTLED_STEPS
                || arrival.as_mut().is_some_and(|at| at.is_at(state))
            {
                return true;
            }
            steps_at_anchor += 1;
            // A start that is already near the minimum shows only in the modulation.
            if run.has_arrived(seeker, state)
                || seeker.modulation(state, omega).is_ok_and(|m| m > 1.0)
            {
                let field = seeker.canonical().resolved_field(state, eps);
                nodes_left -= field.map_or(0.0, |field| field.evaluations as f64);
                steps_near_minimum += 1;
                if nodes_left < 0.0 && steps_near_minimum > MIN_STEPS_NEAR_MINIMUM {
                    given_up = Some(Error::ResolvedTooStiff { time: phase / omega });
                }
            }
            given_up.is_some()
        });
        given_up.map_or_else(|| solved.map_err(|error| self.in_slow_time(error)), Err)
    }
}
