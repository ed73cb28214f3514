//! The average of a run, in the states of the canonical form, and the objective that it descends.

use std::f64::consts::TAU;
use std::sync::Arc;

use averaging::Average;

use super::problem::{Run, Slow};
use crate::design::Scheme;
use crate::error::require_state;
use crate::nonsmooth_ode::{self, Cause, Failure, Monitor, Solution};
use crate::plant::Equilibrium;
use crate::{Bias, Error, Plant, Seeker};

/// The errors of all the steps of an average come to fewer tolerances than this.
const GLOBAL_ERROR: f64 = 100.0;
/// An average is examined at this many equal intervals, and at the ends of about as many steps.
const INTERVALS: usize = 128;
/// The dither of the classic scheme is examined at this many phases of each of those times.
const PHASES: u32 = 16;

/// A set-point, its time, and the excess of the cost at the average there.
type Visit = (Vec<f64>, f64, f64);

impl Run {
    /// Solves ż = −A ∇ᴸJ, which does not depend on ω. For the classic scheme it is the average of
    /// first order in 1/ω. A plant is taken at its equilibrium, or it is [`Error::NoEquilibrium`].
    ///
    /// It slides along kinks and sticks at the apex of a `norm`, and leaves either along the least
    /// subgradient. A start on an apex that is a peak is [`Error::Apex`].
    pub fn average(&self) -> Result<Solution, Error> {
        Ok(self.descent()?.leading(self.initial.len()))
    }

    /// The loop that the averages describe, whose objective has any plant at its equilibrium. That
    /// is checked only along the average, and by [`steady_objective`](Self::steady_objective).
    pub fn seeker(&self) -> Result<&Seeker, Error> {
        self.seeker.as_ref().map_or_else(|| Ok(&self.slow()?.seeker), Ok)
    }

    /// J at a set-point and a time, with any plant at its equilibrium.
    pub fn steady_objective(&self, set_point: &[f64], time: f64) -> Result<f64, Error> {
        require_state(set_point, self.plant.dimension())?;
        if let Some(equilibrium) = self.equilibrium()? {
            equilibrium.linearised(set_point, time)?;
        }
        self.seeker()?.objective.cost(set_point, time)
    }

    /// The [bias](Seeker::bias) `near` a state at the end of the run, with any plant at its equilibrium.
    pub fn bias(&self, near: &[f64]) -> Result<Bias, Error> {
        let bias = self.seeker()?.bias(near, self.end)?;
        // Both points may lie beyond where the run took the plant.
        let optimum: Vec<f64> =
            bias.rest.iter().zip(&bias.offset).map(|(z, gap)| z - gap).collect();
        for set_point in self.dithered(&bias.rest).chain([optimum]) {
            self.steady_objective(&set_point, self.end)?;
        }
        Ok(bias)
    }

    pub(super) fn slow(&self) -> Result<&Slow, Error> {
        let solve = || {
            self.start()?;
            if !self.plant.initial.is_empty() {
                return self.slow_on_plant();
            }
            let assemble = || Seeker::assemble(Arc::clone(&self.checked), self.plant.model.clone());
            let seeker = self.seeker.clone().map_or_else(assemble, Ok)?;
            Ok(Slow { descent: self.descend(&seeker), seeker, equilibrium: None })
        };
        if self.slow.get().is_none() {
            let found = solve();
            // What a cancellation cut short is no answer to keep.
            Monitor::current().check()?;
            self.slow.get_or_init(|| found);
        }
        self.slow.wait().as_ref().map_err(Error::clone)
    }

    pub(super) fn descent(&self) -> Result<&Solution, Error> {
        self.slow()?.descent.as_ref().map_err(Error::clone)
    }

    pub(super) fn equilibrium(&self) -> Result<Option<&Equilibrium>, Error> {
        if self.plant.initial.is_empty() { Ok(None) } else { Ok(self.slow()?.equilibrium.as_ref()) }
    }

    /// Takes the first approximation of the plant's equilibrium that holds all along its own average.
    fn slow_on_plant(&self) -> Result<Slow, Error> {
        let mut failure = Error::NoEquilibrium { time: 0.0, set_point: self.initial.clone() };
        for found in Equilibrium::approximations(&self.plant, &self.initial, self.end, self.solver)?
        {
            let equilibrium = found?;
            let seeker = match Seeker::assemble(Arc::clone(&self.checked), equilibrium.objective()?)
            {
                // Before it has converged, Newton's method jumps at a kink of the plant.
                Err(_) if !equilibrium.is_exact => continue,
                seeker => seeker?,
            };
            let descent = self.descend(&seeker);
            let stop = descent.as_ref().err().and_then(Error::failure);
            let check = |path: &Solution| {
                let mut visits = self.set_points(path);
                visits.try_for_each(|(at, time, _)| equilibrium.linearised(&at, time).map(drop))
            };
            let verdict = match (&descent, stop) {
                (Ok(path), _) => check(path),
                // The average runs into a singularity where Newton's method does.
                (
                    _,
                    Some(Failure {
                        cause: Cause::StepTooSmall | Cause::NonFinite { .. },
                        time,
                        state,
                        ..
                    }),
                ) if !equilibrium.is_exact => {
                    Err(Error::NoEquilibrium { time: *time, set_point: state.clone() })
                }
                (_, Some(Failure { partial: Some(path), .. })) => check(path),
                (Err(error), _) => Err(error.clone()),
            };
            match verdict {
                Ok(()) => return Ok(Slow { seeker, equilibrium: Some(equilibrium), descent }),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    /// The set-points of the loop along its average, from the start to the end.
    pub(super) fn visits(&self) -> Result<Vec<Visit>, Error> {
        let seeker = self.seeker()?;
        let visit = |(set_point, time, state): (_, _, Vec<f64>)| {
            Ok((set_point, time, seeker.excess(&state)?))
        };
        self.set_points(self.descent()?).map(visit).collect()
    }

    /// Each with its time and the state of the average.
    fn set_points(&self, path: &Solution) -> impl Iterator<Item = (Vec<f64>, f64, Vec<f64>)> {
        samples(path).flat_map(move |(time, state)| {
            self.dithered(&state).map(move |set_point| (set_point, time, state.clone()))
        })
    }

    /// The set-points over a period, about one state.
    pub(super) fn dithered(&self, state: &[f64]) -> impl Iterator<Item = Vec<f64>> + use<'_> {
        let phases = match self.checked.scheme {
            Scheme::Bracket { .. } => 1,
            Scheme::Classic { .. } => PHASES,
        };
        let state = state.to_vec();
        (0..phases)
            .map(move |k| self.checked.set_point(&state, TAU * f64::from(k) / f64::from(phases)))
    }

    fn descend(&self, seeker: &Seeker) -> Result<Solution, Error> {
        let solver = self.solver.max_steps(averaging::Run::MAX_AVERAGE_STEPS);
        let (start, span) = (seeker.start(&self.initial)?, [0.0, self.end]);
        if let Scheme::Classic { .. } = self.checked.scheme {
            // With ε = 1 its time is t.
            let average = seeker.canonical().averaged(Average::FirstOrder, 1.0)?;
            return average.solve(&solver, &start, span).map_err(|error| match error {
                averaging::Error::Solver { source, .. } => self.in_leading_states(source),
                other => other.into(),
            });
        }
        let flow = seeker.averaged_flow()?;
        let solution =
            solver.solve(&flow, &start, span).map_err(|error| match error.failure() {
                Some(Failure { cause: Cause::NotUnique { surface, .. }, time, state, .. })
                    if *surface >= flow.pieces().switch_count() =>
                {
                    Error::Apex { time: *time, state: seeker.place(state).0.to_vec() }
                }
                _ => self.in_leading_states(error),
            })?;
        // A static cost only falls, so it is least at the end.
        let is_needed = self.checked.design.law.vanishes() && !seeker.objective.is_static();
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

/// Times and states of an average, in the order of time. Its steps crowd where something happens.
fn samples(path: &Solution) -> impl Iterator<Item = (f64, Vec<f64>)> {
    let even = (0..=INTERVALS).map(|k| path.end() * (k as f64 / INTERVALS as f64));
    let steps = path.steps().step_by(1 + path.steps().len() / INTERVALS).map(|step| step.end());
    let mut times: Vec<f64> = even.chain(steps).collect();
    times.sort_by(f64::total_cmp);
    times.into_iter().filter_map(|time| Some((time, path.at(time)?)))
}
