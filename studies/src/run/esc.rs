//! `[esc]` studies: an extremum-seeking loop against its averages.

use averaging::Average;
use esc::{Error, Incomplete, Law, Run, Warning};
use nonsmooth_ode::{Solution, Solver};

use super::comparison::{self, Attempt};
use super::performance::Meter;
use crate::InputError;
use crate::file::{EscStudy, Study};
use crate::report::{
    self, Assumptions, EscReport, Failure, Notation, Performance, Results, Role, RunReport, digits,
};
use crate::trajectory::{Selection, Trajectory};

pub fn compute(file: &Study, study: &EscStudy) -> Result<(Results, Option<Failure>), InputError> {
    let run = study.plant.run(study.design.clone(), &study.initial, study.end);
    let solver = file.solver.over(Solver::new());
    let run = run.map_err(|error| rejection(file, &error))?.solver(solver);

    let average = run.average();
    if let Err(
        error @ (Error::BelowMinimum { .. } | Error::AboveMaximum { .. } | Error::Overflow { .. }),
    ) = &average
    {
        return Err(rejection(file, error));
    }
    let sampled = run.seeker().map(|seeker| seeker.canonical().sampled()).unwrap_or_default();
    let notation =
        if let Law::Classic = study.law { Notation::ClassicLoop } else { Notation::Loop };
    let offset = average
        .as_ref()
        .ok()
        .filter(|_| notation == Notation::ClassicLoop)
        .and_then(|average| Some(run.bias(average.final_state()).ok()?.offset));
    let runner = Runner { study, plot: &file.plot, notation, solver, run, average, offset };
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
    plot: &'a Selection,
    notation: Notation,
    solver: Solver,
    run: Run,
    /// These two are the same for every ω.
    average: Result<Solution, Error>,
    offset: Option<Vec<f64>>,
}

impl Runner<'_> {
    /// For an average, which has no `plant`, or for the loop.
    fn blank(&self, plant: &[f64]) -> Trajectory {
        let EscStudy { initial, end, .. } = self.study;
        Trajectory::selecting(self.plot, initial.len(), &[initial, plant].concat(), [0.0, *end])
    }

    fn attempt(&self, omega: f64) -> Result<Attempt, Error> {
        let (n, end) = (self.study.states.len(), self.study.end);
        let mut report = RunReport::new(self.notation, 2, self.run.eps(omega), end);
        let measurement = self.run.measurement(omega)?;
        let mut meter = Meter::new(&measurement, &self.plot.of_one("J"), n, omega, end);
        report.omega = Some(omega);
        let mut original = self.blank(&self.study.plant_initial);
        // The states of any filters lie between those of the loop and those of the plant.
        let filters = n..measurement.input_count() - 1 - self.study.plant_states.len();
        let compared = self.run.attempt(omega, |step| {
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
            Ok(found) => Some((found.objective, &found.plant)),
            Err(stop) => stop.simulation.as_ref().ok().map(|found| (found.objective, &found.plant)),
        };
        report.performance = last.map(|(objective, plant)| {
            let (settling_time, ripple) = meter.finish(objective);
            let (plant, plant_states) = (plant.clone(), self.study.plant_states.clone());
            let offset = self.offset.clone();
            Performance { objective, plant, plant_states, settling_time, ripple, offset }
        });
        report.cost = Some(meter.cost.curve);
        let failure = match compared {
            Ok(found) => {
                report.add(Role::Original, original, Some(&found.final_state));
                self.add_average(&mut report);
                let resolved = self.blank(&[]).following(&found.resolved);
                report.add(Role::Resolved, resolved, Some(found.resolved.final_state()));
                // That of the classic scheme is its average again.
                report.curves.pop_if(|_| self.notation == Notation::ClassicLoop);
                self.warn(&mut report, &found.warnings);
                // A dither with a mean is refused, so a bracket law has no g₁.
                let g1_zero = self.notation == Notation::Loop;
                let held = Assumptions { g1_zero, transversal: found.is_transversal };
                report.conclude(found.errors.into(), held);
                None
            }
            Err(incomplete) => self.salvage(&mut report, omega, original, &incomplete),
        };
        Ok((report, failure))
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
        self.warn(report, &self.run.frequency_warnings(omega).unwrap_or_default());
        self.warn(report, simulated.as_ref().map_or(&[], |found| &found.warnings));
        match (simulated, &self.average) {
            (Err(error), _) => Some(self.failure(error).within("the loop")),
            (_, Err(error @ Error::NoEquilibrium { .. })) => {
                report.warn("no-average", format!("there are no averages: {error}"));
                None
            }
            (_, Err(Error::Averaging(averaging::Error::FixedJump))) => {
                let message = "there are no averages: the objective jumps; to get them, write a \
                               steep ramp with min and max instead";
                report.warn("no-average", message);
                None
            }
            (_, Err(Error::Solver(error))) => {
                Some(Failure::of_average(error, &self.study.states).within("the average"))
            }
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
