//! Removing the drift of a motion off the surfaces that hold it.

use lexi_diff::roots::Reading;

use super::{BALANCED, Motion};
use crate::linear::{abs_dot, largest, normal_velocity};
use crate::regime::Held;
use crate::system::Point;
use crate::tolerance::ErrorBox;

/// A projection that would move the state by more than this many tolerances is not mending drift.
const MAX_PROJECTION: f64 = 1000.0;

impl Motion<'_> {
    /// Moves `state` back onto the surfaces that hold it. Returns false, and leaves it, if it is
    /// too far off.
    pub fn project(&mut self, time: f64, state: &mut [f64], tolerance: &ErrorBox) -> bool {
        let is_near = (self.weights.is_empty() && self.contacts.is_none())
            || self.project_within(time, state, reach(tolerance))
            || self.reads_as_on(Point { time, state }, tolerance);
        for held in self.weights.len()..self.regime.held.len() {
            // Off a surface that the motion runs along, there is only drift.
            let Held { is_invariant, ref switches, .. } = self.regime.held[held];
            let switch = switches[0];
            if is_invariant
                && self.velocity_on(0, switch, Point { time, state }, tolerance).is_zero()
            {
                self.move_to_surface(0, switch, time, state, tolerance);
                self.project_within(time, state, reach(tolerance));
            }
        }
        is_near
    }

    /// Where a gradient vanishes, as that of x − sin x does, rounding alone suggests a long way back
    /// to a surface that the state is on as nearly as can be told.
    fn reads_as_on(&mut self, at: Point, tolerance: &ErrorBox) -> bool {
        self.dynamics.read(at, tolerance, &self.regime.corners[0], &mut self.readings);
        !self.has_second_order
            && self.contacts.is_none()
            && self.slider_switches.iter().all(|&switch| self.readings[switch].is_zero())
    }

    /// The rate of a switching function at the point of its surface that is next to `at`.
    pub fn velocity_on(
        &mut self,
        corner: usize,
        switch: usize,
        at: Point,
        tolerance: &ErrorBox,
    ) -> Reading {
        let [mut foot, mut rate] = std::mem::take(&mut self.spare);
        foot.copy_from_slice(at.state);
        self.move_to_surface(corner, switch, at.time, &mut foot, tolerance);
        self.rate(at.time, &foot, &mut rate);
        let (sides, normal) = (&self.regime.corners[corner], &mut self.one_normal);
        self.dynamics.normals(Point { state: &foot, ..at }, sides, &[switch], normal);
        let velocity = Reading {
            value: normal_velocity(normal, &rate),
            noise: BALANCED * abs_dot(normal, &rate),
        };
        self.spare = [foot, rate];
        velocity
    }

    /// Moves `state` onto the sliders from any distance.
    pub fn settle(&mut self, time: f64, state: &mut [f64]) {
        self.project_within(time, state, f64::MAX);
    }

    /// Moves `state` onto the surface of one switch, unless it is too far off.
    pub fn move_to_surface(
        &mut self,
        corner: usize,
        switch: usize,
        time: f64,
        state: &mut [f64],
        tolerance: &ErrorBox,
    ) {
        let (at, sides) = (Point { time, state }, &self.regime.corners[corner]);
        if self.projector.aim_at(&mut self.dynamics, at, sides, switch) <= reach(tolerance) {
            self.projector.apply(state);
        }
    }

    fn project_within(&mut self, time: f64, state: &mut [f64], limit: f64) -> bool {
        let at = Point { time, state };
        self.update_normals(at);
        let Self { projector, dynamics, second_order, regime, normals, contacts, .. } = self;
        projector.aim(dynamics, second_order, regime, at, normals);
        if let Some(contacts) = contacts {
            for index in 0..contacts.list.len() {
                contacts.locate(index, dynamics, at, &regime.corners);
            }
            contacts.constraints().for_each(|(entry, normal)| projector.also(normal, -entry));
        }
        let is_near = projector.distance() <= limit;
        if is_near {
            projector.apply(state);
        }
        is_near
    }
}

fn reach(tolerance: &ErrorBox) -> f64 {
    MAX_PROJECTION * largest(&tolerance.state)
}
