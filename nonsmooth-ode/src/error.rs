//! Why there is no complete solution.

use crate::Solution;

/// Why there is no complete solution.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The right-hand side could not be traced or evaluated.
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
    /// The solution cannot go on.
    #[error(transparent)]
    Failed(#[from] Box<Failure>),
}

impl Error {
    /// Where and why the solution stopped, if it was started and could not go on.
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Self::Failed(failure) => Some(failure),
            _ => None,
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

/// Where and why a solution cannot go on.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("at t = {time:?}, {}: {cause}", describe_state(names, state))]
#[non_exhaustive]
pub struct Failure {
    /// What went wrong.
    pub cause: Cause,
    /// The time reached.
    pub time: f64,
    /// The state there.
    pub state: Vec<f64>,
    /// The [names](crate::Ode::with_names) of the states, if they have any.
    pub names: Vec<String>,
    /// The solution up to there, unless the steps were streamed.
    pub partial: Option<Solution>,
}

/// What stopped a solution.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The state grows without bound.
    #[error("the solution blows up: it does not stay finite past this time")]
    BlowUp,
    /// The right-hand side or a switching function is NaN or infinite.
    #[error("the right-hand side is not finite: {reason}")]
    #[non_exhaustive]
    NonFinite {
        /// What the model says of it.
        reason: String,
    },
    /// No step that time can resolve meets the tolerance.
    #[error("the step size fell below the resolution of time; the field may be singular here")]
    StepTooSmall,
    /// The steps ran out.
    #[error("the limit of {limit} steps was reached; raise `max_steps` or loosen the tolerance")]
    #[non_exhaustive]
    StepLimit {
        /// The limit that was set.
        limit: u64,
    },
    /// Stability, not accuracy, keeps the explicit steps too short to reach the end within the
    /// limit, and the implicit method was ruled out or did no better.
    #[error("the problem seems stiff: stability keeps the steps too short to finish")]
    Stiff,
    /// A surface repels, so there is more than one way on.
    #[error("the solution is not unique: surface {surface} repels; choose a side to leave it on")]
    #[non_exhaustive]
    NotUnique {
        /// Its index, as in [`Event::surface`](crate::Event::surface). An apex has no side to choose.
        surface: usize,
    },
    /// The solver found no motion that agrees with all the switches that are tied here.
    #[error("no crossing or sliding motion agrees with the switches that meet here")]
    Unresolved,
    /// Resets set one another off for ever at one instant, or accumulate without the state settling.
    #[error(
        "the resets form a loop: reset {reset} fires without end, and the state does not settle"
    )]
    #[non_exhaustive]
    ResetLoop {
        /// The index of one of them.
        reset: usize,
    },
    /// Sensitivities were asked for, and do not exist from here on, or cannot be followed.
    #[error("there are no sensitivities: {reason}")]
    #[non_exhaustive]
    NoSensitivity {
        /// Why not.
        reason: &'static str,
    },
    /// A transversal crossing was demanded, and the solution slid or crossed tangentially.
    #[error("surface {surface} is not crossed transversally")]
    #[non_exhaustive]
    NotTransversal {
        /// The index of its switch.
        surface: usize,
    },
    /// Its [`Monitor`](crate::Monitor) was cancelled.
    #[error("{}", crate::Cancelled)]
    Cancelled,
}

fn describe_state(names: &[String], state: &[f64]) -> String {
    let named = Vec::from_iter(names.iter().zip(state).map(|(name, x)| format!("{name} = {x:?}")));
    if named.is_empty() { format!("state {state:?}") } else { named.join(", ") }
}

pub(crate) fn require(
    holds: bool,
    what: &'static str,
    requirement: &'static str,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Argument { what, requirement }) }
}
