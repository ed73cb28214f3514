//! The report of a `[steady]` table, and of its `[sweep]`.

use averaging::{BranchEnd, Diagram, Equilibrium, Orbit, SteadyStates};
use nonsmooth_ode::orbit::{self, Orbits};
use serde::{Serialize, Serializer};

use super::events::Warning;
use super::json::{self, object};
use crate::file::SweepPlan;

/// The steady states of a system.
#[derive(Debug)]
#[non_exhaustive]
pub struct SteadyReport {
    /// Those at the study's own parameters.
    pub found: Found,
    /// The warnings of that search, and one for each branch that had to be given up. The report of an `[ode]` has
    /// them among its own instead.
    pub warnings: Vec<Warning>,
    /// Their branches, if they were asked for.
    pub sweep: Option<Sweep>,
    /// How many of the first states the summary describes.
    pub(crate) described: usize,
}

/// What a search found.
#[derive(Debug)]
#[non_exhaustive]
pub enum Found {
    /// For `[periodic]` or `[oscillator]`.
    Averaged(SteadyStates),
    /// For `[ode]`.
    Direct {
        /// The orbits and any equilibria.
        found: Orbits,
        /// Whether the model uses the time, and so has no equilibria.
        is_forced: bool,
    },
}

impl Found {
    /// Each orbit, with any equilibrium of the average that stands for it.
    pub fn orbits(&self) -> Vec<(&Orbit, Option<&Equilibrium>)> {
        match self {
            Self::Averaged(found) => {
                found.states.iter().map(|own| (&own.orbit, own.average.as_ref())).collect()
            }
            Self::Direct { found, .. } => found.orbits.iter().map(|orbit| (orbit, None)).collect(),
        }
    }

    /// Those of an `[ode]` without the time.
    pub fn equilibria(&self) -> Option<&[orbit::Equilibrium]> {
        match self {
            Self::Direct { found, is_forced: false } => Some(&found.equilibria),
            _ => None,
        }
    }

    /// The equilibria of any average that have no orbit.
    pub fn unconfirmed(&self) -> Option<&[Equilibrium]> {
        match self {
            Self::Averaged(found) => Some(&found.unconfirmed),
            Self::Direct { .. } => None,
        }
    }
}

/// The steady states over a range of a parameter.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Sweep {
    /// The parameter and its range.
    pub plan: SweepPlan,
    /// The branches of the orbits.
    pub orbit: Diagram,
    /// Those of the equilibria of any average.
    pub average: Option<Diagram>,
    /// Those of the equilibria of an `[ode]` without the time.
    pub equilibrium: Option<Diagram>,
}

impl Sweep {
    /// Those that it has, each with its name.
    pub fn diagrams(&self) -> impl Iterator<Item = (&'static str, &Diagram)> {
        let all = [
            ("equilibrium", self.equilibrium.as_ref()),
            ("orbit", Some(&self.orbit)),
            ("average", self.average.as_ref()),
        ];
        all.into_iter().filter_map(|(name, diagram)| Some((name, diagram?)))
    }
}

/// The ends at which branches had to be given up, each with its value of the parameter.
pub fn early_ends(diagram: &Diagram) -> impl Iterator<Item = (f64, &BranchEnd)> {
    use BranchEnd::{Cancelled, Closed, InfinitePeriod, Joined, Jump, Range, Shrunk};
    let ends = diagram
        .branches
        .iter()
        .flat_map(|own| [own.points.first(), own.points.last()].into_iter().zip(&own.ends));
    ends.filter(|(_, end)| {
        !matches!(end, Range | Closed | Shrunk | Joined | InfinitePeriod | Jump | Cancelled)
    })
    .filter_map(|(point, end)| Some((point?.value, end)))
}

impl Serialize for Sweep {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let report = object! {
            parameter: &self.plan.parameter,
            #[serde(flatten)]
            if_averaged: self.average.as_ref().map(|own| object! { average: json::diagram(own) }),
            #[serde(flatten)]
            if_unforced: self.equilibrium.as_ref().map(|own| object! { equilibrium: json::diagram(own) }),
            orbit: json::diagram(&self.orbit),
        };
        report.serialize(out)
    }
}

impl SteadyReport {
    pub(crate) fn new(
        found: Found,
        warnings: Vec<Warning>,
        sweep: Option<Sweep>,
        described: usize,
    ) -> Self {
        Self { found, warnings, sweep, described }
    }
}

impl Serialize for SteadyReport {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let report = object! {
            steady: Vec::from_iter(self.found.orbits().into_iter().map(|(orbit, average)| json::steady_state(orbit, average))),
            #[serde(flatten)]
            if_unforced: self.found.equilibria().map(|all| object! { equilibria: Vec::from_iter(all.iter().map(json::rest)) }),
            #[serde(flatten)]
            if_averaged: self.found.unconfirmed().map(|all| object! {
                unconfirmed: Vec::from_iter(all.iter().map(json::equilibrium)),
                warnings: &self.warnings,
            }),
            #[serde(flatten)]
            if_swept: self.sweep.as_ref().map(|sweep| object! { sweep: sweep }),
        };
        report.serialize(out)
    }
}
