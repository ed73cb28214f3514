//! `[steady]` and `[sweep]`: the steady states of a system, and their branches in a parameter.

use averaging::{
    Branch, BranchEnd, BranchPoint, Continuation, Error, Periodic, Steady, SteadyWarning,
};
use lexi_diff::Program;
use nonsmooth_ode::Solver;
use nonsmooth_ode::orbit::Bounds;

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
    let found =
        search(file, study, system.steady(&plan.region, study.first_eps), &plan.starts).find()?;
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
    let swept = follow(file, study, sweep)?;
    let response = &swept.response;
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
    report.sweep = Some(swept);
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

fn search(file: &Study, study: &PeriodicStudy, steady: Steady, starts: &[Vec<f64>]) -> Steady {
    steady.order(study.order).starts(starts).solver(file.solver.over(Solver::new()))
}

/// The system is built once. Its ε, its box and its starts may depend on the parameter too.
fn follow(file: &Study, study: &PeriodicStudy, plan: &SweepPlan) -> Result<Sweep, Error> {
    let (equations, eps) = study.swept.as_ref().expect("a study with a sweep has read it");
    let (system, n) = (system::of(file, study, equations)?, study.states.len());
    let family = |value: f64| -> Result<Steady, Box<dyn std::error::Error>> {
        let numbers = |rows: &[Program]| {
            rows.iter()
                .map(|row| row.apply(&[value]))
                .collect::<Result<Vec<_>, _>>()
                .map(|rows| rows.concat())
        };
        let (region, starts, at) = (numbers(&plan.region)?, numbers(&plan.starts)?, [value]);
        let (region, eps, eps_rate) =
            (region.as_chunks().0, eps.at(&at).value()?[0], eps.at(&at).l_derivative()?[0]);
        Bounds::new(region, n)?;
        (eps > 0.0).then_some(()).ok_or("`eps` is not positive")?;
        let steady = system.with_parameters(&at)?.steady(region, eps).varying(&[1.0], eps_rate);
        Ok(search(file, study, steady, &Vec::from_iter(starts.chunks(n).map(<[f64]>::to_vec))))
    };
    let response = Continuation::new(plan.range, family).also_from(plan.value).follow()?;
    Ok(Sweep { plan: plan.clone(), response, ode: system.parametric_original(study.first_eps)? })
}

impl Study {
    /// The curves of its `[plot]` over the period of one point of its sweep, if that can be solved.
    pub fn period_at(&self, sweep: &Sweep, point: &BranchPoint) -> Option<Trajectory> {
        let (Kind::Periodic(study), &BranchPoint { value, ref state, ref cycle, .. }) =
            (&self.kind, point)
        else {
            return None;
        };
        let eps = study.swept.as_ref()?.1.apply(&[value]).ok()?[0];
        let ode = sweep.ode.with_parameters(&[value, eps]).ok()?;
        let motion = self.solver.over(Solver::new()).solve(&ode, state, cycle.span).ok()?;
        let plot = self.plot.at_value(state.len(), value, eps);
        Some(Trajectory::selecting(&plot, state.len(), state, cycle.span).following(&motion))
    }
}
