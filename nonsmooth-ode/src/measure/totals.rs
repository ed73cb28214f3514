//! The results, and the running sums behind them.

use lexi_diff::roots::{Chebyshev, Samples};

/// The extremes and the means of a function over a time, from a [`Meter`](crate::Meter).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// The earliest and the latest time that were measured.
    pub span: [f64; 2],
    /// The least value. At a jump, the limits from both sides count.
    pub min: f64,
    /// The greatest.
    pub max: f64,
    /// When it is least. Of values that are equal to the solver's accuracy, any may be named.
    pub time_of_min: f64,
    /// When it is greatest.
    pub time_of_max: f64,
    /// Its mean.
    pub mean: f64,
    /// The root of the mean of its square.
    pub rms: f64,
    /// Its part at the [frequency](crate::Meter::frequency) that was asked for, if one was.
    pub harmonic: Option<Harmonic>,
}

/// The Fourier component `amplitude` · cos(ωt + `phase`).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Harmonic {
    /// Half of its swing.
    pub amplitude: f64,
    /// In radians, from −π to π. It is negative for a lag behind cos ωt.
    pub phase: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Totals {
    pub frequency: Option<f64>,
    span: [f64; 2],
    /// The time and the value of the least and of the greatest.
    extremes: [[f64; 2]; 2],
    duration: f64,
    /// Of the function, and of its products with cos ωt and sin ωt.
    integrals: [f64; 3],
    /// The root of the integral of the square, which overflows no sooner than the function.
    norm: f64,
}

impl Totals {
    pub fn new() -> Self {
        let none = [f64::INFINITY, f64::NEG_INFINITY];
        let extremes = none.map(|value| [f64::NAN, value]);
        Self {
            frequency: None,
            span: none,
            extremes,
            duration: 0.0,
            integrals: [0.0; 3],
            norm: 0.0,
        }
    }

    /// The largest magnitude so far.
    pub fn size(&self) -> f64 {
        (-self.extremes[0][1]).max(self.extremes[1][1]).max(0.0)
    }

    /// Whether a value in this range could be an extreme.
    pub fn is_open_to(&self, [low, high]: [f64; 2]) -> bool {
        low < self.extremes[0][1] || high > self.extremes[1][1]
    }

    pub fn include(&mut self, time: f64, value: f64) {
        for (extreme, sign) in self.extremes.iter_mut().zip([-1.0, 1.0]) {
            if sign * value > sign * extreme[1] {
                *extreme = [time, value];
            }
        }
        self.span = [self.span[0].min(time), self.span[1].max(time)];
    }

    /// Adds a cell on which the function is `scale` times the `fit` at these `times`.
    pub fn integrate(&mut self, fit: &Chebyshev, scale: f64, times: &Samples, duration: f64) {
        self.duration += duration;
        self.integrals[0] += scale * duration * fit.mean();
        self.norm = self.norm.hypot(scale * (duration * fit.mean_product(fit)).sqrt());
        if let Some(frequency) = self.frequency {
            for (integral, wave) in self.integrals[1..].iter_mut().zip([f64::cos, f64::sin]) {
                let wave = Chebyshev::through(&times.map(|time| wave(frequency * time)));
                *integral += scale * duration * fit.mean_product(&wave);
            }
        }
    }

    pub fn measure(&self) -> Option<Measure> {
        let [[time_of_min, min], [time_of_max, max]] = self.extremes;
        let [mean, cosine, sine] = self.integrals.map(|integral| integral / self.duration);
        let harmonic =
            Harmonic { amplitude: 2.0 * cosine.hypot(sine), phase: (-sine).atan2(cosine) };
        (self.duration > 0.0).then(|| Measure {
            span: self.span,
            // Adding zero turns −0 into 0.
            min: min + 0.0,
            max: max + 0.0,
            time_of_min,
            time_of_max,
            mean: mean.clamp(min, max) + 0.0,
            rms: self.norm / self.duration.sqrt(),
            harmonic: self.frequency.and(Some(harmonic)),
        })
    }
}
