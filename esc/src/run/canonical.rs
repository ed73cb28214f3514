//! A run in the phase τ = ωt, where it is a run of a periodic system.

use averaging::{Average, Systems};

use super::{Run, Simulation};
use crate::Error;
use crate::affine::ode;
use crate::error::require_positive;
use crate::nonsmooth_ode::{self, Solution, Step, TimeScale};

pub(super) struct Canonical<'a> {
    pub run: &'a Run,
    pub periodic: averaging::Run,
    pub omega: f64,
    pub eps: f64,
    pub to_time: TimeScale,
    pub to_phase: TimeScale,
}

impl<'a> Canonical<'a> {
    pub fn new(run: &'a Run, omega: f64) -> Result<Self, Error> {
        run.start()?;
        require_positive(omega, "ω")?;
        let (eps, horizon) = run.checked.scales(omega, run.end);
        let phase = horizon.end(eps);
        require_positive(phase, "ω times the end")?;
        let start = run.seeker()?.start(&run.initial)?;
        let periodic = run.seeker()?.canonical().run(&start, horizon);
        let periodic = periodic.solver(run.solver).measuring(run.initial.len());
        // Each clock then reaches the other's end exactly.
        let (to_time, to_phase) =
            (TimeScale::new(phase, run.end)?, TimeScale::new(run.end, phase)?);
        Ok(Self { run, periodic, omega, eps, to_time, to_phase })
    }

    /// Its systems, for the comparison. `observe` sees the steps of the loop in t.
    pub fn systems<F>(&'a self, observe: F) -> Loop<'a, F> {
        Loop { canonical: self, observe, simulation: None }
    }

    /// Restates a solver's failure, and the solution so far, in t.
    pub fn in_slow_time(&self, mut error: averaging::Error) -> Error {
        if let averaging::Error::Solver { source: nonsmooth_ode::Error::Failed(failure), .. } =
            &mut error
        {
            failure.time = self.to_time.apply(failure.time);
            failure.partial = failure.partial.take().map(|partial| partial.rescaled(self.to_time));
        }
        error.into()
    }
}

/// The loop and its averages. They are solved in t, where more is known of them, and handed over in τ.
pub(super) struct Loop<'a, F> {
    canonical: &'a Canonical<'a>,
    observe: F,
    /// The outcome of the loop, once it has been solved.
    pub simulation: Option<Simulation>,
}

impl<F: FnMut(&Step)> Systems for &mut Loop<'_, F> {
    type Error = Error;

    fn average(&mut self, average: Average) -> Result<Solution, Error> {
        let canonical = self.canonical;
        let descent = canonical.run.descent()?;
        match average {
            // The gradient flow is regular where the terms of a law's own g₂ are not.
            Average::SecondOrder => Ok(descent.rescaled(canonical.to_phase)),
            Average::Resolved => canonical.resolved(),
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
        let found = run.follow(*omega, |step| {
            (self.observe)(step);
            Ok(visit(&step.rescaled(*to_phase, &mut events))?)
        })?;
        let Simulation { final_state, rest_time, work, .. } = self.simulation.insert(found);
        let end = to_phase.apply(rest_time.unwrap_or(run.end));
        Ok(averaging::Simulation::new(final_state.clone(), end, *work))
    }
}
