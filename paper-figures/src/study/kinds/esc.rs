//! The `[esc]` table.

use std::f64::consts::TAU;

use esc::{Dither, Law};
use lexi_diff::Program;

use super::{Kind, Schema};
use crate::study::diagnostic::Fault;
use crate::study::document::{Table, Value};
use crate::study::limits;
use crate::study::scope::{Extras, Scope};

/// An extremum-seeking loop, to run at each of several frequencies.
#[derive(Debug)]
pub struct EscStudy {
    /// The names of the states.
    pub states: Vec<String>,
    /// From the states to the one output J.
    pub objective: Program,
    /// The control law.
    pub law: Law,
    /// The waveform of the dithers.
    pub dither: Dither,
    /// Distinct positive base frequencies ω.
    pub omega: Vec<f64>,
    /// For each state, its own multiple of ω.
    pub harmonics: Vec<u32>,
    /// For each state, a positive gain.
    pub gains: Vec<f64>,
    /// The positive factor on J.
    pub sensitivity: f64,
    /// The known minimum of J.
    pub minimum: f64,
    /// The state at t = 0.
    pub initial: Vec<f64>,
    /// The last time, which is positive.
    pub end: f64,
}

const LAWS: [(&str, Law); 5] = [
    ("law1", Law::One),
    ("law2", Law::Two),
    ("law3", Law::Three),
    ("bounded", Law::Bounded),
    ("suttner-dashkovskiy", Law::SuttnerDashkovskiy),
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
    ],
    name_lists: 1,
    extras: Extras::None,
    read,
};

fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<Kind, Fault> {
    let size = scope.names.len();
    let objective = scope.compile(&table.require("objective", r#""abs(x)""#)?.items(1)?)?;
    let harmonics = table.optional("harmonics", |list| read_harmonics(list, scope))?;
    let dither = table.optional("dither", |value| value.choice(&DITHERS))?.unwrap_or(Dither::Sine);
    let harmonics = harmonics.map_or_else(|| dither.default_harmonics(size), Ok).map_err(|_| {
        table.fault("has more states than the 14 that its dither serves", r#"use dither = "sine""#)
    })?;
    let fastest = f64::from(harmonics.iter().copied().fold(1, u32::max));
    let gains = table.optional("gains", |list| scope.each(list, |gain| scope.positive(gain)))?;
    let end = scope.positive(&table.require("end", "10")?)?;
    Ok(Kind::Esc(EscStudy {
        states: scope.names.clone(),
        objective,
        law: table.require("law", r#""law1""#)?.choice(&LAWS)?,
        dither,
        omega: scope
            .sweep(&table.require("omega", "[100]")?, |omega| fastest * omega * end / TAU)?,
        harmonics,
        gains: gains.unwrap_or_else(|| vec![1.0; size]),
        sensitivity: table.optional("sensitivity", |value| scope.positive(value))?.unwrap_or(1.0),
        minimum: table.optional("minimum", |value| scope.number(value))?.unwrap_or(0.0),
        initial: scope.vector(&table.require("initial", "[1]")?)?,
        end,
    }))
}

fn read_harmonics(list: &Value<'_>, scope: &Scope<'_>) -> Result<Vec<u32>, Fault> {
    let mut taken = std::collections::HashSet::new();
    scope.each(list, |item| match scope.whole(item, limits::HARMONIC)? {
        harmonic if taken.insert(harmonic) => Ok(harmonic as u32),
        harmonic => Err(item.fault(
            &format!("has {harmonic} twice, so two states would share a dither frequency"),
            "give each state a harmonic of its own",
        )),
    })
}
