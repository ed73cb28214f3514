//! The orbits of a study without a sweep, and the slow flow around them.

use averaging::{Average, Averaged, Equilibrium, Periodic, Solver, Stability, SteadyStates};

use crate::output::Exhibit;
use crate::plot::{Arrow, Axis, Colour, Dash, Figure, GAP, Label, Panel, Point, Series, Shape};
use crate::response::Measure;
use crate::study::{Form, PeriodicStudy, SteadyPlan};
use crate::trajectory::{self, Trajectory, View};

/// The slow flow has this many arrows along each side of the box, and a path from every third.
const ARROWS: u32 = 13;
const PATH_STEPS: usize = 100;
/// A response curve is drawn for this many states.
const DRAWN_STATES: usize = 3;

/// What a response curve shows: the amplitude of each coordinate, and without an f₀ the mean too.
pub fn measures(study: &PeriodicStudy, system: &Periodic) -> Vec<Vec<Measure>> {
    let count =
        study.states.len() / if matches!(study.form, Form::Oscillator { .. }) { 2 } else { 1 };
    let column =
        |measure: fn(usize) -> Measure| (0..count.min(DRAWN_STATES)).map(measure).collect();
    let oscillates =
        system.frame().is_some_and(|frame| frame.harmonics().iter().any(|own| !own.is_empty()));
    [column(Measure::Amplitude)]
        .into_iter()
        .chain((!oscillates).then(|| column(Measure::Mean)))
        .collect()
}

pub fn exhibit(
    to: Exhibit,
    suffix: &str,
    study: &PeriodicStudy,
    system: &Periodic,
    plan: &SteadyPlan,
    found: &SteadyStates,
) -> Exhibit {
    let (names, mut table) = (&study.states, trajectory::curve_table(&study.states));
    let orbits = found.states.iter().map(|steady| &steady.orbit);
    let curves = Vec::from_iter(orbits.map(|orbit| {
        (orbit, Trajectory::new(&orbit.state, [0.0, orbit.period]).following(&orbit.motion))
    }));
    (1..)
        .zip(&curves)
        .for_each(|(index, (_, curve))| curve.push_rows(&format!("orbit {index}"), &mut table));
    let figure = trajectory::figure(names, |view| {
        let series = curves.iter().flat_map(|(orbit, curve)| {
            let (colour, dash, shape, name) = style(orbit.stability);
            let line = Series::line(colour, curve.curve(view))
                .dash(dash)
                .label(Label::plain(&format!("{name} orbit")));
            // An equilibrium has no line in the plane.
            let start = matches!(view, View::Plane)
                .then(|| Series::markers(colour, shape, [[orbit.state[0], orbit.state[1]]]));
            [line].into_iter().chain(start)
        });
        series.collect()
    });
    let exhibit = to.figure(suffix, figure).table(suffix, table);
    match (&plan.region[..], system.averaged(Average::Order(study.order), study.first_eps)) {
        (&[x, y], Ok(averaged)) => {
            exhibit.figure("-flow", slow_flow(&averaged, [x, y], names, found))
        }
        _ => exhibit,
    }
}

fn style(stability: Stability) -> (Colour, Dash, Shape, &'static str) {
    match stability {
        Stability::Attracting => (Colour::BLUE, Dash::Solid, Shape::Dot, "stable"),
        Stability::Unstable => (Colour::RED, Dash::Dashed, Shape::Ring, "unstable"),
        _ => (Colour::BLACK, Dash::Chain, Shape::Square, "neutral"),
    }
}

fn slow_flow(
    averaged: &Averaged,
    region: [[f64; 2]; 2],
    names: &[String],
    found: &SteadyStates,
) -> Figure {
    let widths = region.map(|[low, high]| high - low);
    let (mut arrows, mut paths) = (Vec::new(), Vec::new());
    for cell in (0..ARROWS).flat_map(|i| (0..ARROWS).map(move |j| [i, j])) {
        let at = [0, 1]
            .map(|k| region[k][0] + widths[k] * (f64::from(cell[k]) + 0.5) / f64::from(ARROWS));
        let Ok(rate) = averaged.rate(&at) else { continue };
        // The time in which it would cross the box.
        let crossing = 1.0 / (rate[0] / widths[0]).hypot(rate[1] / widths[1]);
        if crossing.is_finite() {
            arrows.push(Arrow {
                at,
                vector: [0, 1].map(|k| 0.5 * rate[k] * crossing / f64::from(ARROWS)),
            });
            paths.extend(
                cell.iter()
                    .all(|index| index % 3 == 0)
                    .then(|| path(averaged, at, widths, crossing))
                    .into_iter()
                    .flatten(),
            );
        }
    }
    let equilibria = found
        .states
        .iter()
        .filter_map(|steady| steady.average.as_ref())
        .map(|own| (own, style(own.stability)));
    let spurious = found
        .unconfirmed
        .iter()
        .map(|own| (own, (Colour::BLACK, Dash::Solid, Shape::Triangle, "unconfirmed")));
    let markers =
        equilibria.chain(spurious).map(|(Equilibrium { state, .. }, (colour, _, shape, name))| {
            Series::markers(colour, shape, [[state[0], state[1]]]).label(Label::plain(name))
        });
    let [x, y] =
        [0, 1].map(|k| Axis::linear(Label::name(&names[k])).range(region[k][0], region[k][1]));
    let flow = [
        Series::arrows(Colour::GREY, arrows),
        Series::line(Colour::GREEN, paths).thin().label(Label::plain("slow flow")),
    ];
    Figure::row([Panel::new(x, y).with(flow).with(markers)]).size(360.0, 320.0)
}

/// A stretch of the flow that is long enough to show its shape, followed by a gap.
fn path(averaged: &Averaged, start: Point, widths: [f64; 2], crossing: f64) -> Vec<Point> {
    let solver =
        Solver::new().rtol(1e-4).atol(1e-4 * widths[0].min(widths[1])).max_steps(PATH_STEPS as u64);
    let mut points = Vec::new();
    if let Ok(mut integrator) = averaged.start(&solver, &start, [0.0, 4.0 * crossing]) {
        while let Ok(Some(step)) = integrator.next_step() {
            let times =
                (0..=32).map(|k| step.start() + (step.end() - step.start()) * f64::from(k) / 32.0);
            points.extend(
                times.filter_map(|time| Point::try_from(Vec::from_iter(step.state_at(time))).ok()),
            );
        }
    }
    points.push(GAP);
    points
}
