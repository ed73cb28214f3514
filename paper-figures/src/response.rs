//! Response curves, drawn as the field draws them: solid where stable, and dashed where not.

use averaging::{BifurcationKind, Branch, BranchPoint, Diagram, Stability};

use crate::output::{Cell, Table};
use crate::plot::{Axis, Colour, Dash, Figure, GAP, Label, Panel, Point, Series, Shape, smooth};

/// What a panel shows of the state with this index.
#[derive(Debug, Clone, Copy)]
pub enum Measure {
    /// Half of its range over the period.
    Amplitude(usize),
    Mean(usize),
}

impl Measure {
    pub fn of(self, BranchPoint { value, cycle, .. }: &BranchPoint) -> Point {
        match self {
            Self::Amplitude(state) => [*value, 0.5 * (cycle.max[state] - cycle.min[state])],
            Self::Mean(state) => [*value, cycle.mean[state]],
        }
    }
}

/// The branches of the orbits, beside those of some averages with their orders.
#[derive(Debug)]
pub struct Chart<'a> {
    pub parameter: &'a str,
    pub range: [f64; 2],
    /// The names of what the cycles of the points measure.
    pub names: &'a [String],
    pub orbit: &'a Diagram,
    pub averages: &'a [(usize, &'a Diagram)],
}

impl Chart<'_> {
    pub fn figure(&self, columns: &[Vec<Measure>]) -> Figure {
        Figure::columns(
            columns
                .iter()
                .map(|column| column.iter().map(|&measure| self.panel(measure, None)).collect()),
        )
    }

    /// `window` has the ranges of both axes, for a detail. Otherwise the orbits set them, since an
    /// average may have spurious branches far away.
    pub fn panel(&self, measure: Measure, window: Option<[[f64; 2]; 2]>) -> Panel {
        let (what, index) = match measure {
            Measure::Amplitude(index) => ("amplitude of ", index),
            Measure::Mean(index) => ("mean of ", index),
        };
        let [from, to] = window.map_or(self.range, |[across, _]| across);
        let x = Axis::linear(Label::name(self.parameter)).range(from.min(to), from.max(to));
        let y = Axis::linear(Label::plain(what) + Label::name(&self.names[index]));
        let y = window.map_or(y.clone(), |[_, [low, high]]| y.range(low, high));

        let orbits =
            self.lines(self.orbit, measure, Colour::BLUE).flat_map(|[stable, unstable]| {
                [(stable, "stable orbit"), (unstable, "not stable")]
                    .map(|(line, label)| line.thick().label(Label::plain(label)))
            });
        let averages = self.averages.iter().flat_map(|&(order, diagram)| {
            self.lines(diagram, measure, Colour::of_order(order)).flat_map(move |lines| {
                let [stable, unstable] = lines.map(|line| line.thin().follower());
                [stable.label(Label::plain(&format!("average of order {order}"))), unstable]
            })
        });
        let markers = self.orbit.bifurcations.iter().map(|found| {
            let shape = match found.kind {
                BifurcationKind::Fold => Shape::Ring,
                BifurcationKind::Branch => Shape::Square,
                BifurcationKind::Hopf => Shape::Dot,
                BifurcationKind::Flip => Shape::Triangle,
                _ => Shape::Star,
            };
            let points = self.orbit.branches.iter().flat_map(|branch| &branch.points);
            let own =
                points.filter(|point| (point.value, &point.state) == (found.value, &found.state));
            Series::markers(Colour::BLACK, shape, own.map(|point| measure.of(point)))
                .label(Label::plain(&found.kind.to_string()))
        });
        Panel::new(x, y).with(orbits).with(averages).with(markers)
    }

    /// For each branch, the stretches that are stable and those that are not.
    fn lines(
        &self,
        diagram: &Diagram,
        measure: Measure,
        colour: Colour,
    ) -> impl Iterator<Item = [Series; 2]> {
        diagram.branches.iter().map(move |Branch { points, .. }| {
            let knots = self.arclengths(points).zip(points.iter().map(|point| measure.of(point)));
            let [mut stable, mut unstable] = [Vec::new(), Vec::new()];
            for (pair, arc) in points.array_windows::<2>().zip(smooth(&Vec::from_iter(knots))) {
                let is_stable = pair.iter().any(|point| point.stability == Stability::Attracting);
                let line = if is_stable { &mut stable } else { &mut unstable };
                line.extend((line.last() != arc.first()).then_some(GAP));
                line.extend(arc);
            }
            [Series::line(colour, stable), Series::line(colour, unstable).dash(Dash::Dashed)]
        })
    }

    /// The distances along a branch in the parameter and the state. In those it turns slowly, even
    /// where its amplitude has a sharp peak.
    fn arclengths(&self, points: &[BranchPoint]) -> impl Iterator<Item = f64> {
        let size = |i: usize| points.iter().map(|own| own.state[i].abs()).fold(0.0, f64::max);
        let sizes = Vec::from_iter((0..points.first().map_or(0, |own| own.state.len())).map(size));
        let steps = points.array_windows().map(move |[a, b]| {
            let changes =
                sizes.iter().enumerate().map(|(i, size)| (b.state[i] - a.state[i]) / size);
            let across = (b.value - a.value) / (self.range[1] - self.range[0]);
            changes.filter(|change| change.is_finite()).fold(across.abs(), f64::hypot)
        });
        [0.0].into_iter().chain(steps).scan(0.0, |sum, step| {
            *sum += step;
            Some(*sum)
        })
    }

    /// Every point of every branch, whose `states` have these names.
    pub fn table(&self, states: &[String]) -> Table {
        let measures = ["min ", "max ", "mean "]
            .into_iter()
            .flat_map(|what| self.names.iter().map(move |name| format!("{what}{name}")));
        let mut table = Table::new(
            ["curve name", "branch number", self.parameter, "is stable"]
                .map(str::to_owned)
                .into_iter()
                .chain(states.iter().cloned())
                .chain(measures),
        );
        let averages = self
            .averages
            .iter()
            .map(|&(order, diagram)| (format!("average of order {order}"), diagram));
        for (name, diagram) in [("orbit".to_owned(), self.orbit)].into_iter().chain(averages) {
            for (number, branch) in (1..).zip(&diagram.branches) {
                for BranchPoint { value, state, stability, cycle, .. } in &branch.points {
                    let head =
                        [f64::from(number), *value, f64::from(*stability == Stability::Attracting)];
                    let numbers = [&head[..], state, &cycle.min, &cycle.max, &cycle.mean].concat();
                    table.push(
                        [Cell::from(name.as_str())]
                            .into_iter()
                            .chain(numbers.into_iter().map(Cell::from)),
                    );
                }
            }
        }
        table
    }
}
