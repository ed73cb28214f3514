//! The functions that a scan watches.

use crate::eval::Interval;

/// The number of samples on one subinterval.
pub const SAMPLES: usize = 16;
/// Times on one subinterval, or the values of one function at them.
pub type Samples = [f64; SAMPLES];

/// A value, and how far rounding and other errors may have moved it.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Reading {
    /// The computed value.
    pub value: f64,
    /// Its uncertainty.
    pub noise: f64,
}

impl Reading {
    /// A value whose noise is the radius of its bounds, if they are finite.
    pub fn within(value: f64, bounds: Interval) -> Self {
        let radius = bounds.width() / 2.0;
        Self { value, noise: if radius.is_finite() { radius } else { 0.0 } }
    }

    /// Whether the value cannot be told from zero.
    pub fn is_zero(self) -> bool {
        self.value.abs() <= self.noise
    }
}

/// Smooth functions of time that should stay at or above zero. A closure is one such function.
pub trait Guards {
    /// Adds to `suspects` each guard that is not known to be nonnegative over `times`. Returns
    /// false if samples over so long an interval could miss a pulse.
    fn screen(&mut self, times: Interval, suspects: &mut Vec<usize>) -> bool;

    /// Writes the samples of each suspect into the same position of `values`.
    fn sample(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]);

    /// One guard at one time. It is violated only where it is negative by more than its noise.
    fn read(&mut self, guard: usize, time: f64) -> Reading;

    /// As [`read`](Self::read), where the noise is not needed.
    fn value(&mut self, guard: usize, time: f64) -> f64 {
        self.read(guard, time).value
    }
}

impl<F: FnMut(f64) -> f64> Guards for F {
    fn screen(&mut self, _: Interval, suspects: &mut Vec<usize>) -> bool {
        suspects.push(0);
        true
    }

    fn sample(&mut self, times: &Samples, _: &[usize], values: &mut [Samples]) {
        values[0] = times.map(self);
    }

    fn read(&mut self, _: usize, time: f64) -> Reading {
        Reading { value: self(time), noise: 0.0 }
    }
}

/// A guard that turns negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Violation {
    /// Which guard. Of several at one time, it is the first.
    pub guard: usize,
    /// Its last zero before `witness`, or the start of the search if it has none.
    pub time: f64,
    /// A time at which it is negative by more than its noise.
    pub witness: f64,
}
