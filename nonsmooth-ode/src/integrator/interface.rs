//! What a caller can do with a solution in progress.

use std::fmt;
use std::marker::PhantomData;

use lexi_diff::nalgebra::DMatrix;

use super::{Condition, Engine, EngineOf, Next};
use crate::error::require;
use crate::solution::Record;
use crate::system::{Dynamics, Token, Traced};
use crate::{Cause, Ending, Error, Event, Ode, Real, Solution, Solver, Step, System, Work};

/// A solution in progress, from [`Solver::start`]. Its memory does not grow. Explicit steps do
/// not allocate, except for the one that compiles the model, and nor do plain crossings between
/// pieces that were visited lately.
///
/// Write it as `Integrator<'a>` or as [`OdeIntegrator`], and leave the other parameters as they are.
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
pub struct Integrator<'a, D: ?Sized = dyn Dynamics + 'a, C: ?Sized = Condition<'a>> {
    engine: Box<EngineOf<D>>,
    conditions: Vec<Box<C>>,
    borrows: PhantomData<&'a ()>,
}

/// An [`Integrator`] that can be sent to another thread, from [`Solver::integrator`].
pub type OdeIntegrator<'a> = Integrator<'a, Traced, dyn FnMut(&[f64], f64) -> f64 + Send + 'a>;

/// The kinds of system that an integrator holds. One copy of the engine's code serves both.
pub trait Erase<'a>: Dynamics {
    fn erase(engine: &mut EngineOf<Self>) -> &mut Engine<'a>;
}

impl<'a> Erase<'a> for dyn Dynamics + 'a {
    fn erase(engine: &mut EngineOf<Self>) -> &mut Engine<'a> {
        engine
    }
}

impl<'a> Erase<'a> for Traced {
    fn erase(engine: &mut EngineOf<Self>) -> &mut Engine<'a> {
        engine
    }
}

/// A stopping condition can be kept as this type, which may demand that it is `Send`.
pub trait Keeps<F> {
    fn keep(condition: F) -> Box<Self>;
}

impl<'a, F: FnMut(&[f64], f64) -> f64 + 'a> Keeps<F> for Condition<'a> {
    fn keep(condition: F) -> Box<Self> {
        Box::new(condition)
    }
}

impl<'a, F: FnMut(&[f64], f64) -> f64 + Send + 'a> Keeps<F>
    for dyn FnMut(&[f64], f64) -> f64 + Send + 'a
{
    fn keep(condition: F) -> Box<Self> {
        Box::new(condition)
    }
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

/// A solution with the derivatives of its final state, from [`Solver::sensitivities`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sensitivities {
    /// The solution itself.
    pub solution: Solution,
    /// A row for each final state, and a column for each initial one.
    pub by_initial: DMatrix<f64>,
    /// Likewise, with a column for each parameter.
    pub by_parameters: DMatrix<f64>,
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
        Ok(Integrator::around(self.engine(system, initial, span)?))
    }

    /// As [`start`](Self::start), for use on any thread and for many solutions in a row.
    ///
    /// ```
    /// use nonsmooth_ode::lexi_diff::nalgebra::DMatrix;
    /// use nonsmooth_ode::{Ode, Solver};
    ///
    /// let decay = Ode::parametric([1.0], |[x], _t, [rate]| [-rate * x])?;
    /// let integrator = Solver::new().integrator(&decay, &[1.0], [0.0, 1.0])?;
    /// let mut integrator = integrator.with_sensitivities(&DMatrix::identity(2, 1))?;
    /// let slope = std::thread::spawn(move || {
    ///     integrator.restart(&[5.0], &[2.0], [0.0, 3.0])?;
    ///     while integrator.next_step()?.is_some() {}
    ///     Ok::<_, nonsmooth_ode::Error>(integrator.sensitivities()[0])
    /// });
    /// assert!((slope.join().unwrap()? - (-6.0_f64).exp()).abs() < 1e-12);
    /// # Ok::<(), nonsmooth_ode::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Argument`] for bad input.
    pub fn integrator<'a>(
        &self,
        ode: &Ode,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<OdeIntegrator<'a>, Error> {
        Ok(Integrator::around(self.engine(ode, initial, span)?))
    }

    fn engine<S: System>(
        &self,
        system: S,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Box<EngineOf<S::Dynamics>>, Error> {
        self.check()?;
        let dynamics = system.into_dynamics(span[1] < span[0], Token)?;
        check_start(initial, dynamics.facts().dimension, span)?;
        let mut engine = Box::new(EngineOf::new(*self, dynamics));
        Engine::restart(&mut *engine, initial, span);
        Ok(engine)
    }

    /// Solves, and differentiates the final state by the initial one and by the parameters. The
    /// crate's page says [where that is possible](crate#sensitivities).
    ///
    /// ```
    /// use nonsmooth_ode::{Ode, Real, Solver};
    ///
    /// // Friction μ stops a block at the distance v²/2μ.
    /// let block = Ode::parametric([2.0], |[_x, v], _t, [mu]| [v, -mu * v.sign()])?;
    /// let found = Solver::new().sensitivities(&block, &[0.0, 4.0], [0.0, 5.0])?;
    /// assert!((found.by_initial[(0, 1)] - 2.0).abs() < 1e-12);
    /// assert!((found.by_parameters[(0, 0)] + 2.0).abs() < 1e-12);
    /// # Ok::<(), nonsmooth_ode::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), and [`Cause::NoSensitivity`].
    pub fn sensitivities(
        &self,
        ode: &Ode,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Sensitivities, Error> {
        let (n, count) = (ode.dimension(), ode.model().blocks().time());
        let mut integrator =
            self.start_with_sensitivities(ode, initial, span, &DMatrix::identity(count, count))?;
        let solution = integrator.finish()?;
        let all = integrator.sensitivities();
        let [by_initial, by_parameters] =
            [0..n, n..count].map(|columns| all.columns_range(columns).into());
        Ok(Sensitivities { solution, by_initial, by_parameters })
    }

    /// As [`start`](Self::start), and carries the derivative of the state along each column of
    /// `directions`. That has a row for each initial state and then for each parameter.
    ///
    /// # Errors
    /// Also unless the directions are finite, have those rows, and number at least one.
    pub fn start_with_sensitivities(
        &self,
        ode: &Ode,
        initial: &[f64],
        span: [f64; 2],
        directions: &DMatrix<f64>,
    ) -> Result<Integrator<'static>, Error> {
        let integrator = self.integrator(ode, initial, span)?.with_sensitivities(directions)?;
        Ok(Integrator::around(integrator.engine))
    }
}

fn check_start(initial: &[f64], dimension: usize, span: [f64; 2]) -> Result<(), Error> {
    require((span[1] - span[0]).is_finite(), "the time span", "finite")?;
    require(initial.iter().all(|x| x.is_finite()), "the initial state", "finite")?;
    require(initial.len() == dimension, "the initial state", "as long as the system has states")
}

impl OdeIntegrator<'_> {
    /// Carries the derivative of the state along each column of `directions`, from the start and
    /// from each [restart](Self::restart). It has a row for each initial state and each parameter.
    ///
    /// # Errors
    /// Unless the directions are finite, have those rows and number at least one, and no step has
    /// been taken.
    pub fn with_sensitivities(mut self, directions: &DMatrix<f64>) -> Result<Self, Error> {
        let rows = self.engine.motion.dynamics.model.blocks().time();
        require(
            directions.nrows() == rows
                && directions.ncols() > 0
                && directions.iter().all(|entry| entry.is_finite()),
            "the directions",
            "finite, with a row for each state and each parameter",
        )?;
        let is_new =
            matches!(self.engine.next, Next::Begin) || self.engine.start == self.engine.last;
        require(is_new, "the directions", "given before the first step")?;
        self.engine.add_tangents(directions);
        Ok(self)
    }
}

impl<D: ?Sized, C: ?Sized> Integrator<'_, D, C> {
    fn around(engine: Box<EngineOf<D>>) -> Self {
        Self { engine, conditions: Vec::new(), borrows: PhantomData }
    }
}

impl<'a, D: Erase<'a> + ?Sized, C: FnMut(&[f64], f64) -> f64 + ?Sized> Integrator<'a, D, C> {
    /// Ends the solution where `condition`, a continuous function of the state and the time, first
    /// turns negative. That time is located as a switch is.
    ///
    /// Conditions add up: the solution ends at whichever is met first.
    #[must_use]
    pub fn stop_when<F: FnMut(&[f64], f64) -> f64 + 'a>(mut self, condition: F) -> Self
    where
        C: Keeps<F>,
    {
        self.conditions.push(C::keep(condition));
        self.engine.has_condition = true;
        self
    }

    /// Lets no step pass more than one of these times. That shows a [`Field`](crate::Field) where it
    /// changes fast, at no cost elsewhere.
    #[must_use]
    pub fn resolving(mut self, times: impl IntoIterator<Item = f64>) -> Self {
        let times = times.into_iter().filter(|time| time.is_finite());
        self.engine.mesh = times.map(|time| self.engine.direction * time).collect();
        self.engine.mesh.sort_by(f64::total_cmp);
        self
    }

    /// Begins another solution of the same system, at these values of its parameters. It gives what
    /// a new integrator would, and keeps the settings, conditions, directions and [`Monitor`](crate::Monitor).
    ///
    /// It allocates only to hold new values of the parameters, and its first step only on a surface
    /// or with resets.
    ///
    /// # Errors
    /// [`Error::Argument`] for bad input, or if the span runs the other way than the first did.
    /// Nothing has changed then.
    pub fn restart(
        &mut self,
        initial: &[f64],
        parameters: &[f64],
        span: [f64; 2],
    ) -> Result<(), Error> {
        let engine = D::erase(&mut self.engine);
        check_start(initial, engine.state.len(), span)?;
        let runs_on = engine.direction * (span[1] - span[0]) >= 0.0;
        require(runs_on, "the time span", "in the direction of the first")?;
        engine.motion.dynamics.restart(parameters)?;
        engine.restart(initial, span);
        Ok(())
    }

    /// Takes the next step, or returns `None` at the end.
    ///
    /// # Errors
    /// [`Error::Failed`] if the solution cannot go on, and again on every later call.
    pub fn next_step(&mut self) -> Result<Option<Step<'_>>, Error> {
        // Unlike `f64::min`, this does not let one condition hide the NaN of another.
        let mut least = |state: &[f64], time: f64| {
            let values = self.conditions.iter_mut().map(|condition| condition(state, time));
            values.fold(f64::INFINITY, Real::min)
        };
        D::erase(&mut self.engine).next_step(&mut least)
    }

    /// Takes all remaining steps and stores them. The integrator can then be asked for its
    /// [sensitivities](Self::sensitivities), or be [restarted](Self::restart).
    ///
    /// # Errors
    /// [`Error::Failed`], with the solution so far, if it cannot go on.
    pub fn finish(&mut self) -> Result<Solution, Error> {
        self.record(|_| Decision::Continue)
    }

    /// As [`finish`](Self::finish).
    ///
    /// # Errors
    /// The same.
    pub fn into_solution(mut self) -> Result<Solution, Error> {
        self.finish()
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
        self.record(decide)
    }

    pub(crate) fn record(
        &mut self,
        mut decide: impl FnMut(&Step) -> Decision,
    ) -> Result<Solution, Error> {
        let mut record = Record::new(self.time());
        let result = loop {
            match self.next_step() {
                Ok(Some(step)) => {
                    record.push(&step);
                    match (decide(&step), self.ending()) {
                        (Decision::Continue, _) | (_, Some(_)) => {}
                        (Decision::Stop, None) => self.engine.next = Next::End(Ending::Stopped),
                        (Decision::GiveUp, None) => {
                            let limit = self.work().accepted_steps + self.work().rejected_steps;
                            self.engine.next = Next::Fail(Cause::StepLimit { limit });
                        }
                    }
                }
                Ok(None) => break Ok(()),
                Err(error) => break Err(error),
            }
        };
        record.events.extend_from_slice(self.last_events());
        record.ending = self.ending().unwrap_or(Ending::Failed);
        record.work = self.work();
        record.final_state = self.state().to_vec();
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
        self.engine.direction * self.engine.now()
    }

    /// The state there.
    pub fn state(&self) -> &[f64] {
        &self.engine.state
    }

    /// Has a first Taylor step try for this size. It finds its own reach, which other methods do not.
    pub(crate) fn offer(&mut self, size: f64) {
        self.engine.control.size = size;
    }

    /// The velocity with which the solution arrived there, which is not the formula's while it slides.
    pub(crate) fn velocity(&mut self) -> Vec<f64> {
        let engine = D::erase(&mut self.engine);
        engine.motion.rate(engine.time, &engine.state, &mut engine.scratch);
        engine.scratch.iter().map(|rate| engine.direction * rate).collect()
    }

    /// The largest magnitude that each state has had at the start or the end of a step.
    pub fn peaks(&self) -> &[f64] {
        &self.engine.scales.peaks()[..self.engine.state.len()]
    }

    /// The derivative of the [state](Self::state) along each direction that was given to
    /// [`Solver::start_with_sensitivities`]. It has no columns if there were none, or after a failure.
    pub fn sensitivities(&self) -> DMatrix<f64> {
        match self.engine.tangents.as_ref().filter(|_| self.ending() != Some(Ending::Failed)) {
            Some(tangents) => tangents.at_present(),
            None => DMatrix::zeros(self.state().len(), 0),
        }
    }

    /// The events at the current time that no step has carried, because the solution ended or
    /// failed there. After a step, they are that step's.
    pub fn last_events(&self) -> &[Event] {
        self.engine.event_log.events()
    }

    /// The cost so far.
    pub fn work(&self) -> Work {
        self.engine.work()
    }

    /// Why the solution has ended, if it has.
    pub fn ending(&self) -> Option<Ending> {
        match self.engine.next {
            Next::End(ending) => Some(ending),
            Next::Fail(_) => Some(Ending::Failed),
            Next::Begin | Next::Continue | Next::Switch(_) | Next::Apex | Next::Parts => None,
        }
    }
}

impl<'a, D: Erase<'a> + ?Sized, C: FnMut(&[f64], f64) -> f64 + ?Sized> fmt::Debug
    for Integrator<'a, D, C>
{
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Integrator");
        fields.field("time", &self.time()).field("state", &self.state()).finish_non_exhaustive()
    }
}
