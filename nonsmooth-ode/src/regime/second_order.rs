//! Sliding of second order: the rate ḣ of a switching function, as a switching function itself.
//!
//! In ẍ = −sign(x) the jump cannot act on ẋ directly. To stay on x = 0 is to stay on ẋ = 0.

use crate::Side;
use crate::differences::Differences;
use crate::linear::normal_velocity;
use crate::system::{Dynamics, Point};

#[derive(Debug, Clone)]
pub(crate) struct SecondOrder {
    differences: Differences,
    rate: Vec<f64>,
    normal: Vec<f64>,
    sides: Vec<Side>,
}

impl SecondOrder {
    pub fn new(dimension: usize) -> Self {
        Self {
            differences: Differences::new(dimension),
            rate: vec![0.0; dimension],
            normal: vec![0.0; dimension + 1],
            sides: Vec::new(),
        }
    }

    /// Writes the gradient of ḣ in (x, t) for the surface with these `switches`, and returns ḣ.
    pub fn linearise(
        &mut self,
        dynamics: &mut dyn Dynamics,
        at: Point,
        sides: &[Side],
        switches: &[usize],
        gradient: &mut [f64],
    ) -> f64 {
        // On the surface ḣ is the same from both sides. Taking neither drops a term such as √|h|,
        // which vanishes there but has no gradient.
        sides.clone_into(&mut self.sides);
        switches.iter().for_each(|&switch| self.sides[switch] = Side::On);
        let (sides, switch) = (&self.sides, switches[0]);
        if let Some(velocity) = dynamics.velocity_normal(at, sides, switch, gradient) {
            return velocity;
        }

        let mut velocity_at = |state: &[f64], time: f64| {
            let at = Point { time, state };
            dynamics.rate(at, sides, &mut self.rate);
            dynamics.normals(at, sides, &[switch], &mut self.normal);
            normal_velocity(&self.normal, &self.rate)
        };
        self.differences.gradient(&mut velocity_at, at.state, at.time, gradient);
        velocity_at(at.state, at.time)
    }
}
