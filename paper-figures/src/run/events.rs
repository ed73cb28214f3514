//! The `events` and `warnings` of a run's report.

use std::fmt;

use nonsmooth_ode::{Event, EventKind};
use serde::Serialize;

use super::report::{SHOWN, number, vector, write_rest};
use crate::trajectory::Trajectory;

#[derive(Debug, Default, Serialize)]
pub struct Events {
    events: Vec<Listed>,
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Serialize)]
struct Listed {
    #[serde(flatten)]
    event: Event,
    /// The switching function of its surface, or the condition of its reset.
    #[serde(skip_serializing_if = "Option::is_none")]
    formula: Option<String>,
}

/// A reason for care in reading a result.
#[derive(Debug, Serialize)]
pub struct Warning {
    pub kind: &'static str,
    pub message: String,
}

impl Events {
    pub fn of(trajectory: &Trajectory) -> Self {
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
                number(event.time)
            ),
        });
        let events =
            trajectory.events.iter().map(|event| Listed { event: event.clone(), formula: None });
        Self {
            events: events.collect(),
            warnings: ambiguous.into_iter().chain(truncated).collect(),
        }
    }

    /// Names each surface by its entry in `formulas`, and each reset by that in `conditions`.
    pub fn naming(mut self, formulas: &[String], conditions: &[String]) -> Self {
        for Listed { event, formula } in &mut self.events {
            let names = if event.kind == EventKind::Reset { conditions } else { formulas };
            *formula = names.get(event.surface).cloned();
        }
        self
    }
}

impl fmt::Display for Events {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", if self.events.is_empty() { "no events" } else { "events:" })?;
        for Listed { event: Event { kind, time, state, .. }, formula } in
            self.events.iter().take(SHOWN)
        {
            let surface = match formula {
                Some(condition) if *kind == EventKind::Reset => format!(", when {condition}"),
                Some(function) => format!(", on {function} = 0"),
                None => String::new(),
            };
            writeln!(f, "  {kind:<5} at t = {}, state {}{surface}", number(*time), vector(state))?;
        }
        write_rest(f, self.events.len(), "events")?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "warning: {}", warning.message))
    }
}
