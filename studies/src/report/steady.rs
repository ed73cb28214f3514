//! The report of a `[steady]` table, and of its `[sweep]`.

use std::ops::Deref;

use averaging::{BranchEnd, Diagram, Equilibrium, Orbit, SteadyStates};
use nonsmooth_ode::orbit::{self, Orbits};
use serde::{Serialize, Serializer};

use super::json::{self, object};
use super::{ChartReport, Reading, Warning};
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
    /// Their bifurcations in two parameters, likewise.
    pub chart: Option<ChartReport>,
    /// The measures of each orbit, and then of each equilibrium of an `[ode]`.
    pub readings: Vec<Vec<Reading>>,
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
    #[non_exhaustive]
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
    pub orbit: Branches,
    /// Those of the equilibria of any average.
    pub average: Option<Branches>,
    /// Those of the equilibria of an `[ode]` without the time.
    pub equilibrium: Option<Branches>,
    /// The same at each of the plan's levels.
    pub levels: Vec<(f64, Sweep)>,
}

/// A diagram with the measures of its points.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Branches {
    /// The branches and their bifurcations.
    pub diagram: Diagram,
    /// For each point of each branch, those of the expressions of `[measure]` and then of the `curves` of `[plot]`.
    pub readings: Vec<Vec<Vec<Reading>>>,
    /// How many are of `[measure]`.
    pub(crate) asked: usize,
}

impl Deref for Branches {
    type Target = Diagram;

    fn deref(&self) -> &Diagram {
        &self.diagram
    }
}

impl Sweep {
    /// Those that it has, each with its name.
    pub(crate) fn diagrams(&self) -> impl Iterator<Item = (&'static str, &Branches)> {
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
    let ends = diagram
        .branches
        .iter()
        .flat_map(|own| [own.points.first(), own.points.last()].into_iter().zip(&own.ends));
    ends.filter(|(_, end)| is_early(end)).filter_map(|(point, end)| Some((point?.value, end)))
}

/// Whether a curve had to be given up.
pub fn is_early(end: &BranchEnd) -> bool {
    use BranchEnd::{Cancelled, Closed, InfinitePeriod, Joined, Jump, Range, Shrunk};
    !matches!(end, Range | Closed | Shrunk | Joined | InfinitePeriod | Jump | Cancelled)
}

impl Sweep {
    fn json(&self) -> impl Serialize {
        object! {
            #[serde(flatten)]
            if_averaged: self.average.as_ref().map(|own| object! { average: json::diagram(own) }),
            #[serde(flatten)]
            if_unforced: self.equilibrium.as_ref().map(|own| object! { equilibrium: json::diagram(own) }),
            orbit: json::diagram(&self.orbit),
        }
    }
}

impl Serialize for Sweep {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let levels = self.plan.levels.as_ref().map(|(name, _)| {
            let each = self.levels.iter().map(|(value, own)| {
                object! { parameter: name, value: value, #[serde(flatten)] branches: own.json() }
            });
            object! { levels: Vec::from_iter(each) }
        });
        let report = object! {
            parameter: &self.plan.parameter,
            #[serde(flatten)]
            branches: self.json(),
            #[serde(flatten)]
            if_levels: levels,
        };
        report.serialize(out)
    }
}

impl Serialize for SteadyReport {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let orbits = self.found.orbits();
        let (of_orbits, of_equilibria) = self.readings.split_at(orbits.len());
        let steady = orbits
            .into_iter()
            .zip(of_orbits)
            .map(|((orbit, average), own)| json::steady_state(orbit, average, own));
        let equilibria = self
            .found
            .equilibria()
            .map(|all| all.iter().zip(of_equilibria).map(|(rest, own)| json::rest(rest, own)));
        let report = object! {
            steady: Vec::from_iter(steady),
            #[serde(flatten)]
            if_unforced: equilibria.map(|all| object! { equilibria: Vec::from_iter(all) }),
            #[serde(flatten)]
            if_averaged: self.found.unconfirmed().map(|all| object! {
                unconfirmed: Vec::from_iter(all.iter().map(json::equilibrium)),
                warnings: &self.warnings,
            }),
            #[serde(flatten)]
            if_swept: self.sweep.as_ref().map(|sweep| object! { sweep: sweep }),
            #[serde(flatten)]
            if_charted: self.chart.as_ref().map(|chart| object! { chart: chart }),
        };
        report.serialize(out)
    }
}
