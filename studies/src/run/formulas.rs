//! g₁ and g₂ as formulas in the states and the parameters, where they have closed forms.

use lexi_diff::{Program, Var};

use super::system;
use crate::file::{Form, PeriodicStudy, Symbolic};
use crate::report::Formulas;
use crate::report::summary::SHOWN;

/// The formulas of a larger model would be of no use to a reader.
const MAX_OPERATIONS: usize = 1000;

pub fn find(study: &PeriodicStudy) -> Option<Formulas> {
    let Symbolic { parameters, are_timing, field } = &study.symbolic;
    if study.states.len() > SHOWN || field.operation_count() > MAX_OPERATIONS {
        return None;
    }
    closed_forms(study, &[])?;
    // A parameter inside a function of time, such as a duty, would leave no closed form.
    let can_stay = |&index: &usize| !are_timing[index] && closed_forms(study, &[index]).is_some();
    let free = Vec::from_iter((0..parameters.len()).filter(can_stay));
    let (terms, free) = match closed_forms(study, &free) {
        Some(terms) => (terms, free),
        None => (closed_forms(study, &[])?, Vec::new()),
    };
    let symbols = free.iter().map(|&index| &parameters[index].0);
    let names = Vec::from_iter(symbols.chain(&study.states));
    let [g1, g2] = terms.map(|term| {
        // Factors are written in the order of the inputs, and coefficients belong in front.
        let reordered = Program::try_trace_dyn(names.len(), |inputs| {
            term.apply(&[&inputs[free.len()..], &inputs[..free.len()]].concat())
        });
        reordered.and_then(|term| term.expanded_formulas(&names)).ok()
    });
    let fixed = parameters.iter().enumerate().filter(|(index, _)| !free.contains(index));
    let fixed = fixed.map(|(_, parameter)| parameter.clone()).collect();
    let series = match study.form {
        Form::Oscillator { .. } => "g1 + g2/2 + … of the state at whole periods",
        Form::Perturbed { .. } => "ε g1 + ε²/2 g2 + …",
    };
    Some(Formulas { g1: g1?, g2: g2?, fixed, order: study.order, series })
}

/// From the states, and then the parameters with the `free` indices, to g₁ and to g₂.
fn closed_forms(study: &PeriodicStudy, free: &[usize]) -> Option<[Program; 2]> {
    let (Symbolic { parameters, field, .. }, n) = (&study.symbolic, study.states.len());
    let count = field.input_count() - parameters.len() + free.len();
    let field = Program::try_trace_dyn(count, |inputs| {
        let mut values = Vec::from_iter(parameters.iter().map(|&(_, value)| Var::from(value)));
        free.iter().zip(&inputs[n..]).for_each(|(&index, &symbol)| values[index] = symbol);
        field.apply(&[&inputs[..n], &values, &inputs[n + free.len()..]].concat())
    });
    let values = Vec::from_iter(free.iter().map(|&index| parameters[index].1));
    system::with_field(study, &field.ok()?, &values).ok()?.closed_forms()
}
