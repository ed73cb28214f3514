//! The loop that alternates steps and events.
//!
//! A step is taken in one regime, as if nothing could switch ([`accuracy`]), and is then cut at the
//! first root of a guard ([`stepping`]). There the junction gives the next regime ([`switching`]), and
//! any [`resets`] that are due then fire. Independent [`parts`] of a large system each have such a loop.

mod accuracy;
mod chords;
mod clock;
mod condition;
mod event_log;
mod excursions;
mod interface;
mod memory;
mod onset;
mod parts;
mod resets;
mod rest;
mod sensitivity;
mod stepping;
mod switching;

use event_log::EventLog;
use excursions::Excursions;
pub use interface::{Decision, Integrator, OdeIntegrator, Sensitivities};
use lexi_diff::nalgebra::DMatrix;
use lexi_diff::roots::{Scanner, Violation};
use memory::{Chords, Clock, Rest};
use parts::Part;
use sensitivity::Tangents;

use crate::junction::PlainCrossing;
use crate::regime::{Contacts, MotionOf, WatchMemory};
use crate::scales::Scales;
use crate::stepper::{Choice, NoiseGauge, StepControl, Trial};
use crate::system::{Dynamics, Point, Traced};
use crate::tolerance::Uncertainty;
use crate::{Cause, Ending, Error, Failure, Monitor, Solver, Stage, Step, Work};

type Condition<'a> = dyn FnMut(&[f64], f64) -> f64 + 'a;

/// All of an integrator but its stopping conditions.
type Engine<'a> = EngineOf<dyn Dynamics + 'a>;

#[expect(missing_debug_implementations, reason = "it is not exported")]
pub struct EngineOf<D: ?Sized> {
    solver: Solver,
    /// 1 or −1. All times held here are multiplied by it, so that they rise.
    direction: f64,
    start: f64,
    last: f64,
    /// The last time and the present, counted from the origin of the `clock`.
    end: f64,
    time: f64,
    clock: Clock,
    state: Vec<f64>,
    next: Next,
    has_condition: bool,
    /// The subsystems that take the steps in its place, and whether it is one itself.
    parts: Vec<Part>,
    is_part: bool,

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
    /// A step passes at most one of these times, which are in order.
    mesh: Vec<f64>,
    scales: Scales,
    gauge: NoiseGauge,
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
    /// It comes last, so that the type of its field can be erased.
    motion: MotionOf<D>,
}

/// What has to happen before the next step.
#[derive(Debug, Clone)]
enum Next {
    Begin,
    Continue,
    Switch(Violation),
    Apex,
    Parts,
    End(Ending),
    Fail(Cause),
}

impl<D: Dynamics> EngineOf<D> {
    /// It has no solution until it is restarted.
    fn new(solver: Solver, dynamics: D) -> Self {
        let (n, m) = (dynamics.facts().dimension, dynamics.facts().switches.len());
        let sizes = &dynamics.facts().apex_sizes;
        Self {
            solver,
            direction: 0.0,
            start: 0.0,
            last: 0.0,
            end: 0.0,
            time: 0.0,
            clock: Clock::default(),
            state: vec![0.0; n],
            next: Next::Begin,
            has_condition: false,
            parts: Vec::new(),
            is_part: false,
            apexes: Contacts::new(&Vec::from_iter(0..sizes.len()), sizes, n),
            truths: Vec::new(),
            rests: Vec::new(),
            tangents: None,
            chords: Chords::default(),
            stepper: Choice::new(&solver, n, n),
            trial: Trial::new(n),
            control: StepControl::default(),
            mesh: Vec::new(),
            scales: Scales::new(&solver, n, n, dynamics.model().is_some()),
            gauge: NoiseGauge::new(n, n),
            uncertainty: Uncertainty::new(n),
            scanner: Scanner::new(),
            watch_memory: WatchMemory::new(&dynamics),
            plain_crossing: PlainCrossing::new(n, m),
            scratch: vec![0.0; n],
            event_log: EventLog::default(),
            excursions: Excursions::new(m),
            work: Work::default(),
            stage: Monitor::current().stage("solution"),
            last_switch_time: 0.0,
            stalls: 0,
            delays: 0,
            motion: MotionOf::new(dynamics),
        }
    }
}

impl<D: ?Sized> EngineOf<D> {
    /// The present time itself.
    #[inline]
    fn now(&self) -> f64 {
        if self.time == self.end { self.last } else { self.clock.origin + self.time }
    }
}

impl<D: Dynamics + ?Sized> EngineOf<D> {
    fn work(&self) -> Work {
        let with_tangents = self.tangents.as_ref().map_or(0, |tangents| tangents.evaluations());
        let own = self.motion.dynamics.evaluations() + with_tangents;
        Work { evaluations: self.work.evaluations + own, ..self.work }
    }
}

impl EngineOf<Traced> {
    fn add_tangents(&mut self, directions: &DMatrix<f64>) {
        let tangents = Tangents::new(&self.motion.dynamics, directions);
        let (length, n) = (tangents.state.len(), self.state.len());
        self.stepper = Choice::new(&self.solver, length, n);
        self.scales = Scales::new(&self.solver, length, n, true);
        self.gauge = NoiseGauge::new(length, n);
        self.tangents = Some(Box::new(tangents));
        let (initial, span) =
            (self.state.clone(), [self.start, self.last].map(|time| self.direction * time));
        Engine::restart(self, &initial, span);
    }
}

impl Engine<'_> {
    fn restart(&mut self, initial: &[f64], span: [f64; 2]) {
        if self.direction == 0.0 {
            self.direction = if span[1] < span[0] { -1.0 } else { 1.0 };
        }
        [self.start, self.last] = span.map(|time| self.direction * time);
        (self.clock, self.time, self.end) = (Clock::default(), self.start, self.last);
        self.move_origin(0.0);
        self.state.copy_from_slice(initial);
        self.next = if self.start < self.last { Next::Begin } else { Next::End(Ending::Completed) };
        (self.last_switch_time, self.stalls, self.delays) = (self.start, 0, 0);
        (self.control, self.work) = Default::default();
        self.motion.release();
        self.rests.clear();
        self.stepper.restart(&self.solver);
        self.event_log.begin_step();
        self.excursions.forget();
        match self.tangents.as_mut().zip(self.motion.dynamics.model()) {
            None => self.scales.restart(initial),
            Some((tangents, model)) => {
                tangents.restart(model);
                tangents.gather(initial, &self.uncertainty.tolerance);
                self.scales.restart(&tangents.state);
            }
        }
        self.trial.interpolant.hold(self.start, initial);
        self.trial.errors.fill(0.0);
        self.uncertainty.forget();
        self.record_uncertainty();
    }

    fn next_step(&mut self, condition: &mut Condition) -> Result<Option<Step<'_>>, Error> {
        self.event_log.begin_step();
        let from = self.now();
        while self.now() == from {
            let result = match std::mem::replace(&mut self.next, Next::Continue) {
                Next::Begin if self.has_parts() => self.begin_parts(),
                Next::Begin => self.begin(),
                Next::Continue => self.step(self.has_condition.then_some(&mut *condition)),
                Next::Switch(violation) => self.pass(|this| this.switch(violation)),
                Next::Apex => self.pass(Self::meet_apex),
                Next::Parts => self.step_parts(self.has_condition.then_some(&mut *condition)),
                Next::End(ending) => {
                    self.next = Next::End(ending);
                    return Ok(None);
                }
                Next::Fail(cause) => Err(cause),
            };
            if result.is_err() || !self.state.iter().all(|x| x.is_finite()) {
                return Err(self.fail(result.err()));
            }
        }
        let (length, step) = (self.now() - from, &self.trial.interpolant);
        Ok(Some(Step {
            start: self.direction * from,
            end: self.direction * self.now(),
            size: self.direction * step.size().max(length),
            events: self.event_log.events(),
            ..step.as_step()
        }))
    }

    /// Does something to the tangents, if there are any.
    #[inline]
    fn with_tangents(
        &mut self,
        action: impl FnOnce(&mut Tangents, &mut Self) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        let Some(mut tangents) = self.tangents.take() else { return Ok(()) };
        let result = action(&mut tangents, self);
        self.tangents = Some(tangents);
        result
    }

    /// Ends the solution, at a state that is a number.
    #[cold]
    fn fail(&mut self, cause: Option<Cause>) -> Error {
        if !self.state.iter().all(|x| x.is_finite()) {
            self.trial.interpolant.write_state(self.time, &mut self.state);
        }
        let at = Point { time: self.time, state: &self.state };
        let cause = cause.unwrap_or_else(|| self.motion.dynamics.non_finite(at));
        self.next = Next::Fail(cause.clone());
        let (time, state) = (self.direction * self.now(), self.state.clone());
        let names = self.motion.dynamics.model().map_or(Vec::new(), |model| model.names().to_vec());
        Box::new(Failure { cause, time, state, names, partial: None }).into()
    }
}
