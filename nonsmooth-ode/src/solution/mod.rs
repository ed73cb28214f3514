//! A stored solution.

#[cfg(feature = "serde")]
mod saved;

use std::fmt;
use std::slice::ChunksExact;

use crate::Event;
use crate::step::{Coefficients, Step};

/// What a solution cost.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Work {
    /// Evaluations of the right-hand side on one piece.
    pub evaluations: u64,
    /// Steps that met the tolerance.
    pub accepted_steps: u64,
    /// Steps that were retried shorter.
    pub rejected_steps: u64,
}

/// Why a solution ends where it does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Ending {
    /// It reached the end of its time span.
    Completed,
    /// The caller ended it, as with [`Integrator::stop_when`](crate::Integrator::stop_when).
    Stopped,
    /// It is the part before a [`Failure`](crate::Failure).
    Failed,
}

/// A solution with dense output, its events and its cost.
///
/// With the `serde` feature it is saved with a format version, and checked when it is restored.
#[derive(Clone, PartialEq)]
pub struct Solution(pub(crate) Record);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Record {
    /// The start, and the end of each step.
    times: Vec<f64>,
    /// The signed length of each step as it was taken.
    sizes: Vec<f64>,
    /// For each step, a polynomial for each component.
    coefficients: Vec<f64>,
    /// Zero, and after each step the sum of the widths of one component's polynomials.
    widths_so_far: Vec<usize>,
    pub final_state: Vec<f64>,
    pub events: Vec<Event>,
    pub work: Work,
    pub ending: Ending,
}

impl Record {
    pub fn new(start: f64) -> Self {
        Self {
            times: vec![start],
            sizes: Vec::new(),
            coefficients: Vec::new(),
            widths_so_far: vec![0],
            final_state: Vec::new(),
            events: Vec::new(),
            work: Work::default(),
            ending: Ending::Failed,
        }
    }

    pub fn push(&mut self, step: &Step) {
        self.widths_so_far.push(self.widths_so_far[self.sizes.len()] + step.width);
        self.times.push(step.end);
        self.sizes.push(step.size);
        step.write_coefficients(&mut self.coefficients);
        self.events.extend_from_slice(step.events);
    }

    fn polynomials(&self, step: usize) -> ChunksExact<'_, f64> {
        let (width, coefficients) = self.coefficients(step);
        coefficients.chunks_exact(width)
    }

    /// The width of a step's polynomials, and their coefficients.
    fn coefficients(&self, step: usize) -> (usize, &[f64]) {
        let (n, [from, to]) =
            (self.final_state.len(), [step, step + 1].map(|k| self.widths_so_far[k]));
        (to - from, &self.coefficients[n * from..n * to])
    }
}

impl Solution {
    /// The time at which it starts.
    pub fn start(&self) -> f64 {
        self.0.times[0]
    }

    /// The time at which it ends.
    pub fn end(&self) -> f64 {
        self.0.times[self.0.sizes.len()]
    }

    /// The state at the end.
    pub fn final_state(&self) -> &[f64] {
        &self.0.final_state
    }

    /// The state at any time from start to end, or `None` outside.
    pub fn at(&self, time: f64) -> Option<Vec<f64>> {
        if time == self.end() {
            return Some(self.final_state().to_vec());
        }
        Some(self.step_at(time)?.state_at(time).collect())
    }

    /// The step that covers `time`, for sampling without allocation.
    pub fn step_at(&self, time: f64) -> Option<Step<'_>> {
        let direction = self.0.sizes.first()?.signum();
        let index = self.0.times[1..].partition_point(|&end| direction * end < direction * time);
        let is_covered = index < self.0.sizes.len() && direction * time >= direction * self.start();
        is_covered.then(|| self.step(index))
    }

    /// The steps, in order.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = Step<'_>> + DoubleEndedIterator {
        (0..self.0.sizes.len()).map(|index| self.step(index))
    }

    fn step(&self, index: usize) -> Step<'_> {
        let Record { times, sizes, events, .. } = &self.0;
        let (start, size, (width, coefficients)) =
            (times[index], sizes[index], self.0.coefficients(index));
        let first = events.partition_point(|event| (event.time - start) * size.signum() < 0.0);
        let count = events[first..].iter().take_while(|event| event.time == start).count();
        let events = &events[first..][..count];
        let (end, dimension) = (times[index + 1], self.0.final_state.len());
        let coefficients = Coefficients::Stored(coefficients);
        Step { start, end, size, dimension, width, coefficients, events }
    }

    /// The largest magnitude that each state has at the start or the end of a step.
    pub fn peaks(&self) -> Vec<f64> {
        let mut peaks: Vec<f64> = self.final_state().iter().map(|x| x.abs()).collect();
        for step in 0..self.0.sizes.len() {
            let starts = self.0.polynomials(step).map(|polynomial| polynomial[0].abs());
            peaks.iter_mut().zip(starts).for_each(|(peak, x)| *peak = peak.max(x));
        }
        peaks
    }

    /// The same solution with only its first `count` states, in its events too.
    #[must_use]
    pub fn leading(&self, count: usize) -> Self {
        let mut record = self.0.clone();
        let polynomials =
            (0..record.sizes.len()).flat_map(|step| self.0.polynomials(step).take(count));
        record.coefficients = polynomials.flatten().copied().collect();
        record.final_state.truncate(count);
        record.events.iter_mut().for_each(|event| event.state.truncate(count));
        Self(record)
    }

    /// The events, in the order in which they happen.
    pub fn events(&self) -> &[Event] {
        &self.0.events
    }

    /// Whether every surface that the solution passed was crossed transversally, with no sliding.
    /// This is assumption (A6) of the averaging theory.
    pub fn is_transversal(&self) -> bool {
        self.events().iter().all(|event| event.is_transversal)
    }

    /// What it cost.
    pub fn work(&self) -> Work {
        self.0.work
    }

    /// Why it ends where it does.
    pub fn ending(&self) -> Ending {
        self.0.ending
    }
}

/// A summary, since every step would bury the error that carries a partial solution.
impl fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Solution")
            .field("span", &[self.start(), self.end()])
            .field("final_state", &self.final_state())
            .field("steps", &self.steps().len())
            .field("events", &self.events().len())
            .field("ending", &self.ending())
            .finish_non_exhaustive()
    }
}
