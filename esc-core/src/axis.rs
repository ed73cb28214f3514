//! The settings of one component of the set-point.

use crate::error::{require, require_positive};
use crate::{Error, Float};

/// One component of the set-point, with its dither.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Axis<T> {
    pub(crate) initial: T,
    pub(crate) harmonic: T,
    pub(crate) gain: T,
    pub(crate) amplitude: T,
    pub(crate) phase: T,
    pub(crate) curvature: T,
    pub(crate) bounds: [T; 2],
}

impl<T: Float> Axis<T> {
    /// Starts at `initial`, with the harmonic 1, a gain of 1 and no bounds.
    pub const fn new(initial: T) -> Self {
        Self {
            initial,
            harmonic: T::ONE,
            gain: T::ONE,
            amplitude: T::ZERO,
            phase: T::ZERO,
            curvature: T::ZERO,
            bounds: [T::NEG_INFINITY, T::INFINITY],
        }
    }

    /// Dithers at this multiple k of ω. It need not be whole, and no two axes may share it.
    ///
    /// Dithers disturb one another if one is twice another, or the sum of two. For n axes the
    /// harmonics n to 2n − 1 are safe in the classic scheme.
    pub const fn harmonic(self, harmonic: T) -> Self {
        Self { harmonic, ..self }
    }

    /// Sets the positive gain γ, which multiplies the rate of descent.
    pub const fn gain(self, gain: T) -> Self {
        Self { gain, ..self }
    }

    /// Sets the amplitude a of the dither, which the classic and the Newton scheme need.
    pub const fn amplitude(self, amplitude: T) -> Self {
        Self { amplitude, ..self }
    }

    /// Makes the demodulation of those schemes lag the dither by this angle, in radians, to match the
    /// lag of the plant.
    pub const fn phase(self, phase: T) -> Self {
        Self { phase, ..self }
    }

    /// Sets the positive first guess at ∂²s/∂x², which the Newton scheme needs. One that is too high
    /// makes a slow start, and is the safe side.
    pub const fn curvature(self, curvature: T) -> Self {
        Self { curvature, ..self }
    }

    /// Keeps the set-point within these, dither included. Either may be infinite.
    ///
    /// Nothing winds up at a bound: the estimate stops there too, a low-pass filter that pushes
    /// against it is emptied, and a washout filter sees only what is measured.
    pub const fn bounds(self, low: T, high: T) -> Self {
        Self { bounds: [low, high], ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let [low, high] = self.bounds;
        require_positive(self.harmonic, "each harmonic")?;
        require_positive(self.gain, "each gain")?;
        require(self.phase.is_finite(), "each phase", "finite")?;
        require(low < high, "each lower bound", "below its upper bound")?;
        self.check_estimate(self.initial)
    }

    pub(crate) fn check_estimate(&self, estimate: T) -> Result<(), Error> {
        require(estimate.is_finite(), "the state", "finite")?;
        require(estimate.within(self.bounds) == estimate, "the set-point", "within the bounds")
    }
}
