//! Combinations of the frequencies that are too slow to average out.
//!
//! A term of f of size c at the frequency ν = k·ω adds a ripple of εc/ν. That is a *resonance* if the ripple shows
//! beside the motion, and either f responds to it within one of its swings or the run holds hardly any of those.
//! The sizes are Fourier coefficients on a lattice. f is taken along its fast ripple, which also makes the beats
//! of a Lie bracket.

use std::f64::consts::TAU;

use super::{Run, Warning};
use crate::Combination;
use crate::lexi_diff::eval::Batch;
use crate::lexi_diff::nalgebra::{Complex, DMatrix};
use crate::quadrature::NODES;
use crate::tones::{Waves, near, value_of};
use crate::torus::Lattice;

/// A combination is slow below this fraction of the fastest wave.
const SLOW: f64 = 0.125;
/// This many are examined, of those up to the next length.
const CANDIDATES: usize = 32;
const LONGEST: i64 = 32;
/// The size of the lattice, and the number of its shifts.
const POINTS: usize = 2039;
const SHIFTS: usize = 8;
/// A coefficient counts if it is this many standard errors from zero.
const SIGNIFICANT: f64 = 6.0;
/// A ripple shows if it is above the fast one, and above this fraction of its state's range.
const VISIBLE: f64 = 0.01;
/// f responds to a ripple if that changes it by this fraction, directly or through up to two other states.
const FEEDBACK: f64 = 0.25;
/// A run of fewer swings than this does not average them.
const SWINGS: f64 = 2.0;
/// The states of the average that are examined.
const VISITS: usize = 5;

impl Run {
    /// The first resonance along some states of the average, if the system was given by its frequencies.
    pub(super) fn resonance(&self, eps: f64, path: &[&[f64]]) -> Option<Warning> {
        let (waves, end) = (self.system.waves()?, self.horizon.end(eps));
        let fastest = waves.angles.frequencies.iter().copied().reduce(f64::max)?;
        let candidates = candidates(waves, SLOW * fastest);
        (!candidates.is_empty()).then_some(())?;
        let mut tones = waves.combinations.clone();
        tones.retain(|own| value_of(own, &waves.frequencies) >= SLOW * fastest);
        tones.sort();
        tones.dedup();
        let range = |i: usize| {
            let values = || path.iter().map(|state| state[i]);
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
        };
        let mut sampler = Sampler::new(waves, self.system.model().parameters(), self.initial.len());
        path.iter().step_by(path.len().div_ceil(VISITS).max(1)).chain(path.last()).find_map(
            |&state| {
                let still = sampler.field(0.0, |i, _| state[i]);
                let ripples = Vec::from_iter(tones.iter().map(|own| {
                    let to_ripple = Complex::new(0.0, -eps / value_of(own, &waves.frequencies));
                    (
                        sampler.wave(own),
                        Vec::from_iter(
                            sampler.amplitudes(own, &still).iter().map(|c| c * to_ripple),
                        ),
                    )
                }));
                let lifted = |i: usize, at: usize| {
                    ripples.iter().map(|(wave, own)| (own[i] * wave[at]).re).sum::<f64>()
                };
                let change = sampler.field(eps, |i, at| state[i] + lifted(i, at)) - &still;
                let least = Vec::from_iter((0..self.measured).map(|i| {
                    let own = still.column(i);
                    let swing = own.add_scalar(-own.mean()).abs().mean();
                    (eps * swing / fastest).max(VISIBLE * range(i))
                }));
                candidates.iter().find_map(|(multiples, combination)| {
                    let reach = eps * combination.frequency().recip().min(end);
                    let [first, second] =
                        [&still, &change].map(|own| sampler.amplitudes(multiples, own));
                    let signed = |c: Complex<f64>| reach * c.norm().copysign(c.re + c.im);
                    let ripple =
                        Vec::from_iter(first.iter().zip(second).map(|(a, b)| signed(a + b)));
                    let mut shown =
                        (0..self.measured).filter(|&i| ripple[i].abs() > least[i]).peekable();
                    shown.peek()?;
                    let (mut response, mut echoes) = (ripple.clone(), Vec::new());
                    for _ in 0..3 {
                        let moved = sampler.field(0.0, |i, _| state[i] + response[i]) - &still;
                        response = Vec::from_iter(
                            moved.column_iter().map(|own| reach / FEEDBACK * own.abs().mean()),
                        );
                        echoes.push(response.clone());
                    }
                    let is_brief = combination.frequency() * end < SWINGS * TAU;
                    // Where the ripple leaves the domain of f, it is not small either.
                    let is_felt = |i: usize| {
                        echoes.iter().any(|own| own[i].is_nan() || own[i] > ripple[i].abs())
                    };
                    let state = shown.find(|&i| is_brief || is_felt(i))?;
                    Some(Warning::Resonance { combination: *combination, state })
                })
            },
        )
    }
}

/// The combinations below the frequency `slow` that are not part of the mean, with the likeliest to matter first.
fn candidates(waves: &Waves, slow: f64) -> Vec<(Vec<i64>, Combination)> {
    let mut all = waves.combinations.clone();
    near(&waves.frequencies, 0.0, LONGEST, |multiples, _| {
        let is_first = multiples.iter().find(|&&own| own != 0).is_some_and(|&own| own > 0);
        all.extend(
            (is_first && value_of(multiples, &waves.frequencies).abs() < slow)
                .then(|| multiples.to_vec()),
        );
        None::<()>
    });
    all.sort();
    all.dedup();
    let mut found = Vec::from_iter(all.into_iter().filter_map(|multiples| {
        let combination = Combination::of(&multiples, &waves.frequencies)?;
        let oscillates = waves.in_basis(&multiples).iter().any(|&own| own != 0);
        (oscillates && combination.frequency() < slow).then_some((multiples, combination))
    }));
    // Across a kink, coefficients fall like the square of the length.
    let weight =
        |own: Combination| own.frequency() * own.terms().map(|(k, _)| k.abs()).sum::<f64>().powi(3);
    found.sort_by(|a, b| weight(a.1).total_cmp(&weight(b.1)));
    found.truncate(CANDIDATES);
    found
}

/// Samples f on the torus of the stated frequencies. A sample is a point under a shift.
struct Sampler {
    lattice: Lattice,
    field: Batch<NODES>,
    dimension: usize,
    /// Of each wave, at each sample.
    angles: Vec<Vec<f64>>,
    roots: Vec<Complex<f64>>,
}

impl Sampler {
    fn new(waves: &Waves, parameters: &[f64], dimension: usize) -> Self {
        let mut field = Batch::new(&waves.angles.program);
        (dimension + 1..)
            .zip(parameters)
            .for_each(|(input, &value)| field.fill_input(input, value));
        let lattice = Lattice::new(waves.frequencies.len(), POINTS);
        let roots =
            (0..POINTS).map(|k| Complex::from_polar(1.0, TAU * k as f64 / POINTS as f64)).collect();
        let mut sampler = Self { lattice, field, dimension, angles: Vec::new(), roots };
        let angles = |own: &Vec<i64>| sampler.wave(own).into_iter().map(Complex::arg).collect();
        sampler.angles = waves.combinations.iter().map(angles).collect();
        sampler
    }

    /// exp(i k·θ) at each sample.
    fn wave(&self, multiples: &[i64]) -> Vec<Complex<f64>> {
        let stride: i64 =
            multiples.iter().zip(&self.lattice.generator).map(|(k, &z)| k * z as i64).sum();
        let stride = stride.rem_euclid(POINTS as i64) as usize;
        let under = |shift: usize| {
            let angles = multiples
                .iter()
                .enumerate()
                .map(|(angle, &k)| k as f64 * Lattice::shift(shift, angle));
            let first = Complex::from_polar(1.0, angles.sum());
            (0..POINTS).map(move |point| first * self.roots[point * stride % POINTS])
        };
        (0..SHIFTS).flat_map(under).collect()
    }

    /// f with a row for each sample. `state` takes the index of a state and that of the sample.
    fn field(&mut self, eps: f64, state: impl Fn(usize, usize) -> f64) -> DMatrix<f64> {
        let (n, count) = (self.dimension, SHIFTS * POINTS);
        let (first_angle, mut values) =
            (self.field.program().input_count() - self.angles.len(), DMatrix::zeros(count, n));
        self.field.fill_input(n, eps);
        for start in (0..count).step_by(NODES) {
            let samples: [usize; NODES] = std::array::from_fn(|lane| (start + lane).min(count - 1));
            (0..n).for_each(|i| *self.field.input_mut(i) = samples.map(|at| state(i, at)));
            for (input, angles) in (first_angle..).zip(&self.angles) {
                *self.field.input_mut(input) = samples.map(|at| angles[at]);
            }
            self.field.run();
            for i in 0..n {
                samples
                    .iter()
                    .zip(self.field.output(i))
                    .for_each(|(&at, &value)| values[(at, i)] = value);
            }
        }
        values
    }

    /// For each column, the c of its term Re c exp(i k·θ), or zero unless that is significant.
    fn amplitudes(&self, multiples: &[i64], values: &DMatrix<f64>) -> Vec<Complex<f64>> {
        let (wave, shifts) = (self.wave(multiples), SHIFTS as f64);
        let amplitude = |column: &[f64]| {
            let each = Vec::from_iter(column.chunks(POINTS).zip(wave.chunks(POINTS)).map(
                |(values, wave)| {
                    values
                        .iter()
                        .zip(wave)
                        .map(|(value, wave)| wave.conj() * value)
                        .sum::<Complex<f64>>()
                        * (2.0 / POINTS as f64)
                },
            ));
            let mean = each.iter().sum::<Complex<f64>>() / shifts;
            let scatter = each.iter().fold(0.0_f64, |sum, own| sum.hypot((own - mean).norm()));
            let is_significant =
                mean.norm() > SIGNIFICANT * scatter / (shifts * (shifts - 1.0)).sqrt();
            if is_significant { mean } else { Complex::default() }
        };
        values.as_slice().chunks(values.nrows()).map(amplitude).collect()
    }
}
