//! A system that spirals outward, against its second-order average.

use std::f64::consts::TAU;

use esc::{ControlAffine, Error, Real, Solver};

use super::FigureError;
use crate::output::Exhibit;
use crate::plot::{Colour, Dash, Label, Series, Shape};
use crate::trajectory::{self, Selection, Trajectory, View};

const OMEGA: f64 = 10.0;
const C: f64 = 0.3;
const ALPHA: f64 = 1.0;
const START: [f64; 2] = [2.0, -2.0];
const SPAN: [f64; 2] = [0.0, 60.0];

/// The motion and its average.
fn solve() -> Result<[Trajectory; 2], Error> {
    let system = ControlAffine::new(
        TAU,
        |t| [t.sin(), t.cos()],
        |[x1, x2]| {
            let pull = C * (x1.abs() + x2.abs());
            [[pull, ALPHA.into()], [ALPHA.into(), -pull]]
        },
    )?;
    let trace = |ode| -> Result<Trajectory, Error> {
        Ok(Trajectory::new(&START, SPAN).following(&Solver::new().solve(&ode, &START, SPAN)?))
    };
    Ok([trace(system.closed_loop(OMEGA)?)?, trace(system.averaged_flow()?)?])
}

pub fn compute() -> Result<Exhibit, FigureError> {
    let [motion, average] = solve()?;
    let names = ["x1", "x2"].map(String::from);
    let figure = trajectory::figure(
        &Selection::of_states(&names),
        |view| {
            let start = matches!(view, View::Plane).then_some(START);
            vec![
                Series::line(Colour::BLUE, motion.curve(view))
                    .thin()
                    .label(Label::math("motion $x$")),
                Series::line(Colour::RED, average.curve(view))
                    .dash(Dash::Dashed)
                    .label(Label::math("second-order average $z_2$")),
                Series::markers(Colour::BLACK, Shape::Dot, start).label("start"),
            ]
        },
        None,
    );
    let table = trajectory::curve_table(&names, [("x", &motion), ("z2", &average)]);
    Ok(Exhibit::default().figure("", figure).table("", table))
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    #[test]
    fn the_average_crosses_the_axes_at_the_known_times() {
        let [_, average] = super::solve().unwrap();
        let times: Vec<f64> = average.events.iter().map(|event| event.time).collect();
        let expected = [15.133_888_168_681_5, 37.356_110_390_903_7, 59.578_332_613_125_9];
        assert_abs_diff_eq!(times[..], expected[..], epsilon = 1e-8);
    }
}
