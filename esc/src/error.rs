use crate::{lexi_diff, nonsmooth_ode};

/// Why a design was refused, or a computation on it cannot go on.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A formula could not be traced, or is undefined at a point that was asked for.
    #[error(transparent)]
    Model(lexi_diff::Error),
    /// An argument or a setting is out of range.
    #[error("{what} must be {requirement}")]
    #[non_exhaustive]
    Argument {
        /// The argument at fault.
        what: &'static str,
        /// What is required of it.
        requirement: &'static str,
    },
    /// A dither has a mean, which would drive the state at the rate √ω.
    #[error("dither {index} has the mean {mean:.6e}, but must have none (assumption B1)")]
    #[non_exhaustive]
    NonzeroMean {
        /// Its index, from 0.
        index: usize,
        /// Its mean over a period.
        mean: f64,
    },
    /// The dithers of two states have a frequency in common, so each state would answer to the
    /// other's slope.
    #[error(
        "two states share a dither frequency: the harmonics {} and {}, or their overtones, coincide",
        harmonics[0],
        harmonics[1]
    )]
    #[non_exhaustive]
    SharedFrequency {
        /// The indices of the two states, from 0.
        states: [usize; 2],
        /// Their harmonics, or the ratio of those if they are not whole.
        harmonics: [u32; 2],
    },
    /// The average does not descend.
    #[error(
        "the matrix A of the average has the eigenvalue {eigenvalue:.6e}, so it is not positive \
         definite and the loop does not descend; u₂ must lag u₁, and b₁′b₂ − b₂′b₁ must be positive"
    )]
    #[non_exhaustive]
    NotPositiveDefinite {
        /// The least eigenvalue.
        eigenvalue: f64,
    },
    /// The law is defined only above the stated minimum, and the cost is below it.
    #[error(
        "the cost reaches {cost}, below its stated minimum {minimum}, where this law is undefined"
    )]
    #[non_exhaustive]
    BelowMinimum {
        /// The cost that was met.
        cost: f64,
        /// The minimum that the design states.
        minimum: f64,
    },
    /// The law is defined only below the stated maximum, and the objective is above it.
    #[error(
        "the objective reaches {cost}, above its stated maximum {maximum}, where this law is \
         undefined"
    )]
    #[non_exhaustive]
    AboveMaximum {
        /// The value that was met.
        cost: f64,
        /// The maximum that the design states.
        maximum: f64,
    },
    /// The plant has no stable equilibrium at a set-point that the average needs, or none that
    /// joins up with the one at the start. The loop itself can still be simulated.
    #[error(
        "at t = {time:.4e} and the set-point {set_point:?}, no stable equilibrium of the plant \
         was found that depends continuously on the set-point"
    )]
    #[non_exhaustive]
    NoEquilibrium {
        /// When.
        time: f64,
        /// The set-point.
        set_point: Vec<f64>,
    },
    /// The law has no finite value at this cost, as Law 3 has none once eᴶ overflows.
    #[error("the law overflows, or is undefined, at the cost {cost}; scale the objective down")]
    #[non_exhaustive]
    Overflow {
        /// The cost that was met.
        cost: f64,
    },
    /// At the start the law's fields change by many times their size across one ripple.
    #[error("ω is far too low to average this loop; take it well above {needed:.1e}")]
    #[non_exhaustive]
    FrequencyTooLow {
        /// About the ω at which they would change by just their size.
        needed: f64,
    },
    /// Near the minimum of a law that vanishes, the resolved average neither settles nor can be
    /// followed in bounded work. That happens where J is smooth along a kink, as x² + |y| is.
    #[error(
        "at t = {time:.4e}, near the minimum, the resolved average is too stiff to follow; end the \
         run before then to get it"
    )]
    #[non_exhaustive]
    ResolvedTooStiff {
        /// How far it was followed.
        time: f64,
    },
    /// The law's fields vanish at this state, so every ω gives less ripple than was asked for.
    #[error("the ripple vanishes at this state, so it does not determine ω; ask at another state")]
    NoRipple,
    /// The average is on the apex of a `norm` that has several ways down.
    #[error(
        "at t = {time:?}, state {state:?}: the average is on the apex of a norm that has several \
         ways down; start beside it"
    )]
    #[non_exhaustive]
    Apex {
        /// When it arrived.
        time: f64,
        /// Where.
        state: Vec<f64>,
    },
    /// The system is outside the theory of averaging, or one of its solutions cannot go on. A
    /// solver's failure, and the solution so far, are in t.
    #[error(transparent)]
    Averaging(averaging::Error),
    /// The ODE solver could not go on.
    #[error(transparent)]
    Solver(nonsmooth_ode::Error),
    /// The average was cancelled through a [`Monitor`](nonsmooth_ode::Monitor). A loop that is
    /// cancelled is a [`failure`](Self::failure) instead, which tells how far it got.
    #[error(transparent)]
    Cancelled(#[from] nonsmooth_ode::Cancelled),
}

impl Error {
    /// Where and why a solution stopped, if one was started and could not go on.
    pub fn failure(&self) -> Option<&nonsmooth_ode::Failure> {
        match self {
            Self::Averaging(error) => error.failure(),
            Self::Solver(error) => error.failure(),
            _ => None,
        }
    }
}

impl From<esc_core::Error> for Error {
    fn from(error: esc_core::Error) -> Self {
        match error {
            esc_core::Error::Argument { what, requirement, .. } => {
                Self::Argument { what, requirement }
            }
            _ => Self::Argument {
                what: "the measured cost",
                requirement: "one at which the law is defined",
            },
        }
    }
}

impl From<lexi_diff::Error> for Error {
    fn from(error: lexi_diff::Error) -> Self {
        match error {
            lexi_diff::Error::Argument { what, requirement, .. } => {
                Self::Argument { what, requirement }
            }
            other => Self::Model(other),
        }
    }
}

impl From<nonsmooth_ode::Error> for Error {
    fn from(error: nonsmooth_ode::Error) -> Self {
        match error {
            nonsmooth_ode::Error::Argument { what, requirement, .. } => {
                Self::Argument { what, requirement }
            }
            nonsmooth_ode::Error::Model(error) => error.into(),
            other => Self::Solver(other),
        }
    }
}

impl From<averaging::Error> for Error {
    fn from(error: averaging::Error) -> Self {
        match error {
            averaging::Error::Argument { what, requirement, .. } => {
                Self::Argument { what, requirement }
            }
            averaging::Error::Model(error) => error.into(),
            averaging::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Averaging(other),
        }
    }
}

pub(crate) fn require(
    holds: bool,
    what: &'static str,
    requirement: &'static str,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Argument { what, requirement }) }
}

pub(crate) fn require_positive(value: f64, what: &'static str) -> Result<(), Error> {
    require(value > 0.0 && value.is_finite(), what, "positive and finite")
}

pub(crate) fn require_state(state: &[f64], dimension: usize) -> Result<(), Error> {
    require(state.len() == dimension, "the state", "as long as the loop has states")?;
    require(state.iter().all(|x| x.is_finite()), "the state", "finite")
}
