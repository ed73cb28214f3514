//! `[esc]` studies: an extremum-seeking loop against its averages.

mod performance;
mod wording;

use averaging::Average;
use esc::{Error, Incomplete, Run, Sampling, Warning};
use nonsmooth_ode::{Solution, Solver};
use performance::PerformanceMeter;
use wording::{failure_of_average, failure_of_loop, message, rejection};

use super::comparison::{self, Attempt, TOO_LONG};
use super::meters::Meters;
use crate::InputError;
use crate::file::{EscStudy, Simulate, Study};
use crate::report::{
    self, Assumptions, EscReport, Failure, Notation, Performance, Results, Role, RunReport,
};
use crate::trajectory::Trajectory;

pub fn compute(file: &Study, study: &EscStudy) -> Result<(Results, Option<Failure>), InputError> {
    let run = study.plant.run(study.design.clone(), &study.initial, study.end);
    let solver = file.solver.over(Solver::new());
    let run = run.map_err(|error| rejection(file, &error))?.solver(solver);

    let average = run.average();
    if let Err(
        error @ (Error::BelowMinimum { .. }
        | Error::AboveMaximum { .. }
        | Error::Overflow { .. }
        | Error::NotPositiveDefinite { .. }
        | Error::Argument { what: "each amplitude", .. }),
    ) = &average
    {
        return Err(rejection(file, error));
    }
    let sampled = run.seeker().map(|seeker| seeker.canonical().sampled()).unwrap_or_default();
    let notation = if study.law.demodulates() { Notation::ClassicLoop } else { Notation::Loop };
    let runner = Runner { study, file, notation, solver, run, average };
    let (comparison, failure) =
        comparison::compute(sampled, &study.states, &study.omega, |omega| {
            runner.attempt(omega).map_err(|error| rejection(file, &error))
        })?;
    Ok((Results::Esc(EscReport { comparison, system: runner.run }.into()), failure))
}

struct Runner<'a> {
    study: &'a EscStudy,
    file: &'a Study,
    notation: Notation,
    solver: Solver,
    run: Run,
    /// It is the same for every ω.
    average: Result<Solution, Error>,
}

impl Runner<'_> {
    /// For an average, which has no `plant`, or for the loop.
    fn blank(&self, plant: &[f64]) -> Trajectory {
        let EscStudy { initial, end, .. } = self.study;
        let states = [initial, plant].concat();
        Trajectory::selecting(&self.file.plot, initial.len(), &states, [0.0, *end])
    }

    fn attempt(&self, omega: f64) -> Result<Attempt, Error> {
        let (n, end) = (self.study.states.len(), self.study.end);
        let mut report = RunReport::new(self.notation, 2, self.run.eps(omega), end);
        report.omega = Some(omega);
        if !self.study.is_simulated(omega) {
            let failure = self.forecast(&mut report, omega);
            return Ok((report, failure));
        }
        let measurement = self.run.measurement(omega)?;
        let (cost, period) = (self.file.plot.of_one("J"), self.run.period(omega));
        let mut meter = PerformanceMeter::new(&measurement, &cost, n, period, end);
        let mut original = self.blank(&self.study.plant_initial);
        // The states of any filters lie between those of the loop and those of the plant.
        let dimension = measurement.input_count() - 1;
        let filters = n..dimension - self.study.plant_states.len();
        let places = Vec::from_iter((0..dimension).filter(|i| !filters.contains(i)));
        let (mut meters, mut reached) = (Meters::of_run(self.file, &places, dimension, 1.0), 0.0);
        let compared = self.run.attempt(omega, |step| {
            meters.record(step);
            reached = step.end();
            original.sample([step.start(), step.end()], |time| {
                let states = step.state_at(time).enumerate();
                states.filter(|(i, _)| !filters.contains(i)).map(|(_, x)| x)
            });
            meter.record(step);
        });
        let names = [&self.study.states[..], &self.study.plant_states].concat();
        report.warnings.extend(report::Warning::of_atol(&self.solver, &original, &names));
        let last = match &compared {
            Ok(own) => Some((&own.objectives, &own.plant, &own.hessian, &own.states)),
            Err(stop) if let Ok(own) = &stop.simulation => {
                Some((&own.objectives, &own.plant, &own.hessian, &own.states))
            }
            Err(_) => None,
        };
        if let Some((.., states)) = last {
            // A law that vanishes may have come to rest.
            if reached < end {
                meters.record_rest(states, [reached, end]);
            }
            report.measures = meters.read();
        }
        // A loop that blew up is explained by a motion that is not stable.
        let steady =
            self.run.steady_motion(omega, last.map(|(.., states)| &states[..])).ok().flatten();
        report.performance = last.map(|(objective, plant, hessian, _)| {
            let (settling_time, ripple) = meter.finish(objective);
            let rows = hessian.iter().flat_map(|matrix| matrix.row_iter());
            Performance {
                objective: objective.clone(),
                plant: plant.clone(),
                plant_states: self.study.plant_states.clone(),
                settling_time,
                ripple,
                offset: steady.as_ref().and_then(|steady| steady.offset.clone()),
                steady_period: steady.as_ref().and_then(|steady| steady.period),
                hessian: rows.map(|row| row.iter().copied().collect()).collect(),
            }
        });
        report.cost = meter.costs.into_iter().map(|cost| cost.curve).collect();
        let mut failure = match compared {
            Ok(found) => {
                report.add(Role::Original, original, Some(&found.final_state));
                self.add_average(&mut report);
                if !found.errors.lacks_resolved {
                    let resolved = self.blank(&[]).following(&found.resolved);
                    report.add(Role::Resolved, resolved, Some(found.resolved.final_state()));
                    // That of the classic scheme is its average again.
                    report.curves.pop_if(|_| self.notation == Notation::ClassicLoop);
                }
                self.warn(&mut report, &found.warnings);
                report.conclude(found.errors.into(), self.assumptions(found.is_transversal));
                None
            }
            Err(incomplete) => self.salvage(&mut report, omega, original, &incomplete),
        };
        self.warn(&mut report, steady.and_then(|steady| steady.warning).as_slice());
        if let Some(sampling) = self.study.sampling {
            let stop = self.sample(&mut report, omega, sampling);
            // A phase that suits the delay can drive off a loop that has none.
            if let Some(ideal) = failure.take_if(|_| stop.is_none() && sampling.has_delay()) {
                let what = "the controller reached the end, but the run without its delay did not";
                report.warn("no-ideal", format!("{what}: {ideal}"));
            }
            failure = failure.or(stop);
        }
        Ok((report, failure))
    }

    fn assumptions(&self, transversal: bool) -> Assumptions {
        // A dither with a mean is refused, so a bracket law has no g₁.
        Assumptions { g1_zero: self.notation == Notation::Loop, transversal }
    }

    /// Adds the average, and what it predicts, with no simulation.
    fn forecast(&self, report: &mut RunReport, omega: f64) -> Option<Failure> {
        self.add_average(report);
        let found = match self.run.forecast(omega) {
            Ok(found) => found,
            Err(error) => {
                return Some(failure_of_average(self.study, &error));
            }
        };
        if self.study.simulate == Simulate::IfShort {
            report.warn("not-simulated", TOO_LONG);
        }
        self.warn(report, &found.warnings);
        report.warnings.extend(Meters::lacking(self.file));
        report.assumptions = Some(self.assumptions(found.is_transversal));
        (report.estimate, report.history) = (found.estimate, found.history);
        report.predict(Ok(found.lift?), &self.study.states);
        None
    }

    /// Adds the sampled controller.
    fn sample(&self, report: &mut RunReport, omega: f64, sampling: Sampling) -> Option<Failure> {
        let mut curve = self.blank(&self.study.plant_initial);
        let mut states = Vec::new();
        let sampled = self.run.sample(omega, sampling, |time, estimate, plant| {
            states.clear();
            states.extend(estimate.iter().chain(plant));
            curve.push(time, &states);
        });
        report.add(Role::Controller, curve, sampled.as_ref().ok().map(|found| &found.estimate[..]));
        let stop = sampled.map(|found| self.warn(report, &found.warnings)).err()?;
        Some(Failure::of_esc(&stop, &self.study.plant_states).within("the controller"))
    }

    fn warn(&self, report: &mut RunReport, warnings: &[Warning]) {
        warnings.iter().for_each(|own| report.warn(own.kind(), message(self.study, own)));
    }

    /// The loop and its average are what the study is for, so if only the resolved average is
    /// missing, that is a warning. So is a plant or a moving objective that cannot be averaged.
    fn salvage(
        &self,
        report: &mut RunReport,
        omega: f64,
        curve: Trajectory,
        incomplete: &Incomplete,
    ) -> Option<Failure> {
        let Incomplete { cause: error, simulation: simulated, .. } = incomplete;
        let final_state = simulated.as_ref().ok().map(|found| &found.final_state[..]);
        report.add(Role::Original, curve, final_state);
        self.add_average(report);
        let warnings = self.run.frequency_warnings(omega).or_else(|_| self.run.resonances(omega));
        self.warn(report, &warnings.unwrap_or_default());
        match (simulated, &self.average) {
            (Err(error), _) => Some(failure_of_loop(self.study, error)),
            (_, Err(error @ Error::NoEquilibrium { .. })) => {
                report.warn("no-average", format!("there are no averages: {error}"));
                None
            }
            (_, Err(Error::Averaging(averaging::Error::FixedJump))) => {
                let message = "there are no averages: the objective or the amplitude jumps; to get \
                               them, write a steep ramp with min and max instead";
                report.warn("no-average", message);
                None
            }
            (_, Err(error)) => Some(failure_of_average(self.study, error)),
            _ if concerns_resolved(error) => {
                let cause = Failure::of_esc(error, &self.study.states);
                let message = format!("there is no resolved average, and so no errors: {cause}");
                report.warn("no-resolved", message);
                None
            }
            _ => Some(Failure::of_esc(error, &self.study.states)),
        }
    }

    fn add_average(&self, report: &mut RunReport) {
        let (solution, is_complete) = match &self.average {
            Ok(solution) => (Some(solution), true),
            Err(error) => (error.failure().and_then(|failure| failure.partial.as_ref()), false),
        };
        if let Some(z) = solution {
            let final_state = is_complete.then(|| z.final_state());
            report.add(Role::Average, self.blank(&[]).following(z), final_state);
        }
    }
}

fn concerns_resolved(error: &Error) -> bool {
    match error {
        Error::Averaging(averaging::Error::Solver { trajectory, .. }) => {
            *trajectory == Average::Resolved.into()
        }
        _ => matches!(error, Error::FrequencyTooLow { .. } | Error::ResolvedTooStiff { .. }),
    }
}
