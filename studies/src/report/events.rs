//! The `events` and `warnings` of a run's report.

use std::fmt;
use std::ops::Deref;

use nonsmooth_ode::{Event, EventKind, Solver};
use serde::Serialize;

use super::summary::{COLUMNS, DIGITS, Grid, SHOWN, abridged, beside, digits, write_rest};
use crate::trajectory::Trajectory;

/// The events of a solution in order, as a slice. A warning says so if they are only the first.
#[derive(Debug, Default, Serialize)]
#[serde(transparent)]
pub struct Events {
    events: Vec<NamedEvent>,
    /// The largest magnitudes of the states.
    #[serde(skip)]
    sizes: Vec<f64>,
}

impl Deref for Events {
    type Target = [NamedEvent];

    fn deref(&self) -> &[NamedEvent] {
        &self.events
    }
}

/// An event, and where in the study it comes from.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct NamedEvent {
    /// What happens, when and where.
    #[serde(flatten)]
    pub event: Event,
    /// The switching function of its surface, or the condition of its reset.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub formula: Option<String>,
}

/// A reason for care in reading a result.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// A short name that stays the same from release to release.
    pub kind: &'static str,
    /// What it means, with any remedy.
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Warning {
    pub(crate) fn new(kind: &'static str, message: impl fmt::Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    pub(super) fn write_summary(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nwarning: {self}")
    }

    /// Names the states of a solution that never rose above an `atol` which the study sets.
    pub(crate) fn of_atol(solver: &Solver, motion: &Trajectory, names: &[String]) -> Option<Self> {
        let below = solver.states_below_atol(&motion.peaks);
        let listed = abridged(below.iter().map(|&state| &names[state]), SHOWN).join(", ");
        let message = format!(
            "{listed} never rose above `atol`, and so may have no correct digit; remove `atol` from \
             [solver], or lower it"
        );
        (!below.is_empty()).then_some(Self { kind: "atol", message })
    }

    /// Those that the events of a solution call for.
    pub(crate) fn of_events(trajectory: &Trajectory) -> Vec<Self> {
        let (kept, count) = (trajectory.events.len(), trajectory.event_count);
        let truncated = (kept < count).then(|| Warning {
            kind: "events",
            message: format!("only the first {kept} of {count} events are listed"),
        });
        let first_choice = trajectory.events.iter().find(|event| event.is_ambiguous);
        let ambiguous = first_choice.map(|event| Warning {
            kind: "ambiguous",
            message: format!(
                "from t = {} the sliding velocity is not unique, because jumps interact on an \
                 intersection; this is one of many Filippov solutions",
                digits(event.time, DIGITS)
            ),
        });
        ambiguous.into_iter().chain(truncated).collect()
    }
}

impl Events {
    pub(crate) fn of(trajectory: &Trajectory) -> Self {
        let events = trajectory
            .events
            .iter()
            .map(|event| NamedEvent { event: event.clone(), formula: None });
        Self { events: events.collect(), sizes: trajectory.peaks.clone() }
    }

    /// Names each surface by its entry in `formulas`, and each reset by that in `conditions`.
    pub(crate) fn naming(mut self, formulas: &[String], conditions: &[String]) -> Self {
        for NamedEvent { event, formula } in &mut self.events {
            let names = if event.kind == EventKind::Reset { conditions } else { formulas };
            *formula = names.get(event.surface).cloned();
        }
        self
    }

    /// A state of the same solution, without the rounding noise that is left of a zero.
    pub(crate) fn denoised(&self, state: &[f64]) -> Vec<f64> {
        let sizes = self.sizes.iter().chain(std::iter::repeat(&0.0));
        state.iter().zip(sizes).take(COLUMNS + 1).map(|(&x, &size)| beside(x, size)).collect()
    }

    /// `whose` names the solution.
    pub(crate) fn write_summary(
        &self,
        f: &mut fmt::Formatter<'_>,
        whose: &str,
        names: &[String],
    ) -> fmt::Result {
        if self.events.is_empty() {
            return Ok(());
        }
        let mut grid = Grid::default();
        grid.row(&["", "t"], names);
        // The last events tell how it ends, as when a motion sticks.
        let skipped = SHOWN / 2..self.events.len().saturating_sub(SHOWN / 2);
        for (index, NamedEvent { event: Event { kind, time, state, .. }, formula }) in
            self.events.iter().enumerate().filter(|(index, _)| !skipped.contains(index))
        {
            if index == skipped.end && !skipped.is_empty() {
                grid.row(&[], ["…"]);
            }
            grid.numbers(&[&kind.to_string(), &digits(*time, DIGITS)], &self.denoised(state));
            match formula {
                Some(condition) if *kind == EventKind::Reset => {
                    grid.append(&format!("when {condition}"))
                }
                Some(function) => grid.append(&format!("on {function} = 0")),
                None => {}
            }
        }
        write!(f, "\nEvents of {whose}\n{grid}")?;
        write_rest(f, self.events.len(), "events")
    }
}
