//! Response curves, drawn as the field draws them: solid where stable, and dashed where not.

use averaging::{BifurcationKind, Branch, BranchEnd, BranchPoint, Diagram, Stability};

use crate::output::{Cell, Table};
use crate::plot::{Axis, Colour, Dash, Figure, GAP, Label, Panel, Point, Series, Shape};

const AVERAGE_COLOURS: [Colour; 3] = [Colour::RED, Colour::GREEN, Colour::BLACK];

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
        let name = match measure {
            Measure::Amplitude(state) => format!("amplitude of {}", self.names[state]),
            Measure::Mean(state) => format!("mean of {}", self.names[state]),
        };
        let heights = || {
            self.orbit
                .branches
                .iter()
                .flat_map(|branch| &branch.points)
                .map(|point| measure.of(point)[1])
        };
        let (low, high) = (heights().fold(f64::MAX, f64::min), heights().fold(f64::MIN, f64::max));
        let [across, up] =
            window.unwrap_or([self.range, [low - 0.06 * (high - low), high + 0.12 * (high - low)]]);
        let x = Axis::linear(Label::name(self.parameter))
            .range(across[0].min(across[1]), across[0].max(across[1]));
        let y = Axis::linear(Label::plain(&name));
        let y = if high - low > 1e-6 * high.abs() { y.range(up[0], up[1]) } else { y };

        let lines = |diagram: &Diagram, colour: Colour| {
            [(true, Dash::Solid), (false, Dash::Dashed)].map(|(is_stable, dash)| {
                Series::line(colour, stretches(diagram, measure, is_stable)).dash(dash)
            })
        };
        let [stable, unstable] = lines(self.orbit, Colour::BLUE);
        let orbits = [
            stable.label(Label::plain("stable orbit")),
            unstable.label(Label::plain("not stable")),
        ];
        let averages =
            self.averages.iter().zip(AVERAGE_COLOURS).flat_map(|((order, diagram), colour)| {
                let [stable, unstable] = lines(diagram, colour).map(Series::thin);
                [stable.label(Label::plain(&format!("average of order {order}"))), unstable]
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

    /// Every point of every branch.
    pub fn table(&self) -> Table {
        let measures = ["", "min ", "max ", "mean "]
            .into_iter()
            .flat_map(|what| self.names.iter().map(move |name| format!("{what}{name}")));
        let mut table = Table::new(
            ["curve name", "branch number", self.parameter, "is stable"]
                .map(str::to_owned)
                .into_iter()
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

/// The stretches of all branches that are stable, or those that are not.
fn stretches(diagram: &Diagram, measure: Measure, is_stable: bool) -> Vec<Point> {
    let mut points = Vec::new();
    for branch in &diagram.branches {
        for pair @ [a, b] in branch.points.array_windows() {
            if pair.iter().any(|point| point.stability == Stability::Attracting) == is_stable {
                if points.last() != Some(&measure.of(a)) {
                    points.extend([GAP, measure.of(a)]);
                }
                points.push(measure.of(b));
            }
        }
    }
    points
}

/// The ends at which a branch had to be given up, each with its value of the parameter.
pub fn early_ends(branch: &Branch) -> impl Iterator<Item = (f64, &BranchEnd)> {
    let ends = [branch.points.first(), branch.points.last()].into_iter().zip(&branch.ends);
    ends.filter(|(_, end)| !matches!(end, BranchEnd::Range | BranchEnd::Closed | BranchEnd::Shrunk))
        .filter_map(|(point, end)| Some((point?.value, end)))
}
