//! The `events` and `warnings` of a run's report.

use std::fmt;

use nonsmooth_ode::{Event, EventKind};
use serde::Serialize;

use super::summary::{COLUMNS, DIGITS, Grid, SHOWN, beside, digits, write_rest};
use crate::trajectory::Trajectory;

#[derive(Debug, Default, Serialize)]
pub struct Events {
    events: Vec<Listed>,
    pub warnings: Vec<Warning>,
    /// The largest magnitudes of the first states.
    #[serde(skip)]
    sizes: Vec<f64>,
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

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\nwarning: {}", self.message)
    }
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
                digits(event.time, DIGITS)
            ),
        });
        let events =
            trajectory.events.iter().map(|event| Listed { event: event.clone(), formula: None });
        Self {
            events: events.collect(),
            warnings: ambiguous.into_iter().chain(truncated).collect(),
            sizes: trajectory.sizes(),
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

    /// A state of the same solution, without the rounding noise that is left of a zero.
    pub fn denoised(&self, state: &[f64]) -> Vec<f64> {
        let sizes = self.sizes.iter().chain(std::iter::repeat(&0.0));
        state.iter().zip(sizes).take(COLUMNS + 1).map(|(&x, &size)| beside(x, size)).collect()
    }

    /// `whose` names the solution.
    pub fn write_summary(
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
        for (index, Listed { event: Event { kind, time, state, .. }, formula }) in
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
