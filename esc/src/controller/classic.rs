//! One step of the classic scheme, in closed form.
//!
//! While the cost is held, a washout filter lets s decay as s₀e^(−ht). The demodulated signal is then
//! v = (2/a) sin(φ + Ωt) s = Im(c e^(λt)), with λ = −h + jΩ. Over a step Δ,
//!
//! ```text
//! ∫v = Im(c (e^(λΔ) − 1)/λ)
//! ξ(Δ) = ξ₀ e^(−lΔ) + l Im(c (e^(λΔ) − e^(−lΔ))/(λ + l))       ∫ξ = ∫v − (ξ(Δ) − ξ₀)/l.
//! ```

use std::f64::consts::TAU;

use crate::Design;
use crate::lexi_diff::nalgebra::Complex;

/// A step over which the cost is held.
pub(super) struct Held {
    /// s₀.
    pub signal: f64,
    /// The phase of the base frequency at its start, in periods.
    pub turns: f64,
    pub omega: f64,
    pub duration: f64,
}

impl Held {
    /// ∫ξ over the step. It advances the state of the low-pass filter, if there is one.
    pub fn demodulate(
        &self,
        design: &Design,
        harmonic: f64,
        amplitude: f64,
        filtered: Option<&mut f64>,
    ) -> f64 {
        let (sin, cos) = (TAU * harmonic * self.turns).sin_cos();
        let c = Complex::new(cos, sin) * (2.0 / amplitude * self.signal);
        let lambda = Complex::new(-design.washout.unwrap_or(0.0), harmonic * self.omega);
        let growth = exp_m1(lambda * self.duration);
        let integral = (c * growth / lambda).im;
        let Some((rate, filtered)) = design.lowpass.zip(filtered) else { return integral };
        let decay = (-rate * self.duration).exp_m1();
        let change = *filtered * decay / rate + (c * (growth - decay) / (lambda + rate)).im;
        *filtered += rate * change;
        integral - change
    }
}

/// eᶻ − 1, which keeps its digits in a short step.
fn exp_m1(z: Complex<f64>) -> Complex<f64> {
    let (sin, cos) = z.im.sin_cos();
    Complex::new(z.re.exp_m1() * cos - 2.0 * (0.5 * z.im).sin().powi(2), z.re.exp() * sin)
}
