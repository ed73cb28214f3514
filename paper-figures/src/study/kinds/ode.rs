//! The `[ode]` table.

use lexi_diff::Program;

use super::{Kind, Schema};
use crate::study::diagnostic::Fault;
use crate::study::document::{Table, Value};
use crate::study::limits;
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
    /// The times at which the state is wanted.
    pub times: Vec<f64>,
}

pub const SCHEMA: Schema = Schema {
    heading: "ode",
    keys: &["states", "rhs", "initial", "start", "end", "times"],
    name_lists: 1,
    extras: Extras::Time,
    read,
};

fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<Kind, Fault> {
    let rhs = scope.field(&table.require("rhs", r#"["-x"]"#)?)?;
    let initial = scope.vector(&table.require("initial", "[1]")?)?;
    let start = table.optional("start", |value| scope.number(value))?.unwrap_or(0.0);
    let end = scope.number(&table.require("end", "10")?)?;
    let times = table.optional("times", |list| read_times(list, scope, [start, end]))?;
    Ok(Kind::Ode(OdeStudy {
        states: scope.names.clone(),
        rhs,
        initial,
        start,
        end,
        times: times.unwrap_or_default(),
    }))
}

fn read_times(
    list: &Value<'_>,
    scope: &Scope<'_>,
    [start, end]: [f64; 2],
) -> Result<Vec<f64>, Fault> {
    let read = |item: &Value<'_>| match scope.number(item)? {
        time if (start.min(end)..=start.max(end)).contains(&time) => Ok(time),
        time => Err(item.fault(
            &format!("has {time}, which is outside the run"),
            format!("use times from {start} to {end}"),
        )),
    };
    list.unambiguous_items(limits::POINTS)?.iter().map(read).collect()
}
