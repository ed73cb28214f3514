//! What can be said of a loop without simulating it.

use super::Seeker;
use crate::design::{Scheme, inverse_of};
use crate::error::{require, require_positive};
use crate::lexi_diff::Program;
use crate::plant::OPTIMUM_SLACK;
use crate::{Error, Var};

/// The ripple of the classic scheme is sampled this often in a period of its fastest dither.
const PHASES: f64 = 128.0;

impl Seeker {
    /// The rate −dJ/dt at which the cost falls along the average: the least ξᵀAξ over ξ in the
    /// Clarke subdifferential. It holds at almost every time, sliding included, and is zero exactly
    /// at a stationary point.
    ///
    /// A switching function within `tie_tolerance` of zero counts as a kink. A state from the
    /// solver needs about its tolerance here.
    ///
    /// ```
    /// use esc::{Law, Real, Seeker};
    ///
    /// // On the floor of the valley, only the slope along it is left.
    /// let seeker = Seeker::new(Law::One, |[x, y]| 3.0 * x.abs() + y)?;
    /// assert!((seeker.descent_rate(&[1.0, 0.0], 0.0)? - 5.0).abs() < 1e-12);
    /// assert!((seeker.descent_rate(&[0.0, 0.0], 0.0)? - 0.5).abs() < 1e-12);
    /// # Ok::<(), esc::Error>(())
    /// ```
    ///
    /// # Errors
    /// If J has no subdifferential here that can be listed, if A is not positive definite, or
    /// for the classic scheme or a game.
    pub fn descent_rate(&self, state: &[f64], tie_tolerance: f64) -> Result<f64, Error> {
        let speed = self.checked.scheme.speed()?;
        require(self.checked.players == 1, "the objective", "a scalar")?;
        let excess = self.excesses(&self.start(state)?)?;
        self.checked.check_descent_at(&excess)?;
        // In y = A^(−1/2) (x − state) the quadratic form is the squared Euclidean norm.
        let stretched = Program::try_trace_dyn(state.len(), |y| {
            let axes = state.iter().zip(&self.checked.channels).zip(y);
            let x: Vec<Var> = axes.map(|((&x, axis), &y)| x + axis.descent.sqrt() * y).collect();
            self.costs_of(&x)
        })?;
        let origin = vec![0.0; state.len()];
        let shortest =
            stretched.at(&origin).tie_tolerance(tie_tolerance).least_norm_subgradient()?;
        Ok(speed.at(&excess).value()?[0] * shortest.norm_squared())
    }

    /// For each state, half the peak-to-peak swing of the loop about its average at `state`.
    ///
    /// This is the leading term in ω^(−1/2), which holds the law's fields fixed over a period. A
    /// washout filter is taken to have settled. For the classic scheme it is the term in 1/ω, which
    /// a low-pass filter removes, and the set-point also swings by the dither's amplitude.
    ///
    /// # Errors
    /// For a bad state or ω, or where the law is undefined.
    pub fn ripple(&self, state: &[f64], omega: f64) -> Result<Vec<f64>, Error> {
        require_positive(omega, "ω")?;
        let state = self.start(state)?;
        if let Scheme::Bracket { .. } = self.checked.scheme {
            return Ok(self.ripple_of(&self.fields(&state)?, omega));
        }
        let (n, count, state) =
            (self.dimension(), PHASES * self.checked.cycles(), self.settled(state)?);
        let mut ranges = vec![[0.0_f64; 2]; n];
        for phase in (1..count as u32).map(|k| self.checked.window * f64::from(k) / count) {
            let ripple = ranges.iter_mut().zip(self.canonical.w(&state, phase)?.value);
            ripple.for_each(|(range, w)| *range = [range[0].min(w), range[1].max(w)]);
        }
        Ok(ranges.into_iter().map(|[low, high]| (high - low) / (2.0 * omega)).collect())
    }

    /// The least ω at which no state's [`ripple`](Self::ripple) at `state` exceeds `ripple`.
    ///
    /// # Errors
    /// For a bad state or ripple, or where the law is undefined. [`Error::NoRipple`] where its
    /// fields vanish, as those of Law 3 do at the minimum.
    pub fn omega_for_ripple(&self, state: &[f64], ripple: f64) -> Result<f64, Error> {
        require_positive(ripple, "the ripple")?;
        let widest = self.ripple(state, 1.0)?.into_iter().fold(0.0, f64::max);
        let design = &self.checked.design;
        // A vanishing law is kept just off zero at its minimum, so its fields do not tell.
        let is_at_minimum =
            |&cost: &f64| design.excess(cost, design.optimum) <= OPTIMUM_SLACK * cost.abs();
        if widest == 0.0 || (self.checked.vanishes && self.costs(state)?.iter().all(is_at_minimum))
        {
            return Err(Error::NoRipple);
        }
        let omega = (widest / ripple).powi(self.checked.scheme.order() as i32);
        require_positive(omega, "the ω for this ripple").map(|()| omega)
    }

    /// A state of the canonical form, with the filters where they settle while x and the time are held.
    pub(crate) fn settled(&self, mut state: Vec<f64>) -> Result<Vec<f64>, Error> {
        let checked = &self.checked;
        let Scheme::Classic { newton, .. } = &checked.scheme else {
            let costs = self.costs(&state)?;
            state[checked.means()].iter_mut().zip(costs).for_each(|(mean, cost)| *mean = cost);
            return Ok(state);
        };
        // On average each filter is linear, and none sees another.
        let rates = self.canonical.g1(&state)?.value;
        let lowpassed = checked.slopes().start..checked.slopes().end + checked.matrices().len() / 2;
        for (places, rate) in
            [(checked.means(), checked.design.washout), (lowpassed, checked.design.lowpass)]
        {
            places.for_each(|i| state[i] += rates[i] / rate.unwrap_or(1.0));
        }
        if let Some((newton, hessian)) = newton.as_ref().zip(checked.hessian(&state))
            && let Some(inverse) = inverse_of(&hessian)
        {
            state[checked.matrices()].copy_from_slice(&newton.pack([&hessian, &inverse]));
        }
        Ok(state)
    }

    fn ripple_of(&self, fields: &[[f64; 2]], omega: f64) -> Vec<f64> {
        let amplitudes =
            Vec::from_iter(fields.iter().map(|&own| self.checked.integrals.amplitude(own)));
        let channels = self.checked.channels.iter().enumerate();
        channels
            .map(|(i, channel)| amplitudes[self.checked.player(i)] * channel.reach(omega))
            .collect()
    }

    /// How far the fields of a bracket law move across the ripple at a state of the canonical form,
    /// as a multiple of their size. The average is the first term of a series in this number.
    pub(crate) fn modulation(&self, state: &[f64], omega: f64) -> Result<f64, Error> {
        self.checked.scheme.speed()?;
        let (fields, costs) = (self.fields(state)?, self.costs(state)?);
        // Differences see the walls around a minimum, where the gradient sees nothing.
        let mut swings = vec![0.0; costs.len()];
        for (axis, reach) in self.ripple_of(&fields, omega).into_iter().enumerate() {
            let [below, above] = [-reach, reach].map(|shift| {
                let mut shifted = state.to_vec();
                shifted[axis] += shift;
                self.costs(&shifted)
            });
            for (i, (below, above)) in below?.into_iter().zip(above?).enumerate() {
                swings[i] += (below - costs[i]).abs().max((above - costs[i]).abs());
            }
        }
        let mut each = self.excesses(state)?.into_iter().zip(fields).zip(swings);
        each.try_fold(0.0, |largest: f64, ((excess, [b1, b2]), swing)| {
            let slopes = self.checked.fields.at(&[excess]).l_derivative()?;
            Ok(largest.max(swing * slopes[0].hypot(slopes[1]) / b1.hypot(b2)))
        })
    }
}
