//! What is to be solved.

use std::sync::{Arc, OnceLock};

use crate::design::Checked;
use crate::error::{require_positive, require_state};
use crate::lexi_diff::{Program, norm};
use crate::nonsmooth_ode::Solution;
use crate::plant::Equilibrium;
use crate::{Design, Error, Plant, Seeker, Solver};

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
    pub(super) checked: Arc<Checked>,
    pub(super) plant: Plant,
    /// Absent until the averages are asked for, if the loop may be simulated without them.
    pub(super) seeker: Option<Seeker>,
    pub(super) initial: Vec<f64>,
    pub(super) end: f64,
    pub(super) solver: Solver,
    /// The average is the same for every ω, so it is solved once.
    pub(super) slow: Arc<OnceLock<Result<Slow, Error>>>,
}

/// What does not depend on ω.
#[derive(Debug)]
pub(super) struct Slow {
    pub seeker: Seeker,
    pub equilibrium: Option<Equilibrium>,
    pub average: Result<Solution, Error>,
    /// The last state of the average that can be trusted.
    pub reached: Vec<f64>,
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
        let checked = Arc::new(Checked::new(design.into(), self.dimension(), self.players())?);
        if self.is_static() && checked.scheme.varying_amplitudes().is_none() {
            return Ok(Seeker::assemble(checked, self.model.clone(), averaging::Accuracy::new())?
                .run(initial, end));
        }
        Ok(Run::new(checked, self, initial, end))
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
        let solver = solver.default_max_steps(averaging::Run::DEFAULT_MAX_STEPS);
        Self { solver, slow: Arc::default(), ..self }
    }

    /// The program from the states in a step of the loop, and then the time, to the measured J, or to each J of a game.
    pub fn measurement(&self, omega: f64) -> Result<Program, Error> {
        require_positive(omega, "ω")?;
        let count = self.checked.own_count() + self.plant.initial.len();
        Program::try_trace_dyn(count + 1, |inputs| {
            let response =
                self.plant.respond(&self.checked, &inputs[..count], inputs[count], omega);
            Ok(response?[..self.checked.players].to_vec())
        })
    }

    /// The small parameter of the [canonical](Seeker::canonical) form at this ω.
    pub fn eps(&self, omega: f64) -> f64 {
        self.checked.scales(omega, self.end).0
    }

    /// The time after which all the dithers repeat. If they never do, it is eight periods of the slowest.
    pub fn period(&self, omega: f64) -> f64 {
        self.checked.window / omega
    }

    /// The solver, with tolerances for a motion from the start to `near`, in whatever unit that is.
    pub(super) fn solver_to(&self, near: &[f64]) -> Solver {
        let size = |x: &[f64]| norm(x[..self.initial.len()].iter().copied());
        self.solver.usual_size(size(&self.initial).max(size(near)))
    }

    /// The states of the loop at t = 0, if the law is defined there.
    pub(super) fn start(&self) -> Result<Vec<f64>, Error> {
        let Self { checked, plant, initial, .. } = self;
        require_positive(self.end, "the end")?;
        require_state(initial, plant.dimension())?;
        let states = [&initial[..], &plant.initial].concat();
        plant.check_optimum(checked, &states, 0.0, |_| 0.0)?;
        checked.scheme.check_amplitudes(self.end)?;
        let costs = plant.costs(&states, 0.0)?;
        let own = checked.start(initial, &costs);
        checked.fields_at(&own, &costs)?;
        checked.check_descent_at(&checked.excesses(&own, &costs))?;
        Ok([&own[..], &plant.initial].concat())
    }
}
