//! The report of one run of a sweep.

use std::fmt::{self, Display};
use std::mem::take;

use averaging::Distances;
use serde::Serialize;

use super::events::{Events, Warning};
use super::performance::Performance;
use super::prediction::Prediction;
use super::summary::{DIGITS, Grid, digits};
use crate::convergence::Errors;

/// A system of a run, as the report names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Original,
    FirstOrder,
    SecondOrder,
    /// The second-order average of an extremum-seeking loop, whose first is at rest.
    Average,
    Resolved,
    /// The average of the study's order.
    Order(usize),
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Original => "x",
            Self::FirstOrder => "z1",
            Self::SecondOrder => "z2",
            Self::Average => "average",
            Self::Resolved => "resolved",
            Self::Order(_) => "zk",
        }
    }
}

/// Its name in a summary.
impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Original => f.write_str("motion"),
            Self::FirstOrder => Self::Order(1).fmt(f),
            Self::SecondOrder => Self::Order(2).fmt(f),
            Self::Average => f.write_str("average"),
            Self::Resolved => f.write_str("resolved average"),
            Self::Order(order) => write!(f, "average of order {order}"),
        }
    }
}

/// How the system of a run was written, which decides how it is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    /// ẋ = ε f, whose averages are in the coordinates of the motion.
    Standard,
    /// With an f₀, so that they are in the slow coordinates.
    Perturbed,
    /// Likewise, and with no ε to speak of.
    Oscillator,
    /// An extremum-seeking loop. The resolved average of the classic scheme is its average again.
    Loop { is_classic: bool },
}

impl Notation {
    pub fn has_slow_coordinates(self) -> bool {
        matches!(self, Self::Perturbed | Self::Oscillator)
    }
}

/// Whatever did not reach the end is left out, so that no other state is taken for the final one.
#[derive(Debug, Serialize)]
pub struct RunReport {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omega: Option<f64>,
    pub eps: f64,
    pub end: f64,
    #[serde(flatten, serialize_with = "by_name")]
    pub final_states: Vec<(Role, Vec<f64>)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bridged_periods: Option<usize>,
    #[serde(flatten)]
    pub prediction: Option<Prediction>,
    #[serde(flatten)]
    pub performance: Option<Performance>,
    #[serde(skip)]
    pub notation: Notation,
    /// K.
    #[serde(skip)]
    pub order: usize,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "errors")]
    pub errors: Option<Distances>,
    #[serde(skip_serializing_if = "Option::is_none")]
    assumptions: Option<Assumptions>,
    #[serde(flatten)]
    pub events: Events,
}

#[derive(Debug, Serialize)]
pub struct Assumptions {
    pub g1_zero: bool,
    pub transversal: bool,
}

fn by_name<S: serde::Serializer>(states: &[(Role, Vec<f64>)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(states.iter().map(|(role, state)| (role.name(), state)))
}

fn errors<S: serde::Serializer>(found: &Option<Distances>, out: S) -> Result<S::Ok, S::Error> {
    found.map(Errors::from).serialize(out)
}

impl RunReport {
    pub fn new(notation: Notation, order: usize, eps: f64, end: f64) -> Self {
        let (final_states, events) = (Vec::new(), Events::default());
        Self {
            omega: None,
            eps,
            end,
            final_states,
            bridged_periods: None,
            prediction: None,
            performance: None,
            notation,
            order,
            errors: None,
            assumptions: None,
            events,
        }
    }

    /// Adds what only a complete comparison gives.
    pub fn conclude(&mut self, errors: Distances, held: Assumptions) {
        (self.errors, self.assumptions) = (Some(errors), Some(held));
        let noise = errors.noise;
        if Errors::from(errors).values().iter().any(|&error| error <= noise) {
            let message = format!(
                "errors below about {noise:.0e} may be the solver's own; tighten `rtol` to measure them"
            );
            self.warn("solver-noise", message);
        }
    }

    pub fn warn(&mut self, kind: &'static str, message: impl fmt::Display) {
        self.events.warnings.push(Warning { kind, message: message.to_string() });
    }

    /// `ω = 300` or `ε = 0.01`, unless ε is only the 1 of a model in its own units.
    pub fn heading(&self) -> Option<String> {
        match self.omega {
            Some(omega) => Some(format!("ω = {}", digits(omega, 5))),
            None => (self.eps != 1.0).then(|| format!("ε = {}", digits(self.eps, 5))),
        }
    }

    /// The [`heading`](Self::heading), to follow a noun: ` at ω = 300`.
    pub fn setting(&self) -> String {
        self.heading().map(|heading| format!(" at {heading}")).unwrap_or_default()
    }

    /// The names of the distances that tell something, each with its place among the [`Errors`].
    pub fn distances(&self) -> Vec<(usize, String)> {
        let lifted = |role: Role| format!("{role}, with its ripple");
        let (first, second) = (Role::FirstOrder, Role::SecondOrder);
        let names = match self.notation {
            Notation::Loop { is_classic } => vec![
                None,
                Some(Role::Average.to_string()),
                Some(lifted(Role::Average)),
                (!is_classic).then(|| lifted(Role::Resolved)),
            ],
            _ => vec![
                Some(first.to_string()),
                Some(second.to_string()),
                Some(lifted(second)),
                Some(lifted(Role::Resolved)),
                (self.order != 2).then(|| lifted(Role::Order(self.order))),
            ],
        };
        names.into_iter().enumerate().filter_map(|(index, name)| Some((index, name?))).collect()
    }

    pub fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        let setting = self.setting();
        writeln!(f, "\nThe run{setting}, until t = {}", digits(self.end, DIGITS))?;
        let best = Role::Order(self.order);
        if let Some(performance) = &self.performance {
            performance.write_verdict(f)?;
        } else if let Some(errors) = self.errors {
            let error = digits(errors.lifted_k, 3);
            if self.events.warnings.iter().any(|warning| warning.kind == "inaccurate") {
                writeln!(
                    f,
                    "The {best} does not describe the motion: it is off by up to {error}."
                )?;
            } else {
                writeln!(f, "With its ripple, the {best} stays within {error} of the motion.")?;
            }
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
            prediction.add_rows(&mut grid, names);
        }
        self.performance.iter().for_each(|performance| performance.add_rows(&mut grid));
        if !self.final_states.is_empty() {
            grid.fmt(f)?;
        }
        self.performance.iter().try_for_each(|performance| performance.write_plant(f))?;
        if let Some(count @ 1..) = self.bridged_periods {
            writeln!(f, "Periods simulated to carry the average across kinks: {count}")?;
        }
        let whose = if self.omega.is_some() { Role::Average } else { Role::SecondOrder };
        self.events.write_summary(f, &format!("the {whose}"), names)?;
        self.events.warnings.iter().try_for_each(|warning| warning.fmt(f))
    }

    fn is_summarised(&self, role: Role) -> bool {
        match role {
            Role::Original => true,
            // Slow coordinates would be read as states that are far off.
            _ if self.notation.has_slow_coordinates() => false,
            Role::FirstOrder | Role::SecondOrder => self.bridged_periods.is_none(),
            Role::Resolved => self.notation != Notation::Loop { is_classic: true },
            Role::Average | Role::Order(_) => true,
        }
    }
}
