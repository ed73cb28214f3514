//! The loop that alternates steps and events.
//!
//! A step is taken in one regime, as if nothing could switch, and is then cut at the first root of a
//! guard ([`stepping`]). There the junction gives the next regime ([`switching`]), and any
//! [`resets`] that are due then fire.

mod chords;
mod condition;
mod event_log;
mod excursions;
mod resets;
mod rest;
mod sensitivity;
mod stepping;
mod switching;

use std::fmt;

use chords::Chords;
use event_log::EventLog;
use excursions::Excursions;
use rest::Rest;
pub use sensitivity::Sensitivities;
use sensitivity::Tangents;

use crate::error::require;
use crate::junction::PlainCrossing;
use crate::regime::{Contacts, Motion, WatchMemory};
use crate::solution::Record;
use crate::stepper::{Choice, StepControl, Trial};
use crate::system::{Dynamics, Token};
use crate::tolerance::Uncertainty;
use crate::{
    Cause, Ending, Error, Event, Failure, Monitor, Real, Solution, Solver, Stage, Step, System,
    Work,
};
use lexi_diff::roots::{Scanner, Violation};

type Condition<'a> = Box<dyn FnMut(&[f64], f64) -> f64 + 'a>;

/// A solution in progress, from [`Solver::start`]. Its memory does not grow. Explicit steps do
/// not allocate, except for the one that compiles the model, and nor do plain crossings between
/// pieces that were visited lately.
///
/// ```
/// use nonsmooth_ode::{Ode, Real, Solver};
///
/// let ode = Ode::new(|[x], _t| [1.0 + x.abs()])?;
/// let mut integrator = Solver::new().start(&ode, &[-1.0], [0.0, 10.0])?.stop_when(|x, _t| 1.0 - x[0]);
/// let mut crossings = 0;
/// while let Some(step) = integrator.next_step()? {
///     crossings += step.events().len();
/// }
/// assert_eq!(crossings, 1);
/// assert!((integrator.time() - 4.0_f64.ln()).abs() < 1e-9);
/// # Ok::<(), nonsmooth_ode::Error>(())
/// ```
pub struct Integrator<'a> {
    solver: Solver,
    /// 1 or −1. All times held here are multiplied by it, so that they rise.
    direction: f64,
    start: f64,
    end: f64,
    time: f64,
    state: Vec<f64>,
    next: Next,
    condition: Option<Condition<'a>>,

    motion: Motion<'a>,
    /// Working memory for finding the distance to every apex.
    apexes: Contacts,
    /// Whether the condition of each reset holds.
    truths: Vec<bool>,
    rests: Vec<Rest>,
    tangents: Option<Box<Tangents>>,
    chords: Chords,
    stepper: Choice,
    trial: Trial,
    control: StepControl,
    uncertainty: Uncertainty,
    scanner: Scanner,
    watch_memory: WatchMemory,
    plain_crossing: PlainCrossing,
    scratch: Vec<f64>,
    event_log: EventLog,
    excursions: Excursions,
    work: Work,
    stage: Stage,
    last_switch_time: f64,
    /// How many events in a row have come at that time, to within its rounding.
    stalls: usize,
    /// How often an event has been put off since the solution last made real progress.
    delays: usize,
}

/// What the caller of [`Integrator::into_solution_with`] wants after a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decision {
    /// Go on.
    Continue,
    /// End here, as [`Ending::Stopped`].
    Stop,
    /// Fail here, as if the limit of steps had been reached.
    GiveUp,
}

/// What has to happen before the next step.
#[derive(Debug, Clone)]
enum Next {
    Begin,
    Continue,
    Switch(Violation),
    Apex,
    End(Ending),
    Fail(Cause),
}

impl Solver {
    /// Solves from `initial` over `span`, which is \[start, end\] and may run backward.
    ///
    /// # Errors
    /// [`Error::Argument`] for bad input, and [`Error::Failed`], with the solution so far, if it
    /// cannot go on.
    pub fn solve(
        &self,
        system: impl System,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Solution, Error> {
        self.start(system, initial, span)?.into_solution()
    }

    /// As [`solve`](Self::solve), but one step at a time.
    ///
    /// # Errors
    /// [`Error::Argument`] for bad input.
    pub fn start<'a>(
        &self,
        system: impl System + 'a,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Integrator<'a>, Error> {
        self.check()?;
        require((span[1] - span[0]).is_finite(), "the time span", "finite")?;
        require(initial.iter().all(|x| x.is_finite()), "the initial state", "finite")?;
        let dynamics = system.into_dynamics(span[1] < span[0], Token)?;
        let fits = initial.len() == dynamics.facts().dimension;
        require(fits, "the initial state", "as long as the system has states")?;
        Ok(Integrator::new(*self, dynamics, initial, span))
    }
}

impl<'a> Integrator<'a> {
    fn new(
        solver: Solver,
        dynamics: Box<dyn Dynamics + 'a>,
        initial: &[f64],
        span: [f64; 2],
    ) -> Self {
        let direction = if span[1] < span[0] { -1.0 } else { 1.0 };
        let [start, end] = span.map(|time| direction * time);
        let (n, m) = (initial.len(), dynamics.facts().switches.len());
        let (sizes, trial) = (&dynamics.facts().apex_sizes, Trial::new(start, initial));
        Self {
            solver,
            direction,
            start,
            end,
            time: start,
            state: initial.to_vec(),
            next: if start < end { Next::Begin } else { Next::End(Ending::Completed) },
            condition: None,
            apexes: Contacts::new(&Vec::from_iter(0..sizes.len()), sizes, n),
            truths: Vec::new(),
            rests: Vec::new(),
            tangents: None,
            chords: Chords::default(),
            stepper: Choice::new(&solver, n, n),
            watch_memory: WatchMemory::new(&*dynamics),
            motion: Motion::new(dynamics),
            control: StepControl::default(),
            uncertainty: Uncertainty::new(&solver, &trial.interpolant),
            trial,
            scanner: Scanner::new(),
            plain_crossing: PlainCrossing::new(n, m),
            scratch: vec![0.0; n],
            event_log: EventLog::default(),
            excursions: Excursions::new(m),
            work: Work::default(),
            stage: Monitor::current().stage("solution"),
            last_switch_time: start,
            stalls: 0,
            delays: 0,
        }
    }

    /// Ends the solution where `condition`, a continuous function of the state and the time, first
    /// turns negative. That time is located as a switch is.
    ///
    /// Conditions add up: the solution ends at whichever is met first.
    #[must_use]
    pub fn stop_when(mut self, mut condition: impl FnMut(&[f64], f64) -> f64 + 'a) -> Self {
        self.condition = Some(match self.condition.take() {
            // Unlike `f64::min`, this does not let one condition hide the NaN of another.
            Some(mut earlier) => {
                Box::new(move |state, time| Real::min(earlier(state, time), condition(state, time)))
            }
            None => Box::new(condition),
        });
        self
    }

    /// Takes the next step, or returns `None` at the end.
    ///
    /// # Errors
    /// [`Error::Failed`] if the solution cannot go on, and again on every later call.
    pub fn next_step(&mut self) -> Result<Option<Step<'_>>, Error> {
        self.event_log.begin_step();
        let from = self.time;
        while self.time == from {
            let result = match std::mem::replace(&mut self.next, Next::Continue) {
                Next::Begin => self.begin(),
                Next::Continue => self.step(),
                Next::Switch(violation) => self.pass(|this| this.switch(violation)),
                Next::Apex => self.pass(Self::meet_apex),
                Next::End(ending) => {
                    self.next = Next::End(ending);
                    return Ok(None);
                }
                Next::Fail(cause) => Err(cause),
            };
            if let Err(cause) = result {
                self.next = Next::Fail(cause.clone());
                let failure =
                    Failure { cause, time: self.time(), state: self.state.clone(), partial: None };
                return Err(Box::new(failure).into());
            }
        }
        Ok(Some(Step {
            start: self.direction * from,
            end: self.time(),
            size: self.direction * self.trial.interpolant.size(),
            events: self.event_log.events(),
            ..self.trial.interpolant.as_step()
        }))
    }

    /// Takes all remaining steps and stores them.
    ///
    /// # Errors
    /// [`Error::Failed`], with the solution so far, if it cannot go on.
    pub fn into_solution(self) -> Result<Solution, Error> {
        self.into_solution_with(|_| Decision::Continue)
    }

    /// As [`into_solution`](Self::into_solution), but shows each step to `decide`. Unlike a
    /// condition for [`stop_when`](Self::stop_when), it may remember what it has seen, and no time
    /// is located.
    ///
    /// # Errors
    /// As for [`into_solution`](Self::into_solution).
    pub fn into_solution_with(
        mut self,
        decide: impl FnMut(&Step) -> Decision,
    ) -> Result<Solution, Error> {
        self.finish(decide)
    }

    fn finish(&mut self, mut decide: impl FnMut(&Step) -> Decision) -> Result<Solution, Error> {
        let mut record = Record::new(self.time());
        let result = loop {
            match self.next_step() {
                Ok(Some(step)) => {
                    record.push(&step);
                    match (decide(&step), self.ending()) {
                        (Decision::Continue, _) | (_, Some(_)) => {}
                        (Decision::Stop, None) => self.next = Next::End(Ending::Stopped),
                        (Decision::GiveUp, None) => {
                            let limit = self.work.accepted_steps + self.work.rejected_steps;
                            self.next = Next::Fail(Cause::StepLimit { limit });
                        }
                    }
                }
                Ok(None) => break Ok(()),
                Err(error) => break Err(error),
            }
        };
        record.events.extend_from_slice(self.event_log.events());
        record.ending = self.ending().unwrap_or(Ending::Failed);
        record.work = self.work();
        record.final_state = self.state.clone();
        match result {
            Ok(()) => Ok(Solution(record)),
            Err(Error::Failed(mut failure)) => {
                failure.partial = Some(Solution(record));
                Err(failure.into())
            }
            Err(other) => Err(other),
        }
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.direction * self.time
    }

    /// The state there.
    pub fn state(&self) -> &[f64] {
        &self.state
    }

    /// The velocity with which the solution arrived there, which is not the formula's while it slides.
    pub(crate) fn velocity(&mut self) -> Vec<f64> {
        self.motion.rate(self.time, &self.state, &mut self.scratch);
        self.scratch.iter().map(|rate| self.direction * rate).collect()
    }

    /// The events at the current time that no step has carried, because the solution ended or
    /// failed there. After a step, they are that step's.
    pub fn last_events(&self) -> &[Event] {
        self.event_log.events()
    }

    /// The cost so far.
    pub fn work(&self) -> Work {
        Work { evaluations: self.motion.dynamics.evaluations(), ..self.work }
    }

    /// Why the solution has ended, if it has.
    pub fn ending(&self) -> Option<Ending> {
        match self.next {
            Next::End(ending) => Some(ending),
            Next::Fail(_) => Some(Ending::Failed),
            Next::Begin | Next::Continue | Next::Switch(_) | Next::Apex => None,
        }
    }
}

impl fmt::Debug for Integrator<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Integrator");
        fields.field("time", &self.time()).field("state", &self.state).finish_non_exhaustive()
    }
}
