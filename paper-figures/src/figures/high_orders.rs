//! The errors of the averages of orders 1 to 6 against ε, and what a bridge is for.

use std::f64::consts::{PI, TAU};

use averaging::{Error, Horizon, Periodic, Real, Run, Solver, Var, fitted_order};

use super::FigureError;
use crate::convergence::Convergence;
use crate::output::{Exhibit, Table};
use crate::plot::{Axis, Colour, Dash, Figure, Label, Panel, Point, Series, Shape};

const EPS: [f64; 6] = [0.08, 0.04, 0.02, 0.01, 0.005, 0.0025];

/// The errors of one average against ε.
struct Curve {
    name: String,
    points: Vec<Point>,
}

impl Curve {
    fn new(name: String, run: &Run) -> Result<Self, Error> {
        let sweep = run.sweep(&EPS)?;
        let errors = Convergence::new(sweep.comparisons.iter().map(|run| (run.eps, run.errors)));
        Ok(Self { name, points: errors.of_order_k().collect() })
    }

    fn slope(&self) -> f64 {
        fitted_order(&self.points.iter().map(|&point| point.into()).collect::<Vec<_>>())
            .unwrap_or(f64::NAN)
    }
}

fn run(field: fn(Var, Var) -> Var, start: f64, horizon: f64) -> Result<Run, Error> {
    let system = Periodic::new(TAU, |[y], t, _| [field(y, t)])?;
    let solver = Solver::new().rtol(1e-15).atol(1e-15);
    Ok(system.run(&[start], Horizon::FirstOrder(horizon)).solver(solver))
}

fn through_a_moving_kink() -> Result<Vec<Curve>, Error> {
    let run = run(|y, t| (y - t.sin()).abs() - 2.0 * y + y * t.cos(), 0.2, 0.64 * PI)?;
    (1..=6).map(|order| Curve::new(format!("order {order}"), &run.clone().order(order))).collect()
}

fn across_a_fixed_kink() -> Result<Vec<Curve>, Error> {
    let run = run(|y, t| 1.0 + y.abs() * t.cos() + t.sin() - 0.8 * y, -1.0, 0.64 * PI)?.order(4);
    Ok(vec![
        Curve::new("not bridged".into(), &run.clone().without_bridges())?,
        Curve::new("bridged".into(), &run)?,
    ])
}

pub fn compute() -> Result<Exhibit, FigureError> {
    const SHAPES: [Shape; 6] =
        [Shape::Square, Shape::Ring, Shape::Triangle, Shape::Star, Shape::Dot, Shape::Square];
    let style = |order: usize| (Colour::of_order(order), SHAPES[order - 1], Dash::Solid);
    let cases = [
        (
            "-moving",
            "Through a moving kink",
            through_a_moving_kink()?,
            (1..=6).map(style).collect(),
        ),
        (
            "-crossing",
            "Order 4 across a fixed kink",
            across_a_fixed_kink()?,
            vec![(Colour::of_order(4), Shape::Ring, Dash::Dashed), style(4)],
        ),
    ];
    let (mut exhibit, mut panels) = (Exhibit::default(), Vec::new());
    for (suffix, title, curves, styles) in cases {
        let mut table = Table::new(["curve name", "eps", "lifted_k"]);
        let mut panel = Panel::new(
            Axis::log(Label::math("$ε$")),
            Axis::log(Label::math("largest ‖$x$ − $U$($z$)‖")),
        );
        for (curve, (colour, shape, dash)) in curves.iter().zip(styles) {
            let label = format!("{}, slope {:.1}", curve.name, curve.slope());
            let line = Series::line(colour, curve.points.clone()).thin().dash(dash);
            panel = panel
                .with([line, Series::markers(colour, shape, curve.points.clone()).label(label)]);
            table.push_curve(&curve.name, &curve.points);
        }
        panels.push(panel.title(title));
        exhibit = exhibit.table(suffix, table);
    }
    Ok(exhibit.figure("", Figure::row(panels)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_order_has_its_slope_and_a_crossing_needs_the_bridge() {
        let slopes = |curves: Vec<Curve>| {
            curves.iter().map(|curve| curve.slope().round()).collect::<Vec<_>>()
        };
        assert_eq!(slopes(through_a_moving_kink().unwrap()), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        assert_eq!(slopes(across_a_fixed_kink().unwrap()), [2.0, 4.0]);
    }
}
