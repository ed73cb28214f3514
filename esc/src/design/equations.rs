//! The equations of a design, which the loop and its canonical form share.
//!
//! The *own states* of a design are the n states x, then η if it has a washout filter, then the n
//! states ξ if it has a low-pass filter. With s = ±κ (J − η), or J\* for η without a washout,
//!
//! ```text
//! bracket laws   θᵢ = xᵢ                   ẋᵢ = √(γᵢkᵢω) (b₁(s) u₁(kᵢωt) + b₂(s) u₂(kᵢωt))
//! classic        θᵢ = xᵢ + aᵢ sin(kᵢωt)    ẋᵢ = −γᵢ ξᵢ,   ξᵢ = (2/aᵢ) sin(kᵢωt) s, or its low-pass
//! ```
//!
//! In τ = ωt they take the form dy/dτ = ε f, with ε = ω^(−1/2) for the first and 1/ω for the second.

use averaging::Horizon;

use super::{Checked, Scheme};
use crate::{Error, Real, Var};

impl Checked {
    pub fn own_count(&self) -> usize {
        let (n, design) = (self.channels.len(), &self.design);
        n + usize::from(design.washout.is_some()) + n * usize::from(design.lowpass.is_some())
    }

    /// The own states at t = 0, where the cost is `cost`.
    pub fn start(&self, x: &[f64], cost: f64) -> Vec<f64> {
        let mut own: Vec<f64> =
            x.iter().copied().chain(self.design.washout.map(|_| cost)).collect();
        own.resize(self.own_count(), 0.0);
        own
    }

    /// The names of the n states and any others, with those of the filters after the first n. There
    /// are none unless some are given.
    pub fn names(&self, given: &[String]) -> Vec<String> {
        let Some((x, others)) = given.split_at_checked(self.channels.len()) else {
            return Vec::new();
        };
        let washout = self.design.washout.map(|_| "η".to_owned());
        let lowpass = self.design.lowpass.iter().flat_map(|_| x).map(|name| format!("ξ of {name}"));
        x.iter().cloned().chain(washout).chain(lowpass).chain(others.iter().cloned()).collect()
    }

    /// ε at this ω, and the horizon in τ that ends at t = `end`.
    pub fn scales(&self, omega: f64, end: f64) -> (f64, Horizon) {
        match self.scheme {
            Scheme::Bracket { .. } => (omega.sqrt().recip(), Horizon::SecondOrder(end)),
            Scheme::Classic { .. } => (omega.recip(), Horizon::FirstOrder(end)),
        }
    }

    /// θ at the phase τ.
    pub fn set_point<T: Real>(&self, own: &[T], phase: T) -> Vec<T> {
        let channels = self.channels.iter().enumerate();
        channels
            .map(|(i, channel)| self.scheme.set_point(i, own[i], phase * channel.harmonic))
            .collect()
    }

    /// s/κ.
    pub fn excess<T: Real>(&self, own: &[T], cost: T) -> T {
        let mean = self.design.washout.map(|_| own[self.channels.len()]);
        self.design.excess(cost, mean.unwrap_or(self.design.optimum.into()))
    }

    /// b₁ and b₂, if they are finite.
    pub fn fields_at(&self, own: &[f64], cost: f64) -> Result<[f64; 2], Error> {
        let fields = self.fields.apply(&[self.excess(own, cost)])?;
        Self::check_fields(cost, [fields[0], fields[1]])
    }

    /// η̇, if there is a washout filter.
    pub fn washout_rate(&self, own: &[Var], cost: Var) -> Option<Var> {
        self.design.washout.map(|rate| rate * (cost - own[self.channels.len()]))
    }

    /// The rates of the own states. Those that do not grow with ω are multiplied by `slow`, which
    /// is 1 in t. With ω = 1 and `slow` = 1/(εω) they are the field f.
    pub fn rates(
        &self,
        own: &[Var],
        cost: Var,
        time: Var,
        omega: f64,
        slow: Var,
    ) -> Result<Vec<Var>, Error> {
        let (n, b) = (self.channels.len(), self.fields.apply(&[self.excess(own, cost)])?);
        let (mut rates, mut lowpass_rates) = (Vec::new(), Vec::new());
        for (i, channel) in self.channels.iter().enumerate() {
            let frequency = channel.harmonic * omega;
            let [u1, u2] = self.design.dither.signals(frequency * time)?;
            // Constants go with the dithers, since work on the time alone is batched.
            rates.push(match &self.scheme {
                Scheme::Classic { amplitudes, lowpass } => {
                    let mut slope = b[0] * (2.0 / amplitudes[i] * u2);
                    if let Some(rate) = *lowpass {
                        let filtered = own[self.own_count() - n + i];
                        lowpass_rates
                            .push(rate * (std::mem::replace(&mut slope, filtered) - filtered));
                    }
                    -channel.gain * slope
                }
                Scheme::Bracket { .. } => {
                    let amplitude = (channel.gain * frequency).sqrt();
                    b[0] * (amplitude * u1) + b[1] * (amplitude * u2)
                }
            });
        }
        rates.extend(self.washout_rate(own, cost).map(|rate| slow * rate));
        Ok([rates, lowpass_rates].concat())
    }
}
