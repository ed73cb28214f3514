//! What the figure of an extremum-seeking run shows of its objective.

use studies::report::{EscReport, Role, RunReport};

use crate::output::Table;
use crate::plot::{Axis, Colour, Dash, Label, Panel, Point, Series, level_sets};
use crate::trajectory::{Selection, Trajectory, View};

/// The level sets cover this many times the box of the motion, since equal scales widen the axes.
const ROOM: f64 = 2.2;

/// The objective with any plant at its equilibrium, which is the same for every ω.
#[derive(Debug)]
pub struct Landscape<'a> {
    system: &'a esc::Run,
    /// Each J at the average.
    averaged: Vec<Vec<Point>>,
    is_plane_of_states: bool,
}

impl<'a> Landscape<'a> {
    pub fn new(plot: &Selection, EscReport { system, comparison, .. }: &'a EscReport) -> Self {
        let players = comparison.runs.iter().map(|run| run.cost.len()).max().unwrap_or(0).max(1);
        let averaged = system.average().map(|average| {
            let along = |player: usize| {
                let steady =
                    |time| Some(system.steady_objectives(&average.at(time)?, time).ok()?[player]);
                let mut curve =
                    Trajectory::selecting(&plot.of_one("J"), 1, &[], [0.0, average.end()]);
                for step in average.steps() {
                    let cost = |time| [steady(time).unwrap_or(f64::NAN)].into_iter();
                    curve.sample([step.start(), step.end()], cost);
                }
                curve
                    .curve(View::Time(0))
                    .into_iter()
                    .filter(|[_, cost]| cost.is_finite())
                    .collect()
            };
            (0..players).map(along).collect()
        });
        // The costs of a game have no common level sets.
        let is_plane_of_states = players == 1 && plot.phase.iter().flatten().eq(&comparison.states);
        Self { system, averaged: averaged.unwrap_or_default(), is_plane_of_states }
    }

    pub fn panel(&self, run: &RunReport, time: Axis) -> Panel {
        let measured = measured(run)
            .map(|curve| Series::line(Colour::BLUE, curve).thin().banded(true).of("x"));
        let averaged = (self.averaged.iter()).map(|curve| {
            Series::line(Colour::of_order(2), curve.clone())
                .dash(Dash::Dashed)
                .follower()
                .of("average")
        });
        Panel::new(time, Axis::of("J")).with(measured.chain(averaged))
    }

    /// The level sets of J at the last time, round the motion in the plane of two states.
    pub fn backdrop(&self, run: &RunReport, view: View) -> Option<Series> {
        let motion = run.curves.iter().find(|(role, _)| *role == Role::Original);
        let plane =
            motion.filter(|_| view == View::Plane && self.is_plane_of_states)?.1.curve(view);
        let corner = |pick: fn(f64, f64) -> f64| {
            plane.iter().copied().reduce(|a, b| [pick(a[0], b[0]), pick(a[1], b[1])])
        };
        let (low, high) = (corner(f64::min)?, corner(f64::max)?);
        let sizes = [0, 1].map(|i| high[i] - low[i]);
        let reach = |i: usize| 0.5 * ROOM * sizes[1 - i].clamp(sizes[i], 2.0 * sizes[i]);
        let corners =
            [-1.0, 1.0].map(|side| [0, 1].map(|i| low[i].midpoint(high[i]) + side * reach(i)));
        let levels = level_sets(corners, |at| self.system.steady_objective(&at, run.end).ok());
        let label = Label::math("level sets of $J$ at the end");
        (!levels.is_empty())
            .then(|| Series::line(Colour::SAND, levels).thin().backdrop().label(label))
    }

    pub fn table(&self, run: &RunReport) -> Table {
        let mut table = Table::new(["curve name", "t", "J"]);
        for (name, curves) in [("x", &Vec::from_iter(measured(run))), ("average", &self.averaged)] {
            for (index, curve) in curves.iter().enumerate() {
                let player =
                    if curves.len() > 1 { format!(" {}", index + 1) } else { String::new() };
                table.push_curve(&format!("{name}{player}"), curve);
            }
        }
        table
    }
}

fn measured(run: &RunReport) -> impl Iterator<Item = Vec<Point>> {
    run.cost.iter().map(|cost| cost.curve(View::Time(0)))
}
