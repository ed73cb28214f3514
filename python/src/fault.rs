//! The errors of the libraries as Python's exceptions.

use std::fmt::Display;

use averaging::Trajectory;
use nonsmooth_ode::{Cause, Failure};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::value::{Value, record};

/// Why a call gives no result.
#[derive(Debug)]
pub enum Fault {
    /// The arguments or the model are refused.
    Refused(String),
    /// An exception of the package.
    Raised(Value),
    /// The user's own function raised this.
    Python(PyErr),
}

impl Fault {
    pub fn refused(message: impl Display) -> Self {
        Self::Refused(message.to_string())
    }

    /// A computation could not go on, and perhaps says where.
    fn failed(message: impl Display, place: Option<&Failure>) -> Self {
        let remedy = match place.map(|place| &place.cause) {
            Some(Cause::NotUnique { .. }) => " with leave_repelling=\"positive\" or \"negative\"",
            _ => "",
        };
        Self::Raised(record!(Failure {
            message: format!("{message}{remedy}"),
            time: place.map(|place| place.time),
            state: place.map(|place| place.state.clone()),
            partial: place.and_then(|place| place.partial.clone()),
        }))
    }

    /// An average's limit of steps is no setting, so the solver's remedy for it would mislead.
    fn stalled(average: impl Display, error: &nonsmooth_ode::Error) -> Option<Self> {
        let place = error.failure().filter(|own| matches!(own.cause, Cause::StepLimit { .. }))?;
        let reason = "it is stiff, or chatters where its field has no derivative, as at a \
                      standstill under friction; end the run earlier, or use solve_ivp";
        Some(Self::failed(format!("{average} stalls at t = {}: {reason}", place.time), Some(place)))
    }

    /// The error of a call that solves the average of a `run` before anything else.
    pub fn of_average(run: &esc::Run, error: esc::Error) -> Self {
        match &error {
            esc::Error::Solver(source) if run.average().is_err() => {
                Self::stalled("the average", source).unwrap_or_else(|| error.into())
            }
            _ => error.into(),
        }
    }

    /// Replaces the partial result of a failure.
    pub fn holding(mut self, partial: Value) -> Self {
        if let Self::Raised(Value::Record("Failure", fields)) = &mut self {
            fields.retain(|(name, _)| *name != "partial");
            fields.push(("partial", partial));
        }
        self
    }

    pub fn into_exception(self, py: Python, names: &[String]) -> PyErr {
        match self {
            Self::Refused(message) => PyValueError::new_err(message),
            Self::Raised(value) => {
                value.into_object(py, names).map_or_else(|e| e, PyErr::from_value)
            }
            Self::Python(error) => error,
        }
    }
}

impl From<PyErr> for Fault {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<lexi_diff::Error> for Fault {
    fn from(error: lexi_diff::Error) -> Self {
        match error {
            lexi_diff::Error::ForeignVariable => Self::Raised(record!(TraceError {
                message: "the model uses a symbol of another call or another thread; keep no \
                          symbol after the function has returned",
            })),
            _ => Self::refused(error),
        }
    }
}

impl From<nonsmooth_ode::Error> for Fault {
    fn from(error: nonsmooth_ode::Error) -> Self {
        match error {
            nonsmooth_ode::Error::Model(source) => source.into(),
            nonsmooth_ode::Error::Argument { .. } => Self::refused(error),
            _ => Self::failed(&error, error.failure()),
        }
    }
}

impl From<averaging::Error> for Fault {
    fn from(error: averaging::Error) -> Self {
        use averaging::Error::*;
        match error {
            Model(source) => source.into(),
            Argument { .. }
            | NotPeriodic { .. }
            | StrayTime { .. }
            | NoTerm { .. }
            | FixedJump
            | DoesNotRepeat(_)
            | Unsolvable { .. }
            | Solver { source: nonsmooth_ode::Error::Argument { .. }, .. } => Self::refused(error),
            Solver { trajectory: trajectory @ Trajectory::Averaged(_), ref source, .. }
                if let Some(fault) = Self::stalled(trajectory, source) =>
            {
                fault
            }
            _ => Self::failed(&error, error.failure()),
        }
    }
}

impl From<esc::Error> for Fault {
    fn from(error: esc::Error) -> Self {
        use esc::Error::*;
        match error {
            Model(source) => source.into(),
            Averaging(source) => source.into(),
            Solver(source) => source.into(),
            Argument { .. }
            | NonzeroMean { .. }
            | SharedFrequency { .. }
            | NotPositiveDefinite { .. } => Self::refused(error),
            _ => Self::failed(&error, error.failure()),
        }
    }
}
