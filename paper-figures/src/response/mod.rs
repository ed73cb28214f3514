//! Response curves, drawn as the field draws them: solid where stable, and dashed where not.

mod measure;
mod table;

use averaging::{BifurcationKind, BranchPoint, Diagram, Stability};
pub use measure::{Measure, Quantity};
use studies::report::{Reading, Sweep};

use crate::plot::{Axis, Colour, Dash, Figure, GAP, Label, Panel, Series, Shape, smooth};

/// The colours of the levels of a sweep.
const LEVELS: [Colour; 8] = [
    Colour::BLUE,
    Colour(0xd9, 0x6d, 0x00),
    Colour(0x00, 0x7a, 0x4d),
    Colour(0x7b, 0x32, 0x94),
    Colour(0x7f, 0x4f, 0x24),
    Colour(0xc5, 0x1b, 0x8a),
    Colour(0x14, 0x2d, 0x7a),
    Colour::SAND,
];

/// The marker of a kind of bifurcation.
fn marker(kind: BifurcationKind) -> (Colour, Shape) {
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

/// What the branches of a diagram are of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Solutions {
    Equilibrium,
    Orbit,
    /// Of this order.
    Average(usize),
}

/// One diagram of a figure.
#[derive(Debug)]
pub struct Layer<'a> {
    solutions: Solutions,
    diagram: &'a Diagram,
    /// For each point of each branch, if anything was measured.
    readings: &'a [Vec<Vec<Reading>>],
    /// The number of its level, with the name and the value of that.
    level: Option<(usize, &'a str, f64)>,
}

impl<'a> Layer<'a> {
    pub fn new(solutions: Solutions, diagram: &'a Diagram) -> Self {
        Self { solutions, diagram, readings: &[], level: None }
    }

    fn readings(&self, branch: usize, point: usize) -> &'a [Reading] {
        self.readings.get(branch).map_or(&[], |own| &own[point])
    }

    fn name(&self) -> String {
        match self.solutions {
            Solutions::Equilibrium => "equilibrium".to_owned(),
            Solutions::Orbit => "orbit".to_owned(),
            Solutions::Average(order) => format!("average of order {order}"),
        }
    }
}

/// Some diagrams over one parameter.
#[derive(Debug)]
pub struct Curves<'a> {
    pub parameter: &'a str,
    pub range: [f64; 2],
    /// Those of the states.
    pub names: &'a [String],
    pub layers: Vec<Layer<'a>>,
}

impl<'a> Curves<'a> {
    /// Those of a sweep, or of its levels if it has any. Any average has this `order`.
    pub fn of(sweep: &'a Sweep, names: &'a [String], order: usize) -> Self {
        let name = sweep.plan.levels.as_ref().map_or("", |(name, _)| name);
        let levels =
            (0..).zip(&sweep.levels).map(|(k, (value, own))| (Some((k, name, *value)), own));
        let all = levels.chain(sweep.levels.is_empty().then_some((None, sweep)));
        let layers = all.flat_map(|(level, own)| {
            let kinds = [
                (Solutions::Equilibrium, own.equilibrium.as_ref()),
                (Solutions::Orbit, Some(&own.orbit)),
                (Solutions::Average(order), own.average.as_ref()),
            ];
            kinds.into_iter().filter_map(move |(solutions, own)| {
                Some(Layer { solutions, diagram: &own?.diagram, readings: &own?.readings, level })
            })
        });
        let (parameter, range) = (&sweep.plan.parameter, sweep.plan.range);
        Self { parameter, range, names, layers: layers.collect() }
    }

    pub fn figure(&self, columns: &[Vec<Measure>]) -> Figure {
        let panel = |&measure: &Measure| self.panel(measure, None);
        Figure::columns(columns.iter().map(|column| column.iter().map(panel).collect()))
    }

    /// `window` has the ranges of both axes, for a detail. Otherwise the orbits set them, since an
    /// average may go far from those.
    pub fn panel(&self, measure: Measure, window: Option<[[f64; 2]; 2]>) -> Panel {
        let [from, to] = window.map_or(self.range, |[across, _]| across);
        let x = Axis::of(self.parameter).range(from.min(to), from.max(to));
        let y = measure.axis(self.names, self.any_readings());
        let y = window.map_or(y.clone(), |[_, [low, high]]| y.range(low, high));
        let averages = self.layers.iter().flat_map(|layer| {
            let Solutions::Average(order) = layer.solutions else { return Vec::new() };
            let lines = (0..layer.diagram.branches.len())
                .flat_map(|branch| self.lines(layer, branch, measure, Colour::of_order(order)));
            let lines = lines.flat_map(|[stable, unstable]| [stable.label(layer.name()), unstable]);
            lines.map(|line| line.thin().follower().of("average")).collect()
        });
        Panel::new(x, y).with(self.own_series(measure)).with(averages)
    }

    /// The lines and the bifurcations of the system itself.
    pub fn own_series(&self, measure: Measure) -> Vec<Series> {
        let (mut lines, mut markers) = (Vec::new(), Vec::new());
        for layer in
            self.layers.iter().filter(|layer| !matches!(layer.solutions, Solutions::Average(_)))
        {
            let system = if layer.solutions == Solutions::Orbit { "orbit" } else { "equilibrium" };
            for (index, branch) in layer.diagram.branches.iter().enumerate() {
                let multiple = branch.points[0].multiple;
                let (colour, name) = if layer.solutions == Solutions::Orbit {
                    of_multiple(multiple)
                } else {
                    (Colour::BLACK, layer.name())
                };
                let (colour, label) = match layer.level {
                    Some((number, name, value)) => {
                        (LEVELS[number % LEVELS.len()], Label::name(&format!("{name} = {value}")))
                    }
                    None => (colour, Label::plain(&format!("stable {name}"))),
                };
                let explains = multiple == 1 && layer.level.is_none_or(|(number, ..)| number == 0);
                for [stable, unstable] in self.lines(layer, index, measure, colour) {
                    let unstable = if explains { unstable.label("not stable") } else { unstable };
                    lines.extend(
                        [stable.label(label.clone()), unstable].map(|line| line.thick().of(system)),
                    );
                }
                let heights =
                    self.heights(layer, index, measure).into_iter().next().unwrap_or_default();
                markers.extend(layer.diagram.bifurcations.iter().map(|found| {
                    let own = branch.points.iter().zip(&heights).filter(|(point, _)| {
                        (point.value, &point.state) == (found.value, &found.state)
                    });
                    let (colour, shape) = marker(found.kind);
                    let places = own.map(|(point, &height)| [point.value, height]);
                    Series::markers(colour, shape, places).label(found.kind.to_string()).of(system)
                }));
            }
        }
        [lines, markers].concat()
    }

    /// Those of some point, for their names.
    fn any_readings(&self) -> &[Reading] {
        self.layers
            .iter()
            .find_map(|layer| layer.readings.iter().flatten().next())
            .map_or(&[], Vec::as_slice)
    }

    /// For each line of a branch, the height of each point.
    fn heights(&self, layer: &Layer<'_>, branch: usize, measure: Measure) -> Vec<Vec<f64>> {
        let is_forced = self.layers.iter().all(|own| own.solutions != Solutions::Equilibrium);
        let points = layer.diagram.branches[branch].points.iter().enumerate();
        let all = Vec::from_iter(points.map(|(index, point)| {
            measure.heights(point, layer.readings(branch, index), is_forced)
        }));
        let line = |index: usize| {
            let mut heights =
                Vec::from_iter(all.iter().map(|own| own.get(index).copied().unwrap_or(f64::NAN)));
            measure.unwrap(&mut heights);
            heights
        };
        (0..all[0].len()).map(line).collect()
    }

    /// For each line of a branch, the stretches that are stable and those that are not.
    fn lines(
        &self,
        layer: &Layer<'_>,
        branch: usize,
        measure: Measure,
        colour: Colour,
    ) -> Vec<[Series; 2]> {
        let points = &layer.diagram.branches[branch].points;
        let line = |heights: Vec<f64>| {
            let places = points.iter().zip(heights).map(|(point, height)| [point.value, height]);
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
        self.heights(layer, branch, measure).into_iter().map(line).collect()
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
}
