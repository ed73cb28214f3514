//! The loop and its averages, solved from one start.

mod apex;
mod comparison;
mod follow;
mod frequency;
mod rest;
mod settling;

use apex::Apexes;
use averaging::plumbing::{DEFAULT_MAX_STEPS, MAX_AVERAGE_STEPS};
use averaging::{Average, Horizon};
pub use comparison::{Comparison, Distances, Simulation};

use crate::error::require_positive;
use crate::lexi_diff::Program;
use crate::nonsmooth_ode::{self, Solution, Step, TimeScale};
use crate::{Error, Seeker, Solver};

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
}

/// The average, and the apexes that it needs help with.
struct Descent {
    solution: Solution,
    apexes: Apexes,
}

impl Seeker {
    /// Prepares to solve the loop and its averages from `initial` at t = 0 until t = `end`.
    pub fn run(&self, initial: &[f64], end: f64) -> Run {
        let solver = Solver::new().default_max_steps(DEFAULT_MAX_STEPS);
        Run { seeker: self.clone(), initial: initial.to_vec(), end, solver }
    }
}

impl Run {
    /// Replaces the default solver, which has the usual tolerances. Unless `solver` sets a limit of
    /// steps, that stays at 10⁸. It applies to the loop; an average may take 200,000 steps.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver: solver.default_max_steps(DEFAULT_MAX_STEPS), ..self }
    }

    /// Solves ż = −A ∇ᴸJ, which does not depend on ω.
    ///
    /// If the minimiser is the apex of a `norm`, the solution rests within a few hundred
    /// tolerances of it, with an event on arrival. From a start on any other apex it leaves along
    /// the least subgradient, with an event as near. Sliding along a line of apexes, or a start on
    /// one that is a peak, is [`Error::Apex`].
    pub fn average(&self) -> Result<Solution, Error> {
        Ok(self.descend()?.solution)
    }

    /// Solves the resolved average. It follows the loop where the average slides.
    ///
    /// Under a law that vanishes at a kink, it stalls at a distance of order 1/ω, where the loop
    /// locks onto the dither's phase and averaging ends. The solution stops once it has settled
    /// there. [`Error::FrequencyTooLow`] refuses an ω at which it would mean nothing from the start,
    /// and [`Error::ResolvedTooStiff`] gives up on one that creeps on near the minimum.
    pub fn resolved(&self, omega: f64) -> Result<Solution, Error> {
        let (descent, eps) = (self.descend()?, self.resolvable_eps(omega)?);
        let (run, clock) = (self.canonical(&descent)?, clock(self.end, eps)?);
        let solved = self.settling(run, &descent, omega)?.average(Average::Resolved, eps);
        Ok(solved.map_err(|error| in_slow_time(error, clock))?.rescaled(clock))
    }

    /// Solves the loop alone, and shows each step to `observe`. Nothing is stored.
    ///
    /// A law that vanishes at the stated minimum rests once it is within ten tolerances of it, or
    /// J is within its rounding of it. The steps end there. Where J is smooth along a kink, as
    /// x² + |y| is, the loop may grow too stiff to get that far. It then rests after about 500,000
    /// more steps, with [`Warning::EarlyRest`](crate::Warning::EarlyRest).
    pub fn simulate(
        &self,
        omega: f64,
        mut observe: impl FnMut(&Step),
    ) -> Result<Simulation, Error> {
        self.check_start()?;
        // The loop may go on where its average cannot.
        let descent =
            self.seeker.checked.design.law.vanishes().then(|| self.descend().ok()).flatten();
        self.follow(omega, descent.as_ref(), |step| {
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
        mut observe: impl FnMut(&Step),
    ) -> Result<Comparison, Error> {
        let (descent, eps) = (self.descend()?, self.resolvable_eps(omega)?);
        let (run, clock) = (self.canonical(&descent)?, clock(self.end, eps)?);
        let mut warnings = Vec::from_iter(self.warning_along(&descent.solution, omega));
        let canonical = self.settling(run, &descent, omega)?.compare_with(eps, |measure| {
            let (end, mut found) = self.follow_in_phase(omega, &descent, &mut observe, measure)?;
            warnings.append(&mut found);
            Ok(end)
        });
        let canonical = canonical.map_err(|error| match error {
            Error::Averaging(error) => in_slow_time(error, clock),
            error => error,
        })?;
        Ok(Comparison::new(omega, descent.solution, canonical, clock, warnings))
    }

    /// The largest distance of the loop from `centre` over the last quarter of the run, which must
    /// be long enough for it to settle.
    pub fn residual_radius(&self, centre: &[f64], omega: f64) -> Result<f64, Error> {
        let (descent, eps) = (self.descend()?, eps(omega)?);
        self.canonical(&descent)?.residual_radius_with(centre, eps, |measure| {
            Ok(self.follow_in_phase(omega, &descent, |_| {}, measure)?.0)
        })
    }

    fn check_start(&self) -> Result<(), Error> {
        require_positive(self.end, "the end")?;
        self.seeker.fields(&self.initial)?;
        self.seeker.checked.check_descent_at(self.seeker.cost(&self.initial)?)
    }

    fn descend(&self) -> Result<Descent, Error> {
        self.check_start()?;
        let solver = self.solver.max_steps(MAX_AVERAGE_STEPS);
        let apexes = Apexes::find(&self.seeker, &solver, &self.initial, self.end)?;
        let flow = apexes.flow(&self.seeker)?;
        let solution = solver.solve(&flow, &self.initial, [0.0, self.end])?;
        // The cost only falls, so it is least at the end.
        let last = solution.final_state();
        self.seeker.check_above_minimum(last, apex::blur(&solver, last))?;
        Ok(Descent { solution, apexes })
    }

    /// The same run in τ. The flow stands in for z₂: it is regular where a law's own terms are not.
    fn canonical(&self, descent: &Descent) -> Result<averaging::Run, Error> {
        let n = self.seeker.dimension();
        let average = Program::try_trace_dyn(n + 1, |inputs| {
            let rates = descent.apexes.rates(&self.seeker, &inputs[..n])?;
            Ok::<_, Error>(rates.into_iter().map(|rate| inputs[n] * rate).collect())
        })?;
        let run = self.seeker.canonical().run(&self.initial, Horizon::SecondOrder(self.end));
        Ok(run.solver(self.solver).known_average(average))
    }
}

fn eps(omega: f64) -> Result<f64, Error> {
    require_positive(omega, "ω").map(|()| omega.sqrt().recip())
}

/// The change from τ to t for a run until `end`, which it then reaches exactly.
fn clock(end: f64, eps: f64) -> Result<TimeScale, Error> {
    let phase = Horizon::SecondOrder(end).end(eps);
    require_positive(phase, "ω times the end")?;
    Ok(TimeScale::new(phase, end)?)
}

/// Restates a solver's failure, and the solution so far, in t.
fn in_slow_time(mut error: averaging::Error, clock: TimeScale) -> Error {
    if let averaging::Error::Solver { source: nonsmooth_ode::Error::Failed(failure), .. } =
        &mut error
    {
        failure.time = clock.apply(failure.time);
        failure.partial = failure.partial.take().map(|partial| partial.rescaled(clock));
    }
    error.into()
}
