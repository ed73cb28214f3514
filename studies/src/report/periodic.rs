//! The report of a `[periodic]` or `[oscillator]` study.

use std::fmt;

use averaging::{Estimate, Periodic};
use serde::{Serialize, Serializer};

use super::comparison::Comparison;
use super::formulas::Formulas;
use super::json::object;
use super::steady::SteadyReport;
use super::summary::{Grid, SHOWN, write_rest};

/// A periodic system's averages: at points, beside its motion, and at rest.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct PeriodicReport {
    /// Its runs, if any were asked for.
    #[serde(flatten)]
    pub comparison: Comparison,
    /// The points, up to the first that failed.
    pub points: Vec<Terms>,
    /// The closed forms of g₁ and g₂, if it has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub formulas: Option<Formulas>,
    /// Its steady states, if they were asked for and the search did not fail.
    #[serde(flatten)]
    pub steady: Option<SteadyReport>,
    /// Remarks on the model.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<&'static str>,
    /// The system itself, for further questions.
    #[serde(skip)]
    pub system: Periodic,
}

/// The terms of the average at one point.
#[derive(Debug)]
pub struct Terms {
    /// The state.
    pub point: Vec<f64>,
    /// g₁, g₂ if it exists, and any further terms up to the study's order, each with its error.
    pub terms: Vec<Estimate>,
    pub(crate) order: usize,
}

impl Terms {
    fn asked(&self) -> impl Iterator<Item = &Estimate> {
        self.terms.iter().take(self.order)
    }

    fn meets_tolerance(&self) -> bool {
        self.terms.iter().all(|term| term.meets_tolerance)
    }
}

impl Serialize for Terms {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let second = self.terms.get(1);
        let report = object! {
            point: &self.point,
            g1: &self.terms[0].value,
            #[serde(flatten)]
            if_g2: second.map(|term| object! { g2: &term.value }),
            g: Vec::from_iter(self.asked().map(|term| &term.value)),
            g_errors: Vec::from_iter(self.asked().map(|term| term.error)),
            g1_error: self.terms[0].error,
            #[serde(flatten)]
            if_g2_error: second.map(|term| object! { g2_error: term.error }),
            meets_tolerance: self.meets_tolerance(),
        };
        report.serialize(out)
    }
}

/// The components, with zero for those that are within their error of it.
fn significant(Estimate { value, error, .. }: &Estimate) -> Vec<f64> {
    value.iter().map(|&x| if x.abs() > *error { x } else { 0.0 }).collect()
}

impl fmt::Display for PeriodicReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = &self.comparison.states;
        self.steady
            .iter()
            .try_for_each(|steady| steady.write_summary(f, names, &steady.warnings))?;
        self.comparison.write_runs(f)?;
        self.formulas.iter().try_for_each(|formulas| formulas.write_summary(f, names))?;
        if !self.points.is_empty() {
            let mut grid = Grid::default();
            grid.row(&[""], names);
            for at in self.points.iter().take(SHOWN) {
                grid.numbers(&["at"], &at.point);
                for (k, term) in (1..).zip(at.asked()) {
                    grid.numbers(&[&format!("  g{k}")], &significant(term));
                }
            }
            write!(f, "\nThe terms of the average\n{grid}")?;
            write_rest(f, self.points.len(), "points")?;
        }
        let missed = self.points.iter().filter(|at| !at.meets_tolerance());
        let errors = missed.flat_map(|at| &at.terms).map(|term| term.error);
        if let Some(error) = errors.reduce(f64::max) {
            writeln!(f, "\nwarning: the quadrature got some terms only to within {error:.1e}")?;
        }
        self.comparison.write_sampled(f)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "\nnote: {note}"))
    }
}
