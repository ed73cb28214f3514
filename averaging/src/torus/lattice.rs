//! Randomly shifted rank-1 lattice rules, for many angles.
//!
//! The points are the multiples of (1, a, a², …)/N in turns, after Korobov. Each shift of them gives an unbiased
//! mean, so their scatter is an honest measure of the error. The points are the same at all parameters.

use std::f64::consts::{PI, TAU};

use super::{Mean, scramble};
use crate::Error;
use crate::lexi_diff::Program;
use crate::lexi_diff::eval::{Batch, Simd};
use crate::nonsmooth_ode::Monitor;
use crate::quadrature::NODES;

/// The multipliers a that are tried.
const CANDIDATES: u64 = 48;

#[derive(Debug, Clone)]
pub(crate) struct Lattice {
    /// N, a prime.
    pub size: usize,
    pub generator: Vec<usize>,
}

impl Lattice {
    /// Takes the candidate with the least worst-case error in a weighted Korobov space.
    pub fn new(dimension: usize, size: usize) -> Self {
        let weight = 1.0 / dimension as f64;
        let kernel = Vec::from_iter((0..size).map(|k| {
            let x = k as f64 / size as f64;
            1.0 + weight * 2.0 * PI * PI * (x * x - x + 1.0 / 6.0)
        }));
        let candidates = (0..CANDIDATES).map(|seed| {
            let multiplier = 2 + (scramble(seed) % (size as u64 - 3)) as usize;
            let powers = std::iter::successors(Some(1), |power| Some(power * multiplier % size));
            let generator = Vec::from_iter(powers.take(dimension));
            let at = |k: usize| generator.iter().map(|z| kernel[k * z % size]).product::<f64>();
            ((1..=size / 2).map(at).sum::<f64>(), generator)
        });
        let best = candidates.min_by(|a, b| a.0.total_cmp(&b.0));
        Self { size, generator: best.unwrap_or_default().1 }
    }

    /// An angle of the first point under one of the shifts.
    pub fn shift(shift: usize, angle: usize) -> f64 {
        TAU * (scramble((shift as u64) << 32 | angle as u64) as f64 / u64::MAX as f64)
    }

    /// An angle of a point.
    #[inline]
    pub fn angle(&self, shift: f64, angle: usize, point: usize) -> f64 {
        shift + TAU / self.size as f64 * (point * self.generator[angle] % self.size) as f64
    }
}

#[derive(Debug, Clone)]
pub(super) struct LatticeRule {
    lattice: Lattice,
    integrand: Batch<NODES>,
}

impl LatticeRule {
    const SIZE: usize = 32_749;
    const SHIFTS: usize = 16;
    /// Student's t with 15 degrees of freedom exceeds this once in 860 times.
    const STANDARD_ERRORS: f64 = 4.0;

    /// The last `count` inputs of the program are the angles.
    pub fn new(program: &Program, count: usize, simd: Simd) -> Self {
        Self {
            lattice: Lattice::new(count, Self::SIZE),
            integrand: Batch::with_simd(program, simd),
        }
    }

    /// The mean of each output, and the number of evaluations.
    pub fn means(&mut self, parameters: &[f64]) -> Result<(Vec<Mean>, u64), Error> {
        let Self { lattice, integrand } = self;
        parameters.iter().enumerate().for_each(|(input, &x)| integrand.fill_input(input, x));
        let mut sums = vec![([0.0; Self::SHIFTS], 0.0); integrand.program().output_count()];
        for (shift, start) in
            (0..Self::SHIFTS).flat_map(|k| (0..Self::SIZE).step_by(NODES).map(move |at| (k, at)))
        {
            if start == 0 {
                Monitor::current().check()?;
            }
            for angle in 0..lattice.generator.len() {
                let offset = Lattice::shift(shift, angle);
                *integrand.input_mut(parameters.len() + angle) =
                    std::array::from_fn(|lane| lattice.angle(offset, angle, start + lane));
            }
            integrand.run();
            for (output, (integrals, mass)) in sums.iter_mut().enumerate() {
                let values = &integrand.output(output)[..NODES.min(Self::SIZE - start)];
                if let Some(lane) = values.iter().position(|value| !value.is_finite()) {
                    let angles = (0..lattice.generator.len()).map(|angle| {
                        lattice.angle(Lattice::shift(shift, angle), angle, start + lane)
                    });
                    let point = Vec::from_iter(parameters.iter().copied().chain(angles));
                    let cause = integrand.program().at(&point).value().err();
                    return Err(cause.map_or(Error::Overflow, Error::from));
                }
                integrals[shift] += values.iter().sum::<f64>();
                *mass += values.iter().map(|value| value.abs()).sum::<f64>();
            }
        }
        let (shifts, evaluations) = (Self::SHIFTS as f64, Self::SHIFTS * Self::SIZE);
        let mean = |(integrals, mass): ([f64; Self::SHIFTS], f64)| {
            let (each, mass) =
                (integrals.map(|sum| sum / Self::SIZE as f64), mass / evaluations as f64);
            let value = each.iter().sum::<f64>() / shifts;
            let scatter = each.iter().fold(0.0_f64, |sum, own| sum.hypot(own - value));
            let error = Self::STANDARD_ERRORS * scatter / (shifts * (shifts - 1.0)).sqrt();
            Mean { value, mass, error, noise: error.max(16.0 * f64::EPSILON * mass) }
        };
        Ok((sums.into_iter().map(mean).collect(), evaluations as u64))
    }
}
