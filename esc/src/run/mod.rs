//! The loop and its averages, solved from one start.

mod average;
mod canonical;
mod comparison;
mod follow;
mod frequency;
mod resolved;
mod rest;

use std::sync::{Arc, OnceLock};

use average::Slow;
use canonical::Canonical;
pub use comparison::{Comparison, Distances, Incomplete, Simulation};

use crate::design::Checked;
use crate::error::{require_positive, require_state};
use crate::lexi_diff::Program;
use crate::nonsmooth_ode::{Solution, Step};
use crate::{Bias, Design, Error, Plant, Seeker, Solver};

/// A loop with a starting point and an end time. Made by [`Seeker::run`] or [`Plant::run`].
///
/// Every time that it takes or gives is in t, not in the phase τ = ωt. Its results hold the n
/// states x. The steps of the loop go on with the states of any filters, as a [`Seeker`] lists them,
/// and end with those of any plant.
///
/// # Errors
/// Every method fails for a bad argument, if the law is undefined at the start
/// ([`Error::Overflow`], [`Error::BelowMinimum`]), if the average passes below the minimum that
/// the law needs, or if a solution cannot go on.
#[derive(Debug, Clone)]
#[must_use]
pub struct Run {
    checked: Arc<Checked>,
    plant: Plant,
    /// Absent until the averages are asked for, if the loop may be simulated without them.
    seeker: Option<Seeker>,
    initial: Vec<f64>,
    end: f64,
    solver: Solver,
    /// The average is the same for every ω, so it is solved once.
    slow: Arc<OnceLock<Result<Slow, Error>>>,
}

impl Seeker {
    /// Prepares to solve the loop and its averages from `initial` at t = 0 until t = `end`.
    pub fn run(&self, initial: &[f64], end: f64) -> Run {
        let run = Run::new(Arc::clone(&self.checked), &self.objective, initial, end);
        Run { seeker: Some(self.clone()), ..run }
    }
}

impl Plant {
    /// Prepares to solve a loop on this plant, and its averages, from the set-point `initial` at
    /// t = 0 until t = `end`.
    ///
    /// # Errors
    /// For a design that [`Seeker::new`] would refuse. A cost that depends on the time or on a
    /// plant's states may jump. The loop can then be simulated, but has no averages.
    pub fn run(&self, design: impl Into<Design>, initial: &[f64], end: f64) -> Result<Run, Error> {
        if self.is_static() {
            return Ok(Seeker::from_model(design, self.model.clone())?.run(initial, end));
        }
        Ok(Run::new(Arc::new(Checked::new(design.into(), self.dimension())?), self, initial, end))
    }
}

impl Run {
    fn new(checked: Arc<Checked>, plant: &Plant, initial: &[f64], end: f64) -> Self {
        let solver = Solver::new().default_max_steps(averaging::Run::DEFAULT_MAX_STEPS);
        let (plant, initial) = (plant.clone(), initial.to_vec());
        Self { checked, plant, seeker: None, initial, end, solver, slow: Arc::default() }
    }

    /// Replaces the default solver, which has the usual tolerances. Unless `solver` sets a limit of
    /// steps, that stays at 10⁸. It applies to the loop; an average may take 200,000 steps.
    pub fn solver(self, solver: Solver) -> Self {
        Self {
            solver: solver.default_max_steps(averaging::Run::DEFAULT_MAX_STEPS),
            slow: Arc::default(),
            ..self
        }
    }

    /// Solves ż = −A ∇ᴸJ, which does not depend on ω. For the classic scheme it is the average of
    /// first order in 1/ω. A plant is taken at its equilibrium, or it is [`Error::NoEquilibrium`].
    ///
    /// It slides along kinks and sticks at the apex of a `norm`, and leaves either along the least
    /// subgradient. A start on an apex that is a peak is [`Error::Apex`].
    pub fn average(&self) -> Result<Solution, Error> {
        Ok(self.descent()?.leading(self.initial.len()))
    }

    /// The loop that the averages describe, whose objective has any plant at its equilibrium. That
    /// is checked only along the average, and by [`steady_objective`](Self::steady_objective).
    pub fn seeker(&self) -> Result<&Seeker, Error> {
        self.seeker.as_ref().map_or_else(|| Ok(&self.slow()?.seeker), Ok)
    }

    /// J at a set-point and a time, with any plant at its equilibrium.
    pub fn steady_objective(&self, set_point: &[f64], time: f64) -> Result<f64, Error> {
        require_state(set_point, self.plant.dimension())?;
        if let Some(equilibrium) = self.equilibrium()? {
            equilibrium.linearised(set_point, time)?;
        }
        self.seeker()?.objective.cost(set_point, time)
    }

    /// The [bias](Seeker::bias) `near` a state at the end of the run, with any plant at its equilibrium.
    pub fn bias(&self, near: &[f64]) -> Result<Bias, Error> {
        let bias = self.seeker()?.bias(near, self.end)?;
        // Both points may lie beyond where the run took the plant.
        let optimum: Vec<f64> =
            bias.rest.iter().zip(&bias.offset).map(|(z, gap)| z - gap).collect();
        for set_point in self.dithered(&bias.rest).chain([optimum]) {
            self.steady_objective(&set_point, self.end)?;
        }
        Ok(bias)
    }

    /// The program from the states in a step of the loop, and then the time, to the measured J.
    pub fn measurement(&self, omega: f64) -> Result<Program, Error> {
        require_positive(omega, "ω")?;
        let count = self.checked.own_count() + self.plant.initial.len();
        Program::try_trace_dyn(count + 1, |inputs| {
            let response =
                self.plant.respond(&self.checked, &inputs[..count], inputs[count], omega);
            Ok(response?[..1].to_vec())
        })
    }

    /// The small parameter of the [canonical](Seeker::canonical) form at this ω.
    pub fn eps(&self, omega: f64) -> f64 {
        self.checked.scales(omega, self.end).0
    }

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

    /// Solves the loop alone, and shows each step to `observe`. Nothing is stored.
    ///
    /// A law that vanishes at the stated minimum rests once it is within ten tolerances of it, or
    /// J is within its rounding of it. The steps end there.
    pub fn simulate(
        &self,
        omega: f64,
        mut observe: impl FnMut(&Step),
    ) -> Result<Simulation, Error> {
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
        let canonical = match Canonical::new(self, omega) {
            Ok(canonical) => canonical,
            Err(cause) => {
                let simulation = self.simulate(omega, observe);
                return Err(Box::new(Incomplete { cause, simulation }));
            }
        };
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

    /// The states of the loop at t = 0, if the law is defined there.
    fn start(&self) -> Result<Vec<f64>, Error> {
        let Self { checked, plant, initial, .. } = self;
        require_positive(self.end, "the end")?;
        require_state(initial, plant.dimension())?;
        let states = [&initial[..], &plant.initial].concat();
        plant.check_optimum(checked, &states, 0.0, 0.0)?;
        let cost = plant.cost(&states, 0.0)?;
        let own = checked.start(initial, cost);
        checked.fields_at(&own, cost)?;
        checked.check_descent_at(checked.excess(&own, cost))?;
        Ok([&own[..], &plant.initial].concat())
    }
}
