//! A sweep through resonance against a stop: the simulated band, the envelope and the estimated error.

use std::f64::consts::TAU;

use averaging::{Cycle, Error, Forecast, Oscillator, Real, Solver};

use super::FigureError;
use crate::output::{Exhibit, Table};
use crate::plot::{Axis, Colour, Dash, Figure, GAP, Panel, Point, Series, Shape};
use crate::trajectory::{self, Trajectory, View};

const END: f64 = 6000.0;
const ORDER: usize = 3;
/// The drive's frequency starts this far below 1, and rises at this rate.
const SWEEP: [f64; 2] = [0.02, 1e-5];
/// The error is measured at every so many periods.
const STRIDE: usize = 16;

fn oscillator() -> Result<Oscillator, Error> {
    let swept = Oscillator::slowly_varying(1.0, |[x], [v], t, tau| {
        let phase = t - SWEEP[0] * tau + 0.5 * SWEEP[1] * tau * tau;
        [0.008 * phase.cos() - x - 0.004 * v - 0.06 * (x - 1.0).max(0.0)]
    });
    Ok(swept?.order(ORDER))
}

pub fn compute() -> Result<Exhibit, FigureError> {
    let oscillator = oscillator()?;
    let Forecast { lift, history, .. } = oscillator.forecast(&[0.0, 0.0], END)?;
    let cycles = lift.cycles(&lift.resolving_times())?;
    let edge = |pick: fn(&Cycle) -> Point| Vec::from_iter(cycles.iter().map(pick));
    let lower = edge(|own| [own.extreme_times[0][0], own.min[0]]);
    let upper = edge(|own| [own.extreme_times[1][0], own.max[0]]);

    let motion =
        Solver::new().solve(oscillator.periodic().original(1.0)?, &[0.0; 3], [0.0, END])?;
    let band = Trajectory::new(&[0.0, 0.0], [0.0, END]).following(&motion);
    let measured = (0..).step_by(STRIDE).map_while(|count| {
        let time = f64::from(count) * TAU;
        let (x, z) = (motion.at(time)?, lift.average().at(time));
        Some([time, f64::hypot(x[0] - z[0], x[1] - z[1])])
    });
    let measured = Vec::from_iter(measured);

    let mut table = Table::new(["curve", "t", "value"]);
    table.push_curve("motion", &band.curve(View::Time(0)));
    for (name, points) in [
        ("lower", &lower),
        ("upper", &upper),
        ("estimated error", &history),
        ("measured error", &measured),
    ] {
        table.push_curve(name, points);
    }
    let (time, colour) = (Axis::of("t").range(0.0, END), Colour::of_order(ORDER));
    let envelope = Series::line(colour, [lower, vec![GAP], upper].concat()).dash(Dash::Dashed);
    let stop = Series::line(Colour::BLACK, [[0.0, 1.0], [END, 1.0]]).dash(Dash::Dotted).thin();
    let above = Panel::new(time.clone(), Axis::of("x")).with([
        trajectory::line(&band, Colour::BLUE, View::Time(0)).thin().label("simulation"),
        envelope.label(format!("envelope from the average of order {ORDER}")),
        stop.label("stop"),
    ]);
    let below = Panel::new(time, Axis::linear("error")).with([
        Series::line(colour, history).label("estimated error"),
        Series::markers(Colour::BLUE, Shape::Dot, measured).label("measured error"),
    ]);
    Ok(Exhibit::default()
        .figure("", Figure::columns([vec![above, below]]).size(504.0, 320.0))
        .table("", table))
}
