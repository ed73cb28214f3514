//! What the average of a run says of the motion, in the user's coordinates.

use std::fmt;

use averaging::{Cycle, Error, Lift};
use serde::Serialize;

use super::report::{SHOWN, assignments, number};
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

    pub fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        let Period { span: [start, end], min, max, mean, oscillations } = &self.last_period;
        writeln!(
            f,
            "those are values at one instant, not means; from t = {} to {}, the average gives",
            number(*start),
            number(*end)
        )?;
        for (name, values) in [("mean", mean), ("lowest", min), ("highest", max)] {
            writeln!(f, "  {name:<9}{}", assignments(names, values))?;
        }
        for Oscillation { state, harmonic, amplitude, phase } in oscillations.iter().take(SHOWN) {
            writeln!(
                f,
                "  {state} has the amplitude {} and the phase {} rad at harmonic {harmonic}",
                number(*amplitude),
                number(*phase)
            )?;
        }
        Ok(())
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
