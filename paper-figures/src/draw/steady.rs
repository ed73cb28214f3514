//! The figures of steady states: the orbits and the slow flow around them, or a response curve.

use averaging::{Average, Periodic, Stability};
use studies::Study;
use studies::file::{PeriodicStudy, Statistic, SteadyPlan};
use studies::report::{Found, SteadyReport, Sweep};

use super::flow::Flow;
use crate::output::Exhibit;
use crate::plot::{Colour, Dash, Label, Series, Shape};
use crate::response::{Curves, Measure, Quantity};
use crate::trajectory::{self, Trajectory, View};

/// Unless others are asked for, a response curve is drawn for this many states.
const DRAWN_STATES: usize = 3;
/// And for this many measured expressions.
const MAX_ROWS: usize = 6;

/// The study whose steady states are drawn.
pub struct Subject<'a> {
    pub file: &'a Study,
    pub names: &'a [String],
    /// How many of the first states a response curve may show.
    pub drawn: usize,
    pub eps: f64,
    /// That of any average.
    pub order: usize,
    /// Whether the means of the states are of interest beside their amplitudes.
    pub has_means: bool,
}

impl Subject<'_> {
    pub fn draw(&self, to: Exhibit, suffix: &str, report: &SteadyReport) -> Exhibit {
        let to = match &report.sweep {
            Some(sweep) => self.response(to, suffix, sweep),
            None => self.orbits(to, suffix, &report.found),
        };
        report.chart.iter().fold(to, |to, own| super::chart::exhibit(to, own, self.order))
    }

    /// Each over its period, and any equilibria over the longest of those.
    fn orbits(&self, to: Exhibit, suffix: &str, found: &Found) -> Exhibit {
        let (names, n, orbits) = (self.names, self.names.len(), found.orbits());
        let plot = self.file.plot.at_eps(n, self.eps).without_window();
        let longest = orbits.iter().map(|(own, _)| own.period).reduce(f64::max).unwrap_or(1.0);
        let orbits = (1..).zip(orbits).map(|(number, (orbit, _))| {
            let blank = Trajectory::selecting(&plot, n, &orbit.state, [0.0, orbit.period]);
            (format!("orbit {number}"), "orbit", orbit.stability, blank.following(&orbit.motion))
        });
        let equilibria = (1..).zip(found.equilibria().unwrap_or_default()).map(|(number, own)| {
            let curve = Trajectory::selecting(&plot, n, &own.state, [0.0, longest]).resting();
            (format!("equilibrium {number}"), "equilibrium", own.stability, curve)
        });
        let curves = Vec::from_iter(orbits.chain(equilibria));
        let series = |view| {
            let series = curves.iter().flat_map(|(_, kind, stability, curve)| {
                let (dash, shape, name) = style(*stability);
                let colour = if *kind == "orbit" { Colour::BLUE } else { Colour::BLACK };
                // An equilibrium has no line in the plane.
                let start = curve.curve(view).first().copied().filter(|_| view == View::Plane);
                let line = trajectory::line(curve, colour, view).dash(dash);
                [line.label(format!("{name} {kind}")), Series::markers(colour, shape, start)]
                    .map(|series| series.of(kind))
            });
            series.collect()
        };
        let named = || curves.iter().map(|(name, _, _, curve)| (name, curve));
        to.figure(suffix, trajectory::figure(&plot, series, None))
            .table(suffix, trajectory::curve_table(names, named()))
            .table(&format!("{suffix}-plot"), trajectory::plot_table(&plot, named()))
            .noting(trajectory::omission(&plot, plot.curves.len(), n))
    }

    /// The response curves of what was measured, or of the curves that were asked for, or of the first states.
    fn response(&self, to: Exhibit, suffix: &str, sweep: &Sweep) -> Exhibit {
        let (Study { plot, style, .. }, asked) = (self.file, self.file.measures.of.len());
        let curves = Curves::of(sweep, self.names, self.order);
        let states = Vec::from_iter((0..self.names.len()).map(Quantity::State));
        let to = to.table(suffix, curves.table(&states, &[]));
        let statistics = match (&style.measures[..], &sweep.equilibrium) {
            _ if asked == 0 || style.measures.is_empty() && !plot.shows_states => &[][..],
            ([], None) => &[Statistic::Amplitude, Statistic::Phase],
            ([], Some(_)) => &[Statistic::Min, Statistic::Max],
            (chosen, _) => chosen,
        };
        let (mut omission, mut table) = (None, None);
        let columns = if !statistics.is_empty() {
            let column = |&statistic| {
                (0..asked.min(MAX_ROWS)).map(|index| Measure::Read(index, statistic)).collect()
            };
            let columns: Vec<Vec<_>> = statistics.iter().map(column).collect();
            table = Some(curves.table(&[], &columns.concat()));
            columns
        } else if plot.shows_states || plot.curves.is_empty() {
            omission = trajectory::omission(plot, DRAWN_STATES, self.drawn);
            columns(sweep, &states[..self.drawn.min(DRAWN_STATES)], self.has_means)
        } else {
            let quantities =
                Vec::from_iter((asked..asked + plot.curves.len()).map(Quantity::Reading));
            table = Some(curves.table(&quantities, &[]));
            columns(sweep, &quantities, true)
        };
        to.figure(suffix, curves.figure(&columns))
            .table(&format!("{suffix}-plot"), table)
            .noting(omission)
    }
}

/// The amplitudes of some quantities, beside any means that are wanted and do not vanish. Without a forcing,
/// they are the extremes around the equilibria, beside the period of any cycles.
fn columns(sweep: &Sweep, quantities: &[Quantity], has_means: bool) -> Vec<Vec<Measure>> {
    let column =
        |measure: fn(Quantity) -> Measure| Vec::from_iter(quantities.iter().copied().map(measure));
    let points = sweep.orbit.branches.iter().flat_map(|own| &own.points);
    let mut points = points.zip(sweep.orbit.readings.iter().flatten());
    if sweep.equilibrium.is_some() {
        let period = Vec::from_iter(points.next().map(|_| Measure::Period));
        return vec![column(Measure::Extremes), period];
    }
    // A smaller mean would not show beside the amplitude.
    let shows = |[min, max, mean]: [f64; 3]| mean.abs() > 1e-3 * (max - min);
    let has_means = has_means
        && points.any(|(point, readings)| {
            quantities.iter().any(|own| shows(own.swing(point, readings)))
        });
    // A figure drops a column that is empty.
    vec![column(Measure::Amplitude), if has_means { column(Measure::Mean) } else { Vec::new() }]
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
    found: &Found,
) -> Exhibit {
    let (order, names) = (study.order, &study.states);
    let averaged = system.averaged(Average::Order(order), study.first_eps);
    let (&[x, y], Ok(averaged)) = (&plan.region[..], &averaged) else { return to };
    let confirmed = found.orbits().into_iter().filter_map(|(_, average)| average);
    let spurious = (Dash::Solid, Shape::Triangle, "unconfirmed");
    let equilibria = confirmed
        .map(|own| (&own.state, style(own.stability)))
        .chain(found.unconfirmed().into_iter().flatten().map(|own| (&own.state, spurious)));
    let markers = equilibria.map(|(state, (_, shape, name))| {
        Series::markers(Colour::BLACK, shape, [[state[0], state[1]]]).label(name)
    });
    let (figure, table) = Flow { averaged, order, region: [x, y], names }
        .draw(Label::plain(&format!("average of order {order}")), markers.collect());
    to.figure("-flow", figure).table("-flow", table)
}
