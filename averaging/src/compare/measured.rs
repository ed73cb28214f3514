//! What was seen of a motion beside its averages, whether all of it was simulated or a sample.

use super::{Distances, Warning};
use crate::lexi_diff::eval::Interval;

pub(super) struct Measured {
    pub distances: Distances,
    pub states: Vec<PerState>,
    pub sticking: Option<Warning>,
}

/// One state over a stretch of time.
#[derive(Debug, Clone, Copy)]
pub(super) struct PerState {
    /// Its values in the original system.
    pub range: Interval,
    /// Its largest errors in the lifted average of order K and in the lifted resolved average.
    pub errors: [f64; 2],
}

impl PerState {
    pub const UNSEEN: Self =
        Self { range: Interval { low: f64::INFINITY, high: f64::NEG_INFINITY }, errors: [0.0; 2] };

    /// A resolved average that is not measured is never the closer one.
    pub fn at_start(initial: &[f64], has_resolved: bool) -> Vec<Self> {
        let errors = [0.0, if has_resolved { 0.0 } else { f64::INFINITY }];
        initial.iter().map(|&x| Self { range: Interval::point(x), errors }).collect()
    }

    /// Takes in some of its `values`, and its error there in one of the two lifted averages.
    pub fn include(&mut self, values: Interval, average: usize, error: f64) {
        let Self { range, errors } = self;
        *range = Interval { low: range.low.min(values.low), high: range.high.max(values.high) };
        errors[average] = errors[average].max(error);
    }

    /// The largest magnitude that any of them had.
    pub fn size(states: &[Self]) -> f64 {
        states.iter().map(|own| own.range.high.max(-own.range.low)).fold(0.0, f64::max)
    }
}
