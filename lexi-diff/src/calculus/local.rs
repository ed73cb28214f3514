//! What is left of a program near one point.

use nalgebra::DMatrix;

use super::AtPoint;
use crate::elemental::Binary;
use crate::program::Op;
use crate::trace::Recording;
use crate::{Error, Program, Real, Var};

/// A program without the branches that are not taken near a point, and without the parts that are
/// constant there. Each `norm` at its apex becomes the size of one more variable, so that what
/// remains is piecewise smooth.
pub(super) struct LocalModel {
    program: Program,
    point: Vec<f64>,
    tolerance: f64,
}

impl LocalModel {
    /// The variables are those that vary in `at`, followed by one for each apex.
    pub fn new(at: &AtPoint) -> Result<Self, Error> {
        let variables = at.variables()?;
        let jets = at.jets(&DMatrix::zeros(variables.len(), 0), true)?;
        let recording = Recording::start();
        let mut values: Vec<Var> = jets.iter().map(|jet| jet.value.into()).collect();
        let mut point = Vec::new();
        let mut new_variable = |value: f64| {
            point.push(value);
            recording.input()
        };
        for variable in variables {
            values[variable] = new_variable(at.point[variable]);
        }

        let is_clear = |gap: f64| gap.abs() > at.tolerance;
        let moves = |var: Var| var.as_constant().is_none();
        for (result, op) in at.program.steps().filter(|&(result, _)| !jets[result].is_constant()) {
            let value = jets[result].value;
            values[result] = match (op.fetch(&values), op.map(|r| jets[r as usize].value)) {
                (Op::Select(_, a, b), Op::Select(test, ..)) if is_clear(test) => {
                    Var::from(test).above(0.0).select(a, b)
                }
                (Op::Binary(Binary::Min | Binary::Max, a, b), Op::Binary(_, left, right))
                    if is_clear(left - right) =>
                {
                    if value == left {
                        a
                    } else {
                        b
                    }
                }
                (Op::Binary(Binary::Hypot, a, b), _) if value <= at.tolerance => {
                    match (moves(a), moves(b)) {
                        (true, true) => new_variable(value).abs(),
                        (true, false) => a.abs(),
                        (false, _) => b.abs(),
                    }
                }
                (op, _) => op.compute(),
            };
        }
        let program = recording.finish_rewrite(&at.program.outputs_of(&values));
        Ok(Self { program, point, tolerance: at.tolerance })
    }

    pub fn at(&self) -> AtPoint<'_> {
        self.program.at(&self.point).tie_tolerance(self.tolerance)
    }
}
