//! What `[periodic]` and `[esc]` reports share: runs at several ε.

use std::fmt;

use averaging::{Fact, Orders};
use serde::{Serialize, Serializer};

use super::json;
use super::run::{RunReport, values};
use super::summary::{Grid, SHOWN, digits, write_rest};

/// The motion beside its averages, at each ε or ω.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The names of the states.
    pub states: Vec<String>,
    /// The facts about the model that rest on samples.
    #[serde(serialize_with = "names")]
    pub sampled: Vec<Fact>,
    /// In the order of the study.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub runs: Vec<RunReport>,
    /// The orders of their errors in ε, if several were completed.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "orders")]
    pub orders: Option<Orders>,
}

/// An extremum-seeking loop beside its averages.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct EscReport {
    /// Its runs.
    #[serde(flatten)]
    pub comparison: Comparison,
    /// The loop itself, for further questions.
    #[serde(skip)]
    pub system: esc::Run,
}

fn names<S: Serializer>(facts: &[Fact], out: S) -> Result<S::Ok, S::Error> {
    out.collect_seq(facts.iter().map(|fact| fact.name()))
}

fn orders<S: Serializer>(found: &Option<Orders>, out: S) -> Result<S::Ok, S::Error> {
    found.map(json::orders).serialize(out)
}

impl Comparison {
    /// This many runs keep their curves, which bounds the memory of a long list.
    pub const KEPT_RUNS: usize = 8;

    /// The runs, and then their errors side by side.
    pub(super) fn write_runs(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.runs.iter().take(SHOWN).try_for_each(|run| run.write_summary(f, &self.states))?;
        write_rest(f, self.runs.len(), "runs")?;

        let compared = self.runs.iter().filter_map(|run| Some((run, values(run.errors?))));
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
            grid.row(&[&name], compared.clone().map(|(_, errors)| digits(errors[index], 3)));
            if let Some(Orders { z1, z2, lifted, resolved, lifted_k, .. }) = self.orders {
                let order = [z1, z2, lifted, resolved, lifted_k][index];
                grid.append(&order.map_or("none".into(), |p| format!("{p:.2}")));
            }
        }
        write!(f, "\nLargest distance from the motion\n{grid}")
    }

    pub(super) fn write_sampled(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.sampled.is_empty() {
            return Ok(());
        }
        let facts: Vec<String> = self.sampled.iter().map(Fact::to_string).collect();
        writeln!(f, "\nNot proved, and at best checked at samples: {}.", facts.join("; "))
    }
}

impl fmt::Display for EscReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.comparison.write_runs(f)?;
        self.comparison.write_sampled(f)
    }
}
