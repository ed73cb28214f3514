//! `[steady]` and `[sweep]`: the steady states of a system, and their branches in a parameter.

use averaging::{
    BranchEnd, BranchPoint, Continuation, Diagram, Error, Periodic, Steady, SteadyWarning,
};
use nonsmooth_ode::orbit::{Bounds, Search};
use nonsmooth_ode::{Solver, Var};

use super::system;
use crate::InputError;
use crate::file::{
    Family, OdeEquations, PeriodicStudy, SteadyPlan, Study, SweepPlan, System, entries,
};
use crate::report::summary::{DIGITS, digits};
use crate::report::{Failure, Found, SteadyReport, Sweep, Warning, early_ends};
use crate::trajectory::Trajectory;

/// Those of a `[periodic]` or `[oscillator]` study, beside those of its average.
pub fn compute(
    file: &Study,
    study: &PeriodicStudy,
    system: &Periodic,
    plan: &SteadyPlan,
) -> Result<SteadyReport, Error> {
    let (mut own, mut sweep, mut gaps) = (None, None, Vec::new());
    if let Some(swept) = &plan.sweep {
        let family = searches(file, study, plan, &plan.family)?;
        let continuation = Continuation::new(swept.range, |value| family(&[value], 0));
        let response = continuation.also_from(swept.value).splits(swept.splits).follow()?;
        let (orbit, average) = (response.orbit, Some(response.average));
        let found = sweep.insert(Sweep { plan: swept.clone(), orbit, average, equilibrium: None });
        (own, gaps) = (response.steady, gaps_of(found, response.failure));
    }
    let search = || {
        settings(file, study, plan, system.steady(&plan.region, study.first_eps))
            .starts(&plan.starts)
            .find()
    };
    let found = own.map_or_else(search, Ok)?;
    let warnings =
        gaps.into_iter().chain(warnings(&found.warnings, found.failure.as_ref())).collect();
    Ok(SteadyReport::new(Found::Averaged(found), warnings, sweep, study.coordinates().len()))
}

/// Those of an `[ode]` study, unless they cannot be computed.
pub fn of_ode(
    file: &Study,
    names: &[String],
    plan: &SteadyPlan,
) -> Result<Result<SteadyReport, Failure>, InputError> {
    let compute = || {
        let (search, is_forced) = search(file, names, plan, &plan.family)?;
        let (found, sweep, gaps) = match &plan.sweep {
            None => (search.orbits()?, None, Vec::new()),
            Some(swept) => {
                let response = search.splits(swept.splits).follow(0, swept.range)?;
                let [orbit, equilibrium] = [response.orbit, response.equilibrium]
                    .map(|own| own.map_ends(|end| end.map(BranchEnd::from).into()));
                let sweep = Sweep {
                    plan: swept.clone(),
                    orbit,
                    average: None,
                    equilibrium: (!is_forced).then_some(equilibrium),
                };
                let gaps = gaps_of(&sweep, response.failure);
                (response.steady, Some(sweep), gaps)
            }
        };
        let warnings = gaps
            .into_iter()
            .chain(warnings(&SteadyWarning::of(&found), found.failure.as_ref()))
            .collect();
        Ok(SteadyReport::new(Found::Direct { found, is_forced }, warnings, sweep, names.len()))
    };
    compute().map_or_else(|error| blame(file, names, &error).map(Err), |report| Ok(Ok(report)))
}

/// Tells a wrong period, which is bad input, from a computation that cannot go on.
pub(super) fn blame(
    file: &Study,
    names: &[String],
    error: &nonsmooth_ode::Error,
) -> Result<Failure, InputError> {
    match error {
        nonsmooth_ode::Error::Argument { what: "the period", .. } => Err(file.reject(
            "period",
            &error.to_string(),
            "give a period that every use of `t` shares, in the resets too",
        )),
        _ => Ok(Failure::of_solver(error, names)),
    }
}

/// The search of an `[ode]` in the parameters of a family, and whether it has a forcing.
pub(super) fn search(
    file: &Study,
    names: &[String],
    plan: &SteadyPlan,
    family: &Family,
) -> Result<(Search, bool), nonsmooth_ode::Error> {
    let System::Ode(equations, period) = &family.system else {
        unreachable!("the family is that of an [ode]")
    };
    let mut search = Search::new(&OdeEquations::system(equations, names)?, &[])?;
    if let Some(period) = period {
        search = search.period(|values| entries(std::slice::from_ref(period), values)[0])?;
    }
    if !family.region.is_empty() {
        search =
            search.moving_box(|values| entries(&family.region, values).as_chunks().0.to_vec())?;
    }
    let rows = family.starts.len() / plan.starts.len().max(1);
    for start in family.starts.chunks(rows.max(1)) {
        search = search.moving_start(|values: &[Var]| entries(start, values))?;
    }
    Ok((
        search.multiples(&plan.multiples).solver(file.solver.over(Solver::new())),
        equations.uses_time(),
    ))
}

/// The searches of a system that is averaged: from the values of a family's parameters, and the index of the one that
/// is swept. The system is built once. Its ε, its box and its starts may depend on them too.
pub(super) fn searches<'a>(
    file: &'a Study,
    study: &'a PeriodicStudy,
    plan: &'a SteadyPlan,
    family: &'a Family,
) -> Result<impl Fn(&[f64], usize) -> Result<Steady, Box<dyn std::error::Error>> + Sync + 'a, Error>
{
    let System::Periodic(equations, eps) = &family.system else {
        unreachable!("the family is that of the study")
    };
    let (system, n) = (system::of(file, study, equations)?, study.states.len());
    Ok(move |values: &[f64], swept: usize| -> Result<Steady, Box<dyn std::error::Error>> {
        let (region, starts) = (entries(&family.region, values), entries(&family.starts, values));
        let (region, eps, eps_rate) = (
            region.as_chunks().0,
            eps.at(values).value()?[0],
            eps.at(values).l_derivative()?[swept],
        );
        (!region.is_empty()).then(|| Bounds::new(region, n)).transpose()?;
        (eps > 0.0).then_some(()).ok_or("`eps` is not positive")?;
        let rates = Vec::from_iter((0..values.len()).map(|k| f64::from(k == swept)));
        let steady = system.with_parameters(values)?.steady(region, eps).varying(&rates, eps_rate);
        Ok(settings(file, study, plan, steady)
            .starts(&Vec::from_iter(starts.chunks(n).map(<[f64]>::to_vec))))
    })
}

fn settings(file: &Study, study: &PeriodicStudy, plan: &SteadyPlan, steady: Steady) -> Steady {
    steady.order(study.order).multiples(&plan.multiples).solver(file.solver.over(Solver::new()))
}

/// Those of a search, with the `failure` that it met.
fn warnings(found: &[SteadyWarning], failure: Option<&impl std::fmt::Display>) -> Vec<Warning> {
    let warning = |own: &SteadyWarning| match failure {
        Some(cause) if *own == SteadyWarning::Failed => {
            Warning::new(own.kind(), format!("{own}: {cause}"))
        }
        _ => Warning::new(own.kind(), own),
    };
    found.iter().map(warning).collect()
}

/// What a sweep may lack, and why.
pub(super) fn gaps_of(sweep: &Sweep, failure: Option<impl std::fmt::Display>) -> Vec<Warning> {
    let any = |holds: fn(&Diagram) -> bool| sweep.diagrams().any(|(_, diagram)| holds(diagram));
    let mut gaps = Vec::new();
    let mut note = |kind: SteadyWarning, cause: String| {
        gaps.push(Warning::new(kind.kind(), format!("branches may be missing: {cause}")))
    };
    if any(|own| own.is_cancelled) {
        note(SteadyWarning::Cancelled, "the sweep was cancelled".into());
    }
    if any(|own| own.is_unfinished) {
        note(SteadyWarning::Unfinished, "the sweep reached its limits while it was still finding new ones; make the box smaller".into());
    }
    failure.iter().for_each(|cause| note(SteadyWarning::Failed, cause.to_string()));
    for (name, diagram) in sweep.diagrams() {
        let name = match name {
            "equilibrium" => "equilibria",
            "orbit" => "orbits",
            other => other,
        };
        for (value, end) in early_ends(diagram) {
            let (parameter, value) = (&sweep.plan.parameter, digits(value, DIGITS));
            gaps.push(Warning::new(
                "branch-ends",
                format!("a branch of the {name} ends at {parameter} = {value}: {end}"),
            ));
        }
    }
    gaps
}

impl Study {
    /// The curves of its `[plot]` over the period of one point of its sweep.
    pub fn period_at(
        &self,
        BranchPoint { value, state, cycle, motion, .. }: &BranchPoint,
    ) -> Option<Trajectory> {
        let SteadyPlan { family, sweep: Some(SweepPlan { .. }), .. } = self.steady.as_ref()? else {
            return None;
        };
        let plot = self.plot.at_value(state.len(), *value, family.eps(&[*value]));
        Some(match motion {
            Some(motion) => {
                Trajectory::selecting(&plot, state.len(), state, cycle.span).following(motion)
            }
            None => Trajectory::selecting(&plot, state.len(), state, [0.0, 1.0]).resting(),
        })
    }
}
