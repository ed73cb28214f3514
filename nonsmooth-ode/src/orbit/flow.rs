//! The flow of an [`Ode`] over a span, by integrators that are restarted and not made anew.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use lexi_diff::nalgebra::{DMatrix, DVector};

use super::bounds::Bounds;
use super::itinerary::sticks;
use crate::error::require;
use crate::{Decision, Error, Event, Ode, OdeIntegrator, Solution, Solver, Step};

/// A motion that grows by this factor within a segment is no orbit.
const MAX_GROWTH: f64 = 1e5;
/// An event costs about this many plain steps, and so does a step once the motion has begun to slide.
const EVENT_WORK: usize = 8;

/// A smooth period takes a handful of steps, so the usual cautious start would be a third of the work.
const FIRST_STEP: f64 = 0.4;

pub(super) struct Flow {
    pub ode: Ode,
    solver: Solver,
    /// The work of its shots so far, in plain steps.
    pub work: usize,
    /// Never locked: it only lets threads share a flow, to clone it.
    kept: Mutex<Kept>,
}

#[derive(Default)]
struct Kept {
    plain: Option<OdeIntegrator<'static>>,
    /// With its directions.
    tangent: Option<(DMatrix<f64>, OdeIntegrator<'static>)>,
}

/// Where a motion ends, with its derivatives in units.
pub(super) struct Shot {
    pub end: Vec<f64>,
    pub velocity: DVector<f64>,
    /// A column for each direction.
    pub slopes: DMatrix<f64>,
    pub events: Vec<Event>,
}

impl Clone for Flow {
    fn clone(&self) -> Self {
        Self::new(self.ode.clone(), self.solver)
    }
}

impl fmt::Debug for Flow {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Flow").field("ode", &self.ode).finish_non_exhaustive()
    }
}

impl Flow {
    pub fn new(ode: Ode, solver: Solver) -> Self {
        Self { ode, solver, work: 0, kept: Mutex::default() }
    }

    pub fn solver(&self) -> Solver {
        self.solver
    }

    /// Takes over the integrators of a flow that differs only in the values of its parameters.
    pub fn succeed(&mut self, earlier: Self) {
        let [own, other] = [&self.ode, &earlier.ode].map(Ode::model_with_conditions);
        if std::ptr::eq(own, other) && self.solver == earlier.solver {
            self.kept = earlier.kept;
        }
    }

    pub fn solve(&mut self, state: &[f64], span: [f64; 2]) -> Result<Solution, Error> {
        let integrator = self.plain(state, span)?;
        integrator.offer(FIRST_STEP * (span[1] - span[0]));
        integrator.finish()
    }

    /// The span may be far longer than what `decide` lets it follow.
    pub fn solve_with(
        &mut self,
        state: &[f64],
        span: [f64; 2],
        decide: impl FnMut(&Step) -> Decision,
    ) -> Result<Solution, Error> {
        self.plain(state, span)?.record(decide)
    }

    fn plain(
        &mut self,
        state: &[f64],
        span: [f64; 2],
    ) -> Result<&mut OdeIntegrator<'static>, Error> {
        match &mut self.kept.get_mut().unwrap_or_else(PoisonError::into_inner).plain {
            Some(integrator) => {
                integrator.restart(state, self.ode.model().parameters(), span)?;
                Ok(integrator)
            }
            none => Ok(none.insert(self.solver.integrator(&self.ode, state, span)?)),
        }
    }

    /// The `directions` have a row for each state and each parameter.
    pub fn shoot(
        &mut self,
        state: &[f64],
        span: [f64; 2],
        directions: &DMatrix<f64>,
        bounds: &Bounds,
        mut visit: impl FnMut(&Step),
    ) -> Result<Shot, Error> {
        let integrator =
            match &mut self.kept.get_mut().unwrap_or_else(PoisonError::into_inner).tangent {
                Some((own, integrator)) if own == directions => {
                    integrator.restart(state, self.ode.model().parameters(), span)?;
                    integrator
                }
                other => {
                    let mut solver = self.solver;
                    solver.has_unit_tangents = true;
                    let integrator = solver.integrator(&self.ode, state, span)?;
                    &mut other
                        .insert((directions.clone(), integrator.with_sensitivities(directions)?))
                        .1
                }
            };
        integrator.offer(FIRST_STEP * (span[1] - span[0]));
        let (limit, mut events) = (MAX_GROWTH * bounds.excursion(state).max(1.0), Vec::new());
        while let Some(step) = integrator.next_step()? {
            visit(&step);
            events.extend_from_slice(step.events());
            self.work +=
                EVENT_WORK * step.events().len() + if sticks(&events) { EVENT_WORK } else { 1 };
            // Tangents are dear to follow all the way into a blow-up.
            let is_bounded = bounds.excursion(integrator.state()) < limit;
            require(
                is_bounded,
                "the growth of a motion within its period",
                "below a factor of 10⁵",
            )?;
        }
        let units = bounds.units();
        Ok(Shot {
            end: integrator.state().to_vec(),
            slopes: integrator.sensitivities().map_with_location(|i, _, slope| slope / units[i]),
            velocity: bounds.scaled(&integrator.velocity()),
            events,
        })
    }
}
