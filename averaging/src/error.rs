use crate::Trajectory;
use crate::lexi_diff::{self, Aperiodic};
use crate::nonsmooth_ode::{self, Cancelled, Cause, Failure, Monitor};

/// Why a system was refused, or a computation on it cannot go on.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model could not be traced, or is undefined at a point that was asked for.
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
    /// The field does not repeat after the stated period.
    #[error(
        "f does not have the period {period:?}: at the state {state:?} it differs between \
         t = {time:?} and t = {later:?}"
    )]
    #[non_exhaustive]
    NotPeriodic {
        /// The stated period.
        period: f64,
        /// A state at which it fails.
        state: Vec<f64>,
        /// A time in the first period.
        time: f64,
        /// A time a whole number of periods on, at which the field differs.
        later: f64,
    },
    /// The field uses the time other than in a wave at a whole-number combination of the stated frequencies.
    #[error("{}", match frequency {
        Some(own) => format!("`{formula}` has the frequency {own:?}, which is no whole-number combination of the stated frequencies"),
        None => format!("`{formula}` uses t outside a wave of constant frequency"),
    })]
    #[non_exhaustive]
    StrayTime {
        /// The part of the field at fault.
        formula: String,
        /// Its angular frequency, if it has one.
        frequency: Option<f64>,
    },
    /// The frequencies share no period, and the order is above the [highest](crate::Periodic::highest_order).
    #[error("the frequencies share no period, so the average exists only up to order {highest_order}{}", match highest_order {
        1 => "; order 2 needs f to multiply out into products b(x) u(t), with each u a sum of sinusoids or a function of one angle",
        _ => "",
    })]
    #[non_exhaustive]
    NoTerm {
        /// The highest order that does exist.
        highest_order: usize,
    },
    /// The field jumps in ε at ε = 0, or across a surface that does not move with t where that was
    /// [ruled out](crate::Periodic::without_fixed_jumps).
    #[error(
        "f jumps across a fixed surface (one that does not move with t), which this average does not \
         cover; write a continuous switch with abs, min or max, or solve the system directly"
    )]
    FixedJump,
    /// A state, or its ripple, is on or past a surface where the switch of a moving jump vanishes
    /// at all times, as that of sign(a sin(t + φ)) does at a = 0.
    ///
    /// An average that gets there ends in [`Solver`](Self::Solver), with this as its reason and
    /// with the solution so far.
    #[error(
        "the state or its ripple reaches a surface, such as zero amplitude, where a switch of f \
         vanishes at all times; f jumps across it, which averaging does not cover, so stay on one \
         side of it or solve the system directly"
    )]
    #[non_exhaustive]
    OnFixedJump {
        /// The state that is on or past the surface.
        state: Vec<f64>,
    },
    /// The motion under f₀ does not have the stated period.
    #[error("the motion under f0 does not repeat after the period: {0}")]
    DoesNotRepeat(#[from] Drift),
    /// f₀ is not of a form whose motion [`Frame::new`](crate::Frame::new) finds.
    #[error(
        "the motion under f0 cannot be found; keep in f0 the terms that are linear in the states with \
         constant coefficients, and products of a waveform in t with a continuous function of states \
         that f0 leaves alone, and move the rest of component {state} into f"
    )]
    #[non_exhaustive]
    Unsolvable {
        /// The index of the first component at fault.
        state: usize,
    },
    /// The φ that was given is not the motion under f₀.
    #[error("φ does not solve f0: from the state {state:?} they differ at t = {time:?}")]
    #[non_exhaustive]
    WrongMotion {
        /// Where both started.
        state: Vec<f64>,
        /// When they were first seen to differ.
        time: f64,
    },
    /// The integrand, or the derivative of it that is needed, does not exist at some time.
    #[error("at t = {time:?} in the integrand: {source}")]
    #[non_exhaustive]
    Integrand {
        /// When.
        time: f64,
        /// The operation at fault.
        source: lexi_diff::Error,
    },
    /// The quadrature could not get near its tolerance.
    #[error(
        "the integral does not converge near t = {time:?}; the integrand may be singular there"
    )]
    #[non_exhaustive]
    NotConverged {
        /// Where it was hardest.
        time: f64,
    },
    /// The search for the kinks of one integral was given up: after 500,000 of them, or after examining switching
    /// functions 2·10⁷ times. A kink costs one look at each switch that holds its own, so a chain of 2,000
    /// may have about 20,000.
    #[error(
        "the integrand has too many kinks and jumps to find them all, and they were followed only to \
         t = {time:?}; use fewer nested switches, or lower harmonics"
    )]
    #[non_exhaustive]
    TooManyKinks {
        /// How far the search came.
        time: f64,
    },
    /// A switching function has no slope in time at a jump of the field, so g₂ is unbounded.
    #[error("a jump at t = {time:?} only touches its surface at this state, so g₂ is unbounded")]
    #[non_exhaustive]
    TangentJump {
        /// The time of the jump.
        time: f64,
    },
    /// The series in ε ends below the order that was asked for: a moving switch is tangent to its
    /// surface, or f is not smooth enough between its switches.
    #[error(
        "the average exists here only up to order {highest_order}: near t = {time:?} a switch is \
         tangent to its surface, or f is singular"
    )]
    #[non_exhaustive]
    NoSeries {
        /// The highest order that does exist.
        highest_order: usize,
        /// About where in the period the series fails.
        time: f64,
    },
    /// ε is too large for the near-identity map to be inverted.
    #[error("the near-identity map is invertible here only for ε below about {limit:.3e}")]
    #[non_exhaustive]
    NotInvertible {
        /// See [`Periodic::invertible_up_to`](crate::Periodic::invertible_up_to).
        limit: f64,
    },
    /// The near-identity map is invertible at the state, but its inverse was not found.
    #[error("no state was found that the near-identity map takes to this one; lower ε")]
    NoInverse,
    /// A result, or the estimate of its error, is too large to represent.
    #[error("the result or its error is not finite; lower ε or scale the model down")]
    Overflow,
    /// No equilibrium was found from the guess.
    #[error("no isolated equilibrium was found from this guess")]
    NoEquilibrium,
    /// No periodic orbit was found from the guess.
    #[error("no periodic orbit was found from this guess")]
    NoOrbit,
    /// The family of a [`Continuation`](crate::Continuation) gave no system at a value to start from.
    #[error("the system is undefined at {value:?}: {reason}")]
    #[non_exhaustive]
    Family {
        /// Of the parameter.
        value: f64,
        /// The family's own error.
        reason: String,
    },
    /// The [`Monitor`] was cancelled. A solution that is cancelled between steps ends in
    /// [`Solver`](Self::Solver) instead, with its part so far.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
    /// The ODE solver could not go on.
    #[error("{trajectory}: {source}")]
    #[non_exhaustive]
    Solver {
        /// Which system it was solving.
        trajectory: Trajectory,
        /// What it said, with the solution so far.
        source: nonsmooth_ode::Error,
    },
}

/// Why the motion under f₀ does not repeat.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Drift {
    /// Its linear part has an eigenvalue off the imaginary axis, or lacks an eigenvector.
    #[error("it grows or decays; move the damping, or the coupling that makes it grow, into f")]
    Growth,
    /// Its frequencies do not all fit the period.
    #[error("{}", match fitting {
        Some(period) => format!("it has the period {period:?}; state a multiple of that, or move the detuning into f"),
        None => "no period was found that all its frequencies share; move the detuning into f".into(),
    })]
    #[non_exhaustive]
    Detuning {
        /// The shortest period that it does have, if one was found.
        fitting: Option<f64>,
    },
    /// A forcing is at a frequency of its own, which may be zero.
    #[error("a forcing is in resonance or has a mean; move that part of it into f")]
    Resonance,
}

impl Error {
    /// Where and why a solution stopped, if one was started and could not go on.
    pub fn failure(&self) -> Option<&Failure> {
        match self {
            Self::Solver { source, .. } => source.failure(),
            _ => None,
        }
    }

    pub(crate) fn not_periodic(period: f64) -> impl Fn(Aperiodic) -> Self {
        move |Aperiodic { state, time, later, .. }| Self::NotPeriodic { period, state, time, later }
    }

    pub(crate) fn solving(trajectory: Trajectory) -> impl Fn(nonsmooth_ode::Error) -> Self {
        move |error| match error {
            nonsmooth_ode::Error::Argument { what, requirement, .. } => {
                Self::Argument { what, requirement }
            }
            nonsmooth_ode::Error::Model(error) => error.into(),
            // A cancelled quadrature reaches the solver as a field that is undefined.
            source
                if source.failure().is_some_and(|failure| failure.cause != Cause::Cancelled)
                    && Monitor::current().check().is_err() =>
            {
                Cancelled.into()
            }
            source => Self::Solver { trajectory, source },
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

/// Does a part of setting a system up, where a sample that was cancelled would pass for a finding.
pub(crate) fn uncancelled<T>(work: impl FnOnce() -> T) -> T {
    Monitor::new().run(work)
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

pub(crate) fn require_order(order: usize) -> Result<(), Error> {
    require((1..=crate::MAX_ORDER).contains(&order), "the order", "from 1 to 8")
}

pub(crate) fn require_point(point: &[f64], length: usize) -> Result<(), Error> {
    require(point.len() == length, "the point", "as long as the model has variables")?;
    require(point.iter().all(|x| x.is_finite()), "the point", "finite")
}
