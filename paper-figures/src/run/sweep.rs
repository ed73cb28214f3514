//! What `[periodic]` and `[esc]` studies share: runs at several ε, in parallel.

use std::fmt;

use averaging::{Fact, Periodic};
use rayon::prelude::*;
use serde::Serialize;

use super::comparison::{Role, RunReport};
use super::events::Events;
use super::portrait::Portrait;
use super::progress::{Meter, Progress};
use super::report::Failure;
use super::summary::{Grid, SHOWN, digits, write_rest};
use crate::convergence::{Convergence, Errors};
use crate::output::Exhibit;
use crate::plot::Figure;
use crate::study::InputError;
use crate::trajectory::{Selection, Trajectory};

/// The curves of this many runs are kept, which bounds the memory of a long sweep.
const DRAWN_RUNS: usize = 8;

#[derive(Debug, Serialize)]
pub struct SweepReport {
    pub states: Vec<String>,
    /// The facts about the model that rest on samples.
    #[serde(serialize_with = "names")]
    sampled: Vec<Fact>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    runs: Vec<RunReport>,
    #[serde(skip_serializing_if = "Option::is_none")]
    orders: Option<Errors<Option<f64>>>,
}

fn names<S: serde::Serializer>(facts: &[Fact], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(facts.iter().map(|fact| fact.name()))
}

/// One run, as far as it went.
#[derive(Debug)]
pub struct Attempt {
    pub report: RunReport,
    pub portrait: Portrait,
    pub failure: Option<Failure>,
}

impl Attempt {
    pub fn new(report: RunReport, selection: Selection) -> Self {
        Self { report, portrait: Portrait::new(selection), failure: None }
    }

    /// Adds a system, with its final state unless it stopped early.
    pub fn add(&mut self, role: Role, curve: Trajectory, final_state: Option<&[f64]>) {
        if matches!(role, Role::SecondOrder | Role::Average) {
            let mut others = std::mem::replace(&mut self.report.events, Events::of(&curve));
            self.report.events.warnings.append(&mut others.warnings);
        }
        self.report.final_states.extend(final_state.map(|state| (role, state.to_vec())));
        let curve = if final_state.is_some() { curve.resting() } else { curve };
        // Up to order 2 it is drawn already, as z₁ or z₂.
        if !matches!(role, Role::Order(..=2)) {
            self.portrait.curves.push((role, curve));
        }
    }
}

/// Makes an attempt at each value. The meter that it is given runs from 0 to 1. A failure stops no
/// other run, and the first in the order of `values` is returned.
pub fn compute(
    sampled: Vec<Fact>,
    names: &[String],
    values: &[f64],
    attempt: impl Fn(f64, Meter<'_>) -> Result<Attempt, InputError> + Sync,
) -> Result<(SweepReport, Exhibit, Option<Failure>), InputError> {
    let progress = Progress::new(values.len());
    let run = |(index, &value): (usize, &f64)| {
        let mut attempt = attempt(value, progress.meter([0.0, 1.0]))?;
        if index >= DRAWN_RUNS {
            attempt.portrait = Portrait::new(Selection::of_states(&[]));
        }
        Ok(attempt)
    };
    let attempts: Vec<Result<_, InputError>> =
        values.par_iter().enumerate().with_max_len(1).map(run).collect();

    let (mut runs, mut exhibit, mut first_failure) = (Vec::new(), Exhibit::default(), None);
    for (index, attempt) in attempts.into_iter().enumerate() {
        let Attempt { report, portrait, failure } = attempt?;
        if !portrait.curves.is_empty() {
            let suffix = if index == 0 { String::new() } else { format!("-run{}", index + 1) };
            exhibit = portrait.exhibit(exhibit, &suffix, &report, names);
        }
        let place = report.heading().unwrap_or_else(|| "the run".to_owned());
        first_failure = first_failure.or(failure.map(|failure| failure.within(place)));
        runs.push(report);
    }

    let convergence = Convergence::new(runs.iter().filter_map(|run| Some((run.eps, run.errors?))));
    let mut orders = None;
    if convergence.has_slopes() {
        orders = Some(convergence.orders());
        let figure = Figure::row([convergence.panel(runs[0].order)]).size(420.0, 280.0);
        exhibit = exhibit.figure("-errors", figure).table("-errors", convergence.table());
    }
    let exhibit = exhibit.noting(
        (runs.len() > DRAWN_RUNS)
            .then(|| format!("only the first {DRAWN_RUNS} runs have a figure")),
    );
    Ok((SweepReport { states: names.to_vec(), sampled, runs, orders }, exhibit, first_failure))
}

impl SweepReport {
    pub fn without_runs(system: &Periodic, names: &[String]) -> Self {
        Self { states: names.to_vec(), sampled: system.sampled(), runs: Vec::new(), orders: None }
    }

    /// The runs, and then their errors side by side.
    pub fn write_runs(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.runs.iter().take(SHOWN).try_for_each(|run| run.write_summary(f, &self.states))?;
        write_rest(f, self.runs.len(), "runs")?;

        let compared = self.runs.iter().filter_map(|run| Some((run, Errors::from(run.errors?))));
        let Some((first, _)) = compared.clone().next() else { return Ok(()) };
        let mut grid = Grid::default();
        if self.runs.len() > 1 {
            grid.row(
                &[""],
                compared.clone().map(|(run, _)| run.heading().unwrap_or("ε = 1".into())),
            );
            grid.append(self.orders.map_or("", |_| "order in ε"));
        }
        for (index, name) in first.distances() {
            grid.row(
                &[&name],
                compared.clone().map(|(_, errors)| digits(errors.values()[index], 3)),
            );
            if let Some(orders) = self.orders {
                grid.append(&orders.values()[index].map_or("none".into(), |p| format!("{p:.2}")));
            }
        }
        write!(f, "\nLargest distance from the motion\n{grid}")
    }

    pub fn write_sampled(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.sampled.is_empty() {
            return Ok(());
        }
        let facts: Vec<String> = self.sampled.iter().map(Fact::to_string).collect();
        writeln!(f, "\nNot proved, and at best checked at samples: {}.", facts.join("; "))
    }
}

impl fmt::Display for SweepReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_runs(f)?;
        self.write_sampled(f)
    }
}
