//! What every kind of steady state has.

use lexi_diff::nalgebra::DVector;

use super::cycle::Cycle;
use super::spectrum::{Spectrum, Stability};
use crate::continuation::{Linearisation, Root};

/// The equations of one kind of steady state, at one value of a parameter.
///
/// The unknowns are the states in the units of some [`Bounds`](super::Bounds), and then any others.
///
/// # Errors
/// Each method fails where the model cannot be computed.
pub trait Equations {
    /// Why not.
    type Error;

    /// The residual and its Jacobian. That has one more column, for the parameter, if the equations know their
    /// slope in it. Otherwise a [`Sweep`](super::Sweep) takes a difference.
    fn linearise(&mut self, unknowns: &[f64]) -> Result<Linearisation, Self::Error>;

    /// The residual alone, where that is cheaper.
    fn residual(&mut self, unknowns: &[f64]) -> Result<DVector<f64>, Self::Error> {
        Ok(self.linearise(unknowns)?.residual)
    }

    /// What decides the stability of a solution.
    fn spectrum(&mut self, solution: &Root) -> Result<Spectrum, Self::Error>;

    /// What that says, unless the equations know better.
    fn stability(&mut self, solution: &Root) -> Result<Stability, Self::Error> {
        Ok(self.spectrum(solution)?.stability())
    }

    /// The motion that a solution stands for.
    fn cycle(&mut self, unknowns: &[f64]) -> Result<Cycle, Self::Error>;

    /// About the radius of a limit cycle, in units. No other steady state has one.
    fn radius(&self, _solution: &Root) -> Option<f64> {
        None
    }

    /// The state at t = 0, if the unknowns are those at another time.
    fn state(&mut self, _unknowns: &[f64]) -> Result<Option<Vec<f64>>, Self::Error> {
        Ok(None)
    }

    /// Other unknowns for the same solution, if they serve better, as those on another section can.
    fn restate(&mut self, _unknowns: &[f64]) -> Option<Vec<f64>> {
        None
    }
}

/// A limit cycle of a smaller radius is taken for the equilibrium within it, which has every period.
pub(super) const LEAST_RADIUS: f64 = 1e-3;
