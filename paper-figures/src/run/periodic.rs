//! `[periodic]` studies: the averaged fields at points, and runs against the averages.

use std::fmt;

use averaging::{Error, Incomplete, Periodic, Run};
use nonsmooth_ode::{Solution, Solver};
use serde::Serialize;

use super::comparison::{Assumptions, Role, RunReport};
use super::progress::Meter;
use super::report::{Failure, Results, SHOWN, assignments, vector, write_rest};
use super::sweep::{self, Attempt, SweepReport};
use crate::output::{Exhibit, Table};
use crate::study::{InputError, PeriodicRun, PeriodicStudy, Study};
use crate::trajectory::Trajectory;

const SOLVE_DIRECTLY: &str = "an [ode] study solves such a system directly";

#[derive(Debug, Serialize)]
pub struct PeriodicReport {
    #[serde(flatten)]
    sweep: SweepReport,
    points: Vec<Fields>,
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
}

pub fn compute(
    file: &Study,
    study: &PeriodicStudy,
) -> Result<(Results, Exhibit, Option<Failure>), InputError> {
    let names = &study.states;
    let system = Periodic::from_program(study.period, study.field.clone());
    let system = system.map_err(|error| match (&error, fixed_switches(study)) {
        (Error::FixedJump, Some(surfaces)) => {
            file.reject("f", &error.to_string(), &format!("look at {surfaces}; {SOLVE_DIRECTLY}"))
        }
        _ => rejection(file, &error),
    })?;

    let (mut points, mut point_failure) = (Vec::new(), None);
    for point in &study.points {
        match fields(&system, study, point) {
            Ok(fields) => points.push(fields),
            Err(error) => {
                point_failure = Some(blame(file, &error, names)?.at(None, names, point));
                break;
            }
        }
    }

    let solver = file.solver.over(Solver::new());
    let runner = study.run.as_ref().map(|plan| Runner {
        file,
        names,
        system: &system,
        plan,
        solver,
        order: study.order,
    });
    let (sweep, mut exhibit, run_failure) = match runner {
        Some(runner) => sweep::compute(&system, names, &runner.plan.eps, |eps, meter| {
            runner.attempt(eps, meter)
        })?,
        None => (SweepReport::without_runs(&system, names), Exhibit::default(), None),
    };
    if !study.points.is_empty() {
        exhibit = exhibit.table("-points", table(names, study.order, &points));
    }
    Ok((
        Results::Periodic(PeriodicReport { sweep, points }),
        exhibit,
        point_failure.or(run_failure),
    ))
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

/// Names the surfaces on which f may jump and whose formulas have nothing but states, if any.
fn fixed_switches(study: &PeriodicStudy) -> Option<String> {
    let (pieces, n) = (study.field.pieces(), study.states.len());
    let names = [&study.states[..], &["t".to_owned(), "eps".to_owned()]].concat();
    let has_others = pieces.switching().depends_on(|input| input >= n);
    let formulas = pieces.formulas(&names).ok()?.into_iter().enumerate();
    let fixed = formulas.filter(|&(switch, _)| pieces.jumps()[switch] && !has_others[switch]);
    let surfaces: Vec<String> =
        fixed.take(SHOWN).map(|(_, formula)| format!("{formula} = 0")).collect();
    (!surfaces.is_empty()).then(|| format!("the switching on {}", surfaces.join(" and on ")))
}

fn rejection(file: &Study, error: &Error) -> InputError {
    let (key, remedy) = match error {
        Error::NotPeriodic { .. } => ("period", "give a period that every term of f shares"),
        Error::FixedJump => ("f", SOLVE_DIRECTLY),
        _ => ("f", "check the formula"),
    };
    file.reject(key, &error.to_string(), remedy)
}

/// Tells a field outside the theory, which is bad input, from a computation that cannot go on.
fn blame(file: &Study, error: &Error, names: &[String]) -> Result<Failure, InputError> {
    match error {
        Error::NotPeriodic { .. } | Error::FixedJump => Err(rejection(file, error)),
        _ => Ok(Failure::of_averaging(error, names)),
    }
}

struct Runner<'a> {
    file: &'a Study,
    names: &'a [String],
    system: &'a Periodic,
    plan: &'a PeriodicRun,
    solver: Solver,
    order: usize,
}

impl Runner<'_> {
    fn run(&self) -> Run {
        self.system.run(&self.plan.initial, self.plan.span()).solver(self.solver).order(self.order)
    }

    fn blank(&self, eps: f64) -> Trajectory {
        Trajectory::new(&self.plan.initial, [0.0, self.plan.end(eps)])
    }

    fn attempt(&self, eps: f64, mut meter: Meter<'_>) -> Result<Attempt, InputError> {
        let end = self.plan.end(eps);
        let (mut attempt, mut original) = (Attempt::new(RunReport::new(eps, end)), self.blank(eps));
        let compared = self.run().attempt(eps, |step| {
            original.record(step);
            meter.reach(step.end() / end);
        });
        let (final_state, averages, zk) = match compared {
            Ok(found) => {
                let averaging::Assumptions { is_g1_zero, is_transversal, warnings, .. } =
                    found.assumptions;
                for warning in warnings {
                    attempt.report.warn(warning.kind(), warning.naming(self.names));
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
                attempt.failure = Some(blame(self.file, cause, self.names)?);
                let solutions = averages.into_iter().map(|(_, solution)| solution);
                (original.ok().map(|original| original.final_state), solutions.collect(), None)
            }
        };
        attempt.add(Role::Original, original, final_state.as_deref());
        let roles = [Role::FirstOrder, Role::SecondOrder, Role::Resolved];
        for (role, outcome) in roles.into_iter().zip(averages) {
            if let Some(z) = outcome.as_ref().map_or_else(partial, Some) {
                let final_state = outcome.is_ok().then(|| z.final_state());
                attempt.add(role, self.blank(eps).following(z), final_state);
            }
        }
        if let Some(zk) = zk {
            let curve = self.blank(eps).following_bridged(&zk);
            attempt.add(Role::Order(self.order), curve, Some(&zk.final_state()));
            attempt.report.bridged_periods = Some(zk.bridged_periods());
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
        for fields in self.points.iter().take(SHOWN) {
            let place = assignments(&self.sweep.states, &fields.point);
            let terms =
                (1..).zip(fields.terms()).map(|(k, term)| format!("g{k} = {}", vector(term)));
            writeln!(f, "at {place}: {}", terms.collect::<Vec<_>>().join(", "))?;
            if !fields.meets_tolerance {
                let error = fields.g_errors.iter().copied().fold(fields.g2_error, f64::max);
                writeln!(f, "warning: the quadrature got these only to within {error:.1e}")?;
            }
        }
        write_rest(f, self.points.len(), "points")?;
        self.sweep.fmt(f)
    }
}
