//! What the engine remembers between steps of its roots, its time and its supports.

use crate::Side;
use crate::linear::larger;
use crate::system::Support;

/// The memory for watching the roots.
#[derive(Default)]
pub(super) struct Chords {
    /// For each root, the |u| from which on it needs a look.
    pub levels: Vec<f64>,
    pub radicands: Vec<f64>,
    pub normal: Vec<f64>,
}

impl Chords {
    /// Has each root looked at again, as after a change of regime.
    pub fn forget(&mut self) {
        self.levels.clear();
    }
}

/// The origin of the time, which moves in a steep rise.
#[derive(Debug, Default)]
pub(super) struct Clock {
    /// The engine's times count from here.
    pub origin: f64,
    /// The longest step since the last event that came before any rise.
    pub longest: f64,
    /// It holds from such a rise until the steps have recovered.
    pub is_steep: bool,
}

impl Clock {
    #[inline]
    pub fn note_step(&mut self, size: f64, ends_at_event: bool) {
        self.longest =
            if ends_at_event && !self.is_steep { 0.0 } else { larger(self.longest, size) };
    }
}

/// The state at rest on the surface of a reset.
pub(super) struct Rest {
    pub reset: usize,
    /// The piece on which it last fired.
    pub sides: Vec<Side>,
    pub support: Support,
}
