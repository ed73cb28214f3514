//! The `[esc]` table.

use std::f64::consts::TAU;

use esc::{Design, Dither, Law, Plant};

use crate::diagnostic::Fault;
use crate::file::document::{Table, Value};
use crate::file::numbers::one_for_each;
use crate::file::scope::{Extras, Schema, Scope};
use crate::limits;

/// An extremum-seeking loop, to run at each of several frequencies.
#[derive(Debug)]
#[non_exhaustive]
pub struct EscStudy {
    /// The names of the states.
    pub states: Vec<String>,
    /// The names of the plant's states, if it has any.
    pub plant_states: Vec<String>,
    /// Their values at t = 0.
    pub plant_initial: Vec<f64>,
    /// The objective, with any dynamics.
    pub plant: Plant,
    /// The law and its settings.
    pub design: Design,
    /// That law alone.
    pub law: Law,
    /// Distinct positive base frequencies ω.
    pub omega: Vec<f64>,
    /// The state at t = 0.
    pub initial: Vec<f64>,
    /// The last time, which is positive.
    pub end: f64,
}

const LAWS: [(&str, Law); 6] = [
    ("law1", Law::One),
    ("law2", Law::Two),
    ("law3", Law::Three),
    ("bounded", Law::Bounded),
    ("suttner-dashkovskiy", Law::SuttnerDashkovskiy),
    ("classic", Law::Classic),
];

const DITHERS: [(&str, Dither); 3] =
    [("sine", Dither::Sine), ("square", Dither::Square), ("triangle", Dither::Triangle)];

pub const SCHEMA: Schema = Schema {
    heading: "esc",
    keys: &[
        "states",
        "objective",
        "law",
        "omega",
        "initial",
        "end",
        "harmonics",
        "gains",
        "sensitivity",
        "dither",
        "minimum",
        "maximise",
        "maximize",
        "maximum",
        "amplitude",
        "washout",
        "lowpass",
        "plant",
    ],
    name_lists: 1,
    extras: Extras::Time,
};

pub fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<EscStudy, Fault> {
    let size = table.require("states", r#"["x"]"#)?.items(limits::DIMENSION)?.len();
    let (states, plant_states) = scope.names.split_at(size);
    let (plant, plant_initial) = read_plant(table, scope, plant_states)?;
    let harmonics = table.optional("harmonics", |list| read_harmonics(list, scope, states))?;
    let dither = table.optional("dither", |value| value.choice(&DITHERS))?.unwrap_or(Dither::Sine);
    let harmonics = harmonics.map_or_else(|| dither.default_harmonics(size), Ok).map_err(|_| {
        table.fault("has more states than the 14 that its dither serves", r#"use dither = "sine""#)
    })?;
    let fastest = f64::from(harmonics.iter().copied().fold(1, u32::max));
    let end = scope.positive(&table.require("end", "10")?)?;
    let law = table.require("law", r#""law1""#)?.choice(&LAWS)?;
    check_keys(table, &law, &dither)?;

    let mut design =
        read_optimum(table, scope, Design::new(law.clone()).dither(dither).harmonics(&harmonics))?;
    if let Some(list) = table.get("gains") {
        design = design.gains(&each(states, &list, |gain| scope.positive(gain))?);
    }
    if let Law::Classic = law {
        let list = table.require("amplitude", "0.1")?;
        design = design.amplitudes(&match &list.items(usize::MAX)?[..] {
            [common] => vec![scope.positive(common)?; size],
            _ => each(states, &list, |amplitude| scope.positive(amplitude))?,
        });
    }
    let setters: [fn(Design, f64) -> Design; 3] =
        [Design::sensitivity, Design::washout, Design::lowpass];
    for (key, set) in ["sensitivity", "washout", "lowpass"].into_iter().zip(setters) {
        if let Some(value) = table.get(key) {
            design = set(design, scope.positive(&value)?);
        }
    }
    Ok(EscStudy {
        states: states.to_vec(),
        plant_states: plant_states.to_vec(),
        plant_initial,
        plant,
        design,
        law,
        omega: scope.sweep(
            &table.require("omega", "[100]")?,
            crate::file::Simulate::Always,
            |omega| fastest * omega * end / TAU,
        )?,
        initial: each(states, &table.require("initial", "[1]")?, |item| scope.number(item))?,
        end,
    })
}

fn each<'v, T>(
    names: &[String],
    list: &Value<'v>,
    read: impl FnMut(&Value<'v>) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    one_for_each(names, list)?.iter().map(read).collect()
}

fn read_plant(
    table: &Table<'_>,
    scope: &Scope<'_>,
    names: &[String],
) -> Result<(Plant, Vec<f64>), Fault> {
    let (mut outputs, mut initial) =
        (table.require("objective", r#""abs(x)""#)?.items(1)?, Vec::new());
    if let Some(plant) = table.optional("plant", Value::table)? {
        outputs.extend(one_for_each(names, &plant.require("rhs", r#"["10*(x - p)"]"#)?)?);
        initial = each(names, &plant.require("initial", "[1]")?, |item| scope.number(item))?;
    }
    Plant::from_program(&initial, scope.compile(&outputs)?)
        .and_then(|plant| Ok((plant.with_names(&scope.names)?, initial)))
        .map_err(|error| outputs[0].fault(&format!("cannot be compiled: {error}"), "simplify it"))
}

/// Refuses a key that the law has no use for.
fn check_keys(table: &Table<'_>, law: &Law, dither: &Dither) -> Result<(), Fault> {
    let (keys, problem, remedy): (&[_], _, _) = match (law, dither) {
        (Law::Classic, Dither::Sine) => return Ok(()),
        (Law::Classic, _) => (&["dither"], "must be sine in the classic scheme", "remove it"),
        (Law::Three | Law::SuttnerDashkovskiy, _) if table.get("washout").is_some() => (
            &["washout"],
            "cannot serve a law that vanishes at the optimum, which needs J − J* itself",
            "remove it, or use another law",
        ),
        _ => (
            &["amplitude", "lowpass"],
            "belongs to the classic scheme",
            r#"remove it, or use law = "classic""#,
        ),
    };
    keys.iter().find_map(|key| table.get(key)).map_or(Ok(()), |key| Err(key.fault(problem, remedy)))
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
) -> Result<Vec<u32>, Fault> {
    let mut taken = std::collections::HashSet::new();
    each(states, list, |item| match scope.whole(item, limits::HARMONIC)? {
        harmonic if taken.insert(harmonic) => Ok(harmonic as u32),
        harmonic => Err(item.fault(
            &format!("has {harmonic} twice, so two states would share a dither frequency"),
            "give each state a harmonic of its own",
        )),
    })
}
