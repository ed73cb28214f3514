//! `[function]` studies: values and derivatives at points.

use std::fmt;

use nalgebra::DMatrix;
use serde::Serialize;

use super::function_figure;
use super::report::{Failure, Results};
use super::summary::{Grid, SHOWN, abridged, assignments, number, write_rest};
use crate::output::{Cell, Exhibit, Table};
use crate::study::FunctionStudy;

#[derive(Debug, Serialize)]
pub struct FunctionReport {
    variables: Vec<String>,
    outputs: Vec<String>,
    points: Vec<Evaluation>,
}

/// The results at one point. Each matrix has a row for each output.
#[derive(Debug, Serialize)]
pub struct Evaluation {
    pub point: Vec<f64>,
    pub value: Vec<f64>,
    pub ld_derivative: Vec<Vec<f64>>,
    pub l_derivative: Vec<Vec<f64>>,
}

pub fn compute(study: &FunctionStudy) -> (Results, Exhibit, Option<Failure>) {
    let mut points = Vec::new();
    let failure = study.points.iter().find_map(|point| {
        let cause = evaluate(study, point).map(|evaluation| points.push(evaluation)).err()?;
        Some(Failure::new(cause).at(None, &study.variables, point))
    });
    let (figure, graphs) = function_figure::draw(study, &points);
    let exhibit = Exhibit::default()
        .figure("", figure)
        .table("", table(study, &points))
        .table("-graphs", graphs)
        .noting(function_figure::omission(study));
    let report = FunctionReport {
        variables: study.variables.clone(),
        outputs: study.outputs.clone(),
        points,
    };
    (Results::Function(report), exhibit, failure)
}

fn evaluate(study: &FunctionStudy, point: &[f64]) -> Result<Evaluation, lexi_diff::Error> {
    let natural = study.function.at(point);
    let here = study.directions.as_ref().map_or(natural, |directions| natural.along(directions));
    let rows =
        |matrix: DMatrix<f64>| matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
    Ok(Evaluation {
        point: point.to_vec(),
        value: here.value()?.as_slice().to_vec(),
        ld_derivative: rows(here.ld_derivative()?),
        l_derivative: rows(here.l_derivative()?),
    })
}

/// A row for each point and output.
fn table(study: &FunctionStudy, evaluations: &[Evaluation]) -> Table {
    let directions = study.directions.as_ref().map_or(study.variables.len(), DMatrix::ncols);
    let columns = study
        .variables
        .iter()
        .cloned()
        .chain(["output number".to_owned(), "output value".to_owned()]);
    let mut table = Table::new(
        columns
            .chain(study.variables.iter().map(|name| format!("L-derivative {name}")))
            .chain((1..=directions).map(|column| format!("LD-derivative {column}"))),
    );
    for Evaluation { point, value, ld_derivative, l_derivative } in evaluations {
        for (output, &value) in value.iter().enumerate() {
            let parts = [
                point,
                &[(output + 1) as f64, value][..],
                &l_derivative[output],
                &ld_derivative[output],
            ];
            table.push(parts.into_iter().flatten().map(|&number| Cell::from(number)));
        }
    }
    table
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
