//! The `[ode]` table.

use lexi_diff::Program;
use nalgebra::DMatrix;

use crate::diagnostic::{Fault, choose_from, quoted};
use crate::expression::{Expression, canonical_name};
use crate::file::document::{Table, Value};
use crate::file::scope::{Extras, Schema, Scope};
use crate::limits;

/// The problem ẋ = rhs(x, t).
#[derive(Debug)]
#[non_exhaustive]
pub struct OdeStudy {
    /// The names of the states.
    pub states: Vec<String>,
    /// From the states, the `parameters` and t to the rates.
    pub(crate) rhs: Program,
    /// The state at `start`.
    pub initial: Vec<f64>,
    /// The first time.
    pub start: f64,
    /// The last time, which may be before `start`.
    pub end: f64,
    /// The times at which the state is wanted.
    pub times: Vec<f64>,
    /// The jumps of the state.
    pub(crate) resets: Vec<Reset>,
    /// The names by which the final state is differentiated.
    pub sensitivities: Vec<String>,
    /// Those that are parameters, with their values.
    pub(crate) parameters: Vec<(String, f64)>,
    /// A column for each of the names: how it moves the initial state and the `parameters`.
    pub(crate) directions: DMatrix<f64>,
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
    keys: &["states", "rhs", "initial", "start", "end", "times", "sensitivities", "reset"],
    name_lists: 1,
    extras: Extras::Time,
};

pub fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<OdeStudy, Fault> {
    let asked =
        table.optional("sensitivities", |list| list.items(limits::DIMENSION))?.unwrap_or_default();
    let sensitivities: Vec<String> =
        asked.iter().map(|name| read_name(name, scope)).collect::<Result<_, _>>()?;
    let mut free: Vec<String> =
        sensitivities.iter().filter(|name| !scope.names.contains(name)).cloned().collect();
    free.sort();
    free.dedup();

    let rates = table.require("rhs", r#"["-x"]"#)?;
    let rhs = scope.trace(&rates, &scope.each(&rates, |rate| scope.expression(rate))?, &free)?;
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
    let resets =
        resets.iter().map(|reset| read_reset(reset, scope, &free)).collect::<Result<_, _>>()?;
    let mut directions = DMatrix::zeros(initial.len() + free.len(), asked.len());
    for (column, (value, name)) in asked.iter().zip(&sensitivities).enumerate() {
        match scope.names.iter().position(|state| state == name) {
            Some(state) => directions[(state, column)] = 1.0,
            None => directions
                .column_mut(column)
                .copy_from_slice(&direction(table, scope, value, name, &free)?),
        }
    }
    Ok(OdeStudy {
        states: scope.names.clone(),
        rhs,
        initial,
        start,
        end,
        times: times.unwrap_or_default(),
        resets,
        sensitivities,
        parameters: free
            .iter()
            .filter_map(|name| Some((name.clone(), scope.parameter(name)?)))
            .collect(),
        directions,
    })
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

fn read_reset(reset: &Value<'_>, scope: &Scope<'_>, free: &[String]) -> Result<Reset, Fault> {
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
    Ok(Reset { when: when.source().to_owned(), program: scope.trace(reset, &outputs, free)? })
}

fn read_name(value: &Value<'_>, scope: &Scope<'_>) -> Result<String, Fault> {
    let written = value.string()?;
    let is_known = |name: &String| scope.names.contains(name) || scope.parameter(name).is_some();
    canonical_name(written).filter(is_known).ok_or_else(|| {
        value.fault(
            &format!("has {}, which is no state and no parameter", quoted(written)),
            "name a state, for its initial value, or an entry of [parameters]",
        )
    })
}

/// The derivative by the parameter `name` of the initial state and of the `free` parameters, any of
/// which may be defined by it.
fn direction(
    table: &Table<'_>,
    scope: &Scope<'_>,
    source: &Value<'_>,
    name: &str,
    free: &[String],
) -> Result<Vec<f64>, Fault> {
    let (n, varied) = (scope.names.len(), [name.to_owned()]);
    for time in ["start", "end"].into_iter().filter_map(|key| table.get(key)) {
        if scope.trace(&time, &[scope.expression(&time)?], &varied)?.depends_on(|input| input == n)
            [0]
        {
            let problem =
                format!("depends on `{name}`, but sensitivities are taken at fixed times");
            return Err(time.fault(&problem, "write it as a number"));
        }
    }
    let mut outputs =
        scope.each(&table.require("initial", "[1]")?, |item| scope.expression(item))?;
    outputs.extend(free.iter().map(|name| Expression::name(name)));
    let mut point = vec![0.0; n + 2];
    point[n] = scope.parameter(name).unwrap_or_default();
    let program = scope.trace(source, &outputs, &varied)?;
    let slopes = [1.0, -1.0].map(|sign| {
        let along: Vec<f64> = (0..n + 2).map(|input| sign * f64::from(input == n)).collect();
        program.at(&point).directional_derivative(&along).map(|slope| sign * slope)
    });
    match slopes {
        [Ok(above), Ok(below)] if above == below => Ok(above.data.into()),
        _ => Err(source.fault(
            &format!("has `{name}`, by which the initial state or a parameter has no derivative"),
            "move it off the kink or jump",
        )),
    }
}
