//! The rounding in the rates of a field that has no formula to bound it with.
//!
//! Most of it shows when the point moves by a few roundings. But terms that cancel, as in 1 − cos t
//! near 0, leave a staircase that is flat on that scale. A stair shows as a second difference along the
//! motion that is far larger than the one over a shorter distance foretells.

use super::Smooth;
use crate::linear::{add_scaled, larger, smaller};
use crate::solver::FLOOR;
use crate::tolerance::ErrorBox;

/// The ratio of one distance to the next shorter, and their number.
const RATIO: f64 = 64.0;
const DISTANCES: i32 = 5;

/// The memory for that.
pub(crate) struct NoiseGauge {
    pub point: Vec<f64>,
    pub noise: Vec<f64>,
    /// For the caller to bound the noise of the states with.
    pub rounding: ErrorBox,
    moved: Vec<f64>,
    last_bends: Vec<f64>,
    rates: [Vec<f64>; 3],
}

impl NoiseGauge {
    /// For `length` components, of which `dimension` are states.
    pub fn new(length: usize, dimension: usize) -> Self {
        let [point, noise, moved, last_bends, rates @ ..] = [(); 7].map(|()| vec![0.0; length]);
        let rounding = ErrorBox { time: 0.0, state: vec![0.0; dimension] };
        Self { point, noise, rounding, moved, last_bends, rates }
    }

    /// Puts the point this far ahead of a state.
    pub fn aim(&mut self, state: &[f64], lead: f64, rate: &[f64]) {
        self.point.copy_from_slice(state);
        add_scaled(&mut self.point, lead, rate);
        self.noise.fill(0.0);
    }

    /// Finds the noise at the point and the `time`, for steps of this `size`.
    pub fn shake(&mut self, field: &mut (impl Smooth + ?Sized), time: f64, size: f64) {
        let [centre, ahead, back] = &mut self.rates;
        field.rate(time, &self.point, centre);
        for (stride, direction) in [(7, 2.0), (11, -2.0)] {
            for (i, (moved, x)) in self.moved.iter_mut().zip(&self.point).enumerate() {
                // Unequal moves, so that they do not cancel in a difference of two components.
                let roundings = ((i + 1) * stride % 17) as f64 - 8.5;
                *moved = x + 0.5 * roundings * f64::EPSILON * x;
            }
            field.rate(time + direction * self.rounding.time, &self.moved, ahead);
            for ((noise, moved), centre) in self.noise.iter_mut().zip(&*ahead).zip(&*centre) {
                *noise = larger(*noise, (moved - centre).abs());
            }
        }

        self.last_bends.copy_from_slice(&self.noise);
        for distance in (1..=DISTANCES).rev().map(|power| size / RATIO.powi(power)) {
            for (lead, rate) in [(distance, &mut *ahead), (-distance, &mut *back)] {
                self.moved.copy_from_slice(&self.point);
                add_scaled(&mut self.moved, lead, centre);
                field.rate(time + lead, &self.moved, rate);
            }
            for (i, last) in self.last_bends.iter_mut().enumerate() {
                let bend = ((ahead[i] - centre[i]) + (back[i] - centre[i])).abs();
                let foretold = RATIO * RATIO * larger(*last, f64::EPSILON * centre[i].abs());
                // A table has stairs too, which must be resolved. Only their height tells them apart.
                if bend > 8.0 * foretold {
                    self.noise[i] = larger(self.noise[i], smaller(bend, FLOOR / (16.0 * size)));
                }
                *last = bend;
            }
        }
    }
}
