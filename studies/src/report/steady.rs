//! The report of a `[steady]` table, and of its `[sweep]`.

use averaging::{Response, SteadyStates};
use nonsmooth_ode::Ode;
use serde::{Serialize, Serializer};

use super::events::Warning;
use super::json::{self, object};
use crate::file::SweepPlan;

/// The steady states of a system.
#[derive(Debug)]
#[non_exhaustive]
pub struct SteadyReport {
    /// Those at the study's own parameters.
    pub found: SteadyStates,
    /// The warnings of that search, and one for each branch that had to be given up.
    pub warnings: Vec<Warning>,
    /// Their branches, if they were asked for.
    pub sweep: Option<Sweep>,
    /// How many of the first states the summary describes.
    pub(crate) described: usize,
}

/// The steady states over a range of a parameter.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sweep {
    /// The parameter and its range.
    pub plan: SweepPlan,
    /// The branches of the orbits, and those of the average.
    pub response: Response,
    /// The system itself, whose parameters are the swept one and ε.
    pub(crate) ode: Ode,
}

impl Serialize for SteadyReport {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let sweep = self.sweep.as_ref().map(|Sweep { plan, response, .. }| {
            let [average, orbit] = [&response.average, &response.orbit].map(json::diagram);
            object! { parameter: &plan.parameter, average: average, orbit: orbit }
        });
        let report = object! {
            steady: Vec::from_iter(self.found.states.iter().map(json::steady_state)),
            unconfirmed: Vec::from_iter(self.found.unconfirmed.iter().map(json::equilibrium)),
            warnings: &self.warnings,
            #[serde(flatten)]
            if_swept: sweep.map(|sweep| object! { sweep: sweep }),
        };
        report.serialize(out)
    }
}
