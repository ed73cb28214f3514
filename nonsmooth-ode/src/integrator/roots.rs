//! Fields that hold a root of a switching function, such as √|h|.
//!
//! A root is zero on its surface and infinitely steep beside it: an error δ in h is a velocity √δ,
//! which would pass for a jump. Hence one rule. Within the tolerance of the surface, velocities are
//! judged at the nearest point on it, and not at the computed state.

use lexi_diff::roots::{Outcome, Scanner, Violation};

use crate::junction::Fired;
use crate::regime::{Guard, Known, Motion, Watch, WatchMemory};
use crate::system::Point;
use crate::tolerance::ErrorBox;

/// Moves a state at which the junction will compare velocities onto the surface that was met.
pub(super) fn move_to_surface(
    motion: &mut Motion,
    fired: Fired,
    time: f64,
    state: &mut [f64],
    tolerance: &ErrorBox,
) {
    if motion.dynamics.facts().has_roots {
        motion.move_to_surface(fired.corner, fired.switch, time, state, tolerance);
    }
}

/// Lets the step go on through a dip of its interpolant, while that is within the tolerance and the
/// velocity on the surface points back. Stopping at each such dip would leave no progress.
#[inline]
pub(super) fn without_false_alarm(
    watch: &mut Watch,
    scanner: &mut Scanner,
    outcome: Outcome,
) -> Outcome {
    let Outcome::Violation(violation) = outcome else { return outcome };
    let has_roots = watch.motion.dynamics.facts().has_roots;
    let Some(time) = has_roots.then(|| end_of_dip(watch, violation)).flatten() else {
        return outcome;
    };
    watch.excused = Some(violation.guard);
    match scanner.scan(watch, watch.step.start, time) {
        Outcome::Clear => Outcome::Violation(Violation { time, witness: time, ..violation }),
        other => other,
    }
}

fn end_of_dip(watch: &mut Watch, violation: Violation) -> Option<f64> {
    let (motion, tolerance) = (&mut *watch.motion, &watch.uncertainty.tolerance);
    let Guard::Side { corner, switch, sign } = motion.regime.guards[violation.guard] else {
        return None;
    };
    let (sides, reach) = (&motion.regime.corners[corner], violation.witness - violation.time);
    let WatchMemory { state, readings, .. } = &mut *watch.memory;
    watch.known = Known::default();
    let mut times = (0..30).map(|halvings| violation.time + reach * 0.5_f64.powi(halvings));
    let time = times.find(|&time| {
        watch.step.write_state(time, state);
        motion.dynamics.read(Point { time, state }, tolerance, sides, readings);
        readings[switch].is_zero()
    })?;
    let velocity = motion.velocity_on(corner, switch, Point { time, state }, tolerance);
    (time > violation.time && sign * velocity.value > velocity.noise).then_some(time)
}
