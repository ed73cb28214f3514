//! Branches of steady states, and their bifurcations.

use std::fmt;

use super::cycle::Cycle;
use super::spectrum::{Spectrum, Stability};
use crate::Error;
use crate::continuation::{self, End, Singularity, Zero};

/// Some branches of steady states, which end for reasons of the type `E`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Diagram<E = End<Error>> {
    /// Each once.
    pub branches: Vec<Branch<E>>,
    /// Each once, in order of the parameter.
    pub bifurcations: Vec<Bifurcation>,
    /// Whether a [`Monitor`](crate::Monitor) cut the work short, so that whole branches may be missing.
    pub is_cancelled: bool,
}

/// A curve of steady states. Its points include one at each bifurcation, whose stability is undecided.
pub type Branch<E = End<Error>> = continuation::Branch<BranchPoint, E>;

/// One steady state of a [`Branch`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct BranchPoint {
    /// Of the parameter.
    pub value: f64,
    /// At t = 0.
    pub state: Vec<f64>,
    /// From the eigenvalues or the multipliers.
    pub stability: Stability,
    /// The motion from that state over one period. For an equilibrium of an average, it is the lift.
    pub cycle: Cycle,
}

/// A point of a branch at which its stability changes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bifurcation {
    /// What happens.
    pub kind: BifurcationKind,
    /// Of the parameter.
    pub value: f64,
    /// At t = 0.
    pub state: Vec<f64>,
}

/// What an eigenvalue of an equilibrium, or a multiplier of an orbit, does at a [`Bifurcation`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BifurcationKind {
    /// It passes 0 or 1, and the branch turns back.
    Fold,
    /// It passes 0 or 1, and the branch goes on.
    Branch,
    /// A pair passes the imaginary axis or the unit circle.
    Hopf,
    /// It passes −1, and the period doubles.
    Flip,
    /// It jumps across that boundary, or the branch turns at a corner, as it meets a switch.
    Border,
}

impl fmt::Display for BifurcationKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Fold => "fold",
            Self::Branch => "branch",
            Self::Hopf => "hopf",
            Self::Flip => "flip",
            Self::Border => "border",
        })
    }
}

impl BifurcationKind {
    /// The name of a zero of the [tests](Spectrum::tests) of a spectrum, if it is a bifurcation.
    pub(super) fn of(zero: &Zero, spectrum: Option<&Spectrum>) -> Option<Self> {
        let kind = match (zero.singularity, &zero.tests[..]) {
            (Some(Singularity::Fold), _) => Self::Fold,
            (Some(Singularity::BranchPoint), _) => Self::Branch,
            (None, [0, ..]) => Self::Flip,
            (None, [_, _, ..]) => Self::Hopf,
            // One growth alone is that of a real value, which gets past its tolerance just beside one of those.
            (None, _) => return None,
        };
        Some(if zero.is_jump || spectrum.is_some_and(|own| own.is_on_switch) {
            Self::Border
        } else {
            kind
        })
    }
}
