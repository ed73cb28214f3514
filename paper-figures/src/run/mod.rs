//! Computes a study, one file for each kind.

mod comparison;
mod esc;
mod events;
mod field;
mod flow;
mod forecast;
mod formulas;
mod function;
mod function_figure;
mod landscape;
mod ode;
mod performance;
mod periodic;
mod portrait;
mod prediction;
mod progress;
mod report;
mod steady;
mod steady_figure;
mod steady_report;
mod steady_summary;
mod summary;
mod sweep;
mod system;

pub use report::{Failure, Report};

use crate::output::Exhibit;
use crate::plot::Label;
use crate::study::{InputError, Kind, Study};

/// What a study gave. If it stopped early, the report says why, and the rest covers what was done.
#[derive(Debug)]
pub struct Outcome {
    pub report: Report,
    pub exhibit: Exhibit,
}

/// Fails only if the computation shows the input itself to be at fault.
pub fn compute(study: &Study) -> Result<Outcome, InputError> {
    let (results, exhibit, failure) = match &study.kind {
        Kind::Function(function) => function::compute(function),
        Kind::Ode(ode) => ode::compute(study, ode),
        Kind::Periodic(periodic) => periodic::compute(study, periodic)?,
        Kind::Esc(esc) => esc::compute(study, esc)?,
    };
    let exhibit = exhibit.titled(study.title.as_deref().map(Label::plain));
    Ok(Outcome { report: Report { title: study.title.clone(), results, failure }, exhibit })
}
