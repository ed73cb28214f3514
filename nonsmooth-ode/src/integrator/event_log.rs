//! The events that the next step will carry.

use crate::event::Encounter;
use crate::{Event, EventKind};

/// The events of the current step.
#[derive(Default)]
pub(super) struct EventLog {
    events: Vec<Event>,
    /// The memory of earlier events' states, for reuse.
    spare_states: Vec<Vec<f64>>,
}

impl EventLog {
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn begin_step(&mut self) {
        self.spare_states.extend(self.events.drain(..).map(|event| event.state));
    }

    /// All events between two steps share one time, so two that undo each other never happened.
    pub fn record(&mut self, encounter: Encounter, time: f64, state: &[f64]) {
        use EventKind::{Cross, Exit, Reset, Slide};
        let earlier = if encounter.kind == Reset { &[] } else { &self.events[..] };
        let last = earlier
            .iter()
            .rposition(|event| event.kind != Reset && event.surface == encounter.surface);
        let is_undone = |&index: &usize| {
            matches!(
                (self.events[index].kind, encounter.kind),
                (Cross, Cross) | (Exit, Slide) | (Slide, Exit)
            )
        };
        if let Some(index) = last.filter(is_undone) {
            self.spare_states.push(self.events.remove(index).state);
        } else {
            let mut copy = self.spare_states.pop().unwrap_or_default();
            state.clone_into(&mut copy);
            self.events.push(encounter.into_event(time, copy));
        }
    }
}
