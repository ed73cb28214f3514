//! The `[ode]` table.

use lexi_diff::Program;

use super::{Kind, Schema};
use crate::study::diagnostic::Fault;
use crate::study::document::Table;
use crate::study::scope::{Extras, Scope};

/// The problem ẋ = rhs(x, t).
#[derive(Debug)]
pub struct OdeStudy {
    /// The names of the states.
    pub states: Vec<String>,
    /// From the states and then t to the rates.
    pub rhs: Program,
    /// The state at `start`.
    pub initial: Vec<f64>,
    /// The first time.
    pub start: f64,
    /// The last time, which may be before `start`.
    pub end: f64,
}

pub const SCHEMA: Schema = Schema {
    heading: "ode",
    keys: &["states", "rhs", "initial", "start", "end"],
    extras: Extras::Time,
    read,
};

fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<Kind, Fault> {
    Ok(Kind::Ode(OdeStudy {
        states: scope.names.clone(),
        rhs: scope.field(&table.require("rhs", r#"["-x"]"#)?)?,
        initial: scope.vector(&table.require("initial", "[1]")?)?,
        start: table.optional("start", |value| scope.number(value))?.unwrap_or(0.0),
        end: scope.number(&table.require("end", "10")?)?,
    }))
}
