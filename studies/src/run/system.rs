//! Builds the system of a `[periodic]` or `[oscillator]` study, and blames the key at fault.

use averaging::{Drift, Error, Frame, Oscillator, Period, Periodic};
use lexi_diff::Model;

use crate::InputError;
use crate::file::{Equations, Form, PeriodicStudy, Study};
use crate::report::Failure;
use crate::report::summary::SHOWN;

const SOLVE_DIRECTLY: &str = "an [ode] study solves such a system directly";
const IF_CHANGING: &str =
    "if a term starts or stops, end the run before that, or use an [ode] study";

pub fn build(file: &Study, study: &PeriodicStudy) -> Result<Periodic, InputError> {
    of(file, study, &study.equations).map_err(|error| rejection(file, study, &error))
}

/// The system with the parameters that these `equations` have.
pub fn of(file: &Study, study: &PeriodicStudy, equations: &Equations) -> Result<Periodic, Error> {
    let Equations { field, unperturbed, timing, .. } = equations;
    // What happens after the longest run does no harm, unless the system is to settle.
    let runs = study.run.iter().filter(|_| file.steady.is_none());
    let ends = runs.flat_map(|run| run.eps.iter().map(|&eps| run.end(eps)));
    let end = ends.reduce(f64::max).unwrap_or(f64::INFINITY);
    if let Form::Oscillator { harmonics, .. } = &study.form {
        let period = Period::of_frequency(timing)?.until(end);
        return Ok(Oscillator::with_period(period, harmonics, field)?.periodic().clone());
    }
    let period = Period::new(timing)?.until(end);
    match unperturbed {
        Some(unperturbed) => Frame::from_model(period, unperturbed.clone())?.perturbed_by(field),
        None => Periodic::with_period(period, field.clone()),
    }
}

/// Tells a field outside the theory, which is bad input, from a computation that cannot go on.
pub fn blame(file: &Study, study: &PeriodicStudy, error: &Error) -> Result<Failure, InputError> {
    match error {
        Error::NotPeriodic { .. } | Error::FixedJump => Err(rejection(file, study, error)),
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
        (Error::NotPeriodic { .. }, _) => {
            ("period", format!("give a period that every term of f shares; {IF_CHANGING}"))
        }
        (Error::FixedJump, Form::Perturbed) if study.equations.unperturbed.is_none() => {
            let place =
                fixed_switches(&study.equations.field).map(|found| format!("look at {found}; "));
            let remedy = "if a state in it oscillates, use `f0` or [oscillator]; otherwise";
            ("f", format!("{}{remedy} {SOLVE_DIRECTLY}", place.unwrap_or_default()))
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

/// Names the surfaces on which f may jump and whose formulas have nothing but states, if any.
fn fixed_switches(field: &Model) -> Option<String> {
    let (pieces, n) = (field.pieces(), field.names().len());
    let names = [field.names(), &["eps".to_owned(), "t".to_owned()]].concat();
    let has_others = pieces.switching().depends_on(|input| input >= n);
    let formulas = pieces.formulas(&names).ok()?.into_iter().enumerate();
    let fixed = formulas.filter(|&(switch, _)| pieces.jumps()[switch] && !has_others[switch]);
    let surfaces: Vec<String> =
        fixed.take(SHOWN).map(|(_, formula)| format!("{formula} = 0")).collect();
    (!surfaces.is_empty()).then(|| format!("the switching on {}", surfaces.join(" and on ")))
}
