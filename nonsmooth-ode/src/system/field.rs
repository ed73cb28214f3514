use lexi_diff::eval::Interval;

use super::{Dynamics, IntoDynamics, Place, Region, SwitchTraits, System};
use crate::linear::gross;
use crate::scan::{Reading, SAMPLES, Samples};
use crate::tolerance::Blur;
use crate::{Error, Side};

/// A hand-written right-hand side, for a model that cannot be traced into an [`Ode`](crate::Ode).
///
/// The solver tells each method which side of each switch to use. The formulas of that piece must
/// then be evaluated as they stand, even a little past the surface.
///
/// ```
/// use nonsmooth_ode::{Field, Side, Solver};
///
/// /// ẋ = t − sign(x)
/// struct Relay;
///
/// impl Field for Relay {
///     fn dimension(&self) -> usize {
///         1
///     }
///     fn switch_count(&self) -> usize {
///         1
///     }
///     fn rate(&mut self, _x: &[f64], t: f64, sides: &[Side], rate: &mut [f64]) {
///         rate[0] = t - sides[0].sign();
///     }
///     fn switching(&mut self, x: &[f64], _t: f64, _sides: &[Side], values: &mut [f64]) {
///         values[0] = x[0];
///     }
/// }
///
/// let solution = Solver::new().solve(Relay, &[0.0], [0.0, 2.0])?;
/// assert!((solution.final_state()[0] - 0.5).abs() < 1e-10);
/// # Ok::<(), nonsmooth_ode::Error>(())
/// ```
pub trait Field {
    /// The number of states.
    fn dimension(&self) -> usize;

    /// The number of switches.
    fn switch_count(&self) -> usize;

    /// Writes ẋ on the piece that `sides` selects, or NaN if it cannot be computed.
    fn rate(&mut self, state: &[f64], time: f64, sides: &[Side], rate: &mut [f64]);

    /// Writes the switching functions. Each may depend on the sides of those before it.
    fn switching(&mut self, state: &[f64], time: f64, sides: &[Side], values: &mut [f64]);

    /// Writes the gradient of one switching function in (x, t), with the time component last, and
    /// returns true. By default it returns false, and central differences are used, which assume
    /// that the function varies on a scale of 1 or more.
    fn normal(
        &mut self,
        switch: usize,
        state: &[f64],
        time: f64,
        sides: &[Side],
        normal: &mut [f64],
    ) -> bool {
        let _ = (switch, state, time, sides, normal);
        false
    }

    /// Says why the field is not finite at this point, for the error message.
    fn explain(&mut self, state: &[f64], time: f64) -> Option<String> {
        let _ = (state, time);
        None
    }
}

impl<F: Field> System for F {}

impl<F: Field> IntoDynamics for F {
    fn into_dynamics<'a>(self, is_backward: bool) -> Result<Box<dyn Dynamics + 'a>, Error>
    where
        Self: 'a,
    {
        let (n, m) = (self.dimension(), self.switch_count());
        Ok(Box::new(Handwritten {
            field: self,
            direction: if is_backward { -1.0 } else { 1.0 },
            switches: vec![SwitchTraits { jumps: true, is_nested: true, coupling: 0 }; m],
            evaluations: 0,
            point: vec![0.0; n + 1],
            normal: vec![0.0; n + 1],
            values: vec![0.0; m],
        }))
    }
}

struct Handwritten<F> {
    field: F,
    direction: f64,
    switches: Vec<SwitchTraits>,
    evaluations: u64,
    /// A state followed by a time in the field's own direction.
    point: Vec<f64>,
    normal: Vec<f64>,
    values: Vec<f64>,
}

impl<F: Field> Handwritten<F> {
    fn move_to(&mut self, at: Place) {
        self.point[..at.state.len()].copy_from_slice(at.state);
        self.point[at.state.len()] = self.direction * at.time;
    }

    fn evaluate_switching(&mut self, sides: &[Side]) -> &[f64] {
        let n = self.point.len() - 1;
        self.field.switching(&self.point[..n], self.point[n], sides, &mut self.values);
        &self.values
    }

    fn evaluate_normal(&mut self, switch: usize, sides: &[Side]) -> &[f64] {
        let n = self.point.len() - 1;
        if !self.field.normal(switch, &self.point[..n], self.point[n], sides, &mut self.normal) {
            for i in 0..=n {
                // Fourth order, so that the step can be long enough to keep rounding near 1e-13.
                let centre = self.point[i];
                let step = (centre + (1e-9 * centre.abs()).max(1.0 / 2048.0)) - centre;
                let [far_back, back, ahead, far_ahead] = [-2.0, -1.0, 1.0, 2.0].map(|steps| {
                    self.point[i] = centre + steps * step;
                    self.evaluate_switching(sides)[switch]
                });
                self.point[i] = centre;
                self.normal[i] = (8.0 * (ahead - back) - (far_ahead - far_back)) / (12.0 * step);
            }
        }
        self.normal[n] *= self.direction;
        &self.normal
    }
}

impl<F: Field> Dynamics for Handwritten<F> {
    fn dimension(&self) -> usize {
        self.point.len() - 1
    }

    fn switches(&self) -> &[SwitchTraits] {
        &self.switches
    }

    fn evaluations(&self) -> u64 {
        self.evaluations
    }

    fn rate(&mut self, at: Place, sides: &[Side], rate: &mut [f64]) {
        self.evaluations += 1;
        self.field.rate(at.state, self.direction * at.time, sides, rate);
        rate.iter_mut().for_each(|component| *component *= self.direction);
    }

    fn explain(&mut self, at: Place) -> Option<String> {
        self.field.explain(at.state, self.direction * at.time)
    }

    fn read(&mut self, at: Place, blur: &Blur, sides: &[Side], readings: &mut [Reading]) {
        self.move_to(at);
        for (switch, reading) in readings.iter_mut().enumerate() {
            let normal = self.evaluate_normal(switch, sides);
            let noise = gross(normal, &blur.state) + (normal[at.state.len()] * blur.time).abs();
            reading.noise = if noise.is_finite() { noise } else { 0.0 };
        }
        let values = self.evaluate_switching(sides);
        readings.iter_mut().zip(values).for_each(|(reading, &value)| reading.value = value);
    }

    fn sample(
        &mut self,
        times: &Samples,
        states: &[Samples],
        sides: &[Side],
        values: &mut [Samples],
    ) {
        for lane in 0..SAMPLES {
            self.point.iter_mut().zip(states).for_each(|(x, lanes)| *x = lanes[lane]);
            self.point[states.len()] = self.direction * times[lane];
            let found = self.evaluate_switching(sides);
            values.iter_mut().zip(found).for_each(|(lanes, &value)| lanes[lane] = value);
        }
    }

    fn normals(&mut self, at: Place, sides: &[Side], switches: &[usize], normals: &mut [f64]) {
        self.move_to(at);
        for (&switch, normal) in switches.iter().zip(normals.chunks_exact_mut(self.point.len())) {
            normal.copy_from_slice(self.evaluate_normal(switch, sides));
        }
    }

    fn enclose(&mut self, _: Region, _: &[Side], bounds: &mut [Interval]) -> bool {
        bounds.fill(Interval::ENTIRE);
        true
    }
}
