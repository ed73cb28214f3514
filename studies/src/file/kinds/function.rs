//! The `[function]` table.

use lexi_diff::Program;
use nalgebra::DMatrix;

use super::Schema;
use crate::diagnostic::{Fault, printable};
use crate::file::document::Table;
use crate::file::scope::{Extras, Scope};
use crate::limits;

/// A function to differentiate at some points.
#[derive(Debug)]
#[non_exhaustive]
pub struct FunctionStudy {
    /// The names of the variables.
    pub variables: Vec<String>,
    /// Each output as the user wrote it.
    pub outputs: Vec<String>,
    /// From the variables to the outputs.
    pub function: Program,
    /// Where to evaluate. There is at least one point.
    pub points: Vec<Vec<f64>>,
    /// The matrix M, if it is not the identity.
    pub directions: Option<DMatrix<f64>>,
}

pub const SCHEMA: Schema = Schema {
    heading: "function",
    keys: &["variables", "outputs", "points", "directions"],
    name_lists: 1,
    extras: Extras::None,
};

pub fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<FunctionStudy, Fault> {
    let size = scope.names.len();
    let outputs =
        table.require("outputs", r#"["abs(x)"]"#)?.unambiguous_items(limits::DIMENSION)?;
    let function = scope.compile(&outputs, &[])?;
    let points = scope.points(&table.require("points", "[[0]]")?)?;
    let directions = table.optional("directions", |value| scope.directions(value))?;

    let columns = directions.as_ref().map_or(size, DMatrix::ncols);
    let numbers = points.len().saturating_mul(outputs.len() * (size + columns));
    if numbers > limits::REPORTED_NUMBERS {
        let problem = format!(
            "asks for {numbers} derivatives, and the limit is {}",
            limits::REPORTED_NUMBERS
        );
        return Err(table.fault(&problem, "use fewer points"));
    }
    let outputs = outputs.iter().map(|output| printable(output.source().trim().chars())).collect();
    Ok(FunctionStudy { variables: scope.names.clone(), outputs, function, points, directions })
}
