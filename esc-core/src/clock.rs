//! The phase of the dithers.

use core::f64::consts::TAU;

use crate::Float;

/// The time, in periods of the base frequency ω.
///
/// The whole periods are counted apart from the fraction, so the phase never loses digits. A step
/// adds at most 10⁻¹⁶ of a period to its error, in `f32` as in `f64`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Clock {
    /// The whole periods so far.
    pub periods: f64,
    /// The fraction of the next, from 0 to below 1.
    pub turns: f64,
}

impl Clock {
    /// The clock a time `duration` later.
    #[must_use]
    pub fn after<T: Float>(self, omega: T, duration: T) -> Self {
        let turns = self.turns + omega.widened() * duration.widened() / TAU;
        if turns < 1.0 {
            return Self { turns, ..self };
        }
        let whole = libm::floor(turns);
        Self { periods: self.periods + whole, turns: turns - whole }
    }

    /// The phase of a dither at `harmonic` times the base frequency, in periods from 0 to 1.
    pub fn phase<T: Float>(self, harmonic: T) -> T {
        let harmonic = harmonic.widened();
        // A whole harmonic gains nothing from whole periods, however many.
        T::of(fraction(fraction(fraction(harmonic) * self.periods) + harmonic * self.turns))
    }

    /// The time since the start, where the base frequency is ω.
    pub fn time(self, omega: f64) -> f64 {
        (self.periods + self.turns) * TAU / omega
    }
}

fn fraction(value: f64) -> f64 {
    if (0.0..1.0).contains(&value) { value } else { value - libm::floor(value) }
}
