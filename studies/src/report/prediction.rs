//! What the average of a run says of the motion, in the user's coordinates.

use std::collections::BTreeSet;

use averaging::{Cycle, Error, Lift, Oscillation, Peaks};
use serde::{Serialize, Serializer};

use super::json::{self, object};
use super::summary::{DIGITS, Grid, SHOWN, beside, digits};

/// The motion that the average of a run predicts.
#[derive(Debug)]
pub struct Prediction {
    /// The state at the end of the run.
    pub lifted: Vec<f64>,
    /// Its last whole period.
    pub last_period: Cycle,
    /// The extremes of its envelope.
    pub peaks: Peaks,
    names: Vec<String>,
}

impl Serialize for Prediction {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let last_period = json::period(&self.last_period, &self.names);
        let Peaks { min, max, times: [low, high], .. } = &self.peaks;
        let envelope = object! { min: min, max: max, time_of_min: low, time_of_max: high };
        object! { lifted: &self.lifted, last_period: last_period, envelope: envelope }
            .serialize(out)
    }
}

impl Prediction {
    pub(crate) fn new(lift: &Lift, end: f64, names: &[String]) -> Result<Self, Error> {
        let (mut last_period, mut lifted, mut peaks) =
            (lift.last_cycle()?, lift.at(end)?, lift.peaks()?);
        let Cycle { min, max, mean, extreme_times: [low, high], .. } = &mut last_period;
        let Peaks { min: lowest, max: highest, times: [first, second], .. } = &mut peaks;
        // The last states of the lift may be filters or a slow time.
        for values in [&mut lifted, min, max, mean, low, high, lowest, highest, first, second] {
            values.truncate(names.len());
        }
        Ok(Self { last_period, lifted, peaks, names: names.to_vec() })
    }

    /// What it says of the last period and of the envelope, in the columns of the states.
    pub(super) fn add_rows(&self, grid: &mut Grid) {
        let Cycle { min, max, mean, oscillations, .. } = &self.last_period;
        let mean = mean.iter().zip(min.iter().zip(max));
        let mean = Vec::from_iter(mean.map(|(&mean, (min, max))| beside(mean, max - min)));
        grid.numbers(&["last period", "mean, from the average"], &mean);
        grid.numbers(&["", "lowest"], min);
        grid.numbers(&["", "highest"], max);

        let harmonics = BTreeSet::from_iter(oscillations.iter().map(|own| own.harmonic));
        for harmonic in harmonics.into_iter().take(SHOWN / 2) {
            let cells = |pick: fn(&Oscillation) -> f64| {
                (0..min.len()).map(move |state| {
                    let mut all = oscillations.iter();
                    let own = all.find(|own| (own.state, own.harmonic) == (state, harmonic));
                    own.map(|own| digits(pick(own), DIGITS)).unwrap_or_default()
                })
            };
            grid.row(
                &["", &format!("amplitude of harmonic {harmonic}")],
                cells(|own| own.amplitude),
            );
            grid.row(&["", "its phase, in radians"], cells(|own| own.phase));
        }
        let Peaks { min, max, times: [low, high], .. } = &self.peaks;
        grid.numbers(&["envelope", "highest"], max);
        grid.numbers(&["", "at the time"], high);
        grid.numbers(&["", "lowest"], min);
        grid.numbers(&["", "at the time"], low);
    }
}
