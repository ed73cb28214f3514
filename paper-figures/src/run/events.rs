//! The `events` and `warnings` of a run's report.

use std::fmt;

use nonsmooth_ode::Event;
use serde::Serialize;

use super::report::{SHOWN, number, vector, write_rest};
use crate::trajectory::Trajectory;

#[derive(Debug, Default, Serialize)]
pub struct Events {
    events: Vec<Event>,
    pub warnings: Vec<Warning>,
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
        Self { events: trajectory.events.clone(), warnings: truncated.into_iter().collect() }
    }
}

impl fmt::Display for Events {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", if self.events.is_empty() { "no events" } else { "events:" })?;
        for Event { kind, time, state, .. } in self.events.iter().take(SHOWN) {
            writeln!(f, "  {kind:<5} at t = {}, state {}", number(*time), vector(state))?;
        }
        write_rest(f, self.events.len(), "events")?;
        self.warnings.iter().try_for_each(|warning| writeln!(f, "warning: {}", warning.message))
    }
}
