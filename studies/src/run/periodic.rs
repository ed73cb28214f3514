//! `[periodic]` and `[oscillator]` studies: the averaged fields at points, and runs against the averages.

use averaging::{Average, Bridged, Error, Forecast, Incomplete, Periodic, Run, Simulation};
use nonsmooth_ode::{Solution, Solver};

use super::comparison::{self, Attempt, TOO_LONG};
use super::meters::Meters;
use super::{formulas, points, steady, system};
use crate::InputError;
use crate::file::{Form, PeriodicRun, PeriodicStudy, Simulate, Study};
use crate::report::{
    Comparison, Failure, Notation, PeriodicReport, Results, Role, RunReport, ScanReport, Terms,
    Warning,
};
use crate::trajectory::Trajectory;

const NO_AVERAGE: &str =
    "an average could not go on where the motion sticks, so none was compared with it";
const NOTHING_TO_AVERAGE: &str = "f does not use t, so there is nothing to average, and every average \
    is the system itself; if its states oscillate, give that motion as `f0`, or use [oscillator]";

pub fn compute(
    file: &Study,
    study: &PeriodicStudy,
    scan: Option<&ScanReport>,
) -> Result<(Results, Option<Failure>), InputError> {
    let names = &study.states;
    let system = system::build(file, study)?;
    let is_still = system.is_autonomous() && system.frame().is_none();
    let is_too_long = study.run.as_ref().is_some_and(|run| {
        run.simulate == Simulate::IfShort && run.eps.iter().any(|&eps| !run.is_simulated(eps))
    });
    let notes = [is_still.then_some(NOTHING_TO_AVERAGE), is_too_long.then_some(TOO_LONG)];
    let notes = Vec::from_iter(notes.into_iter().flatten());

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
        match steady::compute(file, plan, scan, study.coordinates().len()) {
            Ok(report) => steady = Some(report),
            Err(stop) => run_failure = run_failure.or(Some(stop.blame(file)?)),
        }
    }
    let formulas = formulas::find(file, study);
    let report = PeriodicReport { comparison, points, formulas, steady, notes, system };
    Ok((Results::Periodic(report.into()), point_failure.or(run_failure)))
}

fn terms(system: &Periodic, study: &PeriodicStudy, point: &[f64]) -> Result<Terms, Error> {
    let (state, n, order) =
        (study.at_start(point), point.len(), study.order.max(2).min(system.highest_order()));
    let mut terms = match &study.directions {
        Some(directions) => {
            // A slow time has the last direction to itself.
            let mut all =
                directions.clone().resize(state.len(), directions.ncols() + state.len() - n, 0.0);
            all.view_range_mut(n.., directions.ncols()..).fill(1.0);
            system.g_along(&state, &all, order)?
        }
        None => system.g(&state, order)?,
    };
    terms.iter_mut().for_each(|term| term.value.truncate(n));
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
        let notation = match self.study.form {
            Form::Oscillator { .. } => Notation::Oscillator,
            _ if self.system.frame().is_some() => Notation::Perturbed,
            _ => Notation::Standard,
        };
        let mut report = RunReport::new(notation, self.study.order, eps, self.plan.end(eps));
        let failure = match self.plan.is_simulated(eps) {
            true => self.compare(&mut report)?,
            false => self.forecast(&mut report)?,
        };
        Ok((report, failure))
    }

    fn compare(&self, report: &mut RunReport) -> Result<Option<Failure>, InputError> {
        let (mut original, mut failure) = (self.blank(report), None);
        let places = Vec::from_iter(0..self.study.states.len());
        let mut meters = Meters::of_run(self.file, &places, self.system.dimension(), report.eps);
        let compared = self.run().attempt(report.eps, |step| {
            original.record(step);
            meters.record(step);
        });
        report.warnings.extend(Warning::of_atol(&self.solver, &original, &self.study.states));
        let (final_state, averages, zk) = match compared {
            Ok(found) => {
                let held = report.assess(found.assumptions, &self.study.states);
                report.conclude(found.errors, held);
                let averages = vec![Ok(found.z1), Ok(found.z2), Ok(found.resolved)];
                (Some(found.final_state), averages, Some(found.zk))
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
        report.measures = final_state.as_ref().map(|_| meters.read()).unwrap_or_default();
        self.add(report, Role::Original, original, final_state.as_deref());
        let roles = [
            (Role::FirstOrder, Average::FirstOrder),
            (Role::SecondOrder, Average::SecondOrder),
            (Role::Resolved, Average::Resolved),
        ];
        let existing =
            roles.into_iter().zip(averages).filter(|((_, own), _)| self.system.has_average(*own));
        for ((role, _), outcome) in existing {
            self.add_average(report, role, outcome.as_ref());
        }
        if let Some(zk) = zk {
            self.add_best(report, &zk);
            report.predict(self.run().lift(zk, report.eps), &self.study.states);
        }
        Ok(failure)
    }

    fn forecast(&self, report: &mut RunReport) -> Result<Option<Failure>, InputError> {
        let found = match self.run().forecast(report.eps) {
            Ok(found) => found,
            Err(error) => {
                self.add_average(report, Role::Order(report.order), Err(&error));
                return system::blame(self.file, self.study, &error).map(Some);
            }
        };
        let Forecast { lift, z2, estimate, history, assumptions, .. } = found;
        z2.iter().for_each(|z2| self.add_average(report, Role::SecondOrder, Ok(z2)));
        report.assumptions = Some(report.assess(assumptions, &self.study.states));
        (report.estimate, report.history) = (estimate, history);
        report.warnings.extend(Meters::lacking(self.file));
        self.add_best(report, lift.average());
        report.predict(Ok(lift), &self.study.states);
        Ok(None)
    }

    fn blank(&self, report: &RunReport) -> Trajectory {
        let n = self.study.states.len();
        let plot = self.file.plot.at_eps(n, report.eps);
        Trajectory::selecting(&plot, n, &self.plan.initial, [0.0, report.end])
    }

    /// Adds a system, without any slow time.
    fn add(&self, report: &mut RunReport, role: Role, mut curve: Trajectory, end: Option<&[f64]>) {
        let n = self.study.states.len();
        curve.events.iter_mut().for_each(|event| event.state.truncate(n));
        report.add(role, curve, end.map(|state| &state[..n]));
    }

    /// Adds an average, as far as it went.
    fn add_average(&self, report: &mut RunReport, role: Role, outcome: Result<&Solution, &Error>) {
        if let Some(z) = outcome.map_or_else(|error| error.failure()?.partial.as_ref(), Some) {
            let final_state = outcome.is_ok().then(|| z.final_state());
            self.add(report, role, self.blank(report).following(z), final_state);
        }
    }

    fn add_best(&self, report: &mut RunReport, zk: &Bridged) {
        let curve = self.blank(report).following_bridged(zk);
        self.add(report, Role::Order(report.order), curve, Some(&zk.final_state()));
        report.bridged_periods = Some(zk.bridged_periods());
    }
}
