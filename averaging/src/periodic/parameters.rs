//! The same system at other values of its parameters, and its slopes in them.

use super::{Periodic, period_evidence};
use crate::error::{require, require_positive};
use crate::lexi_diff::{Blocks, Inputs, Model};
use crate::nonsmooth_ode::Ode;
use crate::{Error, Estimate, Trajectory};

impl Periodic {
    /// The same system at other values of its parameters, which may move its period and its f₀ too.
    ///
    /// It equals one that is built at those values. Whatever was not proved for all values is checked
    /// again, and the analysis is repeated only if that has changed. So it takes about a microsecond
    /// if there is nothing to check.
    ///
    /// # Errors
    /// Unless there is one finite value for each parameter, and as for [`new`](Self::new).
    pub fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        let (model, mut written) = (self.model.with_parameters(values)?, None);
        let (timing, original, has_slow_time) =
            (self.timing.clone(), self.original.clone(), self.has_slow_time);
        if let Some(waves) = &self.waves
            && (timing.settled(values)?.1.as_ref() != Some(&waves.frequencies)
                || model.in_angles(|_| true).as_ref() != Ok(&waves.angles)
                || self.is_pinned())
        {
            let anew = Self::analyse(timing, model, self.analysis.accuracy)?;
            return Ok(Self { original, has_slow_time, ..anew });
        }
        if let Some((old, field)) = &self.written {
            let (frame, field) = (old.moved(values)?, field.with_parameters(values)?);
            if !frame.shares_motion(old) {
                let anew =
                    Self::analyse(timing, frame.standard_form(&field)?, self.analysis.accuracy)?;
                return Ok(Self { written: Some((frame, field)), original, has_slow_time, ..anew });
            }
            written = Some((frame, field));
        }
        let period = timing.at(values)?;
        let period_evidence = period_evidence(&model, [period, timing.end], self.waves.is_some())?;
        let analysis = self.analysis.moved(&model, period)?;
        Ok(Self {
            model,
            timing,
            period,
            period_evidence,
            analysis,
            written,
            original,
            has_slow_time,
            waves: self.waves.clone(),
        })
    }

    /// Whether the closed forms of a system without a period hold only at the present parameters.
    pub(super) fn is_pinned(&self) -> bool {
        self.with_terms(|terms| terms.tones.as_ref().is_some_and(|tones| tones.is_pinned))
    }

    /// The derivative of the period in each parameter.
    ///
    /// # Errors
    /// If its formula has none.
    pub fn period_by_parameters(&self) -> Result<Vec<f64>, Error> {
        self.timing.slopes(self.model.parameters())
    }

    /// The derivative of g₁ in each parameter, with the terms of any jumps that it moves, and of the
    /// period. On a kink it is that of the natural branch.
    ///
    /// # Errors
    /// Also if a parameter of f₀ is no factor, frequency or phase, but the duty of a wave for example, or
    /// if there is no period. [`Averaged::jacobian`](crate::Averaged::jacobian) serves for both.
    pub fn g1_by_parameters(&self, state: &[f64]) -> Result<Vec<Estimate>, Error> {
        self.require_period("an exact slope of g₁")?;
        let (blocks, rates) = (self.model.blocks(), self.period_by_parameters()?);
        let is_pinned = (0..rates.len()).any(|parameter| self.pins(parameter));
        require(!is_pinned, "each parameter of f₀", "a factor, a frequency or a phase")?;
        self.compute(state, |terms| {
            let mut slopes = terms.g1_by_parameters(state)?;
            for (parameter, &rate) in rates.iter().enumerate().filter(|(_, rate)| **rate != 0.0) {
                let mut direction = vec![0.0; blocks.side(0)];
                (direction[blocks.parameters().start + parameter], direction[blocks.time()]) =
                    (1.0, rate);
                let branch = terms.whole.branch(None);
                let mut series = terms.higher_slopes(state, branch, 1, &[direction])?;
                slopes[parameter] = series.swap_remove(0).swap_remove(0).estimate(0.0).finite()?;
            }
            Ok(slopes)
        })
    }

    /// Whether the standard form has a number in some of the places of this parameter.
    pub(crate) fn pins(&self, parameter: usize) -> bool {
        self.frame().is_some_and(|frame| frame.pins(parameter))
    }

    /// As [`original`](Self::original), with parameters: those of the system, and then ε.
    ///
    /// It is traced and compiled once for the system and for all that
    /// [`with_parameters`](Self::with_parameters) makes of it, and it gives sensitivities to them.
    pub fn parametric_original(&self, eps: f64) -> Result<Ode, Error> {
        require_positive(eps, "ε")?;
        let solving = Error::solving(Trajectory::Original);
        let values = [self.model.parameters(), &[eps]].concat();
        if let Some(ode) = self.original.get() {
            return ode.with_parameters(&values).map_err(solving);
        }
        let (last, blocks) = (values.len() - 1, Blocks::new(self.dimension()));
        let model = Model::trace(blocks.with_parameters(values.len()), &values, |at| {
            let at = Inputs { eps: at.parameters[last], parameters: &at.parameters[..last], ..at };
            self.rates(at, Trajectory::Original, self.perturbation().apply(at)?)
        })?;
        let ode = Ode::from_model(model.with_names(self.model.names())?).map_err(&solving)?;
        self.original.get_or_init(|| ode).with_parameters(&values).map_err(solving)
    }
}

#[cfg(test)]
#[test]
fn a_sweep_of_the_frequency_analyses_and_traces_once() {
    use std::sync::Arc;

    use crate::{Oscillator, Real};

    let oscillator = Oscillator::parametric(
        [1.0],
        |[w]| w,
        |[x], [v], t, [w]| [0.3 * (w * t).cos() - x - 0.05 * v.sign() - 0.3 * (x - 0.5).max(0.0)],
    );
    let first = oscillator.unwrap().periodic().clone();
    let moved = first.with_parameters(&[1.7]).unwrap();
    assert!(Arc::ptr_eq(&first.analysis, &moved.analysis));
    let [a, b] = [first, moved].map(|system| system.parametric_original(1.0).unwrap());
    assert!(std::ptr::eq(a.program(), b.program()));
}
