//! A design that has passed its checks, and the formulas that follow from it.

use std::f64::consts::TAU;

use super::dither::Integrals;
use super::{Design, Dither, Law, MAX_HARMONIC};
use crate::error::{require, require_positive};
use crate::lexi_diff::Program;
use crate::moments::moments;
use crate::{Error, Var};

/// A moment between two states is rounding if it is below this fraction of a state's own.
const NEGLIGIBLE_COUPLING: f64 = 1e-10;

#[derive(Debug, Clone)]
pub(crate) struct Checked {
    pub design: Design,
    pub channels: Vec<Channel>,
    /// From the cost J to b₁ and b₂.
    pub fields: Program,
    /// From the cost to the factor by which the law scales A, which is 1 for a named law.
    pub speed: Program,
    pub integrals: Integrals,
}

/// The settings of one state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Channel {
    pub harmonic: f64,
    gain: f64,
    /// Its entry on the diagonal of A.
    pub descent: f64,
}

impl Channel {
    /// The factor from the integral of the dithers over their phase to the motion of the state.
    pub fn reach(&self, omega: f64) -> f64 {
        (self.gain / (self.harmonic * omega)).sqrt()
    }
}

impl Checked {
    pub fn new(design: Design, dimension: usize) -> Result<Self, Error> {
        let Design { law, dither, sensitivity, minimum, .. } = &design;
        let harmonics = design.harmonics.clone();
        let harmonics = harmonics.map_or_else(|| dither.default_harmonics(dimension), Ok)?;
        let gains = design.gains.clone().unwrap_or_else(|| vec![1.0; dimension]);
        require(dimension > 0, "the states", "at least one")?;
        require(harmonics.len() == dimension, "the harmonics", "one for each state")?;
        require(gains.len() == dimension, "the gains", "one for each state")?;
        let in_range = harmonics.iter().all(|k| (1..=MAX_HARMONIC).contains(k));
        require(in_range, "each harmonic", "from 1 to 10,000")?;
        gains.iter().try_for_each(|&gain| require_positive(gain, "each gain"))?;
        require_positive(*sensitivity, "the sensitivity")?;
        require(minimum.is_finite(), "the minimum", "finite")?;

        let moment = moments(&dither.at_harmonics(&[1])?, TAU)?[(1, 0)];
        let channels: Vec<Channel> = (harmonics.iter().zip(gains))
            .map(|(&k, gain)| Channel {
                harmonic: k.into(),
                gain,
                descent: sensitivity * moment * gain,
            })
            .collect();
        check_descent(&channels, 1.0)?;
        check_frequencies(dither, &harmonics, moment)?;

        let argument = |cost: &[Var]| *sensitivity * (cost[0] - *minimum);
        let fields = Program::try_trace_dyn(1, |cost| law.fields(argument(cost)).map(Vec::from))?;
        let speed = Program::try_trace_dyn(1, |cost| {
            let Law::Custom(_) = law else { return Ok(vec![1.0.into()]) };
            let (b, slopes) = fields.apply_tangent(cost, &[sensitivity.recip().into()])?;
            Ok::<_, Error>(vec![slopes[0] * b[1] - slopes[1] * b[0]])
        })?;
        Ok(Self { channels, fields, speed, integrals: Integrals::tabulate(dither)?, design })
    }

    /// The rates of the closed loop at a cost and a time. With ω = 1 they are its canonical field.
    pub fn rates(&self, cost: Var, time: Var, omega: f64) -> Result<Vec<Var>, Error> {
        let b = self.fields.apply(&[cost])?;
        let rate = |channel: &Channel| {
            let frequency = channel.harmonic * omega;
            let amplitude = (channel.gain * frequency).sqrt();
            let [u1, u2] = self.design.dither.signals(frequency * time)?;
            // The amplitude goes with the dithers, since work on the time alone is batched.
            Ok(b[0] * (amplitude * u1) + b[1] * (amplitude * u2))
        };
        self.channels.iter().map(rate).collect()
    }

    pub fn highest_harmonic(&self) -> f64 {
        self.channels.iter().map(|channel| channel.harmonic).fold(1.0, f64::max)
    }

    /// Fails if the law is undefined even at `at_most`, the highest that `cost` might really be.
    pub fn check_above_minimum(&self, cost: f64, at_most: f64) -> Result<(), Error> {
        let minimum = self.design.minimum;
        if self.design.law.vanishes() && at_most < minimum {
            return Err(Error::BelowMinimum { cost, minimum });
        }
        Ok(())
    }

    /// Passes the values of the [`fields`](Self::fields) at `cost` if they are finite.
    pub fn check_fields(cost: f64, fields: [f64; 2]) -> Result<[f64; 2], Error> {
        if fields.iter().all(|b| b.is_finite()) {
            Ok(fields)
        } else {
            Err(Error::Overflow { cost })
        }
    }

    /// Fails unless the average descends at this cost.
    pub fn check_descent_at(&self, cost: f64) -> Result<(), Error> {
        check_descent(&self.channels, self.speed.at(&[cost]).value()?[0])
    }
}

fn check_descent(channels: &[Channel], speed: f64) -> Result<(), Error> {
    let eigenvalues = || channels.iter().map(|channel| speed * channel.descent);
    require(eigenvalues().all(f64::is_finite), "the product of the gains", "finite")?;
    match eigenvalues().fold(f64::INFINITY, f64::min) {
        eigenvalue if eigenvalue > 0.0 => Ok(()),
        eigenvalue => Err(Error::NotPositiveDefinite { eigenvalue }),
    }
}

/// Fails if the dithers of two states have a moment with one another.
fn check_frequencies(dither: &Dither, harmonics: &[u32], own_moment: f64) -> Result<(), Error> {
    let are_coupled = |pair: [u32; 2]| -> Result<bool, Error> {
        // Sinusoids have no overtones, which spares a loop of many states the integrals.
        if pair[0] == pair[1] || matches!(dither, Dither::Sine) {
            return Ok(pair[0] == pair[1]);
        }
        let between = moments(&dither.at_harmonics(&pair)?, TAU)?.view((0, 2), (2, 2)).amax();
        let amplitudes = (f64::from(pair[0]) * f64::from(pair[1])).sqrt();
        Ok(amplitudes * between > NEGLIGIBLE_COUPLING * own_moment)
    };
    for states in (0..harmonics.len()).flat_map(|j| (0..j).map(move |i| [i, j])) {
        let harmonics = states.map(|state| harmonics[state]);
        if are_coupled(harmonics)? {
            return Err(Error::SharedFrequency { states, harmonics });
        }
    }
    Ok(())
}
