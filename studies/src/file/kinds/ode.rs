//! The `[ode]` table.

use lexi_diff::{Blocks, Model, Program};
use nalgebra::DMatrix;
use nonsmooth_ode::{Error, Ode, Real};

use super::Schema;
use crate::diagnostic::{Fault, choose_from, quoted};
use crate::expression::{Expression, canonical_name};
use crate::file::document::{Table, Value};
use crate::file::numbers::{each, one_for_each};
use crate::file::scope::{Extras, Scope};
use crate::limits;

/// The problem ẋ = rhs(x, t).
#[derive(Debug)]
#[non_exhaustive]
pub struct OdeStudy {
    /// The names of the states.
    pub states: Vec<String>,
    /// With the parameters among the `sensitivities` as inputs.
    pub(crate) equations: OdeEquations,
    /// Whether it asks for a solution, and not for steady states alone. If not, that starts at 0 and takes no time.
    pub(crate) has_run: bool,
    /// The state at `start`.
    pub(crate) initial: Vec<f64>,
    /// The first time.
    pub(crate) start: f64,
    /// The last time, which may be before `start`.
    pub(crate) end: f64,
    /// The times at which the state is wanted.
    pub(crate) times: Vec<f64>,
    /// The names by which the final state is differentiated.
    pub(crate) sensitivities: Vec<String>,
    /// A column for each of the names: how it moves the initial state and the parameters.
    pub(crate) directions: DMatrix<f64>,
}

/// The equations of an `[ode]`, with some parameters left as inputs.
#[derive(Debug)]
pub(crate) struct OdeEquations {
    /// Their names and values.
    pub parameters: Vec<(String, f64)>,
    /// From the states, the `parameters` and t to the rates.
    pub rhs: Program,
    /// The jumps of the state.
    pub resets: Vec<Reset>,
}

impl OdeEquations {
    /// Reads a table whose keys have been checked.
    pub fn read(
        table: &Table<'_>,
        scope: &Scope<'_>,
        parameters: &[(String, f64)],
    ) -> Result<Self, Fault> {
        let free = Vec::from_iter(parameters.iter().map(|(name, _)| name.clone()));
        let rates = table.require("rhs", r#"["-x"]"#)?;
        let rhs = scope.compile(&one_for_each(&scope.names, &rates)?, &free)?;
        let resets =
            table.optional("reset", |list| list.items(limits::RESETS))?.unwrap_or_default();
        let resets =
            resets.iter().map(|reset| read_reset(reset, scope, &free)).collect::<Result<_, _>>()?;
        Ok(Self { parameters: parameters.to_vec(), rhs, resets })
    }

    pub fn uses_time(&self) -> bool {
        let mut programs =
            [&self.rhs].into_iter().chain(self.resets.iter().map(|reset| &reset.program));
        programs.any(|program| program.used_inputs()[program.input_count() - 1])
    }

    /// The system, whose states have these names.
    pub fn system(&self, names: &[String]) -> Result<Ode, Error> {
        let values: Vec<f64> = self.parameters.iter().map(|&(_, value)| value).collect();
        let blocks = Blocks::new(names.len()).with_parameters(values.len());
        let flow =
            Ode::from_model(Model::new(self.rhs.clone(), blocks, &values)?.with_names(names)?)?;
        self.resets.iter().try_fold(flow, |ode, reset| {
            ode.with_reset_dyn(|inputs| {
                let (n, outputs) = (names.len(), reset.program.apply(&blocks.join(inputs))?);
                Ok((outputs[n].above(0.0), outputs[..n].to_vec()))
            })
        })
    }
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

    let parameters =
        Vec::from_iter(free.iter().filter_map(|name| Some((name.clone(), scope.parameter(name)?))));
    let equations = OdeEquations::read(table, scope, &parameters)?;
    let has_run = ["initial", "start", "end", "times", "sensitivities"]
        .iter()
        .any(|key| table.get(key).is_some());
    let initial = has_run.then(|| scope.vector(&table.require("initial", "[1]")?)).transpose()?;
    let initial = initial.unwrap_or_else(|| vec![0.0; scope.names.len()]);
    let start = table.optional("start", |value| scope.number(value))?.unwrap_or(0.0);
    let end =
        has_run.then(|| scope.number(&table.require("end", "10")?)).transpose()?.unwrap_or(start);
    let times = table.optional("times", |list| read_times(list, scope, [start, end]))?;
    let resets = table.optional("reset", |list| list.items(limits::RESETS))?.unwrap_or_default();
    if let Some(reset) = resets.first().filter(|_| end < start) {
        return Err(
            reset.fault("cannot be undone, so time cannot run backward", "put `end` after `start`")
        );
    }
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
        equations,
        has_run,
        initial,
        start,
        end,
        times: times.unwrap_or_default(),
        sensitivities,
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
    let n = scope.names.len();
    for time in ["start", "end"].into_iter().filter_map(|key| table.get(key)) {
        if scope.varies_with(&time, scope.expression(&time)?, name)? {
            let problem =
                format!("depends on `{name}`, but sensitivities are taken at fixed times");
            return Err(time.fault(&problem, "write it as a number"));
        }
    }
    let mut outputs =
        each(&scope.names, &table.require("initial", "[1]")?, |item| scope.expression(item))?;
    outputs.extend(free.iter().map(|name| Expression::name(name)));
    let mut point = vec![0.0; n + 2];
    point[n] = scope.parameter(name).unwrap_or_default();
    let program = scope.trace(source, &outputs, &[name.to_owned()])?;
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
