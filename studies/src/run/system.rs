//! Builds the system of a `[periodic]` or `[oscillator]` study, and blames the key at fault.

use averaging::{Drift, Error, Frame, Oscillator, Periodic};
use lexi_diff::{Blocks, Model, Program};

use crate::InputError;
use crate::file::{Form, PeriodicStudy, Study};
use crate::report::Failure;
use crate::report::summary::SHOWN;

const SOLVE_DIRECTLY: &str = "an [ode] study solves such a system directly";

pub fn build(file: &Study, study: &PeriodicStudy) -> Result<Periodic, InputError> {
    try_build(study).map_err(|error| rejection(file, study, &error))
}

pub fn try_build(study: &PeriodicStudy) -> Result<Periodic, Error> {
    let (Form::Perturbed { field, .. } | Form::Oscillator { accelerations: field, .. }) =
        &study.form;
    with_field(study, field, &[])
}

/// With another f or other accelerations, which take parameters of these values after the states.
pub fn with_field(
    study: &PeriodicStudy,
    field: &Program,
    values: &[f64],
) -> Result<Periodic, Error> {
    let blocks = Blocks::new(study.states.len()).with_parameters(values.len());
    match &study.form {
        Form::Perturbed { unperturbed, period, .. } => {
            let field = Model::trace(blocks.with_eps(), values, |at| {
                field.apply(&[at.states, at.parameters, &[at.time, at.eps]].concat())
            })?;
            match unperturbed {
                Some(unperturbed) => {
                    Frame::from_program(*period, unperturbed.clone())?.perturbed_by(&field)
                }
                None => Periodic::from_model(*period, field),
            }
        }
        Form::Oscillator { frequency, harmonics, .. } => {
            let model = Model::new(field.clone(), blocks, values)?;
            Ok(Oscillator::from_model(*frequency, harmonics, &model)?.periodic().clone())
        }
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
            "give a frequency of which that of every forcing is a whole multiple".into(),
        ),
        (Error::NotPeriodic { .. }, _) => {
            ("period", "give a period that every term of f shares".into())
        }
        (Error::FixedJump, Form::Perturbed { unperturbed: None, field, .. }) => {
            let place =
                fixed_switches(field, &study.states).map(|found| format!("look at {found}; "));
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
fn fixed_switches(field: &Program, states: &[String]) -> Option<String> {
    let (pieces, n) = (field.pieces(), states.len());
    let names = [states, &["t".to_owned(), "eps".to_owned()]].concat();
    let has_others = pieces.switching().depends_on(|input| input >= n);
    let formulas = pieces.formulas(&names).ok()?.into_iter().enumerate();
    let fixed = formulas.filter(|&(switch, _)| pieces.jumps()[switch] && !has_others[switch]);
    let surfaces: Vec<String> =
        fixed.take(SHOWN).map(|(_, formula)| format!("{formula} = 0")).collect();
    (!surfaces.is_empty()).then(|| format!("the switching on {}", surfaces.join(" and on ")))
}
