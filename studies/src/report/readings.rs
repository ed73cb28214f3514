//! The report of a `[measure]` table.

use std::fmt;

use nonsmooth_ode::{Measure, MeterError};
use serde::{Serialize, Serializer};

use super::json::object;
use super::summary::{DIGITS, Grid, beside, digits};
use crate::file::Statistic;

/// The measure of one expression.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reading {
    /// The expression, as it was written.
    pub of: String,
    /// Its measure, or why it has none.
    pub outcome: Result<Measure, MeterError>,
}

impl Reading {
    /// One of its numbers, if it has that.
    pub fn get(&self, statistic: Statistic) -> Option<f64> {
        let own = self.outcome.as_ref().ok()?;
        // What has no amplitude has no phase.
        let harmonic = own.harmonic.filter(|harmonic| beside(harmonic.amplitude, own.rms) > 0.0);
        Some(match statistic {
            Statistic::Amplitude => own.harmonic?.amplitude,
            Statistic::Phase => harmonic?.phase,
            Statistic::Min => own.min,
            Statistic::Max => own.max,
            Statistic::Mean => own.mean,
            Statistic::Rms => own.rms,
            Statistic::TimeOfMin => own.time_of_min,
            Statistic::TimeOfMax => own.time_of_max,
        })
    }

    /// A column for each.
    pub(super) fn write_summary(
        all: &[Self],
        f: &mut fmt::Formatter<'_>,
        heading: &str,
    ) -> fmt::Result {
        use Statistic::{Amplitude, Max, Mean, Min, Phase, Rms, TimeOfMax, TimeOfMin};
        let rows = [
            ("least", Min),
            ("at the time", TimeOfMin),
            ("greatest", Max),
            ("at the time", TimeOfMax),
            ("mean", Mean),
            ("RMS", Rms),
            ("amplitude", Amplitude),
            ("phase, in radians", Phase),
        ];
        let mut grid = Grid::default();
        grid.row(&[""], all.iter().map(|own| &own.of));
        for (name, statistic) in rows {
            let size = |own: &Self| {
                own.get(Rms).filter(|_| ![TimeOfMin, TimeOfMax, Phase].contains(&statistic))
            };
            let cell = |own: &Self| {
                Some(digits(beside(own.get(statistic)?, size(own).unwrap_or(0.0)), DIGITS))
            };
            if all.iter().any(|own| cell(own).is_some()) {
                grid.row(&[name], all.iter().map(|own| cell(own).unwrap_or_default()));
            }
        }
        if all.iter().any(|own| own.outcome.is_ok()) {
            write!(f, "\n{heading}\n{grid}")?;
        }
        let mut failed = all.iter().filter_map(|own| Some((&own.of, own.outcome.err()?)));
        failed.try_for_each(|(of, cause)| writeln!(f, "\nwarning: `{of}` has no measure: {cause}"))
    }
}

impl Serialize for Reading {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let (amplitude, phase) = (self.get(Statistic::Amplitude), self.get(Statistic::Phase));
        let numbers = self.outcome.ok().map(|own| {
            object! {
                min: own.min,
                max: own.max,
                time_of_min: own.time_of_min,
                time_of_max: own.time_of_max,
                mean: own.mean,
                rms: own.rms,
                #[serde(flatten)]
                if_periodic: amplitude.map(|own| object! { amplitude: own, phase: phase }),
            }
        });
        let report = object! {
            of: &self.of,
            #[serde(flatten)]
            numbers: numbers,
            #[serde(flatten)]
            if_failed: self.outcome.err().map(|cause| object! { failure: cause.to_string() }),
        };
        report.serialize(out)
    }
}
