//! The two ways in which a dither can reach the cost.

use super::{Amplitudes, Design, Dither, Law, Newton};
use crate::error::{require, require_positive};
use crate::lexi_diff::Program;
use crate::lexi_diff::eval::{Encloser, Interval};
use crate::{Error, Real, Var};

/// An amplitude that varies is shown to be positive on at most this many spans of time.
const MAX_SPANS: usize = 10_000;

#[derive(Debug, Clone)]
pub(crate) enum Scheme {
    /// The dithers drive the states, and the average is a Lie bracket: a gradient flow.
    Bracket {
        /// From the excess of the cost to the factor by which the law scales A, which is 1 for a
        /// named law.
        speed: Program,
    },
    /// A dither is added to the set-point, and the average is the demodulated cost.
    Classic {
        /// From the time to the amplitude of each state.
        amplitudes: Program,
        newton: Option<Newton>,
    },
}

impl Scheme {
    /// Fails unless the settings suit the law, which has this [`floor`](Law::floor).
    pub fn new(design: &Design, dimension: usize, floor: Option<f64>) -> Result<Self, Error> {
        let Design { law, dither, sensitivity, amplitudes, lowpass, phases, .. } = design;
        let is_newton = matches!(law, Law::Newton);
        let fits = is_newton || (design.riccati.is_none() && design.hessian.is_none());
        require(fits, "a law with a Hessian or a Riccati rate", "the Newton scheme")?;
        if !law.demodulates() {
            let is_bare = amplitudes.is_none() && lowpass.is_none() && phases.is_none();
            let what = "a law with amplitudes, phases or a low-pass filter";
            require(is_bare, what, "the classic or the Newton scheme")?;
            let speed = Program::try_trace_dyn(1, |excess| {
                law.bracket(*sensitivity * excess[0], floor).map(|speed| vec![speed])
            })?;
            return Ok(Self::Bracket { speed });
        }
        let amplitudes = match amplitudes.clone().unwrap_or(Amplitudes::Fixed(Vec::new())) {
            Amplitudes::Fixed(list) => {
                Program::trace_dyn(1, |_| list.into_iter().map(Var::from).collect())?
            }
            Amplitudes::Varying(program) => program,
        };
        require(amplitudes.output_count() == dimension, "the amplitudes", "one for each state")?;
        require(amplitudes.input_count() == 1, "the amplitudes", "functions of the time")?;
        require(matches!(dither, Dither::Sine), "the dither of the classic scheme", "sinusoidal")?;
        let newton = is_newton.then(|| Newton::new(design, dimension)).transpose()?;
        let scheme = Self::Classic { amplitudes, newton };
        scheme.check_amplitudes(0.0).map(|()| scheme)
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

    pub fn newton(&self) -> Option<&Newton> {
        let Self::Classic { newton, .. } = self else { return None };
        newton.as_ref()
    }

    /// How far the set-point of each state swings about it. A bracket law has none.
    pub fn amplitudes<T: Real>(&self, time: T) -> Result<Vec<T>, Error> {
        let Self::Classic { amplitudes, .. } = self else { return Ok(Vec::new()) };
        Ok(amplitudes.apply(&[time])?)
    }

    /// The program of the amplitudes, if they change with the time.
    pub fn varying_amplitudes(&self) -> Option<&Program> {
        let Self::Classic { amplitudes, .. } = self else { return None };
        amplitudes.used_inputs()[0].then_some(amplitudes)
    }

    /// Fails if an amplitude is found not to be positive at some time from 0 to `end`.
    pub fn check_amplitudes(&self, end: f64) -> Result<(), Error> {
        let check = |time: f64| {
            self.amplitudes(time)?
                .into_iter()
                .try_for_each(|a| require_positive(a, "each amplitude"))
        };
        [0.0, end].into_iter().try_for_each(check)?;
        let Some(amplitudes) = self.varying_amplitudes() else { return Ok(()) };
        let (mut encloser, mut spans) = (Encloser::new(amplitudes), vec![[0.0, end]]);
        for _ in 0..MAX_SPANS {
            let Some([from, to]) = spans.pop() else { break };
            encloser.run_on([Interval::between(from, to)]);
            if !(0..amplitudes.output_count()).all(|i| encloser.output(i).low > 0.0) {
                let middle = from.midpoint(to);
                check(middle)?;
                // It touches zero between two neighbouring times.
                require(from < middle && middle < to, "each amplitude", "positive and finite")?;
                spans.extend([[middle, to], [from, middle]]);
            }
        }
        Ok(())
    }
}
