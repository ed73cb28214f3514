//! Putting a state back on the surfaces that hold it, by one Gauss–Newton step: the least δ with
//! nᵢ · δ = −hᵢ for each surface. The drift of one step is small enough for that to remove it.

use super::{Regime, SecondOrder};
use crate::Side;
use crate::linear::{Span, largest, normal_velocity};
use crate::system::{Dynamics, Point, Switching};

/// The least weight of a component in the norm, against its tolerance, so that scaling leaves normals
/// independent.
const LEAST_SCALE: f64 = 1e-3;

/// Finds least corrections, in a norm that spares the components that are known best. So the drift
/// of a large component does not spoil a small one, or a clock.
pub(crate) struct Projector {
    scales: Vec<f64>,
    span: Span,
    normal: Vec<f64>,
    values: Vec<f64>,
}

impl Projector {
    pub fn new(dimension: usize, switch_count: usize) -> Self {
        Self {
            scales: vec![1.0; dimension],
            span: Span::new(dimension, dimension.min(2 * switch_count)),
            normal: vec![0.0; dimension + 1],
            values: vec![0.0; switch_count],
        }
    }

    pub fn forget(&mut self) {
        self.scales.fill(1.0);
    }

    /// Lets each component move in proportion to its uncertainty.
    pub fn weigh(&mut self, uncertainties: &[f64], tolerances: &[f64]) {
        let shares = || uncertainties.iter().zip(tolerances).map(|(error, room)| error / room);
        let (most, widest) = (shares().fold(f64::MIN_POSITIVE, f64::max), largest(tolerances));
        for ((scale, share), room) in self.scales.iter_mut().zip(shares()).zip(tolerances) {
            *scale = (share / most).max(LEAST_SCALE) * (room / widest).max(1e-100);
        }
    }

    /// Finds the correction that takes a state onto the held surfaces.
    /// `normals` are those of the sliders.
    pub fn aim(
        &mut self,
        dynamics: &mut dyn Dynamics,
        second_order: &mut SecondOrder,
        regime: &Regime,
        at: Point,
        normals: &[f64],
    ) {
        let base = &regime.corners[0];
        let mut evaluated = None;
        self.span.clear();
        for (held, normal) in regime.sliders().iter().zip(normals.chunks_exact(self.normal.len())) {
            let sides = held.vanishes_on.as_ref().unwrap_or(base);
            if evaluated.replace(sides) != Some(sides) {
                dynamics.values(at, sides, &mut self.values);
            }
            self.also(normal, -self.values[held.switches[0]]);
        }
        for held in regime.second_order() {
            let velocity =
                second_order.linearise(dynamics, at, base, &held.switches, &mut self.normal);
            self.demand(-velocity);
        }
    }

    /// Requires the correction to change a function with this normal by `change` as well.
    pub fn also(&mut self, normal: &[f64], change: f64) {
        self.normal.copy_from_slice(normal);
        self.demand(change);
    }

    /// Finds the correction that takes a state onto the surface of one switch, and returns its size.
    pub fn aim_at(
        &mut self,
        dynamics: &mut dyn Switching,
        at: Point,
        sides: &[Side],
        switch: usize,
    ) -> f64 {
        dynamics.values(at, sides, &mut self.values);
        dynamics.normals(at, sides, &[switch], &mut self.normal);
        self.span.clear();
        self.demand(-self.values[switch]);
        self.distance()
    }

    /// Finds the correction that makes `rate` tangent to the second-order surfaces, which no weight
    /// can do. A term in √|h| turns the rounding of h into a normal velocity of 10⁻⁸.
    pub fn aim_rate(
        &mut self,
        dynamics: &mut dyn Switching,
        regime: &Regime,
        at: Point,
        rate: &[f64],
    ) {
        self.span.clear();
        for held in regime.sliders() {
            dynamics.normals(at, &regime.corners[0], &held.switches[..1], &mut self.normal);
            self.demand(if held.is_second_order {
                -normal_velocity(&self.normal, rate)
            } else {
                0.0
            });
        }
    }

    /// Adds the correction last found.
    pub fn apply(&self, vector: &mut [f64]) {
        vector.iter_mut().zip(self.correction()).for_each(|(entry, change)| *entry += change);
    }

    /// Requires the correction to have this inner product with `self.normal`.
    fn demand(&mut self, change: f64) {
        self.normal.iter_mut().zip(&self.scales).for_each(|(entry, scale)| *entry *= scale);
        self.span.add(&self.normal, change);
    }

    pub fn distance(&self) -> f64 {
        self.correction().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
    }

    fn correction(&self) -> impl Iterator<Item = f64> {
        self.span.shortest.iter().zip(&self.scales).map(|(change, scale)| change * scale)
    }
}
