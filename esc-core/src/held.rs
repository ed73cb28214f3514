//! The demodulation over one step, in closed form.
//!
//! While the cost is held, a washout filter lets s decay as s₀e^(−ht). Multiplied by a tone it is then
//! v = w sin(φ + Ωt) s = Im(c e^(λt)), with λ = −h + jΩ. Over a step Δ, with a low-pass filter ξ,
//!
//! ```text
//! ∫v = Im(c (e^(λΔ) − 1)/λ)
//! ξ(Δ) = ξ₀ e^(−lΔ) + l Im(c (e^(λΔ) − e^(−lΔ))/(λ + l))       ∫ξ = ∫v − (ξ(Δ) − ξ₀)/l.
//! ```

use crate::Float;

/// The function `weight` · sin(`angle` + `frequency` · t) of the time since the step began.
#[derive(Clone, Copy)]
pub(crate) struct Tone<T> {
    pub weight: T,
    pub angle: T,
    pub frequency: T,
}

/// A step over which the cost is held.
pub(crate) struct Held<T> {
    pub duration: T,
    /// h, which may be 0, and e^(−hΔ) − 1.
    washout: (T, T),
    /// Likewise for l.
    lowpass: Option<(T, T)>,
}

impl<T: Float> Held<T> {
    pub fn new(duration: T, washout: Option<T>, lowpass: Option<T>) -> Self {
        let with_decay = |rate: T| (rate, (-rate * duration).exp_m1());
        let washout = washout.map_or((T::ZERO, T::ZERO), with_decay);
        Self { duration, washout, lowpass: lowpass.map(with_decay) }
    }

    /// η at the end.
    pub fn mean(&self, mean: T, cost: T) -> T {
        mean - self.washout.1 * (cost - mean)
    }

    /// ∫ξ, where the signal starts at s₀ and is multiplied by the sum of the tones. It advances ξ if there
    /// is a low-pass filter.
    pub fn demodulate(&self, signal: T, tones: &[Tone<T>], filtered: &mut T) -> T {
        let (washout, fading) = self.washout;
        let (mut integral, mut forced) = (T::ZERO, T::ZERO);
        for &Tone { weight, angle, frequency } in tones {
            // e^(λΔ) − 1, from the half angle so that it keeps its digits in a short step.
            let (sin, cos) = (T::HALF * frequency * self.duration).sin_cos();
            let twice = T::of(2.0) * (T::ONE + fading) * sin;
            let growth = [fading - twice * sin, twice * cos];
            let (sin, cos) = angle.sin_cos();
            // Im(c p/(q + jΩ)), with no square of a frequency, which could overflow.
            let part = |[real, imaginary]: [T; 2], q: T| {
                let (ratio, turned) =
                    (q / frequency, [cos * real - sin * imaginary, sin * real + cos * imaginary]);
                weight * signal * (turned[1] * ratio - turned[0]) / (q * ratio + frequency)
            };
            integral = integral + part(growth, -washout);
            if let Some((rate, decay)) = self.lowpass {
                forced = forced + part([growth[0] - decay, growth[1]], rate - washout);
            }
        }
        let Some((rate, decay)) = self.lowpass else { return integral };
        let change = *filtered * decay / rate + forced;
        *filtered = *filtered + rate * change;
        integral - change
    }
}
