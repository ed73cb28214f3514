//! The `[ode]` table.

use lexi_diff::Program;

use super::{Kind, Schema};
use crate::study::diagnostic::{Fault, choose_from};
use crate::study::document::{Table, Value};
use crate::study::expression::{Expression, canonical_name};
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
    /// The jumps of the state.
    pub resets: Vec<Reset>,
}

/// One `[[ode.reset]]`.
#[derive(Debug)]
pub struct Reset {
    /// The condition as it was written.
    pub when: String,
    /// From the inputs of `rhs` to the new state, and then a number that is positive where the
    /// condition holds.
    pub program: Program,
}

pub const SCHEMA: Schema = Schema {
    heading: "ode",
    keys: &["states", "rhs", "initial", "start", "end", "times", "reset"],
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
    let resets = table.optional("reset", |list| list.items(limits::RESETS))?.unwrap_or_default();
    if let Some(reset) = resets.first().filter(|_| end < start) {
        return Err(
            reset.fault("cannot be undone, so time cannot run backward", "put `end` after `start`")
        );
    }
    let resets = resets.iter().map(|reset| read_reset(reset, scope)).collect::<Result<_, _>>()?;
    Ok(Kind::Ode(OdeStudy {
        states: scope.names.clone(),
        rhs,
        initial,
        start,
        end,
        times: times.unwrap_or_default(),
        resets,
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

fn read_reset(reset: &Value<'_>, scope: &Scope<'_>) -> Result<Reset, Fault> {
    let table = reset.table()?;
    table.allow_only(&["when", "set"])?;
    let when = table.require("when", r#""y < 0""#)?;
    let mut assigned: Vec<Option<Expression>> = vec![None; scope.names.len()];
    for value in table.require("set", r#"{ v = "-0.5*v" }"#)?.table()?.values() {
        let name = canonical_name(value.key);
        let Some(state) = scope.names.iter().position(|state| Some(state) == name.as_ref()) else {
            let states: Vec<_> = scope.names.iter().map(String::as_str).collect();
            return Err(value.fault("is not a state", choose_from(value.key, &states)));
        };
        if assigned[state].replace(scope.expression(&value)?).is_some() {
            return Err(value.fault("is set twice", "give each state once"));
        }
    }
    let state = assigned
        .into_iter()
        .zip(&scope.names)
        .map(|(set, name)| set.unwrap_or_else(|| Expression::name(name)));
    let outputs: Vec<_> = state.chain([scope.condition(&when)?]).collect();
    Ok(Reset { when: when.source().to_owned(), program: scope.trace(reset, &outputs, &[])? })
}
