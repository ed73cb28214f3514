//! A steep rise, such as that of v̇ = eᵛ just before its reset.
//!
//! It can be over in less than the rounding of the time. So the origin of the time moves along with
//! it, and steps and events go on as usual. The field still gets the time itself, and the caller sees
//! only those steps that this resolves.
//!
//! The tangents grow with the velocity, and would cancel at the reset. So they are shifted along the
//! motion until they no longer move the rising state (Hénon, *Physica D* 5, 1982), and a tangent of
//! the time makes up for that.

use super::Engine;
use crate::linear::larger;

/// A rise is steep if it has shortened the steps by this factor, and would outgrow the state's peak
/// by as much over one of the earlier steps.
const STEEP: f64 = 64.0;
/// The origin moves once a step is this fraction of the time since, so that events keep their digits.
const COARSE: f64 = 1e-4;
/// A rise that has come this near to overflow is a blow-up.
const HOPELESS: f64 = 1e150;

impl Engine<'_> {
    /// The least time that can be added to the present.
    #[inline]
    pub(super) fn instant(&self) -> f64 {
        least_step(self.now())
    }

    /// A step is worth taking if it moves the time, or else moves a state well beyond its tolerance.
    #[inline]
    pub(super) fn shortest_step(&self) -> f64 {
        if self.clock.origin == 0.0 {
            return self.instant();
        }
        let share = (1e3 * self.solver.rtol).min(1e-3);
        let rates = self.state.iter().zip(&self.trial.start_rate);
        let times = rates.map(|(x, rate)| share * (x / rate).abs()).filter(|time| *time > 0.0);
        times.fold(self.instant(), f64::min).max(least_step(self.time))
    }

    /// Looks for a steep rise between two steps.
    #[inline]
    pub(super) fn follow_rise(&mut self) {
        if self.clock.is_steep || STEEP * self.control.size < self.clock.longest {
            self.adjust_to_rise();
        }
    }

    /// Looks for one where no step will do, since a start or a reset may lie in the midst of it.
    pub(super) fn starts_in_rise(&mut self) -> bool {
        if self.clock.is_steep {
            return false;
        }
        self.clock.longest = self.clock.longest.max(STEEP / COARSE * self.instant());
        self.adjust_to_rise();
        self.clock.origin != 0.0
    }

    #[cold]
    fn adjust_to_rise(&mut self) {
        let rate = &self.trial.start_rate;
        if STEEP * self.control.size >= self.clock.longest {
            self.tangents.iter_mut().for_each(|tangents| tangents.shift_along(rate, None));
            self.clock.is_steep = false;
            return self.move_origin(0.0);
        }
        let size = |i: usize| self.scales.sizes[i].max(self.state[i].abs());
        let pace = |i: usize| if size(i) > 0.0 { rate[i].abs() / size(i) } else { 0.0 };
        let rising = (0..rate.len()).max_by(|&a, &b| pace(a).total_cmp(&pace(b)));
        let Some(rising) = rising.filter(|&i| pace(i) * self.clock.longest > STEEP) else { return };
        self.clock.is_steep = true;
        let has_events = !self.motion.regime.guards.is_empty();
        if let Some(tangents) = self.tangents.as_mut().filter(|_| has_events) {
            tangents.shift_along(rate, Some(rising));
        }
        if (has_events || self.has_condition)
            && self.control.size < COARSE * self.time.abs()
            && rate[rising].abs() < HOPELESS
            && self.now() < self.last
        {
            self.move_origin(self.now());
        }
    }

    /// This drops what the time itself cannot resolve.
    pub(super) fn move_origin(&mut self, origin: f64) {
        let now = self.now();
        self.last_switch_time += self.clock.origin - origin;
        (self.clock.origin, self.time, self.end) = (origin, now - origin, self.last - origin);
        self.motion.dynamics.set_origin(origin);
        self.tangents.iter_mut().for_each(|tangents| tangents.set_origin(origin));
    }
}

#[inline]
fn least_step(time: f64) -> f64 {
    larger(8.0 * f64::EPSILON * time.abs(), f64::MIN_POSITIVE)
}
