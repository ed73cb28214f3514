//! The report of one run of a sweep.

use std::fmt;

use averaging::Distances;
use serde::Serialize;

use super::events::{Events, Warning};
use super::performance::Performance;
use super::prediction::Prediction;
use super::report::{assignments, number};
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

/// How the system of a run was written, which decides how it is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    /// ẋ = ε f, whose averages are in the coordinates of the motion.
    Standard,
    /// With an f₀, so that they are in the slow coordinates.
    Perturbed,
    /// Likewise, and with no ε to speak of.
    Oscillator,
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
    pub fn new(eps: f64, end: f64) -> Self {
        let (final_states, events) = (Vec::new(), Events::default());
        Self {
            omega: None,
            eps,
            end,
            final_states,
            bridged_periods: None,
            prediction: None,
            performance: None,
            notation: Notation::Standard,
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

    /// `ω = 300` or `ε = 0.01`.
    pub fn heading(&self) -> String {
        match self.omega {
            Some(omega) => format!("ω = {}", number(omega)),
            None if self.notation == Notation::Oscillator => "the run".to_owned(),
            None => format!("ε = {}", number(self.eps)),
        }
    }

    pub fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        writeln!(f, "\n{}, until t = {}", self.heading(), number(self.end))?;
        let (motion, averages): (Vec<_>, Vec<_>) =
            self.final_states.iter().partition(|(role, _)| *role == Role::Original);
        let lifted = self.prediction.iter().map(|prediction| ("lifted", &prediction.lifted));
        for (name, state) in motion.iter().map(|(_, state)| ("original", state)).chain(lifted) {
            writeln!(f, "  {name:<9}{}", assignments(names, state))?;
        }
        // Slow coordinates would be read as states that are far off.
        for (role, state) in averages.into_iter().filter(|_| self.notation == Notation::Standard) {
            let name = match role {
                Role::Order(..=2) => continue,
                Role::Order(order) => format!("z{order}"),
                _ => role.name().to_owned(),
            };
            writeln!(f, "  {name:<9}{}", assignments(names, state))?;
        }
        self.prediction.iter().try_for_each(|prediction| prediction.write_summary(f, names))?;
        self.performance.iter().try_for_each(|found| found.write_summary(f, names))?;
        if let Some(count @ 1..) = self.bridged_periods {
            writeln!(f, "periods simulated to bridge crossings: {count}")?;
        }
        if let Some(errors) = self.errors.map(Errors::from) {
            writeln!(f, "largest errors: {}", listed(errors, |error| format!("{error:.3e}")))?;
        }
        write!(f, "{}", self.events)
    }
}

/// Each value after the name of its distance.
pub fn listed<T: Copy + PartialEq>(values: Errors<T>, show: impl Fn(T) -> String) -> String {
    let items = values.named().map(|(name, value)| format!("{name} {}", show(value)));
    items.collect::<Vec<_>>().join(", ")
}
