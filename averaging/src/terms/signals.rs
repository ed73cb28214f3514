//! The signals uₖ(t) of a [separable](super::separable) field: their integrals, and the formulas that hold those.

use crate::lexi_diff::Program;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::quadrature::{Accuracy, Engine, Fluctuation, RULE, dot, product};
use crate::{Error, Estimate, Real, Var};

#[derive(Debug)]
pub(crate) struct Signals {
    /// For each term of f₁ and then of f₂/2, its output and its signal.
    pub(super) terms: Vec<(usize, usize)>,
    /// The parts of the signals that have one period, with that and the signal that each adds to.
    pub(super) parts: Vec<(f64, Fluctuation, Vec<usize>)>,
    pub(super) means: Vec<f64>,
    /// ⟨|uₖ|⟩.
    pub(super) sizes: Vec<f64>,
    /// ⟨uₖ Vₗ⟩.
    pub(super) moments: DMatrix<f64>,
    /// The longest.
    pub(super) period: f64,
    relative_error: f64,
    tolerance: f64,
}

impl Signals {
    /// Those of a program whose last input is the time. They belong to no term yet.
    pub fn integrate(program: &Program, period: f64, accuracy: Accuracy) -> Option<Self> {
        let count = program.output_count();
        let tolerance = accuracy.tolerance;
        let accuracy = accuracy.tolerance(tolerance.min(1e-13));
        // Short panels take the errors well below the tolerance, so that a zero moment shows as one.
        let (engine, running) =
            Engine::of_signals(program.clone(), period, period / 32.0, accuracy).ok()?;
        let totals = &engine.sum.totals;

        // The rule is exact for the product of two of its interpolants.
        let mut moments = DMatrix::zeros(count, count);
        for (index, panel) in running.panels.iter().enumerate() {
            let (records, half) = (running.records_of(index), panel.half_length());
            for (l, record) in records.iter().enumerate() {
                let ends = [record.start, record.end].map(|end| end - 0.5 * totals[l].integral);
                let centred = RULE.running(&record.values, half, ends);
                let weighted = product(&RULE.gauss.weights, &centred);
                for (k, values) in records.iter().map(|record| &record.values).enumerate() {
                    moments[(k, l)] += half / period * dot(&weighted, values);
                }
            }
        }
        // Exact zeros keep g₁ = 0 and orthogonal dithers out of the programs.
        let is_rounding = |k: usize, l: usize, moment: f64| {
            moment.abs() * period <= 16.0 * f64::EPSILON * totals[k].mass * totals[l].mass
        };
        totals.iter().all(|total| total.error <= accuracy.tolerance * total.mass).then(|| Self {
            terms: Vec::new(),
            means: totals.iter().map(|total| total.significant() / period).collect(),
            sizes: totals.iter().map(|total| total.mass / period).collect(),
            moments: moments.map_with_location(|k, l, moment| {
                if is_rounding(k, l, moment) { 0.0 } else { moment }
            }),
            period,
            tolerance,
            relative_error: totals
                .iter()
                .map(|total| (total.error + total.end_error) / total.mass)
                .fold(16.0 * f64::EPSILON, f64::max),
            parts: vec![(period, Fluctuation::new(&running), (0..count).collect())],
        })
    }

    /// Sums of parts with independent frequencies. Each group lists the signals that it adds to, and has the
    /// constant 1 after those, whose moments are the ⟨U⟩.
    pub fn superposed(count: usize, groups: Vec<(Vec<usize>, Self)>) -> Self {
        let (zeros, moments) = (vec![0.0; count], DMatrix::zeros(count, count));
        let mut sum = Self {
            terms: Vec::new(),
            parts: Vec::new(),
            means: zeros.clone(),
            sizes: zeros.clone(),
            moments,
            period: 0.0,
            relative_error: 0.0,
            tolerance: f64::INFINITY,
        };
        let mut offsets = zeros;
        for (signals, own) in groups {
            let offset = |i: usize| own.moments[(signals.len(), i)];
            for (i, &k) in signals.iter().enumerate() {
                sum.means[k] += own.means[i];
                sum.sizes[k] += own.sizes[i];
                offsets[k] += offset(i);
                // Only what oscillates is correlated within a group.
                for (j, &l) in signals.iter().enumerate() {
                    sum.moments[(k, l)] +=
                        own.moments[(i, j)] - own.means[i] * offset(j) + offset(i) * own.means[j];
                }
            }
            (sum.period, sum.tolerance) = (sum.period.max(own.period), own.tolerance);
            sum.relative_error = sum.relative_error.max(own.relative_error);
            sum.parts.extend(
                own.parts.into_iter().map(|(period, parts, _)| (period, parts, signals.clone())),
            );
        }
        sum.moments += DMatrix::from_fn(count, count, |k, l| {
            sum.means[k] * offsets[l] - offsets[k] * sum.means[l]
        });
        sum
    }

    /// The mean of `outputs`, followed by the size of its terms.
    fn mean(&self, coefficients: &[Var], outputs: std::ops::Range<usize>) -> Vec<Var> {
        let n = outputs.len();
        let mut sums = vec![Var::from(0.0); n + 1];
        for (&(output, k), &b) in
            self.terms.iter().zip(coefficients).filter(|((output, _), _)| outputs.contains(output))
        {
            sums[output - outputs.start] += self.means[k] * b;
            sums[n] += self.sizes[k] * b.abs();
        }
        sums
    }

    pub(super) fn first_order(
        &self,
        coefficients: &Program,
        x: &[Var],
        n: usize,
    ) -> Result<Vec<Var>, Error> {
        Ok(self.mean(&coefficients.apply(x)?, 0..n))
    }

    pub(super) fn second_order(
        &self,
        coefficients: &Program,
        x: &[Var],
        n: usize,
    ) -> Result<Vec<Var>, Error> {
        let values = coefficients.apply(x)?;
        let mut sums: Vec<Var> =
            self.mean(&values, n..2 * n).into_iter().map(|half| 2.0 * half).collect();
        let first_terms =
            || self.terms.iter().copied().enumerate().take_while(|(_, (output, _))| *output < n);
        for k in 0..self.means.len() {
            let mut direction = vec![Var::from(0.0); x.len()];
            for (term, (output, l)) in first_terms() {
                direction[output] += 2.0 * self.moments[(k, l)] * values[term];
            }
            let (_, changes) = coefficients.apply_tangent(x, &direction)?;
            let mut size = Var::from(0.0);
            for (term, (output, _)) in first_terms().filter(|(_, (_, signal))| *signal == k) {
                sums[output] += changes[term];
                size += changes[term].abs();
            }
            sums[n] += self.cancellation(k) * size;
        }
        Ok(sums)
    }

    /// How much larger than the moments of signal `k` their integrands are, and so their errors.
    pub(super) fn cancellation(&self, k: usize) -> f64 {
        let (mut masses, mut moments) = (0.0, f64::MIN_POSITIVE);
        for (size, moment) in self.sizes.iter().zip(&self.moments.row(k)) {
            if *moment != 0.0 {
                masses += 0.5 * self.period * self.sizes[k] * size;
                moments += moment.abs();
            }
        }
        masses / moments
    }

    /// From the components followed by the size of their terms.
    pub(super) fn estimate(&self, mut value: Vec<f64>) -> Option<Estimate> {
        let error = self.relative_error * value.pop()?;
        error.is_finite().then_some(Estimate {
            value,
            error,
            meets_tolerance: self.relative_error <= self.tolerance,
            evaluations: 1,
        })
    }
}
