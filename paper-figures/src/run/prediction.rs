//! What the average of a run says of the motion, in the user's coordinates.

use std::collections::BTreeSet;

use averaging::{Cycle, Error, Lift};
use serde::Serialize;

use super::summary::{DIGITS, Grid, SHOWN, beside, digits};
use crate::output::Table;

#[derive(Debug, Serialize)]
pub struct Prediction {
    /// At the end of the run.
    pub lifted: Vec<f64>,
    last_period: Period,
}

#[derive(Debug, Serialize)]
struct Period {
    span: [f64; 2],
    min: Vec<f64>,
    max: Vec<f64>,
    mean: Vec<f64>,
    oscillations: Vec<Oscillation>,
}

#[derive(Debug, Serialize)]
struct Oscillation {
    state: String,
    harmonic: u32,
    amplitude: f64,
    phase: f64,
}

impl Prediction {
    pub fn new(lift: &Lift, end: f64, names: &[String]) -> Result<Self, Error> {
        let Cycle { span, min, max, mean, oscillations, .. } = lift.last_cycle()?;
        let named = oscillations.iter().map(|own| Oscillation {
            state: names[own.state].clone(),
            harmonic: own.harmonic,
            amplitude: own.amplitude,
            phase: own.phase,
        });
        Ok(Self {
            lifted: lift.at(end)?,
            last_period: Period { span, min, max, mean, oscillations: named.collect() },
        })
    }

    /// What it says of the last period, in the columns of the states.
    pub fn add_rows(&self, grid: &mut Grid, names: &[String]) {
        let Period { min, max, mean, oscillations, .. } = &self.last_period;
        let mean = mean.iter().zip(min.iter().zip(max));
        let mean = Vec::from_iter(mean.map(|(&mean, (min, max))| beside(mean, max - min)));
        grid.numbers(&["last period", "mean, from the average"], &mean);
        grid.numbers(&["", "lowest"], min);
        grid.numbers(&["", "highest"], max);

        let harmonics = BTreeSet::from_iter(oscillations.iter().map(|own| own.harmonic));
        for harmonic in harmonics.into_iter().take(SHOWN / 2) {
            let cells = |pick: fn(&Oscillation) -> f64| {
                names.iter().map(move |name| {
                    let mut all = oscillations.iter();
                    let own = all.find(|own| (&own.state, own.harmonic) == (name, harmonic));
                    own.map(|own| digits(pick(own), DIGITS)).unwrap_or_default()
                })
            };
            grid.row(
                &["", &format!("amplitude of harmonic {harmonic}")],
                cells(|own| own.amplitude),
            );
            grid.row(&["", "its phase, in radians"], cells(|own| own.phase));
        }
    }
}

/// A row for each period, at its middle.
pub fn envelope_table(envelope: &[Cycle], names: &[String]) -> Table {
    let measures = ["min", "max", "mean"]
        .into_iter()
        .flat_map(|what| names.iter().map(move |name| format!("{what} {name}")));
    let oscillations = envelope.iter().take(1).flat_map(|cycle| &cycle.oscillations);
    let harmonics = oscillations.flat_map(|own| {
        ["amplitude", "phase"].map(|what| format!("{what} {} {}", names[own.state], own.harmonic))
    });
    let mut table = Table::new(["t".to_owned()].into_iter().chain(measures).chain(harmonics));
    for Cycle { span, min, max, mean, oscillations, .. } in envelope {
        let harmonics = oscillations.iter().flat_map(|own| [own.amplitude, own.phase]);
        table.push(
            [span[0].midpoint(span[1])]
                .iter()
                .chain(min)
                .chain(max)
                .chain(mean)
                .copied()
                .chain(harmonics),
        );
    }
    table
}
