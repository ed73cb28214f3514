//! The branches of a family of steady states: those through some seeds, and those that split off from them.

use std::collections::VecDeque;

use super::bounds::{Bounds, Effort};
use super::diagram::{Bifurcation, BifurcationKind, Branch, Diagram};
use super::equations::{Equations, LEAST_RADIUS};
use super::family::{Described, Family, Point};
use super::layout::{Kind, Layout, Seed};
use super::multistart::Orbits;
use super::periodic::Orbit;
use super::shooting::Shooting;
use crate::continuation::{Curve, End};
use crate::{Error, Monitor};

/// The box is searched at this many values within the range. They are less than a twentieth of it apart.
const PROBES: usize = 22;
/// The fewest and the most starts at each, and about the work in plain steps that they may take.
const PROBE_STARTS: [usize; 2] = [4, 32];
const PROBE_WORK: usize = 8000;
/// Progress is the share of this many parts of the range that some branch has entered.
const PARTS: f64 = 25.0;
/// How far from its bifurcation a branch is joined that splits off there.
const OFFSET: f64 = 3.0 * LEAST_RADIUS;
/// A branch that sets off with less of a slope than this stays at one value, as those of a linear system do.
const VERTICAL: f64 = 1e-8;
const MAX_BRANCHES: usize = 200;

/// The branches of a family of steady states, which grow as seeds are added.
#[derive(Debug, Clone)]
pub struct Sweep<F, E> {
    pub(super) family: F,
    pub(super) range: [f64; 2],
    pub(super) bounds: Bounds,
    splits: u32,
    pub(super) branches: Vec<Followed<E>>,
    is_unfinished: bool,
}

#[derive(Debug, Clone)]
pub(super) struct Followed<E> {
    pub branch: Branch<End<E>>,
    /// Each with the index of its point.
    pub bifurcations: Vec<(usize, Bifurcation)>,
    /// What is needed to tell it from another.
    pub points: Vec<Point>,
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
        let sweep = Self {
            family,
            range,
            bounds: bounds.clone(),
            splits: 0,
            branches: Vec::new(),
            is_unfinished: false,
        };
        Curve::new(sweep.problem(), range)?;
        Ok(sweep)
    }

    /// Also follows this many generations of the branches that split off at a branch point, a flip, or the Hopf
    /// bifurcation of an equilibrium. It is 0 at first.
    #[must_use]
    pub fn splits(self, splits: u32) -> Self {
        Self { splits, ..self }
    }

    fn problem(&self) -> Family<'_, Q, E> {
        Family::new(&self.family, self.range, &self.bounds)
    }

    fn curve(&self) -> Curve<Family<'_, Q, E>> {
        let mut family = self.problem();
        let all = self.branches.iter().flat_map(|own| &own.bifurcations).map(|(_, own)| own);
        family.junctions = all.filter(|own| own.kind == BifurcationKind::Branch).cloned().collect();
        Curve::new(family, self.range).expect("the range was checked")
    }

    /// The values within the range at which a box is to be searched.
    pub fn probes(&self) -> Vec<f64> {
        let [from, to] = self.range;
        (0..PROBES).map(|k| from + (k as f64 + 0.5) / PROBES as f64 * (to - from)).collect()
    }

    /// Follows the branches through those `seeds`, which are steady states at one value, that lie on
    /// none so far. `observe` sees the value of each new point.
    pub fn add(&mut self, value: f64, seeds: &[Seed], observe: &(impl Fn(f64) + Sync)) {
        let mut curve = self.curve();
        let starts = seeds
            .iter()
            .filter_map(|seed| curve.point_in(&seed.layout, &seed.unknowns, value).ok());
        let mut queue = VecDeque::from_iter(starts.map(|start| (start, 0)));
        drop(curve);
        while let Some((start, generation)) =
            queue.pop_front().filter(|_| Monitor::current().check().is_ok())
        {
            if self.branches.iter().any(|own| self.curve().contains(&own.points, &start)) {
                continue;
            } else if self.branches.len() == MAX_BRANCHES {
                self.is_unfinished = true;
                return;
            }
            let (own, partings) = self.follow(&start, observe);
            if self.keep(own) && generation < self.splits {
                let offshoots = partings.iter().flat_map(|(at, kind)| self.offshoots(at, *kind));
                // They come first, since a seed on one would be followed through its bifurcation.
                Vec::from_iter(offshoots)
                    .into_iter()
                    .for_each(|start| queue.push_front((start, generation + 1)));
            }
        }
    }

    /// The branch through a point, and where others may split off.
    fn follow(
        &self,
        start: &Point,
        observe: &impl Fn(f64),
    ) -> (Followed<E>, Vec<(Point, BifurcationKind)>) {
        let (stage, mut entered) = (Monitor::current().stage("sweep"), 0_u64);
        let branch = self.curve().follow_with(start, |family, point| {
            let described = family.describe(point)?;
            let fraction = (point.value - self.range[0]) / (self.range[1] - self.range[0]);
            entered |= 1 << (fraction * PARTS).min(PARTS - 1.0) as u32;
            _ = stage.reach(f64::from(entered.count_ones()) / PARTS);
            observe(point.value);
            Ok(described)
        });
        let mut own = Followed {
            branch: Branch { points: Vec::new(), ends: branch.ends },
            bifurcations: Vec::new(),
            points: Vec::new(),
        };
        let mut partings = Vec::new();
        for (index, Described { point, steady, bifurcations, parting }) in
            branch.points.into_iter().enumerate()
        {
            own.branch.points.extend(steady);
            own.bifurcations.extend(bifurcations.into_iter().map(|found| (index, found)));
            partings.extend(parting.map(|kind| (point.clone(), kind)));
            own.points.push(point);
        }
        (own, partings)
    }

    /// Adds a branch in place of any that it holds, unless it is one point that leads nowhere or is held itself.
    /// A seed beside a bifurcation can pass for new, and a branch may get through where it once broke off.
    fn keep(&mut self, new: Followed<E>) -> bool {
        let covers = |outer: &Followed<E>, inner: &Followed<E>| {
            let ordinary = Vec::from_iter(inner.points.iter().filter(|point| point.zero.is_none()));
            let mut curve = self.curve();
            let mut holds = |eighths: usize| {
                curve.contains(&outer.points, ordinary[ordinary.len() * eighths / 8])
            };
            // The middle of a symmetric loop is a branch point, where no solution is sharp.
            holds(1) && holds(7) && (holds(4) || holds(3) && holds(5))
        };
        let is_stub = match new.branch.points.len() {
            1 => !new.branch.ends.iter().any(|end| matches!(end, End::Stalled | End::Cancelled)),
            count => count == 0,
        };
        if is_stub || self.branches.iter().any(|known| covers(known, &new)) {
            return false;
        }
        let mut are_held =
            Vec::from_iter(self.branches.iter().map(|known| covers(&new, known))).into_iter();
        self.branches.retain(|_| are_held.next() != Some(true));
        self.branches.push(new);
        true
    }

    /// A first point on each branch that splits off at a bifurcation.
    fn offshoots(&self, at: &Point, kind: BifurcationKind) -> Vec<Point> {
        let (mut curve, sides) = (self.curve(), [OFFSET, -OFFSET].into_iter());
        let leaves = |point: &Point| {
            point.tangent[point.tangent.len() - 1].abs() > VERTICAL
                && is_within(self.range, point.value)
        };
        if kind == BifurcationKind::Branch {
            return sides
                .filter_map(|offset| curve.switch(at, offset).ok())
                .filter(leaves)
                .collect();
        }
        let offshoot = (self.family)(at.value).ok().and_then(|mut equations| {
            equations.arrange(&at.layout);
            equations.offshoot(&at.solution, kind)
        });
        let Some((Seed { layout, unknowns }, direction)) = offshoot else { return Vec::new() };
        // Both sides give the same orbit, but at a border only one may converge.
        let beside = |offset: f64| {
            curve
                .point_beside(&layout, [&unknowns, (&direction * offset).as_slice()], at.value)
                .ok()
        };
        Vec::from_iter(sides.filter_map(beside).find(leaves))
    }

    /// The solutions that each branch has at a value.
    pub fn crossings(&self, value: f64) -> Vec<Vec<crate::continuation::Point<Layout>>> {
        let mut curve = self.curve();
        self.branches.iter().map(|own| curve.crossings(&own.points, value)).collect()
    }

    /// Keeps the branches for whose indices this holds.
    pub fn retain(&mut self, mut holds: impl FnMut(usize) -> bool) {
        let mut indices = 0..;
        self.branches.retain(|_| indices.next().is_some_and(&mut holds));
    }

    /// The branches of the orbits, with their ends converted.
    pub fn diagram<R: From<End<E>>>(&self) -> Diagram<R> {
        self.diagram_of(|kind| kind != Kind::Equilibrium)
    }

    /// Those of any equilibria of an [`Ode`](crate::Ode).
    pub(super) fn equilibria<R: From<End<E>>>(&self) -> Diagram<R> {
        self.diagram_of(|kind| kind == Kind::Equilibrium)
    }

    fn diagram_of<R: From<End<E>>>(&self, is_wanted: impl Fn(Kind) -> bool) -> Diagram<R> {
        let branches = self.branches.iter().filter(|own| is_wanted(own.points[0].layout.kind));
        let mut bifurcations = Vec::<Bifurcation>::new();
        for (_, found) in branches.clone().flat_map(|own| &own.bifurcations) {
            // The state at a fold is only as sharp as the square root of its value.
            let is_same = |known: &Bifurcation| {
                (known.kind == BifurcationKind::Grazing) == (found.kind == BifurcationKind::Grazing)
                    && ((known.value - found.value) / (self.range[1] - self.range[0])).abs()
                        <= Bounds::RESOLUTION
                    && self.bounds.distance(&known.state, &found.state) <= Bounds::RESOLUTION.sqrt()
            };
            if !bifurcations.iter().any(is_same) {
                bifurcations.push(found.clone());
            }
        }
        bifurcations.sort_by(|a, b| a.value.total_cmp(&b.value));
        Diagram {
            branches: branches.map(|own| own.branch.clone()).collect(),
            bifurcations,
            is_cancelled: Monitor::current().check().is_err(),
            is_unfinished: self.is_unfinished,
        }
        .map_ends(R::from)
    }
}

impl<E, F> Sweep<F, E>
where
    E: From<Error> + Clone + Send + Sync,
    F: Fn(f64) -> Result<Shooting, E> + Sync,
{
    /// Follows all that a `search` finds at some `values`, and then all that it adds to the branches at the ends and the
    /// [probes](Self::probes), if the box is searched. Gives each of the values with what it found there.
    pub fn survey<R: Send>(
        &mut self,
        values: &[f64],
        search: impl Fn(f64, Orbits, Effort) -> Result<Orbits, R> + Sync,
        observe: &(impl Fn(f64) + Sync),
    ) -> Vec<(f64, Result<Orbits, R>)> {
        let monitor = Monitor::current();
        let follow = |this: &mut Self, found: &[(f64, Result<Orbits, R>)]| {
            for &(value, ref found) in found {
                let (Ok(found), Ok(shooting)) = (found, (this.family)(value)) else { continue };
                let rests = found.equilibria.iter().map(|own| Seed {
                    layout: Layout::single(Kind::Equilibrium),
                    unknowns: this.bounds.unknowns(&own.state),
                });
                let seeds = Vec::from_iter(
                    rests.chain(found.orbits.iter().map(|orbit| shooting.seed_of(orbit))),
                );
                this.is_unfinished |= found.is_unfinished;
                this.add(value, &seeds, observe);
            }
        };
        let first = monitor.map("searches", values, |&value| {
            (value, search(value, Orbits::default(), Effort::Thorough))
        });
        follow(self, &first);
        if self.bounds.is_searched() {
            let ends = self.range.into_iter().filter(|end| !values.contains(end));
            let probes = Vec::from_iter(ends.chain(self.probes()).enumerate());
            let works = first.iter().filter_map(|(_, found)| Some(found.as_ref().ok()?.work));
            let each = works.map(|[work, guesses]| work / guesses.max(1)).max().unwrap_or_default();
            let starts = (PROBE_WORK / each.max(1)).clamp(PROBE_STARTS[0], PROBE_STARTS[1]);
            let more = monitor.map("searches", &probes, |&(turn, value)| {
                let mut known = Orbits::default();
                self.complete(value, &mut known, |_| true);
                let new = search(value, known.clone(), Effort::Probe { turn, starts }).map(
                    |mut found| {
                        found.orbits.retain(|own| !known.orbits.contains(own));
                        found.equilibria.retain(|own| !known.equilibria.contains(own));
                        found
                    },
                );
                (value, new)
            });
            follow(self, &more);
        }
        first
    }

    /// Follows the branches through some orbits, each with its value, that lie on none so far.
    pub fn add_orbits(&mut self, orbits: &[(f64, Orbit)], observe: &(impl Fn(f64) + Sync)) {
        for (value, orbit) in orbits {
            let Ok(shooting) = (self.family)(*value) else { continue };
            self.add(*value, &[shooting.seed_of(orbit)], observe);
        }
    }

    /// Adds the steady states that the branches have at a value to those found there, if their multiples are wanted.
    pub fn complete(&self, value: f64, found: &mut Orbits, is_wanted: impl Fn(u32) -> bool) {
        let Ok(mut shooting) = (self.family)(value) else { return };
        for point in self.crossings(value).concat() {
            shooting.arrange(&point.layout);
            if shooting.multiple().is_none_or(&is_wanted)
                && let Ok(steady) = shooting.steady(&point.solution)
            {
                shooting.include(found, steady);
            }
        }
        shooting.sort(found);
    }
}

pub(super) fn is_within([from, to]: [f64; 2], value: f64) -> bool {
    (from.min(to)..=from.max(to)).contains(&value)
}
