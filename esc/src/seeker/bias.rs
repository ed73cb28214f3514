//! Where the classic scheme settles.
//!
//! In one state its average is ż = −κγ J̃′(z), where J̃ is J smoothed by the semicircle of radius a.
//! At a kink with the slopes −β and α, J̃′ vanishes at the offset a·d, where
//! (2/π) (asin d + d √(1 − d²)) = (β − α)/(α + β). Nothing here uses that formula: the point of rest
//! is an equilibrium of the average, which covers curvature and several states too.

use averaging::{Accuracy, Average, Stability};

use super::Seeker;
use crate::design::Checked;
use crate::error::{require, require_state};
use crate::lexi_diff::{Blocks, Inputs, Model};
use crate::{Design, Error};

/// The outcome of [`Seeker::bias`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bias {
    /// Where the average comes to rest.
    pub rest: Vec<f64>,
    /// That, less the optimum of J beside it.
    pub offset: Vec<f64>,
}

impl Seeker {
    /// Where the average comes to rest `near` a state if J and the amplitudes are held as they are at `time`, and how far
    /// that is from the optimum. The classic scheme settles on the gentler side of a kink, by a
    /// distance in proportion to its amplitude. The average of the other laws has no bias. In a
    /// game the optimum is the Nash equilibrium.
    ///
    /// The loop itself can rest elsewhere: [`Run::steady_motion`](crate::Run::steady_motion) tells.
    ///
    /// ```
    /// use esc::{Design, Law, Real, Seeker};
    ///
    /// let design = Design::new(Law::Classic).amplitudes(&[0.1]);
    /// let seeker = Seeker::new(design, |[x]| (3.0 * x).max(-x))?;
    /// assert!((seeker.bias(&[0.0], 0.0)?.offset[0] + 0.0404).abs() < 1e-4);
    /// # Ok::<(), esc::Error>(())
    /// ```
    ///
    /// # Errors
    /// For a bad state or time. [`averaging::Error::NoEquilibrium`] unless an isolated point of rest
    /// and an isolated optimum are found, neither of which repels.
    pub fn bias(&self, near: &[f64], time: f64) -> Result<Bias, Error> {
        require_state(near, self.dimension())?;
        require(time.is_finite(), "the time", "finite")?;
        let amplitudes = self.checked.scheme.amplitudes(time)?;
        let units = if amplitudes.is_empty() { vec![1.0; near.len()] } else { amplitudes };
        self.bias_in(&units, near, time)
    }

    /// The same, where these are the sizes of the states near 0.
    pub(crate) fn bias_in(&self, units: &[f64], near: &[f64], time: f64) -> Result<Bias, Error> {
        let amplitudes = self.checked.scheme.amplitudes(time)?;
        let rest_of = |amplitudes: &[f64], near: &[f64]| {
            let design = self.checked.design.resting(amplitudes, units);
            rest_of(design, self.objective(), self.accuracy, units, near, time)
        };
        let rest = rest_of(&amplitudes, near)?;
        let optimum = if amplitudes.is_empty() { rest.clone() } else { rest_of(&[], &rest)? };
        Ok(Bias { offset: rest.iter().zip(optimum).map(|(z, best)| z - best).collect(), rest })
    }
}

/// Where the average of a [`resting`](Design::resting) design in these units rests `near` a state, on the
/// objective as it is at `time`.
pub(crate) fn rest_of(
    design: Design,
    objective: &Model,
    accuracy: Accuracy,
    units: &[f64],
    near: &[f64],
    time: f64,
) -> Result<Vec<f64>, Error> {
    let parameters = Vec::from_iter(objective.parameters().iter().map(|&value| value.into()));
    let time = time.into();
    let held = Model::trace(Blocks::new(near.len()), &[], |at| {
        let states = Vec::from_iter(at.states.iter().zip(units).map(|(&x, &unit)| x * unit));
        objective.apply(Inputs { states: &states, parameters: &parameters, time, ..at })
    })?;
    let checked = Checked::new(design, near.len(), held.program().output_count())?;
    let seeker = Seeker::assemble(checked.into(), held, accuracy)?;
    let (order, near) = (Average::Order(seeker.checked.scheme.order()), near.iter().zip(units));
    let found = seeker
        .canonical
        .averaged(order, 1.0)?
        .equilibrium(&Vec::from_iter(near.map(|(x, unit)| x / unit)))?;
    match found.stability {
        Stability::Unstable => Err(averaging::Error::NoEquilibrium.into()),
        _ => Ok(found.state.iter().zip(units).map(|(x, unit)| x * unit).collect()),
    }
}
