//! `[periodic]` and `[oscillator]` studies: the averaged fields at points, and runs against the averages.

use std::fmt;

use averaging::{Error, Incomplete, Periodic, Run, Simulation};
use nonsmooth_ode::{Solution, Solver};
use serde::Serialize;

use super::comparison::{Assumptions, Notation, Role, RunReport};
use super::field::{self, significant};
use super::forecast::Forecast;
use super::formulas::Formulas;
use super::prediction::{Prediction, envelope_table};
use super::progress::Meter;
use super::report::{Failure, Results};
use super::steady;
use super::steady_report::SteadyReport;
use super::summary::{Grid, SHOWN, write_rest};
use super::sweep::{self, Attempt, SweepReport};
use super::system;
use crate::output::{Exhibit, Table};
use crate::study::{Form, InputError, PeriodicRun, PeriodicStudy, Study};
use crate::trajectory::Trajectory;

const NO_AVERAGE: &str =
    "an average could not go on where the motion sticks, so none was compared with it";
const NOTHING_TO_AVERAGE: &str = "f does not use t, so there is nothing to average, and every average \
    is the system itself; if its states oscillate, give that motion as `f0`, or use [oscillator]";

#[derive(Debug, Serialize)]
pub struct PeriodicReport {
    #[serde(flatten)]
    sweep: SweepReport,
    points: Vec<Fields>,
    #[serde(skip_serializing_if = "Option::is_none")]
    formulas: Option<Formulas>,
    #[serde(flatten)]
    steady: Option<SteadyReport>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<&'static str>,
}

/// The averaged fields at one point, each with an estimate of its error.
#[derive(Debug, Serialize)]
struct Fields {
    point: Vec<f64>,
    g1: Vec<f64>,
    g2: Vec<f64>,
    /// All the terms up to the study's order.
    g: Vec<Vec<f64>>,
    g_errors: Vec<f64>,
    g1_error: f64,
    g2_error: f64,
    meets_tolerance: bool,
    /// The terms, without the noise that is left of a zero.
    #[serde(skip)]
    shown: Vec<Vec<f64>>,
}

pub fn compute(
    file: &Study,
    study: &PeriodicStudy,
) -> Result<(Results, Exhibit, Option<Failure>), InputError> {
    let names = &study.states;
    let system = system::build(file, study)?;
    let is_still = system.is_autonomous() && system.frame().is_none();
    let notes = Vec::from_iter(is_still.then_some(NOTHING_TO_AVERAGE));

    let (mut points, mut point_failure) = (Vec::new(), None);
    for point in &study.points {
        match fields(&system, study, point) {
            Ok(fields) => points.push(fields),
            Err(error) => {
                point_failure = Some(system::blame(file, study, &error)?.at(None, names, point));
                break;
            }
        }
    }

    let solver = file.solver.over(Solver::new());
    let runner =
        study.run.as_ref().map(|plan| Runner { file, study, system: &system, plan, solver });
    let (sweep, mut exhibit, mut run_failure) = match runner {
        Some(runner) => sweep::compute(system.sampled(), names, &runner.plan.eps, |eps, meter| {
            runner.attempt(eps, meter)
        })?,
        None => (SweepReport::without_runs(&system, names), Exhibit::default(), None),
    };
    if !study.points.is_empty() {
        exhibit = exhibit.table("-points", table(names, study.order, &points));
    }
    if study.run.is_none() && file.steady.is_none() {
        exhibit = field::exhibit(exhibit, study, &system);
    }
    let mut steady = None;
    if let Some(plan) = &file.steady {
        let suffix = if study.run.is_some() { "-steady" } else { "" };
        match steady::compute(file, study, &system, plan, &mut exhibit, suffix) {
            Ok(report) => steady = Some(report),
            Err(error) => run_failure = run_failure.or(Some(system::blame(file, study, &error)?)),
        }
    }
    let report = PeriodicReport { sweep, points, formulas: Formulas::find(study), steady, notes };
    Ok((Results::Periodic(report.into()), exhibit, point_failure.or(run_failure)))
}

fn fields(system: &Periodic, study: &PeriodicStudy, point: &[f64]) -> Result<Fields, Error> {
    let order = study.order.max(2);
    let mut terms = match &study.directions {
        Some(directions) => system.g_along(point, directions, order)?,
        None => system.g(point, order)?,
    };
    let (g1, g2) = (terms[0].clone(), terms[1].clone());
    let meets_tolerance = terms.iter().all(|term| term.meets_tolerance);
    terms.truncate(study.order);
    Ok(Fields {
        point: point.to_vec(),
        shown: terms.iter().map(significant).collect(),
        g1_error: g1.error,
        g2_error: g2.error,
        meets_tolerance,
        g1: g1.value,
        g2: g2.value,
        g_errors: terms.iter().map(|term| term.error).collect(),
        g: terms.into_iter().map(|term| term.value).collect(),
    })
}

impl Fields {
    /// g₁, g₂ and any further terms.
    fn terms(&self) -> impl Iterator<Item = &Vec<f64>> {
        [&self.g1, &self.g2].into_iter().chain(self.g.iter().skip(2))
    }
}

struct Runner<'a> {
    file: &'a Study,
    study: &'a PeriodicStudy,
    system: &'a Periodic,
    plan: &'a PeriodicRun,
    solver: Solver,
}

impl Runner<'_> {
    fn run(&self) -> Run {
        self.system
            .run(&self.plan.initial, self.plan.span())
            .solver(self.solver)
            .order(self.study.order)
    }

    fn attempt(&self, eps: f64, mut meter: Meter<'_>) -> Result<Attempt, InputError> {
        let (end, names, order) = (self.plan.end(eps), &self.study.states, self.study.order);
        let notation = match self.study.form {
            Form::Oscillator { .. } => Notation::Oscillator,
            _ if self.system.frame().is_some() => Notation::Perturbed,
            _ => Notation::Standard,
        };
        let plot = self.file.plot.at_eps(names.len(), eps);
        let blank = || Trajectory::selecting(&plot, names.len(), &self.plan.initial, [0.0, end]);
        let report = RunReport::new(notation, order, eps, end);
        let (mut attempt, mut original) = (Attempt::new(report, plot.clone()), blank());
        let compared = self.run().attempt(eps, |step| {
            original.record(step);
            meter.reach(step.end() / end);
        });
        let (final_state, averages, zk) = match compared {
            Ok(found) => {
                let averaging::Assumptions { is_g1_zero, is_transversal, warnings, .. } =
                    found.assumptions;
                for warning in warnings {
                    attempt.report.warn(warning.kind(), warning.naming(names));
                }
                let held = Assumptions { g1_zero: is_g1_zero, transversal: is_transversal };
                attempt.report.conclude(found.errors, held);
                (
                    Some(found.final_state),
                    vec![Ok(found.z1), Ok(found.z2), Ok(found.resolved)],
                    Some(found.zk),
                )
            }
            Err(incomplete) => {
                let Incomplete { cause, original, averages, .. } = *incomplete;
                // If the original system fails, the averages only echo it.
                let cause = original.as_ref().err().unwrap_or(&cause);
                let sticking = original.as_ref().ok().and_then(Simulation::sticking);
                sticking.iter().for_each(|warning| attempt.report.warn(warning.kind(), warning));
                // The motion of a model as written is an answer by itself.
                if sticking.is_some() && self.system.frame().is_some() {
                    attempt.report.warn("no-average", NO_AVERAGE);
                } else {
                    attempt.failure = Some(system::blame(self.file, self.study, cause)?);
                }
                let solutions = averages.into_iter().map(|(_, solution)| solution);
                (original.ok().map(|original| original.final_state), solutions.collect(), None)
            }
        };
        attempt.add(Role::Original, original, final_state.as_deref());
        let roles = [Role::FirstOrder, Role::SecondOrder, Role::Resolved];
        for (role, outcome) in roles.into_iter().zip(averages) {
            if let Some(z) = outcome.as_ref().map_or_else(partial, Some) {
                let final_state = outcome.is_ok().then(|| z.final_state());
                attempt.add(role, blank().following(z), final_state);
            }
        }
        if let Some(zk) = zk {
            let curve = blank().following_bridged(&zk);
            attempt.add(Role::Order(order), curve, Some(&zk.final_state()));
            attempt.report.bridged_periods = Some(zk.bridged_periods());
            let predicted = self.run().lift(zk, eps).and_then(|lift| {
                attempt.report.prediction = Some(Prediction::new(&lift, end, names)?);
                if notation.has_slow_coordinates() {
                    let period = self.system.period();
                    attempt.portrait.envelope = Some(envelope_table(&lift.envelope()?, names));
                    attempt.portrait.forecast =
                        Some(Forecast::new(&lift, order, &plot, period, end)?);
                }
                Ok(())
            });
            if let Err(error) = predicted {
                attempt.report.warn("no-lift", Failure::of_averaging(&error, names));
            }
        }
        Ok(attempt)
    }
}

fn partial(error: &Error) -> Option<&Solution> {
    error.failure()?.partial.as_ref()
}

fn table(names: &[String], order: usize, points: &[Fields]) -> Table {
    let prefixes = [String::new()].into_iter().chain((1..=order.max(2)).map(|k| format!("g{k} ")));
    let mut table = Table::new(
        prefixes.flat_map(|prefix| names.iter().map(move |name| format!("{prefix}{name}"))),
    );
    for fields in points {
        table.push([&fields.point].into_iter().chain(fields.terms()).flatten().copied());
    }
    table
}

impl fmt::Display for PeriodicReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = &self.sweep.states;
        self.steady.iter().try_for_each(|steady| steady.write_summary(f, names))?;
        self.sweep.write_runs(f)?;
        self.formulas.iter().try_for_each(|formulas| formulas.write_summary(f, names))?;
        if !self.points.is_empty() {
            let mut grid = Grid::default();
            grid.row(&[""], names);
            for fields in self.points.iter().take(SHOWN) {
                grid.numbers(&["at"], &fields.point);
                (1..).zip(&fields.shown).for_each(|(k, g)| grid.numbers(&[&format!("  g{k}")], g));
            }
            write!(f, "\nThe terms of the average\n{grid}")?;
            write_rest(f, self.points.len(), "points")?;
        }
        let missed = self.points.iter().filter(|fields| !fields.meets_tolerance);
        let errors = missed.flat_map(|fields| fields.g_errors.iter().chain([&fields.g2_error]));
        if let Some(error) = errors.copied().reduce(f64::max) {
            writeln!(f, "\nwarning: the quadrature got some terms only to within {error:.1e}")?;
        }
        self.sweep.write_sampled(f)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "\nnote: {note}"))
    }
}
