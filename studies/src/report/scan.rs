//! The report of a `[scan]` table.

use std::fmt;

use nonsmooth_ode::orbit::Attractor;
use serde::{Serialize, Serializer};

use super::json::object;
use super::summary::{DIGITS, Grid, SHOWN, digits, write_rest};
use crate::diagnostic::counted;

/// What a system settled on at each value of a parameter.
#[derive(Debug)]
#[non_exhaustive]
pub struct ScanReport {
    /// Its name.
    pub parameter: String,
    /// In the order of the scan.
    pub attractors: Vec<Attractor>,
}

impl ScanReport {
    /// Its attractors until the values turn, and those on the way back.
    pub fn passes(&self) -> [&[Attractor]; 2] {
        let all = &self.attractors;
        let turn = all
            .array_windows()
            .position(|[a, b, c]| (b.value - a.value) * (c.value - b.value) < 0.0);
        all.split_at(turn.map_or(all.len(), |index| index + 2)).into()
    }
}

impl Serialize for ScanReport {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(self.attractors.iter().map(|own| {
            object! {
                value: own.value,
                samples: &own.samples,
                multiple: own.multiple,
                lyapunov: own.lyapunov,
                #[serde(flatten)]
                if_unsettled: own.is_unsettled.then_some(object! { unsettled: true }),
                #[serde(flatten)]
                if_failed: own.failure.as_ref().map(|cause| object! { failure: cause.to_string() }),
            }
        }))
    }
}

/// A line for each stretch of values with the same behaviour.
impl fmt::Display for ScanReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { parameter, attractors } = self;
        let failures = Vec::from_iter(
            attractors.iter().filter_map(|own| Some((own.value, own.failure.as_ref()?))),
        );
        if let Some((value, cause)) = failures.first() {
            let (count, value) = (counted(failures.len(), "value"), digits(*value, DIGITS));
            writeln!(
                f,
                "\nwarning: the scan failed at {count}, first at {parameter} = {value}: {cause}"
            )?;
        }
        let verdict = |own: &Attractor| match own.multiple {
            Some(multiple) => format!("repeats after {}", counted(multiple as usize, "sample")),
            None if own.failure.is_some() => "failed".to_owned(),
            None if own.is_unsettled => "has not settled".to_owned(),
            None => "does not repeat".to_owned(),
        };
        let (mut grid, passes) = (Grid::default(), self.passes());
        let stretches = Vec::from_iter(
            passes.iter().flat_map(|pass| pass.chunk_by(|a, b| verdict(a) == verdict(b))),
        );
        grid.row(&["", &format!("from {parameter}"), "to"], ["largest exponent"]);
        for stretch in stretches.iter().take(SHOWN) {
            let [from, to] = [0, stretch.len() - 1].map(|index| digits(stretch[index].value, 5));
            let largest = stretch.iter().filter_map(|own| own.lyapunov).reduce(f64::max);
            grid.row(&[&verdict(&stretch[0]), &from, &to], largest.map(|own| digits(own, 3)));
        }
        write!(f, "\nThe scan of {}\n{grid}", counted(attractors.len(), "value"))?;
        write_rest(f, if stretches.len() > SHOWN { attractors.len() } else { 0 }, "values")
    }
}
