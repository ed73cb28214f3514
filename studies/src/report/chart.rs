//! The report of a `[chart]` table.

use std::fmt;

use averaging::Chart;
use serde::{Serialize, Serializer};

use super::json::object;
use super::summary::{Grid, SHOWN, digits, write_rest};
use crate::diagnostic::counted;

/// The bifurcations in a plane of two parameters.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ChartReport {
    /// The one that is swept, and the second.
    pub parameters: [String; 2],
    /// From and to, for each.
    pub ranges: [[f64; 2]; 2],
    /// Those of the orbits and the equilibria of the system itself.
    pub system: Chart,
    /// Those of the equilibria of any average.
    pub average: Option<Chart>,
}

fn json(Chart { curves, stable, .. }: &Chart) -> impl Serialize {
    let curves = curves.iter().map(|own| {
        let ends = own.ends.each_ref().map(ToString::to_string);
        object! { kind: own.kind.to_string(), multiple: own.multiple, points: &own.points, ends: ends }
    });
    let stable = stable.iter().map(|own| object! { value: own.value, intervals: &own.intervals });
    object! { curves: Vec::from_iter(curves), stable: Vec::from_iter(stable) }
}

impl Serialize for ChartReport {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let report = object! {
            parameters: &self.parameters,
            #[serde(flatten)]
            system: json(&self.system),
            #[serde(flatten)]
            if_averaged: self.average.as_ref().map(|own| object! { average: json(own) }),
        };
        report.serialize(out)
    }
}

impl ChartReport {
    /// A point of its plane, as in `a = 1, q = 2`.
    pub(crate) fn place(&self, point: [f64; 2]) -> String {
        // A zero is located only to a small part of the range.
        let is_zero =
            |k: usize| point[k].abs() < 1e-9 * (self.ranges[k][1] - self.ranges[k][0]).abs();
        let value = |k: usize| digits(if is_zero(k) { 0.0 } else { point[k] }, 5);
        [0, 1].map(|k| format!("{} = {}", self.parameters[k], value(k))).join(", ")
    }

    pub(super) fn write_summary(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([first, second], own) = (&self.parameters, &self.system.curves);
        let alone =
            self.average.as_ref().filter(|average| own.is_empty() && !average.curves.is_empty());
        let (whose, curves) =
            alone.map_or(("", own), |average| (" of the average", &average.curves));
        let mut grid = Grid::default();
        for own in curves.iter().take(SHOWN) {
            let kind = if own.multiple > 1 {
                format!("{} of {} periods", own.kind, own.multiple)
            } else {
                own.kind.to_string()
            };
            let [from, to] = [0, own.points.len() - 1].map(|index| self.place(own.points[index]));
            grid.row(&[&kind], [format!("from {from}"), format!("to {to}")]);
        }
        write!(
            f,
            "\nIn the plane of {first} and {second}, the bifurcations{whose} form {}.\n{grid}",
            counted(curves.len(), "curve")
        )?;
        write_rest(f, curves.len(), "curves")
    }
}
