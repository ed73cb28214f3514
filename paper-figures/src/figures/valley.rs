//! Sliding under two dither frequencies, where Filippov's solution is not the limit of the loop.

use std::f64::consts::FRAC_PI_2;

use esc::{Error, Law, Real, Run, Seeker, Solver};
use rayon::prelude::*;

use super::FigureError;
use crate::output::{Exhibit, Table};
use crate::plot::{Axis, Colour, Dash, Figure, Label, Panel, Point, Series, Shape};
use crate::trajectory::{self, Trajectory, View};

const START: [f64; 2] = [1.0, 1.0];
const END: f64 = 4.0;
/// A run lasts this many whole periods, so that the ripple is zero at its end.
const SIMULATED: [f64; 5] = [3e2, 1e3, 3e3, 1e4, 3e4];
/// The resolved average is solved at the first of these, and after each of this many doublings.
const DOUBLINGS: i32 = 10;
/// The run that is shown against time.
const SHOWN: f64 = 1e4;

fn omega(periods: f64) -> f64 {
    FRAC_PI_2 * periods
}

fn run() -> Result<Run, Error> {
    let seeker = Seeker::new(Law::One, |[x, y]| 2.0 * (x - y).abs() + 0.25 * (x * x + y * y))?;
    // This still gives far more digits than a page shows.
    Ok(seeker.run(&START, END).solver(Solver::new().rtol(1e-8).max_steps(10_000_000)))
}

fn blank() -> Trajectory {
    Trajectory::new(&START, [0.0, END])
}

pub fn compute() -> Result<Exhibit, FigureError> {
    let run = run()?;
    let simulate = |&periods: &f64| {
        let mut motion = (periods == SHOWN).then(blank);
        let found = run.simulate(omega(periods), |step| {
            motion.iter_mut().for_each(|motion| motion.record(step));
        })?;
        Ok(([omega(periods), found.final_state[0]], motion))
    };
    let resolve =
        |&periods: &f64| Ok([omega(periods), run.resolved(omega(periods))?.final_state()[0]]);
    let (simulated_ends, motions): (Vec<Point>, Vec<_>) =
        SIMULATED.par_iter().map(simulate).collect::<Result<_, Error>>()?;
    let doubled: Vec<f64> = (0..=DOUBLINGS).map(|k| SIMULATED[0] * 2.0_f64.powi(k)).collect();
    let resolved_ends: Vec<Point> =
        doubled.par_iter().map(resolve).collect::<Result<_, Error>>()?;
    let average = run.average()?;
    let filippov_ends: Vec<Point> =
        resolved_ends.iter().map(|&[omega, _]| [omega, average.final_state()[0]]).collect();

    let motion = motions.into_iter().flatten().next().ok_or("the run to show was not simulated")?;
    let filippov = blank().following(&average);
    let resolved = blank().following(&run.resolved(omega(SHOWN))?);

    let curves = [("loop", &motion), ("Filippov", &filippov), ("resolved", &resolved)];
    let curves = trajectory::curve_table(&["x", "y"], curves);
    let mut ends = Table::new(["curve", "omega", "x(4)"]);
    ends.push_curve("loop", &simulated_ends);
    ends.push_curve("Filippov", &filippov_ends);
    ends.push_curve("resolved", &resolved_ends);

    let view = View::Time(0);
    let in_time = Panel::new(Axis::of("t").tight(), Axis::of("x"))
        .title(Label::math(&format!("Along the valley at $ω$ = {:.0}", omega(SHOWN))))
        .with([Series::line(Colour::BLUE, motion.curve(view)).thin().label("loop")])
        .with(averages(filippov.curve(view), resolved.curve(view)));
    let at_end = Panel::new(Axis::log(Label::math("$ω$")), Axis::linear(Label::math("$x$(4)")))
        .title(Label::math("The end point as $ω$ grows"))
        .with([Series::markers(Colour::BLUE, Shape::Dot, simulated_ends).label("loop at the end")])
        .with(averages(filippov_ends, resolved_ends));
    let figure = Figure::row([in_time, at_end]);
    Ok(Exhibit::default().figure("", figure).table("", curves).table("-ends", ends))
}

fn averages(filippov: Vec<Point>, resolved: Vec<Point>) -> [Series; 2] {
    [
        Series::line(Colour::RED, filippov).dash(Dash::Dashed).label("Filippov average"),
        Series::line(Colour::BLACK, resolved).dash(Dash::Chain).label("resolved average"),
    ]
}
