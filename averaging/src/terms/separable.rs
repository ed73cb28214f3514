//! Closed forms for a field that is a sum of products, f₁ = Σ bₖ(x) uₖ(t).
//!
//! With Vₗ(t) = ∫₀ᵗ uₗ − ½ ∫₀ᵀ uₗ, the time integrals are constants:
//!
//! g₁ = Σ ⟨uₖ⟩ bₖ,   g₂ = ⟨f₂⟩ + 2 Σ ⟨uₖ Vₗ⟩ J bₖ · bₗ.
//!
//! Without a period, ⟨uₖ Uₗ⟩ − ⟨Uₖ⟩⟨uₗ⟩ takes the place of ⟨uₖ Vₗ⟩, where U = ∫₀ᵗ (u − ⟨u⟩). With one they are equal.

use std::sync::Arc;

use super::phase_of;
use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{self, Model, Program, Separated};
use crate::quadrature::{Accuracy, Engine, Fluctuation, RULE, dot, product};
use crate::{Error, Estimate, Real, Var};

/// The set-up is quadratic in the number of signals uₖ, and stops paying beyond this.
const MAX_SIGNALS: usize = 128;

#[derive(Debug, Clone)]
pub(crate) struct Separable {
    /// From the state, ε and the parameters to g₁ and to g₂, each followed by the size of its terms.
    pub first: Evaluator,
    pub second: Evaluator,
    coefficients: Evaluator,
    shared: Arc<Signals>,
    /// A time, and the integral up to it of each signal less its mean.
    integrals: (f64, Vec<f64>),
}

#[derive(Debug)]
pub(crate) struct Signals {
    /// For each term of f₁ and then of f₂/2, its output and its signal.
    terms: Vec<(usize, usize)>,
    /// The parts of the signals that have one period, with that and the signal that each adds to.
    parts: Vec<(f64, Fluctuation, Vec<usize>)>,
    means: Vec<f64>,
    /// ⟨|uₖ|⟩.
    sizes: Vec<f64>,
    /// ⟨uₖ Vₗ⟩.
    moments: DMatrix<f64>,
    /// The longest.
    period: f64,
    relative_error: f64,
    tolerance: f64,
}

impl Separable {
    pub fn find(model: &Model, period: f64, accuracy: Accuracy) -> Result<Option<Self>, Error> {
        let (blocks, n) = (model.blocks(), model.program().output_count());
        if !accuracy.separates || model.switches().iter().any(|switch| switch.on_eps) {
            return Ok(None);
        }
        let Some(separated) = Self::separate(model.program(), n, blocks.time(), MAX_SIGNALS)?
        else {
            return Ok(None);
        };
        let signals = Signals::integrate(&separated.signals, period, accuracy);
        signals.map(|signals| Self::new(separated, n, blocks.time(), signals)).transpose()
    }

    /// f₁ and then f₂/2 as products, with at most this many signals. The inputs of the `field` are n states, ε, the
    /// parameters, and from the index `time` on those of the signals.
    pub fn separate(
        field: &Program,
        n: usize,
        time: usize,
        most: usize,
    ) -> Result<Option<Separated>, Error> {
        let expansion = Program::try_trace_dyn(field.input_count(), |inputs| {
            let direction =
                Vec::from_iter((0..inputs.len()).map(|input| Var::from(f64::from(input == n))));
            let point = [&inputs[..n], &[0.0.into()], &inputs[n + 1..]].concat();
            let (first, second) = field.apply_tangent(&point, &direction)?;
            Ok::<_, lexi_diff::Error>([first, second].concat())
        })?;
        Ok(expansion
            .separate(|input| input >= time)
            .filter(|own| own.signals.output_count() <= most))
    }

    pub fn new(
        separated: Separated,
        n: usize,
        time: usize,
        signals: Signals,
    ) -> Result<Self, Error> {
        let zeros = vec![Var::from(0.0); separated.coefficients.input_count() - time];
        let coefficients =
            Program::try_trace_dyn(time, |x| separated.coefficients.apply(&[x, &zeros].concat()))?;
        let signals = Signals { terms: separated.terms, ..signals };
        Ok(Self {
            first: Evaluator::new(&Program::try_trace_dyn(time, |x| {
                signals.first_order(&coefficients, x, n)
            })?),
            second: Evaluator::new(&Program::try_trace_dyn(time, |x| {
                signals.second_order(&coefficients, x, n)
            })?),
            coefficients: Evaluator::new(&coefficients),
            shared: Arc::new(signals),
            integrals: (f64::NAN, Vec::new()),
        })
    }

    /// Sets the inputs that follow the state and ε.
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        for evaluator in [&mut self.first, &mut self.second, &mut self.coefficients] {
            let first = evaluator.program().input_count() - parameters.len();
            evaluator.inputs_mut()[first..].copy_from_slice(parameters);
        }
    }

    /// `None` where the closed form is not finite, which the quadrature can mend or explain.
    pub fn g1(&mut self, state: &[f64]) -> Option<Estimate> {
        self.first.run_on(state);
        self.shared.estimate(self.first.outputs().collect())
    }

    pub fn g2(&mut self, state: &[f64]) -> Option<Estimate> {
        self.second.run_on(state);
        self.shared.estimate(self.second.outputs().collect())
    }

    /// g₂ on the branch that `lead` picks, on a kink or at an apex too.
    pub fn g2_along(
        &mut self,
        state: &[f64],
        lead: Option<&DMatrix<f64>>,
    ) -> Result<Estimate, Error> {
        let (n, slopes) = (state.len(), self.slopes(state, lead)?);
        let (values, signals) = (Vec::from_iter(self.coefficients.outputs()), &*self.shared);
        let mut fields = DMatrix::<f64>::zeros(n, signals.means.len());
        for (&(output, k), b) in
            signals.terms.iter().zip(&values).filter(|((output, _), _)| *output < n)
        {
            fields[(output, k)] += b;
        }
        let (directions, mut sums) = (2.0 * fields * signals.moments.transpose(), vec![0.0; n + 1]);
        for (term, (&(output, k), b)) in signals.terms.iter().zip(values).enumerate() {
            let (change, size) = match output < n {
                true => (slopes.row(term).tr_dot(&directions.column(k)), signals.cancellation(k)),
                false => (2.0 * signals.means[k] * b, 1.0),
            };
            sums[output % n] += change;
            sums[n] += size * change.abs();
        }
        signals.estimate(sums).ok_or(Error::Overflow)
    }

    /// Jᴸw at each of some times.
    pub fn w_jacobians(
        &mut self,
        state: &[f64],
        times: &[f64],
        lead: Option<&DMatrix<f64>>,
    ) -> Result<Vec<DMatrix<f64>>, Error> {
        let (n, slopes) = (state.len(), self.slopes(state, lead)?);
        let jacobian = |&time: &f64| {
            self.reach(time);
            let mut jacobian = DMatrix::zeros(n, n);
            for (&(output, k), slopes) in self.shared.terms.iter().zip(slopes.row_iter()) {
                if output < n {
                    jacobian
                        .row_mut(output)
                        .zip_apply(&slopes, |sum, own| *sum += self.integrals.1[k] * own);
                }
            }
            jacobian
        };
        Ok(times.iter().map(jacobian).collect())
    }

    /// Evaluates the coefficients, and gives Jᴸb for those of f₁.
    fn slopes(
        &mut self,
        state: &[f64],
        lead: Option<&DMatrix<f64>>,
    ) -> Result<DMatrix<f64>, Error> {
        self.coefficients.run_on(state);
        let (point, axes) =
            (self.coefficients.inputs_mut().to_vec(), Vec::from_iter(0..state.len()));
        let first = self
            .coefficients
            .program()
            .retain_outputs(|term| self.shared.terms[term].0 < state.len());
        let at = first.at(&point).varying(&axes);
        Ok(lead.map_or(at, |lead| at.along(lead)).l_derivative()?)
    }

    /// Takes the integrals of the signals to a time. Both averages are lifted at each.
    #[inline]
    fn reach(&mut self, time: f64) {
        let ((known, integrals), count) = (&mut self.integrals, self.shared.means.len());
        if std::mem::replace(known, time) == time {
            return;
        }
        integrals.clear();
        integrals.resize(count, 0.0);
        for (period, fluctuation, signals) in &self.shared.parts {
            fluctuation.append(phase_of(time, *period), integrals);
            let (sums, own) = integrals.split_at_mut(count);
            signals.iter().zip(own).for_each(|(&signal, part)| sums[signal] += *part);
            integrals.truncate(count);
        }
    }

    pub fn w(&mut self, state: &[f64], time: f64) -> Option<Estimate> {
        self.reach(time);
        self.coefficients.run_on(state);
        let Signals { terms, sizes, period, .. } = &*self.shared;
        let (n, (_, integrals)) = (state.len(), &self.integrals);
        let mut value = vec![0.0; n + 1];
        for (&(output, k), b) in
            terms.iter().zip(self.coefficients.outputs()).take_while(|((output, _), _)| *output < n)
        {
            value[output] += b * integrals[k];
            value[n] += b.abs() * sizes[k] * period;
        }
        self.shared.estimate(value)
    }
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

    fn first_order(&self, coefficients: &Program, x: &[Var], n: usize) -> Result<Vec<Var>, Error> {
        Ok(self.mean(&coefficients.apply(x)?, 0..n))
    }

    fn second_order(&self, coefficients: &Program, x: &[Var], n: usize) -> Result<Vec<Var>, Error> {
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
    fn cancellation(&self, k: usize) -> f64 {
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
    fn estimate(&self, mut value: Vec<f64>) -> Option<Estimate> {
        let error = self.relative_error * value.pop()?;
        error.is_finite().then_some(Estimate {
            value,
            error,
            meets_tolerance: self.relative_error <= self.tolerance,
            evaluations: 1,
        })
    }
}
