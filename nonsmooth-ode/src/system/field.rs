//! Right-hand sides that are written by hand, piece by piece.

use lexi_diff::MAX_SIZE;
use lexi_diff::roots::{Reading, Samples};

use super::{
    Apexes, Dynamics, Facts, IntoDynamics, Point, Rates, Roots, SwitchFacts, Switching, System,
    Token,
};
use crate::differences::Differences;
use crate::error::require;
use crate::interpolant::Interpolant;
use crate::tolerance::ErrorBox;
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

    /// Writes what rounding may do to each component of the rate, if that is known. The steps then ask for no
    /// digits that it has taken, unless an `atol` was set. By default it is left at zero.
    fn noise(&mut self, state: &[f64], time: f64, sides: &[Side], noise: &mut [f64]) {
        let _ = (state, time, sides, noise);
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
            fn noise(&mut self, state: &[f64], time: f64, sides: &[Side], noise: &mut [f64]) {
                (**self).noise(state, time, sides, noise);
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
    type Dynamics = Handwritten<F>;

    fn into_dynamics(self, is_backward: bool, _: Token) -> Result<Self::Dynamics, Error> {
        let (n, m) = (self.dimension(), self.switch_count());
        require((1..=MAX_SIZE).contains(&n), "the number of states", "from 1 to 1,000,000")?;
        require(m <= MAX_SIZE, "the number of switches", "at most 1,000,000")?;
        // Nothing is known, so each switch is taken to be of the hardest kind.
        let switch = SwitchFacts {
            jumps: true,
            acts: true,
            is_nested: true,
            is_flat: false,
            is_total: false,
            has_root: false,
            makes_cusp: false,
            coupling: 0,
        };
        Ok(Handwritten {
            field: self,
            direction: if is_backward { -1.0 } else { 1.0 },
            origin: 0.0,
            facts: Facts {
                dimension: n,
                switches: vec![switch; m],
                watched: 0..n,
                field_switches: m,
                apex_sizes: Vec::new(),
                has_constant_jumps: false,
                has_roots: false,
                can_pulse: false,
            },
            evaluations: 0,
            differences: Differences::new(n),
            state: vec![0.0; n],
            normal: vec![0.0; n + 1],
            values: vec![0.0; m],
        })
    }
}

#[derive(Debug)]
pub struct Handwritten<F> {
    field: F,
    /// The field's own time is the solver's, plus the `origin`, times this.
    direction: f64,
    origin: f64,
    facts: Facts,
    evaluations: u64,
    differences: Differences,
    state: Vec<f64>,
    normal: Vec<f64>,
    values: Vec<f64>,
}

impl<F: Field> Handwritten<F> {
    fn own(&self, time: f64) -> f64 {
        self.direction * (self.origin + time)
    }

    fn normal(&mut self, at: Point, sides: &[Side], switch: usize) -> &[f64] {
        let time = self.own(at.time);
        if !self.field.normal(switch, at.state, time, sides, &mut self.normal) {
            let function = |state: &[f64], time: f64| {
                self.field.switching(state, time, sides, &mut self.values);
                self.values[switch]
            };
            self.differences.gradient(function, at.state, time, &mut self.normal);
        }
        self.normal[at.state.len()] *= self.direction;
        &self.normal
    }
}

impl<F: Field> Dynamics for Handwritten<F> {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn set_origin(&mut self, origin: f64) {
        self.origin = origin;
    }

    fn restart(&mut self, parameters: &[f64]) -> Result<(), Error> {
        self.evaluations = 0;
        require(parameters.is_empty(), "the list of parameters", "empty for a hand-written field")
    }
}

impl<F: Field> Apexes for Handwritten<F> {}

impl<F: Field> Roots for Handwritten<F> {}

impl<F: Field> Rates for Handwritten<F> {
    fn rate(&mut self, at: Point, sides: &[Side], rate: &mut [f64]) {
        self.evaluations += 1;
        self.field.rate(at.state, self.own(at.time), sides, rate);
        rate.iter_mut().for_each(|component| *component *= self.direction);
    }

    fn evaluations(&self) -> u64 {
        self.evaluations
    }

    fn rate_noise(&mut self, at: Point, _: &ErrorBox, sides: &[Side], noise: &mut [f64]) {
        noise.fill(0.0);
        self.field.noise(at.state, self.own(at.time), sides, noise);
    }

    fn explain(&mut self, at: Point) -> Option<String> {
        self.field.explain(at.state, self.own(at.time))
    }
}

impl<F: Field> Switching for Handwritten<F> {
    fn values(&mut self, at: Point, sides: &[Side], values: &mut [f64]) {
        self.field.switching(at.state, self.own(at.time), sides, values);
    }

    fn read(&mut self, at: Point, errors: &ErrorBox, sides: &[Side], readings: &mut [Reading]) {
        for (switch, reading) in readings.iter_mut().enumerate() {
            let noise = errors.across(self.normal(at, sides, switch));
            reading.noise = if noise.is_finite() { noise } else { 0.0 };
        }
        self.field.switching(at.state, self.own(at.time), sides, &mut self.values);
        readings.iter_mut().zip(&self.values).for_each(|(reading, &value)| reading.value = value);
    }

    fn sample(
        &mut self,
        step: &Interpolant,
        times: &Samples,
        sides: &[Side],
        switches: &[usize],
        values: &mut [Samples],
    ) {
        for (lane, &time) in times.iter().enumerate() {
            step.write_state(time, &mut self.state);
            self.field.switching(&self.state, self.own(time), sides, &mut self.values);
            values.iter_mut().zip(switches).for_each(|(lanes, &j)| lanes[lane] = self.values[j]);
        }
    }

    fn normals(&mut self, at: Point, sides: &[Side], switches: &[usize], normals: &mut [f64]) {
        for (&switch, normal) in switches.iter().zip(normals.chunks_exact_mut(at.state.len() + 1)) {
            normal.copy_from_slice(self.normal(at, sides, switch));
        }
    }
}
