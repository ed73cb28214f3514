//! The steady states of the average and of the system itself, over a range of one parameter.

use std::fmt::Display;
use std::sync::OnceLock;

use super::equilibria::Equilibria;
use super::search::{equilibria_beside, partners};
use super::{BranchEnd, Steady, SteadyStates, SteadyWarning};
use crate::error::require;
use crate::nonsmooth_ode::Monitor;
use crate::nonsmooth_ode::continuation::{Point, Root};
use crate::nonsmooth_ode::orbit::{
    self, Attractor, Bounds, Orbit, Orbits, Scan, Seed, Shooting, Slice, Sweep,
};
use crate::{Average, Error, Trajectory};

/// A branch of the average is spurious if it stands for an orbit at a smaller share of the values that it reaches.
const CONFIRMED: f64 = 0.25;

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
    /// The last of those that was added.
    own: Option<f64>,
    splits: u32,
    /// Further orbits to go through, each with its value.
    through: Vec<(f64, Orbit)>,
}

/// The outcome of a [`Continuation`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Response {
    /// The equilibria of the average, on the branches that the orbits confirm.
    pub average: Diagram,
    /// The periodic orbits of the system itself. There are none if it is [too slow](SteadyWarning::TooSlow).
    pub orbit: Diagram,
    /// The steady states at the value last given to [`also_from`](Continuation::also_from), if that is within the
    /// range: what the search found there, and what the branches have of the multiples that were asked for.
    pub steady: Option<SteadyStates>,
    /// Why branches may be missing: the first value to start from at which the family failed, or at which
    /// the search failed and found nothing.
    pub failure: Option<Error>,
}

/// Some branches of steady states.
pub type Diagram = orbit::Diagram<BranchEnd>;

/// A curve of steady states. Its points include one at each bifurcation, whose stability is undecided.
pub type Branch = orbit::Branch<BranchEnd>;

impl<E: Display, F: Fn(f64) -> Result<Steady, E> + Sync> Continuation<F> {
    /// Takes the range of the parameter, and a function from its value to the search at that value. The
    /// period may depend on it. Branches start from what is found at the two ends, and at values less
    /// than a twentieth of the range apart.
    pub fn new(range: [f64; 2], family: F) -> Self {
        Self { family, range, values: range.to_vec(), own: None, splits: 1, through: Vec::new() }
    }

    /// Also starts from what is found at this value, if it is within the range.
    pub fn also_from(mut self, value: f64) -> Self {
        self.values.extend(Some(value).filter(|value| !self.range.contains(value)));
        Self { own: Some(value), ..self }
    }

    /// Sets how many generations of branches are followed that split off at a branch point, a flip, or the Hopf
    /// bifurcation of an equilibrium. It is 1 at first.
    pub fn splits(self, splits: u32) -> Self {
        Self { splits, ..self }
    }

    /// Also follows the orbits that a [scan](Self::scan) settled on.
    pub fn through(self, scanned: &[Attractor]) -> Self {
        Self { through: Attractor::orbits(scanned), ..self }
    }

    /// Lets the system itself settle at the values of a [`Scan`], which need not lie in the range.
    ///
    /// # Errors
    /// For bad arguments, or if the family fails at any of them.
    pub fn scan(&self, scan: &Scan) -> Result<Vec<Attractor>, Error> {
        self.erased(|own| own.settle(scan))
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
        Ok(self.erased(|own| own.follow_in(None, &observe))?.0)
    }

    /// Does some work with the type of the family erased. Otherwise each closure that a caller writes would
    /// have the whole continuation compiled anew.
    pub(super) fn erased<T>(&self, work: impl FnOnce(&Continuation<Family>) -> T) -> T {
        let family = |value| (self.family)(value).map_err(|error| error.to_string());
        let Self { range, own, splits, .. } = *self;
        let (values, through) = (self.values.clone(), self.through.clone());
        work(&Continuation { family: &family, range, values, own, splits, through })
    }
}

type Family<'a> = &'a (dyn Fn(f64) -> Result<Steady, String> + Sync);

impl Continuation<Family<'_>> {
    fn settle(&self, scan: &Scan) -> Result<Vec<Attractor>, Error> {
        let bounds = |value| {
            let steady = self.at(value)?;
            steady.system.require_period("the motion to sample")?;
            steady.starts(&[scan.initial().to_vec()]).check()
        };
        let Some(bounds) = scan.bounds(bounds)? else { return Ok(Vec::new()) };
        let family = |value| self.at(value).and_then(|steady| steady.shooting(&bounds));
        scan.run(family, Error::solving(Trajectory::Original))
    }

    /// Also gives what the sweeps of the orbits and of the average tell of a chart, in the units of any `bounds`.
    pub(super) fn follow_in(
        &self,
        bounds: Option<&Bounds>,
        observe: &(dyn Fn(Trajectory, f64) + Sync),
    ) -> Result<(Response, [Slice; 2]), Error> {
        let solving = Error::solving(Trajectory::Original);
        let (values, own, mut failure) = self.starting_values()?;
        let bounds = bounds.cloned().unwrap_or(own);
        let orbits = Sweep::new(self.range, &bounds, |value| {
            Ok::<_, BranchEnd>(self.at(value)?.shooting(&bounds)?)
        });
        let (mut orbits, equilibria) =
            (orbits.map_err(&solving)?.splits(self.splits), OnceLock::new());
        let search = |value, known, effort| {
            let steady = self.at(value)?;
            if !steady.system.has_period() && self.own != Some(value) {
                return Ok(known);
            }
            let (orbits, own) = steady.search(known, effort)?;
            _ = (self.own == Some(value)).then(|| equilibria.set(own));
            Ok::<_, Error>(orbits)
        };
        // Shooting would follow its own noise, and there the average is exact for all purposes.
        let first = self.own.filter(|own| values.contains(own)).unwrap_or(values[0]);
        if self.at(first)?.is_too_slow(&bounds) {
            let of_average = Average::Order(self.at(first)?.order).into();
            let (average, slice) = self
                .averages(&orbits, &values, &bounds, true, &|value| observe(of_average, value))?;
            let mut steady =
                self.own.filter(|&own| own == first).map(|own| self.at(own)?.find()).transpose()?;
            steady.iter_mut().for_each(|own| own.warnings.insert(0, SteadyWarning::TooSlow));
            return Ok((
                Response { average, orbit: orbits.diagram(), steady, failure },
                [Slice::default(), slice],
            ));
        }
        let found = orbits.survey(&values, search, &|value| observe(Trajectory::Original, value));
        orbits.add_orbits(&self.through, &|value| observe(Trajectory::Original, value));
        let mut steady = None;
        for (value, found) in found {
            let mut found = found?;
            let stopped =
                found.failure.clone().filter(|_| found.count() == 0 && !found.has_continuum);
            failure = failure.or(stopped.map(&solving));
            if self.own == Some(value) {
                let own = self.at(value)?;
                orbits.complete(value, &mut found, |multiple| {
                    own.multiples.iter().any(|asked| asked % multiple == 0)
                });
                steady = Some(own.pair(found, equilibria.get().cloned().unwrap_or_default())?);
            }
        }
        let of_average = Average::Order(self.at(values[0])?.order).into();
        let (average, slice) =
            self.averages(&orbits, &values, &bounds, false, &|value| observe(of_average, value))?;
        Ok((
            Response { average, orbit: orbits.diagram(), steady, failure },
            [orbits.slice(), slice],
        ))
    }

    /// Those at which the family is defined, the box at the first, and why any other was left out.
    pub(super) fn starting_values(&self) -> Result<(Vec<f64>, Bounds, Option<Error>), Error> {
        let [from, to] = self.range;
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
        let are_alike =
            searches.iter().all(|(_, own)| own.system.dimension() == first.system.dimension());
        require(are_alike, "the states", "the same at every value")?;
        Ok((searches.iter().map(|(value, _)| *value).collect(), first.check()?, failure))
    }

    /// The branches of the average through the equilibria that stand for some orbits, at these values and between.
    fn averages(
        &self,
        orbits: &Sweep<impl Fn(f64) -> Result<Shooting, BranchEnd> + Sync, BranchEnd>,
        values: &[f64],
        bounds: &Bounds,
        is_alone: bool,
        observe: &(dyn Fn(f64) + Sync),
    ) -> Result<(Diagram, Slice), Error> {
        let (monitor, width) = (Monitor::current(), self.range[1] - self.range[0]);
        let family = move |value| Ok(Equilibria::new(self.at(value)?, bounds, width)?);
        let mut averages =
            Sweep::new(self.range, bounds, family).map_err(Error::solving(Trajectory::Original))?;
        let confirmed = monitor.map("equilibria", &[values, &orbits.probes()].concat(), |&value| {
            // With no orbit to confirm an equilibrium, each counts.
            if let Some(steady) =
                self.at(value).ok().filter(|own| is_alone || !own.system.has_period())
            {
                return (value, steady.equilibria_in(bounds));
            }
            let mut found = Orbits::default();
            orbits.complete(value, &mut found, |multiple| multiple == 1);
            let averaged = self.at(value).and_then(|steady| steady.averaged());
            let beside = averaged
                .map(|own| equilibria_beside(&own, &found.orbits, bounds))
                .unwrap_or_default();
            let paired = partners(&found.orbits, &beside, bounds).into_iter().flatten();
            (value, Vec::from_iter(paired.map(|index| beside[index].clone())))
        });
        for (value, own) in &confirmed {
            let seeds = own.iter().map(|Root { point, .. }| Seed::from(point.as_slice().to_vec()));
            averages.add(*value, &Vec::from_iter(seeds), &observe);
        }
        // A spurious branch can pass near an orbit by chance.
        let n = bounds.units().len();
        let votes = monitor.map("equilibria", &confirmed, |(value, own)| {
            let is_paired = |root: &Root| {
                own.iter().any(|own| {
                    (own.point.rows(0, n) - root.point.rows(0, n)).amax() <= Bounds::RESOLUTION
                })
            };
            let vote = |points: &Vec<_>| {
                (!Vec::is_empty(points))
                    .then(|| points.iter().any(|own: &Point<_>| is_paired(&own.solution)))
            };
            Vec::from_iter(averages.crossings(*value).iter().map(vote))
        });
        averages.retain(|branch| {
            let votes = Vec::from_iter(votes.iter().filter_map(|own| own[branch]));
            votes.iter().filter(|&&vote| vote).count() as f64 >= CONFIRMED * votes.len() as f64
        });
        Ok((averages.diagram(), averages.slice()))
    }

    fn at(&self, value: f64) -> Result<Steady, Error> {
        (self.family)(value).map_err(|reason| Error::Family { value, reason })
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
        let own = self.system.model().parameters().get(parameter).copied();
        require(own.is_some(), "the parameter", "one of the system's")?;
        Ok(Continuation::new(range, move |value| self.moved(parameter, value))
            .also_from(own.unwrap_or_default()))
    }

    /// The same search at another value of a parameter, and varying in that.
    pub(super) fn moved(&self, parameter: usize, value: f64) -> Result<Self, Error> {
        let mut values = self.system.model().parameters().to_vec();
        require(parameter < values.len(), "the parameter", "one of the system's")?;
        values[parameter] = value;
        let rates = Vec::from_iter((0..values.len()).map(|k| f64::from(k == parameter)));
        Ok(Self { system: self.system.with_parameters(&values)?, ..self.clone() }
            .varying(&rates, 0.0))
    }
}
