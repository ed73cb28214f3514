//! A root √u that draws the state to u = 0, as in the flow through an orifice.
//!
//! Such a state arrives in finite time, or follows an inflow that fades ever more stiffly. Within the
//! tolerance δ of u = 0 no step can resolve that, and the state would chatter or leave the root's
//! domain. So the root is replaced there by its chord. That moves u by less than δ, because the root
//! attracts, and leaves a field that is merely stiff. If nothing drives u at u = 0, the state is put
//! there, as the true one would be a moment later.

use super::Engine;
use crate::Cause;
use crate::linear::{add_scaled, dot, normal_velocity};
use crate::regime::Motion;
use crate::rounding::HALF_DIGITS;
use crate::system::Point;

/// The error control ends a step within this many tolerances of a root's zero, before one reaches it.
const NEAR: f64 = 1e4;

/// At the edge of stability the explicit interpolant strays by up to this many tolerances, which would
/// pass for a crossing.
const STRAY: f64 = 64.0;
/// A root that is not near its zero is looked at again when u has fallen to this fraction.
const FALL: f64 = 1.0 / 16.0;

impl Engine<'_> {
    /// Looks at the roots between two steps.
    #[inline]
    pub(super) fn lay_chords(&mut self) -> Result<(), Cause> {
        let (count, motion) = (self.motion.dynamics.chords().len(), &mut self.motion);
        if count == 0 {
            return Ok(());
        }
        self.chords.levels.resize(count, f64::INFINITY);
        self.chords.radicands.resize(count, 0.0);
        self.chords.normal.resize(self.state.len() + 1, 0.0);
        motion.dynamics.radicands(
            Point { time: self.time, state: &self.state },
            &motion.regime.corners[0],
            &mut self.chords.radicands,
        );
        for root in 0..count {
            if self.chords.radicands[root].abs() <= self.chords.levels[root] && self.lay_chord(root)
            {
                self.refresh_rate()?;
            }
        }
        Ok(())
    }

    /// Returns whether the field or the state has changed.
    fn lay_chord(&mut self, root: usize) -> bool {
        let (motion, time, n) = (&mut self.motion, self.time, self.state.len());
        let (at, normal) = (Point { time, state: &self.state }, &mut self.chords.normal);
        let value = motion.dynamics.radicand(root, at, &motion.regime.corners[0], normal);
        let width = self.uncertainty.allowed_across(normal);
        self.chords.levels[root] = (FALL * value.abs()).max(NEAR * width);
        let slope = dot(&normal[..n], normal);
        let is_near = value.abs() < NEAR * width && slope.is_normal();
        if !is_near || motion.regime.second_order().next().is_some() {
            return false;
        }

        let (normal, mut rate) = (&*normal, vec![0.0; n]);
        let mut velocity_at = |motion: &mut Motion, level: f64| {
            let mut state = self.state.clone();
            add_scaled(&mut state, (level - value) / slope, normal);
            motion.rate(time, &state, &mut rate);
            (normal_velocity(normal, &rate), state)
        };
        let [inner, outer] = [2.0, 8.0].map(|count| velocity_at(motion, count * width).0);
        let (old, new) = (motion.dynamics.chords()[root], if outer < inner { width } else { 0.0 });
        if value != 0.0 && value.abs() < STRAY * new {
            self.stepper.prefer_implicit();
        }
        let has_changed = old < new / 4.0 || old > 2.0 * new;
        if has_changed {
            motion.lay_chord(root, new);
        }
        if new > 0.0 && value != 0.0 && value.abs() < width {
            let (drive, foot) = velocity_at(motion, 0.0);
            if drive.abs() <= HALF_DIGITS * inner.abs() {
                self.state = foot;
                return true;
            }
        }
        has_changed
    }
}
