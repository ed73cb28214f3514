//! Why a computation stopped, in the words of a study file.

use std::fmt;

use averaging::Trajectory;
use nonsmooth_ode::{Cause, Error};
use serde::Serialize;

use super::summary::{assignments, number};

const CHOOSE_A_SIDE: &str = r#" with `repelling = "positive"` or `"negative"` under [solver]"#;

/// Why and where a computation stopped.
#[derive(Debug, Serialize)]
pub struct Failure {
    /// The reason, with any remedy.
    pub cause: String,
    /// When, if it was a solution that stopped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    /// At what state or point.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<Vec<f64>>,
    #[serde(skip)]
    names: Vec<String>,
}

impl Failure {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self { cause: cause.to_string(), time: None, state: None, names: Vec::new() }
    }

    pub(crate) fn of_solver(error: &Error, names: &[String]) -> Self {
        let Error::Failed(failure) = error else { return Self::new(error) };
        let remedy = match failure.cause {
            Cause::NotUnique { .. } => CHOOSE_A_SIDE,
            Cause::ResetLoop { .. } => " (the first [[ode.reset]] is number 0)",
            Cause::StepLimit { .. } => " under [solver]",
            _ => "",
        };
        let stop = Self::new(format!("{}{remedy}", failure.cause));
        stop.at(Some(failure.time), names, &failure.state)
    }

    /// As [`of_solver`](Self::of_solver), and names a repelling surface by its entry in `formulas`.
    /// Those after the first `switch_count` are norms.
    pub(crate) fn of_ode(
        error: &Error,
        names: &[String],
        formulas: &[String],
        switch_count: usize,
    ) -> Self {
        let failure = Self::of_solver(error, names);
        let Some(Cause::NotUnique { surface, .. }) = error.failure().map(|stop| &stop.cause) else {
            return failure;
        };
        let Some(formula) = formulas.get(*surface) else { return failure };
        let cause = if *surface < switch_count {
            format!(
                "the solution is not unique: the surface {formula} = 0 repels; choose a side to \
                 leave it on{CHOOSE_A_SIDE}"
            )
        } else {
            format!("the solution is not unique: the apex of {formula} repels; start beside it")
        };
        Self { cause, ..failure }
    }

    /// As [`of_solver`](Self::of_solver) for an average, whose limit of steps is not a setting.
    pub(crate) fn of_average(error: &Error, names: &[String]) -> Self {
        let failure = Self::of_solver(error, names);
        let Error::Failed(stop) = error else { return failure };
        let Cause::StepLimit { limit, .. } = stop.cause else { return failure };
        let cause = format!(
            "it is stiff, or chatters where its field has no derivative, and did not finish in \
             {limit} steps; if friction is at a standstill here, g₂ is unbounded, so use the \
             resolved average; otherwise loosen `rtol`"
        );
        Self { cause, ..failure }
    }

    pub(crate) fn of_averaging(error: &averaging::Error, names: &[String]) -> Self {
        match error {
            averaging::Error::Solver {
                trajectory: trajectory @ Trajectory::Averaged(_),
                source,
                ..
            } => Self::of_average(source, names).within(trajectory),
            averaging::Error::Solver { trajectory, source, .. } => {
                Self::of_solver(source, names).within(trajectory)
            }
            averaging::Error::OnFixedJump { state, .. } => Self::new(error).at(None, names, state),
            _ => Self::new(error),
        }
    }

    pub(crate) fn of_esc(error: &esc::Error, names: &[String]) -> Self {
        match error {
            esc::Error::Solver(error) => Self::of_solver(error, names),
            esc::Error::Averaging(error) => Self::of_averaging(error, names),
            _ => Self::new(error),
        }
    }

    /// Says which part of the study it happened in.
    pub(crate) fn within(self, part: impl fmt::Display) -> Self {
        Self { cause: format!("{part}: {}", self.cause), ..self }
    }

    pub(crate) fn at(self, time: Option<f64>, names: &[String], state: &[f64]) -> Self {
        let state = Some(state.iter().copied().take(names.len()).collect());
        Self { time, state, names: names.to_vec(), ..self }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(state) = &self.state {
            let time = self.time.map_or_else(String::new, |time| format!("t = {}, ", number(time)));
            write!(f, "stopped at {time}{}: ", assignments(&self.names, state))?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Failure {}
