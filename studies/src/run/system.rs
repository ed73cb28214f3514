//! Builds the system of a `[periodic]` or `[oscillator]` study, and blames the key at fault.

use averaging::{Average, Drift, Error, Frame, Oscillator, Periodic};

use crate::InputError;
use crate::file::{Equations, Form, PeriodicStudy, Study};
use crate::report::Failure;

const SOLVE_DIRECTLY: &str = "an [ode] study solves such a system directly";
const IF_CHANGING: &str =
    "if a term starts, stops or drifts, name a `slow_time` and write that in the place of `t`";

pub fn build(file: &Study, study: &PeriodicStudy) -> Result<Periodic, InputError> {
    let system = of(file, study, &study.equations)
        .and_then(|system| system.averaged(Average::Order(study.order), 1.0).map(|_| system));
    system.map_err(|error| rejection(file, study, &error))
}

/// The system with the parameters that these `equations` have.
pub fn of(file: &Study, study: &PeriodicStudy, equations: &Equations) -> Result<Periodic, Error> {
    let Equations { field, unperturbed, .. } = equations;
    // What happens after the longest run does no harm, unless the system is to settle.
    let runs = study.run.iter().filter(|_| file.steady.is_none());
    let ends = runs.flat_map(|run| run.eps.iter().map(|&eps| run.end(eps)));
    let end = ends.reduce(f64::max).unwrap_or(f64::INFINITY);
    let period = equations.period()?.until(end);
    let system = match (&study.form, unperturbed) {
        (Form::Oscillator { harmonics, .. }, _) => {
            Oscillator::with_period(period, harmonics, field)?.periodic().clone()
        }
        (_, Some(unperturbed)) => {
            Frame::from_model(period, unperturbed.clone())?.perturbed_by(field)?
        }
        (_, None) => Periodic::with_period(period, field.clone())?,
    };
    if study.slow_time.is_some() { system.with_slow_time() } else { Ok(system) }
}

/// Tells a field outside the theory, which is bad input, from a computation that cannot go on.
pub fn blame(file: &Study, study: &PeriodicStudy, error: &Error) -> Result<Failure, InputError> {
    match error {
        Error::NotPeriodic { .. } | Error::StrayTime { .. } | Error::FixedJump => {
            Err(rejection(file, study, error))
        }
        _ => Ok(Failure::of_averaging(error, &study.states)),
    }
}

fn rejection(file: &Study, study: &PeriodicStudy, error: &Error) -> InputError {
    let field = if file.has("f") { "f" } else { "accelerations" };
    let (key, remedy) = match (error, &study.form) {
        (Error::NotPeriodic { .. }, Form::Oscillator { .. }) => (
            "frequency",
            format!(
                "give a frequency of which that of every forcing is a whole multiple; {IF_CHANGING}"
            ),
        ),
        (Error::NotPeriodic { .. }, _) if file.has("frequencies") => {
            ("frequencies", format!("list the frequency of every wave; {IF_CHANGING}"))
        }
        (Error::StrayTime { frequency: Some(_), .. }, _) => {
            (field, "add its frequency to `frequencies`, written the same way in both".into())
        }
        (Error::StrayTime { .. }, _) => (field, IF_CHANGING.into()),
        (Error::NoTerm { highest_order, .. }, _) => {
            ("order", format!("set `order = {highest_order}`"))
        }
        (Error::Argument { what, .. }, _)
            if what.contains("frequenc") && file.has("frequencies") =>
        {
            ("frequencies", "change them, or solve the system directly in an [ode] study".into())
        }
        (Error::NotPeriodic { .. }, _) => {
            ("period", format!("give a period that every term of f shares; {IF_CHANGING}"))
        }
        (Error::FixedJump, _) => (field, SOLVE_DIRECTLY.into()),
        (Error::DoesNotRepeat(Drift::Detuning { .. }), _) => {
            ("f0", "change `period` or `f0`".into())
        }
        (Error::DoesNotRepeat(_), _) => {
            ("f0", "divide what you move by `eps`, or set `eps = 1`".into())
        }
        (Error::Unsolvable { state, .. }, _) => {
            ("f0", format!("component {state} is the rate of `{}`", study.states[*state]))
        }
        _ => (field, "check the formula".into()),
    };
    file.reject(key, &error.to_string(), &remedy)
}
