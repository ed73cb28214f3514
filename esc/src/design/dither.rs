//! The waveforms, and their integrals.

use std::f64::consts::{PI, TAU};

use averaging::{Period, Periodic};

use super::Pair;
use crate::error::require;
use crate::lexi_diff::Program;
use crate::{Error, Real, Var};

/// The two signals u₁ and u₂ that shake each state. They have the period 2π and zero mean.
///
/// The named ones have unit height, and u₂ lags u₁ by a quarter of a period.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Dither {
    /// cos and sin, with the moment ½.
    Sine,
    /// Their signs, with the moment π/4.
    Square,
    /// Straight lines between their peaks, with the moment 5π/48.
    Triangle,
    /// Made by [`Dither::custom`]. It cannot be saved.
    #[cfg_attr(feature = "serde", serde(skip))]
    Custom(Pair),
}

impl Dither {
    /// Traces a pair of one's own, as functions of the phase. They may have kinks and jumps.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn custom(signals: impl FnOnce(Var) -> [Var; 2]) -> Result<Self, Error> {
        Pair::trace(signals).map(Self::Custom)
    }

    /// The harmonics that `count` states get unless a [`Design`](crate::Design) names others:
    /// 1, 2, 3, … for sinusoids. Other waveforms get 1, 2, 4, …, whose odd overtones never meet;
    /// that list ends at 2¹³.
    ///
    /// # Errors
    /// For more than 10,000 states with sinusoids, or 14 with another waveform.
    pub fn default_harmonics(&self, count: usize) -> Result<Vec<u32>, Error> {
        let (harmonics, most): (Vec<u32>, _) = match self {
            Self::Sine => ((1..=Period::MAX_HARMONIC).take(count).collect(), "at most 10,000"),
            _ => (
                (0..=Period::MAX_HARMONIC.ilog2()).map(|power| 1 << power).take(count).collect(),
                "at most 14, unless the dither is sinusoidal or harmonics are given",
            ),
        };
        require(harmonics.len() == count, "the number of states", most)?;
        Ok(harmonics)
    }

    /// The same waveform in the controller's core, if that has it by name.
    pub(crate) fn named(&self) -> Option<esc_core::Dither> {
        match self {
            Self::Sine => Some(esc_core::Dither::Sine),
            Self::Square => Some(esc_core::Dither::Square),
            Self::Triangle => Some(esc_core::Dither::Triangle),
            Self::Custom(_) => None,
        }
    }

    pub(super) fn signals(&self, phase: Var) -> Result<[Var; 2], Error> {
        let (cos, sin) = (phase.cos(), phase.sin());
        // Unlike asin(sin t), this has a switch at each corner and loses no digits near it.
        let triangle = |wave: Var, other: Var| 4.0 / PI * (wave / (1.0 + other.abs())).atan();
        Ok(match self {
            Self::Sine => [cos, sin],
            Self::Square => [cos.sign(), sin.sign()],
            Self::Triangle => [triangle(cos, sin), triangle(sin, cos)],
            Self::Custom(pair) => pair.apply(phase)?,
        })
    }

    /// The program from the phase to both signals at each of the harmonics.
    pub(super) fn at_harmonics(&self, harmonics: &[u32]) -> Result<Program, Error> {
        Program::try_trace_dyn(1, |phase| {
            let pairs = harmonics.iter().map(|&k| self.signals(f64::from(k) * phase[0]));
            Ok(pairs.collect::<Result<Vec<_>, Error>>()?.concat())
        })
    }
}

/// Antiderivatives of u₁ and u₂ over one period.
#[derive(Debug, Clone)]
pub(crate) struct Integrals(Vec<[f64; 2]>);

impl Integrals {
    /// A period is tabulated at this many intervals. The corners of square and triangle waves fall on
    /// their ends, and a sinusoid is interpolated to 3 · 10⁻⁷.
    pub const INTERVALS: usize = 4096;

    pub fn tabulate(dither: &Dither) -> Result<Self, Error> {
        let turns = (0..Self::INTERVALS).map(|index| index as f64 / Self::INTERVALS as f64);
        if let Some(named) = dither.named() {
            return Ok(Self(turns.map(|turns| named.integrals(turns)).collect()));
        }
        let field = Program::try_trace_dyn(4, |inputs| dither.signals(inputs[2]).map(Vec::from))?;
        let system = Periodic::from_program(TAU, field)?;
        let row = |turns| {
            let integrals = system.w(&[0.0; 2], TAU * turns)?.value;
            Ok([integrals[0], integrals[1]])
        };
        turns.map(row).collect::<Result<_, _>>().map(Self)
    }

    /// Both, up to a phase that is counted in periods.
    pub fn at(&self, turns: f64) -> [f64; 2] {
        let place = turns.rem_euclid(1.0) * Self::INTERVALS as f64;
        let [before, after] = [0, 1].map(|k| self.0[(place as usize + k) % Self::INTERVALS]);
        [0, 1].map(|i| before[i] + place.fract() * (after[i] - before[i]))
    }

    /// Half the range of ∫(b₁u₁ + b₂u₂) over a period.
    pub fn amplitude(&self, fields: [f64; 2]) -> f64 {
        let values = || self.0.iter().map(|row| fields[0] * row[0] + fields[1] * row[1]);
        (values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)) / 2.0
    }
}
