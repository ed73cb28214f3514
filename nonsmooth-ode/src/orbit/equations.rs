//! What every kind of steady state has.

use lexi_diff::nalgebra::DVector;

use super::cycle::Cycle;
use super::diagram::{BifurcationKind, BranchPoint};
use super::layout::{Layout, Seed};
use super::spectrum::{Spectrum, Stability};
use crate::continuation::{Linearisation, Root};

/// The equations of steady states, at one value of a parameter.
///
/// The [unknowns](super::Bounds::unknowns) are those of a state, and then any others.
///
/// # Errors
/// Each method fails where the model cannot be computed.
pub trait Equations: Sized {
    /// Why not.
    type Error;

    /// The residual and its Jacobian. That has one more column, for the parameter, if the equations know their
    /// slope in it. Otherwise a [`Sweep`](super::Sweep) takes a difference.
    fn linearise(&mut self, unknowns: &[f64]) -> Result<Linearisation, Self::Error>;

    /// The residual alone, where that is cheaper.
    fn residual(&mut self, unknowns: &[f64]) -> Result<DVector<f64>, Self::Error> {
        Ok(self.linearise(unknowns)?.residual)
    }

    /// As for a [`Problem`](crate::continuation::Problem::defect).
    fn defect(&mut self, _unknowns: &[f64]) -> Option<DVector<f64>> {
        None
    }

    /// What decides the stability of a solution.
    fn spectrum(&mut self, solution: &Root) -> Result<Spectrum, Self::Error>;

    /// What that says, unless the equations know better.
    fn stability(&mut self, solution: &Root) -> Result<Stability, Self::Error> {
        Ok(self.spectrum(solution)?.stability())
    }

    /// The steady state that a solution stands for, with this value and stability.
    fn point(
        &mut self,
        unknowns: &[f64],
        value: f64,
        stability: Stability,
    ) -> Result<BranchPoint, Self::Error>;

    /// The motion that a solution stands for.
    fn cycle(&mut self, unknowns: &[f64]) -> Result<Cycle, Self::Error> {
        Ok(self.point(unknowns, 0.0, Stability::Undecided)?.cycle)
    }

    /// Says how the unknowns are to be read from now on, if there is more than one way.
    fn arrange(&mut self, _layout: &Layout) {}

    /// Offers what the equations at the last value have learnt or allocated.
    fn succeed(&mut self, _earlier: Self) {}

    /// Whether the model is known to have no switches.
    fn is_smooth(&self) -> bool {
        false
    }

    /// A label for the events of the motion, which changes where that grazes.
    fn piece(&mut self, _unknowns: &[f64]) -> Result<u64, Self::Error> {
        Ok(0)
    }

    /// How many units a solution is from a trivial one, if there is one that it can shrink to. A cycle can shrink
    /// to an equilibrium, and an orbit to one that repeats sooner.
    fn radius(&mut self, _unknowns: &[f64]) -> Option<f64> {
        None
    }

    /// Whether the solution that was last linearised has no neighbours, as one with an offset has.
    fn is_isolated(&self) -> bool {
        true
    }

    /// Whether it is one of many states of rest, as where friction holds a mass.
    fn is_locked(&mut self, _unknowns: &[f64]) -> bool {
        false
    }

    /// Numbers that tell solutions apart, if the unknowns can differ for what is one.
    fn invariants(&mut self, _unknowns: &[f64]) -> Option<DVector<f64>> {
        None
    }

    /// Other unknowns for the same solution, if they serve better, as those on another section can.
    fn restate(&mut self, _solution: &Root) -> Option<Seed> {
        None
    }

    /// For a solution at a flip or a Hopf bifurcation, its unknowns as one of the kind that splits off there, and
    /// the unit direction in which that does.
    fn offshoot(
        &mut self,
        _solution: &Root,
        _kind: BifurcationKind,
    ) -> Option<(Seed, DVector<f64>)> {
        None
    }
}

/// A limit cycle of a smaller radius is taken for the equilibrium within it, which has every period.
pub(super) const LEAST_RADIUS: f64 = 1e-3;
