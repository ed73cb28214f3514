//! The states and their tangents as one field on power series, traced and compiled once.

use std::sync::{Mutex, PoisonError};

use lexi_diff::nalgebra::DMatrix;
use lexi_diff::{MAX_SIZE, Model, Program, Var};

use crate::stepper::Expansion;

const REMEMBERED: usize = 8;

/// For each column of the tangents, whether it moves each parameter, and the time.
type Pattern = Vec<bool>;

#[derive(Debug, Default)]
pub(super) struct TangentExpansions(Mutex<Vec<(Pattern, Option<Expansion>)>>);

impl TangentExpansions {
    /// The `tangents` have a row for each input of the `model`. Its states are those of the model
    /// and then of each column, and so are its parameters, with a column's tangent of the time last.
    pub fn get(&self, model: &Model, tangents: &DMatrix<f64>) -> Option<Expansion> {
        let (n, time) = (model.blocks().states().len(), model.blocks().time());
        let moves =
            |column| (n..=time).map(move |row| row == time || tangents[(row, column)] != 0.0);
        let pattern: Pattern = (0..tangents.ncols()).flat_map(moves).collect();
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.iter().any(|(other, _)| *other == pattern) {
            known.truncate(REMEMBERED - 1);
            known.insert(0, (pattern.clone(), trace(model, &pattern)));
        }
        known.iter().find(|(other, _)| *other == pattern)?.1.clone()
    }
}

fn trace(model: &Model, pattern: &[bool]) -> Option<Expansion> {
    let (n, time) = (model.blocks().states().len(), model.blocks().time());
    let (rate, each) = (model.pieces().outputs().retain_outputs(|output| output < n), time + 1 - n);
    let columns = pattern.len() / each;
    if columns.saturating_mul(rate.operation_count()) > MAX_SIZE {
        return None;
    }
    let added = columns * (time + 1);
    let whole = Program::try_trace_dyn(rate.input_count() + added, |inputs| {
        let (states, rest) = inputs.split_at(n * (1 + columns));
        let (parameters, rest) = rest.split_at(time - n);
        let (constants, time_and_sides) = rest.split_at(pattern.len());
        let point = [&states[..n], parameters, time_and_sides].concat();
        let mut rates = rate.apply(&point)?;
        for (column, tangents) in states[n..].chunks_exact(n).enumerate() {
            let constants = constants.iter().zip(pattern).skip(column * each).take(each);
            let mut direction = tangents.to_vec();
            direction
                .extend(constants.map(|(&entry, &moves)| if moves { entry } else { 0.0.into() }));
            direction.resize(point.len(), Var::from(0.0));
            rates.extend(rate.apply_tangent(&point, &direction)?.1);
        }
        Ok::<_, lexi_diff::Error>(rates)
    });
    Expansion::new(&whole.ok()?, time + added)
}
