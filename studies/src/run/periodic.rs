//! `[periodic]` and `[oscillator]` studies: the averaged fields at points, and runs against the averages.

use averaging::{Error, Incomplete, Periodic, Run, Simulation};
use nonsmooth_ode::{Solution, Solver};

use super::comparison::{self, Attempt};
use super::{formulas, points, steady, system};
use crate::InputError;
use crate::file::{Form, PeriodicRun, PeriodicStudy, Study};
use crate::report::{
    Assumptions, Comparison, Failure, Notation, PeriodicReport, Prediction, Results, Role,
    RunReport, Terms, Warning,
};
use crate::trajectory::Trajectory;

const NO_AVERAGE: &str =
    "an average could not go on where the motion sticks, so none was compared with it";
const NOTHING_TO_AVERAGE: &str = "f does not use t, so there is nothing to average, and every average \
    is the system itself; if its states oscillate, give that motion as `f0`, or use [oscillator]";

pub fn compute(
    file: &Study,
    study: &PeriodicStudy,
) -> Result<(Results, Option<Failure>), InputError> {
    let names = &study.states;
    let system = system::build(file, study)?;
    let is_still = system.is_autonomous() && system.frame().is_none();
    let notes = Vec::from_iter(is_still.then_some(NOTHING_TO_AVERAGE));

    let (points, stop) = points::compute(&study.points, |point| terms(&system, study, point));
    let blame = |(point, error)| Ok(system::blame(file, study, &error)?.at(None, names, point));
    let point_failure = stop.map(blame).transpose()?;

    let solver = file.solver.over(Solver::new());
    let runner =
        study.run.as_ref().map(|plan| Runner { file, study, system: &system, plan, solver });
    let (sampled, states) = (system.sampled(), names.clone());
    let (comparison, mut run_failure) = match runner {
        Some(runner) => {
            comparison::compute(sampled, names, &runner.plan.eps, |eps| runner.attempt(eps))?
        }
        None => (Comparison { states, sampled, runs: Vec::new(), orders: None }, None),
    };
    let mut steady = None;
    if let Some(plan) = &file.steady {
        match steady::compute(file, study, &system, plan) {
            Ok(report) => steady = Some(report),
            Err(error) => run_failure = run_failure.or(Some(system::blame(file, study, &error)?)),
        }
    }
    let formulas = formulas::find(file, study);
    let report = PeriodicReport { comparison, points, formulas, steady, notes, system };
    Ok((Results::Periodic(report.into()), point_failure.or(run_failure)))
}

fn terms(system: &Periodic, study: &PeriodicStudy, point: &[f64]) -> Result<Terms, Error> {
    let terms = match &study.directions {
        Some(directions) => system.g_along(point, directions, study.order.max(2))?,
        None => system.g(point, study.order.max(2))?,
    };
    Ok(Terms { point: point.to_vec(), terms, order: study.order })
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

    fn attempt(&self, eps: f64) -> Result<Attempt, InputError> {
        let (end, names, order) = (self.plan.end(eps), &self.study.states, self.study.order);
        let notation = match self.study.form {
            Form::Oscillator { .. } => Notation::Oscillator,
            _ if self.system.frame().is_some() => Notation::Perturbed,
            _ => Notation::Standard,
        };
        let plot = self.file.plot.at_eps(names.len(), eps);
        let blank = || Trajectory::selecting(&plot, names.len(), &self.plan.initial, [0.0, end]);
        let mut report = RunReport::new(notation, order, eps, end);
        let (mut original, mut failure) = (blank(), None);
        let compared = self.run().attempt(eps, |step| original.record(step));
        report.warnings.extend(Warning::of_atol(&self.solver, &original, names));
        let (final_state, averages, zk) = match compared {
            Ok(found) => {
                let averaging::Assumptions { is_g1_zero, is_transversal, warnings, .. } =
                    found.assumptions;
                for warning in warnings {
                    report.warn(warning.kind(), warning.naming(names));
                }
                let held = Assumptions { g1_zero: is_g1_zero, transversal: is_transversal };
                report.conclude(found.errors, held);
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
                sticking.iter().for_each(|warning| report.warn(warning.kind(), warning));
                // The motion of a model as written is an answer by itself.
                if sticking.is_some() && self.system.frame().is_some() {
                    report.warn("no-average", NO_AVERAGE);
                } else {
                    failure = Some(system::blame(self.file, self.study, cause)?);
                }
                let solutions = averages.into_iter().map(|(_, solution)| solution);
                (original.ok().map(|original| original.final_state), solutions.collect(), None)
            }
        };
        report.add(Role::Original, original, final_state.as_deref());
        let roles = [Role::FirstOrder, Role::SecondOrder, Role::Resolved];
        for (role, outcome) in roles.into_iter().zip(averages) {
            if let Some(z) = outcome.as_ref().map_or_else(partial, Some) {
                let final_state = outcome.is_ok().then(|| z.final_state());
                report.add(role, blank().following(z), final_state);
            }
        }
        if let Some(zk) = zk {
            let curve = blank().following_bridged(&zk);
            report.add(Role::Order(order), curve, Some(&zk.final_state()));
            report.bridged_periods = Some(zk.bridged_periods());
            let predicted = self.run().lift(zk, eps).and_then(|lift| {
                report.prediction = Some(Prediction::new(&lift, end, names)?);
                report.lift = Some(lift);
                Ok(())
            });
            if let Err(error) = predicted {
                report.warn("no-lift", Failure::of_averaging(&error, names));
            }
        }
        Ok((report, failure))
    }
}

fn partial(error: &Error) -> Option<&Solution> {
    error.failure()?.partial.as_ref()
}
