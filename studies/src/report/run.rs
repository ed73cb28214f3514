//! The report of one run.

use std::fmt;

use averaging::{Distances, Lift};
use serde::Serialize;

use super::summary::digits;
use super::{Events, Failure, Performance, Prediction, Reading, Role, Warning, json};
use crate::trajectory::Trajectory;

/// How the system of a run was written, which decides how it is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notation {
    /// ẋ = ε f, whose averages are in the coordinates of the motion.
    Standard,
    /// With an f₀, so that they are in the slow coordinates.
    Perturbed,
    /// Likewise, and with no ε to speak of.
    Oscillator,
    /// An extremum-seeking loop under a bracket law.
    Loop,
    /// One of the classic or the Newton scheme, whose resolved average is its average again.
    ClassicLoop,
}

impl Notation {
    /// Whether the averages are in other coordinates than the motion.
    pub fn has_slow_coordinates(self) -> bool {
        matches!(self, Self::Perturbed | Self::Oscillator)
    }
}

/// The motion beside its averages, at one ε or ω. Whatever did not reach the end is left out, so that
/// no other state is taken for the final one.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct RunReport {
    /// The frequency of a loop.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub omega: Option<f64>,
    /// The small parameter.
    pub eps: f64,
    /// The last time.
    pub end: f64,
    /// The state of each system then.
    #[serde(flatten, serialize_with = "by_name")]
    pub final_states: Vec<(Role, Vec<f64>)>,
    /// How many periods were simulated to carry the average of order K across kinks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bridged_periods: Option<usize>,
    /// What that average says of the motion.
    #[serde(flatten)]
    pub prediction: Option<Prediction>,
    /// How well a loop did.
    #[serde(flatten)]
    pub performance: Option<Performance>,
    /// Those of the motion, if that was simulated to the end.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub measures: Vec<Reading>,
    /// How the system was written.
    #[serde(skip)]
    pub notation: Notation,
    /// K.
    #[serde(skip)]
    pub order: usize,
    /// The largest distances of the averages from the motion.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "errors")]
    pub errors: Option<Distances>,
    /// Without a simulation, an estimate of the last of those: that of the average of order K with its ripple.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub estimate: Option<f64>,
    /// Which assumptions of the bounds held.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub assumptions: Option<Assumptions>,
    /// Those of the second-order average, or of the average of a loop.
    pub events: Events,
    /// Reasons for care.
    pub warnings: Vec<Warning>,
    /// Each system as far as it went. Only the first
    /// [`KEPT_RUNS`](super::Comparison::KEPT_RUNS) have this and what follows.
    #[serde(skip)]
    pub curves: Vec<(Role, Trajectory)>,
    /// Each J against time, as a loop measured it.
    #[serde(skip)]
    pub cost: Vec<Trajectory>,
    /// The motion that the average of order K predicts at any time.
    #[serde(skip)]
    pub lift: Option<Lift>,
    /// The estimate against time. It is empty in a run that was simulated.
    #[serde(skip)]
    pub history: Vec<[f64; 2]>,
}

/// What the error bounds assume.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Assumptions {
    /// Whether g₁ vanishes.
    pub g1_zero: bool,
    /// Whether the average crossed every kink transversally.
    pub transversal: bool,
}

/// In the order of the JSON report.
pub fn values(Distances { z1, z2, lifted, resolved, lifted_k, .. }: Distances) -> [f64; 5] {
    [z1, z2, lifted, resolved, lifted_k]
}

fn by_name<S: serde::Serializer>(states: &[(Role, Vec<f64>)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(states.iter().map(|(role, state)| (role.name(), state)))
}

fn errors<S: serde::Serializer>(found: &Option<Distances>, out: S) -> Result<S::Ok, S::Error> {
    found.map(json::errors).serialize(out)
}

impl RunReport {
    pub(crate) fn new(notation: Notation, order: usize, eps: f64, end: f64) -> Self {
        Self {
            omega: None,
            eps,
            end,
            final_states: Vec::new(),
            bridged_periods: None,
            prediction: None,
            performance: None,
            measures: Vec::new(),
            notation,
            order,
            errors: None,
            estimate: None,
            assumptions: None,
            events: Events::default(),
            warnings: Vec::new(),
            curves: Vec::new(),
            cost: Vec::new(),
            lift: None,
            history: Vec::new(),
        }
    }

    /// The state of one system at the end, if it got there.
    pub fn final_state(&self, role: Role) -> Option<&[f64]> {
        self.final_states.iter().find(|(own, _)| *own == role).map(|(_, state)| &state[..])
    }

    /// Adds a system, with its final state unless it stopped early.
    pub(crate) fn add(&mut self, role: Role, curve: Trajectory, final_state: Option<&[f64]>) {
        let has_z2 = self.curves.iter().any(|(known, _)| *known == Role::SecondOrder);
        if matches!(role, Role::SecondOrder | Role::Average) || (role == Role::Order(1) && !has_z2)
        {
            self.events = Events::of(&curve);
            self.warnings.splice(..0, Warning::of_events(&curve));
        }
        self.final_states.extend(final_state.map(|state| (role, state.to_vec())));
        let twin = match role {
            Role::Order(1) => Role::FirstOrder,
            Role::Order(2) => Role::SecondOrder,
            _ => role,
        };
        if self.curves.iter().all(|(known, _)| *known != twin) {
            self.curves.push((role, if final_state.is_some() { curve.resting() } else { curve }));
        }
    }

    /// Adds the warnings, and gives the rest.
    pub(crate) fn assess(
        &mut self,
        found: averaging::Assumptions,
        names: &[String],
    ) -> Assumptions {
        found.warnings.iter().for_each(|warning| self.warn(warning.kind(), warning.naming(names)));
        Assumptions { g1_zero: found.is_g1_zero, transversal: found.is_transversal }
    }

    /// Adds what only a complete comparison gives.
    pub(crate) fn conclude(&mut self, errors: Distances, held: Assumptions) {
        (self.errors, self.assumptions) = (Some(errors), Some(held));
        let noise = errors.noise;
        if values(errors).iter().any(|&error| error <= noise) {
            let message = format!(
                "errors below about {noise:.0e} may be the solver's own; tighten `rtol` to measure them"
            );
            self.warn("solver-noise", message);
        }
    }

    /// Adds what the average predicts. A run without that is still of use, so it only warns.
    pub(crate) fn predict(&mut self, lift: Result<Lift, averaging::Error>, names: &[String]) {
        match lift.and_then(|lift| Ok((Prediction::new(&lift, self.end, names)?, lift))) {
            Ok((prediction, lift)) => (self.prediction, self.lift) = (Some(prediction), Some(lift)),
            Err(error) => self.warn("no-lift", Failure::of_averaging(&error, names)),
        }
    }

    pub(crate) fn warn(&mut self, kind: &'static str, message: impl fmt::Display) {
        self.warnings.push(Warning::new(kind, message));
    }

    /// `ω = 300` or `ε = 0.01`, unless ε is only the 1 of a model in its own units.
    pub(crate) fn heading(&self) -> Option<String> {
        match self.omega {
            Some(omega) => Some(format!("ω = {}", digits(omega, 5))),
            None => (self.eps != 1.0).then(|| format!("ε = {}", digits(self.eps, 5))),
        }
    }

    /// What sets this run apart, to follow a noun: ` at ω = 300`. It is empty if ε is only 1.
    pub fn setting(&self) -> String {
        self.heading().map(|heading| format!(" at {heading}")).unwrap_or_default()
    }
}
