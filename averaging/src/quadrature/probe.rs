//! The locked switching functions at single times, and the flips that are found from them.

use super::locked::Locked;
use super::running::{Path, place};
use crate::lexi_diff::Side;
use crate::lexi_diff::eval::{Evaluator, Switching};
use crate::lexi_diff::roots::Reading;

/// The most scans, and so the most kinks, in one integral. An oscillation may cross 10⁵ knots of a table four times.
pub(super) const MAX_SCANS: usize = 500_000;
/// The shortest stretch on which rounding is taken for a tie, in units of the resolution of time.
pub(super) const SHORTEST_TIE: f64 = 1e9;

/// A moving switch changes sides.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flip {
    pub time: f64,
    pub switch: usize,
    pub side: Side,
    /// How far rounding may have moved the time. It is measured only where it can matter: at a
    /// jump, and for a derivative at a kink that is nearly tangent.
    pub time_error: f64,
}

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

    /// How far the true zero of a function may be from the time of the last `reading`.
    pub fn time_error(&mut self, switch: usize, reading: Reading) -> f64 {
        let slope = self.switching.evaluator().gradient(switch)[self.locked.time];
        let time_error = (reading.value.abs() + reading.noise) / slope.abs();
        // A switch can also flip because another makes its function jump. It is then not at a zero.
        if time_error < SHORTEST_TIE * self.resolution { time_error } else { 0.0 }
    }
}
