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
    /// A limit cycle has met its Hopf bifurcation.
    #[error("the cycle shrinks to an equilibrium")]
    Shrunk,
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
            End::Escaped => Self::Escaped,
            End::TooLong => Self::TooLong,
            End::Cancelled => Self::Cancelled,
            End::Failed(end) => end,
            _ => Self::Stalled,
        }
    }
}
