use crate::Side;
use crate::linear::normal_velocity;
use crate::system::{Dynamics, Place};

/// The step of the central differences, a power of two so that a linear ḣ comes out exact.
const STEP: f64 = 1.0 / 131_072.0;

/// The rate ḣ of a switching function, treated as a switching function itself.
///
/// In ẍ = −sign(x) the jump cannot act on ẋ directly. To stay on x = 0 is to stay on ẋ = 0.
#[derive(Debug, Clone)]
pub(crate) struct SecondOrder {
    point: Vec<f64>,
    rate: Vec<f64>,
    normal: Vec<f64>,
    sides: Vec<Side>,
}

impl SecondOrder {
    pub fn new(dimension: usize) -> Self {
        let padded = vec![0.0; dimension + 1];
        Self {
            point: padded.clone(),
            rate: vec![0.0; dimension],
            normal: padded,
            sides: Vec::new(),
        }
    }

    /// Writes the gradient of ḣ in (x, t) for the surface with these `switches`, and returns ḣ.
    pub fn linearise(
        &mut self,
        dynamics: &mut dyn Dynamics,
        at: Place,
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

        let n = at.state.len();
        self.point[..n].copy_from_slice(at.state);
        self.point[n] = at.time;
        let mut velocity_at = |point: &[f64]| {
            let at = Place { time: point[n], state: &point[..n] };
            dynamics.rate(at, sides, &mut self.rate);
            dynamics.normals(at, sides, &[switch], &mut self.normal);
            normal_velocity(&self.normal, &self.rate)
        };
        for (i, slope) in gradient.iter_mut().enumerate() {
            let centre = self.point[i];
            let step = (centre + STEP.max(1e-9 * centre.abs())) - centre;
            let [back, ahead] = [-step, step].map(|offset| {
                self.point[i] = centre + offset;
                velocity_at(&self.point)
            });
            self.point[i] = centre;
            *slope = (ahead - back) / (2.0 * step);
        }
        velocity_at(&self.point)
    }
}
