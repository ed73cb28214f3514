//! A run in the phase τ = ωt, where it is a run of a periodic system.

use super::Run;
use crate::error::require_positive;
use crate::nonsmooth_ode::{self, TimeScale};
use crate::{Error, Warning};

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
        let periodic = periodic.solver(run.solver_to(&start)).measuring(run.initial.len());
        // Each clock then reaches the other's end exactly.
        let (to_time, to_phase) =
            (TimeScale::new(phase, run.end)?, TimeScale::new(run.end, phase)?);
        Ok(Self { run, periodic, omega, eps, to_time, to_phase })
    }

    /// Those of a run, in t, and those of its frequency.
    pub fn warnings(&self, assumptions: &averaging::Assumptions) -> Result<Vec<Warning>, Error> {
        // A traced Newton step has jumps of no height at the kinks of a plant, which cannot graze.
        let can_graze = self.run.plant.model.switches().iter().any(|switch| switch.may_jump);
        let of_frequency = self.run.frequency_warnings(self.omega)?;
        let is_resonant = of_frequency.iter().any(|own| matches!(own, Warning::Resonance { .. }));
        let tells = |warning: &&averaging::Warning| match warning {
            averaging::Warning::Grazing { .. } => can_graze,
            averaging::Warning::Resonance { .. } => !is_resonant,
            _ => true,
        };
        let own = assumptions.warnings.iter().filter(tells);
        Ok(own
            .map(|warning| Warning::Averaging(warning.rescaled(self.to_time)))
            .chain(of_frequency)
            .collect())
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
