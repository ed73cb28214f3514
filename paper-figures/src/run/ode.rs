//! `[ode]` studies: one Filippov solution.

use std::fmt;

use lexi_diff::{Blocks, Model};
use nonsmooth_ode::{Error, Ode, Real, Sampler, Solver};
use serde::Serialize;

use super::events::Events;
use super::progress::Progress;
use super::report::{Failure, Results};
use super::summary::{Grid, SHOWN, number, write_rest};
use crate::output::{Exhibit, Table};
use crate::plot::Colour;
use crate::study::{OdeStudy, Study};
use crate::trajectory::{self, Trajectory};

/// A curve that covers its height more often than this needs a fine line.
const BUSY: f64 = 30.0;

#[derive(Debug, Default, Serialize)]
pub struct OdeReport {
    states: Vec<String>,
    end: f64,
    /// Absent if the run stopped early, so that no other state is taken for the one at `end`.
    #[serde(rename = "final", skip_serializing_if = "Option::is_none")]
    final_state: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    times: Vec<f64>,
    /// `None` for a time that the run did not reach.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    at_times: Vec<Option<Vec<f64>>>,
    /// The names of the columns of the `sensitivities`, which have a row for each final state.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sensitivities_by: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sensitivities: Vec<Vec<f64>>,
    #[serde(flatten)]
    events: Events,
}

pub fn compute(file: &Study, study: &OdeStudy) -> (Results, Exhibit, Option<Failure>) {
    let names = &study.states;
    let span = [study.start, study.end];
    let mut solution = Trajectory::selecting(&file.plot, names.len(), &study.initial, span);
    let mut report = OdeReport {
        states: names.clone(),
        end: study.end,
        times: study.times.clone(),
        sensitivities_by: study.sensitivities.clone(),
        ..OdeReport::default()
    };
    let (mut formulas, mut switch_count) = (Vec::new(), 0);
    let solved = system(study).and_then(|ode| {
        let model = ode.model_with_conditions();
        let inputs = names.iter().chain(study.parameters.iter().map(|(name, _)| name));
        formulas = model.formulas(&Vec::from_iter(inputs.map(String::as_str).chain(["t"])))?;
        switch_count = model.switches().len();
        solve(study, &ode, file.solver.over(Solver::new()), &mut solution, &mut report)
    });
    let failure = solved.err().map(|error| Failure::of_ode(&error, names, &formulas, switch_count));
    let series = |view| {
        let line = solution.line(Colour::BLUE, view);
        let line = if solution.sweeps(view) > BUSY { line.thin() } else { line };
        [line].into_iter().chain(solution.event_markers(view)).collect()
    };
    let mut exhibit = Exhibit::default()
        .figure("", file.plot.figure(series, None))
        .table("", solution.table(names))
        .table("-events", solution.event_table(names))
        .table("-plot", trajectory::plot_table(&file.plot, [("x", &solution)]))
        .noting(file.plot.omission(names.len()));
    if !study.times.is_empty() {
        let mut table = Table::new(["t"].into_iter().chain(names.iter().map(String::as_str)));
        for (time, state) in study.times.iter().zip(&report.at_times) {
            state.iter().for_each(|state| table.push([time].into_iter().chain(state).copied()));
        }
        exhibit = exhibit.table("-times", table);
    }
    let conditions: Vec<_> = study.resets.iter().map(|reset| reset.when.clone()).collect();
    report.events = Events::of(&solution).naming(&formulas, &conditions);
    (Results::Ode(report), exhibit, failure)
}

fn system(study: &OdeStudy) -> Result<Ode, Error> {
    let values: Vec<f64> = study.parameters.iter().map(|&(_, value)| value).collect();
    let blocks = Blocks::new(study.states.len()).with_parameters(values.len());
    let flow = Ode::from_model(Model::new(study.rhs.clone(), blocks, &values)?)?;
    study.resets.iter().try_fold(flow, |ode, reset| {
        ode.with_reset_dyn(|inputs| {
            let (n, outputs) =
                (ode.dimension(), reset.program.apply(&ode.model().blocks().join(inputs))?);
            Ok((outputs[n].above(0.0), outputs[..n].to_vec()))
        })
    })
}

/// Streams the steps into `solution`, and what is asked of them into `report`.
fn solve(
    study: &OdeStudy,
    ode: &Ode,
    solver: Solver,
    solution: &mut Trajectory,
    report: &mut OdeReport,
) -> Result<(), Error> {
    let span = [study.start, study.end];
    let mut integrator = if study.sensitivities.is_empty() {
        solver.start(ode, &study.initial, span)?
    } else {
        solver.start_with_sensitivities(ode, &study.initial, span, &study.directions)?
    };
    let mut sampler = Sampler::new(&study.times, &study.initial, span)?;
    let progress = Progress::new(1);
    let mut meter = progress.meter(span);
    let outcome = loop {
        match integrator.next_step() {
            Ok(Some(step)) => {
                solution.record(&step);
                sampler.record(&step);
                meter.reach(step.end());
            }
            Ok(None) => break Ok(()),
            Err(error) => break Err(error),
        }
    };
    // Events at the last time have no step to carry them.
    solution.record_events(integrator.last_events());
    report.at_times.extend(sampler.states().map(|state| state.map(<[f64]>::to_vec)));
    outcome?;
    report.final_state = Some(integrator.state().to_vec());
    let derivatives = integrator.sensitivities();
    let rows = derivatives.row_iter().filter(|row| !row.is_empty());
    report.sensitivities = rows.map(|row| row.iter().copied().collect()).collect();
    Ok(())
}

impl fmt::Display for OdeReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let asked = self.times.iter().zip(&self.at_times).take(SHOWN);
        let reached = asked.chain([(&self.end, &self.final_state)]);
        let mut rows = Vec::from_iter(reached.filter_map(|(t, x)| Some((*t, x.as_ref()?))));
        rows.dedup();
        if !rows.is_empty() {
            let mut grid = Grid::default();
            grid.row(&["t"], &self.states);
            rows.iter().for_each(|(t, x)| grid.numbers(&[&number(*t)], &self.events.denoised(x)));
            write!(f, "\nThe solution\n{grid}")?;
            write_rest(f, self.times.len(), "times")?;
        }
        if !self.sensitivities.is_empty() {
            let mut grid = Grid::default();
            grid.row(&[""], self.sensitivities_by.iter().map(|name| format!("∂/∂{name}")));
            let rows = self.states.iter().zip(&self.sensitivities).take(SHOWN);
            rows.for_each(|(state, row)| grid.numbers(&[state], row));
            write!(f, "\nDerivatives of the final state\n{grid}")?;
            write_rest(f, self.sensitivities.len(), "rows")?;
        }
        self.events.write_summary(f, "the solution", &self.states)?;
        self.events.warnings.iter().try_for_each(|warning| warning.fmt(f))
    }
}
