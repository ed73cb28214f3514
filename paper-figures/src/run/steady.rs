//! `[steady]` and `[sweep]`: the steady states of a system, and their branches in a parameter.

use std::mem::take;

use averaging::{Continuation, Error, Periodic, Response, Steady};
use nonsmooth_ode::Solver;

use super::events::Warning;
use super::progress::Coverage;
use super::steady_report::{Average, Entry, SteadyReport, Sweep};
use super::summary::{DIGITS, digits};
use super::{steady_figure, system};
use crate::output::Exhibit;
use crate::response;
use crate::study::{Kind, PeriodicStudy, SteadyPlan, Study, SweepPlan};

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
    let warnings = found
        .warnings
        .iter()
        .map(|warning| Warning { kind: warning.kind(), message: warning.to_string() });
    let mut report = SteadyReport {
        steady: found.states.iter().map(Entry::from).collect(),
        unconfirmed: found.unconfirmed.iter().map(Average::from).collect(),
        warnings: warnings.collect(),
        described: study.coordinates().len(),
        sweep: None,
    };
    let Some(sweep) = &plan.sweep else {
        *to = steady_figure::orbits(take(to), suffix, file, study, &found);
        *to = steady_figure::flow(take(to), study, system, plan, &found);
        return Ok(report);
    };
    let Response { average, orbit, .. } = follow(file, sweep)?;
    for (name, diagram) in [("the orbits", &orbit), ("the average", &average)] {
        for (value, end) in diagram.branches.iter().flat_map(response::early_ends) {
            let message = format!(
                "a branch of {name} ends at {} = {}: {end}",
                sweep.parameter,
                digits(value, DIGITS)
            );
            report.warnings.push(Warning { kind: "branch-ends", message });
        }
    }
    report.sweep = Some(Sweep {
        parameter: sweep.parameter.clone(),
        range: sweep.range,
        value: sweep.value,
        average: (&average).into(),
        orbit: (&orbit).into(),
    });
    *to = steady_figure::response(take(to), suffix, file, study, system, sweep, [&orbit, &average]);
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
    Continuation::new(sweep.range, family).also_from(sweep.value).follow_observed(|of, value| {
        coverage.visit((of == averaging::Trajectory::Original).into(), value)
    })
}
