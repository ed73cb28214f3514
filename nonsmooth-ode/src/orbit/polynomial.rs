//! A state over one step, or a linear function of the states, with its zeros and its turning points.

use std::iter::from_fn;

use lexi_diff::roots::{Outcome, Scanner};

use crate::Step;
use crate::interpolant::interpolate;

#[derive(Debug, Clone)]
pub(super) struct Polynomial {
    /// As [`interpolate`] takes them.
    pairs: Vec<[f64; 2]>,
    start: f64,
    size: f64,
    /// The fraction of the `size` at which the step was cut.
    end: f64,
}

impl Polynomial {
    pub fn of_each_state(step: &Step) -> impl Iterator<Item = Self> {
        let mut coefficients = step.coefficients();
        (0..step.dimension).map(move |_| {
            let pairs =
                from_fn(|| Some([coefficients.next()?, coefficients.next()?])).take(step.width / 2);
            Self {
                pairs: pairs.collect(),
                start: step.start,
                size: step.size,
                end: (step.end - step.start) / step.size,
            }
        })
    }

    /// The height normal · (x − origin) above a plane.
    pub fn height(step: &Step, normal: &[f64], origin: &[f64]) -> Option<Self> {
        let terms = Self::of_each_state(step).zip(normal.iter().zip(origin)).map(
            |(mut x, (weight, origin))| {
                x.pairs[0][0] -= origin;
                x.pairs.as_flattened_mut().iter_mut().for_each(|c| *c *= weight);
                x
            },
        );
        terms.reduce(|mut sum, term| {
            crate::linear::add_scaled(sum.pairs.as_flattened_mut(), 1.0, term.pairs.as_flattened());
            sum
        })
    }

    pub fn at(&self, time: f64) -> f64 {
        self.value((time - self.start) / self.size)
    }

    fn value(&self, fraction: f64) -> f64 {
        interpolate(self.pairs.iter().map(|&[even, odd]| [[even], [odd]]), [fraction])[0]
    }

    /// By the fraction of the step.
    pub fn slope(&self, s: f64) -> f64 {
        let (bend, turn) = (s * (1.0 - s), 1.0 - 2.0 * s);
        let nest = |(value, slope): (f64, f64), [even, odd]: &[f64; 2]| {
            (even + s * odd + bend * value, odd + turn * value + bend * slope)
        };
        self.pairs.iter().rev().fold((0.0, 0.0), nest).1
    }

    /// The times at which it leaves the side of this `sign`, which is kept up to date.
    pub fn crossings(&self, sign: &mut f64) -> Vec<f64> {
        self.sign_changes(sign, |fraction| self.value(fraction))
    }

    /// The times of its extremes within the step.
    pub fn turning_times(&self) -> Vec<f64> {
        self.sign_changes(&mut self.slope(0.0).signum(), |fraction| self.slope(fraction))
    }

    fn sign_changes(&self, sign: &mut f64, function: impl Fn(f64) -> f64) -> Vec<f64> {
        let (mut scanner, mut from, mut times) = (Scanner::new(), 0.0, Vec::new());
        // Any more than its degree would be rounding.
        for _ in 0..=2 * self.pairs.len() {
            let Outcome::Violation(found) =
                scanner.scan(&mut |s| *sign * function(s), from, self.end)
            else {
                break;
            };
            times.push(self.start + found.time * self.size);
            (from, *sign) = (found.witness, -*sign);
        }
        times
    }
}
