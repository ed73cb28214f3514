//! Where a branch passes a value of the parameter, and whether it holds a given solution.

use super::curve::{Curve, RESOLUTION, SHARP};
use super::problem::{Point, Problem};

/// Beside a fold, a step is halved this often at most before Newton's method stays within it.
const HALVINGS: usize = 12;

impl<P: Problem> Curve<P> {
    /// The solutions that a stretch of a branch, given by its points in order, has at one value. One that is a
    /// point of the branch may come twice.
    pub fn crossings(&mut self, points: &[Point<P::Layout>], value: f64) -> Vec<Point<P::Layout>> {
        let fraction = self.fraction(value);
        let is_level = |point: &&Point<_>| (point.fraction() - fraction).abs() <= SHARP * SHARP;
        let within = points.array_windows().filter_map(|[a, b]| self.crossing([a, b], fraction));
        points.iter().filter(is_level).cloned().chain(within).collect()
    }

    /// Whether such a stretch holds a solution.
    pub fn contains(&mut self, points: &[Point<P::Layout>], solution: &Point<P::Layout>) -> bool {
        let is_level = |point: &&Point<_>| (point.fraction() - solution.fraction()).abs() <= SHARP;
        points.iter().filter(is_level).any(|point| self.distance(point, solution) <= RESOLUTION)
            || points.array_windows().any(|[a, b]| self.meets([a, b], solution).is_some())
    }

    /// The point at which a step passes through a solution, if it does.
    pub(super) fn meets(
        &mut self,
        [a, b]: [&Point<P::Layout>; 2],
        solution: &Point<P::Layout>,
    ) -> Option<Point<P::Layout>> {
        let is_near = share([a, b], solution.fraction()).is_some()
            && self.distance(a, solution) <= 2.0 * self.distance(a, b).max((&b.at - &a.at).norm());
        let twin = is_near.then(|| self.crossing([a, b], solution.fraction()))??;
        (self.distance(&twin, solution) <= RESOLUTION).then_some(twin)
    }

    /// The point of a step at a fraction of the range.
    fn crossing(
        &mut self,
        step: [&Point<P::Layout>; 2],
        fraction: f64,
    ) -> Option<Point<P::Layout>> {
        share(step, fraction)?;
        let mut step = step.map(Point::clone);
        for _ in 0..HALVINGS {
            let [a, b] = &step;
            let (guess, chord) = (a.at.lerp(&b.at, share([a, b], fraction)?), &b.at - &a.at);
            let is_within = |own: &Point<_>| {
                let along = (&own.at - &a.at).dot(&chord) / chord.norm_squared();
                (-0.01..1.01).contains(&along) && (&own.at - &guess).norm() <= chord.norm()
            };
            if let Some(own) = self.at_fixed(&a.layout, &guess).ok().filter(is_within) {
                return Some(own.headed(b.fraction() - a.fraction()));
            }
            let middle = self.middle([a, b])?;
            let half = usize::from(share([a, &middle], fraction).is_some());
            step[half] = middle;
        }
        None
    }

    /// How far apart two solutions are, whatever their parameters.
    fn distance(&mut self, a: &Point<P::Layout>, b: &Point<P::Layout>) -> f64 {
        let [a, b] = [a, b].map(|point| {
            self.problem.prepare(&point.layout, point.heading());
            let own = self.problem.invariants(point);
            own.unwrap_or_else(|| point.at.rows(0, point.at.len() - 1).into())
        });
        if a.len() == b.len() { (a - b).amax() } else { f64::INFINITY }
    }
}

/// How far along a step the parameter has this fraction, if it does. A restatement is no step.
fn share<L: PartialEq>([a, b]: [&Point<L>; 2], fraction: f64) -> Option<f64> {
    let share = (fraction - a.fraction()) / (b.fraction() - a.fraction());
    ((0.0..=1.0).contains(&share) && a.layout == b.layout).then_some(share)
}
