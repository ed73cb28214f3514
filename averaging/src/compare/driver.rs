//! The comparison of a motion with its averages, whoever solves them. Each is solved once.

use super::gauge::Gauge;
use super::peak::peak;
use super::{Assumptions, Bridged, Comparison, Run, Warning};
use crate::error::require_point;
use crate::lengths::distance;
use crate::nonsmooth_ode::{Monitor, Solution, Step, Work};
use crate::{Average, Error};

/// Solves the systems of a [`Run`] at one ε, in the time of its periodic system.
///
/// A run does that itself. Implement this where more is known of the systems than their formula
/// shows, as it is of an extremum-seeking loop whose average is a gradient flow.
pub trait Systems {
    /// Why one of them cannot be solved.
    type Error: From<Error> + Clone;

    /// One of the averages. If it ends early, it is taken to rest from then on.
    fn average(&mut self, average: Average) -> Result<Solution, Self::Error>;

    /// The original system, of which `visit` must see each step. It too may end early, and rest.
    fn original(
        &mut self,
        visit: impl FnMut(&Step) -> Result<(), Error>,
    ) -> Result<Simulation, Self::Error>;
}

/// Where a solution of the original system ended.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// The last state.
    pub final_state: Vec<f64>,
    /// The last time.
    pub end: f64,
    /// What it cost.
    pub work: Work,
    pub(super) sticks_at: Option<f64>,
}

impl Simulation {
    /// Gathers the three.
    pub fn new(final_state: Vec<f64>, end: f64, work: Work) -> Self {
        Self { final_state, end, work, sticks_at: None }
    }

    /// [`Warning::Sticking`], if the motion stuck. That also explains an average that failed.
    pub fn sticking(&self) -> Option<Warning> {
        self.sticks_at.map(|time| Warning::Sticking { time })
    }
}

/// What is left of a comparison that failed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Incomplete<E = Error> {
    /// The first failure.
    pub cause: E,
    /// The original system.
    pub original: Result<Simulation, E>,
    /// Each average. One that could not go on has the part so far in its error.
    pub averages: Vec<(Average, Result<Solution, E>)>,
}

impl Run {
    /// As [`compare`](Self::compare), with the solutions that `systems` gives.
    pub fn compare_with<S: Systems>(
        &self,
        eps: f64,
        mut systems: S,
    ) -> Result<Comparison, S::Error> {
        let end = self.end(eps)?;
        let stage = Monitor::current().stage("run");
        let z1 = systems.average(Average::FirstOrder)?;
        let z2 = systems.average(Average::SecondOrder)?;
        let resolved = systems.average(Average::Resolved)?;
        let zk = match self.order {
            1 => Bridged::plain(&self.initial, z1.clone(), end),
            2 => Bridged::plain(&self.initial, z2.clone(), end),
            _ => self.bridged(eps)?,
        };
        let expansion = self.is_thorough.then(|| self.expansion(eps)).transpose()?;

        let averages = [&z1, &z2, &resolved];
        let mut gauge = Gauge::new(self, eps, averages, &zk, expansion.as_ref())?;
        let original = systems.original(|step| {
            stage.reach(step.end() / end)?;
            gauge.measure_step(step)
        })?;
        let measured = gauge.finish(&original)?;
        let assumptions = Assumptions::assess(self, eps, averages, &zk, &measured)?;
        // A cancelled sample would have hidden a warning.
        stage.reach(1.0).map_err(Error::from)?;
        let (Simulation { final_state, work, .. }, errors) = (original, measured.distances);
        Ok(Comparison { eps, end, final_state, work, z1, z2, resolved, zk, errors, assumptions })
    }

    /// As [`attempt`](Self::attempt), with the solutions that `systems` gives.
    pub fn attempt_with<S: Systems>(
        &self,
        eps: f64,
        systems: S,
    ) -> Result<Comparison, Box<Incomplete<S::Error>>> {
        let mut kept = Keeping { systems, averages: Vec::new(), original: None };
        self.compare_with(eps, &mut kept).map_err(|cause| {
            let Keeping { mut systems, mut averages, original } = kept;
            let unsolved = Average::ALL[averages.len()..].iter();
            averages.extend(unsolved.map(|&average| (average, systems.average(average))));
            let original = original.unwrap_or_else(|| systems.original(|_| Ok(())));
            Box::new(Incomplete { cause, original, averages })
        })
    }

    /// As [`residual_radius`](Self::residual_radius), with the solution that `systems` gives.
    pub fn residual_radius_with<S: Systems>(
        &self,
        centre: &[f64],
        eps: f64,
        mut systems: S,
    ) -> Result<f64, S::Error> {
        require_point(centre, self.measured)?;
        let (settled, mut radius) = (0.75 * self.end(eps)?, 0.0);
        let simulation = systems.original(|step| {
            let from_centre = |time| Ok(distance(step.state_at(time), centre));
            if step.end() > settled {
                radius = peak([step.start().max(settled), step.end()], radius, from_centre)?;
            }
            Ok(())
        })?;
        Ok(distance(simulation.final_state, centre).max(radius))
    }
}

/// Keeps what the systems gave, in case the comparison fails later.
struct Keeping<S: Systems> {
    systems: S,
    averages: Vec<(Average, Result<Solution, S::Error>)>,
    original: Option<Result<Simulation, S::Error>>,
}

impl<S: Systems> Systems for &mut Keeping<S> {
    type Error = S::Error;

    fn average(&mut self, average: Average) -> Result<Solution, S::Error> {
        let solution = self.systems.average(average);
        self.averages.push((average, solution.clone()));
        solution
    }

    /// Goes on to the end even if `visit` fails.
    fn original(
        &mut self,
        mut visit: impl FnMut(&Step) -> Result<(), Error>,
    ) -> Result<Simulation, S::Error> {
        let mut failure = None;
        let original = self.original.insert(self.systems.original(|step| {
            failure = failure.take().or_else(|| visit(step).err());
            Ok(())
        }));
        failure.map_or_else(|| original.clone(), |failure| Err(failure.into()))
    }
}
