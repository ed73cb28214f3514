//! The terms of a field whose frequencies share no period.

use super::Terms;
use crate::lengths::largest;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::quadrature::Total;
use crate::tones::Tones;
use crate::{Error, Estimate};

/// A state on a fixed jump is moved off it by this fraction of its size.
const NUDGE: f64 = 64.0 * f64::EPSILON;
/// A nested mean changes erratically with the state, by about this fraction of its estimated error.
const ACTUAL: f64 = 1e-3;

impl Terms {
    /// Their working memory, and the inputs of the model before the time.
    pub fn tones_at(&mut self, state: &[f64]) -> Option<(&mut Tones, &[f64])> {
        let tones = self.tones.as_deref_mut()?;
        self.whole.fix(state, None);
        Some((tones, &self.whole.parameters))
    }

    /// The state, or where f jumps there, one beside it on the branch that `lead` picks.
    pub(super) fn off_jumps(&mut self, state: &[f64], lead: Option<&DMatrix<f64>>) -> Vec<f64> {
        let (mut state, n) = (state.to_vec(), state.len());
        if self.barriers.has_fixed_jump {
            let axes = DMatrix::identity(n, n);
            for direction in lead.into_iter().chain([&axes]).flat_map(DMatrix::column_iter) {
                if !self.whole.fix(&state, None) {
                    break;
                }
                let moved = state.iter().zip(&direction).filter(|(_, rate)| **rate != 0.0);
                let size = largest(&Vec::from_iter(moved.map(|(x, _)| *x)));
                let step = (NUDGE * size).max(f64::MIN_POSITIVE.sqrt())
                    / direction.amax().max(f64::MIN_POSITIVE);
                state.iter_mut().zip(&direction).for_each(|(x, rate)| *x += step * rate);
            }
        }
        state
    }

    /// g₁, which is also left in the sum of the first pass, as its integral over the window.
    pub(super) fn torus_g1(
        &mut self,
        state: &[f64],
        is_quick: bool,
    ) -> Result<Option<Estimate>, Error> {
        let Self { tones: Some(tones), whole, separable, .. } = self else { return Ok(None) };
        whole.fix(state, None);
        let (totals, window) = (&mut whole.first.sum.totals, whole.period);
        if let Some(g1) = separable.as_mut().and_then(|separable| separable.g1(state)) {
            keep(totals, window, &g1);
            return Ok(Some(g1));
        }
        tones.means.run(&whole.parameters, is_quick)?;
        for (total, mean) in totals.iter_mut().zip(&tones.means.totals) {
            let noise = mean.noise.max(ACTUAL * mean.error);
            *total = Total::known(window * mean.value, window * mean.mass, window * noise);
        }
        Ok(Some(tones.means.estimate()))
    }

    /// g₂, which is also left in the sum of the second pass.
    pub(super) fn torus_g2(
        &mut self,
        state: &[f64],
        lead: Option<&DMatrix<f64>>,
    ) -> Result<Estimate, Error> {
        let state = &self.off_jumps(state, lead);
        let separable = self.separable.as_mut().ok_or(Error::NoTerm { highest_order: 1 })?;
        let closed = (!self.whole.fix(state, None)).then(|| separable.g2(state)).flatten();
        let g2 = closed.map_or_else(|| separable.g2_along(state, lead), Ok)?;
        keep(&mut self.whole.tangent.sum.totals, 0.5 * self.whole.period, &g2);
        Ok(g2)
    }
}

/// A closed form has its zeros exactly, so no part of it is taken for rounding.
fn keep(totals: &mut [Total], factor: f64, term: &Estimate) {
    for (total, value) in totals.iter_mut().zip(&term.value) {
        *total = Total::known(factor * value, factor * value.abs(), 0.0);
    }
}
