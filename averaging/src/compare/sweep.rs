//! Comparisons over several values of ε, and the orders that they show.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::{Comparison, Distances, Orders, Run};
use crate::Error;
use crate::nonsmooth_ode::Monitor;

/// The outcome of [`Run::sweep`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sweep {
    /// One comparison for each ε, in the order given.
    pub comparisons: Vec<Comparison>,
    /// The [`fitted_order`] of each distance.
    pub orders: Orders,
}

impl Run {
    /// Compares at each ε, in parallel, and fits the orders. The results do not depend on the
    /// number of threads.
    ///
    /// # Errors
    /// The first error of [`compare`](Self::compare), in the order of `eps`.
    pub fn sweep(&self, eps: &[f64]) -> Result<Sweep, Error> {
        // The longest runs go first, so that no thread is left alone with one at the end.
        let mut jobs: Vec<_> = eps.iter().copied().enumerate().collect();
        jobs.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (monitor, done) = (Monitor::current(), AtomicUsize::new(0));
        let stage = monitor.stage("runs");
        let compare = |eps_now: f64| {
            let comparison = monitor.run(|| self.compare(eps_now))?;
            stage.reach((done.fetch_add(1, Relaxed) + 1) as f64 / eps.len() as f64)?;
            Ok::<_, Error>(comparison)
        };
        let mut results: Vec<_> =
            jobs.into_iter().par_bridge().map(|(index, eps)| (index, compare(eps))).collect();
        results.sort_by_key(|(index, _)| *index);
        Ok(Sweep::new(results.into_iter().map(|(_, result)| result).collect::<Result<_, _>>()?))
    }
}

impl Sweep {
    /// Fits the orders of comparisons that were made one by one.
    pub fn new(comparisons: Vec<Comparison>) -> Self {
        let runs: Vec<_> = comparisons.iter().map(|run| (run.eps, run.errors)).collect();
        Self { orders: Orders::fit(&runs), comparisons }
    }
}

impl Orders {
    /// Fits the orders of distances, each given with its ε.
    pub fn fit(runs: &[(f64, Distances)]) -> Self {
        let order = |distance: fn(&Distances) -> Option<f64>| {
            let points = runs.iter().filter_map(|(eps, errors)| {
                Some((*eps, distance(errors).filter(|&error| error > errors.noise)?))
            });
            fitted_order(&points.collect::<Vec<_>>())
        };
        Self {
            z1: order(|errors| Some(errors.z1)),
            z2: order(|errors| (!errors.lacks_z2).then_some(errors.z2)),
            lifted: order(|errors| (!errors.lacks_z2).then_some(errors.lifted)),
            resolved: order(|errors| (!errors.lacks_resolved).then_some(errors.resolved)),
            lifted_k: order(|errors| Some(errors.lifted_k)),
            ripple: order(|errors| errors.ripple),
            transformed: order(|errors| errors.transformed),
            expansion: order(|errors| errors.expansion),
        }
    }
}

/// The least-squares slope of ln(error) against ln(ε), from pairs (ε, error).
///
/// `None` unless all the numbers are positive and there are two different values of ε. An error
/// near the solver's tolerance measures the solver, and its slope means nothing.
pub fn fitted_order(points: &[(f64, f64)]) -> Option<f64> {
    let first = points.first()?.0.ln();
    let logs = || points.iter().map(|(eps, error)| (eps.ln() - first, error.ln()));
    let centre = logs().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    let spread: f64 = logs().map(|(x, _)| (x - centre).powi(2)).sum();
    Some(logs().map(|(x, y)| (x - centre) * y).sum::<f64>() / spread)
        .filter(|slope| slope.is_finite())
}
