//! The map U(y, t) = y + ε w(y, t), which puts the ripple on an average, and its inverse V.

use super::Periodic;
use crate::error::{require, require_positive};
use crate::lengths::largest;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{Newton, NewtonEnding};
use crate::nonsmooth_ode::orbit::eigenvalues;
use crate::terms::Terms;
use crate::{Error, Estimate};

/// At how many times in the period the slope of w is measured. It is prime, so that no harmonic
/// of a dither vanishes at all of them.
const PHASES: u32 = 127;

impl Periodic {
    /// U(y, t) = y + ε w(y, t), and with a [frame](Self::frame) φ of that.
    pub fn lift(&self, state: &[f64], time: f64, eps: f64) -> Result<Estimate, Error> {
        let slow = self.slow_lift(state, time, eps)?;
        let Some(frame) = self.frame() else { return Ok(slow) };
        let error = largest(&frame.spread(&slow.value, &vec![slow.error; state.len()], time)?);
        Estimate { value: frame.state(&slow.value, time)?, error, ..slow }.finite()
    }

    fn slow_lift(&self, state: &[f64], time: f64, eps: f64) -> Result<Estimate, Error> {
        require_positive(eps, "ε")?;
        let mut lifted = self.w(state, time)?.scaled(eps);
        lifted.value.iter_mut().zip(state).for_each(|(ripple, y)| *ripple += y);
        lifted.error += f64::EPSILON * DVector::from_column_slice(state).amax();
        lifted.finite()
    }

    /// y + ε w at `count` equally spaced times of the period, from one quadrature at most.
    pub(crate) fn lifts(
        &self,
        state: &[f64],
        count: u32,
        eps: f64,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let phases = (0..count).map(|k| self.period() * f64::from(k) / f64::from(count));
        if self.with_terms(|terms| terms.separable.is_some()) {
            return phases.map(|phase| Ok(self.slow_lift(state, phase, eps)?.value)).collect();
        }
        let ripple = self.compute(state, |terms| terms.ripple(state))?;
        Ok(phases.map(|phase| ripple.lift(state, phase, eps)).collect())
    }

    /// V(x, t), the y with U(y, t) = x.
    ///
    /// # Errors
    /// Also [`Error::NotInvertible`] if ε is beyond [`invertible_up_to`](Self::invertible_up_to)
    /// at x or at y, and [`Error::NoInverse`] if it is not and yet no y is found.
    pub fn unlift(&self, state: &[f64], time: f64, eps: f64) -> Result<Estimate, Error> {
        require_positive(eps, "ε")?;
        require(time.is_finite(), "the time", "finite")?;
        let within_limit = |state: &[f64]| match self.invertible_up_to(state)? {
            limit if eps < limit => Ok(limit),
            limit => Err(Error::NotInvertible { limit }),
        };
        let slow = self.frame().map(|frame| frame.slow(state, time, state)).transpose()?;
        let state = slow.as_deref().unwrap_or(state);
        within_limit(state)?;
        let mut inverse = self.compute(state, |terms| self.invert(terms, state, time, eps))?;
        inverse.error /= 1.0 - eps / within_limit(&inverse.value)?;
        inverse.finite()
    }

    /// An estimate of the ε below which U is invertible near `state`: the reciprocal of the largest
    /// ‖Jᴸw‖ over the period, on both sides of a kink. Below it, ε w is a contraction.
    ///
    /// For a region, take the least value over its points.
    pub fn invertible_up_to(&self, state: &[f64]) -> Result<f64, Error> {
        let phases: Vec<f64> =
            (1..PHASES).map(|k| self.period() * f64::from(k) / f64::from(PHASES)).collect();
        let backward = -DMatrix::identity(state.len(), state.len());
        self.compute(state, |terms| {
            let mut steepest = 0.0_f64;
            for lead in [None, Some(&backward)] {
                for jacobian in terms.w_jacobians(state, &phases, lead)? {
                    // The Frobenius norm bounds the spectral one, and is far cheaper.
                    if jacobian.norm() > steepest {
                        steepest = steepest.max(spectral_norm(&jacobian));
                    }
                }
            }
            Ok(1.0 / steepest)
        })
    }

    /// Solves U(y, t) = x, without checking that the solution is the only one.
    pub(crate) fn invert(
        &self,
        terms: &mut Terms,
        state: &[f64],
        time: f64,
        eps: f64,
    ) -> Result<Estimate, Error> {
        let (target, phase) = (
            DVector::from_column_slice(state),
            if self.has_period() { time.rem_euclid(self.period()) } else { time },
        );
        let mut estimate = terms.w(state, time)?.scaled(eps);
        let size = target.norm() + DVector::from_column_slice(&estimate.value).norm();
        let tolerance = 4.0 * f64::EPSILON * size + estimate.error;
        let report = Newton::new().tolerance(tolerance).solve_with(state, |y| {
            let ripple = terms.w(y, time)?;
            estimate.evaluations += ripple.evaluations;
            let slope = terms.w_jacobians(y, &[phase], None)?.swap_remove(0);
            let residual =
                DVector::from_column_slice(y) + eps * DVector::from(ripple.value) - &target;
            Ok::<_, Error>((residual, DMatrix::identity(y.len(), y.len()) + eps * slope))
        })?;
        if report.ending != NewtonEnding::Converged && report.residual > 100.0 * tolerance {
            let limit =
                self.invertible_up_to(state)?.min(self.invertible_up_to(report.point.as_slice())?);
            return Err(if eps < limit {
                Error::NoInverse
            } else {
                Error::NotInvertible { limit }
            });
        }
        Ok(Estimate {
            value: report.point.as_slice().to_vec(),
            error: estimate.error + report.residual,
            ..estimate
        })
    }
}

/// The largest singular value, or the Frobenius norm, which bounds it, if that does not converge. It comes from
/// eigenvalues, since nalgebra's singular values are wrong for some matrices of low rank.
fn spectral_norm(matrix: &DMatrix<f64>) -> f64 {
    let (bound, unit) = (matrix.norm(), matrix.normalize());
    let squares = eigenvalues(&unit.tr_mul(&unit));
    bound * squares.map_or(1.0, |all| all.iter().map(|square| square.re).fold(0.0, f64::max).sqrt())
}
