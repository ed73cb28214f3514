//! The original system and its averages side by side.

mod assumptions;
mod cursor;
mod distances;
mod gauge;
mod layers;
mod peak;
mod ripple;
mod sweep;

use std::fmt;

pub use assumptions::{Assumptions, Warning};
pub use distances::{Distances, Orders};
use gauge::Gauge;
use peak::peak;
pub use sweep::{Sweep, fitted_order};

use crate::error::{require_point, require_positive};
use crate::lengths::distance;
use crate::lexi_diff::Program;
use crate::nonsmooth_ode::{self, Cause, Solution, Step, Work};
use crate::plumbing::{DEFAULT_MAX_STEPS, MAX_AVERAGE_STEPS, Measure, Streamed};
use crate::{Average, Error, Periodic, Solver};

/// After this many steps, an average is suspected of chattering at an apex.
const STEPS_TO_APEX: u64 = 3000;

/// One of the systems of a [`Run`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trajectory {
    /// ẋ = ε f.
    Original,
    /// ẋ = ε f₁ + ε²/2 · f₂.
    Expansion,
    /// An average.
    Averaged(Average),
}

impl fmt::Display for Trajectory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Original => "the original system",
            Self::Expansion => "the expansion in ε",
            Self::Averaged(Average::FirstOrder) => "the first-order average",
            Self::Averaged(Average::SecondOrder) => "the second-order average",
            Self::Averaged(Average::Resolved) => "the resolved average",
        })
    }
}

/// How long a [`Run`] lasts.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Horizon {
    /// Until t = L/ε, over which g₁ moves the state.
    FirstOrder(f64),
    /// Until t = L/ε², over which g₂ does. The bounds then need g₁ = 0.
    SecondOrder(f64),
}

impl Horizon {
    /// The time at which a run with this ε ends.
    pub fn end(self, eps: f64) -> f64 {
        match self {
            Self::FirstOrder(length) => length / eps,
            Self::SecondOrder(length) => length / (eps * eps),
        }
    }
}

/// A periodic system with a starting point and a horizon. Made by [`Periodic::run`].
///
/// The original system is streamed, so memory does not grow with the number of periods.
#[derive(Debug, Clone)]
#[must_use]
pub struct Run {
    system: Periodic,
    initial: Vec<f64>,
    horizon: Horizon,
    solver: Solver,
    is_thorough: bool,

    known_average: Option<Program>,
    resolved_end: f64,
}

/// The outcome of [`Run::compare`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// ε.
    pub eps: f64,
    /// The time at which the run ends.
    pub end: f64,
    /// The final state of the original system.
    pub final_state: Vec<f64>,
    /// What solving the original system cost.
    pub work: Work,
    /// The first-order average.
    pub z1: Solution,
    /// The second-order average, whose events are its meetings with the fixed kinks.
    pub z2: Solution,
    /// The resolved average.
    pub resolved: Solution,
    /// The largest distances over the whole run.
    pub errors: Distances,
    /// Which assumptions of the bounds held.
    pub assumptions: Assumptions,
}

impl Periodic {
    /// Prepares to solve all the systems from `initial`.
    pub fn run(&self, initial: &[f64], horizon: Horizon) -> Run {
        Run {
            system: self.clone(),
            initial: initial.to_vec(),
            horizon,
            solver: Solver::new().default_max_steps(DEFAULT_MAX_STEPS),
            is_thorough: false,

            known_average: None,
            resolved_end: f64::INFINITY,
        }
    }
}

impl Run {
    /// Replaces the default solver, which has the usual tolerances. Unless `solver` sets a limit of
    /// steps, that stays at 10⁸. It applies to the original system; an average may take 200,000
    /// steps, and is given up after 3,000 if it has all but stopped advancing, or has not got
    /// through one period.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver: solver.default_max_steps(DEFAULT_MAX_STEPS), ..self }
    }

    /// Also measures the expansion in ε and the transformed state V(x), at many times the cost.
    pub fn thorough(self) -> Self {
        Self { is_thorough: true, ..self }
    }

    /// Takes z₂ from `field`, a program from the state and ε to g₁ + ε/2 · g₂, instead of
    /// computing it. This is for a field whose average is regular where its own terms are not.
    ///
    /// For the sibling crates, and outside the stability promise.
    #[doc(hidden)]
    pub fn known_average(self, field: Program) -> Self {
        Self { known_average: Some(field), ..self }
    }

    /// Ends the resolved average at `time`, from which it is known to rest.
    ///
    /// For the sibling crates, and outside the stability promise.
    #[doc(hidden)]
    pub fn resolved_until(self, time: f64) -> Self {
        Self { resolved_end: time, ..self }
    }

    /// Solves the original system and the three averages, and measures their distances.
    ///
    /// # Errors
    /// For bad arguments, or [`Error::Solver`] if one of the systems cannot go on, or
    /// [`Error::OnFixedJump`] if the original system starts on or reaches such a surface.
    pub fn compare(&self, eps: f64) -> Result<Comparison, Error> {
        self.compare_observed(eps, |_| {})
    }

    /// As [`compare`](Self::compare), and shows each step of the original system to `observe`.
    pub fn compare_observed(
        &self,
        eps: f64,
        mut observe: impl FnMut(&Step),
    ) -> Result<Comparison, Error> {
        self.compare_with(eps, |measure| {
            self.stream(eps, |step| {
                observe(step);
                measure(step)
            })
        })
    }

    /// As [`compare`](Self::compare), but `stream` solves the original system, and may end early
    /// if that comes to rest.
    ///
    /// For the sibling crates, and outside the stability promise.
    #[doc(hidden)]
    pub fn compare_with<E: From<Error>>(
        &self,
        eps: f64,
        stream: impl FnOnce(Measure) -> Result<Streamed, E>,
    ) -> Result<Comparison, E> {
        let end = self.end(eps)?;
        let z1 = self.average(Average::FirstOrder, eps)?;
        let (z2, is_trapped) = self.average_or_trapped(Average::SecondOrder, eps)?;
        let resolved = self.average(Average::Resolved, eps)?;
        let expansion = self.is_thorough.then(|| self.expansion(eps)).transpose()?;

        let mut gauge = Gauge::new(&self.system, eps, [&z1, &z2, &resolved], expansion.as_ref());
        let (terms, region) = (&self.system.0.terms, self.system.check_start(&self.initial)?);
        let (final_state, work, rest_time) = stream(&mut |step| {
            if self.system.0.has_barriers {
                let state: Vec<f64> = step.state_at(step.end()).collect();
                terms.with(|terms| terms.confine(&state, &region))?;
            }
            gauge.measure([step.start(), step.end()], |time, state| {
                state.iter_mut().zip(step.state_at(time)).for_each(|(slot, x)| *slot = x);
            })
        })?;
        // The stretch on which the resolved average still moves may be a tiny part of what is left.
        let settled = resolved.end().max(rest_time);
        gauge.measure_at_rest([rest_time, settled], &final_state)?;
        gauge.measure_at_rest([settled, end], &final_state)?;
        let errors = gauge.largest();
        let assumptions = Assumptions::assess(&self.system, self.horizon, eps, &z2, is_trapped)?;
        Ok(Comparison { eps, end, final_state, work, z1, z2, resolved, errors, assumptions })
    }

    /// Solves one average alone.
    ///
    /// If a point at which its field jumps catches it, such as the apex of a norm or the standstill of
    /// a sticking oscillator, the solution ends there, and rests from then on.
    pub fn average(&self, average: Average, eps: f64) -> Result<Solution, Error> {
        Ok(self.average_or_trapped(average, eps)?.0)
    }

    /// Also says whether the solution ends at an apex.
    fn average_or_trapped(&self, average: Average, eps: f64) -> Result<(Solution, bool), Error> {
        let limit = if average == Average::Resolved { self.resolved_end } else { f64::INFINITY };
        let (span, solver) =
            ([0.0, self.end(eps)?.min(limit)], self.solver.max_steps(MAX_AVERAGE_STEPS));
        let (solving, is_z2) = (Error::solving(average.into()), average == Average::SecondOrder);
        if let Some(field) = self.known_average.as_ref().filter(|_| is_z2) {
            let ode = self
                .system
                .ode(eps, average.into(), |z, _| field.apply(&[z, &[eps.into()]].concat()))?;
            return Ok((solver.solve(&ode, &self.initial, span).map_err(solving)?, false));
        }
        let averaged = self.system.averaged(average, eps)?;
        let start = |solver: &Solver| averaged.start(solver, &self.initial, span);
        let apex = match start(&solver.max_steps(STEPS_TO_APEX))?.into_solution() {
            Ok(solution) => return Ok((solution, false)),
            Err(error) => match averaged.apex_behind(&error, &solver) {
                None if has_stalled(&error, span[1]) => return Err(solving(error)),
                None if outruns_period(&error, self.system.period()) => {
                    let requirement = "small enough for the average to change slowly over a period";
                    return Err(Error::Argument { what: "ε", requirement });
                }
                apex => apex,
            },
        };
        let is_trapped = apex.is_some();
        let integrator = match apex {
            Some(apex) => start(&solver)?.stop_when(move |state, _| apex.gap(state)),
            None => start(&solver)?,
        };
        Ok((integrator.into_solution().map_err(solving)?, is_trapped))
    }

    /// The radius of practical stability: the largest distance of the original system from
    /// `centre` over the last quarter of the run, which must be long enough for it to settle.
    pub fn residual_radius(&self, centre: &[f64], eps: f64) -> Result<f64, Error> {
        self.residual_radius_with(centre, eps, |measure| self.stream(eps, measure))
    }

    /// As [`residual_radius`](Self::residual_radius), but `stream` solves the original system.
    ///
    /// For the sibling crates, and outside the stability promise.
    #[doc(hidden)]
    pub fn residual_radius_with<E: From<Error>>(
        &self,
        centre: &[f64],
        eps: f64,
        stream: impl FnOnce(Measure) -> Result<Streamed, E>,
    ) -> Result<f64, E> {
        require_point(centre, self.system.dimension())?;
        let (settled, mut radius) = (0.75 * self.end(eps)?, 0.0);
        let (final_state, ..) = stream(&mut |step| {
            let from_centre = |time| Ok(distance(step.state_at(time), centre));
            if step.end() > settled {
                radius = peak([step.start().max(settled), step.end()], radius, from_centre)?;
            }
            Ok(())
        })?;
        Ok(distance(final_state, centre).max(radius))
    }

    fn end(&self, eps: f64) -> Result<f64, Error> {
        require_positive(eps, "ε")?;
        require_positive(self.horizon.end(eps), "the horizon")?;
        self.system.check_start(&self.initial)?;
        Ok(self.horizon.end(eps))
    }

    fn expansion(&self, eps: f64) -> Result<Solution, Error> {
        let (ode, span) = (self.system.expansion(eps)?, [0.0, self.end(eps)?]);
        self.solver.solve(&ode, &self.initial, span).map_err(Error::solving(Trajectory::Expansion))
    }

    /// Solves the original system.
    fn stream(
        &self,
        eps: f64,
        mut visit: impl FnMut(&Step) -> Result<(), Error>,
    ) -> Result<Streamed, Error> {
        let (ode, solving) = (self.system.original(eps)?, Error::solving(Trajectory::Original));
        let mut integrator =
            self.solver.start(&ode, &self.initial, [0.0, self.end(eps)?]).map_err(&solving)?;
        while let Some(step) = integrator.next_step().map_err(&solving)? {
            visit(&step)?;
        }
        Ok((integrator.state().to_vec(), integrator.work(), integrator.time()))
    }
}

/// Whether a failed solution was by the end so slow that no limit of steps would let it finish.
fn has_stalled(error: &nonsmooth_ode::Error, end: f64) -> bool {
    const RECENT: usize = 1000;
    const MARGIN: f64 = 10.0;
    let Some(failure) = error.failure() else { return false };
    let earlier = failure.partial.as_ref().and_then(|partial| partial.steps().nth_back(RECENT));
    earlier.is_some_and(|earlier| {
        let pace = (failure.time - earlier.end()) / RECENT as f64;
        failure.time + MARGIN * pace * (MAX_AVERAGE_STEPS as f64) < end
    })
}

/// Whether an average used up its steps within one period. It is then far faster than the motion
/// that it averages, as at a huge ε, where it is stiff and every step costs many quadratures.
fn outruns_period(error: &nonsmooth_ode::Error, period: f64) -> bool {
    error.failure().is_some_and(|failure| {
        matches!(failure.cause, Cause::StepLimit { .. } | Cause::Stiff) && failure.time < period
    })
}
