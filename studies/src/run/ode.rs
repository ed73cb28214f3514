//! `[ode]` studies: one Filippov solution.

use nonsmooth_ode::{Error, Ode, Sampler, Solver};

use super::meters::Meters;
use super::steady;
use crate::InputError;
use crate::file::{OdeStudy, Study};
use crate::report::{Events, Failure, OdeReport, Results, ScanReport, Warning};
use crate::trajectory::Trajectory;

pub fn compute(
    file: &Study,
    study: &OdeStudy,
    scan: Option<&ScanReport>,
) -> Result<(Results, Option<Failure>), InputError> {
    let (names, span) = (&study.states, [study.start, study.end]);
    let mut report = OdeReport {
        states: names.clone(),
        end: study.has_run.then_some(study.end),
        final_state: None,
        times: study.times.clone(),
        at_times: Vec::new(),
        sensitivities_by: study.sensitivities.clone(),
        sensitivities: Vec::new(),
        measures: Vec::new(),
        events: Events::default(),
        warnings: Vec::new(),
        steady: None,
        solution: Trajectory::selecting(&file.plot, names.len(), &study.initial, span),
    };
    let steady = file.steady.as_ref().map(|plan| steady::compute(file, plan, scan, names.len()));
    let mut failure = study.has_run.then(|| run(file, study, &mut report)).flatten();
    match steady {
        Some(Ok(mut steady)) => {
            report.warnings.append(&mut steady.warnings);
            report.steady = Some(steady);
        }
        Some(Err(stop)) => failure = failure.or(Some(stop.blame(file)?)),
        None => {}
    }
    Ok((Results::Ode(report.into()), failure))
}

fn run(file: &Study, study: &OdeStudy, report: &mut OdeReport) -> Option<Failure> {
    let (names, equations) = (&study.states, &study.equations);
    let solver = file.solver.over(Solver::new());
    let (mut formulas, mut switch_count) = (Vec::new(), 0);
    let solved = equations.system(names).and_then(|ode| {
        let model = ode.model_with_conditions();
        let inputs = names.iter().chain(equations.parameters.iter().map(|(name, _)| name));
        formulas = model.formulas(&Vec::from_iter(inputs.map(String::as_str).chain(["t"])))?;
        switch_count = model.switches().len();
        let meters = Meters::of_run(file, &Vec::from_iter(0..names.len()), names.len(), 1.0);
        solve(study, &ode, solver, meters, report)
    });
    let failure = solved.err().map(|error| Failure::of_ode(&error, names, &formulas, switch_count));
    let conditions: Vec<_> = equations.resets.iter().map(|reset| reset.when.clone()).collect();
    report.events = Events::of(&report.solution).naming(&formulas, &conditions);
    report.warnings.extend(Warning::of_atol(&solver, &report.solution, names));
    report.warnings.extend(Warning::of_events(&report.solution));
    failure
}

/// Streams the steps, and what is asked of them, into `report`.
fn solve(
    study: &OdeStudy,
    ode: &Ode,
    solver: Solver,
    mut meters: Meters,
    report: &mut OdeReport,
) -> Result<(), Error> {
    let span = [study.start, study.end];
    let mut integrator = if study.sensitivities.is_empty() {
        solver.start(ode, &study.initial, span)?
    } else {
        solver.start_with_sensitivities(ode, &study.initial, span, &study.directions)?
    };
    let mut sampler = Sampler::new(&study.times, &study.initial, span)?;
    let outcome = loop {
        match integrator.next_step() {
            Ok(Some(step)) => {
                report.solution.record(&step);
                sampler.record(&step);
                meters.record(&step);
            }
            Ok(None) => break Ok(()),
            Err(error) => break Err(error),
        }
    };
    // Events at the last time have no step to carry them.
    report.solution.record_events(integrator.last_events());
    report.at_times.extend(sampler.states().map(|state| state.map(<[f64]>::to_vec)));
    outcome?;
    report.measures = meters.read();
    report.final_state = Some(integrator.state().to_vec());
    let derivatives = integrator.sensitivities();
    let rows = derivatives.row_iter().filter(|row| !row.is_empty());
    report.sensitivities = rows.map(|row| row.iter().copied().collect()).collect();
    Ok(())
}
