//! The two ways in which a dither can reach the cost.

use super::{Design, Dither, Law};
use crate::error::{require, require_positive};
use crate::lexi_diff::Program;
use crate::{Error, Real};

#[derive(Debug, Clone)]
pub(crate) enum Scheme {
    /// The dithers drive the states, and the average is a Lie bracket: a gradient flow.
    Bracket {
        /// From the excess of the cost to the factor by which the law scales A, which is 1 for a
        /// named law.
        speed: Program,
    },
    /// A dither is added to the set-point, and the average is the demodulated cost.
    Classic { amplitudes: Vec<f64>, lowpass: Option<f64> },
}

impl Scheme {
    /// Fails unless the amplitudes, the low-pass filter and the dither suit the law, whose `fields`
    /// are given.
    pub fn new(design: &Design, dimension: usize, fields: &Program) -> Result<Self, Error> {
        let Design { law, dither, sensitivity, amplitudes, lowpass, .. } = design;
        if let Law::Classic = law {
            let amplitudes = amplitudes.clone().unwrap_or_default();
            require(amplitudes.len() == dimension, "the amplitudes", "one for each state")?;
            amplitudes.iter().try_for_each(|&a| require_positive(a, "each amplitude"))?;
            require(
                matches!(dither, Dither::Sine),
                "the dither of the classic scheme",
                "sinusoidal",
            )?;
            return Ok(Self::Classic { amplitudes, lowpass: *lowpass });
        }
        let is_bare = amplitudes.is_none() && lowpass.is_none();
        require(is_bare, "a law with amplitudes or a low-pass filter", "the classic scheme")?;
        let speed = Program::try_trace_dyn(1, |excess| {
            let Law::Custom(_) = law else { return Ok(vec![1.0.into()]) };
            let (b, slopes) = fields.apply_tangent(excess, &[sensitivity.recip().into()])?;
            Ok::<_, Error>(vec![slopes[0] * b[1] - slopes[1] * b[0]])
        })?;
        Ok(Self::Bracket { speed })
    }

    /// The order k of the first term of the average that does not vanish. So εᵏ = 1/ω.
    pub fn order(&self) -> usize {
        match self {
            Self::Bracket { .. } => 2,
            Self::Classic { .. } => 1,
        }
    }

    /// That of the gradient flow, if the average is one.
    pub fn speed(&self) -> Result<&Program, Error> {
        let requirement = "one whose average is a gradient flow, which the classic scheme's is not";
        match self {
            Self::Bracket { speed } => Ok(speed),
            Self::Classic { .. } => Err(Error::Argument { what: "the law", requirement }),
        }
    }

    /// How far the set-point of a state swings about it.
    pub fn amplitude(&self, state: usize) -> f64 {
        match self {
            Self::Bracket { .. } => 0.0,
            Self::Classic { amplitudes, .. } => amplitudes[state],
        }
    }

    /// The set-point of a state at `x`, when its own dither has this phase.
    pub fn set_point<T: Real>(&self, state: usize, x: T, phase: T) -> T {
        match self {
            Self::Bracket { .. } => x,
            Self::Classic { amplitudes, .. } => x + phase.sin() * amplitudes[state],
        }
    }
}
