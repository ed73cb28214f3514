//! The loop and its averages, solved from one start.

mod canonical;
mod comparison;
mod follow;
mod frequency;
mod resolved;
mod rest;

use std::sync::{Arc, OnceLock};

use canonical::Canonical;
pub use comparison::{Comparison, Distances, Incomplete, Simulation};

use crate::error::require_positive;
use crate::lexi_diff::norm;
use crate::nonsmooth_ode::{Cause, Failure, Solution, Step};
use crate::{Error, Seeker, Solver};

/// The errors of all the steps of an average come to fewer tolerances than this.
const GLOBAL_ERROR: f64 = 100.0;

/// A loop with a starting point and an end time. Made by [`Seeker::run`].
///
/// Every time that it takes or gives is in t, not in the phase τ = ωt.
///
/// # Errors
/// Every method fails for a bad argument, if the law is undefined at the start
/// ([`Error::Overflow`], [`Error::BelowMinimum`]), if the average passes below the minimum that
/// the law needs, or if a solution cannot go on.
#[derive(Debug, Clone)]
#[must_use]
pub struct Run {
    seeker: Seeker,
    initial: Vec<f64>,
    end: f64,
    solver: Solver,
    /// The average is the same for every ω, so it is solved once.
    descent: Arc<OnceLock<Result<Solution, Error>>>,
}

impl Seeker {
    /// Prepares to solve the loop and its averages from `initial` at t = 0 until t = `end`.
    pub fn run(&self, initial: &[f64], end: f64) -> Run {
        let solver = Solver::new().default_max_steps(averaging::Run::DEFAULT_MAX_STEPS);
        Run {
            seeker: self.clone(),
            initial: initial.to_vec(),
            end,
            solver,
            descent: Arc::default(),
        }
    }
}

impl Run {
    /// Replaces the default solver, which has the usual tolerances. Unless `solver` sets a limit of
    /// steps, that stays at 10⁸. It applies to the loop; an average may take 200,000 steps.
    pub fn solver(self, solver: Solver) -> Self {
        Self {
            solver: solver.default_max_steps(averaging::Run::DEFAULT_MAX_STEPS),
            descent: Arc::default(),
            ..self
        }
    }

    /// Solves ż = −A ∇ᴸJ, which does not depend on ω.
    ///
    /// It slides along kinks and sticks at the apex of a `norm`, and leaves either along the least
    /// subgradient. A start on an apex that is a peak is [`Error::Apex`].
    pub fn average(&self) -> Result<Solution, Error> {
        Ok(self.descent()?.clone())
    }

    /// Solves the resolved average. It follows the loop where the average slides.
    ///
    /// Under a law that vanishes at a kink, it stalls at a distance of order 1/ω, where the loop
    /// locks onto the dither's phase and averaging ends. The solution stops once it has settled
    /// there. [`Error::FrequencyTooLow`] refuses an ω at which it would mean nothing from the start,
    /// and [`Error::ResolvedTooStiff`] gives up on one that creeps on near the minimum.
    pub fn resolved(&self, omega: f64) -> Result<Solution, Error> {
        let canonical = Canonical::new(self, omega)?;
        Ok(canonical.resolved()?.rescaled(canonical.to_time))
    }

    /// Solves the loop alone, and shows each step to `observe`. Nothing is stored.
    ///
    /// A law that vanishes at the stated minimum rests once it is within ten tolerances of it, or
    /// J is within its rounding of it. The steps end there.
    pub fn simulate(
        &self,
        omega: f64,
        mut observe: impl FnMut(&Step),
    ) -> Result<Simulation, Error> {
        self.check_start()?;
        self.follow(omega, |step| {
            observe(step);
            Ok(())
        })
    }

    /// Solves the loop, its average and its resolved average, and measures their distances.
    ///
    /// It fails where [`resolved`](Self::resolved) does; [`simulate`](Self::simulate) may not.
    pub fn compare(&self, omega: f64) -> Result<Comparison, Error> {
        self.compare_observed(omega, |_| {})
    }

    /// As [`compare`](Self::compare), and shows each step of the loop to `observe`. They end
    /// early if the loop comes to rest.
    pub fn compare_observed(
        &self,
        omega: f64,
        observe: impl FnMut(&Step),
    ) -> Result<Comparison, Error> {
        let canonical = Canonical::new(self, omega)?;
        let mut systems = canonical.systems(observe);
        let found = canonical.periodic.compare_with(canonical.eps, &mut systems)?;
        Comparison::new(&canonical, found, systems.simulation)
    }

    /// As [`compare_observed`](Self::compare_observed), but the loop is solved whatever becomes of
    /// its averages.
    ///
    /// # Errors
    /// Where that fails, with the outcome of the loop.
    pub fn attempt(
        &self,
        omega: f64,
        observe: impl FnMut(&Step),
    ) -> Result<Comparison, Box<Incomplete>> {
        let refused = |cause: Error| Box::new(Incomplete { simulation: Err(cause.clone()), cause });
        let canonical = Canonical::new(self, omega).map_err(refused)?;
        let mut systems = canonical.systems(observe);
        match canonical.periodic.attempt_with(canonical.eps, &mut systems) {
            Ok(found) => Comparison::new(&canonical, found, systems.simulation).map_err(refused),
            Err(incomplete) => {
                let averaging::Incomplete { cause, original, .. } = *incomplete;
                let simulation = original.and_then(|_| systems.simulation.ok_or(cause.clone()));
                Err(Box::new(Incomplete { cause, simulation }))
            }
        }
    }

    /// The largest distance of the loop from `centre` over the last quarter of the run, which must
    /// be long enough for it to settle.
    pub fn residual_radius(&self, centre: &[f64], omega: f64) -> Result<f64, Error> {
        let canonical = Canonical::new(self, omega)?;
        self.descent()?;
        canonical.periodic.residual_radius_with(
            centre,
            canonical.eps,
            &mut canonical.systems(|_: &Step| {}),
        )
    }

    fn check_start(&self) -> Result<(), Error> {
        require_positive(self.end, "the end")?;
        self.seeker.fields(&self.initial)?;
        self.seeker.checked.check_descent_at(self.seeker.cost(&self.initial)?)
    }

    fn descent(&self) -> Result<&Solution, Error> {
        self.descent.get_or_init(|| self.descend()).as_ref().map_err(Error::clone)
    }

    fn descend(&self) -> Result<Solution, Error> {
        self.check_start()?;
        let solver = self.solver.max_steps(averaging::Run::MAX_AVERAGE_STEPS);
        let flow = self.seeker.averaged_flow()?;
        let solved = solver.solve(&flow, &self.initial, [0.0, self.end]);
        let solution = solved.map_err(|error| match error.failure() {
            Some(Failure { cause: Cause::NotUnique { surface, .. }, time, state, .. })
                if *surface >= flow.pieces().switch_count() =>
            {
                Error::Apex { time: *time, state: state.clone() }
            }
            _ => error.into(),
        })?;
        // The cost only falls, so it is least at the end.
        let last = solution.final_state();
        let error = GLOBAL_ERROR * solver.tolerance_at(norm(last.iter().copied()));
        self.seeker.check_above_minimum(last, error)?;
        Ok(solution)
    }
}
