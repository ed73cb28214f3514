//! The comparison of a motion with its averages, whoever solves them. Each is solved once.

use super::gauge::Gauge;
use super::peak::peak;
use super::{Assumptions, Bridged, Distances, Run, Simulation, Systems};
use crate::error::require_point;
use crate::lengths::distance;
use crate::nonsmooth_ode::{Monitor, Solution, Step, Work};
use crate::{Average, Error};

/// The outcome of [`Run::compare`].
///
/// Where a system [lacks](crate::Periodic::has_average) an average, the highest that it has stands in.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// ε.
    pub eps: f64,
    /// The time at which the run ends.
    pub end: f64,
    /// The final state of the original system.
    pub final_state: Vec<f64>,
    /// What solving the original system cost.
    pub work: Work,
    /// The first-order average.
    pub z1: Solution,
    /// The second-order average, whose events are its meetings with the fixed kinks.
    pub z2: Solution,
    /// The resolved average.
    pub resolved: Solution,
    /// The average of the run's [`order`](Run::order).
    pub zk: Bridged,
    /// The largest distances over the whole run.
    pub errors: Distances,
    /// Which assumptions of the bounds held.
    pub assumptions: Assumptions,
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
    /// Solves the original system and the three averages, and measures their distances.
    ///
    /// # Errors
    /// For bad arguments, or [`Error::Solver`] if one of the systems cannot go on, or
    /// [`Error::OnFixedJump`] if the original system starts on or reaches such a surface.
    pub fn compare(&self, eps: f64) -> Result<Comparison, Error> {
        self.compare_observed(eps, |_| {})
    }

    /// As [`compare`](Self::compare), and shows each step of the original system to `observe`.
    pub fn compare_observed(
        &self,
        eps: f64,
        observe: impl FnMut(&Step),
    ) -> Result<Comparison, Error> {
        self.compare_with(eps, self.systems(eps, observe))
    }

    /// As [`compare_observed`](Self::compare_observed), but a system that fails stops no other.
    ///
    /// # Errors
    /// Where that fails, with each system as far as it went.
    pub fn attempt(
        &self,
        eps: f64,
        observe: impl FnMut(&Step),
    ) -> Result<Comparison, Box<Incomplete>> {
        self.attempt_with(eps, self.systems(eps, observe))
    }

    /// The radius of practical stability: the largest distance of the original system from
    /// `centre` over the last quarter of the run, which must be long enough for it to settle.
    pub fn residual_radius(&self, centre: &[f64], eps: f64) -> Result<f64, Error> {
        self.residual_radius_with(centre, eps, self.systems(eps, |_| {}))
    }

    /// As [`compare`](Self::compare), with the solutions that `systems` gives.
    pub fn compare_with<S: Systems>(
        &self,
        eps: f64,
        mut systems: S,
    ) -> Result<Comparison, S::Error> {
        let end = self.end(eps)?;

        let z1 = systems.average(Average::FirstOrder)?;
        let z2 = systems.average(Average::SecondOrder)?;
        let resolved = systems.average(Average::Resolved)?;
        let zk = match self.order {
            _ if self.is_lifted_by_w() => Bridged::plain(&self.initial, z2.clone(), end),
            1 => Bridged::plain(&self.initial, z1.clone(), end),
            _ => self.bridged(eps)?,
        };
        let expansion = self.is_thorough.then(|| self.expansion(eps)).transpose()?;

        let averages = [&z1, &z2, &resolved];
        let mut gauge = Gauge::new(self, eps, averages, &zk, expansion.as_ref())?;
        let stage = Monitor::current().stage("simulation");
        let original = systems.original(|step| {
            stage.reach(step.end() / end)?;
            gauge.measure_step(step)
        })?;
        let measured = gauge.finish(&original)?;
        let assumptions = Assumptions::assess(
            self,
            eps,
            &Vec::from_iter(Average::ALL.into_iter().zip(averages)),
            &zk,
            &measured,
        )?;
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
