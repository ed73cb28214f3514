//! The results of a study.
//!
//! A [`Report`] displays as the summary, and serialises as the JSON report. That has the names of
//! these fields, but for a few. It leaves out the curves and the systems, and gives the results of the
//! libraries in a shorter form.

mod chart;
mod comparison;
mod events;
mod failure;
mod formulas;
mod function;
mod json;
mod ode;
mod performance;
mod periodic;
mod prediction;
mod readings;
mod role;
mod run;
mod run_summary;
mod scan;
mod steady;
mod steady_summary;
pub(crate) mod summary;

use std::fmt;

pub use chart::ChartReport;
pub use comparison::{Comparison, EscReport};
pub use events::{Events, NamedEvent, Warning};
pub use failure::Failure;
pub use formulas::Formulas;
pub use function::{Evaluation, FunctionReport};
pub use ode::OdeReport;
pub(crate) use performance::BAND;
pub use performance::Performance;
pub use periodic::{PeriodicReport, Terms};
pub use prediction::Prediction;
pub use readings::Reading;
pub use role::Role;
pub use run::{Assumptions, Notation, RunReport};
pub use scan::ScanReport;
use serde::Serialize;
pub use steady::{Branches, Found, SteadyReport, Sweep};
pub(crate) use steady::{early_ends, is_early};
pub use summary::digits;

/// What a study gave.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// That of the study.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// What was computed.
    #[serde(flatten)]
    pub results: Results,
    /// What the system settled on, if a scan was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scan: Option<ScanReport>,
    /// Why the results are incomplete, if they are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
}

/// The results of each [`Kind`](crate::file::Kind) of study.
#[derive(Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Results {
    /// Of `[function]`.
    Function(FunctionReport),
    /// Of `[ode]`.
    Ode(Box<OdeReport>),
    /// Of `[periodic]` or `[oscillator]`.
    Periodic(Box<PeriodicReport>),
    /// Of `[esc]`.
    Esc(Box<EscReport>),
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let body = match &self.results {
            Results::Function(report) => report.to_string(),
            Results::Ode(report) => report.to_string(),
            Results::Periodic(report) => report.to_string(),
            Results::Esc(report) => report.to_string(),
        };
        let body = body + &self.scan.as_ref().map(ToString::to_string).unwrap_or_default();
        // Each part starts with an empty line, whichever comes first.
        match &self.title {
            Some(title) => write!(f, "{title}\n{body}"),
            None => f.write_str(body.trim_start_matches('\n')),
        }
    }
}
