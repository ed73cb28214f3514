//! Closed forms for a field that is a sum of products, f₁ = Σ bₖ(x) uₖ(t).
//!
//! With Vₗ(t) = ∫₀ᵗ uₗ − ½ ∫₀ᵀ uₗ, the time integrals are constants:
//!
//! g₁ = Σ ⟨uₖ⟩ bₖ,   g₂ = ⟨f₂⟩ + 2 Σ ⟨uₖ Vₗ⟩ J bₖ · bₗ.
//!
//! Without a period, ⟨uₖ Uₗ⟩ − ⟨Uₖ⟩⟨uₗ⟩ takes the place of ⟨uₖ Vₗ⟩, where U = ∫₀ᵗ (u − ⟨u⟩). With one they are equal.

use std::sync::Arc;

use super::{Signals, phase_of};
use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{self, Model, Program, Separated};
use crate::{Accuracy, Error, Estimate, Var};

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
        mut signals: Signals,
    ) -> Result<Self, Error> {
        let zeros = vec![Var::from(0.0); separated.coefficients.input_count() - time];
        let coefficients =
            Program::try_trace_dyn(time, |x| separated.coefficients.apply(&[x, &zeros].concat()))?;
        signals.terms = separated.terms;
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
