//! The locked switching functions at single times.

use super::locked::Locked;
use super::running::{Path, place};
use crate::lexi_diff::eval::{Evaluator, Switching};
use crate::lexi_diff::roots::Reading;

/// The shortest stretch on which rounding is taken for a tie, in units of the resolution of time.
pub(super) const SHORTEST_TIE: f64 = 1e9;

/// Reads the functions on the sides that `locked` holds.
pub(super) struct Probe<'a, const N: usize> {
    pub locked: &'a mut Locked<N>,
    pub switching: &'a mut Switching,
    pub path: Option<&'a Path<'a>>,
    /// The rounding of a time.
    pub resolution: f64,
}

impl<const N: usize> Probe<'_, N> {
    pub fn run_at(&mut self, time: f64) -> &mut Evaluator {
        let evaluator = self.switching.evaluator();
        evaluator.inputs_mut().copy_from_slice(&self.locked.inputs);
        place(evaluator.inputs_mut(), self.locked.time, time, self.path);
        evaluator.run();
        evaluator
    }

    pub fn read(&mut self, switch: usize, time: f64) -> Reading {
        let value = self.run_at(time).output(switch);
        let bounds = self.locked.rounding(time, self.resolution, self.path);
        Reading::within(value, bounds.output(switch))
    }

    /// How far the true zero of a function may be from `time`.
    pub fn time_error(&mut self, switch: usize, time: f64) -> f64 {
        let reading = self.read(switch, time);
        let slope = self.switching.evaluator().gradient(switch)[self.locked.time];
        let time_error = (reading.value.abs() + reading.noise) / slope.abs();
        // A switch can also flip because another makes its function jump. It is then not at a zero.
        if time_error < SHORTEST_TIE * self.resolution { time_error } else { 0.0 }
    }
}
