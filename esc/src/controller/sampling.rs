//! What sampling does to the rate of descent.
//!
//! With U = ∫u the ripple is b·U, and the state drifts at ∇J bᵀMb′, where M = ⟨U U′ᵀ⟩ is
//! antisymmetric. A step of the phase θ puts an extrapolation in the place of the first U. With the
//! forward difference ΔU and the central second difference δ²U, summation by parts then gives
//!
//! ```text
//! M(θ) = ⟨U ΔUᵀ − ΔU Uᵀ − δ²U ΔUᵀ⟩ / 2θ.
//! ```
//!
//! The last term is small, but it has a symmetric part, which b·b′ multiplies. Under Law 1 that is
//! the cost s itself, so a constant in the cost can spoil any rate of sampling.

use std::f64::consts::TAU;

use crate::Warning;
use crate::design::{Channel, Checked, Integrals};
use crate::nalgebra::{Matrix2, Vector2};

/// With fewer samples in a period, the rate is off by more than [`NOTICEABLE`] under any law.
const MIN_SAMPLES_PER_PERIOD: f64 = 10.0;
/// A rate of descent that is off by this fraction draws a warning.
const NOTICEABLE: f64 = 0.125;
/// The law is examined at this many intervals of the costs that were met.
const INTERVALS: u32 = 8;

/// The extremes of the steps since the warnings were cleared.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Record {
    pub longest_step: f64,
    /// For how long the Newton scheme held its estimate.
    pub waited: f64,
    /// The least and the greatest excess of the cost.
    excesses: Option<[f64; 2]>,
}

impl Record {
    pub fn add(&mut self, excess: f64, duration: f64) {
        let [low, high] = self.excesses.unwrap_or([excess; 2]);
        self.excesses = Some([low.min(excess), high.max(excess)]);
        self.longest_step = self.longest_step.max(duration);
    }

    pub fn warnings(&self, checked: &Checked, omega: f64) -> Vec<Warning> {
        let samples_per_period = TAU / (checked.highest_harmonic() * omega * self.longest_step);
        if samples_per_period < MIN_SAMPLES_PER_PERIOD {
            return vec![Warning::SlowSampling { samples_per_period }];
        }
        let Some([low, high]) = self.excesses else { return Vec::new() };
        let warning = |(state, channel): (usize, &Channel)| {
            let frequency = channel.harmonic * omega;
            let moments = moments(&checked.integrals, frequency * self.longest_step);
            let shares = (0..=INTERVALS).map(|k| f64::from(k) / f64::from(INTERVALS));
            let rates = shares.filter_map(|share| {
                let excess = (1.0 - share) * low + share * high;
                let [b, slopes] = ripple_and_slopes(checked, state, frequency, excess)?;
                let due = checked.moment * slopes.perp(&b).abs();
                (due > 0.0).then(|| -b.dot(&(moments * slopes)) / due)
            });
            let rate = rates.max_by(|a, b| (a - 1.0).abs().total_cmp(&(b - 1.0).abs()))?;
            ((rate - 1.0).abs() > NOTICEABLE).then_some(Warning::SampledRate { state, rate })
        };
        checked.channels.iter().enumerate().filter_map(warning).collect()
    }
}

/// M(θ), as a mean over the phase at which a step starts.
fn moments(integrals: &Integrals, step: f64) -> Matrix2<f64> {
    let term = |index: usize| {
        let turns = (index as f64 + 0.5) / Integrals::INTERVALS as f64;
        let [before, now, after] =
            [-step, 0.0, step].map(|shift| Vector2::from(integrals.at(turns + shift / TAU)));
        let (change, bend) = (after - now, (after - now) - (now - before));
        (now - bend) * change.transpose() - change * now.transpose()
    };
    let sum: Matrix2<f64> = (0..Integrals::INTERVALS).map(term).sum();
    sum / (2.0 * step * Integrals::INTERVALS as f64)
}

/// b and b′, up to positive factors.
fn ripple_and_slopes(
    checked: &Checked,
    state: usize,
    frequency: f64,
    excess: f64,
) -> Option<[Vector2<f64>; 2]> {
    if let Some(&amplitude) = checked.scheme.amplitudes(0.0).ok()?.get(state) {
        // The dither stands for b₁. A quarter of a period from it lies the ripple of x itself.
        let passed =
            checked.design.lowpass.map_or(1.0, |rate| 1.0 / (1.0 + (frequency / rate).powi(2)));
        let swing = 2.0 * checked.channels[state].descent * excess / amplitude / frequency;
        return Some([Vector2::new(amplitude, -passed * swing), -Vector2::y()]);
    }
    let excess = [excess];
    let at = checked.fields.at(&excess);
    let (b, slopes) = (at.value().ok()?, at.l_derivative().ok()?);
    Some([Vector2::new(b[0], b[1]), Vector2::new(slopes[0], slopes[1])])
}
