//! The average of a run, in the states of the canonical form.

use std::sync::Arc;

use averaging::{Accuracy, Average};

use super::problem::{Run, Slow};
use crate::design::{Instant, Scheme};
use crate::nonsmooth_ode::{self, Cause, Decision, Failure, Integrator, Monitor, Solution};
use crate::plant::Equilibrium;
use crate::{Error, Plant, Seeker};

/// The errors of all the steps of an average come to fewer tolerances than this.
const GLOBAL_ERROR: f64 = 100.0;
/// An average is examined at this many equal intervals, and at the ends of about as many steps.
const INTERVALS: usize = 128;
/// At each of those times the dithers of the classic scheme are examined at this many phases in a turn of
/// the fastest, and at no more than the next number in all. That is prime, so as to miss no dither.
const PHASES: f64 = 16.0;
const MAX_PHASES: f64 = 67.0;
/// A mean of the cost at a plant's equilibrium may try this many panels for each kink in each turn.
const PANELS_PER_PIECE: f64 = 128.0;

/// A set-point, its time, and the state of the average there.
type Visit = (Vec<f64>, f64, Vec<f64>);

impl Run {
    /// Solves ż = −A ∇ᴸJ, which does not depend on ω. For the classic scheme it is the average of
    /// first order in 1/ω. A plant is taken at its equilibrium, or it is [`Error::NoEquilibrium`].
    ///
    /// It slides along kinks and sticks at the apex of a `norm`, and leaves either along the least
    /// subgradient. A start on an apex that is a peak is [`Error::Apex`].
    pub fn average(&self) -> Result<Solution, Error> {
        Ok(self.full_average()?.leading(self.initial.len()))
    }

    /// The loop that the averages describe, whose objective has any plant at its equilibrium. That
    /// is checked only along the average, and by [`steady_objective`](Self::steady_objective).
    pub fn seeker(&self) -> Result<&Seeker, Error> {
        self.seeker.as_ref().map_or_else(|| Ok(&self.slow()?.seeker), Ok)
    }

    /// Solves what does not depend on ω, the first time that it is needed.
    pub(super) fn slow(&self) -> Result<&Slow, Error> {
        let solve = || {
            self.start()?;
            if !self.plant.initial.is_empty() {
                return self.slow_on_plant();
            }
            let (checked, model) = (Arc::clone(&self.checked), self.plant.model.clone());
            let assemble = || Seeker::assemble(checked, model, Accuracy::new());
            let seeker = self.seeker.clone().map_or_else(assemble, Ok)?;
            let average = self.solve_average(&seeker, |_, _| true);
            let reached = average
                .as_ref()
                .map_or(seeker.start(&self.initial)?, |path| path.final_state().to_vec());
            Ok(Slow { average, reached, seeker, equilibrium: None })
        };
        if self.slow.get().is_none() {
            let found = solve();
            // What a cancellation cut short is no answer to keep.
            Monitor::current().check()?;
            self.slow.get_or_init(|| found);
        }
        self.slow.wait().as_ref().map_err(Error::clone)
    }

    /// With the states of any filters, and any clock.
    pub(super) fn full_average(&self) -> Result<&Solution, Error> {
        self.slow()?.average.as_ref().map_err(Error::clone)
    }

    pub(super) fn equilibrium(&self) -> Result<Option<&Equilibrium>, Error> {
        if self.plant.initial.is_empty() { Ok(None) } else { Ok(self.slow()?.equilibrium.as_ref()) }
    }

    /// Takes the first approximation of the plant's equilibrium that holds all along its own
    /// average. If none does, it takes the last, which is the finest.
    fn slow_on_plant(&self) -> Result<Slow, Error> {
        let mut best = Err(Error::NoEquilibrium { time: 0.0, set_point: self.initial.clone() });
        for found in Equilibrium::approximations(&self.plant, &self.initial, self.end, self.solver)?
        {
            let equilibrium = found?;
            let objective = equilibrium.objective()?;
            // Past a fold the formula is noise, and a dither may reach there in a trial step.
            let panels =
                PANELS_PER_PIECE * self.checked.cycles() * (1 + objective.switches().len()) as f64;
            let accuracy =
                if equilibrium.is_exact || matches!(self.checked.scheme, Scheme::Bracket { .. }) {
                    Accuracy::new()
                } else {
                    Accuracy::new().max_panels(panels as u32)
                };
            let seeker = match Seeker::assemble(Arc::clone(&self.checked), objective, accuracy) {
                // Before it has converged, Newton's method jumps at a kink of the plant.
                Err(_) if !equilibrium.is_exact => continue,
                seeker => seeker?,
            };
            let (mut reached, mut failure) = (seeker.start(&self.initial)?, None);
            let mut holds = |state: &[f64], time: f64| {
                let check = |at: &Vec<f64>| equilibrium.linearised(at, time).map(drop);
                failure = failure.take().or_else(|| {
                    self.dithered(state, time).and_then(|all| all.iter().try_for_each(check)).err()
                });
                failure.is_none().then(|| reached = state.to_vec()).is_some()
            };
            let mut average = self.solve_average(&seeker, &mut holds);
            let stop = average.as_ref().err().and_then(Error::failure);
            let path = average.as_ref().ok().or(stop.and_then(|stop| stop.partial.as_ref()));
            path.into_iter().flat_map(samples).for_each(|(time, state)| _ = holds(&state, time));
            // The average runs into a singularity where Newton's method does.
            if let Some(Failure { cause, time, state, .. }) = stop
                && matches!(cause, Cause::StepTooSmall | Cause::NonFinite { .. })
                && !equilibrium.is_exact
            {
                let (time, set_point) = (*time, state.clone());
                failure.get_or_insert(Error::NoEquilibrium { time, set_point });
            }
            let holds = failure.is_none() && path.is_some();
            average = failure.map_or(average, Err);
            best = Ok(Slow { seeker, equilibrium: Some(equilibrium), average, reached });
            if holds {
                break;
            }
        }
        best
    }

    /// The set-points of the loop along an average, from the start to the end.
    pub(super) fn set_points(&self, path: &Solution) -> Result<Vec<Visit>, Error> {
        let mut visits = Vec::new();
        for (time, state) in samples(path) {
            visits.extend(
                self.dithered(&state, time)?.into_iter().map(|own| (own, time, state.clone())),
            );
        }
        Ok(visits)
    }

    /// The set-points over a period, about one state.
    pub(super) fn dithered(&self, state: &[f64], time: f64) -> Result<Vec<Vec<f64>>, Error> {
        let phases = match self.checked.scheme {
            Scheme::Bracket { .. } => 1.0,
            Scheme::Classic { .. } => (PHASES * self.checked.cycles()).min(MAX_PHASES),
        };
        let angles = (0..phases as u32).map(|k| self.checked.window * f64::from(k) / phases);
        angles.map(|angle| self.checked.set_point(state, Instant { angle, time })).collect()
    }

    /// Solves the average, until the end or until the plant's equilibrium no longer `holds` at its state and time.
    fn solve_average(
        &self,
        seeker: &Seeker,
        mut holds: impl FnMut(&[f64], f64) -> bool,
    ) -> Result<Solution, Error> {
        let solver = self.solver.max_steps(averaging::Run::MAX_AVERAGE_STEPS);
        let (start, span) = (seeker.start(&self.initial)?, [0.0, self.end]);
        if !holds(&start, 0.0) {
            return Err(Error::NoEquilibrium { time: 0.0, set_point: self.initial.clone() });
        }
        if let Scheme::Classic { .. } = self.checked.scheme {
            // With ε = 1 its time is t.
            let average = seeker.canonical().averaged(Average::FirstOrder, 1.0)?;
            let solved = until(average.start(&solver, &start, span)?, holds);
            return solved.map_err(|error| self.in_leading_states(error));
        }
        let flow = seeker.averaged_flow()?;
        let solved = until(solver.start(&flow, &start, span)?, holds);
        let solution = solved.map_err(|error| match error.failure() {
            Some(Failure { cause: Cause::NotUnique { surface, .. }, time, state, .. })
                if *surface >= flow.pieces().switch_count() =>
            {
                Error::Apex { time: *time, state: seeker.place(state).0.to_vec() }
            }
            _ => self.in_leading_states(error),
        })?;
        // A single static cost only falls, so it is least at the end.
        let is_needed =
            self.checked.vanishes && (!seeker.objective.is_static() || self.checked.players > 1);
        let earlier = samples(&solution).filter(|_| is_needed).map(|(_, state)| state);
        for state in earlier.chain([solution.final_state().to_vec()]) {
            let (x, time) = seeker.place(&state);
            self.check_optimum(&seeker.objective, &start, x, time)?;
        }
        Ok(solution)
    }

    /// Fails if the law is undefined at these states of a solution, whatever their errors are.
    pub(super) fn check_optimum(
        &self,
        plant: &Plant,
        start: &[f64],
        states: &[f64],
        time: f64,
    ) -> Result<(), Error> {
        let error = |i: usize| {
            let size = start[i].abs().max(states[i].abs());
            GLOBAL_ERROR * self.solver.usual_size(size).tolerance_at(size)
        };
        plant.check_optimum(&self.checked, states, time, error)
    }

    /// A solver's failure, with only x in its state and in the solution so far.
    pub(super) fn in_leading_states(&self, mut error: nonsmooth_ode::Error) -> Error {
        if let nonsmooth_ode::Error::Failed(failure) = &mut error {
            failure.state.truncate(self.initial.len());
            failure.names.truncate(self.initial.len());
            failure.partial = failure.partial.take().map(|all| all.leading(self.initial.len()));
        }
        error.into()
    }
}

/// Solves until the end, or until `holds` fails after a step.
fn until(
    integrator: Integrator,
    mut holds: impl FnMut(&[f64], f64) -> bool,
) -> Result<Solution, nonsmooth_ode::Error> {
    integrator.into_solution_with(|step| {
        match holds(&Vec::from_iter(step.state_at(step.end())), step.end()) {
            true => Decision::Continue,
            false => Decision::Stop,
        }
    })
}

/// Times and states of an average, in the order of time. Its steps crowd where something happens.
fn samples(path: &Solution) -> impl Iterator<Item = (f64, Vec<f64>)> {
    let even = (0..=INTERVALS).map(|k| path.end() * (k as f64 / INTERVALS as f64));
    let steps = path.steps().step_by(1 + path.steps().len() / INTERVALS).map(|step| step.end());
    let mut times: Vec<f64> = even.chain(steps).collect();
    times.sort_by(f64::total_cmp);
    times.into_iter().filter_map(|time| Some((time, path.at(time)?)))
}
