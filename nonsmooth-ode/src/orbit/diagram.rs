//! Branches of steady states, and their bifurcations.

use std::fmt;
use std::sync::Arc;

use super::cycle::Cycle;
use super::spectrum::{Spectrum, Stability};
use crate::continuation::{self, End, Singularity, Zero};
use crate::{Error, Solution};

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
    /// Whether there were more steady states or branches than the limits of the work allow for.
    pub is_unfinished: bool,
}

impl<E> Diagram<E> {
    /// The same with the ends of its branches converted.
    pub fn map_ends<R>(self, convert: impl Fn(E) -> R) -> Diagram<R> {
        let Self { branches, bifurcations, is_cancelled, is_unfinished } = self;
        let convert =
            |Branch { points, ends }: Branch<E>| Branch { points, ends: ends.map(&convert) };
        Diagram {
            branches: branches.into_iter().map(convert).collect(),
            bifurcations,
            is_cancelled,
            is_unfinished,
        }
    }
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
    /// After how many periods of the forcing it repeats. It is 1 if there is none.
    pub multiple: u32,
    /// The motion that the `cycle` measures. An equilibrium of an [`Ode`](crate::Ode) has none.
    pub motion: Option<Arc<Solution>>,
}

/// A point of a branch at which its stability changes, or its events do.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bifurcation {
    /// What happens.
    pub kind: BifurcationKind,
    /// Of the parameter.
    pub value: f64,
    /// At t = 0.
    pub state: Vec<f64>,
    /// That of its [point](BranchPoint::multiple).
    pub multiple: u32,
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
    #[doc(alias = "Neimark-Sacker")]
    Hopf,
    /// It passes −1, and the period doubles.
    #[doc(alias = "period-doubling")]
    Flip,
    /// It jumps across that boundary, or the branch turns at a corner, as it meets a switch.
    Border,
    /// The orbit gains or loses an event: it touches a surface, or begins or ceases to stick. If its stability
    /// changes there, a [`Border`](Self::Border) is listed too.
    Grazing,
}

impl fmt::Display for BifurcationKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Fold => "fold",
            Self::Branch => "branch",
            Self::Hopf => "hopf",
            Self::Flip => "flip",
            Self::Border => "border",
            Self::Grazing => "grazing",
        })
    }
}

impl BifurcationKind {
    /// What happens at a zero of the [tests](Spectrum::tests) of a spectrum. It may be nothing, or two things.
    pub(super) fn at(zero: &Zero, spectrum: Option<&Spectrum>, is_smooth: bool) -> Vec<Self> {
        // Without a switch, what seems a corner is a turn that is too sharp to resolve.
        let is_sudden = zero.is_jump && !is_smooth || spectrum.is_some_and(|own| own.is_on_switch);
        let change = Self::of_spectrum(zero, spectrum)
            .map(|kind| if is_sudden { Self::Border } else { kind });
        zero.is_border.then_some(Self::Grazing).into_iter().chain(change).collect()
    }

    /// What it would be called if the spectrum changed smoothly.
    pub(super) fn of_spectrum(zero: &Zero, spectrum: Option<&Spectrum>) -> Option<Self> {
        Some(match (zero.singularity, &zero.tests[..]) {
            (Some(Singularity::Fold), _) => Self::Fold,
            (Some(Singularity::BranchPoint), _) => Self::Branch,
            (None, [0, ..]) => Self::Flip,
            // Two real values cross together in a system with a symmetry, and no determinant changes its sign.
            (None, [_, _, ..]) => match spectrum.filter(|own| own.is_critical_real()) {
                Some(own) if own.is_of_map() && own.critical()?.re < 0.0 => Self::Flip,
                Some(_) => Self::Branch,
                None => Self::Hopf,
            },
            // One growth alone is that of a real value, which gets past its tolerance just beside one of those.
            (None, _) => return None,
        })
    }
}
