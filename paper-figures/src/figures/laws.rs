//! The three laws on the paper's objectives.

use esc::{Error, Law, Run, Seeker, Var};

use super::{FigureError, models};
use crate::output::Exhibit;
use crate::plot::{Axis, Colour, Dash, Figure, Label, Panel, Series};
use crate::trajectory::{self, Trajectory, View};

struct Experiment {
    objective: fn(Var) -> Var,
    start: f64,
    end: f64,
}

const ON_J1: Experiment = Experiment { objective: models::j1, start: 3.0, end: 5.0 };
const ON_J2: Experiment = Experiment { objective: models::j2, start: 5.0, end: 8.0 };

impl Experiment {
    fn run(&self, law: Law) -> Result<Run, Error> {
        Ok(Seeker::new(law, |[x]| (self.objective)(x))?.run(&[self.start], self.end))
    }

    fn blank(&self) -> Trajectory {
        Trajectory::new(&[self.start], [0.0, self.end])
    }

    fn motion(&self, run: &Run, omega: f64) -> Result<Trajectory, Error> {
        let mut motion = self.blank();
        run.simulate(omega, |step| motion.record(step))?;
        Ok(motion)
    }

    fn average(&self, run: &Run) -> Result<Trajectory, Error> {
        Ok(self.blank().following(&run.average()?))
    }
}

pub fn first_and_third() -> Result<Exhibit, FigureError> {
    const OMEGA: f64 = 300.0;
    let (first, third) = (ON_J1.run(Law::One)?, ON_J1.run(Law::Three)?);
    // Both laws have this average.
    let average = ON_J1.average(&first)?;
    let (first, third) = (ON_J1.motion(&first, OMEGA)?, ON_J1.motion(&third, OMEGA)?);

    let curves = [("law1", &first), ("law3", &third), ("average", &average)];
    let table = trajectory::curve_table(&["x"], curves);
    let panel = panel(Axis::of("x")).with([
        motion_line(&first, "Law 1"),
        Series::line(Colour::BLACK, third.curve(View::Time(0))).label("Law 3"),
        average_line(&average),
    ]);
    Ok(Exhibit::default().figure("", Figure::row([panel])).table("", table))
}

pub fn second() -> Result<Exhibit, FigureError> {
    let run = ON_J2.run(Law::Two)?;
    let average = ON_J2.average(&run)?;
    let (mut curves, mut panels) = (Vec::new(), Vec::new());
    for omega in [20.0, 100.0, 1000.0] {
        let motion = ON_J2.motion(&run, omega)?;
        panels.push(
            panel(Axis::of("x").range(0.75, 5.5))
                .title(Label::math(&format!("$ω$ = {omega}")))
                .with([motion_line(&motion, "Law 2"), average_line(&average)]),
        );
        curves.push((format!("omega = {omega}"), motion));
    }
    curves.push(("average".into(), average));
    let table = trajectory::curve_table(&["x"], curves.iter().map(|(name, own)| (name, own)));
    Ok(Exhibit::default().figure("", Figure::row(panels).size(504.0, 190.0)).table("", table))
}

fn panel(state: Axis) -> Panel {
    Panel::new(Axis::of("t").tight(), state)
}

fn motion_line(motion: &Trajectory, label: &str) -> Series {
    Series::line(Colour::BLUE, motion.curve(View::Time(0))).thin().label(label)
}

fn average_line(average: &Trajectory) -> Series {
    Series::line(Colour::RED, average.curve(View::Time(0))).dash(Dash::Dashed).label("average")
}
