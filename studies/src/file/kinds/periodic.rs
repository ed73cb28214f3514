//! The `[periodic]` table.

use averaging::{Horizon, MAX_ORDER};
use lexi_diff::Program;
use nalgebra::DMatrix;

use crate::diagnostic::Fault;
use crate::file::document::{Table, Value};
use crate::file::scope::{Extras, Schema, Scope};
use crate::limits;

/// A system to be averaged. It has points, a run or steady states.
#[derive(Debug)]
#[non_exhaustive]
pub struct PeriodicStudy {
    /// The names of the states.
    pub states: Vec<String>,
    /// Its equations.
    pub form: Form,
    /// The same f or accelerations, for a formula.
    pub(crate) symbolic: Symbolic,
    /// The ε of the steady states.
    pub first_eps: f64,
    /// The order K of the average.
    pub order: usize,
    /// Where to evaluate its terms.
    pub points: Vec<Vec<f64>>,
    /// The matrix M, if it is not the identity.
    pub directions: Option<DMatrix<f64>>,
    /// The simulation, if one is wanted.
    pub run: Option<PeriodicRun>,
}

impl PeriodicStudy {
    /// The states, less the velocities of an oscillator.
    pub fn coordinates(&self) -> &[String] {
        match &self.form {
            Form::Oscillator { harmonics, .. } => &self.states[..harmonics.len()],
            Form::Perturbed { .. } => &self.states,
        }
    }

    /// Fails if a study without steady states has nothing to compute, or an ε with no run.
    pub(crate) fn check_asks(&self, table: &Table<'_>) -> Result<(), Fault> {
        let keys = match self.form {
            _ if self.run.is_some() => return Ok(()),
            Form::Perturbed { .. } => "`initial`, `eps` and `horizon`",
            Form::Oscillator { .. } => "`initial` and `end`",
        };
        table.get("eps").map(|_| table.require("initial", "[1]")).transpose()?;
        let remedy = format!("add `points`, a run with {keys}, or a [steady] table");
        if self.points.is_empty() { Err(table.fault("asks for nothing", remedy)) } else { Ok(()) }
    }
}

/// How a system is written. Each program takes the states, then t, and for f then ε.
#[derive(Debug)]
pub enum Form {
    /// ẋ = f₀ + ε f, with the period that the user stated.
    #[non_exhaustive]
    Perturbed {
        /// f₀, if there is one.
        unperturbed: Option<Program>,
        /// f.
        field: Program,
        /// T.
        period: f64,
    },
    /// ẍ = a(x, ẋ, t), with coordinates that oscillate at about these harmonics of a frequency.
    #[non_exhaustive]
    Oscillator {
        /// a.
        accelerations: Program,
        /// The angular frequency.
        frequency: f64,
        /// One for each coordinate.
        harmonics: Vec<u32>,
    },
}

/// The f or the accelerations of a study, with its parameters left as inputs.
#[derive(Debug)]
pub(crate) struct Symbolic {
    /// Those that it may use and that no other defines, with their values.
    pub parameters: Vec<(String, f64)>,
    /// For each, whether the period or f₀ depends on it.
    pub are_timing: Vec<bool>,
    /// It takes the states, the parameters, t and any ε.
    pub field: Program,
}

impl Symbolic {
    /// `field` is the list of its expressions, and the keys `timing` hold the period and any f₀.
    pub(super) fn read(
        table: &Table<'_>,
        scope: &Scope<'_>,
        field: &Value<'_>,
        timing: &[&str],
    ) -> Result<Self, Fault> {
        let mut parameters = scope.independent_parameters();
        parameters.truncate(limits::SYMBOLS);
        let free = Vec::from_iter(parameters.iter().map(|(name, _)| name.clone()));
        let trace = |lists: &[Value<'_>]| {
            let mut outputs = Vec::new();
            for list in lists {
                for item in list.items(usize::MAX)? {
                    outputs.push(scope.expression(&item)?);
                }
            }
            scope.trace(field, &outputs, &free)
        };
        let timing = trace(&Vec::from_iter(timing.iter().filter_map(|key| table.get(key))))?;
        let is_timing =
            |index| timing.depends_on(|input| input == scope.names.len() + index).contains(&true);
        Ok(Self {
            are_timing: (0..free.len()).map(is_timing).collect(),
            field: trace(std::slice::from_ref(field))?,
            parameters,
        })
    }
}

/// A comparison of a periodic system with its averages, at each of several ε.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PeriodicRun {
    /// The state at t = 0.
    pub initial: Vec<f64>,
    /// Distinct positive values of ε.
    pub eps: Vec<f64>,
    /// The length of a run in the slow time ε^`time_scale` t.
    pub horizon: f64,
    /// From 1 to K, or 2.
    pub time_scale: usize,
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

    /// The time t at which the run with this ε ends.
    pub fn end(&self, eps: f64) -> f64 {
        self.span().end(eps)
    }
}

pub const SCHEMA: Schema = Schema {
    heading: "periodic",
    keys: &[
        "states",
        "f",
        "f0",
        "period",
        "order",
        "points",
        "directions",
        "initial",
        "eps",
        "horizon",
        "time_scale",
    ],
    name_lists: 1,
    extras: Extras::TimeAndEps,
};

pub fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<PeriodicStudy, Fault> {
    let written = table.require("f", r#"["abs(x)*cos(t)"]"#)?;
    let field = scope.field(&written)?;
    let unperturbed = table.optional("f0", |list| read_unperturbed(list, scope))?;
    let period = scope.positive(&table.require("period", r#""2*pi""#)?)?;
    let order = table.optional("order", |value| scope.whole(value, MAX_ORDER as u64))?.unwrap_or(2);
    let points = table.optional("points", |value| scope.points(value))?.unwrap_or_default();
    let directions = table.optional("directions", |value| scope.directions(value))?;
    let has_run = ["initial", "horizon", "time_scale"].iter().any(|key| table.get(key).is_some());
    let run = has_run.then(|| read_run(table, scope, period, order)).transpose()?;
    let eps = table.optional("eps", |list| scope.sweep(list, |_| 0.0))?;
    Ok(PeriodicStudy {
        first_eps: eps.and_then(|all| all.first().copied()).unwrap_or(1.0),
        states: scope.names.clone(),
        form: Form::Perturbed { unperturbed, field, period },
        symbolic: Symbolic::read(table, scope, &written, &["period", "f0"])?,
        order: order as usize,
        points,
        directions,
        run,
    })
}

fn read_unperturbed(list: &Value<'_>, scope: &Scope<'_>) -> Result<Program, Fault> {
    let (with_eps, n) = (scope.field(list)?, scope.names.len());
    let program =
        Program::try_trace_dyn(n + 1, |inputs| with_eps.apply(&[inputs, &[0.0.into()]].concat()));
    let has_eps = with_eps.depends_on(|input| input > n).contains(&true);
    program
        .ok()
        .filter(|_| !has_eps)
        .ok_or_else(|| list.fault("uses `eps`", "move that part into `f`"))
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
            .optional("time_scale", |value| scope.whole(value, order.max(2)))?
            .unwrap_or(1) as usize,
    };
    let eps = scope.sweep(&table.require("eps", "[0.1, 0.05]")?, |eps| run.end(eps) / period)?;
    Ok(PeriodicRun { eps, ..run })
}
