//! What `[periodic]` and `[esc]` studies share: runs at several ε, in parallel.

use std::sync::atomic::{AtomicU32, Ordering};

use averaging::{Fact, Orders};
use nonsmooth_ode::Monitor;
use rayon::prelude::*;

use crate::InputError;
use crate::report::{Comparison, Failure, RunReport};

/// One run as far as it went, and why it went no further.
pub type Attempt = (RunReport, Option<Failure>);

/// Makes an attempt at each value. A failure stops no other run, and the first in the order of
/// `values` is returned.
pub fn compute(
    sampled: Vec<Fact>,
    names: &[String],
    values: &[f64],
    attempt: impl Fn(f64) -> Result<Attempt, InputError> + Sync,
) -> Result<(Comparison, Option<Failure>), InputError> {
    let (monitor, done) = (Monitor::current(), AtomicU32::new(0));
    let stage = (values.len() > 1).then(|| monitor.stage("runs"));
    let run = |(index, &value): (usize, &f64)| {
        let (mut report, failure) = monitor.run(|| attempt(value))?;
        // Once it is cancelled, each run says so itself.
        let done = f64::from(1 + done.fetch_add(1, Ordering::Relaxed)) / values.len() as f64;
        stage.iter().for_each(|stage| stage.reach(done).unwrap_or_default());
        if index >= Comparison::KEPT_RUNS {
            (report.curves, report.cost, report.lift) = Default::default();
        }
        let place = report.heading().unwrap_or_else(|| "the run".to_owned());
        Ok((report, failure.map(|failure| failure.within(place))))
    };
    let attempts: Vec<Result<_, InputError>> =
        values.par_iter().enumerate().with_max_len(1).map(run).collect();
    let (runs, failures): (Vec<_>, Vec<_>) = attempts.into_iter().collect::<Result<_, _>>()?;

    let mut errors = Vec::from_iter(runs.iter().filter_map(|run| Some((run.eps, run.errors?))));
    errors.sort_by(|a, b| a.0.total_cmp(&b.0));
    let orders = (errors.len() > 1).then(|| Orders::fit(&errors));
    let comparison = Comparison { states: names.to_vec(), sampled, runs, orders };
    Ok((comparison, failures.into_iter().flatten().next()))
}
