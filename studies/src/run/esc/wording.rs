//! The errors and warnings of a loop, in the words of a study file.

use esc::{Error, Law, Warning};
use nonsmooth_ode::Cause;

use crate::InputError;
use crate::file::{EscStudy, Study};
use crate::report::{Failure, digits};

pub fn rejection(file: &Study, error: &Error) -> InputError {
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
            let problem = "the objective jumps, so it has no gradient flow";
            return file.reject("objective", problem, remedy);
        }
        _ => ("objective", "check the formula and the gains"),
    };
    file.reject(key, &error.to_string(), remedy)
}

pub fn failure_of_loop(study: &EscStudy, error: &Error) -> Failure {
    Failure::of_esc(error, &study.states).within(with_usual_cause("the loop", study, error))
}

pub fn failure_of_average(study: &EscStudy, error: &Error) -> Failure {
    let failure = match error {
        Error::Solver(error) => Failure::of_average(error, &study.states),
        _ => Failure::of_esc(error, &study.states),
    };
    failure.within(with_usual_cause("the average", study, error))
}

/// The Newton scheme nearly always blows up for one reason.
fn with_usual_cause(part: &str, study: &EscStudy, error: &Error) -> String {
    match (&study.law, error.failure().map(|failure| &failure.cause)) {
        (Law::Newton, Some(Cause::BlowUp | Cause::StepTooSmall)) => format!(
            "{part}, whose Γ is infinite once its Hessian is singular (lower `riccati` and the \
             gains, or raise `hessian`)"
        ),
        _ => part.to_owned(),
    }
}

pub fn message(study: &EscStudy, warning: &Warning) -> String {
    use averaging::Warning::Inaccurate;
    match warning {
        // A loop has other remedies than a periodic system.
        Warning::Averaging(Inaccurate { state, error, range, is_resolved_close, .. }) => {
            let remedy = match (is_resolved_close, study.plant_states.is_empty()) {
                (true, _) => "use the resolved average, which stayed close",
                (false, true) => "raise ω, or lower the gains and the rates of any filters",
                (false, false) => {
                    "lower the gains, start the plant near its equilibrium, and keep ω well above \
                     the rates of any filters and well below those of the plant"
                }
            };
            let (name, error, range) =
                (&study.states[*state], digits(*error, 3), digits(*range, 3));
            format!(
                "the average is inaccurate: with its ripple it is off by up to {error} in {name}, \
                 whose whole range is {range}; {remedy}"
            )
        }
        Warning::Averaging(inner) => inner.naming(&study.states).to_string(),
        Warning::PlantLag { .. } | Warning::Unstable { .. }
            if study.sampling.is_some_and(|own| own.has_delay()) =>
        {
            format!("in the ideal loop, which has no delay, {warning}")
        }
        _ => warning.to_string(),
    }
}
