//! The report of a study. It serialises as the JSON report, and displays as the summary.

use std::fmt;

use averaging::Trajectory;
use nonsmooth_ode::{Cause, Error};
use serde::Serialize;

use super::function::FunctionReport;
use super::ode::OdeReport;
use super::periodic::PeriodicReport;
use super::summary::{assignments, number};
use super::sweep::SweepReport;

#[derive(Debug, Serialize)]
pub struct Report {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    #[serde(flatten)]
    pub results: Results,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<Failure>,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum Results {
    Function(FunctionReport),
    Ode(OdeReport),
    Periodic(Box<PeriodicReport>),
    Esc(SweepReport),
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let body = match &self.results {
            Results::Function(report) => report.to_string(),
            Results::Ode(report) => report.to_string(),
            Results::Periodic(report) => report.to_string(),
            Results::Esc(report) => report.to_string(),
        };
        // Each part starts with an empty line, whichever comes first.
        match &self.title {
            Some(title) => write!(f, "{title}\n{body}"),
            None => f.write_str(body.trim_start_matches('\n')),
        }
    }
}

const CHOOSE_A_SIDE: &str = r#" with `repelling = "positive"` or `"negative"` under [solver]"#;

/// Why and where a computation stopped.
#[derive(Debug, Serialize)]
pub struct Failure {
    cause: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    state: Option<Vec<f64>>,
    #[serde(skip)]
    names: Vec<String>,
}

impl Failure {
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { cause: cause.to_string(), time: None, state: None, names: Vec::new() }
    }

    pub fn of_solver(error: &Error, names: &[String]) -> Self {
        let Error::Failed(failure) = error else { return Self::new(error) };
        let remedy = match failure.cause {
            Cause::NotUnique { .. } => CHOOSE_A_SIDE,
            Cause::ResetLoop { .. } => " (the first [[ode.reset]] is number 0)",
            Cause::StepLimit { .. } => " under [solver]",
            _ => "",
        };
        Self::new(format!("{}{remedy}", failure.cause)).at(
            Some(failure.time),
            names,
            &failure.state,
        )
    }

    /// As [`of_solver`](Self::of_solver), and names a repelling surface by its entry in `formulas`.
    /// Those after the first `switch_count` are norms.
    pub fn of_ode(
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
    pub fn of_average(error: &Error, names: &[String]) -> Self {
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

    pub fn of_averaging(error: &averaging::Error, names: &[String]) -> Self {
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

    /// Says which part of the study it happened in.
    pub fn within(self, part: impl fmt::Display) -> Self {
        Self { cause: format!("{part}: {}", self.cause), ..self }
    }

    pub fn at(self, time: Option<f64>, names: &[String], state: &[f64]) -> Self {
        Self { time, state: Some(state.to_vec()), names: names.to_vec(), ..self }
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
