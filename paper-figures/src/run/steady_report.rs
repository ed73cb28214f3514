//! The report of a `[steady]` table, and of its `[sweep]`.

use averaging::{Diagram, Equilibrium, Stability, SteadyState};
use nalgebra::Complex;
use serde::Serialize;

use super::events::Warning;

#[derive(Debug, Serialize)]
pub struct SteadyReport {
    pub steady: Vec<Entry>,
    pub unconfirmed: Vec<Average>,
    pub warnings: Vec<Warning>,
    /// How many of the first states the summary describes.
    #[serde(skip)]
    pub described: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Sweep>,
}

#[derive(Debug, Serialize)]
pub struct Entry {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub average: Option<Average>,
    pub orbit: Orbit,
}

#[derive(Debug, Serialize)]
pub struct Average {
    pub state: Vec<f64>,
    pub eigenvalues: Vec<[f64; 2]>,
    pub stability: &'static str,
    pub on_kink: bool,
}

#[derive(Debug, Serialize)]
pub struct Orbit {
    pub state: Vec<f64>,
    pub period: f64,
    pub multipliers: Vec<[f64; 2]>,
    pub moduli: Vec<f64>,
    /// The largest that has a say in its stability.
    #[serde(skip)]
    pub leading: f64,
    pub stable: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub neutral: bool,
    pub sticks: bool,
    pub min: Vec<f64>,
    pub max: Vec<f64>,
    pub mean: Vec<f64>,
}

#[derive(Debug, Serialize)]
pub struct Sweep {
    pub parameter: String,
    #[serde(skip)]
    pub range: [f64; 2],
    /// The parameter's own.
    #[serde(skip)]
    pub value: f64,
    pub average: Branches,
    pub orbit: Branches,
}

#[derive(Debug, Serialize)]
pub struct Branches {
    pub branches: Vec<Branch>,
    pub bifurcations: Vec<Bifurcation>,
}

#[derive(Debug, Serialize)]
pub struct Branch {
    pub points: Vec<BranchPoint>,
    pub ends: [String; 2],
}

#[derive(Debug, Serialize)]
pub struct BranchPoint {
    pub value: f64,
    pub state: Vec<f64>,
    pub stable: bool,
    pub min: Vec<f64>,
    pub max: Vec<f64>,
    pub mean: Vec<f64>,
}

#[derive(Debug, Serialize)]
pub struct Bifurcation {
    pub kind: String,
    pub value: f64,
    pub state: Vec<f64>,
}

fn pairs(values: &[Complex<f64>]) -> Vec<[f64; 2]> {
    values.iter().map(|value| [value.re, value.im]).collect()
}

impl From<&Equilibrium> for Average {
    fn from(own: &Equilibrium) -> Self {
        let stability = match own.stability {
            Stability::Attracting => "attracting",
            Stability::Unstable => "unstable",
            _ => "undecided",
        };
        Self {
            state: own.state.clone(),
            eigenvalues: pairs(&own.eigenvalues),
            stability,
            on_kink: own.is_on_kink,
        }
    }
}

impl From<&SteadyState> for Entry {
    fn from(SteadyState { orbit, average, .. }: &SteadyState) -> Self {
        let averaging::Cycle { min, max, mean, .. } = orbit.cycle.clone();
        let orbit = Orbit {
            state: orbit.state.clone(),
            period: orbit.period,
            multipliers: pairs(&orbit.multipliers),
            moduli: orbit.multipliers.iter().map(|value| value.norm()).collect(),
            leading: orbit.multipliers
                [usize::from(orbit.is_limit_cycle && orbit.stability == Stability::Attracting)]
            .norm(),
            stable: orbit.stability == Stability::Attracting,
            neutral: orbit.stability == Stability::Undecided,
            sticks: orbit.sticks,
            min,
            max,
            mean,
        };
        Self { average: average.as_ref().map(Average::from), orbit }
    }
}

impl From<&Diagram> for Branches {
    fn from(diagram: &Diagram) -> Self {
        let point = |own: averaging::BranchPoint| {
            let averaging::Cycle { min, max, mean, .. } = own.cycle;
            BranchPoint {
                value: own.value,
                state: own.state,
                stable: own.stability == Stability::Attracting,
                min,
                max,
                mean,
            }
        };
        let branch = |own: averaging::Branch| Branch {
            points: own.points.into_iter().map(point).collect(),
            ends: own.ends.map(|end| end.to_string()),
        };
        let bifurcation = |own: averaging::Bifurcation| Bifurcation {
            kind: own.kind.to_string(),
            value: own.value,
            state: own.state,
        };
        let Diagram { branches, bifurcations, .. } = diagram.clone();
        Self {
            branches: branches.into_iter().map(branch).collect(),
            bifurcations: bifurcations.into_iter().map(bifurcation).collect(),
        }
    }
}
