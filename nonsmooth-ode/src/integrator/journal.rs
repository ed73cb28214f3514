use crate::event::Encounter;
use crate::{Event, EventKind};

/// The events of the current step, and which switches have fired lately.
pub(super) struct Journal {
    events: Vec<Event>,
    /// The memory of earlier events' states, for reuse.
    spare_states: Vec<Vec<f64>>,
    firings: usize,
    last_fired: Vec<Option<usize>>,
}

impl Journal {
    pub fn new(switch_count: usize) -> Self {
        Self {
            events: Vec::new(),
            spare_states: Vec::new(),
            firings: 0,
            last_fired: vec![None; switch_count],
        }
    }

    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn begin_step(&mut self) {
        self.spare_states.extend(self.events.drain(..).map(|event| event.state));
    }

    /// All events between two steps share one time, so two that undo each other never happened.
    pub fn record(&mut self, encounter: Encounter, time: f64, state: &[f64]) {
        use EventKind::{Cross, Exit, Slide};
        let last = self.events.iter().rposition(|event| event.surface == encounter.surface);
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

    pub fn note_firing(&mut self, switch: usize) {
        self.firings += 1;
        self.last_fired[switch] = Some(self.firings);
    }

    /// The switches that fired recently enough to be part of a cycle through all of them.
    pub fn recent(&self) -> Vec<bool> {
        let window = 4 * self.last_fired.len();
        self.last_fired
            .iter()
            .map(|last| last.is_some_and(|last| self.firings - last <= window))
            .collect()
    }
}
