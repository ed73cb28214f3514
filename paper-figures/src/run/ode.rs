//! `[ode]` studies: one Filippov solution.

use std::fmt;

use nonsmooth_ode::{Error, Ode, Real, Sampler, Solver};
use serde::Serialize;

use super::events::Events;
use super::progress::Progress;
use super::report::{Failure, Results, SHOWN, assignments, number, write_rest};
use crate::output::{Exhibit, Table};
use crate::plot::{Colour, Series};
use crate::study::{OdeStudy, SolverSettings};
use crate::trajectory::{self, Trajectory};

#[derive(Debug, Serialize)]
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
    #[serde(flatten)]
    events: Events,
}

pub fn compute(study: &OdeStudy, settings: &SolverSettings) -> (Results, Exhibit, Option<Failure>) {
    let names = &study.states;
    let mut solution = Trajectory::new(&study.initial, [study.start, study.end]);
    let (mut formulas, mut switch_count) = (Vec::new(), 0);
    let mut at_times = Vec::new();
    let solved = system(study).and_then(|ode| {
        formulas =
            ode.model_with_conditions().formulas(&[&names[..], &["t".to_owned()]].concat())?;
        switch_count = ode.model_with_conditions().switches().len();
        solve(study, &ode, settings.over(Solver::new()), &mut solution, &mut at_times)
    });
    let (final_state, failure) = match solved {
        Ok(state) => (Some(state), None),
        Err(error) => (None, Some(Failure::of_ode(&error, names, &formulas, switch_count))),
    };
    let figure = trajectory::figure(names, |view| {
        [Series::line(Colour::BLUE, solution.curve(view))]
            .into_iter()
            .chain(solution.event_markers(view))
            .collect()
    });
    let mut exhibit = Exhibit::default()
        .figure("", figure)
        .table("", solution.table(names))
        .table("-events", solution.event_table(names));
    if !study.times.is_empty() {
        let mut table = Table::new(["t"].into_iter().chain(names.iter().map(String::as_str)));
        for (time, state) in study.times.iter().zip(&at_times) {
            state.iter().for_each(|state| table.push([time].into_iter().chain(state).copied()));
        }
        exhibit = exhibit.table("-times", table);
    }
    let conditions: Vec<_> = study.resets.iter().map(|reset| reset.when.clone()).collect();
    let report = OdeReport {
        states: names.clone(),
        end: study.end,
        final_state,
        times: study.times.clone(),
        at_times,
        events: Events::of(&solution).naming(&formulas, &conditions),
    };
    (Results::Ode(report), exhibit, failure)
}

fn system(study: &OdeStudy) -> Result<Ode, Error> {
    study.resets.iter().try_fold(Ode::from_program(study.rhs.clone())?, |ode, reset| {
        ode.with_reset_dyn(|inputs| {
            let (n, outputs) =
                (ode.dimension(), reset.program.apply(&ode.model().blocks().join(inputs))?);
            Ok((outputs[n].above(0.0), outputs[..n].to_vec()))
        })
    })
}

/// Streams the steps into `solution`, and returns the final state.
fn solve(
    study: &OdeStudy,
    ode: &Ode,
    solver: Solver,
    solution: &mut Trajectory,
    at_times: &mut Vec<Option<Vec<f64>>>,
) -> Result<Vec<f64>, Error> {
    let span = [study.start, study.end];
    let mut integrator = solver.start(ode, &study.initial, span)?;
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
            Ok(None) => break Ok(integrator.state().to_vec()),
            Err(error) => break Err(error),
        }
    };
    // Events at the last time have no step to carry them.
    solution.record_events(integrator.last_events());
    at_times.extend(sampler.states().map(|state| state.map(<[f64]>::to_vec)));
    outcome
}

impl fmt::Display for OdeReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (&time, state) in self.times.iter().zip(&self.at_times).take(SHOWN) {
            if let Some(state) = state {
                writeln!(f, "at t = {}: {}", number(time), assignments(&self.states, state))?;
            }
        }
        write_rest(f, self.times.len(), "times")?;
        if let Some(state) = &self.final_state {
            writeln!(f, "at t = {}: {}", number(self.end), assignments(&self.states, state))?;
        }
        self.events.fmt(f)
    }
}
