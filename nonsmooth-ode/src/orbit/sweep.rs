//! A family of [`Equations`] as a problem for the continuation.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use lexi_diff::nalgebra::DVector;

use super::bounds::Bounds;
use super::diagram::{Bifurcation, BifurcationKind, Branch, BranchPoint, Diagram};
use super::equations::{Equations, LEAST_RADIUS};
use super::spectrum::Stability;
use crate::continuation::{
    self, Curve, End, LONGEST_STEP, Linearisation, Point, Problem, Root, Test,
};
use crate::{Error, Monitor};

/// The step of a difference in the parameter, as a fraction of its range.
const DIFFERENCE: f64 = 1e-7;
/// The most that a step may change the state, relative to its size.
const MAX_CHANGE: f64 = 0.15;
/// A branch that is this many units from the centre of the box has escaped.
const MAX_EXCURSION: f64 = 20.0;
/// Progress is the share of this many parts of the range that some branch has entered.
const PARTS: f64 = 25.0;

/// The branches of a family of steady states, which grow as seeds are added.
#[derive(Debug, Clone)]
pub struct Sweep<F, E> {
    family: F,
    range: [f64; 2],
    bounds: Bounds,
    branches: Vec<Followed<E>>,
}

#[derive(Debug, Clone)]
struct Followed<E> {
    branch: Branch<End<E>>,
    bifurcations: Vec<Bifurcation>,
    /// What is needed to tell it from another.
    points: Vec<Point>,
}

impl<Q, E, F> Sweep<F, E>
where
    Q: Equations,
    E: From<Q::Error> + Clone + Send + Sync,
    F: Fn(f64) -> Result<Q, E> + Sync,
{
    /// Takes the range of the parameter, and a function from its value to the equations there. All of those
    /// have their unknowns in the units of these `bounds`.
    ///
    /// # Errors
    /// Unless the ends of the range are finite and differ.
    pub fn new(range: [f64; 2], bounds: &Bounds, family: F) -> Result<Self, Error> {
        let sweep = Self { family, range, bounds: bounds.clone(), branches: Vec::new() };
        sweep.curve()?;
        Ok(sweep)
    }

    fn curve(&self) -> Result<Curve<Family<'_, F, Q>>, Error> {
        let Self { family: make, range, bounds, .. } = self;
        Curve::new(
            Family { make, range: *range, bounds, current: None, slope: None, heading: 1.0 },
            *range,
        )
    }

    /// Follows the branches through those `seeds`, the unknowns of steady states at one value, that lie on
    /// none so far. `observe` sees the value of each new point.
    pub fn add(&mut self, value: f64, seeds: &[Vec<f64>], observe: &(impl Fn(f64) + Sync)) {
        let (monitor, entered) = (Monitor::current(), AtomicU64::new(0));
        let stage = monitor.stage("sweep");
        let report = |value: f64| {
            let part = ((value - self.range[0]) / (self.range[1] - self.range[0]) * PARTS)
                .min(PARTS - 1.0) as u32;
            _ = stage.reach(
                f64::from((entered.fetch_or(1 << part, Relaxed) | 1 << part).count_ones()) / PARTS,
            );
            observe(value);
        };
        let is_new = |known: &[Followed<E>], seed: &Point| {
            self.curve()
                .is_ok_and(|mut curve| !known.iter().any(|own| curve.contains(&own.points, seed)))
        };
        let followed = monitor.map("branches", seeds, |seed| {
            let mut curve = self.curve().ok()?;
            let seed = curve.point(seed, value).ok().filter(|seed| is_new(&self.branches, seed))?;
            let branch = curve.follow_with(&seed, |family, point| {
                family.describe(point).inspect(|_| report(point.value))
            });
            Some((Followed::from(branch), seed))
        });
        let mut new = Vec::new();
        // Telling branches apart takes a few more solutions, which are owed even after a cancellation.
        Monitor::new().run(|| {
            for (own, seed) in followed.into_iter().flatten() {
                if !own.points.is_empty() && is_new(&new, &seed) {
                    new.push(own);
                }
            }
        });
        self.branches.extend(new);
    }

    /// What has been found, with its ends converted.
    pub fn diagram<R: From<End<E>>>(&self) -> Diagram<R> {
        let mut bifurcations = Vec::<Bifurcation>::new();
        for found in self.branches.iter().flat_map(|own| &own.bifurcations) {
            // The state at a fold is only as sharp as the square root of its value.
            let is_same = |known: &Bifurcation| {
                ((known.value - found.value) / (self.range[1] - self.range[0])).abs()
                    <= Bounds::RESOLUTION
                    && self.bounds.distance(&known.state, &found.state) <= Bounds::RESOLUTION.sqrt()
            };
            if !bifurcations.iter().any(is_same) {
                bifurcations.push(found.clone());
            }
        }
        bifurcations.sort_by(|a, b| a.value.total_cmp(&b.value));
        let convert =
            |Branch { points, ends }: Branch<End<E>>| Branch { points, ends: ends.map(R::from) };
        Diagram {
            branches: self.branches.iter().map(|own| convert(own.branch.clone())).collect(),
            bifurcations,
            is_cancelled: Monitor::current().check().is_err(),
        }
    }
}

type Described = (Point, Option<BranchPoint>, Option<Bifurcation>);

impl<E> From<continuation::Branch<Described, End<E>>> for Followed<E> {
    fn from(
        continuation::Branch { points, ends }: continuation::Branch<Described, End<E>>,
    ) -> Self {
        let (points, described, bifurcations): (Vec<_>, Vec<_>, Vec<_>) =
            points.into_iter().collect();
        let branch = Branch { points: described.into_iter().flatten().collect(), ends };
        Self { branch, bifurcations: bifurcations.into_iter().flatten().collect(), points }
    }
}

struct Family<'a, F, Q> {
    make: &'a F,
    range: [f64; 2],
    bounds: &'a Bounds,
    /// The equations last made, with their value.
    current: Option<(f64, Q)>,
    /// A difference in the parameter. It steers the steps and has no say in where the points are, so one
    /// serves a whole run of Newton's method.
    slope: Option<DVector<f64>>,
    heading: f64,
}

impl<Q: Equations, E: From<Q::Error>, F: Fn(f64) -> Result<Q, E>> Family<'_, F, Q> {
    fn at(&mut self, value: f64) -> Result<&mut Q, E> {
        let current = match self.current.take() {
            Some(current) if current.0 == value => current,
            _ => (value, (self.make)(value)?),
        };
        Ok(&mut self.current.insert(current).1)
    }

    /// The equations last made, which are within the tolerance of a solution just found.
    fn near(&mut self, value: f64) -> Result<&mut Q, E> {
        self.at(self.current.as_ref().map_or(value, |current| current.0))
    }

    fn radius(&mut self, point: &Point) -> Option<f64> {
        self.near(point.value).ok()?.radius(&point.solution)
    }

    fn state(&mut self, Point { solution, value, .. }: &Point) -> Result<Vec<f64>, E> {
        let unknowns = solution.point.as_slice();
        Ok(self.at(*value)?.state(unknowns)?.unwrap_or_else(|| self.bounds.state(unknowns)))
    }

    fn describe(&mut self, point: &Point) -> Result<Described, E> {
        if point.is_restated {
            return Ok((point.clone(), None, None));
        }
        let &Point { ref solution, value, .. } = point;
        let (state, equations) = (self.state(point)?, self.at(value)?);
        let Some(zero) = &point.zero else {
            let (stability, cycle) =
                (equations.stability(solution)?, equations.cycle(solution.point.as_slice())?);
            return Ok((point.clone(), Some(BranchPoint { value, state, stability, cycle }), None));
        };
        let found = BifurcationKind::of(zero, equations.spectrum(solution).ok().as_ref())
            .map(|kind| Bifurcation { kind, value, state: state.clone() });
        // On a switch the motion need not be unique, and the branch goes on all the same.
        let cycle = found.as_ref().and_then(|_| equations.cycle(solution.point.as_slice()).ok());
        Ok((
            point.clone(),
            cycle.map(|cycle| BranchPoint { value, state, stability: Stability::Undecided, cycle }),
            found,
        ))
    }
}

impl<Q: Equations, E: From<Q::Error> + Clone, F: Fn(f64) -> Result<Q, E>> Problem
    for Family<'_, F, Q>
{
    type Error = E;

    fn prepare(&mut self, heading: f64) {
        (self.slope, self.heading) = (None, heading);
    }

    fn linearise(&mut self, unknowns: &[f64], value: f64) -> Result<Linearisation, E> {
        let (Linearisation { residual, mut jacobian }, n) =
            (self.at(value)?.linearise(unknowns)?, unknowns.len());
        if jacobian.shape() == (n, n) {
            let slope = match self.slope.take() {
                Some(slope) => slope,
                None => {
                    // It looks back, so as not to reach past a corner ahead, but stays within the range.
                    let [from, to] = self.range;
                    let back = value - DIFFERENCE.copysign(self.heading) * (to - from);
                    let other = if (from.min(to)..=from.max(to)).contains(&back) {
                        back
                    } else {
                        2.0 * value - back
                    };
                    ((self.make)(other)?.residual(unknowns)? - &residual) / (other - value)
                }
            };
            jacobian.extend([self.slope.insert(slope).clone()]);
        }
        Ok(Linearisation { residual, jacobian })
    }

    fn tests(&mut self, solution: &Root, value: f64) -> Result<Vec<Test>, E> {
        Ok(self.near(value)?.spectrum(solution)?.tests())
    }

    fn longest_step(&mut self, from: &Point) -> Option<f64> {
        let n = self.bounds.units().len();
        let size =
            self.radius(from).unwrap_or(from.solution.point.rows(0, n).norm() + 0.5 * LONGEST_STEP);
        Some((LONGEST_STEP * size.max(1.0)).min(MAX_CHANGE * size / from.tangent.rows(0, n).norm()))
    }

    fn end(&mut self, at: &Point) -> Option<End<E>> {
        let has_escaped =
            self.bounds.excursion(&self.bounds.state(at.solution.point.as_slice())) > MAX_EXCURSION;
        let has_shrunk = self.radius(at).is_some_and(|radius| radius < LEAST_RADIUS);
        has_escaped.then_some(End::Escaped).or(has_shrunk.then_some(End::Shrunk))
    }

    fn restate(&mut self, point: &Point) -> Option<Vec<f64>> {
        self.at(point.value).ok()?.restate(point.solution.point.as_slice())
    }

    fn invariants(&mut self, of: &Point) -> Option<DVector<f64>> {
        let (unknowns, bounds) = (of.solution.point.as_slice(), self.bounds);
        if self.radius(of).is_none() {
            return Some(bounds.scaled(&self.state(of).ok()?));
        }
        Some(self.at(of.value).ok()?.cycle(unknowns).ok()?.invariants(bounds))
    }
}
