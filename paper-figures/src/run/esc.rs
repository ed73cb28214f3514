//! `[esc]` studies: an extremum-seeking loop against its averages.

use averaging::Average;
use esc::{Design, Error, Incomplete, Run, Seeker, Warning};
use nonsmooth_ode::{Solution, Solver};

use super::comparison::{Assumptions, Role, RunReport};
use super::progress::Meter;
use super::report::{Failure, Results};
use super::sweep::{self, Attempt};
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
    let solver = file.solver.over(Solver::new());
    let run = seeker.run(&study.initial, study.end).solver(solver);

    let average = run.average();
    if let Err(error @ (Error::BelowMinimum { .. } | Error::Overflow { .. })) = &average {
        return Err(rejection(file, error));
    }
    let runner = Runner { study, run, average };
    let (report, exhibit, failure) =
        sweep::compute(seeker.canonical(), &study.states, &study.omega, |omega, meter| {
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
        let compared = self.run.attempt(omega, |step| {
            original.record(step);
            meter.reach(step.end() / self.study.end);
        });
        match compared {
            Ok(found) => {
                attempt.add(Role::Original, original, Some(&found.final_state));
                self.add_average(&mut attempt);
                let resolved = self.blank().following(&found.resolved);
                attempt.add(Role::Resolved, resolved, Some(found.resolved.final_state()));
                self.warn(&mut attempt, &found.warnings);
                // A dither with a mean is refused, so g₁ is always zero.
                let held = Assumptions { g1_zero: true, transversal: found.is_transversal };
                attempt.report.conclude(found.errors.into(), held);
            }
            Err(incomplete) => self.salvage(&mut attempt, omega, original, &incomplete),
        }
        attempt
    }

    fn warn(&self, attempt: &mut Attempt, warnings: &[Warning]) {
        for warning in warnings {
            match warning {
                Warning::Averaging(inner) => {
                    attempt.report.warn(inner.kind(), inner.naming(&self.study.states))
                }
                _ => attempt.report.warn(warning.kind(), warning),
            }
        }
    }

    /// The loop and its average are what the study is for, so if only the resolved average is
    /// missing, that is a warning.
    fn salvage(
        &self,
        attempt: &mut Attempt,
        omega: f64,
        curve: Trajectory,
        incomplete: &Incomplete,
    ) {
        let Incomplete { cause: error, simulation: simulated, .. } = incomplete;
        let final_state = simulated.as_ref().ok().map(|found| &found.final_state[..]);
        attempt.add(Role::Original, curve, final_state);
        self.add_average(attempt);
        self.warn(attempt, &self.run.frequency_warnings(omega).unwrap_or_default());
        self.warn(attempt, simulated.as_ref().map_or(&[], |found| &found.warnings));
        attempt.failure = match (simulated, &self.average) {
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
