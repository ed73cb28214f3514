//! Computes a study, one file for each kind.

mod comparison;
mod esc;
mod formulas;
mod function;
mod ode;
mod performance;
mod periodic;
mod points;
mod steady;
mod system;

use nonsmooth_ode::Monitor;

use crate::file::{Kind, Study};
use crate::report::Failure;
use crate::{InputError, Report};

impl Study {
    /// Computes all that it asks for, on the threads of rayon's current pool. If that stops early,
    /// the report has a [`failure`](Report::failure), and the rest covers what was done.
    ///
    /// Within [`Monitor::run`] it reports its progress, and stops early if that is cancelled.
    ///
    /// # Errors
    /// Only if the computation shows the input itself to be at fault, as a wrong period is.
    pub fn run(&self) -> Result<Report, InputError> {
        let (results, failure) = match &self.kind {
            Kind::Function(function) => function::compute(function),
            Kind::Ode(ode) => ode::compute(self, ode)?,
            Kind::Periodic(periodic) => periodic::compute(self, periodic)?,
            Kind::Esc(esc) => esc::compute(self, esc)?,
        };
        // A part that may be left out, such as a prediction, takes its cancellation for a failure of
        // its own.
        let failure = failure.or(Monitor::current().check().err().map(Failure::new));
        Ok(Report { title: self.title.clone(), results, failure })
    }
}
