//! g₁ and g₂ as formulas in the states and the parameters, where they have closed forms.

use std::fmt;

use lexi_diff::{Program, Var};
use serde::Serialize;

use super::summary::{Grid, SHOWN, assignments};
use super::system;
use crate::study::{Form, PeriodicStudy, Symbolic};

/// The formulas of a larger model would be of no use to a reader.
const MAX_OPERATIONS: usize = 1000;
/// A longer formula is left to the JSON report.
const MAX_CHARACTERS: usize = 160;

#[derive(Debug, Serialize)]
pub struct Formulas {
    /// A formula for each state, unless it is too long.
    g1: Vec<Option<String>>,
    g2: Vec<Option<String>>,
    /// The parameters that are numbers in them, because they set the timing of f.
    #[serde(serialize_with = "by_name")]
    fixed: (Vec<String>, Vec<f64>),
    #[serde(skip)]
    order: usize,
    /// How they make up the average.
    #[serde(skip)]
    series: &'static str,
}

fn by_name<S: serde::Serializer>(
    (names, values): &(Vec<String>, Vec<f64>),
    out: S,
) -> Result<S::Ok, S::Error> {
    out.collect_map(names.iter().zip(values))
}

impl Formulas {
    pub fn find(study: &PeriodicStudy) -> Option<Self> {
        let Symbolic { parameters, are_timing, field } = &study.symbolic;
        if study.states.len() > SHOWN || field.operation_count() > MAX_OPERATIONS {
            return None;
        }
        closed_forms(study, &[])?;
        // A parameter inside a function of time, such as a duty, would leave no closed form.
        let can_stay =
            |&index: &usize| !are_timing[index] && closed_forms(study, &[index]).is_some();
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
        let fixed = fixed.map(|(_, parameter)| parameter.clone()).unzip();
        let series = match study.form {
            Form::Oscillator { .. } => "g1 + g2/2 + … of the state at whole periods",
            Form::Perturbed { .. } => "ε g1 + ε²/2 g2 + …",
        };
        Some(Self { g1: g1?, g2: g2?, fixed, order: study.order, series })
    }

    pub fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        let mut grid = Grid::default();
        for (term, formulas) in [("g1", &self.g1), ("g2", &self.g2)].into_iter().take(self.order) {
            for (name, formula) in names.iter().zip(formulas) {
                let text = match formula {
                    Some(text) if text.len() <= MAX_CHARACTERS => format!("= {text}"),
                    Some(_) => "is long; --json has it".to_owned(),
                    None => "is too long to write out".to_owned(),
                };
                grid.row(&[&format!("{term} of {name}")], [text]);
            }
        }
        write!(f, "\nClosed forms for dz/dt = {}", self.series)?;
        if let (names @ [_, ..], values) = (&self.fixed.0[..], &self.fixed.1) {
            write!(f, ", with {}", assignments(names, values))?;
        }
        write!(f, "\n{grid}")
    }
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
