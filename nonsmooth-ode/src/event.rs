//! What happens at a surface, and how clearly.

use std::fmt;

use crate::linear::{abs_dot, length};

/// A crossing is tangential if its margin is below this fraction of the speed of approach.
const TANGENTIAL: f64 = 1e-6;

/// What happens at a surface.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum EventKind {
    /// The solution passes from one side to the other.
    Cross,
    /// The solution begins to stay on the surface.
    Slide,
    /// The solution leaves a surface that it slid on.
    Exit,
    /// The state jumps, because the condition of a reset has turned true.
    Reset,
}

impl fmt::Display for EventKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Cross => "cross",
            Self::Slide => "slide",
            Self::Exit => "exit",
            Self::Reset => "reset",
        })
    }
}

/// A meeting of the solution with a switching surface.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Event {
    /// What happens.
    pub kind: EventKind,
    /// When.
    pub time: f64,
    /// Where. For a reset it is the state before the jump.
    pub state: Vec<f64>,
    /// The index of the switch. Of several that describe one surface, it is the first. The apexes
    /// of norms are counted on after the switches, as in [`Model::formulas`](lexi_diff::Model::formulas).
    /// For a [`Reset`](EventKind::Reset) it is the index of the reset instead.
    pub surface: usize,
    /// The velocity along the unit normal in (x, t), under the field of the negative side and of
    /// the positive side, in the direction of integration.
    pub normal_velocities: [f64; 2],
    /// The smaller normal speed: positive if both sides move the same way, negative if they oppose.
    pub margin: f64,
    /// Whether this is a crossing whose margin is clear of zero.
    pub is_transversal: bool,
    /// Whether Filippov's set allows more than one sliding velocity from here on, as it does for
    /// sign(x) · sign(y) on x = y = 0. The solver takes the one that the crate's page describes.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_ambiguous: bool,
}

/// An event before it is given its time and state.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Encounter {
    pub kind: EventKind,
    pub surface: usize,
    pub normal_velocities: [f64; 2],
    /// The normal speed that the motion would have if it met the surface head on.
    pub head_on_speed: f64,
    pub is_ambiguous: bool,
}

/// What a surface's normal makes of the rates of its switching function.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Approach {
    normal_length: f64,
    head_on_speed: f64,
}

impl Approach {
    /// `speeds` are those of the states on the way here.
    pub fn new(normal: &[f64], speeds: &[f64]) -> Self {
        let normal_length = length(normal).max(f64::MIN_POSITIVE);
        let head_on_rate = abs_dot(normal, speeds) + normal[speeds.len()].abs();
        Self { normal_length, head_on_speed: head_on_rate / normal_length }
    }
}

impl Encounter {
    /// From the rates of the switching function on its two sides.
    pub fn new(kind: EventKind, surface: usize, approach: Approach, rates: [f64; 2]) -> Self {
        let Approach { normal_length, head_on_speed } = approach;
        let normal_velocities = rates.map(|rate| rate / normal_length);
        Self { kind, surface, normal_velocities, head_on_speed, is_ambiguous: false }
    }

    /// One that is no crossing, and so needs no speed of approach.
    pub fn without_normal(kind: EventKind, surface: usize, normal_velocities: [f64; 2]) -> Self {
        Self { kind, surface, normal_velocities, head_on_speed: 0.0, is_ambiguous: false }
    }

    pub fn margin(&self) -> f64 {
        let [negative, positive] = self.normal_velocities;
        negative.abs().min(positive.abs()) * negative.signum() * positive.signum() + 0.0
    }

    pub fn is_transversal(&self) -> bool {
        self.kind == EventKind::Cross && self.margin() > TANGENTIAL * self.head_on_speed
    }

    pub fn into_event(self, time: f64, state: Vec<f64>) -> Event {
        let Self { kind, surface, normal_velocities, is_ambiguous, .. } = self;
        let (margin, is_transversal) = (self.margin(), self.is_transversal());
        Event {
            kind,
            time,
            state,
            surface,
            normal_velocities,
            margin,
            is_transversal,
            is_ambiguous,
        }
    }
}
