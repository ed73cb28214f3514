//! `[esc]` studies: an extremum-seeking loop against its averages.

use averaging::Average;
use esc::{Error, Incomplete, Law, Run, Sampling, Warning};
use nonsmooth_ode::{Cause, Solution, Solver};

use super::comparison::{self, Attempt};
use super::meters::Meters;
use super::performance::Meter;
use super::periodic::TOO_LONG;
use crate::InputError;
use crate::file::{EscStudy, Simulate, Study};
use crate::report::{
    self, Assumptions, EscReport, Failure, Notation, Performance, Prediction, Results, Role,
    RunReport, digits,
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

fn rejection(file: &Study, error: &Error) -> InputError {
    let (key, remedy) = match error {
        Error::SharedFrequency { .. } => {
            ("harmonics", "square and triangle waves have odd overtones, so use 1, 2, 4, 8, …")
        }
        Error::BelowMinimum { .. } => (
            if file.has("minimum") { "minimum" } else { "law" },
            "set `minimum` to the least value of the objective, or lower",
        ),
        Error::AboveMaximum { .. } => (
            if file.has("maximum") { "maximum" } else { "law" },
            "set `maximum` to the greatest value of the objective, or higher",
        ),
        Error::NotPositiveDefinite { .. } if file.has("fields") => {
            ("fields", "swap them, or change the sign of one")
        }
        Error::Overflow { .. } if file.has("fields") => {
            ("fields", "check that both are defined at s = κ (J − J*)")
        }
        Error::Argument { what: "each amplitude", .. } => {
            ("amplitude", "keep it above 0 until the end")
        }
        Error::Argument { what: "the Hessian", .. } => {
            ("hessian", "it is a guess at that of s, which is least at the optimum")
        }
        Error::Argument { what: "a law with a washout filter", .. } => {
            ("washout", "remove it, or use another law")
        }
        Error::Overflow { .. } => ("law", "lower `sensitivity`, or use another law"),
        Error::Averaging(averaging::Error::FixedJump) => {
            let remedy = "write it with abs, min or max, which are continuous";
            return file.reject(
                "objective",
                "the objective jumps, so it has no gradient flow",
                remedy,
            );
        }
        _ => ("objective", "check the formula and the gains"),
    };
    file.reject(key, &error.to_string(), remedy)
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
        Trajectory::selecting(
            &self.file.plot,
            initial.len(),
            &[initial, plant].concat(),
            [0.0, *end],
        )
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
        let mut meter =
            Meter::new(&measurement, &self.file.plot.of_one("J"), n, self.run.period(omega), end);
        let mut original = self.blank(&self.study.plant_initial);
        // The states of any filters lie between those of the loop and those of the plant.
        let filters = n..measurement.input_count() - 1 - self.study.plant_states.len();
        let dimension = measurement.input_count() - 1;
        let places = Vec::from_iter((0..dimension).filter(|i| !filters.contains(i)));
        let (mut meters, mut reached) = (Meters::of_run(self.file, &places, dimension, 1.0), 0.0);
        let compared = self.run.attempt(omega, |step| {
            meters.record(step);
            reached = step.end();
            original.sample([step.start(), step.end()], |time| {
                step.state_at(time)
                    .enumerate()
                    .filter(|(i, _)| !filters.contains(i))
                    .map(|(_, x)| x)
            });
            meter.record(step);
        });
        let names = [&self.study.states[..], &self.study.plant_states].concat();
        report.warnings.extend(report::Warning::of_atol(&self.solver, &original, &names));
        let last = match &compared {
            Ok(own) => Some((&own.objectives, &own.plant, &own.hessian, &own.states)),
            Err(stop) => stop
                .simulation
                .as_ref()
                .ok()
                .map(|own| (&own.objectives, &own.plant, &own.hessian, &own.states)),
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
                // A dither with a mean is refused, so a bracket law has no g₁.
                let g1_zero = self.notation == Notation::Loop;
                let held = Assumptions { g1_zero, transversal: found.is_transversal };
                report.conclude(found.errors.into(), held);
                None
            }
            Err(incomplete) => self.salvage(&mut report, omega, original, &incomplete),
        };
        self.warn(&mut report, steady.and_then(|steady| steady.warning).as_slice());
        if let Some(sampling) = self.study.sampling {
            let stop = self.sample(&mut report, omega, sampling);
            // A phase that suits the delay can drive off a loop that has none.
            if let Some(ideal) = failure.take_if(|_| stop.is_none() && sampling.has_delay()) {
                report.warn("no-ideal", format!("the controller reached the end, but the run without its delay did not: {ideal}"));
            }
            failure = failure.or(stop);
        }
        Ok((report, failure))
    }

    /// Adds the average, and what it predicts, with no simulation.
    fn forecast(&self, report: &mut RunReport, omega: f64) -> Option<Failure> {
        self.add_average(report);
        let found = match self.run.forecast(omega) {
            Ok(found) => found,
            Err(error) => return Some(self.failure(&error).within("the average")),
        };
        if self.study.simulate == Simulate::IfShort {
            report.warn("not-simulated", TOO_LONG);
        }
        self.warn(report, &found.warnings);
        report.warnings.extend(Meters::lacking(self.file));
        let g1_zero = self.notation == Notation::Loop;
        report.assumptions = Some(Assumptions { g1_zero, transversal: found.is_transversal });
        (report.estimate, report.history) = (found.estimate, found.history);
        let lift = found.lift?;
        match Prediction::new(&lift, report.end, &self.study.states) {
            Ok(prediction) => (report.prediction, report.lift) = (Some(prediction), Some(lift)),
            Err(error) => report.warn("no-lift", Failure::of_averaging(&error, &self.study.states)),
        }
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
        let names = &self.study.plant_states;
        let stop = sampled.map(|found| self.warn(report, &found.warnings)).err()?;
        let failure = if let Error::Solver(error) = &stop {
            Failure::of_solver(error, names)
        } else {
            Failure::new(stop)
        };
        Some(failure.within("the controller"))
    }

    fn warn(&self, report: &mut RunReport, warnings: &[Warning]) {
        for warning in warnings {
            match warning {
                // A loop has other remedies than a periodic system.
                Warning::Averaging(averaging::Warning::Inaccurate {
                    state,
                    error,
                    range,
                    is_resolved_close,
                    ..
                }) => {
                    let remedy = match (is_resolved_close, self.study.plant_states.is_empty()) {
                        (true, _) => "use the resolved average, which stayed close",
                        (false, true) => "raise ω, or lower the gains and the rates of any filters",
                        (false, false) => {
                            "lower the gains, start the plant near its equilibrium, and keep ω \
                            well above the rates of any filters and well below those of the plant"
                        }
                    };
                    let message = format!(
                        "the average is inaccurate: with its ripple it is off by up to {} in {}, \
                         whose whole range is {}; {remedy}",
                        digits(*error, 3),
                        self.study.states[*state],
                        digits(*range, 3)
                    );
                    report.warn(warning.kind(), message)
                }
                Warning::Averaging(inner) => {
                    report.warn(inner.kind(), inner.naming(&self.study.states))
                }
                Warning::PlantLag { .. } | Warning::Unstable { .. }
                    if self.study.sampling.is_some_and(|own| own.has_delay()) =>
                {
                    report.warn(
                        warning.kind(),
                        format!("in the ideal loop, which has no delay, {warning}"),
                    )
                }
                _ => report.warn(warning.kind(), warning),
            }
        }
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
        self.warn(
            report,
            &self
                .run
                .frequency_warnings(omega)
                .or_else(|_| self.run.resonances(omega))
                .unwrap_or_default(),
        );
        self.warn(report, simulated.as_ref().map_or(&[], |found| &found.warnings));
        match (simulated, &self.average) {
            (Err(error), _) => Some(self.failure(error).within(self.blaming("the loop", error))),
            (_, Err(error @ Error::NoEquilibrium { .. })) => {
                report.warn("no-average", format!("there are no averages: {error}"));
                None
            }
            (_, Err(Error::Averaging(averaging::Error::FixedJump))) => {
                let message = "there are no averages: the objective or the amplitude jumps; to get them, write a \
                               steep ramp with min and max instead";
                report.warn("no-average", message);
                None
            }
            (_, Err(stop @ Error::Solver(error))) => Some(
                Failure::of_average(error, &self.study.states)
                    .within(self.blaming("the average", stop)),
            ),
            (_, Err(error)) => Some(self.failure(error).within("the average")),
            _ if concerns_resolved(error) => {
                let cause = self.failure(error);
                let message = format!("there is no resolved average, and so no errors: {cause}");
                report.warn("no-resolved", message);
                None
            }
            _ => Some(self.failure(error)),
        }
    }

    /// A part of the study, with the usual cause if it blew up under the Newton scheme.
    fn blaming(&self, part: &str, error: &Error) -> String {
        let cause = error.failure().map(|failure| &failure.cause);
        match (&self.study.law, cause) {
            (Law::Newton, Some(Cause::BlowUp | Cause::StepTooSmall)) => {
                format!(
                    "{part}, whose Γ is infinite once its Hessian is singular (lower `riccati` and the gains, or raise `hessian`)"
                )
            }
            _ => part.to_owned(),
        }
    }

    fn add_average(&self, report: &mut RunReport) {
        let (solution, is_complete) = match &self.average {
            Ok(solution) => (Some(solution), true),
            Err(error) => (error.failure().and_then(|failure| failure.partial.as_ref()), false),
        };
        if let Some(z) = solution {
            report.add(
                Role::Average,
                self.blank(&[]).following(z),
                is_complete.then(|| z.final_state()),
            );
        }
    }

    fn failure(&self, error: &Error) -> Failure {
        let names = &self.study.states;
        match error {
            Error::Solver(error) => Failure::of_solver(error, names),
            Error::Averaging(error) => Failure::of_averaging(error, names),
            _ => Failure::new(error),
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
