//! What the figure of an extremum-seeking run shows of its objective.

use esc::Run;
use nonsmooth_ode::Solution;

use crate::output::Table;
use crate::plot::{Axis, Colour, Dash, Label, Panel, Point, Series, level_sets};
use crate::trajectory::{Selection, Trajectory, View};

/// The level sets cover this many times the box of the motion, since equal scales widen the axes.
const ROOM: f64 = 2.2;

#[derive(Debug)]
pub struct Landscape {
    /// J against time, as the loop measures it.
    measured: Vec<Point>,
    /// J at the average, with any plant at its equilibrium.
    averaged: Vec<Point>,
    /// Those of J at the last time, if there are two states.
    levels: Vec<Point>,
}

impl Landscape {
    /// The level sets go round the curve in the `plane` of the states.
    pub fn new(run: &Run, end: f64, plane: &[Point], cost: &Trajectory, average: &[Point]) -> Self {
        let corner = |pick: fn(f64, f64) -> f64| {
            plane.iter().copied().reduce(|a, b| [pick(a[0], b[0]), pick(a[1], b[1])])
        };
        let levels = corner(f64::min).zip(corner(f64::max)).map(|(low, high)| {
            let sizes = [0, 1].map(|i| high[i] - low[i]);
            let reach = |i: usize| 0.5 * ROOM * sizes[1 - i].clamp(sizes[i], 2.0 * sizes[i]);
            let corners =
                [-1.0, 1.0].map(|side| [0, 1].map(|i| low[i].midpoint(high[i]) + side * reach(i)));
            level_sets(corners, |point| run.steady_objective(&point, end).ok())
        });
        let (measured, averaged) = (cost.curve(View::Time(0)), average.to_vec());
        Self { measured, averaged, levels: levels.unwrap_or_default() }
    }

    /// J along an average, which is the same for every ω.
    pub fn along(run: &Run, average: &Solution, selection: &Selection) -> Vec<Point> {
        let steady = |time| run.steady_objective(&average.at(time)?, time).ok();
        let cost = |time| [steady(time).unwrap_or(f64::NAN)];
        let mut curve = Trajectory::selecting(selection, 1, &[], [0.0, average.end()]);
        for step in average.steps() {
            curve.sample([step.start(), step.end()], |time| cost(time).into_iter());
        }
        curve.curve(View::Time(0)).into_iter().filter(|[_, cost]| cost.is_finite()).collect()
    }

    pub fn panel(&self, time: Axis) -> Panel {
        Panel::new(time, Axis::linear(Label::name("J"))).with([
            Series::line(Colour::BLUE, self.measured.clone()).thin().banded(true),
            Series::line(Colour::of_order(2), self.averaged.clone()).dash(Dash::Dashed).follower(),
        ])
    }

    pub fn backdrop(&self, view: View) -> Option<Series> {
        let lines = || Series::line(Colour::SAND, self.levels.clone()).thin().backdrop();
        (matches!(view, View::Plane) && !self.levels.is_empty())
            .then(|| lines().label(Label::math("level sets of $J$ at the end")))
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new(["curve name", "t", "J"]);
        table.push_curve("x", &self.measured);
        table.push_curve("average", &self.averaged);
        table
    }
}
