//! The terms gₖ as formulas in the states and the parameters, where they have closed forms.

use lexi_diff::Program;

use super::system;
use crate::file::{Form, PeriodicStudy, Study};
use crate::report::Formulas;
use crate::report::summary::SHOWN;

/// The formulas of a larger model would be of no use to a reader.
const MAX_OPERATIONS: usize = 1000;

pub fn find(file: &Study, study: &PeriodicStudy) -> Option<Formulas> {
    let (symbolic, field) = (&study.symbolic, study.symbolic.field.program());
    let values = symbolic.field.parameters().iter().copied();
    let parameters = Vec::from_iter(symbolic.parameters.iter().cloned().zip(values));
    if study.states.len() > SHOWN || field.operation_count() > MAX_OPERATIONS {
        return None;
    }
    let keeping = |free: &[usize]| system::of(file, study, &symbolic.keeping(free).ok()?).ok();
    // From the states, and then the parameters with the `free` indices, to g₁ and to g₂.
    let closed_forms = |free: &[usize]| keeping(free)?.closed_forms();
    closed_forms(&[])?;
    // A parameter inside a function of time, such as a duty, would leave no closed form.
    let can_stay = |&index: &usize| !symbolic.is_timing(index) && closed_forms(&[index]).is_some();
    let free = Vec::from_iter((0..parameters.len()).filter(can_stay));
    let (terms, free) = match closed_forms(&free) {
        Some(terms) => (terms, free),
        None => (closed_forms(&[])?, Vec::new()),
    };
    let symbols = free.iter().map(|&index| &parameters[index].0);
    let names = Vec::from_iter(symbols.chain(&study.states));
    let written = |term: Program| {
        // Factors are written in the order of the inputs, and coefficients belong in front.
        let reordered = Program::try_trace_dyn(names.len(), |inputs| {
            term.apply(&[&inputs[free.len()..], &inputs[..free.len()]].concat())
        });
        reordered.and_then(|term| term.expanded_formulas(&names)).ok()
    };
    let [g1, g2] = terms.map(written);
    let (g1, g2, mut higher) = (g1?, g2?, Vec::new());
    // A term is seldom shorter than the one before.
    if study.order > 2 && Formulas::are_short(&g2) {
        let system = keeping(&free)?;
        let terms = (3..=study.order).map_while(|order| written(system.closed_form(order)?));
        higher.extend(terms.take_while(|term| Formulas::are_short(term)));
    }
    let fixed = parameters.iter().enumerate().filter(|(index, _)| !free.contains(index));
    let fixed = fixed.map(|(_, parameter)| parameter.clone()).collect();
    let series = match (&study.form, higher.is_empty()) {
        (Form::Oscillator { .. }, true) => "g1 + g2/2 + … of the state at whole periods",
        (Form::Oscillator { .. }, false) => "g1 + g2/2 + g3/3! + … of the state at whole periods",
        (Form::Perturbed, true) => "ε g1 + ε²/2 g2 + …",
        (Form::Perturbed, false) => "ε g1 + ε²/2 g2 + ε³/3! g3 + …",
    };
    Some(Formulas { g1, g2, higher, fixed, order: study.order, series })
}
