//! What can be said of a loop without simulating it.

use super::{MINIMUM_SLACK, Seeker};
use crate::error::require_positive;
use crate::lexi_diff::Program;
use crate::{Error, Var};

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
    /// If J has no subdifferential here that can be listed, or A is not positive definite.
    pub fn descent_rate(&self, state: &[f64], tie_tolerance: f64) -> Result<f64, Error> {
        let cost = self.cost(state)?;
        self.checked.check_descent_at(cost)?;
        // In y = A^(−1/2) (x − state) the quadratic form is the squared Euclidean norm.
        let stretched = Program::try_trace_dyn(state.len(), |y| {
            let axes = state.iter().zip(&self.checked.channels).zip(y);
            let x: Vec<Var> = axes.map(|((&x, axis), &y)| x + axis.descent.sqrt() * y).collect();
            self.cost_of(&x).map(|cost| vec![cost])
        })?;
        let origin = vec![0.0; state.len()];
        let shortest =
            stretched.at(&origin).tie_tolerance(tie_tolerance).least_norm_subgradient()?;
        Ok(self.checked.speed.at(&[cost]).value()?[0] * shortest.norm_squared())
    }

    /// For each state, half the peak-to-peak swing of the loop about its average at `state`.
    ///
    /// This is the leading term in ω^(−1/2), which holds the law's fields fixed over a period.
    ///
    /// # Errors
    /// For a bad state or ω, or where the law is undefined.
    pub fn ripple(&self, state: &[f64], omega: f64) -> Result<Vec<f64>, Error> {
        require_positive(omega, "ω")?;
        Ok(self.ripple_of(self.fields(state)?, omega))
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
        let is_at_minimum = cost - design.minimum <= MINIMUM_SLACK * cost.abs();
        if widest == 0.0 || (design.law.vanishes() && is_at_minimum) {
            return Err(Error::NoRipple);
        }
        let omega = (widest / ripple).powi(2);
        require_positive(omega, "the ω for this ripple").map(|()| omega)
    }

    fn ripple_of(&self, fields: [f64; 2], omega: f64) -> Vec<f64> {
        let amplitude = self.checked.integrals.amplitude(fields);
        self.checked.channels.iter().map(|channel| amplitude * channel.reach(omega)).collect()
    }

    /// How far the law's fields move across the ripple at `state`, as a multiple of their size.
    /// The average is the first term of a series in this number.
    pub(crate) fn modulation(&self, state: &[f64], omega: f64) -> Result<f64, Error> {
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
        let slopes = self.checked.fields.at(&[cost]).l_derivative()?;
        Ok(cost_swing * slopes[0].hypot(slopes[1]) / fields[0].hypot(fields[1]))
    }
}
