//! A state over one step, or a linear function of the states, with its zeros and its turning points.

use std::borrow::Cow;

use lexi_diff::eval::Interval;
use lexi_diff::roots::{Guards, Outcome, Reading, SAMPLES, Samples, Scanner};

use crate::Step;
use crate::interpolant::{interpolate, restrict};
use crate::linear::{add_scaled, larger, smaller};
use crate::step::Coefficients;

#[derive(Debug, Clone)]
pub(super) struct Polynomial<'a> {
    /// As [`interpolate`] takes them, in the fraction of the step as it stands.
    pairs: Cow<'a, [[f64; 2]]>,
    start: f64,
    length: f64,
}

impl<'a> Polynomial<'a> {
    pub fn of_state(step: &Step<'a>, i: usize) -> Self {
        let (start, length) = (step.start, step.end - step.start);
        let pairs = match step.coefficients {
            _ if length != step.size => {
                let mut pairs = vec![[[0.0]; 2]; step.width / 2];
                restrict(
                    step.pairs(i).map(|pair| pair.map(|c| [c])),
                    [0.0, length / step.size],
                    &mut pairs,
                );
                pairs.into_iter().map(|[[even], [odd]]| [even, odd]).collect()
            }
            Coefficients::Stored(all) => all[i * step.width..][..step.width].as_chunks().0.into(),
            Coefficients::InLanes(_) => step.pairs(i).collect(),
        };
        Self { pairs, start, length }
    }

    /// The height normal · (x − origin) above a plane.
    pub fn height(step: &Step<'a>, normal: &[f64], origin: &[f64]) -> Option<Self> {
        let terms = normal.iter().zip(origin).enumerate().map(|(i, (weight, origin))| {
            let mut x = Self::of_state(step, i);
            let coefficients = x.pairs.to_mut().as_flattened_mut();
            coefficients[0] -= origin;
            coefficients.iter_mut().for_each(|c| *c *= weight);
            x
        });
        terms.reduce(|mut sum, term| {
            add_scaled(sum.pairs.to_mut().as_flattened_mut(), 1.0, term.pairs.as_flattened());
            sum
        })
    }

    pub fn at(&self, time: f64) -> f64 {
        self.values([(time - self.start) / self.length])[0]
    }

    /// At these fractions of the step.
    #[inline(always)]
    pub fn values<const N: usize>(&self, fractions: [f64; N]) -> [f64; N] {
        interpolate(self.pairs.iter().map(|&[even, odd]| [[even; N], [odd; N]]), fractions)
    }

    pub fn mean(&self) -> f64 {
        // That of θᵐ(1 − θ)ᵐ is m!²/(2m + 1)!, and a further θ halves it.
        let nest = |rest: f64, (m, [even, odd]): (usize, &[f64; 2])| {
            even + 0.5 * odd + rest * (m + 1) as f64 / (4 * m + 6) as f64
        };
        self.pairs.iter().enumerate().rev().fold(0.0, nest)
    }

    /// Bounds its values, since θ(1 − θ) is between 0 and ¼.
    pub fn range(&self) -> Interval {
        let nest = |Interval { low, high }, &[even, odd]: &[f64; 2]| Interval {
            low: smaller(even, even + odd) + 0.25 * smaller(low, 0.0),
            high: larger(even, even + odd) + 0.25 * larger(high, 0.0),
        };
        self.pairs.iter().rev().fold(Interval::point(0.0), nest)
    }

    /// Its derivative by the fraction of the step.
    pub fn slope(&self) -> Self {
        let nexts = self.pairs[1..].iter().chain([&[0.0; 2]]);
        let pair = |(m, ([_, odd], [next_even, next_odd])): (u32, (&[f64; 2], &[f64; 2]))| {
            let next = f64::from(m + 1);
            [(2.0 * next - 1.0) * odd + next * next_even, -next * (next_odd + 2.0 * next_even)]
        };
        Self { pairs: (0..).zip(self.pairs.iter().zip(nexts)).map(pair).collect(), ..*self }
    }

    /// The times of its extremes within the step.
    pub fn turning_times(&self) -> Vec<f64> {
        let slope = self.slope();
        slope.crossings(&mut slope.pairs[0][0].signum())
    }

    /// The times at which it leaves the side of this `sign`, which is kept up to date.
    pub fn crossings(&self, sign: &mut f64) -> Vec<f64> {
        let (Interval { low, high }, mut times) = (self.range(), Vec::new());
        if *sign * low >= 0.0 && *sign * high >= 0.0 {
            return times;
        }
        let (mut scanner, mut from) = (Scanner::new(), 0.0);
        // Any more than its degree would be rounding.
        for _ in 0..=2 * self.pairs.len() {
            let Outcome::Violation(found) = scanner.scan(&mut Signed(self, *sign), from, 1.0)
            else {
                break;
            };
            times.push(self.start + found.time * self.length);
            (from, *sign) = (found.witness, -*sign);
        }
        times
    }
}

/// A polynomial times a sign, as the one guard of a scan.
struct Signed<'a>(&'a Polynomial<'a>, f64);

impl Guards for Signed<'_> {
    fn screen(&mut self, _: Interval, suspects: &mut Vec<usize>) -> bool {
        suspects.push(0);
        true
    }

    fn sample(&mut self, fractions: &Samples, _: &[usize], values: &mut [Samples]) {
        values[0] = self.0.values::<SAMPLES>(*fractions);
        values[0].iter_mut().for_each(|value| *value *= self.1);
    }

    fn read(&mut self, _: usize, fraction: f64) -> Reading {
        Reading { value: self.1 * self.0.values([fraction])[0], noise: 0.0 }
    }
}
