//! `[steady]` and `[sweep]`: the steady states of a system, and their branches in a parameter.

use std::fmt;
use std::mem::take;

use averaging::{
    Continuation, Diagram, Equilibrium, Error, Periodic, Response, Stability, Steady, SteadyState,
};
use nalgebra::Complex;
use nonsmooth_ode::Solver;
use serde::Serialize;

use super::events::Warning;
use super::progress::Coverage;
use super::report::{SHOWN, assignments, number, rounded, write_rest};
use super::{steady_figure, system};
use crate::output::Exhibit;
use crate::response;
use crate::study::{Kind, PeriodicStudy, SteadyPlan, Study, SweepPlan};

#[derive(Debug, Serialize)]
pub struct SteadyReport {
    steady: Vec<Entry>,
    unconfirmed: Vec<Average>,
    warnings: Vec<Warning>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sweep: Option<Sweep>,
}

#[derive(Debug, Serialize)]
struct Entry {
    #[serde(skip_serializing_if = "Option::is_none")]
    average: Option<Average>,
    orbit: Orbit,
}

#[derive(Debug, Serialize)]
struct Average {
    state: Vec<f64>,
    eigenvalues: Vec<[f64; 2]>,
    stability: &'static str,
    on_kink: bool,
}

#[derive(Debug, Serialize)]
struct Orbit {
    state: Vec<f64>,
    period: f64,
    multipliers: Vec<[f64; 2]>,
    moduli: Vec<f64>,
    /// The largest that has a say in its stability.
    #[serde(skip)]
    leading: f64,
    stable: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    neutral: bool,
    sticks: bool,
    min: Vec<f64>,
    max: Vec<f64>,
    mean: Vec<f64>,
}

#[derive(Debug, Serialize)]
struct Sweep {
    parameter: String,
    average: Branches,
    orbit: Branches,
}

#[derive(Debug, Serialize)]
struct Branches {
    branches: Vec<Branch>,
    bifurcations: Vec<Bifurcation>,
}

#[derive(Debug, Serialize)]
struct Branch {
    points: Vec<BranchPoint>,
    ends: [String; 2],
}

#[derive(Debug, Serialize)]
struct BranchPoint {
    value: f64,
    state: Vec<f64>,
    stable: bool,
    min: Vec<f64>,
    max: Vec<f64>,
    mean: Vec<f64>,
}

#[derive(Debug, Serialize)]
struct Bifurcation {
    kind: String,
    value: f64,
    state: Vec<f64>,
}

/// The main figure and table go under `suffix`.
pub fn compute(
    file: &Study,
    study: &PeriodicStudy,
    system: &Periodic,
    plan: &SteadyPlan,
    to: &mut Exhibit,
    suffix: &str,
) -> Result<SteadyReport, Error> {
    let found = search(file, study, system, plan).find()?;
    let cautions = found
        .cautions
        .iter()
        .map(|caution| Warning { kind: caution.kind(), message: caution.to_string() });
    let mut report = SteadyReport {
        steady: found.states.iter().map(Entry::from).collect(),
        unconfirmed: found.unconfirmed.iter().map(Average::from).collect(),
        warnings: cautions.collect(),
        sweep: None,
    };
    let Some(sweep) = &plan.sweep else {
        *to = steady_figure::exhibit(take(to), suffix, study, system, plan, &found);
        return Ok(report);
    };
    let Response { average, orbit, .. } = follow(file, sweep)?;
    for (name, diagram) in [("the orbits", &orbit), ("the average", &average)] {
        for (value, end) in diagram.branches.iter().flat_map(response::early_ends) {
            let message = format!(
                "a branch of {name} ends at {} = {}: {end}",
                sweep.parameter,
                number(value)
            );
            report.warnings.push(Warning { kind: "branch-ends", message });
        }
    }
    report.sweep = Some(Sweep {
        parameter: sweep.parameter.clone(),
        average: (&average).into(),
        orbit: (&orbit).into(),
    });
    let chart = response::Chart {
        parameter: &sweep.parameter,
        range: sweep.range,
        names: &study.states,
        orbit: &orbit,
        averages: &[(study.order, &average)],
    };
    *to = take(to)
        .figure(suffix, chart.figure(&steady_figure::measures(study, system)))
        .table(suffix, chart.table());
    Ok(report)
}

fn search(file: &Study, study: &PeriodicStudy, system: &Periodic, plan: &SteadyPlan) -> Steady {
    let steady = system.steady(&plan.region, study.first_eps).order(study.order);
    steady.starts(&plan.starts).solver(file.solver.over(Solver::new()))
}

fn follow(file: &Study, sweep: &SweepPlan) -> Result<Response, Error> {
    let family = |value: f64| {
        let changed = file.with_parameter(&sweep.parameter, value)?;
        let (Kind::Periodic(study), Some(plan)) = (&changed.kind, &changed.steady) else {
            return Err("the study has changed its kind".to_owned());
        };
        Ok(search(
            &changed,
            study,
            &system::try_build(study).map_err(|error| error.to_string())?,
            plan,
        ))
    };
    let coverage = Coverage::new(2, sweep.range);
    Continuation::new(sweep.range, family)
        .also_from(sweep.value)
        .follow_observed(|is_orbit, value| coverage.visit(is_orbit.into(), value))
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

impl SteadyReport {
    pub fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        writeln!(
            f,
            "steady states found in the box: {}; that is no proof that there are no others",
            self.steady.len()
        )?;
        let row = |f: &mut fmt::Formatter<'_>, [a, b, c, d, e, g, h]: [&str; 7]| {
            writeln!(f, "  {a:<3}{b:<17}{c:<16}{d:<16}{e:<14}{g:<14}{h}")
        };
        if !self.steady.is_empty() {
            row(
                f,
                [
                    "",
                    "orbit",
                    &format!("amplitude {}", names[0]),
                    &format!("mean {}", names[0]),
                    "period",
                    "|multiplier|",
                    "average",
                ],
            )?;
        }
        for (index, Entry { average, orbit }) in (1..).zip(&self.steady).take(SHOWN) {
            let verdict = if orbit.stable {
                "stable"
            } else if orbit.neutral {
                "neutral"
            } else {
                "unstable"
            };
            let numbers =
                [0.5 * (orbit.max[0] - orbit.min[0]), orbit.mean[0], orbit.period, orbit.leading];
            let [amplitude, mean, period, modulus] = numbers.map(|x| number(rounded(x, 7)));
            let verdict = format!("{verdict}{}", if orbit.sticks { ", sticks" } else { "" });
            row(
                f,
                [
                    &index.to_string(),
                    &verdict,
                    &amplitude,
                    &mean,
                    &period,
                    &modulus,
                    average.as_ref().map_or("none near", |own| own.stability),
                ],
            )?;
        }
        write_rest(f, self.steady.len(), "steady states")?;
        for Average { state, .. } in self.unconfirmed.iter().take(SHOWN) {
            writeln!(f, "  unconfirmed equilibrium at {}", assignments(names, state))?;
        }
        if let Some(Sweep { parameter, average, orbit }) = &self.sweep {
            for (name, Branches { branches, bifurcations }) in
                [("orbits", orbit), ("average", average)]
            {
                writeln!(f, "branches of the {name}: {}", branches.len())?;
                for Bifurcation { kind, value, state } in bifurcations.iter().take(SHOWN) {
                    writeln!(
                        f,
                        "  {kind:<7}at {parameter} = {:<14} {}",
                        number(*value),
                        assignments(names, state)
                    )?;
                }
                write_rest(f, bifurcations.len(), "bifurcations")?;
            }
        }
        self.warnings
            .iter()
            .take(SHOWN)
            .try_for_each(|warning| writeln!(f, "warning: {}", warning.message))
    }
}
