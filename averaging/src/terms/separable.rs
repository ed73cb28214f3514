//! Closed forms for a field that is a sum of products, f₁ = Σ bₖ(x) uₖ(t).
//!
//! With Vₗ(t) = ∫₀ᵗ uₗ − ½ ∫₀ᵀ uₗ, the time integrals are constants:
//!
//! g₁ = Σ ⟨uₖ⟩ bₖ,   g₂ = ⟨f₂⟩ + 2 Σ ⟨uₖ Vₗ⟩ J bₖ · bₗ.

use std::sync::Arc;

use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{self, Blocks, Inputs, Model, Program, Separated};
use crate::quadrature::{
    Accuracy, Engine, Fluctuation, RULE, RunningIntegral, States, dot, product,
};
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
    /// A phase, and the integral up to it of each signal less its mean.
    integrals: (f64, Vec<f64>),
}

#[derive(Debug)]
struct Signals {
    /// For each term of f₁ and then of f₂/2, its output and its signal.
    terms: Vec<(usize, usize)>,
    fluctuation: Fluctuation,
    means: Vec<f64>,
    /// ⟨|uₖ|⟩.
    sizes: Vec<f64>,
    /// ⟨uₖ Vₗ⟩.
    moments: DMatrix<f64>,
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
        let (zero, time) = (Var::from(0.0), blocks.time());
        let expansion = Program::try_trace_dyn(time + 1, |inputs| {
            let direction: Vec<Var> =
                (0..=time).map(|input| f64::from(input == n).into()).collect();
            let point = blocks.join(Inputs { eps: zero, ..blocks.split(inputs) });
            let (first, second) = model.program().apply_tangent(&point, &direction)?;
            Ok::<_, lexi_diff::Error>([first, second].concat())
        })?;
        let separated = expansion.separate(|input| input == time);
        let Some(separated) = separated.filter(|found| found.signals.output_count() <= MAX_SIGNALS)
        else {
            return Ok(None);
        };
        let coefficients =
            Program::try_trace_dyn(time, |x| separated.coefficients.apply(&[x, &[zero]].concat()))?;
        let Some(signals) = Signals::integrate(&separated, period, accuracy) else {
            return Ok(None);
        };
        Ok(Some(Self {
            first: Evaluator::new(&Program::try_trace_dyn(time, |x| {
                signals.first_order(&coefficients, x, n)
            })?),
            second: Evaluator::new(&Program::try_trace_dyn(time, |x| {
                signals.second_order(&coefficients, x, n)
            })?),
            coefficients: Evaluator::new(&coefficients),
            shared: Arc::new(signals),
            integrals: (f64::NAN, Vec::new()),
        }))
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

    pub fn w(&mut self, state: &[f64], phase: f64) -> Option<Estimate> {
        let Signals { terms, fluctuation, sizes, period, .. } = &*self.shared;
        let n = state.len();
        self.coefficients.run_on(state);
        // Both averages are lifted at each time.
        let (known_phase, integrals) = &mut self.integrals;
        if std::mem::replace(known_phase, phase) != phase {
            integrals.clear();
            fluctuation.append(phase, integrals);
        }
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
    fn integrate(separated: &Separated, period: f64, accuracy: Accuracy) -> Option<Self> {
        let (program, count) = (&separated.signals, separated.signals.output_count());
        let tolerance = accuracy.tolerance;
        let accuracy = accuracy.tolerance(tolerance.min(1e-13));
        let model =
            Model::new(program.clone(), Blocks::new(program.input_count() - 1), &[]).ok()?;
        let mut engine = Engine::new(&model, States::Constant, accuracy);
        // Short panels take the errors well below the tolerance, so that a zero moment shows as one.
        engine.sum.first_length = period / 32.0;
        let mut running = RunningIntegral { simd: accuracy.simd, ..RunningIntegral::default() };
        engine
            .integrate(&vec![0.0; program.input_count() - 1], [0.0, period], Some(&mut running))
            .ok()?;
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
            terms: separated.terms.clone(),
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
            fluctuation: Fluctuation::new(&running),
        })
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
