//! The curves of one run: the true motion against its averages.

use averaging::Cycle;
use studies::report::{Role, RunReport};

use super::forecast::{Forecast, error_panel, thinned};
use super::landscape::Landscape;
use crate::output::{Exhibit, Table};
use crate::plot::{Colour, Dash, Label, Series};
use crate::trajectory::{self, Selection, Trajectory, View};

/// A motion that covers its height more often than this fills its part of the plane.
const SOLID: f64 = 40.0;

/// That of a loop has its `landscape`.
pub fn exhibit(
    plot: &Selection,
    run: &RunReport,
    names: &[String],
    landscape: Option<&Landscape<'_>>,
    suffix: &str,
) -> Exhibit {
    let plot = &if landscape.is_some() { plot.clone() } else { plot.at_eps(names.len(), run.eps) };
    let needs_envelope = run.notation.has_slow_coordinates() || !run.history.is_empty();
    let lift = run.lift.as_ref().filter(|_| needs_envelope);
    let envelope = lift.map(|lift| lift.cycles(&thinned(&lift.resolving_times()))).transpose();
    let forecast = lift.map(|own| Forecast::new(own, run, plot)).transpose();
    let omission = (envelope.as_ref().err().or(forecast.as_ref().err()))
        .map(|error| format!("the average{} cannot be drawn in full: {error}", run.setting()));
    let envelope = envelope.ok().flatten().map(|cycles| envelope_table(&cycles, names));
    Portrait { plot, run, forecast: forecast.ok().flatten(), landscape }
        .exhibit(suffix, names)
        .table(&format!("{suffix}-envelope"), envelope)
        .noting(omission)
}

struct Portrait<'a> {
    plot: &'a Selection,
    run: &'a RunReport,
    /// It stands for the averages where those are in slow coordinates, and for a motion that was not simulated.
    forecast: Option<Forecast>,
    /// The objective of an extremum-seeking loop.
    landscape: Option<&'a Landscape<'a>>,
}

impl Portrait<'_> {
    /// The figure and its tables under this suffix. Later curves cover earlier ones.
    fn exhibit(&self, suffix: &str, names: &[String]) -> Exhibit {
        let Self { plot, run, landscape, .. } = *self;
        let is_slow = run.notation.has_slow_coordinates();
        let drawn = || run.curves.iter().filter(|(role, _)| !is_slow || *role == Role::Original);
        // Its events are those of the run.
        let average = (run.curves.iter()).find_map(|(role, own)| {
            matches!(role, Role::SecondOrder | Role::Average).then_some(own)
        });
        let series = |view| {
            let backdrop = landscape.and_then(|landscape| landscape.backdrop(run, view));
            let lines = drawn().map(|(role, curve)| self.line(*role, curve, view).of(role.name()));
            let events =
                average.filter(|_| !is_slow).map(|own| trajectory::event_markers(own, view));
            let markers = events.into_iter().flatten().map(|own| own.follower().of("z2"));
            let forecast = self.forecast.iter().flat_map(|forecast| forecast.series(view));
            backdrop.into_iter().chain(lines).chain(markers).chain(forecast).collect()
        };
        let objective = landscape.filter(|_| plot.shows_states);
        let objective = objective.map(|own| own.panel(run, trajectory::time_axis(plot)));
        let error = (!plot.curves.is_empty())
            .then(|| error_panel(&run.history, trajectory::time_axis(plot)));
        let below = objective.into_iter().chain(error.flatten());

        let all = run.curves.iter().map(|(role, curve)| (role.name(), curve));
        let named = drawn().map(|(role, curve)| (role.name(), curve));
        let lifted = self.forecast.as_ref().and_then(Forecast::motion).map(|own| ("lifted", own));
        let file = |end: &str| format!("{suffix}{end}");
        Exhibit::default()
            .figure(suffix, trajectory::figure(plot, series, below))
            .table(suffix, trajectory::curve_table(names, all))
            .table(&file("-events"), average.map(|curve| trajectory::event_table(curve, names)))
            .table(
                &file("-estimate"),
                (!run.history.is_empty()).then(|| estimate_table(&run.history)),
            )
            .table(&file("-objective"), landscape.map(|own| own.table(run)))
            .table(&file("-plot"), trajectory::plot_table(plot, named.chain(lifted)))
            .noting(trajectory::omission(plot, plot.curves.len(), names.len()))
    }

    fn line(&self, role: Role, curve: &Trajectory, view: View) -> Series {
        let average = |colour, dash| trajectory::line(curve, colour, view).dash(dash).follower();
        let of_order = |order, dash| {
            average(Colour::of_order(order), dash)
                .label(Label::math(&format!("average $z_{order}$")))
        };
        let name = role.to_string();
        match role {
            Role::Original => self.motion(curve, view),
            Role::FirstOrder => of_order(1, Dash::Dotted),
            Role::SecondOrder => of_order(2, Dash::Dashed),
            Role::Order(order) => of_order(order, Dash::Dashed),
            Role::Average => average(Colour::of_order(2), Dash::Dashed).label(name),
            Role::Resolved => average(Colour::BLACK, Dash::Chain).thin().label(name),
            _ => trajectory::line(curve, Colour::GREY, view).thin().label(name),
        }
    }

    fn motion(&self, curve: &Trajectory, view: View) -> Series {
        // A solid area is lightened as a band is, so that the averages show on it.
        let is_solid = view == View::Plane && trajectory::sweeps(curve, view) > SOLID;
        let colour = Colour::BLUE.tinted(if is_solid { 0.45 } else { 0.0 });
        let line = trajectory::line(curve, colour, view).thin();
        if view == View::Plane && !self.plot.curves.is_empty() {
            return line;
        }
        line.label(Label::name(&format!("motion{}", self.run.setting())))
    }
}

fn estimate_table(history: &[[f64; 2]]) -> Table {
    let mut table = Table::new(["t", "estimated error"]);
    history.iter().for_each(|&row| table.push(row));
    table
}

/// A row for each period, at its middle.
fn envelope_table(envelope: &[Cycle], names: &[String]) -> Table {
    let measures = ["min", "max", "mean"]
        .into_iter()
        .flat_map(|what| names.iter().map(move |name| format!("{what} {name}")));
    let oscillations = envelope.iter().take(1).flat_map(|cycle| &cycle.oscillations);
    let harmonics = oscillations.flat_map(|own| {
        ["amplitude", "phase"].map(|what| format!("{what} {} {}", names[own.state], own.harmonic))
    });
    let mut table = Table::new(["t".to_owned()].into_iter().chain(measures).chain(harmonics));
    for Cycle { span, min, max, mean, oscillations, .. } in envelope {
        let harmonics = oscillations.iter().flat_map(|own| [own.amplitude, own.phase]);
        let measures = [min, max, mean].into_iter().flat_map(|all| &all[..names.len()]).copied();
        table.push([span[0].midpoint(span[1])].into_iter().chain(measures).chain(harmonics));
    }
    table
}
