//! What the integrator knows when it comes to a junction.

use crate::Side;
use crate::regime::Regime;
use crate::system::Point;
use crate::tolerance::Uncertainty;

/// A switch whose guard ended the last regime.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fired {
    pub switch: usize,
    pub corner: usize,
    /// Its function was followed to a root, and not found on the wrong side from the start.
    pub is_at_root: bool,
    /// Since it last fired, the solution has stayed within the tolerance of its surface.
    pub is_shallow: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Situation<'a> {
    pub at: Point<'a>,
    /// A point just ahead on the old motion, where the guard that fired is clearly violated.
    /// At the event itself that guard is zero and cannot say which way things are going.
    pub probe: Point<'a>,
    /// Where velocities are compared: `at` after a transversal arrival, and `probe` otherwise.
    pub site: Point<'a>,
    /// `None` at the start of the solution.
    pub previous: Option<&'a Regime>,
    /// The velocity of the old motion at the event.
    pub arrival_rate: &'a [f64],
    pub fired: Option<Fired>,
    /// The switches that have fired within the last few events.
    pub recent: &'a [bool],
    pub uncertainty: &'a Uncertainty,
    /// The solver's, or what is negligible if that is more.
    pub relative_tolerance: f64,
    pub repelling: Option<Side>,
}
