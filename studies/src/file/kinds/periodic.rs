//! The `[periodic]` table.

use std::f64::consts::TAU;

use averaging::{Horizon, MAX_ORDER, Periodic};
use nalgebra::DMatrix;

use super::Schema;
use super::equations::Equations;
use crate::diagnostic::Fault;
use crate::file::document::{Table, Value};
use crate::file::numbers::{each, one_for_each};
use crate::file::scope::{Extras, Scope};
use crate::file::simulate::Simulate;
use crate::limits;

/// A system to be averaged. It has points, a run or steady states.
#[derive(Debug)]
#[non_exhaustive]
pub struct PeriodicStudy {
    /// The names of the states.
    pub states: Vec<String>,
    /// That of the slow time, which its models have as one more state.
    pub slow_time: Option<String>,
    /// How it is written.
    pub form: Form,
    /// With every parameter as a number.
    pub(crate) equations: Equations,
    /// With those that no other defines as inputs, for a formula.
    pub(crate) symbolic: Equations,
    /// The ε of the steady states.
    pub first_eps: f64,
    /// The order K of the average.
    pub order: usize,
    /// Where to evaluate its terms.
    pub points: Vec<Vec<f64>>,
    /// The matrix M, if it is not the identity.
    pub(crate) directions: Option<DMatrix<f64>>,
    /// The run, if one is wanted.
    pub(crate) run: Option<PeriodicRun>,
}

impl PeriodicStudy {
    /// Whether it asks for a run.
    pub fn has_run(&self) -> bool {
        self.run.is_some()
    }

    /// The states, less the velocities of an oscillator.
    pub fn coordinates(&self) -> &[String] {
        match &self.form {
            Form::Oscillator { harmonics, .. } => &self.states[..harmonics.len()],
            Form::Perturbed => &self.states,
        }
    }

    /// A point of its states as one of its models, at τ = 0.
    pub fn at_start(&self, point: &[f64]) -> Vec<f64> {
        point.iter().copied().chain(self.slow_time.as_ref().map(|_| 0.0)).collect()
    }

    /// Fails if a study without steady states has nothing to compute, or an ε with no run.
    pub(crate) fn check_asks(&self, table: &Table<'_>) -> Result<(), Fault> {
        let keys = match self.form {
            _ if self.run.is_some() => return Ok(()),
            Form::Perturbed => "`initial`, `eps` and `horizon`",
            Form::Oscillator { .. } => "`initial` and `end`",
        };
        table.get("eps").map(|_| table.require("initial", "[1]")).transpose()?;
        let remedy = format!("add `points`, a run with {keys}, or a [steady] table");
        if self.points.is_empty() { Err(table.fault("asks for nothing", remedy)) } else { Ok(()) }
    }
}

/// How a system is written.
#[derive(Debug)]
#[non_exhaustive]
pub enum Form {
    /// ẋ = f₀ + ε f.
    Perturbed,
    /// ẍ = a(x, ẋ, t), with coordinates that oscillate at about these harmonics of a frequency.
    #[non_exhaustive]
    Oscillator {
        /// The angular frequency.
        frequency: f64,
        /// One for each coordinate.
        harmonics: Vec<u32>,
    },
}

/// A comparison of a periodic system with its averages, at each of several ε.
#[derive(Debug, Clone, PartialEq)]
pub struct PeriodicRun {
    /// The state at t = 0.
    pub initial: Vec<f64>,
    /// Distinct positive values of ε.
    pub eps: Vec<f64>,
    /// The length of a run in the slow time ε^`time_scale` t.
    pub horizon: f64,
    /// From 1 to K, or 2.
    pub time_scale: usize,
    /// Whether to simulate.
    pub simulate: Simulate,
    /// The period of the fastest forcing or free oscillation.
    pub(super) shortest_period: f64,
}

impl PeriodicRun {
    /// How long it lasts.
    pub fn span(&self) -> Horizon {
        match self.time_scale {
            1 => Horizon::FirstOrder(self.horizon),
            2 => Horizon::SecondOrder(self.horizon),
            order => Horizon::Order(order, self.horizon),
        }
    }

    /// Whether the run with this ε is simulated.
    pub fn is_simulated(&self, eps: f64) -> bool {
        self.simulate.applies(self.end(eps) / self.shortest_period)
    }

    /// The time t at which the run with this ε ends.
    pub fn end(&self, eps: f64) -> f64 {
        self.span().end(eps)
    }
}

#[rustfmt::skip]
pub const SCHEMA: Schema = Schema {
    heading: "periodic",
    keys: &[
        "states", "f", "f0", "period", "frequencies", "order", "points", "directions", "initial",
        "eps", "horizon", "time_scale", "simulate", "slow_time",
    ],
    name_lists: 1,
    extras: Extras::TimeAndEps,
};

pub fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<PeriodicStudy, Fault> {
    let field = table.require("f", r#"["abs(x)*cos(t)"]"#)?;
    each(&scope.names, &field, |item| scope.expression(item))?;
    table.optional("f0", |list| check_unperturbed(list, scope))?;
    let period = read_timing(table, scope)?;
    let equations = Equations::read(table, scope, &[])?;
    let order = table.optional("order", |value| scope.whole(value, 1..=MAX_ORDER as u64))?;
    let order = order.unwrap_or_else(|| {
        // What is wrong with the system is told when it is built for the run.
        let build =
            |_| Periodic::with_period(equations.period().ok()?, equations.field.clone()).ok();
        table
            .get("frequencies")
            .and_then(build)
            .map_or(2, |system| system.highest_order().min(2) as u64)
    });
    let points = table.optional("points", |value| scope.points(value))?.unwrap_or_default();
    let directions = table.optional("directions", |value| scope.directions(value))?;
    let has_run =
        ["initial", "horizon", "time_scale", "simulate"].iter().any(|key| table.get(key).is_some());
    let run = has_run.then(|| read_run(table, scope, period, order)).transpose()?;
    let eps = table.optional("eps", |list| scope.sweep(list, Simulate::Never, |_| 0.0))?;
    Ok(PeriodicStudy {
        first_eps: eps.and_then(|all| all.first().copied()).unwrap_or(1.0),
        states: scope.names.clone(),
        slow_time: scope.slow_time.clone(),
        form: Form::Perturbed,
        equations,
        symbolic: Equations::read(table, scope, &scope.independent_parameters())?,
        order: order as usize,
        points,
        directions,
        run,
    })
}

/// The period, or that of the highest of the frequencies.
fn read_timing(table: &Table<'_>, scope: &Scope<'_>) -> Result<f64, Fault> {
    let Some(list) = table.get("frequencies") else {
        return scope.positive(&table.require("period", r#""2*pi""#)?);
    };
    if table.get("period").is_some() {
        return Err(list.fault("takes the place of `period`", "remove one of the two"));
    }
    let items = list.unambiguous_items(limits::FREQUENCIES)?;
    items.iter().try_fold(f64::MAX, |shortest, item| Ok(shortest.min(TAU / scope.positive(item)?)))
}

fn check_unperturbed(list: &Value<'_>, scope: &Scope<'_>) -> Result<(), Fault> {
    let field = scope.compile(&one_for_each(&scope.names, list)?, scope.slow_time.as_slice())?;
    let has_eps = field.used_inputs()[field.input_count() - 1];
    if has_eps { Err(list.fault("uses `eps`", "move that part into `f`")) } else { Ok(()) }
}

fn read_run(
    table: &Table<'_>,
    scope: &Scope<'_>,
    period: f64,
    order: u64,
) -> Result<PeriodicRun, Fault> {
    let run = PeriodicRun {
        initial: scope.vector(&table.require("initial", "[1]")?)?,
        eps: Vec::new(),
        horizon: scope.positive(&table.require("horizon", "1")?)?,
        time_scale: table
            .optional("time_scale", |value| scope.whole(value, 1..=order.max(2)))?
            .unwrap_or(1) as usize,
        simulate: Simulate::read(table)?,
        shortest_period: period,
    };
    let eps = scope
        .sweep(&table.require("eps", "[0.1, 0.05]")?, run.simulate, |eps| run.end(eps) / period)?;
    Ok(PeriodicRun { eps, ..run })
}
