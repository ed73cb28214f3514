//! The figures of steady states: the orbits and the slow flow around them, or a response curve.

use averaging::{Average, Diagram, Periodic, Stability, SteadyStates};
use rayon::prelude::*;
use studies::Study;
use studies::file::{PeriodicStudy, SteadyPlan, SweepPlan};
use studies::report::Sweep;

use super::flow::Flow;
use crate::output::Exhibit;
use crate::plot::{Colour, Dash, Label, Series, Shape};
use crate::response::{Chart, Measure};
use crate::trajectory::{self, Swing, Trajectory, View};

/// Unless others are asked for, a response curve is drawn for this many states.
const DRAWN_STATES: usize = 3;

/// Each over its period.
pub fn orbits(
    to: Exhibit,
    suffix: &str,
    file: &Study,
    study: &PeriodicStudy,
    found: &SteadyStates,
) -> Exhibit {
    let (names, n) = (&study.states, study.states.len());
    let plot = file.plot.at_eps(n, study.first_eps).without_window();
    let curves = Vec::from_iter((1..).zip(&found.states).map(|(number, steady)| {
        let orbit = &steady.orbit;
        let blank = Trajectory::selecting(&plot, n, &orbit.state, [0.0, orbit.period]);
        (format!("orbit {number}"), orbit.stability, blank.following(&orbit.motion))
    }));
    let series = |view| {
        let series = curves.iter().flat_map(|(_, stability, curve)| {
            let (dash, shape, name) = style(*stability);
            let line = trajectory::line(curve, Colour::BLUE, view).dash(dash);
            // An equilibrium has no line in the plane.
            let start = curve.curve(view).first().copied().filter(|_| view == View::Plane);
            [
                line.label(Label::plain(&format!("{name} orbit"))),
                Series::markers(Colour::BLUE, shape, start),
            ]
        });
        series.collect()
    };
    let named = || curves.iter().map(|(name, _, curve)| (name, curve));
    to.figure(suffix, trajectory::figure(&plot, series, None))
        .table(suffix, trajectory::curve_table(names, named()))
        .table(&format!("{suffix}-plot"), trajectory::plot_table(&plot, named()))
        .noting(trajectory::omission(&plot, plot.curves.len(), n))
}

fn style(stability: Stability) -> (Dash, Shape, &'static str) {
    match stability {
        Stability::Attracting => (Dash::Solid, Shape::Dot, "stable"),
        Stability::Unstable => (Dash::Dashed, Shape::Ring, "unstable"),
        _ => (Dash::Chain, Shape::Square, "neutral"),
    }
}

/// The phase portrait of the average with its equilibria, if there are two states.
pub fn flow(
    to: Exhibit,
    study: &PeriodicStudy,
    system: &Periodic,
    plan: &SteadyPlan,
    found: &SteadyStates,
) -> Exhibit {
    let (order, names) = (study.order, &study.states);
    let averaged = system.averaged(Average::Order(order), study.first_eps);
    let (&[x, y], Ok(averaged)) = (&plan.region[..], &averaged) else { return to };
    let confirmed = found.states.iter().filter_map(|steady| steady.average.as_ref());
    let spurious = (Dash::Solid, Shape::Triangle, "unconfirmed");
    let equilibria = confirmed
        .map(|own| (&own.state, style(own.stability)))
        .chain(found.unconfirmed.iter().map(|own| (&own.state, spurious)));
    let markers = equilibria.map(|(state, (_, shape, name))| {
        Series::markers(Colour::BLACK, shape, [[state[0], state[1]]]).label(Label::plain(name))
    });
    let (figure, table) = Flow { averaged, order, region: [x, y], names }
        .draw(Label::plain(&format!("average of order {order}")), markers.collect());
    to.figure("-flow", figure).table("-flow", table)
}

/// The amplitude of each coordinate, and unless f₀ oscillates its mean too. Curves that were asked for
/// have their means shown unless those vanish.
pub fn response(
    to: Exhibit,
    suffix: &str,
    file: &Study,
    study: &PeriodicStudy,
    system: &Periodic,
    sweep @ Sweep { plan, response, .. }: &Sweep,
) -> Exhibit {
    let diagrams @ [orbit, average] = [&response.orbit, &response.average];
    let (names, SweepPlan { parameter, range, .. }) = (&study.states, plan);
    let columns = |count: usize, has_means: bool| {
        let measures: [fn(usize) -> Measure; 2] = [Measure::Amplitude, Measure::Mean];
        let shown = measures.into_iter().take(1 + usize::from(has_means));
        Vec::from_iter(shown.map(|measure| (0..count).map(measure).collect()))
    };
    let averages = &[(study.order, average)];
    let chart = Chart { parameter, range: *range, names, orbit, averages };
    let to = to.table(suffix, chart.table(names));
    if file.plot.shows_states {
        let harmonics = system.frame().map_or(&[][..], |frame| frame.harmonics());
        let count = study.coordinates().len();
        let shown = columns(count.min(DRAWN_STATES), harmonics.iter().all(Vec::is_empty));
        let omission = trajectory::omission(&file.plot, DRAWN_STATES, count);
        return to.figure(suffix, chart.figure(&shown)).noting(omission);
    }
    let [orbit, average] = &diagrams.map(|diagram| of_curves(file, sweep, diagram));
    let mut cycles = orbit.branches.iter().flat_map(|own| &own.points).map(|own| &own.cycle);
    // A smaller mean would not show beside the amplitude, and may be the error of its samples.
    let has_means = cycles.any(|own| {
        (0..own.mean.len()).any(|i| own.mean[i].abs() > 1e-3 * (own.max[i] - own.min[i]))
    });
    let averages = &[(study.order, average)];
    let chart = Chart { names: &file.plot.curves, orbit, averages, ..chart };
    to.figure(suffix, chart.figure(&columns(file.plot.curves.len(), has_means)))
        .table(&format!("{suffix}-plot"), chart.table(names))
}

/// The diagram whose cycles measure the curves of the figure, and not the states.
fn of_curves(file: &Study, sweep: &Sweep, diagram: &Diagram) -> Diagram {
    let mut diagram = diagram.clone();
    diagram.branches.par_iter_mut().flat_map(|branch| &mut branch.points).for_each(|point| {
        let period = file.period_at(sweep, point);
        let swings = (0..file.plot.curves.len()).map(|index| period.as_ref()?.swing(index));
        let swings = Vec::from_iter(swings);
        let all =
            |pick: fn(Swing) -> f64| swings.iter().map(|own| own.map_or(f64::NAN, pick)).collect();
        point.cycle.min = all(|own| own.lowest[1]);
        point.cycle.max = all(|own| own.highest[1]);
        point.cycle.mean = all(|own| own.mean[1]);
    });
    diagram
}
