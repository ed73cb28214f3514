//! The report of a `[function]` study.

use std::fmt;

use serde::Serialize;

use super::summary::{Grid, SHOWN, abridged, assignments, number, write_rest};

/// Values and derivatives at points.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct FunctionReport {
    /// The names of the variables.
    pub variables: Vec<String>,
    /// Each output as it was written.
    pub outputs: Vec<String>,
    /// The points, up to the first that failed.
    pub points: Vec<Evaluation>,
}

/// The results at one point. Each matrix has a row for each output.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The variables.
    pub point: Vec<f64>,
    /// The outputs.
    pub value: Vec<f64>,
    /// The LD-derivative, with a column for each direction.
    pub ld_derivative: Vec<Vec<f64>>,
    /// The L-derivative, with a column for each variable.
    pub l_derivative: Vec<Vec<f64>>,
}

impl fmt::Display for FunctionReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers = |row: &[f64]| Vec::from_iter(row.iter().copied().map(number));
        for Evaluation { point, value, ld_derivative, l_derivative } in
            self.points.iter().take(SHOWN)
        {
            let mut grid = Grid::default();
            let slopes = self.variables.iter().map(|name| format!("∂/∂{name}"));
            grid.row(&["", "value"], slopes);
            let has_directions = ld_derivative != l_derivative;
            grid.append(if has_directions { "along the directions" } else { "" });
            for (index, output) in self.outputs.iter().enumerate().take(SHOWN) {
                grid.row(&[output, &number(value[index])], numbers(&l_derivative[index]));
                if has_directions {
                    grid.append(&abridged(numbers(&ld_derivative[index]), SHOWN).join(", "));
                }
            }
            let place = assignments(&self.variables, point);
            write!(f, "\nValues and L-derivatives at {place}\n{grid}")?;
            write_rest(f, self.outputs.len(), "outputs")?;
        }
        write_rest(f, self.points.len(), "points")
    }
}
