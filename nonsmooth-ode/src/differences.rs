//! Gradients of functions that offer only their values, as those of a hand-written field do.
//!
//! Central differences over s and 2s are extrapolated to fourth order. The difference between the
//! two estimates the error of second order, and s is shortened until that is small.

use crate::linear::largest;
use crate::rounding::ROUNDING;

/// About the fifth root of the machine's precision, which balances truncation against rounding. It
/// is a power of two, so that a linear function comes out exact.
const LONGEST_STEP: f64 = 1.0 / 2048.0;
/// The accepted error of second order. That of the result is about its square.
const ACCEPTED_ERROR: f64 = 1e-5;

#[derive(Debug, Clone)]
pub(crate) struct Differences {
    point: Vec<f64>,
    estimate: Vec<f64>,
}

impl Differences {
    pub fn new(dimension: usize) -> Self {
        Self { point: vec![0.0; dimension + 1], estimate: vec![0.0; dimension + 1] }
    }

    /// Writes the gradient in (x, t) of a function of the state and the time.
    pub fn gradient(
        &mut self,
        mut function: impl FnMut(&[f64], f64) -> f64,
        state: &[f64],
        time: f64,
        gradient: &mut [f64],
    ) {
        let n = state.len();
        self.point[..n].copy_from_slice(state);
        self.point[n] = time;
        let (mut step, mut least_error) = (LONGEST_STEP, f64::INFINITY);
        while step >= ROUNDING && least_error > ACCEPTED_ERROR {
            let error = self.estimate(|point| function(&point[..n], point[n]), step);
            if error < least_error || step == LONGEST_STEP {
                gradient.copy_from_slice(&self.estimate);
                least_error = error;
            }
            step /= 8.0;
        }
    }

    /// Returns the relative error of second order, which is NaN if the function is constant.
    fn estimate(&mut self, mut function: impl FnMut(&[f64]) -> f64, step: f64) -> f64 {
        let mut error = 0.0_f64;
        for i in 0..self.point.len() {
            let centre = self.point[i];
            let step = (centre + step.max(1e-9 * centre.abs())) - centre;
            let [near, far] = [step, 2.0 * step].map(|reach| {
                let [back, ahead] = [-reach, reach].map(|offset| {
                    self.point[i] = centre + offset;
                    function(&self.point)
                });
                (ahead - back) / (2.0 * reach)
            });
            self.point[i] = centre;
            self.estimate[i] = near + (near - far) / 3.0;
            error =
                if (near - far).is_nan() { f64::INFINITY } else { error.max((near - far).abs()) };
        }
        error / largest(&self.estimate)
    }
}
