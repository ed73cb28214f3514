//! `[esc]` studies: an extremum-seeking loop against its averages.

use averaging::Average;
use esc::{Design, Error, Run, Seeker};
use nonsmooth_ode::{Solution, Solver};

use super::comparison::{Assumptions, Role, RunReport};
use super::progress::Meter;
use super::report::{Failure, Results};
use super::sweep::{self, Attempt};
use crate::convergence::Measurement;
use crate::output::Exhibit;
use crate::study::{EscStudy, InputError, Study};
use crate::trajectory::Trajectory;

pub fn compute(
    file: &Study,
    study: &EscStudy,
) -> Result<(Results, Exhibit, Option<Failure>), InputError> {
    let design = Design::new(study.law.clone())
        .dither(study.dither.clone())
        .harmonics(&study.harmonics)
        .gains(&study.gains)
        .sensitivity(study.sensitivity)
        .minimum(study.minimum);
    let seeker = Seeker::from_program(design, study.objective.clone());
    let seeker = seeker.map_err(|error| rejection(file, &error))?;
    let solver = sweep::solver(&file.solver);
    let run = seeker.run(&study.initial, study.end).solver(solver);

    let average = run.average();
    if let Err(error @ (Error::BelowMinimum { .. } | Error::Overflow { .. })) = &average {
        return Err(rejection(file, error));
    }
    let runner = Runner { study, solver, run, average };
    let (report, exhibit, failure) =
        sweep::compute(&study.states, &study.omega, |omega, meter| {
            Ok(runner.attempt(omega, meter))
        })?;
    Ok((Results::Esc(report), exhibit, failure))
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
    solver: Solver,
    run: Run,
    /// It is the same for every ω.
    average: Result<Solution, Error>,
}

impl Runner<'_> {
    fn blank(&self) -> Trajectory {
        Trajectory::new(&self.study.initial, [0.0, self.study.end])
    }

    fn attempt(&self, omega: f64, mut meter: Meter<'_>) -> Attempt {
        let mut attempt = Attempt::new(RunReport::new(omega.sqrt().recip(), self.study.end));
        attempt.report.omega = Some(omega);
        let mut original = self.blank();
        let compared = self.average.as_ref().map_err(Error::clone).and_then(|_| {
            self.run.compare_observed(omega, |step| {
                original.record(step);
                meter.reach(step.end() / self.study.end);
            })
        });
        match compared {
            Ok(found) => {
                attempt.add(Role::Original, original, Some(&found.final_state));
                self.add_average(&mut attempt);
                let resolved = self.blank().following(&found.resolved);
                attempt.add(Role::Resolved, resolved, Some(found.resolved.final_state()));
                let (eps, steps) = (attempt.report.eps, found.work.accepted_steps);
                let measured =
                    Measurement::new(eps, found.errors, &self.solver, steps, &found.final_state);
                found
                    .warnings
                    .iter()
                    .for_each(|warning| attempt.report.warn(warning.kind(), warning));
                // A dither with a mean is refused, so g₁ is always zero.
                let held = Assumptions { g1_zero: true, transversal: found.is_transversal };
                attempt.report.conclude(measured, held);
            }
            Err(error) => self.salvage(&mut attempt, omega, &error, meter),
        }
        attempt
    }

    /// After a failed comparison, takes the loop as far as it goes alone. The loop and its average
    /// are what the study is for, so if only the resolved average is missing, that is a warning.
    fn salvage(&self, attempt: &mut Attempt, omega: f64, error: &Error, mut meter: Meter<'_>) {
        let mut original = self.blank();
        let simulated = self.run.simulate(omega, |step| {
            original.record(step);
            meter.reach(step.end() / self.study.end);
        });
        let final_state = simulated.as_ref().ok().map(|found| &found.final_state[..]);
        attempt.add(Role::Original, original, final_state);
        self.add_average(attempt);
        if self.average.is_ok()
            && let Ok(warnings) = self.run.frequency_warnings(omega)
        {
            warnings.iter().for_each(|warning| attempt.report.warn(warning.kind(), warning));
        }
        for warning in simulated.iter().flat_map(|found| &found.warnings) {
            attempt.report.warn(warning.kind(), warning);
        }
        attempt.failure = match (&simulated, &self.average) {
            (Err(error), _) => Some(self.failure(error).within("the loop")),
            (_, Err(Error::Solver(error))) => {
                Some(Failure::of_average(error, &self.study.states).within("the average"))
            }
            (_, Err(error)) => Some(self.failure(error).within("the average")),
            _ if concerns_resolved(error) => {
                let cause = self.failure(error);
                let message = format!("there is no resolved average, and so no errors: {cause}");
                attempt.report.warn("no-resolved", message);
                None
            }
            _ => Some(self.failure(error)),
        };
    }

    fn add_average(&self, attempt: &mut Attempt) {
        let (solution, is_complete) = match &self.average {
            Ok(solution) => (Some(solution), true),
            Err(error) => (error.failure().and_then(|failure| failure.partial.as_ref()), false),
        };
        if let Some(z) = solution {
            attempt.add(
                Role::Average,
                self.blank().following(z),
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
