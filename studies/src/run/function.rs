//! `[function]` studies: values and derivatives at points.

use nalgebra::DMatrix;

use super::points;
use crate::file::FunctionStudy;
use crate::report::{Evaluation, Failure, FunctionReport, Results};

pub fn compute(study: &FunctionStudy) -> (Results, Option<Failure>) {
    let (points, stop) = points::compute(&study.points, |point| evaluate(study, point));
    let failure = stop.map(|(point, cause)| Failure::new(cause).at(None, &study.variables, point));
    let (variables, outputs) = (study.variables.clone(), study.outputs.clone());
    (Results::Function(FunctionReport { variables, outputs, points }), failure)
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
