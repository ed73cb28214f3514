//! The loop and its averages, solved from one start.

mod comparison;
mod frequency;
mod rest;

use averaging::plumbing::{DEFAULT_MAX_STEPS, MAX_AVERAGE_STEPS, stop_on};
use averaging::{Average, Horizon};
pub use comparison::{Comparison, Distances, Simulation};
use rest::Apex;

use crate::affine::ode;
use crate::error::require_positive;
use crate::lexi_diff::Program;
use crate::nonsmooth_ode::{self, Solution, Step, TimeScale};
use crate::{Error, Seeker, Solver, Var};

/// Inside the layer where a loop locks, motions settle at a rate of order ω. This much of τ is ample.
const SETTLING_PHASE: f64 = 200.0;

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

/// The average, and the apex on which it ends.
struct Descent {
    solution: Solution,
    apex: Option<Apex>,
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
    /// tolerances of it, with an event on arrival. Sliding along a line of apexes is
    /// [`Error::Apex`].
    pub fn average(&self) -> Result<Solution, Error> {
        Ok(self.descend()?.solution)
    }

    /// Solves the resolved average. It follows the loop where the average slides.
    ///
    /// Under a law that vanishes at a kink, it stalls at a distance of order 1/ω, where the loop
    /// locks onto the dither's phase and averaging ends. The solution stops once it has settled
    /// there. [`Error::FrequencyTooLow`] refuses an ω at which it would mean nothing from the start.
    pub fn resolved(&self, omega: f64) -> Result<Solution, Error> {
        let (descent, eps) = (self.descend()?, self.resolvable_eps(omega)?);
        let end = self.settling_time(&descent, omega)?.unwrap_or(self.end);
        let solved = self.canonical(&descent, end)?.average(Average::Resolved, eps);
        let clock = clock(end, eps)?;
        Ok(solved.map_err(|error| in_slow_time(error, clock))?.rescaled(clock))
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
        let closed_loop = self.seeker.closed_loop(omega)?;
        let mut integrator = self.solver.start(&closed_loop, &self.initial, [0.0, self.end])?;
        // The loop may go on where its average cannot.
        let descent =
            self.seeker.checked.design.law.vanishes().then(|| self.descend().ok()).flatten();
        let near =
            descent.as_ref().map_or(&self.initial[..], |descent| descent.solution.final_state());
        if let Some(condition) = rest::arrival(&self.seeker, &self.solver, near)? {
            integrator = stop_on(integrator, &condition);
        }
        while let Some(step) = integrator.next_step()? {
            observe(&step);
        }
        Ok(Simulation {
            final_state: integrator.state().to_vec(),
            rest_time: Some(integrator.time()).filter(|&time| time < self.end),
            work: integrator.work(),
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
        // Once all three motions are at rest the distances are final, and the rest is only cost.
        let mut end = self.end;
        if let Some(settled) = self.settling_time(&descent, omega)?
            && let Some(rest_time) = self.simulate(omega, |_| {})?.rest_time
        {
            end = end.min(settled.max(rest_time + SETTLING_PHASE / omega));
        }
        let (clock, mut events) = (clock(end, eps)?, Vec::new());
        let canonical = (self.canonical(&descent, end)?)
            .compare_observed(eps, |step| observe(&step.rescaled(clock, &mut events)))
            .map_err(|error| in_slow_time(error, clock))?;
        let warning = self.warning_along(&descent.solution, omega);
        Ok(Comparison::new(omega, descent.solution, canonical, clock, warning))
    }

    /// The largest distance of the loop from `centre` over the last quarter of the run, which must
    /// be long enough for it to settle.
    pub fn residual_radius(&self, centre: &[f64], omega: f64) -> Result<f64, Error> {
        let run = self.canonical(&self.descend()?, self.end)?;
        let clock = clock(self.end, eps(omega)?)?;
        run.residual_radius(centre, eps(omega)?).map_err(|error| in_slow_time(error, clock))
    }

    fn check_start(&self) -> Result<(), Error> {
        require_positive(self.end, "the end")?;
        self.seeker.fields(&self.initial)?;
        self.seeker.checked.check_descent_at(self.seeker.cost(&self.initial)?)
    }

    fn descend(&self) -> Result<Descent, Error> {
        self.check_start()?;
        let solver = self.solver.max_steps(MAX_AVERAGE_STEPS);
        let apex = Apex::find(&self.seeker, &solver, &self.initial, self.end)?;
        let flow = ode(self.seeker.dimension(), |z, _| self.rates(apex.as_ref(), z))?;
        let solution = solver.solve(&flow, &self.initial, [0.0, self.end])?;
        // The cost only falls, so it is least at the end.
        let last = solution.final_state();
        self.seeker.check_above_minimum(last, rest::blur(&solver, last))?;
        Ok(Descent { solution, apex })
    }

    /// If the law vanishes at a kink that the average reaches, a time before the end by which both
    /// averages are at rest. Past it the resolved one is stiff, and would cost steps in proportion
    /// to ω.
    fn settling_time(&self, descent: &Descent, omega: f64) -> Result<Option<f64>, Error> {
        let arrival = rest::arrival(&self.seeker, &self.solver, descent.solution.final_state())?;
        let Some((arrival, event)) = arrival.zip(descent.solution.events().last()) else {
            return Ok(None);
        };
        if arrival.apply(&event.state)?[0] >= 0.0 {
            return Ok(None);
        }
        let run = self.canonical(descent, self.end)?.rest_when(rest::locking(&self.seeker, omega)?);
        let approach = run.average(Average::Resolved, eps(omega)?);
        let clock = clock(self.end, eps(omega)?)?;
        let entry = clock.apply(approach.map_err(|error| in_slow_time(error, clock))?.end());
        Ok(Some(entry.max(event.time) + SETTLING_PHASE / omega).filter(|&time| time < self.end))
    }

    fn rates(&self, apex: Option<&Apex>, z: &[Var]) -> Result<Vec<Var>, Error> {
        let rates = self.seeker.descent(z)?;
        Ok(match apex {
            Some(apex) => apex.halt(z, rates),
            None => rates,
        })
    }

    /// The same run in τ. The flow stands in for z₂: it is regular where a law's own terms are not.
    fn canonical(&self, descent: &Descent, end: f64) -> Result<averaging::Run, Error> {
        let n = self.seeker.dimension();
        let average = Program::try_trace_dyn(n + 1, |inputs| {
            let rates = self.rates(descent.apex.as_ref(), &inputs[..n])?;
            Ok::<_, Error>(rates.into_iter().map(|rate| inputs[n] * rate).collect())
        })?;
        let run = self.seeker.canonical().run(&self.initial, Horizon::SecondOrder(end));
        let run = run.solver(self.solver).known_average(average);
        Ok(rest::arrival(&self.seeker, &self.solver, descent.solution.final_state())?
            .into_iter()
            .fold(run, averaging::Run::rest_when))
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
