//! The steady states of the average and of the system itself, over a range of one parameter.

use std::fmt::Display;

use super::equilibria::{Equilibria, equilibrium_near};
use super::search::{Found, nearness};
use super::{BranchEnd, Steady};
use crate::error::require;
use crate::nonsmooth_ode::Monitor;
use crate::nonsmooth_ode::orbit::{self, Sweep};
use crate::{Average, BranchPoint, Error, Trajectory};

/// If branches of the average break off or are missing, they are sought beside every so many points of the orbits.
const STRIDE: usize = 8;

/// A family of systems, whose steady states are to be followed in its parameter.
///
/// This family makes the system anew for each value, so its slopes are differences. [`Steady::sweep`] traces once.
///
/// ```
/// use averaging::{BifurcationKind, Continuation, Oscillator, Real};
///
/// // The response curve of a stiffening spring leans over, and folds twice.
/// let duffing = |p: f64| {
///     let oscillator = Oscillator::new(p, |[x], [v], t| [0.3 * (p * t).cos() - x - 0.1 * v - 0.2 * x.powi(3)]);
///     oscillator.map(|oscillator| oscillator.order(1).steady(&[[-4.0, 4.0]; 2]))
/// };
/// let response = Continuation::new([0.8, 1.6], duffing).follow()?;
/// let kinds = response.orbit.bifurcations.iter().map(|found| found.kind);
/// assert!(kinds.eq([BifurcationKind::Fold; 2]));
/// # Ok::<(), averaging::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Continuation<F> {
    family: F,
    range: [f64; 2],
    values: Vec<f64>,
}

/// The outcome of a [`Continuation`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// The equilibria of the average, from those that an orbit confirms.
    pub average: Diagram,
    /// The periodic orbits of the system itself.
    pub orbit: Diagram,
    /// Why branches may be missing: the first value to start from at which the family failed, or at which
    /// the search failed and found nothing.
    pub failure: Option<Error>,
}

/// Some branches of steady states. A branch that splits off at a bifurcation is among them only if it
/// reaches a value at which steady states were sought.
pub type Diagram = orbit::Diagram<BranchEnd>;

/// A curve of steady states. Its points include one at each bifurcation, whose stability is undecided.
pub type Branch = orbit::Branch<BranchEnd>;

impl<E: Display, F: Fn(f64) -> Result<Steady, E> + Sync> Continuation<F> {
    /// Takes the range of the parameter, and a function from its value to the search at that value. The
    /// period may depend on it. Branches start from what is found at the two ends.
    pub fn new(range: [f64; 2], family: F) -> Self {
        Self { family, range, values: range.to_vec() }
    }

    /// Also starts from what is found at this value, if it is within the range.
    pub fn also_from(mut self, value: f64) -> Self {
        self.values.extend(Some(value).filter(|value| !self.range.contains(value)));
        self
    }

    /// Follows the branches, in parallel. The results do not depend on the number of threads. If the current
    /// [`Monitor`] is cancelled, they are what was found until then.
    ///
    /// # Errors
    /// For bad arguments, or [`Error::Family`] if that fails at all the values to start from. A branch that cannot
    /// go on has its reason in its `ends`.
    pub fn follow(&self) -> Result<Response, Error> {
        self.follow_observed(|_, _| {})
    }

    /// As [`follow`](Self::follow), and tells `observe` of each point: whose branch it is on, and its value.
    pub fn follow_observed(
        &self,
        observe: impl Fn(Trajectory, f64) + Sync,
    ) -> Result<Response, Error> {
        let ([from, to], monitor, solving) =
            (self.range, Monitor::current(), Error::solving(Trajectory::Original));
        require((to - from).is_normal(), "the range", "two different finite values")?;
        let (mut searches, mut failure) = (Vec::new(), None);
        for &value in
            self.values.iter().filter(|&value| (from.min(to)..=from.max(to)).contains(value))
        {
            match self.at(value) {
                Ok(steady) => searches.push((value, steady)),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        let Some((_, first)) = searches.first() else {
            return Err(failure.unwrap_or(Error::NoOrbit));
        };
        let (bounds, of_average) = (&first.check()?, Average::Order(first.order).into());
        let are_alike = searches.iter().all(|(_, own)| own.region.len() == first.region.len());
        require(are_alike, "the states", "the same at every value")?;

        let (mut orbit_seeds, mut average_seeds) = (Vec::new(), Vec::new());
        let found = monitor.map("searches", &searches, |(value, steady)| {
            Ok::<_, Error>((*value, steady.search(bounds)?, steady.shooting(bounds)?))
        });
        for found in found {
            let (value, Found { orbits, equilibria, partners }, shooting) = found?;
            orbit_seeds.push((
                value,
                Vec::from_iter(orbits.orbits.iter().map(|orbit| shooting.unknowns_of(orbit))),
            ));
            average_seeds.push((
                value,
                Vec::from_iter(
                    partners
                        .iter()
                        .flatten()
                        .map(|&index| equilibria[index].point.as_slice().to_vec()),
                ),
            ));
            failure = failure.or(orbits
                .failure
                .filter(|_| orbits.orbits.is_empty() && !orbits.has_continuum)
                .map(&solving));
        }

        let orbits = Sweep::new(self.range, bounds, |value| {
            Ok::<_, BranchEnd>(self.at(value)?.shooting(bounds)?)
        });
        let averages = Sweep::new(self.range, bounds, |value| {
            Ok::<_, BranchEnd>(Equilibria::new(self.at(value)?, bounds, to - from)?)
        });
        let (mut orbits, mut averages) = (orbits.map_err(&solving)?, averages.map_err(&solving)?);
        let (on_orbit, on_average) =
            (|value| observe(Trajectory::Original, value), |value| observe(of_average, value));
        rayon::join(
            || {
                monitor.run(|| {
                    average_seeds
                        .iter()
                        .for_each(|(value, seeds)| averages.add(*value, seeds, &on_average))
                })
            },
            || {
                monitor.run(|| {
                    orbit_seeds
                        .iter()
                        .for_each(|(value, seeds)| orbits.add(*value, seeds, &on_orbit))
                })
            },
        );

        let (orbit, average): (Diagram, Diagram) = (orbits.diagram(), averages.diagram());
        let breaks_off = |end: &BranchEnd| {
            matches!(end, BranchEnd::Grazing | BranchEnd::Stalled | BranchEnd::Failed(_))
        };
        if average.branches.len() < orbit.branches.len()
            || average.branches.iter().flat_map(|own| &own.ends).any(breaks_off)
        {
            let beside = |&BranchPoint { value, ref state, ref cycle, .. }: &BranchPoint| {
                let found =
                    equilibrium_near(&self.at(value).ok()?.averaged().ok()?, state, bounds)?;
                nearness(state, cycle, &found, bounds)
                    .map(|_| (value, found.point.as_slice().to_vec()))
            };
            let points = Vec::from_iter(
                orbit.branches.iter().flat_map(|own| own.points.iter().step_by(STRIDE)),
            );
            for (value, seed) in
                monitor.map("equilibria", &points, |point| beside(point)).into_iter().flatten()
            {
                averages.add(value, &[seed], &on_average);
            }
        }
        Ok(Response { average: averages.diagram(), orbit, failure })
    }

    fn at(&self, value: f64) -> Result<Steady, Error> {
        let steady = match (self.family)(value) {
            // Tracing drops a term whose factor is zero, and with it switches that the branch needs.
            Ok(traced) if value == 0.0 && traced.rates.is_none() => {
                (self.family)(f64::MIN_POSITIVE.sqrt().copysign(self.range[0] + self.range[1]))
            }
            other => other,
        };
        steady.map_err(|error| Error::Family { value, reason: error.to_string() })
    }
}

impl Steady {
    /// Prepares to follow the steady states over a range of the parameter with this index, from both ends and from
    /// its own value. Nothing is traced or compiled again, and the slopes in the parameter are exact.
    ///
    /// ```
    /// use averaging::{BifurcationKind, Oscillator, Real};
    ///
    /// let duffing = Oscillator::parametric([1.25], |[omega]| omega, |[x], [v], t, [omega]| {
    ///     [0.3 * (omega * t).cos() - x - 0.1 * v - 0.2 * x.powi(3)]
    /// })?;
    /// let response = duffing.order(1).steady(&[[-4.0, 4.0]; 2]).sweep(0, [0.8, 1.6])?.follow()?;
    /// let kinds = response.orbit.bifurcations.iter().map(|found| found.kind);
    /// assert!(kinds.eq([BifurcationKind::Fold; 2]));
    /// # Ok::<(), averaging::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the system has no such parameter.
    pub fn sweep(
        self,
        parameter: usize,
        range: [f64; 2],
    ) -> Result<Continuation<impl Fn(f64) -> Result<Self, Error> + Sync>, Error> {
        let values = self.system.model().parameters().to_vec();
        require(parameter < values.len(), "the parameter", "one of the system's")?;
        let (own, rates) = (
            values[parameter],
            Vec::from_iter((0..values.len()).map(|k| f64::from(k == parameter))),
        );
        let steady = self.varying(&rates, 0.0);
        let family = move |value| {
            let mut values = values.clone();
            values[parameter] = value;
            Ok(Self { system: steady.system.with_parameters(&values)?, ..steady.clone() })
        };
        Ok(Continuation::new(range, family).also_from(own))
    }
}
