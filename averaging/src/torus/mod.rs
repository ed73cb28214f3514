//! Means over a torus of traced functions that have kinks and jumps.
//!
//! The integrand is written as products of factors that share no angle, and [`means`] averages each
//! factor over its own. Up to three angles are [`nested`] around the quadrature over a period, with the
//! outer ones [cut](cuts) where the kinks within change. More get a [`lattice`] rule.

mod cuts;
mod islands;
mod lattice;
mod means;
mod nested;

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::Arc;

pub(crate) use lattice::Lattice;
pub(crate) use means::{MAX_NESTED, Means, span_of};

use crate::error::{require, require_point};
use crate::lexi_diff::{Blocks, Model, Program};
use crate::pool::Pool;
use crate::{Accuracy, Error, Estimate, Var};

/// The mean of a traced function over several angles, in each of which it has the period 2π.
///
/// Terms and factors that use different angles are averaged apart. Up to three angles that cannot be parted
/// meet the tolerance across kinks and jumps, and each multiplies the work by a few hundred. Four or more get a
/// randomly shifted lattice rule of half a million points, whose error is four standard errors: about 10⁻⁴ across a kink.
///
/// A smooth peak that is narrow in two angles at once can be missed. So can, rarely, a sliver between two kinks that
/// nearly touch, and anything narrow on a lattice.
///
/// ```
/// use std::f64::consts::PI;
/// use averaging::{Real, Torus};
///
/// let gap = Torus::new(|[a], [u, v]| [a * (u.sin() - v.sin()).abs()])?;
/// let mean = gap.mean(&[2.0])?;
/// assert!((mean.value[0] - 16.0 / (PI * PI)).abs() <= mean.error && mean.error < 1e-11);
/// # Ok::<(), averaging::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Torus {
    program: Program,
    angle_count: usize,
    means: Arc<Pool<Means>>,
}

impl Torus {
    /// Traces a closure from the parameters and the angles to the integrand.
    ///
    /// # Errors
    /// [`Error::NotPeriodic`] if that is seen not to repeat in some angle, or if the closure uses a [`Var`] of
    /// another trace.
    pub fn new<const P: usize, const A: usize, const M: usize>(
        integrand: impl FnOnce([Var; P], [Var; A]) -> [Var; M],
    ) -> Result<Self, Error> {
        Self::new_dyn(P, A, |p, angles| {
            integrand(from_fn(|i| p[i]), from_fn(|i| angles[i])).to_vec()
        })
    }

    /// As [`new`](Self::new), for sizes known only at run time.
    ///
    /// # Errors
    /// Also if the parameters and the angles number more than [`MAX_SIZE`](crate::lexi_diff::MAX_SIZE).
    pub fn new_dyn(
        parameter_count: usize,
        angle_count: usize,
        integrand: impl FnOnce(&[Var], &[Var]) -> Vec<Var>,
    ) -> Result<Self, Error> {
        let traced =
            |inputs: &[Var]| integrand(&inputs[..parameter_count], &inputs[parameter_count..]);
        let program = Program::trace_dyn(parameter_count.saturating_add(angle_count), traced)?;
        Self::from_program(angle_count, program)
    }

    /// Takes a program from the parameters, followed by the angles, to the integrand.
    ///
    /// # Errors
    /// Unless it has that many inputs, and as for [`new`](Self::new).
    pub fn from_program(angle_count: usize, program: Program) -> Result<Self, Error> {
        let count = program.input_count();
        require(angle_count <= count, "the angles", "among the inputs of the integrand")?;
        for angle in count - angle_count..count {
            let in_angle = Model::trace(Blocks::new(count - 1), &[], |at| {
                program.apply(&[&at.states[..angle], &[at.time], &at.states[angle..]].concat())
            })?;
            in_angle.period(TAU).map_err(Error::not_periodic(TAU))?;
        }
        Self::prepare(angle_count, program, Accuracy::new())
    }

    fn prepare(angle_count: usize, program: Program, accuracy: Accuracy) -> Result<Self, Error> {
        accuracy.check()?;
        let axis = |i: usize| Vec::from_iter((0..angle_count).map(|j| i64::from(i == j)));
        let means = Means::new(&program, &Vec::from_iter((0..angle_count).map(axis)), accuracy)?;
        Ok(Self { program, angle_count, means: Arc::new(Pool::new(means)) })
    }

    /// The same mean with other settings.
    ///
    /// # Errors
    /// If `accuracy` is out of range.
    pub fn with_accuracy(&self, accuracy: Accuracy) -> Result<Self, Error> {
        Self::prepare(self.angle_count, self.program.clone(), accuracy)
    }

    /// The mean at these parameters.
    ///
    /// # Errors
    /// If the parameters are not finite or not as many as the integrand takes, if that is undefined somewhere,
    /// or if up to three angles do not give even six digits.
    pub fn mean(&self, parameters: &[f64]) -> Result<Estimate, Error> {
        require_point(parameters, self.program.input_count() - self.angle_count)?;
        self.means.with(|means| {
            means.run(parameters, false)?;
            means.estimate().finite()
        })
    }
}

/// The mean of one function.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mean {
    pub value: f64,
    /// That of its absolute value.
    pub mass: f64,
    pub error: f64,
    /// What rounding, or the scatter of a lattice, may do to the value.
    pub noise: f64,
}

impl Mean {
    fn add(&mut self, weight: f64, other: &Self) {
        self.value += weight * other.value;
        self.mass += weight.abs() * other.mass;
        self.error += weight.abs() * other.error;
        self.noise += weight.abs() * other.noise;
    }

    /// That of a product of independent factors.
    fn times(self, other: &Self) -> Self {
        let spread = |a: f64, b: f64| a * other.value.abs() + b * self.value.abs() + a * b;
        Self {
            value: self.value * other.value,
            mass: self.mass * other.mass,
            error: spread(self.error, other.error),
            noise: spread(self.noise, other.noise),
        }
    }
}

/// Scatters the bits of a number, as the last step of the generator SplitMix64 does.
fn scramble(bits: u64) -> u64 {
    let bits = bits.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
