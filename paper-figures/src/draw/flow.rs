//! The phase portrait of an average with two states.

use averaging::{Averaged, Solver};
use rayon::prelude::*;

use crate::output::Table;
use crate::plot::{Arrow, Axis, Colour, Figure, GAP, Label, Panel, Point, Series};
use crate::trajectory::{Trajectory, View};

/// It has this many arrows along each side, and a path from every third.
const ARROWS: u32 = 13;
const PATH_STEPS: u64 = 100;

#[derive(Debug)]
pub struct Flow<'a> {
    pub averaged: &'a Averaged,
    pub order: usize,
    /// A low and a high bound for each state.
    pub region: [[f64; 2]; 2],
    pub names: &'a [String],
}

impl Flow<'_> {
    /// The portrait with these markers on it, and the rates at its arrows.
    pub fn draw(&self, label: Label, markers: Vec<Series>) -> (Figure, Table) {
        let Self { region, names, .. } = *self;
        let cells = Vec::from_iter((0..ARROWS).flat_map(|i| (0..ARROWS).map(move |j| [i, j])));
        let found: Vec<_> = cells.par_iter().filter_map(|&cell| self.explore(cell)).collect();

        let rates = names.iter().map(|name| format!("rate of {name}"));
        let mut table = Table::new(names.iter().cloned().chain(rates));
        let (mut arrows, mut paths) = (Vec::new(), Vec::new());
        for (arrow, rate, path) in found {
            table.push([arrow.at, rate].concat());
            arrows.push(arrow);
            paths.extend(path.into_iter().chain([GAP]));
        }
        let [x, y] = [0, 1].map(|k| Axis::of(&names[k]).range(region[k][0], region[k][1]));
        let flow = [
            Series::arrows(Colour::GREY.tinted(0.4), arrows),
            Series::line(Colour::of_order(self.order), paths).thin().label(label),
        ];
        (Figure::row([Panel::new(x, y).with(flow).with(markers)]).size(360.0, 320.0), table)
    }

    fn widths(&self) -> [f64; 2] {
        self.region.map(|[low, high]| high - low)
    }

    /// The arrow in a cell, the rate there and any path from it, unless the field vanishes or fails.
    fn explore(&self, cell: [u32; 2]) -> Option<(Arrow, Point, Vec<Point>)> {
        let (widths, count) = (self.widths(), f64::from(ARROWS));
        let at = [0, 1].map(|k| self.region[k][0] + widths[k] * (f64::from(cell[k]) + 0.5) / count);
        let rate = self.averaged.estimate(&at).ok().filter(|rate| !rate.is_zero())?.value;
        // The time in which it would cross the region.
        let crossing = 1.0 / (rate[0] / widths[0]).hypot(rate[1] / widths[1]);
        let arrow = Arrow { at, vector: [0, 1].map(|k| 0.5 * rate[k] * crossing / count) };
        let has_path = cell.iter().all(|index| index % 3 == 0);
        let path = if has_path { self.path(at, 4.0 * crossing) } else { Vec::new() };
        Some((arrow, [rate[0], rate[1]], path))
    }

    fn path(&self, start: Point, duration: f64) -> Vec<Point> {
        let [width, height] = self.widths();
        let solver = Solver::new().rtol(1e-4).atol(1e-4 * width.min(height)).max_steps(PATH_STEPS);
        let mut path = Trajectory::new(&start, [0.0, duration]);
        if let Ok(mut integrator) = self.averaged.start(&solver, &start, [0.0, duration]) {
            while let Ok(Some(step)) = integrator.next_step() {
                path.record(&step);
            }
        }
        path.curve(View::Plane)
    }
}
