//! Why a branch ends, in the terms of averaging.

use crate::nonsmooth_ode::{self, continuation::End};
use crate::{Error, Trajectory};

/// Why a [`Branch`](crate::Branch) ends.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BranchEnd {
    /// As it should.
    #[error("it reaches the end of the range")]
    Range,
    /// It is a closed loop.
    #[error("it closes on itself")]
    Closed,
    /// A limit cycle has met its Hopf bifurcation, a doubled orbit its flip, or friction has brought one to rest.
    #[error("it shrinks to an equilibrium, or to an orbit that repeats sooner")]
    Shrunk,
    /// It has come to a branch point of another branch.
    #[error("it meets another branch")]
    Joined,
    /// A limit cycle is on its way to a saddle.
    #[error("its period grows without bound")]
    InfinitePeriod,
    /// The period map jumps there.
    #[error("it ceases to exist at a jump")]
    Jump,
    /// Perhaps toward infinity.
    #[error("it goes far beyond the box")]
    Escaped,
    /// An average of order 3 or more is not valid there.
    #[error("the motion grazes a switch, where the higher terms of the average are unbounded")]
    Grazing,
    /// No next point was found.
    #[error("no step along it converges, however short")]
    Stalled,
    /// It has 5,000 points in this direction.
    #[error("it has too many points")]
    TooLong,
    /// The family gave this error.
    #[error("the system is undefined beyond it: {0}")]
    Undefined(String),
    /// The average or the motion cannot be computed.
    #[error(transparent)]
    Failed(Error),
    /// A [`Monitor`](crate::nonsmooth_ode::Monitor) says so.
    #[error("the computation was cancelled")]
    Cancelled,
}

impl From<Error> for BranchEnd {
    fn from(error: Error) -> Self {
        match error {
            Error::NoEquilibrium | Error::NoOrbit => Self::Stalled,
            Error::NoSeries { .. } | Error::TangentJump { .. } => Self::Grazing,
            Error::Family { reason, .. } => Self::Undefined(reason),
            Error::Cancelled(_) => Self::Cancelled,
            other => Self::Failed(other),
        }
    }
}

impl From<nonsmooth_ode::Error> for BranchEnd {
    fn from(error: nonsmooth_ode::Error) -> Self {
        Error::solving(Trajectory::Original)(error).into()
    }
}

impl From<End<Self>> for BranchEnd {
    fn from(end: End<Self>) -> Self {
        match end {
            End::Range => Self::Range,
            End::Closed => Self::Closed,
            End::Shrunk => Self::Shrunk,
            End::Joined => Self::Joined,
            End::InfinitePeriod => Self::InfinitePeriod,
            End::Jump => Self::Jump,
            End::Escaped => Self::Escaped,
            End::TooLong => Self::TooLong,
            End::Cancelled => Self::Cancelled,
            End::Failed(end) => end,
            _ => Self::Stalled,
        }
    }
}
