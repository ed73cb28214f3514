//! The loop beside its averages.

use averaging::{Average, Systems};

use super::canonical::Canonical;
use super::{Comparison, Distances, Incomplete, Run, Simulation};
use crate::Error;
use crate::affine::ode;
use crate::nonsmooth_ode::{Solution, Step};

impl Run {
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
        let mut systems = Loop::new(&canonical, observe);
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
        let mut systems = Loop::new(&canonical, observe);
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
        self.full_average()?;
        let mut systems = Loop::new(&canonical, |_: &Step| {});
        canonical.periodic.residual_radius_with(centre, canonical.eps, &mut systems)
    }
}

/// The loop and its averages. They are solved in t, where more is known of them, and handed over in τ.
struct Loop<'a, F> {
    canonical: &'a Canonical<'a>,
    observe: F,
    /// The outcome of the loop, once it has been solved.
    simulation: Option<Simulation>,
}

impl<'a, F> Loop<'a, F> {
    /// `observe` sees the steps of the loop in t.
    fn new(canonical: &'a Canonical<'a>, observe: F) -> Self {
        Self { canonical, observe, simulation: None }
    }
}

impl<F: FnMut(&Step)> Systems for &mut Loop<'_, F> {
    type Error = Error;

    fn average(&mut self, average: Average) -> Result<Solution, Error> {
        let canonical = self.canonical;
        let solved = canonical.run.full_average()?;
        match average {
            Average::Resolved if canonical.run.seeker()?.canonical().has_period() => {
                canonical.resolved()
            }
            // The gradient flow is regular where the terms of a law's own g₂ are not.
            Average::SecondOrder | Average::Resolved => Ok(solved.rescaled(canonical.to_phase)),
            // The distance to the start stands in the place of the first order, for every law.
            _ => {
                let Canonical { run, to_phase, .. } = canonical;
                let start = run.seeker()?.start(&run.initial)?;
                let rest = ode(start.len(), |z, _| Ok(vec![0.0.into(); z.len()]))?;
                Ok(run.solver.solve(&rest, &start, [0.0, run.end])?.rescaled(*to_phase))
            }
        }
    }

    fn original(
        &mut self,
        mut visit: impl FnMut(&Step) -> Result<(), averaging::Error>,
    ) -> Result<averaging::Simulation, Error> {
        let (Canonical { run, omega, to_phase, .. }, mut events) = (self.canonical, Vec::new());
        let found = run.try_simulate(*omega, |step| {
            (self.observe)(step);
            Ok(visit(&step.rescaled(*to_phase, &mut events))?)
        })?;
        let Simulation { final_state, rest_time, work, .. } = self.simulation.insert(found);
        let end = to_phase.apply(rest_time.unwrap_or(run.end));
        Ok(averaging::Simulation::new(final_state.clone(), end, *work))
    }
}

impl Comparison {
    fn new(
        canonical: &Canonical,
        found: averaging::Comparison,
        simulation: Option<Simulation>,
    ) -> Result<Self, Error> {
        let Canonical { run, omega, to_time, .. } = *canonical;
        let averaging::Comparison { resolved, errors, assumptions, .. } = found;
        let last = simulation.map_or_else(|| run.simulate(omega, |_| {}), Ok)?;
        let averaging::Distances { z1: excursion, z2, lifted, noise, lacks_resolved, .. } = errors;
        let warnings = canonical.warnings(&assumptions)?;
        Ok(Self {
            omega,
            final_state: last.final_state,
            objective: last.objective,
            objectives: last.objectives,
            hessian: last.hessian,
            states: last.states,
            plant: last.plant,
            work: last.work,
            average: run.average()?,
            resolved: resolved.rescaled(to_time).leading(run.initial.len()),
            errors: Distances {
                excursion,
                z2,
                lifted,
                resolved: errors.resolved,
                noise,
                lacks_resolved,
            },
            is_transversal: assumptions.is_transversal,
            warnings,
        })
    }
}
