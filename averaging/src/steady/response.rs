//! The steady states of the average and of the system itself, over a range of one parameter.

use std::fmt::Display;

use rayon::prelude::*;

use super::branch::Traced;
use super::curve::{Curve, Point};
use super::search::{Found, nearness, rest_near};
use super::{Bifurcation, Branch, BranchEnd, BranchPoint, Steady};
use crate::error::require;
use crate::lexi_diff::nalgebra::DVector;
use crate::root::SAME;
use crate::{Average, Error, Trajectory};

/// If branches of the average break off or are missing, they are sought beside every so many points of the orbits.
const STRIDE: usize = 8;

/// A family of systems, whose steady states are to be followed in its parameter.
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
}

/// Some branches of steady states. A branch that splits off at a bifurcation is among them only if it
/// reaches a value at which steady states were sought.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Diagram {
    /// Each once.
    pub branches: Vec<Branch>,
    /// Each once, in order of the parameter.
    pub bifurcations: Vec<Bifurcation>,
}

impl<E: Display, F: Fn(f64) -> Result<Steady, E> + Sync> Continuation<F> {
    /// Takes the range of the parameter, and a function from its value to the search at that value. The
    /// period may depend on it. Branches start from what is found at the two ends.
    pub fn new(range: [f64; 2], family: F) -> Self {
        Self { family, range, values: range.to_vec() }
    }

    /// Also starts from what is found at this value, if it is within the range.
    pub fn also_from(mut self, value: f64) -> Self {
        self.values.push(value);
        self
    }

    /// Follows the branches, in parallel. The results do not depend on the number of threads.
    ///
    /// # Errors
    /// For bad arguments, or if the family fails at all the values to start from. A branch that cannot
    /// go on has its reason in its [`ends`](Branch::ends).
    pub fn follow(&self) -> Result<Response, Error> {
        self.follow_observed(|_, _| {})
    }

    /// As [`follow`](Self::follow), and tells `observe` of each point: whose branch it is on, and its value.
    pub fn follow_observed(
        &self,
        observe: impl Fn(Trajectory, f64) + Sync,
    ) -> Result<Response, Error> {
        let ([from, to], family) =
            (self.range, |value| (self.family)(value).map_err(|error| error.to_string()));
        require((to - from).is_normal(), "the range", "two different finite values")?;
        let fractions = self.values.iter().map(|value| (value - from) / (to - from));
        let unscaled =
            Curve { family: &family, range: self.range, units: &[], of: Trajectory::Original };
        let searches: Vec<(f64, Steady)> = fractions
            .filter(|fraction| (0.0..=1.0).contains(fraction))
            .filter_map(|fraction| Some((fraction, unscaled.steady(fraction).ok()?)))
            .collect();
        require(!searches.is_empty(), "the family", "defined at a value to start from")?;
        let (first, units) = (&searches[0].1, searches[0].1.units());
        require(
            searches.iter().all(|(_, own)| own.region.len() == units.len()),
            "the states",
            "the same at every value",
        )?;
        let found =
            searches.par_iter().map(|(fraction, steady)| Ok((*fraction, steady.search(&units)?)));
        let found: Vec<Result<_, Error>> = found.collect();
        let found = found.into_iter().collect::<Result<Vec<_>, _>>()?;

        let orbits = Curve { units: &units, ..unscaled };
        let rests = Curve { of: Average::Order(first.order).into(), ..orbits };
        let (mut average, mut orbit) = (Vec::new(), Vec::new());
        let (on_rest, on_orbit) =
            (|value| observe(rests.of, value), |value| observe(orbits.of, value));
        let follow_rests = || {
            for (fraction, Found { rests: all, partners, .. }) in &found {
                let seeds = partners.iter().flatten().map(|&rest| all[rest].point.push(*fraction));
                add(&mut average, &rests, seeds.collect(), &on_rest);
            }
        };
        let follow_orbits = || {
            for (fraction, found) in &found {
                let seeds = found.orbits.iter().map(|(own, _)| own.point.push(*fraction));
                add(&mut orbit, &orbits, seeds.collect(), &on_orbit);
            }
        };
        rayon::join(follow_rests, follow_orbits);

        let breaks_off = |end: &BranchEnd| {
            matches!(end, BranchEnd::Grazing | BranchEnd::Stalled | BranchEnd::Failed(_))
        };
        if average.len() < orbit.len()
            || average.iter().flat_map(|traced| &traced.branch.ends).any(breaks_off)
        {
            let rest_beside = |own: &BranchPoint| {
                let fraction = (own.value - from) / (to - from);
                let rest =
                    rest_near(&rests.steady(fraction).ok()?.averaged().ok()?, &own.state, &units)?;
                nearness(&own.state, &own.cycle, &rest, &units).map(|_| rest.point.push(fraction))
            };
            let points = Vec::from_iter(
                orbit.iter().flat_map(|traced| traced.branch.points.iter().step_by(STRIDE)),
            );
            for seed in points.into_par_iter().filter_map(rest_beside).collect::<Vec<_>>() {
                add(&mut average, &rests, vec![seed], &on_rest);
            }
        }
        Ok(Response { average: diagram(average, &rests), orbit: diagram(orbit, &orbits) })
    }
}

/// Adds the branches through those of the `seeds` that lie on none so far.
fn add(
    known: &mut Vec<Traced>,
    curve: &Curve,
    seeds: Vec<DVector<f64>>,
    observe: &(impl Fn(f64) + Sync),
) {
    let is_new = |known: &[Traced], seed: &Point| {
        let is_here = |point: &Point| {
            (point.fraction() - seed.fraction()).abs() <= SAME * SAME && curve.are_one(point, seed)
        };
        !known.iter().any(|Traced { points, .. }| {
            points.iter().any(is_here)
                || points.array_windows().any(|[a, b]| curve.passes([a, b], seed))
        })
    };
    let seeds = seeds
        .par_iter()
        .filter_map(|seed| curve.at_fixed(seed).ok())
        .filter(|seed| is_new(known, seed));
    let traced: Vec<_> = seeds.map(|seed| (curve.trace(&seed, observe), seed)).collect();
    let old = known.len();
    for (traced, seed) in traced {
        if is_new(&known[old..], &seed) {
            known.push(traced);
        }
    }
}

fn diagram(traced: Vec<Traced>, curve: &Curve) -> Diagram {
    let (mut branches, mut bifurcations) = (Vec::new(), Vec::<Bifurcation>::new());
    for Traced { branch, bifurcations: own, .. } in traced {
        for found in own {
            // The state at a fold is far less sharp than its value.
            let is_same = |known: &Bifurcation| {
                let mut states = known.state.iter().zip(&found.state).zip(curve.units);
                ((known.value - found.value) / (curve.range[1] - curve.range[0])).abs() <= SAME
                    && states.all(|((a, b), unit)| (a - b).abs() <= SAME.sqrt() * unit)
            };
            if !bifurcations.iter().any(is_same) {
                bifurcations.push(found);
            }
        }
        branches.push(branch);
    }
    bifurcations.sort_by(|a, b| a.value.total_cmp(&b.value));
    Diagram { branches, bifurcations }
}
