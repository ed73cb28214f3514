//! Response curves, drawn as the field draws them: solid where stable, and dashed where not.

use averaging::{BifurcationKind, Branch, BranchPoint, Diagram, Stability};

use crate::output::{Cell, Table};
use crate::plot::{Axis, Colour, Dash, Figure, GAP, Label, Panel, Point, Series, Shape, smooth};

/// What a panel shows, of the state with this index if it has one.
#[derive(Debug, Clone, Copy)]
pub enum Measure {
    /// Half of its range over the period.
    Amplitude(usize),
    Mean(usize),
    /// Its least and its greatest value, which meet at an equilibrium.
    Extremes(usize),
    Period,
}

impl Measure {
    /// One for each line that a branch has. A bifurcation is marked on the first.
    fn heights(self, BranchPoint { cycle, motion, .. }: &BranchPoint) -> Vec<f64> {
        match self {
            Self::Amplitude(state) => vec![0.5 * (cycle.max[state] - cycle.min[state])],
            Self::Mean(state) => vec![cycle.mean[state]],
            Self::Extremes(state) => [cycle.max[state]]
                .into_iter()
                .chain(motion.as_ref().map(|_| cycle.min[state]))
                .collect(),
            Self::Period => Vec::from_iter(motion.as_ref().map(|_| cycle.span[1] - cycle.span[0])),
        }
    }
}

/// The marker of a kind of bifurcation.
pub fn marker(kind: BifurcationKind) -> (Colour, Shape) {
    match kind {
        BifurcationKind::Fold => (Colour::BLACK, Shape::Ring),
        BifurcationKind::Branch => (Colour::BLACK, Shape::Square),
        BifurcationKind::Hopf => (Colour::BLACK, Shape::Dot),
        BifurcationKind::Flip => (Colour::BLACK, Shape::Triangle),
        BifurcationKind::Grazing => (Colour::GREY, Shape::Dot),
        _ => (Colour::BLACK, Shape::Star),
    }
}

/// The colour and the name of the orbits of this many periods.
fn of_multiple(multiple: u32) -> (Colour, String) {
    match multiple {
        1 => (Colour::BLUE, "orbit".to_owned()),
        _ => (
            Colour::of_order([5, 4, 3, 7, 8, 6][(multiple as usize - 2) % 6]),
            format!("orbit of {multiple} periods"),
        ),
    }
}

/// The branches of the orbits, beside those of any equilibria, and of some averages with their orders.
#[derive(Debug)]
pub struct Curves<'a> {
    pub parameter: &'a str,
    pub range: [f64; 2],
    /// The names of what the cycles of the points measure.
    pub names: &'a [String],
    pub orbit: &'a Diagram,
    pub equilibrium: Option<&'a Diagram>,
    pub averages: Vec<(usize, &'a Diagram)>,
}

impl Curves<'_> {
    pub fn figure(&self, columns: &[Vec<Measure>]) -> Figure {
        Figure::columns(
            columns
                .iter()
                .map(|column| column.iter().map(|&measure| self.panel(measure, None)).collect()),
        )
    }

    /// `window` has the ranges of both axes, for a detail. Otherwise the orbits set them, since an
    /// average may go far from those.
    pub fn panel(&self, measure: Measure, window: Option<[[f64; 2]; 2]>) -> Panel {
        let label = match measure {
            Measure::Amplitude(index) => {
                Label::plain("amplitude of ") + Label::name(&self.names[index])
            }
            Measure::Mean(index) => Label::plain("mean of ") + Label::name(&self.names[index]),
            Measure::Extremes(index) => Label::name(&self.names[index]),
            Measure::Period => Label::plain("period"),
        };
        let [from, to] = window.map_or(self.range, |[across, _]| across);
        let x = Axis::linear(Label::name(self.parameter)).range(from.min(to), from.max(to));
        let y = Axis::linear(label);
        let y = window.map_or(y.clone(), |[_, [low, high]]| y.range(low, high));

        let rests = self
            .equilibrium
            .iter()
            .flat_map(|own| &own.branches)
            .map(|own| (own, (Colour::BLACK, "equilibrium".to_owned())));
        let orbits =
            self.orbit.branches.iter().map(|own| (own, of_multiple(own.points[0].multiple)));
        let own = rests.chain(orbits).flat_map(|(branch, (colour, name))| {
            self.lines(branch, measure, colour).into_iter().flat_map(move |[stable, unstable]| {
                let label = (colour == Colour::BLUE || colour == Colour::BLACK)
                    .then(|| Label::plain("not stable"));
                [
                    stable.label(Label::plain(&format!("stable {name}"))),
                    label.into_iter().fold(unstable, Series::label),
                ]
                .map(Series::thick)
            })
        });
        let averages = self.averages.iter().flat_map(|&(order, diagram)| {
            let lines = diagram
                .branches
                .iter()
                .flat_map(move |own| self.lines(own, measure, Colour::of_order(order)));
            lines.flat_map(move |lines| {
                let [stable, unstable] = lines.map(|line| line.thin().follower());
                [stable.label(Label::plain(&format!("average of order {order}"))), unstable]
            })
        });
        let markers = self.equilibrium.into_iter().chain([self.orbit]).flat_map(|diagram| {
            diagram.bifurcations.iter().map(move |found| {
                let points = diagram.branches.iter().flat_map(|branch| &branch.points);
                let own = points
                    .filter(|point| (point.value, &point.state) == (found.value, &found.state));
                let places =
                    own.filter_map(|point| Some([point.value, *measure.heights(point).first()?]));
                let (colour, shape) = marker(found.kind);
                Series::markers(colour, shape, places).label(Label::plain(&found.kind.to_string()))
            })
        });
        Panel::new(x, y).with(own).with(averages).with(markers)
    }

    /// For each line of a branch, the stretches that are stable and those that are not.
    fn lines(
        &self,
        Branch { points, .. }: &Branch,
        measure: Measure,
        colour: Colour,
    ) -> Vec<[Series; 2]> {
        let line = |index: usize| {
            let places = points
                .iter()
                .map(|point| -> Point { [point.value, measure.heights(point)[index]] });
            let knots = Vec::from_iter(self.arclengths(points).zip(places));
            let [mut stable, mut unstable] = [Vec::new(), Vec::new()];
            for (pair, arc) in points.array_windows::<2>().zip(smooth(&knots)) {
                let is_stable = pair.iter().any(|point| point.stability == Stability::Attracting);
                let line = if is_stable { &mut stable } else { &mut unstable };
                line.extend((line.last() != arc.first()).then_some(GAP));
                line.extend(arc);
            }
            [Series::line(colour, stable), Series::line(colour, unstable).dash(Dash::Dashed)]
        };
        (0..measure.heights(&points[0]).len()).map(line).collect()
    }

    /// The distances along a branch in the parameter and the extremes. The state at t = 0 would not do: it jumps
    /// with the section of a cycle, and where a reset passes that time.
    fn arclengths(&self, points: &[BranchPoint]) -> impl Iterator<Item = f64> {
        let extremes = |own: &BranchPoint| [&own.cycle.min[..], &own.cycle.max].concat();
        let mut sizes = vec![0.0_f64; 2 * self.names.len()];
        for own in points.iter().map(extremes) {
            sizes.iter_mut().zip(own).for_each(|(size, x)| *size = size.max(x.abs()));
        }
        let steps = points.array_windows().map(move |[a, b]| {
            let changes = extremes(a)
                .into_iter()
                .zip(extremes(b))
                .zip(&sizes)
                .map(|((a, b), size)| (b - a) / size);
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
        let rests = self.equilibrium.into_iter().map(|diagram| ("equilibrium".to_owned(), diagram));
        for (name, diagram) in rests.chain([("orbit".to_owned(), self.orbit)]).chain(averages) {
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
