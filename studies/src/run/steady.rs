//! `[steady]` and `[sweep]`: the steady states of a system, and their branches in a parameter.

use averaging::{
    Branch, BranchEnd, BranchPoint, Continuation, Error, Periodic, Response, Steady, SteadyWarning,
};
use nonsmooth_ode::Solver;

use super::system;
use crate::file::{Kind, PeriodicStudy, SteadyPlan, Study, SweepPlan};
use crate::report::summary::{DIGITS, digits};
use crate::report::{SteadyReport, Sweep, Warning};
use crate::trajectory::Trajectory;

pub fn compute(
    file: &Study,
    study: &PeriodicStudy,
    system: &Periodic,
    plan: &SteadyPlan,
) -> Result<SteadyReport, Error> {
    let found = search(file, study, system, study.first_eps, plan).find()?;
    let warning = |own: &SteadyWarning| match &found.failure {
        Some(cause) if *own == SteadyWarning::Failed => {
            Warning::new(own.kind(), format!("{own}: {cause}"))
        }
        _ => Warning::new(own.kind(), own),
    };
    let warnings = found.warnings.iter().map(warning).collect();
    let described = study.coordinates().len();
    let mut report = SteadyReport { found, warnings, sweep: None, described };
    let Some(sweep) = &plan.sweep else { return Ok(report) };
    let response = follow(file, study, sweep)?;
    if let Some(cause) = &response.failure {
        let message = format!("branches may be missing: {cause}");
        report.warnings.insert(0, Warning::new(SteadyWarning::Failed.kind(), message));
    }
    if response.average.is_cancelled {
        let kind = SteadyWarning::Cancelled.kind();
        report
            .warnings
            .insert(0, Warning::new(kind, "the sweep was cancelled, so branches may be missing"));
    }
    for (name, diagram) in [("the orbits", &response.orbit), ("the average", &response.average)] {
        for (value, end) in diagram.branches.iter().flat_map(early_ends) {
            let (parameter, value) = (&sweep.parameter, digits(value, DIGITS));
            let message = format!("a branch of {name} ends at {parameter} = {value}: {end}");
            report.warnings.push(Warning::new("branch-ends", message));
        }
    }
    report.sweep = Some(Sweep { plan: sweep.clone(), response });
    Ok(report)
}

/// The ends at which a branch had to be given up, each with its value of the parameter.
fn early_ends(branch: &Branch) -> impl Iterator<Item = (f64, &BranchEnd)> {
    let ends = [branch.points.first(), branch.points.last()].into_iter().zip(&branch.ends);
    ends.filter(|(_, end)| {
        !matches!(
            end,
            BranchEnd::Range | BranchEnd::Closed | BranchEnd::Shrunk | BranchEnd::Cancelled
        )
    })
    .filter_map(|(point, end)| Some((point?.value, end)))
}

fn search(
    file: &Study,
    study: &PeriodicStudy,
    system: &Periodic,
    eps: f64,
    plan: &SteadyPlan,
) -> Steady {
    let steady = system.steady(&plan.region, eps).order(study.order);
    steady.starts(&plan.starts).solver(file.solver.over(Solver::new()))
}

fn follow(file: &Study, study: &PeriodicStudy, sweep: &SweepPlan) -> Result<Response, Error> {
    let (equations, eps) = study.swept.as_ref().expect("a study with a sweep has read it");
    let system = system::of(file, study, equations)?;
    let family = |value: f64| {
        let changed = file.with_parameter(&sweep.parameter, value)?;
        let plan = changed.steady.as_ref().ok_or("the study has changed its kind")?;
        let moved = system.with_parameters(&[value]).map_err(|error| error.to_string())?;
        let eps = eps.apply(&[value]).map_err(|error| error.to_string())?[0];
        Ok::<_, String>(search(&changed, study, &moved, eps, plan))
    };
    Continuation::new(sweep.range, family).also_from(sweep.value).follow()
}

impl Study {
    /// The curves of its `[plot]` over the period of one point of its sweep, if that can be solved.
    pub fn period_at(&self, point: &BranchPoint) -> Option<Trajectory> {
        let parameter = &self.steady.as_ref()?.sweep.as_ref()?.parameter;
        let BranchPoint { value, state, cycle, .. } = point;
        let changed = self.with_parameter(parameter, *value).ok()?;
        let Kind::Periodic(study) = &changed.kind else { return None };
        let ode = system::build(&changed, study).ok()?.original(study.first_eps).ok()?;
        let sizes = cycle.min.iter().zip(&cycle.max).map(|(min, max)| max.max(-min));
        let unit = sizes.filter(|size| size.is_normal()).fold(1.0, f64::min);
        let solver = changed.solver.over(Solver::new()).default_unit(unit);
        let motion = solver.solve(&ode, state, cycle.span).ok()?;
        let plot = changed.plot.at_eps(state.len(), study.first_eps).without_window();
        Some(Trajectory::selecting(&plot, state.len(), state, cycle.span).following(&motion))
    }
}
