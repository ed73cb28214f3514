//! A design that has passed its checks.

use std::f64::consts::TAU;

use averaging::{Combination, Period};

use super::{Design, Dither, Integrals, Scheme};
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
    /// The number of costs: one, or in a game one for each state.
    pub players: usize,
    /// The period of all the dithers together, in ωt, or their frequencies if they have none.
    pub timing: Period,
    /// That period, or a window that stands in for it.
    pub window: f64,
    /// Whether the fields vanish at s = 0, and are undefined below.
    pub vanishes: bool,
    /// The excess of the cost below which such a law no longer tells it from 0.
    pub least_excess: f64,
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
    /// By which its demodulation lags.
    pub phase: f64,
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
    pub fn new(design: Design, dimension: usize, players: usize) -> Result<Self, Error> {
        let Design { law, dither, sensitivity, optimum, washout, lowpass, .. } = &design;
        let harmonics = match &design.harmonics {
            Some(given) => given.clone(),
            None => dither.default_harmonics(dimension)?.into_iter().map(f64::from).collect(),
        };
        let phases = design.phases.clone().unwrap_or_else(|| vec![0.0; dimension]);
        let gains = design.gains.clone().unwrap_or_else(|| vec![1.0; dimension]);
        require(dimension > 0, "the states", "at least one")?;
        require(harmonics.len() == dimension, "the harmonics", "one for each state")?;
        require(gains.len() == dimension, "the gains", "one for each state")?;
        require(phases.len() == dimension, "the phases", "one for each state")?;
        let fits = [1, dimension].contains(&players);
        require(fits, "the objective", "a scalar, or one for each state")?;
        require(phases.iter().all(|phase| phase.is_finite()), "each phase", "finite")?;
        harmonics.iter().try_for_each(|&k| require_positive(k, "each harmonic"))?;
        gains.iter().try_for_each(|&gain| require_positive(gain, "each gain"))?;
        require_positive(*sensitivity, "the sensitivity")?;
        let sought = if design.maximise { "the maximum" } else { "the minimum" };
        require(optimum.is_finite(), sought, "finite")?;
        let floor = law.floor();
        let fields = |excess: &[Var]| law.fields(*sensitivity * excess[0], floor).map(Vec::from);
        let fields = Program::try_trace_dyn(1, fields)?;
        let scheme = Scheme::new(&design, dimension, floor)?;
        let fits = players == 1 || scheme.newton().is_none();
        require(fits, "the objective of the Newton scheme", "a scalar")?;
        let requirement = "one that does not vanish at the optimum";
        require(washout.is_none() || floor.is_none(), "a law with a washout filter", requirement)?;
        let mut rates = washout.iter().chain(lowpass);
        rates.try_for_each(|&rate| require_positive(rate, "a filter's rate"))?;

        let moment = moments(&dither.at_harmonics(&[1])?, TAU)?[(1, 0)];
        let rate = match scheme {
            Scheme::Bracket { .. } => sensitivity * moment,
            Scheme::Classic { .. } => *sensitivity,
        };
        let channels: Vec<Channel> = (0..dimension)
            .map(|i| Channel {
                harmonic: harmonics[i],
                phase: phases[i],
                gain: gains[i],
                descent: rate * gains[i] * scheme.newton().map_or(1.0, |own| own.inverse[(i, i)]),
            })
            .collect();
        check_descent(&channels, 1.0)?;
        check_frequencies(dither, &harmonics, moment)?;

        let integrals = Integrals::tabulate(dither)?;
        let timing = match Period::fundamental(&harmonics) {
            Some(own) => Period::constant(TAU / own)?,
            None => {
                let constants = |_: &[Var]| harmonics.iter().map(|&own| own.into()).collect();
                Period::of_frequencies(&Program::trace_dyn(0, constants)?, &[])?
            }
        };
        let (window, vanishes) = (timing.length(&[])?, floor.is_some());
        let least_excess = (floor.unwrap_or(0.0) / sensitivity).max(f64::MIN_POSITIVE);
        Ok(Self {
            channels,
            players,
            timing,
            window,
            vanishes,
            least_excess,
            fields,
            scheme,
            integrals,
            moment,
            design,
        })
    }

    pub fn highest_harmonic(&self) -> f64 {
        self.channels.iter().map(|channel| channel.harmonic).fold(0.0, f64::max)
    }

    pub fn lowest_harmonic(&self) -> f64 {
        self.channels.iter().map(|channel| channel.harmonic).fold(f64::MAX, f64::min)
    }

    /// How many times the fastest dither turns in the window.
    pub fn cycles(&self) -> f64 {
        (self.window * self.highest_harmonic() / TAU).round()
    }

    /// Whether the demodulation of any state lags its dither.
    pub fn has_phases(&self) -> bool {
        self.channels.iter().any(|channel| channel.phase != 0.0)
    }

    /// Fails if the law is undefined at `cost`, even if that is off by `slack`.
    pub fn check_optimum(&self, cost: f64, slack: f64) -> Result<(), Error> {
        let Design { optimum, maximise, .. } = self.design;
        match (self.vanishes && self.design.excess(cost, optimum) + slack < 0.0, maximise) {
            (false, _) => Ok(()),
            (true, false) => Err(Error::BelowMinimum { cost, minimum: optimum }),
            (true, true) => Err(Error::AboveMaximum { cost, maximum: optimum }),
        }
    }

    /// Fails unless the average descends at these excesses of the costs.
    pub fn check_descent_at(&self, excesses: &[f64]) -> Result<(), Error> {
        let Scheme::Bracket { speed } = &self.scheme else { return Ok(()) };
        excesses.iter().try_for_each(|&excess| self.check_speed(speed.at(&[excess]).value()?[0]))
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
fn check_frequencies(dither: &Dither, harmonics: &[f64], own_moment: f64) -> Result<(), Error> {
    let are_coupled = |pair: [u32; 2]| -> Result<bool, Error> {
        if pair[0] == pair[1] {
            return Ok(true);
        }
        let between = moments(&dither.at_harmonics(&pair)?, TAU)?.view((0, 2), (2, 2)).amax();
        let amplitudes = (f64::from(pair[0]) * f64::from(pair[1])).sqrt();
        Ok(amplitudes * between > NEGLIGIBLE_COUPLING * own_moment)
    };
    for states in (0..harmonics.len()).flat_map(|j| (0..j).map(move |i| [i, j])) {
        let pair = states.map(|state| harmonics[state]);
        // Sinusoids have no overtones, which spares a loop of many states the integrals.
        let are_apart = matches!(dither, Dither::Sine)
            && (pair[0] / pair[1] - 1.0).abs() > Combination::ROUNDING;
        let Some(common) = (!are_apart).then(|| Period::fundamental(&pair)).flatten() else {
            continue;
        };
        let ratio = pair.map(|harmonic| (harmonic / common).round() as u32);
        if are_coupled(ratio)? {
            let are_whole = pair.iter().all(|&harmonic| f64::from(harmonic as u32) == harmonic);
            let harmonics = if are_whole { pair.map(|harmonic| harmonic as u32) } else { ratio };
            return Err(Error::SharedFrequency { states, harmonics });
        }
    }
    Ok(())
}
