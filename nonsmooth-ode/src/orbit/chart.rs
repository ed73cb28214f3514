//! Stability charts: the curves of bifurcations in a plane of two parameters, and where the main state is stable.

use lexi_diff::nalgebra::DVector;

use super::bounds::Bounds;
use super::diagram::{Bifurcation, BifurcationKind, BranchPoint};
use super::equations::Equations;
use super::family::Point;
use super::layout::Seed;
use super::locus::{Extended, along};
use super::spectrum::Stability;
use super::sweep::Sweep;
use crate::continuation::{Branch, Curve, End};
use crate::{Error, Monitor};

/// The polygon of a curve is within about this fraction of the ranges from it.
const DEVIATION: f64 = 2e-5;
/// A bifurcation that is this near to a curve of its kind is on it.
const ON_CURVE: f64 = 1e-4;
/// One that a stripe meets is followed if it is this far from them.
const APART: f64 = 1e-2;
/// The stability of the main state is found along this many lines across the plane, after the first.
const STRIPES: usize = 48;

/// The bifurcations in a plane of two parameters. Its curves end for reasons of the type `E`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Chart<E = End<Error>> {
    /// Each once.
    pub curves: Vec<Locus<E>>,
    /// Where the main state is stable or neutral, along evenly spaced lines. That state is the branch of one period,
    /// or of equilibria, that is so for longest in the first sweep.
    pub stable: Vec<Stripe>,
    /// Whether a [`Monitor`] cut the work short.
    pub is_cancelled: bool,
}

/// A curve of bifurcations.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Locus<E = End<Error>> {
    /// Any but a [`Border`](BifurcationKind::Border), which lies on the curve of its grazing.
    pub kind: BifurcationKind,
    /// After how many periods its orbits repeat.
    pub multiple: u32,
    /// The values of both parameters, in order. Their polygon is within 2·10⁻⁴ of the ranges from the curve.
    /// One that could not be followed has only the point that the sweep found.
    pub points: Vec<[f64; 2]>,
    /// Why it goes no further than the first, and than the last.
    pub ends: [E; 2],
}

/// One line across a [`Chart`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Stripe {
    /// Of the second parameter.
    pub value: f64,
    /// Those of the first, each from low to high, and in that order.
    pub intervals: Vec<[f64; 2]>,
}

impl<E> Chart<E> {
    /// The same with the ends of its curves converted.
    pub fn map_ends<R>(self, convert: impl Fn(E) -> R) -> Chart<R> {
        let convert = |Locus { kind, multiple, points, ends }: Locus<E>| Locus {
            kind,
            multiple,
            points,
            ends: ends.map(&convert),
        };
        let Self { curves, stable, is_cancelled } = self;
        Chart { curves: curves.into_iter().map(convert).collect(), stable, is_cancelled }
    }
}

/// What one sweep tells of a chart. Made by [`Sweep::slice`].
#[derive(Debug, Clone, Default)]
pub struct Slice {
    /// Each bifurcation, with its point and the points beside that, which are headed toward it.
    onsets: Vec<(Bifurcation, Point, Vec<Point>)>,
    /// A stable point of the main state.
    main: Option<Point>,
}

impl<F, E> Sweep<F, E> {
    /// Its bifurcations and its main state, for a [`Plane`].
    pub fn slice(&self) -> Slice {
        let onsets = self.branches.iter().flat_map(|own| {
            own.bifurcations.iter().map(|(index, found)| {
                let (at, (before, after)) = (&own.points[*index], own.points.split_at(*index));
                let sides = [neighbour(at, before.iter().rev()), neighbour(at, after.iter())];
                (found.clone(), at.clone(), sides.into_iter().flatten().collect())
            })
        });
        let primary = self.branches.iter().filter(|own| own.branch.points[0].multiple == 1);
        let main = primary.rev().filter_map(|own| {
            let intervals = stable_intervals(&own.branch.points);
            let length: f64 = intervals.iter().map(|[low, high]| high - low).sum();
            let widest =
                intervals.into_iter().max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
            let stable =
                own.branch.points.iter().filter(|point| point.stability != Stability::Unstable);
            let off = |point: &&BranchPoint| (point.value - widest[0].midpoint(widest[1])).abs();
            let middle = stable.min_by(|a, b| off(a).total_cmp(&off(b)))?;
            Some((length, own.points.iter().find(|point| point.value == middle.value)?))
        });
        let main = main.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point.clone());
        Slice { onsets: onsets.collect(), main }
    }
}

/// The first of the points on one `side` of a bifurcation, headed toward it. At a corner it may be too near to tell
/// that direction by itself.
fn neighbour<'a>(of: &Point, side: impl Iterator<Item = &'a Point>) -> Option<Point> {
    let mut side = side.filter(|point| point.zero.is_none());
    let nearest = side.next().filter(|own| own.layout == of.layout)?.clone();
    let next =
        side.find(|own| own.layout == of.layout && own.solution.point != nearest.solution.point);
    let toward = next.map_or(&of.solution.point - &nearest.solution.point, |own| {
        &nearest.solution.point - &own.solution.point
    });
    Some(if toward.dot(&nearest.tangent.rows(0, toward.len())) < 0.0 {
        nearest.reversed()
    } else {
        nearest
    })
}

/// A family of steady states in two parameters.
#[derive(Debug, Clone)]
pub struct Plane<F> {
    family: F,
    ranges: [[f64; 2]; 2],
    bounds: Bounds,
}

impl<Q, E, F> Plane<F>
where
    Q: Equations,
    E: From<Q::Error> + From<Error> + Clone + Send + Sync,
    F: Fn([f64; 2], usize) -> Result<Q, E> + Sync,
{
    /// Takes both ranges, and a function from both values to the equations there. Those have their unknowns in the
    /// units of these `bounds`, and know their slope in the parameter whose index the function is also given.
    ///
    /// # Errors
    /// Unless the ends of each range are finite and differ.
    pub fn new(ranges: [[f64; 2]; 2], bounds: &Bounds, family: F) -> Result<Self, Error> {
        let are_ranges = ranges.iter().all(|[from, to]| (to - from).is_normal());
        crate::error::require(are_ranges, "each range", "two different finite values")?;
        Ok(Self { family, ranges, bounds: bounds.clone() })
    }

    /// The values of the second parameter at which to sweep the first: its `own`, if that is in range, and both ends.
    pub fn levels(&self, own: f64) -> Vec<f64> {
        let is_inner = self.fraction(1, own) > 0.0 && self.fraction(1, own) < 1.0;
        is_inner.then_some(own).into_iter().chain(self.ranges[1]).collect()
    }

    /// Follows the bifurcations of sweeps of the first parameter, each with its value of the second.
    pub fn chart(&self, slices: &[(f64, Slice)]) -> Chart<End<E>> {
        let mut curves = Vec::new();
        slices
            .iter()
            .for_each(|(level, slice)| self.add_curves(&mut curves, *level, slice, ON_CURVE));
        let main = slices.iter().find_map(|(level, slice)| Some((*level, slice.main.as_ref()?)));
        let (stable, further) =
            main.map(|(level, main)| self.stripes(level, main)).unwrap_or_default();
        // The stripes may meet a curve of the main state that lies between those sweeps.
        for (level, mut slice) in further {
            let known = curves.len();
            slice.onsets.retain(|(found, ..)| found.kind != BifurcationKind::Grazing);
            self.add_curves(&mut curves, level, &slice, APART);
            let new = curves.split_off(known);
            curves.extend(new.into_iter().filter(|own| own.points.len() > 1));
        }
        // A start that failed may lie on a curve that was reached from another.
        let whole = Vec::from_iter(curves.iter().filter(|own| own.points.len() > 1).cloned());
        curves.retain(|own| match own.points[..] {
            [only] => whole.iter().all(|other| distance(&other.points, only) > ON_CURVE),
            _ => true,
        });
        for point in curves.iter_mut().flat_map(|own| &mut own.points) {
            *point = [0, 1].map(|k| along(self.ranges[k], point[k]));
        }
        Chart { curves, stable, is_cancelled: Monitor::current().check().is_err() }
    }

    /// Adds those through the bifurcations of one sweep that lie more than a `gap` from all others of their kind.
    fn add_curves(&self, curves: &mut Vec<Locus<End<E>>>, level: f64, slice: &Slice, gap: f64) {
        let is_off = |known: &[Locus<End<E>>], found: &Bifurcation, place: [f64; 2]| {
            let mut alike =
                known.iter().filter(|own| (own.kind, own.multiple) == (found.kind, found.multiple));
            alike.all(|own| distance(&own.points, place) > gap)
        };
        let level = self.fraction(1, level);
        let is_new = |known: &[Locus<End<E>>], found: &Bifurcation| {
            found.kind != BifurcationKind::Border
                && is_off(known, found, [self.fraction(0, found.value), level])
        };
        let onsets =
            Vec::from_iter(slice.onsets.iter().filter(|(found, ..)| is_new(curves, found)));
        let followed = Monitor::current().map("chart", &onsets, |(found, at, sides)| {
            (found, self.follow(found, at, sides, level))
        });
        for (found, curve) in followed {
            // A sweep locates a grazing less sharply than its curve does.
            if is_new(curves, found)
                && curve.points.iter().any(|&point| is_off(curves, found, point))
            {
                curves.push(curve);
            }
        }
    }

    fn fraction(&self, parameter: usize, value: f64) -> f64 {
        let [from, to] = self.ranges[parameter];
        (value - from) / (to - from)
    }

    /// The curve through a bifurcation, in fractions of the ranges.
    fn follow(
        &self,
        found: &Bifurcation,
        at: &Point,
        sides: &[Point],
        level: f64,
    ) -> Locus<End<E>> {
        let place =
            |point: &Point| point.solution.point.push(self.fraction(0, point.value)).push(level);
        let attempt = |side: Option<&Point>| {
            let mut problem = Extended::new(&self.family, self.ranges, &self.bounds, found.kind);
            if let Some(side) = side {
                problem
                    .face(&at.layout, [&place(at), &place(side)], side.tangent.push(0.0))
                    .ok_or(End::Stalled)?;
            }
            let mut start = Vec::from(place(at).data);
            start.pop();
            start.resize(start.len() - 1 + problem.extra(), 0.0);
            let mut curve = Curve::new(problem, [0.0, 1.0]).expect("that is a range");
            let start = curve.point_in(&at.layout, &start, level)?;
            Ok::<_, End<E>>(curve.follow_with(&start, |problem, point| {
                Ok((problem.is_genuine(point), (problem.in_plane(point), point.clone())))
            }))
        };
        // Where an impact is born, the side that has it has by far the larger slopes.
        let mut sides =
            Vec::from_iter(sides.iter().filter(|_| found.kind == BifurcationKind::Grazing));
        sides.sort_by(|a, b| a.solution.jacobian.norm().total_cmp(&b.solution.jacobian.norm()));
        let outcome = attempt(sides.first().copied())
            .or_else(|end| sides.get(1).map_or(Err(end), |side| attempt(Some(side))));
        let (points, ends) = match outcome {
            Ok(Branch { mut points, ends }) => {
                // The last step of a curve of Hopf bifurcations goes past where their frequency vanishes.
                for _ in ends.iter() {
                    if matches!(&points[..], [.., (_, (_, located)), (false, _)] if located.zero.is_some())
                    {
                        points.pop();
                    }
                    points.reverse();
                }
                (polygon(&Vec::from_iter(points.into_iter().map(|(_, point)| point))), ends)
            }
            Err(end) => (Vec::new(), [end.clone(), end]),
        };
        let points =
            if points.is_empty() { vec![[self.fraction(0, found.value), level]] } else { points };
        Locus { kind: found.kind, multiple: found.multiple, points, ends }
    }

    /// Follows the main state in the second parameter, and from there in the first. Where it folds back in the
    /// second, it goes on from the last stripe that it reached. Also gives what each of those sweeps met.
    fn stripes(&self, level: f64, main: &Point) -> (Vec<Stripe>, Vec<(f64, Slice)>) {
        let seed = |point: &Point| Seed {
            layout: point.layout.clone(),
            unknowns: point.solution.point.as_slice().to_vec(),
        };
        let value = |k: usize| along(self.ranges[1], k as f64 / STRIPES as f64);
        let mut stripes = Vec::from_iter(
            (0..=STRIPES).map(|k| Stripe { value: value(k), intervals: Vec::new() }),
        );
        let (mut is_done, mut mains) = ([false; STRIPES + 1], vec![None; STRIPES + 1]);
        let (mut start, mut slices) = (Some((level, main.clone())), Vec::new());
        while let Some((level, main)) = start {
            let upright = Sweep::new(self.ranges[1], &self.bounds, |value| {
                (self.family)([main.value, value], 1)
            });
            let Ok(mut upright) = upright else { break };
            upright.add(level, &[seed(&main)], &|_| {});
            let due = Vec::from_iter((0..=STRIPES).filter(|&k| !is_done[k]));
            let found = Monitor::current().map("stable region", &due, |&k| {
                let family = |first| (self.family)([first, value(k)], 0);
                let mut sweep = Sweep::new(self.ranges[0], &self.bounds, family).ok()?;
                sweep.add(
                    main.value,
                    &Vec::from_iter(upright.crossings(value(k)).concat().iter().map(seed)),
                    &|_| {},
                );
                let intervals =
                    sweep.branches.iter().flat_map(|own| stable_intervals(&own.branch.points));
                (!sweep.branches.is_empty())
                    .then(|| (k, merged(intervals.collect()), sweep.slice()))
            });
            for (k, intervals, slice) in found.into_iter().flatten() {
                (stripes[k].intervals, mains[k], is_done[k]) =
                    (intervals, slice.main.clone(), true);
                slices.push((value(k), slice));
            }
            let is_last = |k: usize| !is_done[k.saturating_sub(1)] || !is_done[STRIPES.min(k + 1)];
            start = (0..=STRIPES)
                .filter(|&k| is_last(k))
                .find_map(|k| Some((value(k), mains[k].take()?)));
        }
        (stripes, slices)
    }
}

/// A bifurcation counts as undecided, so a step is left out if either of its ends is unstable.
fn stable_intervals(points: &[BranchPoint]) -> Vec<[f64; 2]> {
    let steps = points
        .array_windows::<2>()
        .filter(|pair| pair.iter().all(|own| own.stability != Stability::Unstable));
    merged(steps.map(|[a, b]| [a.value.min(b.value), a.value.max(b.value)]).collect())
}

fn merged(mut intervals: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    intervals.sort_by(|a, b| a[0].total_cmp(&b[0]));
    intervals.dedup_by(|next, kept| {
        (next[0] <= kept[1]).then(|| kept[1] = kept[1].max(next[1])).is_some()
    });
    intervals
}

/// Joins some points, each with its place in the plane and its rates there, by Hermite's cubics.
fn polygon(points: &[([[f64; 2]; 2], Point)]) -> Vec<[f64; 2]> {
    let mut polygon = Vec::from_iter(points.first().map(|([place, _], _)| *place));
    for [([from, leaving], a), ([to, arriving], b)] in
        points.array_windows().filter(|[(_, a), (_, b)]| a.layout == b.layout)
    {
        let chord: DVector<f64> = b.solution.point.push(b.value) - a.solution.point.push(a.value);
        // Each half of a curve is headed away from its start.
        let [start, end] = [a, b].map(|point| chord.norm().copysign(point.tangent.dot(&chord)));
        let bends = [0, 1]
            .map(|k| [start * leaving[k] - (to[k] - from[k]), to[k] - from[k] - end * arriving[k]]);
        let bend = bends.as_flattened().iter().fold(0.0, |most, own| own.abs().max(most));
        let count = (0.25 * bend / DEVIATION).sqrt().ceil().max(1.0) as u32;
        polygon.extend((1..=count).map(|k| f64::from(k) / f64::from(count)).map(|s| {
            [0, 1].map(|k| {
                (along([from[k], to[k]], s) + s * (1.0 - s) * along(bends[k], s)).clamp(0.0, 1.0)
            })
        }));
    }
    polygon
}

/// From a point to a polygon.
fn distance(polygon: &[[f64; 2]], [x, y]: [f64; 2]) -> f64 {
    let sides = polygon.iter().zip(polygon.iter().skip(1).chain(polygon.last()));
    let to_side = |(a, b): (&[f64; 2], &[f64; 2])| {
        let ([dx, dy], [x, y]) = ([b[0] - a[0], b[1] - a[1]], [x - a[0], y - a[1]]);
        let share = ((x * dx + y * dy) / (dx * dx + dy * dy + f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (x - share * dx).hypot(y - share * dy)
    };
    sides.map(to_side).fold(f64::INFINITY, f64::min)
}
