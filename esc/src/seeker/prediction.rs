//! What can be said of a loop without simulating it.

use std::f64::consts::TAU;

use super::Seeker;
use crate::design::Scheme;
use crate::error::require_positive;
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
    /// for the classic scheme.
    pub fn descent_rate(&self, state: &[f64], tie_tolerance: f64) -> Result<f64, Error> {
        let speed = self.checked.scheme.speed()?;
        let excess = self.excess(&self.start(state)?)?;
        self.checked.check_descent_at(excess)?;
        // In y = A^(−1/2) (x − state) the quadratic form is the squared Euclidean norm.
        let stretched = Program::try_trace_dyn(state.len(), |y| {
            let axes = state.iter().zip(&self.checked.channels).zip(y);
            let x: Vec<Var> = axes.map(|((&x, axis), &y)| x + axis.descent.sqrt() * y).collect();
            self.cost_of(&x).map(|cost| vec![cost])
        })?;
        let origin = vec![0.0; state.len()];
        let shortest =
            stretched.at(&origin).tie_tolerance(tie_tolerance).least_norm_subgradient()?;
        Ok(speed.at(&[excess]).value()?[0] * shortest.norm_squared())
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
            return Ok(self.ripple_of(self.fields(&state)?, omega));
        }
        let (n, count) = (self.dimension(), PHASES * self.checked.highest_harmonic());
        let mut state = state;
        if let Some(rate) = self.checked.design.washout {
            state[n] += self.canonical.g1(&state)?.value[n] / rate;
        }
        let mut ranges = vec![[0.0_f64; 2]; n];
        for phase in (1..count as u32).map(|k| TAU * f64::from(k) / count) {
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
        let (cost, design) = (self.cost(state)?, &self.checked.design);
        // A vanishing law is kept just off zero at its minimum, so its fields do not tell.
        let is_at_minimum = design.excess(cost, design.optimum) <= OPTIMUM_SLACK * cost.abs();
        if widest == 0.0 || (design.law.vanishes() && is_at_minimum) {
            return Err(Error::NoRipple);
        }
        let omega = (widest / ripple).powi(self.checked.scheme.order() as i32);
        require_positive(omega, "the ω for this ripple").map(|()| omega)
    }

    fn ripple_of(&self, fields: [f64; 2], omega: f64) -> Vec<f64> {
        let amplitude = self.checked.integrals.amplitude(fields);
        self.checked.channels.iter().map(|channel| amplitude * channel.reach(omega)).collect()
    }

    /// How far the fields of a bracket law move across the ripple at a state of the canonical form,
    /// as a multiple of their size. The average is the first term of a series in this number.
    pub(crate) fn modulation(&self, state: &[f64], omega: f64) -> Result<f64, Error> {
        self.checked.scheme.speed()?;
        let fields = self.fields(state)?;
        let ripple = self.ripple_of(fields, omega);
        let cost = self.cost(state)?;
        // Differences see the walls around a minimum, where the gradient sees nothing.
        let mut cost_swing = 0.0;
        for (axis, reach) in ripple.into_iter().enumerate() {
            let change = |sign: f64| {
                let mut shifted = state.to_vec();
                shifted[axis] += sign * reach;
                self.cost(&shifted).map(|shifted| (shifted - cost).abs())
            };
            cost_swing += change(-1.0)?.max(change(1.0)?);
        }
        let slopes = self.checked.fields.at(&[self.excess(state)?]).l_derivative()?;
        Ok(cost_swing * slopes[0].hypot(slopes[1]) / fields[0].hypot(fields[1]))
    }
}
