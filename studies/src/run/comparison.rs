//! What `[periodic]` and `[esc]` studies share: runs at several ε, in parallel.

use averaging::{Fact, Orders};
use nonsmooth_ode::Monitor;

use crate::InputError;
use crate::report::{Comparison, Failure, RunReport};

pub const TOO_LONG: &str = "a run of more than 10⁸ periods is not simulated, so its error is an \
    estimate; `simulate = false` says so outright";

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
    let run = |&value: &f64| {
        let (mut report, failure) = attempt(value)?;
        if !values.iter().take(Comparison::KEPT_RUNS).any(|&kept| kept == value) {
            (report.curves, report.cost, report.lift, report.history) = Default::default();
        }
        let place = report.heading().unwrap_or_else(|| "the run".to_owned());
        Ok((report, failure.map(|failure| failure.within(place))))
    };
    let attempts: Vec<Result<_, InputError>> = Monitor::current().map("runs", values, run);
    let (runs, failures): (Vec<_>, Vec<_>) = attempts.into_iter().collect::<Result<_, _>>()?;

    let mut errors = Vec::from_iter(runs.iter().filter_map(|run| Some((run.eps, run.errors?))));
    errors.sort_by(|a, b| a.0.total_cmp(&b.0));
    let orders = (errors.len() > 1).then(|| Orders::fit(&errors));
    let comparison = Comparison { states: names.to_vec(), sampled, runs, orders };
    Ok((comparison, failures.into_iter().flatten().next()))
}
