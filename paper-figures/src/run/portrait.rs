//! The curves of one run: the true motion against its averages.

use averaging::Cycle;

use super::comparison::{Notation, Role, RunReport};
use super::landscape::Landscape;
use super::prediction::envelope_table;
use crate::output::Exhibit;
use crate::plot::{Colour, Dash, GAP, Label, Series};
use crate::trajectory::{self, Trajectory, View};

#[derive(Debug, Default)]
pub struct Portrait {
    /// Later curves cover earlier ones.
    pub curves: Vec<(Role, Trajectory)>,
    /// It stands for the averages where those are in slow coordinates.
    pub envelope: Vec<Cycle>,
    /// The objective of an extremum-seeking loop.
    pub landscape: Option<Landscape>,
}

impl Portrait {
    /// The second-order average, whose events are those of the run.
    pub fn average(&self) -> Option<&Trajectory> {
        let is_average = |role| matches!(role, Role::SecondOrder | Role::Average);
        self.curves.iter().find(|(role, _)| is_average(*role)).map(|(_, curve)| curve)
    }

    /// Adds the figure, the curves, the events and any envelope under this suffix.
    pub fn exhibit(&self, to: Exhibit, suffix: &str, run: &RunReport, names: &[String]) -> Exhibit {
        let is_slow = run.notation != Notation::Standard;
        let motion = match run.notation {
            Notation::Oscillator => "motion".to_owned(),
            _ => format!("motion at {}", run.heading()),
        };
        let landscape = self.landscape.as_ref();
        let series = |view| {
            let curves = self.curves.iter().filter(|(role, _)| !is_slow || *role == Role::Original);
            let markers = self
                .average()
                .filter(|_| !is_slow)
                .into_iter()
                .flat_map(|curve| curve.event_markers(view));
            let lines = curves.map(|(role, curve)| line(*role, curve, view, &motion));
            let backdrop = landscape.and_then(|landscape| landscape.backdrop(view)).into_iter();
            backdrop.chain(lines).chain(markers).chain(self.envelope_lines(view)).collect()
        };
        let figure =
            trajectory::figure_with(names, series, landscape.map(|own| own.panel(&motion)));
        let mut table = trajectory::curve_table(names);
        self.curves.iter().for_each(|(role, curve)| curve.push_rows(role.name(), &mut table));
        let events = self.average().map(|curve| ("events", curve.event_table(names)));
        let envelope = (!self.envelope.is_empty())
            .then(|| ("envelope", envelope_table(&self.envelope, names)));
        let exhibit = to.figure(suffix, figure).table(suffix, table);
        events
            .into_iter()
            .chain(envelope)
            .chain(landscape.map(|landscape| ("objective", landscape.table())))
            .fold(exhibit, |all, (name, table)| all.table(&format!("{suffix}-{name}"), table))
    }

    fn envelope_lines(&self, view: View) -> Vec<Series> {
        let (View::Time(state), [_, ..]) = (view, &self.envelope[..]) else { return Vec::new() };
        let cycles = || self.envelope.iter();
        let lower = cycles().map(|cycle| [cycle.extreme_times[0][state], cycle.min[state]]);
        let upper = cycles().map(|cycle| [cycle.extreme_times[1][state], cycle.max[state]]);
        let means =
            cycles().map(|cycle| [cycle.span[0].midpoint(cycle.span[1]), cycle.mean[state]]);
        let edges = lower.chain([GAP]).chain(upper);
        vec![
            Series::line(Colour::RED, edges)
                .dash(Dash::Dashed)
                .label(Label::plain("envelope from the average")),
            Series::line(Colour::BLACK, means).label(Label::plain("mean over a period")),
        ]
    }
}

fn line(role: Role, curve: &Trajectory, view: View, motion: &str) -> Series {
    let line = |colour, dash| Series::line(colour, curve.curve(view)).dash(dash);
    match role {
        Role::Original => line(Colour::BLUE, Dash::Solid).thin().label(Label::plain(motion)),
        Role::FirstOrder => line(Colour::GREY, Dash::Dotted).label(Label::math("average $z_1$")),
        Role::SecondOrder => line(Colour::RED, Dash::Dashed).label(Label::math("average $z_2$")),
        Role::Average => line(Colour::RED, Dash::Dashed).label(Label::plain("average")),
        Role::Order(order) => {
            line(Colour::GREEN, Dash::Solid).label(Label::math(&format!("average $z_{order}$")))
        }
        Role::Resolved => {
            line(Colour::BLACK, Dash::Chain).thin().label(Label::plain("resolved average"))
        }
    }
}
