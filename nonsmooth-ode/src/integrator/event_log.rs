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

    /// Takes an event that was recorded elsewhere. Its state replaces a spare one, or those would pile up.
    pub fn push(&mut self, event: Event) {
        self.spare_states.pop();
        self.events.push(event);
    }

    /// All events between two steps share one time, so two that undo each other never happened.
    pub fn record(&mut self, mut encounter: Encounter, time: f64, state: &[f64]) {
        // A normal may have no length or an infinite one, and a saved event must open again.
        let finite =
            |speed: f64| if speed.is_nan() { 0.0 } else { speed.clamp(f64::MIN, f64::MAX) };
        encounter.normal_velocities = encounter.normal_velocities.map(finite);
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
        } else if state.iter().all(|x| x.is_finite()) {
            let mut copy = self.spare_states.pop().unwrap_or_default();
            state.clone_into(&mut copy);
            self.events.push(encounter.into_event(time, copy));
        }
    }
}
