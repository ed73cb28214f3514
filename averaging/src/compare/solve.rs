//! How a run solves each of its systems.

use super::{Run, Simulation, Systems};
use crate::error::require;
use crate::lengths::largest;
use crate::nonsmooth_ode::{Decision, Solution, Step};
use crate::{Average, Error, Trajectory};

/// An average is tried for a trap after each run of this many steps, at a fiftieth of their cost.
const STEPS_PER_PROBE: usize = 50;
/// Its pace is judged once, over the steps between these two counts.
const PACE_STEPS: [usize; 2] = [2000, 3000];

impl Run {
    /// Solves one average alone.
    ///
    /// If a point at which its field jumps catches it, such as the standstill of a sticking
    /// oscillator, the solution may end there, and rests from then on. With a
    /// [frame](crate::Periodic::frame), one that is undefined at the start begins a period later.
    pub fn average(&self, average: Average, eps: f64) -> Result<Solution, Error> {
        self.average_until(average, eps, |_, _| false)
    }

    /// As [`average`](Self::average), and also ends once `is_at_rest` says so of the state and the
    /// time between two steps.
    pub fn average_until(
        &self,
        average: Average,
        eps: f64,
        mut is_at_rest: impl FnMut(&[f64], f64) -> bool,
    ) -> Result<Solution, Error> {
        let end = self.end(eps)?;
        let (start, initial) = self.lead_in(average, eps, end)?;
        let span = [start, if is_at_rest(&initial, start) { start } else { end }];
        self.solve_average(average, eps, &initial, span, |step, state| {
            is_at_rest(state, step.end())
        })
    }

    /// The time and the state at which an average starts. An oscillator is often started from rest,
    /// where friction leaves g₂ undefined. Its first period is then simulated.
    fn lead_in(&self, average: Average, eps: f64, end: f64) -> Result<(f64, Vec<f64>), Error> {
        let (system, period) = (&self.system, self.system.period());
        if system.frame().is_none()
            || end <= period
            || system.averaged(average, eps)?.rate(&self.initial).is_ok()
        {
            return Ok((0.0, self.initial.clone()));
        }
        let motion = self.solver.solve(system.original(eps)?, &self.initial, [0.0, period]);
        Ok((period, motion.map_err(Error::solving(Trajectory::Original))?.final_state().to_vec()))
    }

    /// Solves an average until `is_done` says so of a step and the state at its end.
    pub(super) fn solve_average(
        &self,
        average: Average,
        eps: f64,
        initial: &[f64],
        span: [f64; 2],
        mut is_done: impl FnMut(&Step, &[f64]) -> bool,
    ) -> Result<Solution, Error> {
        let solver = self.solver.max_steps(Self::MAX_AVERAGE_STEPS);
        let averaged = self.system.averaged(average, eps)?;
        let (mut count, mut earlier, mut is_too_fast) = (0, span[0], false);
        let mut peak = largest(initial);
        let solution = averaged.begin(&solver, initial, span)?.into_solution_with(|step| {
            let (time, state): (_, Vec<f64>) = (step.end(), step.state_at(step.end()).collect());
            (count, peak) = (count + 1, peak.max(largest(&state)));
            if is_done(step, &state)
                || (count % STEPS_PER_PROBE == 0
                    && averaged.traps(&state, &solver.usual_size(peak)))
            {
                return Decision::Stop;
            }
            if count == PACE_STEPS[0] {
                earlier = time;
            } else if count == PACE_STEPS[1] {
                let has_stalled = !can_finish([earlier, time], span[1]);
                // As at a huge ε, where it is stiff and every step costs many quadratures.
                is_too_fast = !has_stalled && time - span[0] < self.system.period();
                if has_stalled || is_too_fast {
                    return Decision::GiveUp;
                }
            }
            Decision::Continue
        });
        require(!is_too_fast, "ε", "small enough for the average to change slowly over a period")?;
        solution.map_err(Error::solving(average.into()))
    }

    pub(super) fn expansion(&self, eps: f64) -> Result<Solution, Error> {
        let (ode, span) = (self.system.expansion(eps)?, [0.0, self.end(eps)?]);
        self.solver.solve(&ode, &self.initial, span).map_err(Error::solving(Trajectory::Expansion))
    }

    pub(super) fn systems(
        &self,
        eps: f64,
        observe: impl FnMut(&Step),
    ) -> impl Systems<Error = Error> {
        Plain { run: self, eps, observe, highest: None }
    }
}

/// Whether ten times the limit of steps would reach the end, at the pace between these two times.
fn can_finish([earlier, later]: [f64; 2], end: f64) -> bool {
    let pace = (later - earlier) / (PACE_STEPS[1] - PACE_STEPS[0]) as f64;
    later + 10.0 * pace * Run::MAX_AVERAGE_STEPS as f64 >= end
}

/// The systems as they are written.
struct Plain<'a, F> {
    run: &'a Run,
    eps: f64,
    observe: F,
    /// Without a period, the last average that was solved. It stands in for those that do not exist.
    highest: Option<Solution>,
}

impl<F: FnMut(&Step)> Systems for Plain<'_, F> {
    type Error = Error;

    fn average(&mut self, average: Average) -> Result<Solution, Error> {
        if let Some(highest) =
            self.highest.as_ref().filter(|_| !self.run.system.has_average(average))
        {
            return Ok(highest.clone());
        }
        let solution = self.run.average(average, self.eps)?;
        self.highest = (!self.run.system.has_period()).then(|| solution.clone());
        Ok(solution)
    }

    fn original(
        &mut self,
        mut visit: impl FnMut(&Step) -> Result<(), Error>,
    ) -> Result<Simulation, Error> {
        let Run { system, initial, solver, .. } = self.run;
        let (ode, solving) = (system.original(self.eps)?, Error::solving(Trajectory::Original));
        let span = [0.0, self.run.end(self.eps)?];
        let mut integrator = solver.start(&ode, initial, span).map_err(&solving)?;
        let mut sticks_at = None;
        while let Some(step) = integrator.next_step().map_err(&solving)? {
            let slide = step.events().iter().find(|event| system.is_sticking(event));
            sticks_at = sticks_at.or(slide.map(|event| event.time));
            (self.observe)(&step);
            visit(&step)?;
        }
        let (final_state, end) = (integrator.state().to_vec(), integrator.time());
        Ok(Simulation { final_state, end, work: integrator.work(), sticks_at })
    }
}
