//! The report of an `[ode]` study.

use std::fmt;

use serde::Serialize;

use super::events::{Events, Warning};
use super::readings::Reading;
use super::steady::SteadyReport;
use super::summary::{Grid, SHOWN, number, write_rest};
use crate::trajectory::Trajectory;

/// One Filippov solution, or the steady states, or both.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct OdeReport {
    /// The names of the states.
    pub states: Vec<String>,
    /// The last time that was asked for, unless only steady states were.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<f64>,
    /// The state then. It is absent if the run stopped early, so that no other is taken for it.
    #[serde(rename = "final", skip_serializing_if = "Option::is_none")]
    pub final_state: Option<Vec<f64>>,
    /// The times at which the state was asked for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub times: Vec<f64>,
    /// The state at each, or `None` for a time that the run did not reach.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub at_times: Vec<Option<Vec<f64>>>,
    /// The names of the columns of the `sensitivities`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sensitivities_by: Vec<String>,
    /// The derivatives of the final state, with a row for each state.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub sensitivities: Vec<Vec<f64>>,
    /// Its measures, if it reached the end.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub measures: Vec<Reading>,
    /// Its crossings, slides and resets.
    pub events: Events,
    /// Reasons for care.
    pub warnings: Vec<Warning>,
    /// Its steady states, if they were asked for and the search did not fail.
    #[serde(flatten)]
    pub steady: Option<SteadyReport>,
    /// Its curves, as far as it went.
    #[serde(skip)]
    pub solution: Trajectory,
}

impl fmt::Display for OdeReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steady
            .iter()
            .try_for_each(|steady| steady.write_summary(f, &self.states, &self.warnings))?;
        let asked = self.times.iter().zip(&self.at_times).take(SHOWN);
        let reached = asked.chain(self.end.iter().zip([&self.final_state]));
        let mut rows = Vec::from_iter(reached.filter_map(|(t, x)| Some((*t, x.as_ref()?))));
        rows.dedup();
        if !rows.is_empty() {
            let mut grid = Grid::default();
            grid.row(&["t"], &self.states);
            rows.iter().for_each(|(t, x)| grid.numbers(&[&number(*t)], &self.events.denoised(x)));
            write!(f, "\nThe solution\n{grid}")?;
            write_rest(f, self.times.len(), "times")?;
        }
        if !self.sensitivities.is_empty() {
            let mut grid = Grid::default();
            grid.row(&[""], self.sensitivities_by.iter().map(|name| format!("∂/∂{name}")));
            let rows = self.states.iter().zip(&self.sensitivities).take(SHOWN);
            rows.for_each(|(state, row)| grid.numbers(&[state], row));
            write!(f, "\nDerivatives of the final state\n{grid}")?;
            write_rest(f, self.sensitivities.len(), "rows")?;
        }
        Reading::write_summary(&self.measures, f, "Measures")?;
        self.events.write_summary(f, "the solution", &self.states)?;
        self.warnings
            .iter()
            .filter(|_| self.steady.is_none())
            .try_for_each(|warning| warning.write_summary(f))
    }
}
