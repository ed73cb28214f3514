//! The steady states of one [`Ode`] in a box, and their branches in one of its parameters.

use lexi_diff::{Model, Program};

use super::bounds::Bounds;
use super::diagram::Diagram;
use super::equations::Equations;
use super::equilibrium::{Equilibria, Stationarity};
use super::multistart::{Orbits, Starts};
use super::shooting::Shooting;
use super::sweep::Sweep;
use crate::error::require;
use crate::{Error, Monitor, Ode, Solver, Var};

/// A search for the steady states of an [`Ode`]. The [module's page](super) has an example.
#[derive(Debug, Clone)]
#[must_use]
pub struct Search {
    ode: Ode,
    /// Its rates and its resets, which must all have the period.
    whole: Model,
    bounds: Bounds,
    /// From the parameters to the period.
    period: Option<Program>,
    starts: Vec<Vec<f64>>,
    solver: Solver,
}

impl Search {
    /// Takes a low and a high bound for each state at t = 0. They also tell the size of the states, so the
    /// box should not be many times too large.
    ///
    /// # Errors
    /// Unless they are finite and rising.
    pub fn new(ode: &Ode, bounds: &[[f64; 2]]) -> Result<Self, Error> {
        let bounds = Bounds::new(bounds, ode.dimension())?;
        let blocks = ode.model().blocks();
        let whole = Model::trace(blocks, ode.model().parameters(), |at| {
            let parts = ode.programs().map(|program| program.apply(&blocks.join(at)));
            Ok::<_, Error>(parts.collect::<Result<Vec<_>, _>>()?.concat())
        })?;
        Ok(Self {
            ode: ode.clone(),
            whole,
            bounds,
            period: None,
            starts: Vec::new(),
            solver: Solver::new(),
        })
    }

    /// Traces the period of the forcing, as a function of the parameters. For a model without the time it is
    /// a guess at the period of its limit cycles.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn period(self, period: impl FnOnce(&[Var]) -> Var) -> Result<Self, Error> {
        let period = Program::trace_dyn(self.ode.model().parameters().len(), |p| vec![period(p)])?;
        Ok(Self { period: Some(period), ..self })
    }

    /// Adds points to start from. What is found from them is kept even if it is outside the box.
    pub fn starts(self, starts: &[Vec<f64>]) -> Self {
        Self { starts: [&self.starts, starts].concat(), ..self }
    }

    /// Sets the solver. Unless that sets a limit, it gets 10⁵ steps for a period.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Seeks the periodic orbits.
    ///
    /// # Errors
    /// For bad arguments, and unless the model has the [period](Self::period).
    pub fn orbits(&self) -> Result<Orbits, Error> {
        self.search(&self.shooting(self.ode.clone(), None)?)
    }

    /// Follows the orbits that are found at the two ends of a `range` of the parameter with this index, and at
    /// its own value. Nothing is traced or compiled again, and the slopes in the parameter are exact.
    ///
    /// # Errors
    /// As for [`orbits`](Self::orbits). If no orbit is found, it is the first failure of a search, if any.
    /// A branch that cannot go on has its reason in its `ends`.
    pub fn follow_orbits(&self, parameter: usize, range: [f64; 2]) -> Result<Diagram, Error> {
        let (family, mut failure) =
            (|value| self.shooting(self.moved(parameter, value)?, Some(parameter)), None);
        let diagram = self.follow(parameter, range, &family, |shooting| {
            let found = self.search(&shooting)?;
            failure = failure.take().or(found.failure);
            Ok(found.orbits.iter().map(|orbit| shooting.unknowns_of(orbit)).collect())
        })?;
        failure.filter(|_| diagram.branches.is_empty()).map_or(Ok(diagram), Err)
    }

    /// Seeks the states at which the formula of the rate vanishes. One on a jump of the rate is not
    /// among them. If it is held there, it is among the [`orbits`](Self::orbits).
    ///
    /// # Errors
    /// For a bad start, or if the model uses the time.
    pub fn equilibria(&self) -> Result<Equilibria, Error> {
        self.equilibria_of(&self.ode)
    }

    /// As [`follow_orbits`](Self::follow_orbits), for the [`equilibria`](Self::equilibria).
    ///
    /// # Errors
    /// For bad arguments, or if the model uses the time.
    pub fn follow_equilibria(&self, parameter: usize, range: [f64; 2]) -> Result<Diagram, Error> {
        let bounds = &self.bounds;
        let family = |value| {
            Ok(Stationarity { ode: self.moved(parameter, value)?, bounds, swept: Some(parameter) })
        };
        self.follow(parameter, range, &family, |own| {
            Ok(self
                .equilibria_of(&own.ode)?
                .equilibria
                .iter()
                .map(|found| bounds.scaled(&found.state).data.into())
                .collect())
        })
    }

    fn follow<Q: Equations<Error = Error>>(
        &self,
        parameter: usize,
        range: [f64; 2],
        family: &(impl Fn(f64) -> Result<Q, Error> + Sync),
        mut seeds: impl FnMut(Q) -> Result<Vec<Vec<f64>>, Error>,
    ) -> Result<Diagram, Error> {
        let mut sweep = Sweep::new(range, &self.bounds, family)?;
        let own = self.ode.model().parameters().get(parameter).copied();
        for value in range
            .into_iter()
            .chain(own.filter(|&own| (own < range[0]) != (own < range[1]) && !range.contains(&own)))
        {
            sweep.add(value, &seeds(family(value)?)?, &|_| {});
        }
        Ok(sweep.diagram())
    }

    fn moved(&self, parameter: usize, value: f64) -> Result<Ode, Error> {
        let mut values = self.ode.model().parameters().to_vec();
        require(parameter < values.len(), "the parameter", "one of the model's")?;
        values[parameter] = value;
        self.ode.with_parameters(&values)
    }

    fn shooting(&self, ode: Ode, swept: Option<usize>) -> Result<Shooting, Error> {
        let unset =
            Error::Argument { what: "the period", requirement: "set before orbits are sought" };
        let at = self.period.as_ref().ok_or(unset)?.at(ode.model().parameters());
        let shooting = Shooting::new(ode.clone(), at.value()?[0], &self.bounds, self.solver)?;
        let repeats =
            self.whole.with_parameters(ode.model().parameters())?.period(shooting.period).is_ok();
        require(repeats, "the period", "one that the model has")?;
        let Some(swept) = swept else { return Ok(shooting) };
        let rates =
            Vec::from_iter((0..ode.model().parameters().len()).map(|k| f64::from(k == swept)));
        shooting.varying(&rates, at.l_derivative()?[swept])
    }

    fn search(&self, shooting: &Shooting) -> Result<Orbits, Error> {
        let states = self.starts.iter().cloned().chain(self.bounds.grid());
        let cycles = states
            .filter(|_| shooting.is_autonomous)
            .map(|state| (state, shooting.period))
            .collect();
        shooting.search(&Starts { given: self.starts.clone(), predicted: Vec::new(), cycles })
    }

    fn equilibria_of(&self, ode: &Ode) -> Result<Equilibria, Error> {
        let bounds = &self.bounds;
        require(ode.is_autonomous(), "a model with equilibria", "free of the time")?;
        self.starts.iter().try_for_each(|start| bounds.check(start))?;
        let from = |starts: &[Vec<f64>]| {
            let near = |start: &Vec<f64>| {
                Stationarity { ode: ode.clone(), bounds, swept: None }.equilibrium_near(start)
            };
            Monitor::current().map("equilibria", starts, near).into_iter().flatten()
        };
        let all = from(&self.starts)
            .chain(from(&bounds.grid()).filter(|own| bounds.contains(&own.state)));
        let mut found = bounds.distinct(all, Bounds::RESOLUTION, |own| own.state.clone());
        found.sort_by_cached_key(|own| bounds.rounded(&own.state));
        Ok(Equilibria { equilibria: found, is_cancelled: Monitor::current().check().is_err() })
    }
}
