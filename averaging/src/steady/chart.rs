//! The bifurcations of the average and of the system itself, in a plane of two parameters.

use std::fmt::Display;

use super::equilibria::Equilibria;
use super::{BranchEnd, Continuation, Response, Steady};
use crate::error::require;
use crate::nonsmooth_ode::Monitor;
use crate::nonsmooth_ode::orbit::{self, Plane};
use crate::{Error, Trajectory};

/// Curves of bifurcations, and where the main state is stable.
pub type Chart = orbit::Chart<BranchEnd>;

type Family<'a> = &'a (dyn Fn([f64; 2], usize) -> Result<Steady, String> + Sync);

/// The outcome of [`Steady::chart`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Charts {
    /// That of the equilibria of the average.
    pub average: Chart,
    /// That of the periodic orbits of the system itself.
    pub orbit: Chart,
}

impl Charts {
    /// Charts any `family`: a function from the values of two parameters, and the index of one of them, to the search
    /// that is [`varying`](Steady::varying) in that one. The bifurcations are those of sweeps of the first, with this many
    /// generations of `splits`, at the second's `own` value and at both ends of its range.
    ///
    /// # Errors
    /// As for [`Continuation::follow`].
    pub fn of<E: Display>(
        ranges: [[f64; 2]; 2],
        own: [f64; 2],
        splits: u32,
        family: impl Fn([f64; 2], usize) -> Result<Steady, E> + Sync,
    ) -> Result<Self, Error> {
        let family = |values, swept| family(values, swept).map_err(|error| error.to_string());
        Self::of_erased(ranges, own, splits, &family)
    }

    /// It is compiled once, and not for each closure.
    fn of_erased(
        ranges: [[f64; 2]; 2],
        own: [f64; 2],
        splits: u32,
        family: Family,
    ) -> Result<Self, Error> {
        let solving = Error::solving(Trajectory::Original);
        let sweep = |level: f64| {
            Continuation::new(ranges[0], move |value| family([value, level], 0))
                .also_from(own[0])
                .splits(splits)
        };
        let within = own[1].max(ranges[1][0].min(ranges[1][1])).min(ranges[1][0].max(ranges[1][1]));
        let (_, bounds, _) = &sweep(within).erased(|own| own.starting_values())?;
        let at = |values, swept| family(values, swept).map_err(BranchEnd::Undefined);
        let orbits = Plane::new(ranges, bounds, |values, swept| {
            Ok::<_, BranchEnd>(at(values, swept)?.shooting(bounds)?)
        });
        let averages = Plane::new(ranges, bounds, |values, swept: usize| {
            Ok::<_, BranchEnd>(Equilibria::new(
                at(values, swept)?,
                bounds,
                ranges[swept][1] - ranges[swept][0],
            )?)
        });
        let (orbits, averages) = (orbits.map_err(&solving)?, averages.map_err(&solving)?);
        let slices = Monitor::current().map("sweeps", &orbits.levels(own[1]), |&level| {
            let (_, [orbit, average]) =
                sweep(level).erased(|own| own.follow_in(Some(bounds), &|_, _| {}))?;
            Ok(((level, orbit), (level, average)))
        });
        let (orbit, average): (Vec<_>, Vec<_>) =
            slices.into_iter().collect::<Result<_, Error>>()?;
        Ok(Self {
            average: averages.chart(&average).map_ends(BranchEnd::from),
            orbit: orbits.chart(&orbit).map_ends(BranchEnd::from),
        })
    }
}

impl Steady {
    /// Follows the bifurcations in the plane of the two parameters with these indices.
    ///
    /// # Errors
    /// As for [`Continuation::follow`], and unless they are two of the system's.
    pub fn chart(&self, parameters: [usize; 2], ranges: [[f64; 2]; 2]) -> Result<Charts, Error> {
        let own = self.system.model().parameters();
        let are_two =
            parameters[0] != parameters[1] && parameters.iter().all(|&index| index < own.len());
        require(are_two, "the parameters", "two of the system's")?;
        Charts::of(ranges, parameters.map(|index| own[index]), 1, |values, swept| {
            self.moved(parameters[1 - swept], values[1 - swept])?
                .moved(parameters[swept], values[swept])
        })
    }

    /// [Sweeps](Self::sweep) a parameter at each of some values of an `other` one.
    ///
    /// # Errors
    /// The same.
    pub fn levels(
        &self,
        parameter: usize,
        range: [f64; 2],
        other: usize,
        values: &[f64],
    ) -> Result<Vec<Response>, Error> {
        require(parameter != other, "the parameter of the levels", "another than the swept one")?;
        let follow = |&value: &f64| self.moved(other, value)?.sweep(parameter, range)?.follow();
        Monitor::current().map("levels", values, follow).into_iter().collect()
    }
}
