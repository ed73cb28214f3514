//! The curves of one run: the true motion against its averages.

use super::comparison::Role;
use crate::output::Exhibit;
use crate::plot::{Colour, Dash, Label, Series};
use crate::trajectory::{self, Trajectory, View};

/// Later curves cover earlier ones.
#[derive(Debug, Default)]
pub struct Portrait(pub Vec<(Role, Trajectory)>);

impl Portrait {
    /// The second-order average, whose events are those of the run.
    pub fn average(&self) -> Option<&Trajectory> {
        let is_average = |role| matches!(role, Role::SecondOrder | Role::Average);
        self.0.iter().find(|(role, _)| is_average(*role)).map(|(_, curve)| curve)
    }

    /// Adds the figure, the curves and the events under this suffix.
    pub fn exhibit(&self, to: Exhibit, suffix: &str, heading: &str, names: &[String]) -> Exhibit {
        let figure = trajectory::figure(names, |view| {
            let markers = self.average().into_iter().flat_map(|curve| curve.event_markers(view));
            self.0
                .iter()
                .map(|(role, curve)| line(*role, curve, view, heading))
                .chain(markers)
                .collect()
        });
        let mut table = trajectory::curve_table(names);
        self.0.iter().for_each(|(role, curve)| curve.push_rows(role.name(), &mut table));
        let events = self.average().map(|curve| curve.event_table(names));
        let exhibit = to.figure(suffix, figure).table(suffix, table);
        events.into_iter().fold(exhibit, |all, table| all.table(&format!("{suffix}-events"), table))
    }
}

fn line(role: Role, curve: &Trajectory, view: View, heading: &str) -> Series {
    let line = |colour, dash| Series::line(colour, curve.curve(view)).dash(dash);
    match role {
        Role::Original => line(Colour::BLUE, Dash::Solid)
            .thin()
            .label(Label::plain(&format!("motion at {heading}"))),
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
