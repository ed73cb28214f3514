//! The equations of a design, which the loop and its canonical form share.
//!
//! The *own states* of a design are the n states x, then an η for each cost if it has a washout filter,
//! then the n states ξ if it has a low-pass filter, and then the H and Γ of the Newton scheme. With
//! s = ±κ (J − η), or J\* for η without a washout, and the phases βᵢ,
//!
//! ```text
//! bracket laws   θᵢ = xᵢ                   ẋᵢ = √(γᵢkᵢω) (b₁(s) u₁(kᵢωt) + b₂(s) u₂(kᵢωt))
//! classic        θᵢ = xᵢ + aᵢ sin(kᵢωt)    ẋᵢ = −γᵢ ξᵢ,   ξᵢ = (2/aᵢ) sin(kᵢωt − βᵢ) s, or its low-pass
//! Newton         the same                  ẋᵢ = −γᵢ (Γξ)ᵢ
//! ```
//!
//! In a game each state takes the s of its own cost. In τ = ωt they take the form dy/dτ = ε f, with
//! ε = ω^(−1/2) for the first and 1/ω for the others.

use std::ops::Range;

use averaging::Horizon;

use super::{Checked, Scheme};
use crate::nalgebra::DMatrix;
use crate::{Error, Real, Var};

/// The fast and the slow time, which the canonical form keeps apart.
#[derive(Clone, Copy)]
pub(crate) struct Instant<T> {
    /// ωt.
    pub angle: T,
    /// t.
    pub time: T,
}

/// Which equations are meant.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    /// The loop in t, at this ω.
    Loop(f64),
    /// The field f, with this 1/(εω). It has no phases, since it has no lag for them to cancel.
    Canonical(Var),
}

impl Checked {
    /// The places of η among the own states.
    pub fn means(&self) -> Range<usize> {
        let n = self.channels.len();
        n..n + self.design.washout.map_or(0, |_| self.players)
    }

    /// Those of ξ.
    pub fn slopes(&self) -> Range<usize> {
        let first = self.means().end;
        first..first + self.design.lowpass.map_or(0, |_| self.channels.len())
    }

    /// Those of H and Γ.
    pub fn matrices(&self) -> Range<usize> {
        let first = self.slopes().end;
        first..first + self.scheme.newton().map_or(0, |newton| 2 * newton.entry_count())
    }

    pub fn own_count(&self) -> usize {
        self.matrices().end
    }

    /// The index of the cost that a state seeks to better.
    pub fn player(&self, state: usize) -> usize {
        state.min(self.players - 1)
    }

    /// H, in the Newton scheme.
    pub fn hessian(&self, own: &[f64]) -> Option<DMatrix<f64>> {
        let [hessian, _] = self.scheme.newton()?.unpack(&own[self.matrices()]);
        Some(hessian)
    }

    /// The own states at t = 0, where these are the costs.
    pub fn start(&self, x: &[f64], costs: &[f64]) -> Vec<f64> {
        let mut own = [x, &costs[..self.means().len()]].concat();
        own.resize(self.slopes().end, 0.0);
        own.extend(
            self.scheme.newton().iter().flat_map(|own| own.pack([&own.guess, &own.inverse])),
        );
        own
    }

    /// The names of the n states and any others, with those of the filters after the first n. There
    /// are none unless some are given.
    pub fn names(&self, given: &[String]) -> Vec<String> {
        let Some((x, others)) = given.split_at_checked(self.channels.len()) else {
            return Vec::new();
        };
        let mean = |name| if self.players > 1 { format!("η of {name}") } else { "η".to_owned() };
        let means = x[..self.means().len()].iter().map(mean);
        let slopes = x[..self.slopes().len()].iter().map(|name| format!("ξ of {name}"));
        let matrices = ["H", "Γ"].into_iter().flat_map(|matrix| {
            let entries = self.scheme.newton().into_iter().flat_map(|newton| newton.entries());
            entries.map(move |(i, j)| format!("{matrix}[{}, {}]", x[i], x[j]))
        });
        x.iter()
            .cloned()
            .chain(means)
            .chain(slopes)
            .chain(matrices)
            .chain(others.iter().cloned())
            .collect()
    }

    /// ε at this ω, and the horizon in τ that ends at t = `end`.
    pub fn scales(&self, omega: f64, end: f64) -> (f64, Horizon) {
        match self.scheme {
            Scheme::Bracket { .. } => (omega.sqrt().recip(), Horizon::SecondOrder(end)),
            Scheme::Classic { .. } => (omega.recip(), Horizon::FirstOrder(end)),
        }
    }

    /// θ.
    pub fn set_point<T: Real>(&self, own: &[T], at: Instant<T>) -> Result<Vec<T>, Error> {
        let mut set_point = own[..self.channels.len()].to_vec();
        let dithers = self.channels.iter().zip(self.scheme.amplitudes(at.time)?);
        for (x, (channel, amplitude)) in set_point.iter_mut().zip(dithers) {
            *x += (at.angle * channel.harmonic).sin() * amplitude;
        }
        Ok(set_point)
    }

    /// s/κ for each cost.
    pub fn excesses<T: Real>(&self, own: &[T], costs: &[T]) -> Vec<T> {
        let means = &own[self.means()];
        let reference =
            |player: usize| means.get(player).copied().unwrap_or(self.design.optimum.into());
        (0..self.players)
            .map(|player| self.design.excess(costs[player], reference(player)))
            .collect()
    }

    /// b₁ and b₂ for each cost, if they are finite.
    pub fn fields_at(&self, own: &[f64], costs: &[f64]) -> Result<Vec<[f64; 2]>, Error> {
        let finite = |(excess, &cost)| match self.fields.apply::<f64>(&[excess])?[..] {
            [b1, b2] if b1.is_finite() && b2.is_finite() => Ok([b1, b2]),
            _ => Err(Error::Overflow { cost }),
        };
        self.excesses(own, costs).into_iter().zip(costs).map(finite).collect()
    }

    /// η̇ for each washout filter.
    pub fn washout_rates(&self, own: &[Var], costs: &[Var]) -> Vec<Var> {
        let rate = self.design.washout.unwrap_or_default();
        own[self.means()].iter().zip(costs).map(|(&mean, &cost)| rate * (cost - mean)).collect()
    }

    /// The rates of the own states.
    pub fn rates(
        &self,
        own: &[Var],
        costs: &[Var],
        at: Instant<Var>,
        form: Form,
    ) -> Result<Vec<Var>, Error> {
        let fields =
            self.excesses(own, costs).into_iter().map(|excess| self.fields.apply(&[excess]));
        let fields = fields.collect::<Result<Vec<_>, _>>()?;
        let (omega, slow, lag) = match form {
            Form::Loop(omega) => (omega, 1.0.into(), 1.0),
            Form::Canonical(slow) => (1.0, slow, 0.0),
        };
        let means =
            Vec::from_iter(self.washout_rates(own, costs).into_iter().map(|rate| slow * rate));
        let channels =
            || self.channels.iter().enumerate().map(|(i, own)| (own, &fields[self.player(i)]));
        // Constants go with the dithers, since work on the time alone is batched.
        if let Scheme::Bracket { .. } = self.scheme {
            let rates = channels().map(|(channel, b)| {
                let [u1, u2] = self.design.dither.signals(channel.harmonic * at.angle)?;
                let amplitude = (channel.gain * channel.harmonic * omega).sqrt();
                Ok(b[0] * (amplitude * u1) + b[1] * (amplitude * u2))
            });
            return rates.chain(means.into_iter().map(Ok)).collect();
        }

        let waves = self.scheme.amplitudes(at.time)?.into_iter().zip(&self.channels);
        let waves =
            Vec::from_iter(waves.map(|(a, own)| [a, at.angle * own.harmonic - lag * own.phase]));
        let demodulated =
            channels().zip(&waves).map(|((_, b), &[a, angle])| b[0] * (2.0 / a * angle.sin()));
        let (mut direction, mut filters) = (Vec::from_iter(demodulated), means);
        if let Some(rate) = self.design.lowpass {
            let slopes = &own[self.slopes()];
            filters.extend(direction.iter().zip(slopes).map(|(&raw, &slope)| rate * (raw - slope)));
            direction = slopes.to_vec();
            if let Some(newton) = self.scheme.newton() {
                let [turned, rates] =
                    newton.rates(&own[self.matrices()], slopes, fields[0][0], &waves, rate);
                direction = turned;
                filters.extend(rates);
            }
        }
        let descent =
            self.channels.iter().zip(direction).map(|(channel, slope)| -channel.gain * slope);
        Ok(descent.chain(filters).collect())
    }
}
