//! A function and its L-gradient along the lines through its first point.

use nalgebra::DMatrix;
use studies::file::FunctionStudy;
use studies::report::{Evaluation, digits};

use crate::output::{Exhibit, Table};
use crate::plot::{Axis, Colour, Dash, Figure, Graph, Label, Panel, Series, Shape};

const MAX_COLUMNS: usize = 3;
const MAX_ROWS: usize = 4;
/// Operations to spend on one curve, so that a huge formula gets fewer samples and not more time.
const WORK: usize = 1_000_000;

/// The figure, with a row for each output and a column for each variable, and the data.
pub fn exhibit(study: &FunctionStudy, evaluations: &[Evaluation]) -> Exhibit {
    let mut table = Table::new(["curve", "abscissa", "ordinate"]);
    let columns = (0..study.variables.len().min(MAX_COLUMNS)).map(|variable| {
        let outputs = 0..study.outputs.len().min(MAX_ROWS);
        outputs
            .map(|output| Section { study, output, variable }.panel(evaluations, &mut table))
            .collect()
    });
    let exhibit = Exhibit::default().figure("", Figure::columns(columns));
    exhibit.table("", results(study, evaluations)).table("-graphs", table).noting(omission(study))
}

/// A row for each point and output.
fn results(study: &FunctionStudy, evaluations: &[Evaluation]) -> Table {
    let directions = study.directions.as_ref().map_or(study.variables.len(), DMatrix::ncols);
    let outputs = ["output number", "output value"].map(String::from);
    let columns = study.variables.iter().cloned().chain(outputs);
    let mut table = Table::new(
        columns
            .chain(study.variables.iter().map(|name| format!("L-derivative {name}")))
            .chain((1..=directions).map(|column| format!("LD-derivative {column}"))),
    );
    for Evaluation { point, value, ld_derivative, l_derivative, .. } in evaluations {
        for (output, &value) in value.iter().enumerate() {
            let head = [point, &[(output + 1) as f64, value][..]].concat();
            table.push([&head[..], &l_derivative[output], &ld_derivative[output]].concat());
        }
    }
    table
}

/// Says so if the figure has no room for all of the function.
fn omission(study: &FunctionStudy) -> Option<String> {
    (study.variables.len() > MAX_COLUMNS || study.outputs.len() > MAX_ROWS).then(|| {
        format!("the figure shows only the first {MAX_ROWS} outputs and {MAX_COLUMNS} variables")
    })
}

/// One output as one variable moves.
struct Section<'a> {
    study: &'a FunctionStudy,
    output: usize,
    variable: usize,
}

impl Section<'_> {
    fn panel(&self, evaluations: &[Evaluation], table: &mut Table) -> Panel {
        let Self { study, output, variable } = *self;
        let name = &study.variables[variable];
        let range = around(study.points.iter().map(|point| point[variable]));
        let [value, slope] = self.graphs(range);
        table.push_curve(&format!("output {} against {name}", output + 1), &value.points);
        table.push_curve(&format!("slope of output {} against {name}", output + 1), &slope.points);

        let on_line =
            evaluations.iter().filter(|found| found.point == self.point(found.point[variable]));
        let values = on_line.clone().map(|found| [found.point[variable], found.value[output]]);
        let slopes =
            on_line.map(|found| [found.point[variable], found.l_derivative[output][variable]]);
        let x_axis = section_axis(&study.variables, &study.points[0], variable, range);
        let symbol = format!("$f_{{{}}}$", output + 1);
        let y_axis =
            Axis::linear(Label::math(&format!("{symbol},  ∂_L {symbol}/∂")) + Label::name(name));
        Panel::new(x_axis, y_axis)
            .title(Label::math(&format!("{symbol} = ")) + Label::name(&study.outputs[output]))
            .with([
                Series::line(Colour::BLUE, value.points).label("value"),
                Series::line(Colour::RED, slope.points).dash(Dash::Dashed).label("L-derivative"),
                Series::markers(Colour::BLUE, Shape::Square, values).label("reported value"),
                Series::markers(Colour::RED, Shape::Dot, slopes).label("reported L-derivative"),
            ])
    }

    /// The first point, with the variable moved to `x`.
    fn point(&self, x: f64) -> Vec<f64> {
        let mut point = self.study.points[0].clone();
        point[self.variable] = x;
        point
    }

    /// The value and the slope.
    fn graphs(&self, range: [f64; 2]) -> [Graph; 2] {
        let function = self.study.function.retain_outputs(|index| index == self.output);
        let intervals = (WORK / (1 + function.operation_count())).clamp(40, 800);
        let value = |x| Some(function.at(&self.point(x)).value().ok()?[0]);
        let slope =
            |x| Some(function.at(&self.point(x)).varying(&[self.variable]).l_gradient().ok()?[0]);
        [Graph::sample(range, intervals, value), Graph::sample(range, intervals, slope)]
    }
}

/// The axis of a variable that moves from a point. It says where any others are held.
pub fn section_axis(names: &[String], point: &[f64], moving: usize, range: [f64; 2]) -> Axis {
    let held = names.iter().zip(point).enumerate().filter(|&(index, _)| index != moving);
    let mut held =
        Vec::from_iter(held.take(3).map(|(_, (name, &x))| format!("{name} = {}", digits(x, 4))));
    held.iter_mut().skip(2).for_each(|third| *third = "…".into());
    let place = if held.is_empty() { String::new() } else { format!("  ({})", held.join(", ")) };
    Axis::linear(Label::name(&(names[moving].clone() + &place))).range(range[0], range[1])
}

/// A range that holds the coordinates with room to either side.
pub fn around(coordinates: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
    let (low, high) =
        (coordinates.clone().fold(f64::MAX, f64::min), coordinates.fold(f64::MIN, f64::max));
    let margin = if low < high { high / 4.0 - low / 4.0 } else { low.abs().max(1.0) };
    [(low - margin).max(f64::MIN), (high + margin).min(f64::MAX)]
}
