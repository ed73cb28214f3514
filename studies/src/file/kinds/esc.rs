//! The `[esc]` table.

use std::f64::consts::TAU;

use esc::{Design, Dither, Law, Plant, Sampling};
use lexi_diff::{Program, Var};
use nalgebra::DMatrix;

use super::Schema;
use crate::diagnostic::Fault;
use crate::file::document::{Table, Value};
use crate::file::numbers::{each, one_for_each};
use crate::file::scope::{Extras, Scope, not_compiled};
use crate::file::simulate::Simulate;
use crate::limits;

/// An extremum-seeking loop, to run at each of several frequencies.
#[derive(Debug)]
#[non_exhaustive]
pub struct EscStudy {
    /// The names of the states.
    pub states: Vec<String>,
    /// The names of the plant's states, if it has any.
    pub(crate) plant_states: Vec<String>,
    /// Their values at t = 0.
    pub(crate) plant_initial: Vec<f64>,
    /// The objective, with any dynamics.
    pub(crate) plant: Plant,
    /// The law and its settings.
    pub(crate) design: Design,
    /// That law alone.
    pub(crate) law: Law,
    /// Distinct positive base frequencies ω.
    pub(crate) omega: Vec<f64>,
    /// The state at t = 0.
    pub(crate) initial: Vec<f64>,
    /// The last time, which is positive.
    pub(crate) end: f64,
    /// How a controller measures the objective, if one is to drive the plant too.
    pub(crate) sampling: Option<Sampling>,
    /// Whether to simulate.
    pub(crate) simulate: Simulate,
    /// The highest of the harmonics.
    fastest: f64,
}

impl EscStudy {
    /// Whether the run at this ω is simulated.
    pub(crate) fn is_simulated(&self, omega: f64) -> bool {
        self.simulate.applies(self.fastest * omega * self.end / TAU)
    }
}

/// A custom law is read from its `fields`.
const LAWS: [(&str, Option<Law>); 8] = [
    ("law1", Some(Law::One)),
    ("law2", Some(Law::Two)),
    ("law3", Some(Law::Three)),
    ("bounded", Some(Law::Bounded)),
    ("suttner-dashkovskiy", Some(Law::SuttnerDashkovskiy)),
    ("classic", Some(Law::Classic)),
    ("newton", Some(Law::Newton)),
    ("custom", None),
];

const DITHERS: [(&str, Dither); 3] =
    [("sine", Dither::Sine), ("square", Dither::Square), ("triangle", Dither::Triangle)];

#[rustfmt::skip]
pub const SCHEMA: Schema = Schema {
    heading: "esc",
    keys: &[
        "states", "objective", "law", "omega", "initial", "end", "harmonics", "gains",
        "sensitivity", "dither", "minimum", "maximise", "maximize", "maximum", "amplitude",
        "washout", "lowpass", "phase", "riccati", "hessian", "fields", "plant", "sampling",
        "simulate",
    ],
    name_lists: 1,
    extras: Extras::Time,
};

pub fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<EscStudy, Fault> {
    let size = table.require("states", r#"["x"]"#)?.items(limits::DIMENSION)?.len();
    let (states, plant_states) = scope.names.split_at(size);
    let (plant, plant_initial) = read_plant(table, scope, states, plant_states)?;
    let harmonics = table.optional("harmonics", |list| read_harmonics(list, scope, states))?;
    let dither = table.optional("dither", |value| value.choice(&DITHERS))?.unwrap_or(Dither::Sine);
    let defaults =
        || dither.default_harmonics(size).map(|all| all.into_iter().map(f64::from).collect());
    let harmonics = harmonics.map_or_else(defaults, Ok).map_err(|_| {
        table.fault("has more states than the 14 that its dither serves", r#"use dither = "sine""#)
    })?;
    let fastest = harmonics.iter().copied().fold(0.0, f64::max);
    let end = scope.positive(&table.require("end", "10")?)?;
    let law = read_law(table, scope)?;
    check_keys(table, &law, &dither)?;

    let design = Design::new(law.clone()).dither(dither).real_harmonics(&harmonics);
    let mut design = read_optimum(table, scope, design)?;
    if let Some(list) = table.get("gains") {
        design = design.gains(&each(states, &list, |gain| scope.positive(gain))?);
    }
    if law.demodulates() {
        design = read_amplitudes(&table.require("amplitude", "0.1")?, scope, states, design)?;
    }
    if let Some(list) = table.get("phase") {
        design = design.phases(&scope.numbers(&each_or_all(states, &list)?)?);
    }
    if let Law::Newton = law {
        table.require("states", r#"["x"]"#)?.items(limits::NEWTON_STATES)?;
        table.require("lowpass", "1")?;
        design = design.riccati(scope.positive(&table.require("riccati", "0.3")?)?);
        design = design.hessian(&read_hessian(&table.require("hessian", "[10]")?, scope, states)?);
    }
    let setters: [fn(Design, f64) -> Design; 3] =
        [Design::sensitivity, Design::washout, Design::lowpass];
    for (key, set) in ["sensitivity", "washout", "lowpass"].into_iter().zip(setters) {
        if let Some(value) = table.get(key) {
            design = set(design, scope.positive(&value)?);
        }
    }
    let simulate = Simulate::read(table)?;
    if let Some(value) = table.get("sampling").filter(|_| simulate == Simulate::Never) {
        return Err(value.table()?.fault("needs a simulation", "remove it, or remove `simulate`"));
    }
    let simulate = if table.get("sampling").is_some() { Simulate::Always } else { simulate };
    Ok(EscStudy {
        simulate,
        fastest,
        states: states.to_vec(),
        plant_states: plant_states.to_vec(),
        plant_initial,
        plant,
        design,
        law,
        omega: scope.sweep(&table.require("omega", "[100]")?, simulate, |omega| {
            fastest * omega * end / TAU
        })?,
        initial: each(states, &table.require("initial", "[1]")?, |item| scope.number(item))?,
        end,
        sampling: table.optional("sampling", |value| read_sampling(&value.table()?, scope, end))?,
    })
}

/// The items of a list that has one for each state, or one for all.
fn each_or_all<'v>(states: &[String], list: &Value<'v>) -> Result<Vec<Value<'v>>, Fault> {
    match &list.items(usize::MAX)?[..] {
        [common] => Ok(vec![common.clone(); states.len()]),
        _ => one_for_each(states, list),
    }
}

fn read_law(table: &Table<'_>, scope: &Scope<'_>) -> Result<Law, Fault> {
    match (table.require("law", r#""law1""#)?.choice(&LAWS)?, table.get("fields")) {
        (Some(named), None) => Ok(named),
        (Some(_), Some(list)) => {
            Err(list.fault("belongs to a law of your own", r#"remove it, or use law = "custom""#))
        }
        (None, _) => {
            let list = table.require("fields", r#"["s", "1"]"#)?;
            let fields =
                scope.function_of("s", &one_for_each(&["b₁".into(), "b₂".into()], &list)?)?;
            Law::from_program(fields).map_err(not_compiled(&list))
        }
    }
}

fn read_amplitudes(
    list: &Value<'_>,
    scope: &Scope<'_>,
    states: &[String],
    design: Design,
) -> Result<Design, Fault> {
    let items = each_or_all(states, list)?;
    let (program, time) = (scope.compile(&items, &[])?, scope.names.len());
    if let Some(index) = program.depends_on(|input| input != time).iter().position(|&does| does) {
        return Err(
            items[index].fault("cannot depend on a state", "write it in `t` and parameters alone")
        );
    }
    if !program.used_inputs()[time] {
        let amplitudes = items.iter().map(|amplitude| scope.positive(amplitude));
        return Ok(design.amplitudes(&amplitudes.collect::<Result<Vec<_>, _>>()?));
    }
    let of_time =
        Program::try_trace_dyn(1, |t| program.apply(&[&vec![Var::from(0.0); time], t].concat()));
    Ok(design.amplitude_program(of_time.map_err(not_compiled(list))?))
}

/// A diagonal, or rows.
fn read_hessian(
    list: &Value<'_>,
    scope: &Scope<'_>,
    states: &[String],
) -> Result<DMatrix<f64>, Fault> {
    let numbers = |list: &Value<'_>| each(states, list, |item| scope.number(item));
    if !list.is_nested()? {
        return Ok(DMatrix::from_diagonal(&numbers(list)?.into()));
    }
    Ok(DMatrix::from_row_slice(states.len(), states.len(), &each(states, list, numbers)?.concat()))
}

fn read_sampling(table: &Table<'_>, scope: &Scope<'_>, end: f64) -> Result<Sampling, Fault> {
    table.allow_only(&["interval", "delay", "noise", "seed"])?;
    let given = table.require("interval", "0.001")?;
    let interval = scope.positive(&given)?;
    if !(1.0..=Sampling::MAX_SAMPLES).contains(&(end / interval)) {
        let problem = format!("makes a run of {:.1e} samples", end / interval);
        return Err(
            given.fault(&problem, format!("it must have from 1 to {:e}", Sampling::MAX_SAMPLES))
        );
    }
    let not_negative = |key| {
        let read = table.optional(key, |value| match scope.number(value)? {
            number @ ..0.0 => {
                Err(value.fault(&format!("cannot be {number}"), "it must not be negative"))
            }
            number => Ok(number),
        });
        read.map(Option::unwrap_or_default)
    };
    let seed = table.optional("seed", |value| scope.whole(value, 0..=limits::SEED))?;
    Ok(Sampling::new(interval)
        .delay(not_negative("delay")?)
        .noise(not_negative("noise")?)
        .seed(seed.unwrap_or(0)))
}

fn read_plant(
    table: &Table<'_>,
    scope: &Scope<'_>,
    states: &[String],
    names: &[String],
) -> Result<(Plant, Vec<f64>), Fault> {
    let objective = table.require("objective", r#""abs(x)""#)?;
    // A game has one for each state.
    let mut outputs = objective.items(1).or_else(|_| one_for_each(states, &objective))?;
    let mut initial = Vec::new();
    if let Some(plant) = table.optional("plant", Value::table)? {
        outputs.extend(one_for_each(names, &plant.require("rhs", r#"["10*(x - p)"]"#)?)?);
        initial = each(names, &plant.require("initial", "[1]")?, |item| scope.number(item))?;
    }
    Plant::from_program(&initial, scope.compile(&outputs, &[])?)
        .and_then(|plant| Ok((plant.with_names(&scope.names)?, initial)))
        .map_err(not_compiled(&outputs[0]))
}

/// Refuses a key that the law has no use for.
fn check_keys(table: &Table<'_>, law: &Law, dither: &Dither) -> Result<(), Fault> {
    let refuse = |keys: &[&str], problem: &str, remedy: &str| {
        keys.iter()
            .find_map(|key| table.get(key))
            .map_or(Ok(()), |key| Err(key.fault(problem, remedy)))
    };
    if !matches!(law, Law::Newton) {
        refuse(
            &["riccati", "hessian"],
            "belongs to the Newton scheme",
            r#"remove it, or use law = "newton""#,
        )?;
    }
    match (law, dither) {
        (Law::Classic | Law::Newton, Dither::Sine) => Ok(()),
        (Law::Classic | Law::Newton, _) => {
            refuse(&["dither"], "must be sine in the classic and the Newton scheme", "remove it")
        }
        (Law::Three | Law::SuttnerDashkovskiy, _) if table.get("washout").is_some() => refuse(
            &["washout"],
            "cannot serve a law that vanishes at the optimum, which needs J − J* itself",
            "remove it, or use another law",
        ),
        _ => refuse(
            &["amplitude", "lowpass", "phase"],
            "belongs to the classic scheme",
            r#"remove it, or use law = "classic""#,
        ),
    }
}

/// Which optimum is sought, and its value.
fn read_optimum(table: &Table<'_>, scope: &Scope<'_>, design: Design) -> Result<Design, Fault> {
    let maximises = match (table.get("maximise"), table.get("maximize")) {
        (Some(_), Some(other)) => return Err(other.fault("repeats `maximise`", "give one of them")),
        (one, other) => one.or(other).map_or(Ok(false), |value| value.flag())?,
    };
    let (key, stray, remedy) = match maximises {
        true => ("maximum", "minimum", "the study maximises, so write `maximum`"),
        false => ("minimum", "maximum", "add `maximise = true`, or write `minimum`"),
    };
    if let Some(value) = table.get(stray) {
        return Err(value.fault("is not the optimum that is sought", remedy));
    }
    let optimum = table.optional(key, |value| scope.number(value))?.unwrap_or(0.0);
    Ok(if maximises { design.maximum(optimum) } else { design.minimum(optimum) })
}

fn read_harmonics(
    list: &Value<'_>,
    scope: &Scope<'_>,
    states: &[String],
) -> Result<Vec<f64>, Fault> {
    let mut taken = std::collections::HashSet::new();
    each(states, list, |item| match scope.positive(item)? {
        harmonic if taken.insert(harmonic.to_bits()) => Ok(harmonic),
        harmonic => Err(item.fault(
            &format!("has {harmonic} twice, so two states would share a dither frequency"),
            "give each state a harmonic of its own",
        )),
    })
}
