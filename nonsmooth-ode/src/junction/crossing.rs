//! The common event: one surface, with normal velocities of the same sign on its two sides.

use super::situation::Fired;
use crate::event::{Approach, Encounter};
use crate::linear::normal_velocity;
use crate::regime::Motion;
use crate::system::{Point, SwitchFacts};
use crate::tolerance::ErrorBox;
use crate::{EventKind, Side};
use lexi_diff::roots::Reading;

/// Settles a plain crossing without allocating.
pub(crate) struct PlainCrossing {
    /// The piece beyond the surface.
    sides: Vec<Side>,
    readings: Vec<Reading>,
    values: Vec<f64>,
    /// The switching function, its normal and the velocity of the old motion, as last found by
    /// [`arrives`](Self::arrives).
    overshoot: f64,
    pub normal: Vec<f64>,
    arrival_rate: Vec<f64>,
    /// The rate of the switching function under the old motion.
    pub arrival_velocity: f64,
    approach: Approach,
}

impl PlainCrossing {
    pub fn new(dimension: usize, switch_count: usize) -> Self {
        Self {
            sides: vec![Side::On; switch_count],
            readings: vec![Reading::default(); switch_count],
            values: vec![0.0; switch_count],
            overshoot: 0.0,
            normal: vec![0.0; dimension + 1],
            arrival_rate: vec![0.0; dimension],
            arrival_velocity: 0.0,
            approach: Approach::default(),
        }
    }

    /// Enters the piece that a start is in, unless a switch is within `tolerance` of it.
    pub fn start(&mut self, motion: &mut Motion, at: Point, tolerance: &ErrorBox) -> bool {
        let Motion { dynamics, regime, .. } = motion;
        let sides = &mut regime.corners[0];
        sides.fill(Side::Positive);
        // Each round settles one more level of nesting.
        for _ in 0..=sides.len() {
            dynamics.read(at, tolerance, sides, &mut self.readings);
            self.sides.iter_mut().zip(&self.readings).for_each(|(s, r)| *s = Side::of(r.value));
            std::mem::swap(sides, &mut self.sides);
            if *sides == self.sides {
                break;
            }
        }
        let is_clear = self.readings.iter().all(|reading| reading.value.abs() > reading.noise);
        regime.derive_guards(dynamics);
        is_clear && *regime.corners[0] == self.sides
    }

    /// Whether the motion meets the fired surface transversally, from the side that it was on.
    pub fn arrives(
        &mut self,
        motion: &mut Motion,
        at: Point,
        fired: Fired,
        speeds: &[f64],
    ) -> bool {
        self.sides.copy_from_slice(&motion.regime.corners[0]);
        self.sides[fired.switch] = -self.sides[fired.switch];
        let SwitchFacts { jumps, has_root, .. } = motion.dynamics.facts().switches[fired.switch];
        if motion.is_free() && fired.is_at_root && !jumps && !has_root {
            // On a kink the two sides agree, and the far one is where the next step starts.
            motion.dynamics.rate(at, &self.sides, &mut self.arrival_rate);
        } else {
            motion.rate(at.time, at.state, &mut self.arrival_rate);
        }
        let sides = &motion.regime.corners[fired.corner];
        motion.dynamics.normals(at, sides, &[fired.switch], &mut self.normal);
        motion.dynamics.values(at, sides, &mut self.values);
        self.overshoot = self.values[fired.switch];
        let velocity = normal_velocity(&self.normal, &self.arrival_rate);
        (self.arrival_velocity, self.approach) = (velocity, Approach::new(&self.normal, speeds));
        sides[fired.switch].sign() * velocity < 0.0
            && self.encounter(fired, [velocity; 2]).is_transversal()
    }

    /// After a transversal arrival, moves to the other side and writes the rate there, provided
    /// that no other switch is within `tolerance` and that the motion goes on through.
    pub fn cross(
        &mut self,
        motion: &mut Motion,
        at: Point,
        fired: Fired,
        tolerance: &ErrorBox,
        rate: &mut [f64],
    ) -> Option<Encounter> {
        if !motion.is_free() || !fired.is_at_root || fired.is_shallow {
            return None;
        }
        let Motion { dynamics, regime, .. } = motion;
        dynamics.read(at, tolerance, &self.sides, &mut self.readings);
        for (switch, (reading, side)) in self.readings.iter().zip(&self.sides).enumerate() {
            let stays = side.sign() * reading.value > reading.noise;
            if switch != fired.switch && !stays {
                return None;
            }
        }
        dynamics.rate(at, &self.sides, rate);
        if !rate.iter().all(|component| component.is_finite()) {
            return None;
        }
        let mut velocities = [self.arrival_velocity, normal_velocity(&self.normal, rate)];
        if self.sides[fired.switch] == Side::Negative {
            velocities.reverse();
        }
        let encounter = self.encounter(fired, velocities);
        encounter.is_transversal().then(|| {
            std::mem::swap(&mut regime.corners[0], &mut self.sides);
            regime.derive_guards(dynamics);
            encounter
        })
    }

    /// Corrects the state for the rounding of the event's time: it has moved with the old rate for
    /// the `delay`, and should have moved with `rate`. Over many crossings that error would add up.
    pub fn make_up_for_delay(&self, resolution: f64, rate: &[f64], state: &mut [f64]) {
        let delay = self.overshoot / self.arrival_velocity;
        if delay.abs() <= resolution {
            for ((x, new), old) in state.iter_mut().zip(rate).zip(&self.arrival_rate) {
                *x += delay * (new - old);
            }
        }
    }

    fn encounter(&self, fired: Fired, velocities: [f64; 2]) -> Encounter {
        Encounter::new(EventKind::Cross, fired.switch, self.approach, velocities)
    }
}
