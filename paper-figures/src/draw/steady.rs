//! The figures of steady states: the orbits and the slow flow around them, or a response curve.

use averaging::{Average, Diagram, Periodic, Stability};
use rayon::prelude::*;
use studies::Study;
use studies::file::{PeriodicStudy, SteadyPlan, SweepPlan};
use studies::report::{Found, SteadyReport, Sweep};

use super::flow::Flow;
use crate::output::Exhibit;
use crate::plot::{Colour, Dash, Label, Series, Shape};
use crate::response::{Curves, Measure};
use crate::trajectory::{self, Swing, Trajectory, View};

/// Unless others are asked for, a response curve is drawn for this many states.
const DRAWN_STATES: usize = 3;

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
        match &report.sweep {
            Some(sweep) => self.response(to, suffix, sweep),
            None => self.orbits(to, suffix, &report.found),
        }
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
            (
                format!("equilibrium {number}"),
                "equilibrium",
                own.stability,
                Trajectory::selecting(&plot, n, &own.state, [0.0, longest]).resting(),
            )
        });
        let curves = Vec::from_iter(orbits.chain(equilibria));
        let series = |view| {
            let series = curves.iter().flat_map(|(_, kind, stability, curve)| {
                let (dash, shape, name) = style(*stability);
                let colour = if *kind == "orbit" { Colour::BLUE } else { Colour::BLACK };
                // An equilibrium has no line in the plane.
                let start = curve.curve(view).first().copied().filter(|_| view == View::Plane);
                let line = trajectory::line(curve, colour, view).dash(dash);
                [
                    line.label(Label::plain(&format!("{name} {kind}"))),
                    Series::markers(colour, shape, start),
                ]
            });
            series.collect()
        };
        let named = || curves.iter().map(|(name, _, _, curve)| (name, curve));
        to.figure(suffix, trajectory::figure(&plot, series, None))
            .table(suffix, trajectory::curve_table(names, named()))
            .table(&format!("{suffix}-plot"), trajectory::plot_table(&plot, named()))
            .noting(trajectory::omission(&plot, plot.curves.len(), n))
    }

    /// The response curves of the first states, or of the curves that were asked for.
    fn response(&self, to: Exhibit, suffix: &str, sweep: &Sweep) -> Exhibit {
        let (plot, names) = (&self.file.plot, self.names);
        let to = to.table(suffix, self.curves(sweep, names).table(names));
        if plot.shows_states {
            let columns = columns(sweep, self.drawn.min(DRAWN_STATES), self.has_means);
            let omission = trajectory::omission(plot, DRAWN_STATES, self.drawn);
            return to.figure(suffix, self.curves(sweep, names).figure(&columns)).noting(omission);
        }
        let mut sweep = sweep.clone();
        let diagrams = [Some(&mut sweep.orbit), sweep.average.as_mut(), sweep.equilibrium.as_mut()];
        diagrams.into_iter().flatten().for_each(|diagram| measure_curves(self.file, diagram));
        let curves = self.curves(&sweep, &plot.curves);
        to.figure(suffix, curves.figure(&columns(&sweep, plot.curves.len(), true)))
            .table(&format!("{suffix}-plot"), curves.table(names))
    }

    fn curves<'a>(&self, sweep: &'a Sweep, names: &'a [String]) -> Curves<'a> {
        let SweepPlan { parameter, range, .. } = &sweep.plan;
        let averages = Vec::from_iter(sweep.average.iter().map(|own| (self.order, own)));
        Curves {
            parameter,
            range: *range,
            names,
            orbit: &sweep.orbit,
            equilibrium: sweep.equilibrium.as_ref(),
            averages,
        }
    }
}

/// The amplitudes of the first quantities, beside any means that are wanted and do not vanish. Without a forcing,
/// they are the extremes around the equilibria, beside the period of any cycles.
fn columns(sweep: &Sweep, count: usize, has_means: bool) -> Vec<Vec<Measure>> {
    let column = |measure: fn(usize) -> Measure| Vec::from_iter((0..count).map(measure));
    let mut cycles = sweep.orbit.branches.iter().flat_map(|own| &own.points).map(|own| &own.cycle);
    if sweep.equilibrium.is_some() {
        return vec![
            column(Measure::Extremes),
            Vec::from_iter(cycles.next().map(|_| Measure::Period)),
        ];
    }
    // A smaller mean would not show beside the amplitude, and may be the error of its samples.
    let has_means = has_means
        && cycles
            .any(|own| (0..count).any(|i| own.mean[i].abs() > 1e-3 * (own.max[i] - own.min[i])));
    [column(Measure::Amplitude)]
        .into_iter()
        .chain(has_means.then(|| column(Measure::Mean)))
        .collect()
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
        Series::markers(Colour::BLACK, shape, [[state[0], state[1]]]).label(Label::plain(name))
    });
    let (figure, table) = Flow { averaged, order, region: [x, y], names }
        .draw(Label::plain(&format!("average of order {order}")), markers.collect());
    to.figure("-flow", figure).table("-flow", table)
}

/// Makes the cycles of a diagram measure the curves of the figure, and not the states.
fn measure_curves(file: &Study, diagram: &mut Diagram) {
    diagram.branches.par_iter_mut().flat_map(|branch| &mut branch.points).for_each(|point| {
        let period = file.period_at(point);
        let swings = (0..file.plot.curves.len()).map(|index| period.as_ref()?.swing(index));
        let swings = Vec::from_iter(swings);
        let all =
            |pick: fn(Swing) -> f64| swings.iter().map(|own| own.map_or(f64::NAN, pick)).collect();
        point.cycle.min = all(|own| own.lowest[1]);
        point.cycle.max = all(|own| own.highest[1]);
        point.cycle.mean = all(|own| own.mean[1]);
    });
}
