//! The curves of one run: the true motion against its averages.

use super::comparison::{Role, RunReport};
use super::forecast::Forecast;
use super::landscape::Landscape;
use crate::output::{Exhibit, Table};
use crate::plot::{Colour, Dash, Label, Series};
use crate::trajectory::{self, Selection, Trajectory, View};

/// A motion that covers its height more often than this fills its part of the plane.
const SOLID: f64 = 40.0;

#[derive(Debug)]
pub struct Portrait {
    pub selection: Selection,
    /// Later curves cover earlier ones.
    pub curves: Vec<(Role, Trajectory)>,
    /// It stands for the averages where those are in slow coordinates.
    pub forecast: Option<Forecast>,
    /// What that says of the states in each period.
    pub envelope: Option<Table>,
    /// The objective of an extremum-seeking loop.
    pub landscape: Option<Landscape>,
}

impl Portrait {
    pub fn new(selection: Selection) -> Self {
        Self { selection, curves: Vec::new(), forecast: None, envelope: None, landscape: None }
    }

    /// The second-order average, whose events are those of the run.
    fn average(&self) -> Option<&Trajectory> {
        let is_average = |role| matches!(role, Role::SecondOrder | Role::Average);
        self.curves.iter().find(|(role, _)| is_average(*role)).map(|(_, curve)| curve)
    }

    /// Adds the figure and its tables under this suffix.
    pub fn exhibit(self, to: Exhibit, suffix: &str, run: &RunReport, names: &[String]) -> Exhibit {
        let is_slow = run.notation.has_slow_coordinates();
        let drawn = || self.curves.iter().filter(|(role, _)| !is_slow || *role == Role::Original);
        let landscape = self.landscape.as_ref();
        let series = |view| {
            let backdrop = landscape.and_then(|landscape| landscape.backdrop(view));
            let lines = drawn().map(|(role, curve)| self.line(*role, curve, view, run));
            let events = self.average().filter(|_| !is_slow).map(|own| own.event_markers(view));
            let markers = events.into_iter().flatten().map(Series::follower);
            let forecast = self.forecast.iter().flat_map(|forecast| forecast.series(view));
            backdrop.into_iter().chain(lines).chain(markers).chain(forecast).collect()
        };
        let objective = landscape.filter(|_| self.selection.shows_states);
        let figure = self
            .selection
            .figure(series, objective.map(|own| own.panel(self.selection.time_axis())));

        let mut table = trajectory::curve_table(names);
        self.curves.iter().for_each(|(role, curve)| curve.push_rows(role.name(), &mut table));
        let named = drawn().map(|(role, curve)| (role.name(), curve));
        let lifted = self.forecast.as_ref().and_then(Forecast::motion).map(|own| ("lifted", own));
        let tables = [
            ("", Some(table)),
            ("-events", self.average().map(|curve| curve.event_table(names))),
            ("-objective", landscape.map(Landscape::table)),
            ("-plot", trajectory::plot_table(&self.selection, named.chain(lifted))),
            ("-envelope", self.envelope),
        ];
        let exhibit = to.figure(suffix, figure).noting(self.selection.omission(names.len()));
        tables
            .into_iter()
            .fold(exhibit, |all, (end, table)| all.table(&format!("{suffix}{end}"), table))
    }

    fn line(&self, role: Role, curve: &Trajectory, view: View, run: &RunReport) -> Series {
        let average = |colour, dash| curve.line(colour, view).dash(dash).follower();
        let of_order = |order, dash| {
            average(Colour::of_order(order), dash)
                .label(Label::math(&format!("average $z_{order}$")))
        };
        match role {
            Role::Original => self.motion(curve, view, run),
            Role::FirstOrder => of_order(1, Dash::Dotted),
            Role::SecondOrder => of_order(2, Dash::Dashed),
            Role::Order(order) => of_order(order, Dash::Dashed),
            Role::Average => {
                average(Colour::of_order(2), Dash::Dashed).label(Label::plain("average"))
            }
            Role::Resolved => {
                average(Colour::BLACK, Dash::Chain).thin().label(Label::plain("resolved average"))
            }
        }
    }

    fn motion(&self, curve: &Trajectory, view: View, run: &RunReport) -> Series {
        // A solid area is lightened as a band is, so that the averages show on it.
        let is_solid = view == View::Plane && curve.sweeps(view) > SOLID;
        let line = curve.line(Colour::BLUE.tinted(if is_solid { 0.45 } else { 0.0 }), view).thin();
        if view == View::Plane && !self.selection.curves.is_empty() {
            return line;
        }
        line.label(Label::name(&format!("motion{}", run.setting())))
    }
}
