//! A user's stopping condition as a guard along one step.

use lexi_diff::eval::Interval;
use lexi_diff::roots::{Guards, Reading, SAMPLES, Samples};

use crate::interpolant::{Interpolant, MIN_WIDTH};

/// Over this fraction of a step, whatever is not a straight line is rounding.
const STRAIGHT: f64 = 1e-7;

/// A closure cannot be bounded, so its rounding is learnt from the samples. Without that, the scan
/// would chase every last-bit stair of a condition that hovers near zero.
pub(super) struct ConditionGuard<F> {
    condition: F,
    /// Only samples can find a dip in it, so a long step of a high degree gets more of them.
    widest: f64,
    straight_width: f64,
    noise: f64,
}

impl<F: FnMut(f64) -> f64> ConditionGuard<F> {
    pub fn new(condition: F, step: &Interpolant) -> Self {
        let widest = step.size() * (MIN_WIDTH as f64 / step.width as f64);
        Self { condition, widest, straight_width: STRAIGHT * step.size(), noise: 0.0 }
    }
}

impl<F: FnMut(f64) -> f64> Guards for ConditionGuard<F> {
    fn screen(&mut self, times: Interval, suspects: &mut Vec<usize>) -> bool {
        self.condition.screen(times, suspects) && times.width() <= self.widest
    }

    fn sample(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]) {
        self.condition.sample(times, suspects, values);
        let (samples, width) = (&values[0], times[SAMPLES - 1] - times[0]);
        if width <= self.straight_width {
            let slope = (samples[SAMPLES - 1] - samples[0]) / width;
            let off_line = times
                .iter()
                .zip(samples)
                .map(|(time, value)| (value - samples[0] - slope * (time - times[0])).abs());
            self.noise = off_line.filter(|gap| gap.is_finite()).fold(self.noise, f64::max);
        }
    }

    /// Noise only spares the scan from refining. Any negative value stops the solution.
    fn read(&mut self, _: usize, time: f64) -> Reading {
        let value = (self.condition)(time);
        Reading { value, noise: if value < 0.0 { 0.0 } else { self.noise } }
    }
}
