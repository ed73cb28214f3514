//! Computes a study, one file for each kind.

mod comparison;
mod engine;
mod esc;
mod formulas;
mod function;
mod meters;
mod ode;
mod periodic;
mod points;
mod steady;
mod system;

use engine::Engine;
use nonsmooth_ode::Monitor;

use crate::file::{Kind, Study};
use crate::report::{Failure, ScanReport};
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
        let scan = self.scan.as_ref().map(|plan| {
            let attractors = Engine::new(self, &plan.family)?.scan(&plan.scan)?;
            Ok::<_, engine::Stop>(ScanReport { parameter: plan.parameter.clone(), attractors })
        });
        let (scan, stop) = match scan.transpose() {
            Ok(scan) => (scan, None),
            Err(stop) => (None, Some(stop.blame(self)?.within("the scan"))),
        };
        let (results, failure) = match &self.kind {
            Kind::Function(function) => function::compute(function),
            Kind::Ode(ode) => ode::compute(self, ode, scan.as_ref())?,
            Kind::Periodic(periodic) => periodic::compute(self, periodic, scan.as_ref())?,
            Kind::Esc(esc) => esc::compute(self, esc)?,
        };
        // A part that may be left out, such as a prediction, takes its cancellation for a failure of
        // its own.
        let failure = failure.or(stop).or(Monitor::current().check().err().map(Failure::new));
        Ok(Report { title: self.title.clone(), results, scan, failure })
    }
}
