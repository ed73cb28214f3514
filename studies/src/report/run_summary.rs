//! The summary of one run.

use std::fmt::{self, Display};
use std::mem::take;

use averaging::Distances;

use super::summary::{DIGITS, Grid, digits};
use super::{Notation, Reading, Role, RunReport};

impl RunReport {
    /// The names of the distances that tell something, each with its place among the
    /// [`values`](super::run::values).
    pub(super) fn distances(&self) -> Vec<(usize, String)> {
        let lifted = |role: Role| format!("{role}, with its ripple");
        let (first, second) = (Role::FirstOrder, Role::SecondOrder);
        let names = match self.notation {
            Notation::Loop | Notation::ClassicLoop => vec![
                None,
                Some(Role::Average.to_string()),
                Some(lifted(Role::Average)),
                (self.notation == Notation::Loop).then(|| lifted(Role::Resolved)),
            ],
            _ => vec![
                Some(first.to_string()),
                Some(second.to_string()),
                Some(lifted(second)),
                Some(lifted(Role::Resolved)),
                (self.order != 2).then(|| lifted(Role::Order(self.order))),
            ],
        };
        let Distances { lacks_z2, lacks_resolved, .. } = self.errors.unwrap_or_default();
        let lacks = [false, lacks_z2, lacks_z2, lacks_resolved, false];
        names
            .into_iter()
            .enumerate()
            .filter_map(|(index, name)| Some((index, name.filter(|_| !lacks[index])?)))
            .collect()
    }

    pub(super) fn write_summary(
        &self,
        f: &mut fmt::Formatter<'_>,
        names: &[String],
    ) -> fmt::Result {
        let setting = self.setting();
        writeln!(f, "\nThe run{setting}, until t = {}", digits(self.end, DIGITS))?;
        let best = if self.omega.is_some() { Role::Average } else { Role::Order(self.order) };
        if let Some(performance) = &self.performance {
            performance.write_verdict(f)?;
        } else if let Some(error) = self.errors.map(|errors| errors.lifted_k).or(self.estimate) {
            let error = match self.errors {
                Some(_) => digits(error, 3),
                None => format!("an estimated {}", digits(error, 2)),
            };
            if self.warnings.iter().any(|warning| warning.kind == "inaccurate") {
                writeln!(
                    f,
                    "The {best} does not describe the motion: it is off by up to {error}."
                )?;
            } else {
                writeln!(f, "With its ripple, the {best} stays within {error} of the motion.")?;
            }
        } else if !self.history.is_empty() {
            writeln!(f, "The error of the {best} is unknown, so do not rely on what follows.")?;
        }

        let mut grid = Grid::default();
        grid.row(&["", ""], names);
        let mut when = "at the end";
        let mut row = |name: String, state: &[f64]| grid.numbers(&[take(&mut when), &name], state);
        for (role, state) in self.final_states.iter().filter(|(role, _)| self.is_summarised(*role))
        {
            row(role.to_string(), state);
        }
        if let Some(prediction) = &self.prediction {
            row(format!("{best}, with its ripple"), &prediction.lifted);
            prediction.add_rows(&mut grid);
        }
        self.performance.iter().for_each(|performance| performance.add_rows(&mut grid));
        if !self.final_states.is_empty() {
            grid.fmt(f)?;
        }
        self.performance.iter().try_for_each(|performance| performance.write_plant(f))?;
        Reading::write_summary(&self.measures, f, "Measures of the motion")?;
        if let Some(count @ 1..) = self.bridged_periods {
            writeln!(f, "Periods simulated to carry the average across kinks: {count}")?;
        }
        let whose = if self.omega.is_some() {
            Role::Average
        } else if self.order == 1 && self.final_state(Role::SecondOrder).is_none() {
            Role::FirstOrder
        } else {
            Role::SecondOrder
        };
        self.events.write_summary(f, &format!("the {whose}"), names)?;
        self.warnings.iter().try_for_each(|warning| warning.write_summary(f))
    }

    fn is_summarised(&self, role: Role) -> bool {
        match role {
            Role::Original => true,
            // Slow coordinates would be read as states that are far off.
            _ if self.notation.has_slow_coordinates() => false,
            Role::FirstOrder | Role::SecondOrder => self.bridged_periods.is_none(),
            Role::Resolved => self.notation != Notation::ClassicLoop,
            Role::Average | Role::Order(_) | Role::Controller => true,
        }
    }
}
