//! Passing from one regime to the next.

use super::Integrator;
use crate::Cause;
use crate::event::Encounter;
use crate::junction::{self, Fired, Situation};
use crate::regime::Guard;
use crate::scan::{Guards, Violation};
use crate::stepper::{Smooth, first_step_size};
use crate::system::Place;

/// A guard is violated beyond doubt once it is this many times its noise below zero.
const CONCLUSIVE: f64 = 100.0;

impl Integrator<'_> {
    pub(super) fn begin(&mut self) -> Result<(), Cause> {
        self.resolve(None, None, false)?;
        let span = self.end - self.start;
        self.control.size =
            first_step_size(&self.solver, &self.state, &self.stepper.start_rate, span);
        Ok(())
    }

    pub(super) fn switch(&mut self, violation: Violation) -> Result<(), Cause> {
        let Guard::Side { corner, switch, .. } = self.motion.regime.guards[violation.guard] else {
            return self.resolve(Some(violation), None, false);
        };
        let fired = Fired { switch, corner, is_at_root: violation.witness > violation.time };
        self.journal.note_firing(switch);

        let at = Place { time: self.time, state: &self.state };
        let (crossing, motion, approach) =
            (&mut self.plain_crossing, &mut self.motion, &self.uncertainty.speeds);
        let is_transversal = crossing.arrives(motion, at, fired, approach);
        let (tolerance, rate) = (&self.uncertainty.wide, &mut self.stepper.start_rate);
        if is_transversal
            && let Some(crossed) = crossing.cross(motion, at, fired, tolerance, approach, rate)
        {
            return self.report(crossed);
        }
        self.resolve(Some(violation), Some(fired), is_transversal)
    }

    /// The general case. There is no `violation` at the start of the solution.
    fn resolve(
        &mut self,
        violation: Option<Violation>,
        fired: Option<Fired>,
        is_transversal: bool,
    ) -> Result<(), Cause> {
        let (probe_time, probe_state) = match violation {
            Some(violation) => self.probe(violation),
            None => (self.time, self.state.clone()),
        };
        let at = Place { time: self.time, state: &self.state };
        let probe = Place { time: probe_time, state: &probe_state };
        let site = if is_transversal { at } else { probe };
        let mut arrival_rate = vec![0.0; self.state.len()];
        if violation.is_some() {
            self.motion.rate(at.time, at.state, &mut arrival_rate);
        }
        let situation = Situation {
            at,
            probe,
            site,
            previous: violation.map(|_| &self.motion.regime),
            arrival_rate: &arrival_rate,

            fired,
            recent: &self.journal.recent(),
            uncertainty: &self.uncertainty,
            repelling: self.solver.repelling,
        };
        let (regime, encounters) = junction::resolve(&mut *self.motion.dynamics, situation)?;
        self.scanner.reserve(regime.guards.len() + 1);
        self.motion.enter(regime);
        self.motion.project(self.time, &mut self.state, &self.uncertainty.wide);
        encounters.into_iter().try_for_each(|encounter| self.report(encounter))?;
        self.refresh_rate()
    }

    /// The first of a few points along the old motion at which the violation is conclusive.
    fn probe(&mut self, violation: Violation) -> (f64, Vec<f64>) {
        let (mut watch, _) = self.watch();
        let reach = violation.witness - violation.time;
        let is_conclusive = |time: &f64| {
            let reading = watch.read(violation.guard, *time);
            reading.value < -CONCLUSIVE * reading.noise
        };
        let mut candidates =
            [1e-8, 1e-6, 1e-4, 1e-2].map(|part| violation.time + part * reach).into_iter();
        let time = candidates.find(is_conclusive).unwrap_or(violation.witness);
        (time, watch.state_at(time).to_vec())
    }

    fn report(&mut self, encounter: Encounter) -> Result<(), Cause> {
        self.journal.record(encounter, self.direction * self.time, &self.state);
        if self.solver.demands_transversal && !encounter.is_transversal() {
            return Err(Cause::NotTransversal { surface: encounter.surface });
        }
        Ok(())
    }
}
