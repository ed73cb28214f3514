//! Where the classic scheme settles.
//!
//! In one state its average is ż = −κγ J̃′(z), where J̃ is J smoothed by the semicircle of radius a.
//! At a kink with the slopes −β and α, J̃′ vanishes at the offset a·d, where
//! (2/π) (asin d + d √(1 − d²)) = (β − α)/(α + β). Nothing here uses that formula: the point of rest
//! is an equilibrium of the average, which covers curvature and several states too.

use averaging::{Average, Stability};

use super::Seeker;
use crate::design::Scheme;
use crate::error::{require, require_state};
use crate::lexi_diff::{Blocks, Model};
use crate::{Design, Error, Law};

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
    /// Where the average comes to rest `near` a state if J is held as it is at `time`, and how far
    /// that is from the optimum. The classic scheme settles on the gentler side of a kink, by a
    /// distance in proportion to its amplitude. The average of the other laws has no bias.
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
        let held = Model::trace(Blocks::new(near.len()), &[], |at| {
            self.objective().program().apply(&self.objective.inputs(at.states, time.into()))
        })?;
        let rest_of = |design: Design, near: &[f64]| {
            let seeker = Self::from_model(design, held.clone())?;
            let order = seeker.checked.scheme.order();
            let found = seeker.canonical.averaged(Average::Order(order), 1.0)?.equilibrium(near)?;
            match found.stability {
                Stability::Unstable => Err(Error::from(averaging::Error::NoEquilibrium)),
                _ => Ok(found.state),
            }
        };
        // The filters pass a constant unchanged, or remove it, so they move no point of rest.
        let mut design = self.checked.design.clone();
        (design.washout, design.lowpass) = (None, None);
        let mut gradient_flow = Design::new(Law::One);
        gradient_flow.maximise = design.maximise;
        let rest = match self.checked.scheme {
            Scheme::Bracket { .. } => rest_of(gradient_flow.clone(), near)?,
            Scheme::Classic { .. } => rest_of(design, near)?,
        };
        let optimum = rest_of(gradient_flow, &rest)?;
        Ok(Bias { offset: rest.iter().zip(optimum).map(|(z, best)| z - best).collect(), rest })
    }
}
