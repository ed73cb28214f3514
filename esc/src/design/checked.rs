//! A design that has passed its checks.

use std::f64::consts::TAU;

use super::dither::{Integrals, MAX_HARMONIC};
use super::{Design, Dither, Scheme};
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
    /// From the [excess](Design::excess) of the cost to b₁ and b₂.
    pub fields: Program,
    pub scheme: Scheme,
    pub integrals: Integrals,
    /// ⟨u₂ ∫u₁⟩.
    pub moment: f64,
}

/// The settings of one state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Channel {
    pub harmonic: f64,
    pub gain: f64,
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
        let Design { law, dither, sensitivity, optimum, washout, lowpass, .. } = &design;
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
        require(
            optimum.is_finite(),
            if design.maximise { "the maximum" } else { "the minimum" },
            "finite",
        )?;
        let fields = |excess: &[Var]| law.fields(*sensitivity * excess[0]).map(Vec::from);
        let fields = Program::try_trace_dyn(1, fields)?;
        let scheme = Scheme::new(&design, dimension, &fields)?;
        let requirement = "one that does not vanish at the optimum";
        require(washout.is_none() || !law.vanishes(), "a law with a washout filter", requirement)?;
        washout
            .iter()
            .chain(lowpass)
            .try_for_each(|&rate| require_positive(rate, "a filter's rate"))?;

        let moment = moments(&dither.at_harmonics(&[1])?, TAU)?[(1, 0)];
        let rate = match scheme {
            Scheme::Bracket { .. } => sensitivity * moment,
            Scheme::Classic { .. } => *sensitivity,
        };
        let channels: Vec<Channel> = (0..dimension)
            .map(|i| Channel {
                harmonic: harmonics[i].into(),
                gain: gains[i],
                descent: rate * gains[i],
            })
            .collect();
        check_descent(&channels, 1.0)?;
        check_frequencies(dither, &harmonics, moment)?;

        let integrals = Integrals::tabulate(dither)?;
        Ok(Self { channels, fields, scheme, integrals, moment, design })
    }

    pub fn highest_harmonic(&self) -> f64 {
        self.channels.iter().map(|channel| channel.harmonic).fold(1.0, f64::max)
    }

    /// Fails if the law is undefined at `cost`, even if that is off by `slack`.
    pub fn check_optimum(&self, cost: f64, slack: f64) -> Result<(), Error> {
        let Design { ref law, optimum, maximise, .. } = self.design;
        match (law.vanishes() && self.design.excess(cost, optimum) + slack < 0.0, maximise) {
            (false, _) => Ok(()),
            (true, false) => Err(Error::BelowMinimum { cost, minimum: optimum }),
            (true, true) => Err(Error::AboveMaximum { cost, maximum: optimum }),
        }
    }

    /// Passes the values of the [`fields`](Self::fields) at `cost` if they are finite.
    pub fn check_fields(cost: f64, fields: [f64; 2]) -> Result<[f64; 2], Error> {
        if fields.iter().all(|b| b.is_finite()) {
            Ok(fields)
        } else {
            Err(Error::Overflow { cost })
        }
    }

    /// Fails unless the average descends at this excess of the cost.
    pub fn check_descent_at(&self, excess: f64) -> Result<(), Error> {
        let Scheme::Bracket { speed } = &self.scheme else { return Ok(()) };
        self.check_speed(speed.at(&[excess]).value()?[0])
    }

    /// Fails unless the average descends at this value of the [`speed`](Scheme::speed).
    pub fn check_speed(&self, speed: f64) -> Result<(), Error> {
        check_descent(&self.channels, speed)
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
