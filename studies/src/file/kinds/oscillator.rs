//! The `[oscillator]` table.

use std::f64::consts::TAU;

use averaging::MAX_ORDER;

use super::Schema;
use super::equations::Equations;
use super::periodic::{Form, PeriodicRun, PeriodicStudy};
use crate::diagnostic::Fault;
use crate::file::document::Table;
use crate::file::numbers::{each, one_for_each};
use crate::file::scope::{Extras, Scope};
use crate::file::simulate::Simulate;
use crate::limits;

#[rustfmt::skip]
pub const SCHEMA: Schema = Schema {
    heading: "oscillator",
    keys: &[
        "coordinates", "velocities", "accelerations", "frequency", "harmonics", "order", "points",
        "initial", "end", "simulate", "slow_time", "states", "rates",
    ],
    name_lists: 2,
    extras: Extras::Time,
};

pub fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<PeriodicStudy, Fault> {
    let count = table.require("coordinates", r#"["x"]"#)?.items(usize::MAX)?.len();
    let coordinates = &scope.names[..count];
    one_for_each(coordinates, &table.require("velocities", r#"["v"]"#)?)?;
    let written = table.require("accelerations", r#"["-x - 0.1*v + 0.1*cos(t)"]"#)?;
    each(coordinates, &written, |item| scope.expression(item))?;
    if ["states", "rates"].iter().any(|key| table.get(key).is_some()) {
        table.require("states", r#"["gain"]"#)?;
        let rates = table.require("rates", r#"["0.001*(1 - abs(x))"]"#)?;
        each(&scope.names[2 * count..], &rates, |item| scope.expression(item))?;
    }
    let frequency = scope.positive(&table.require("frequency", "1")?)?;
    let harmonics = table.optional("harmonics", |list| {
        each(coordinates, list, |item| Ok(scope.whole(item, 1..=limits::HARMONIC)? as u32))
    })?;
    let harmonics = harmonics.unwrap_or_else(|| vec![1; count]);
    let order =
        table.optional("order", |value| scope.whole(value, 1..=MAX_ORDER as u64))?.unwrap_or(2);
    let points = table.optional("points", |value| scope.points(value))?.unwrap_or_default();

    let has_run = ["initial", "end", "simulate"].iter().any(|key| table.get(key).is_some());
    let read_run = || {
        let (initial, end) = (table.require("initial", "[1, 0]")?, table.require("end", "100")?);
        let (horizon, fastest) =
            (scope.positive(&end)?, harmonics.iter().copied().fold(1, u32::max));
        let (simulate, shortest_period) =
            (Simulate::read(table)?, TAU / (frequency * f64::from(fastest)));
        simulate.check(&end, horizon, horizon / shortest_period)?;
        Ok::<_, Fault>(PeriodicRun {
            initial: scope.vector(&initial)?,
            eps: vec![1.0],
            horizon,
            time_scale: 1,
            simulate,
            shortest_period,
        })
    };
    let run = has_run.then(read_run).transpose()?;
    Ok(PeriodicStudy {
        states: scope.names.clone(),
        slow_time: scope.slow_time.clone(),
        form: Form::Oscillator { frequency, harmonics },
        equations: Equations::read(table, scope, &[])?,
        symbolic: Equations::read(table, scope, &scope.independent_parameters())?,
        first_eps: 1.0,
        order: order as usize,
        points,
        directions: None,
        run,
    })
}
