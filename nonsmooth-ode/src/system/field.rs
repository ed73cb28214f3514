use lexi_diff::MAX_SIZE;
use lexi_diff::eval::Interval;

use super::{Dynamics, IntoDynamics, Place, Region, SwitchTraits, System, Token};
use crate::error::require;
use crate::linear::largest;
use crate::tolerance::Blur;
use crate::{Error, Side};
use lexi_diff::roots::{Reading, SAMPLES, Samples};

/// The steps of central differences. The longest keeps rounding near 10⁻¹³.
const LONGEST_DIFFERENCE: f64 = 1.0 / 2048.0;
const SHORTEST_DIFFERENCE: f64 = 1e-12;
/// The error of a normal is about the square of this.
const TRUSTED_DOUBT: f64 = 1e-5;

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
    /// The number of states, from 1 to [`MAX_SIZE`].
    fn dimension(&self) -> usize;

    /// The number of switches, at most [`MAX_SIZE`].
    fn switch_count(&self) -> usize;

    /// Writes ẋ on the piece that `sides` selects, or NaN if it cannot be computed.
    fn rate(&mut self, state: &[f64], time: f64, sides: &[Side], rate: &mut [f64]);

    /// Writes the switching functions. Each may depend on the sides of those before it.
    fn switching(&mut self, state: &[f64], time: f64, sides: &[Side], values: &mut [f64]);

    /// Writes the gradient of one switching function in (x, t), with the time component last, and
    /// returns true. By default it returns false, and central differences are used. They shorten
    /// their step for a function that varies fast, but lose digits on one whose scale is far above 1.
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

macro_rules! forward_field {
    ($pointer:ty) => {
        impl<F: Field + ?Sized> Field for $pointer {
            fn dimension(&self) -> usize {
                (**self).dimension()
            }
            fn switch_count(&self) -> usize {
                (**self).switch_count()
            }
            fn rate(&mut self, state: &[f64], time: f64, sides: &[Side], rate: &mut [f64]) {
                (**self).rate(state, time, sides, rate);
            }
            fn switching(&mut self, state: &[f64], time: f64, sides: &[Side], values: &mut [f64]) {
                (**self).switching(state, time, sides, values);
            }
            fn normal(
                &mut self,
                switch: usize,
                state: &[f64],
                time: f64,
                sides: &[Side],
                normal: &mut [f64],
            ) -> bool {
                (**self).normal(switch, state, time, sides, normal)
            }
            fn explain(&mut self, state: &[f64], time: f64) -> Option<String> {
                (**self).explain(state, time)
            }
        }
    };
}

forward_field!(&mut F);
forward_field!(Box<F>);

impl<F: Field> System for F {}

impl<F: Field> IntoDynamics for F {
    fn into_dynamics<'a>(self, is_backward: bool, _: Token) -> Result<Box<dyn Dynamics + 'a>, Error>
    where
        Self: 'a,
    {
        let (n, m) = (self.dimension(), self.switch_count());
        require((1..=MAX_SIZE).contains(&n), "the number of states", "from 1 to 1,000,000")?;
        require(m <= MAX_SIZE, "the number of switches", "at most 1,000,000")?;
        Ok(Box::new(Handwritten {
            field: self,
            direction: if is_backward { -1.0 } else { 1.0 },
            switches: vec![
                SwitchTraits {
                    jumps: true,
                    is_nested: true,
                    is_flat: false,
                    is_under_root: false,
                    coupling: 0
                };
                m
            ],
            evaluations: 0,
            point: vec![0.0; n + 1],
            normal: vec![0.0; n + 1],
            trial_normal: vec![0.0; n + 1],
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
    trial_normal: Vec<f64>,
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

    /// Writes a trial normal of fourth order, and returns the relative difference between the two
    /// of second order that it is made from. That is NaN if the function does not change at all.
    fn differentiate(&mut self, switch: usize, sides: &[Side], step: f64) -> f64 {
        let mut difference = 0.0_f64;
        for i in 0..self.point.len() {
            let centre = self.point[i];
            let step = (centre + step.max(1e-9 * centre.abs())) - centre;
            let [near, far] = [step, 2.0 * step].map(|reach| {
                let [back, ahead] = [-reach, reach].map(|offset| {
                    self.point[i] = centre + offset;
                    self.evaluate_switching(sides)[switch]
                });
                (ahead - back) / (2.0 * reach)
            });
            self.point[i] = centre;
            self.trial_normal[i] = near + (near - far) / 3.0;
            difference = difference.max(if (near - far).is_nan() {
                f64::INFINITY
            } else {
                (near - far).abs()
            });
        }
        difference / largest(&self.trial_normal)
    }

    fn evaluate_normal(&mut self, switch: usize, sides: &[Side]) -> &[f64] {
        let n = self.point.len() - 1;
        if !self.field.normal(switch, &self.point[..n], self.point[n], sides, &mut self.normal) {
            let (mut step, mut least_doubt) = (LONGEST_DIFFERENCE, f64::INFINITY);
            while step >= SHORTEST_DIFFERENCE && least_doubt > TRUSTED_DOUBT {
                let doubt = self.differentiate(switch, sides, step);
                if doubt < least_doubt || step == LONGEST_DIFFERENCE {
                    self.normal.copy_from_slice(&self.trial_normal);
                    least_doubt = doubt;
                }
                step /= 8.0;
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

    fn values(&mut self, at: Place, sides: &[Side], values: &mut [f64]) {
        self.field.switching(at.state, self.direction * at.time, sides, values);
    }

    fn read(&mut self, at: Place, blur: &Blur, sides: &[Side], readings: &mut [Reading]) {
        self.move_to(at);
        for (switch, reading) in readings.iter_mut().enumerate() {
            let normal = self.evaluate_normal(switch, sides);
            let noise = blur.across(normal);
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
