//! A motion that is too long to keep, at the times that were asked for.

use nonsmooth_ode::Step;

use crate::value::{Value, conversions, record};

/// The leading states of a streamed solution at rising times.
#[derive(Debug)]
pub struct Samples {
    times: Vec<f64>,
    dimension: usize,
    states: Vec<f64>,
}

impl Samples {
    pub fn new(times: Vec<f64>, dimension: usize) -> Self {
        Self { times, dimension, states: Vec::new() }
    }

    fn count(&self) -> usize {
        self.states.len() / self.dimension
    }

    pub fn record(&mut self, step: &Step) {
        for &time in self.times[self.count()..].iter().take_while(|&&time| time <= step.end()) {
            self.states.extend(step.state_at(time).take(self.dimension));
        }
    }

    /// The steps end early if the motion comes to rest.
    pub fn rest_at(&mut self, state: &[f64]) {
        for _ in self.count()..self.times.len() {
            self.states.extend(&state[..self.dimension]);
        }
    }
}

conversions! {
    samples: Samples => record!(Samples {
        t: &samples.times[..samples.count()],
        rows: Self::matrix(samples.dimension, samples.states),
        names: Self::Names,
    }),
}
