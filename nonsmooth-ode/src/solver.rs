//! The settings of a solution.

use crate::error::require;
use crate::{Error, Side};

const MIN_RTOL: f64 = 1e-15;

/// How the steps are taken. All methods find events and slide in the same way.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Method {
    /// [`Taylor`](Self::Taylor), but [`Radau`](Self::Radau) while the problem is stiff.
    #[default]
    Auto,
    /// Dormand and Prince's explicit Runge–Kutta pair of order 8.
    Dop853,
    /// The implicit method Radau IIA of order 13, for stiff problems. Its linear algebra is dense,
    /// so a step costs in proportion to the cube of the number of states.
    Radau,
    /// The solution's Taylor series, of a degree from 9 to 25 that follows the tolerance.
    /// [`Dop853`](Self::Dop853) stands in where there is no series: for a [`Field`](crate::Field), while
    /// the solution slides, and for a model with a root or a norm that may vanish.
    Taylor,
}

/// The settings of a solution, and the way to compute one.
///
/// Each step keeps the error of every component xᵢ below `atol + rtol · |xᵢ|`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Solver {
    pub(crate) method: Method,
    pub(crate) rtol: f64,
    pub(crate) atol: f64,
    is_atol_chosen: bool,
    pub(crate) max_steps: u64,
    is_limit_chosen: bool,
    pub(crate) max_step_size: f64,
    pub(crate) repelling: Option<Side>,
    pub(crate) demands_transversal: bool,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// A solver with `rtol` 10⁻¹⁰, `atol` 10⁻¹² and at most 10⁶ steps.
    pub fn new() -> Self {
        Self {
            method: Method::Auto,
            rtol: 1e-10,
            atol: 1e-12,
            is_atol_chosen: false,
            max_steps: 1_000_000,
            is_limit_chosen: false,
            max_step_size: f64::INFINITY,
            repelling: None,
            demands_transversal: false,
        }
    }

    /// Sets the method, which by default follows the stiffness of the problem.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the relative tolerance, from 10⁻¹⁵ to below 1.
    pub fn rtol(self, rtol: f64) -> Self {
        Self { rtol, ..self }
    }

    /// Sets the absolute tolerance, which must be positive and well below the size of the states.
    pub fn atol(self, atol: f64) -> Self {
        Self { atol, is_atol_chosen: true, ..self }
    }

    /// Takes the default absolute tolerance as 10⁻¹² of this unit of the states. It leaves one that
    /// was set with [`atol`](Self::atol).
    #[doc(hidden)]
    pub fn default_unit(self, unit: f64) -> Self {
        if self.is_atol_chosen { self } else { Self { atol: Self::new().atol * unit, ..self } }
    }

    /// Limits the number of steps, rejected ones included.
    pub fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, is_limit_chosen: true, ..self }
    }

    /// Replaces the default limit of 10⁶ steps, but not one set with [`max_steps`](Self::max_steps).
    pub fn default_max_steps(self, max_steps: u64) -> Self {
        if self.is_limit_chosen { self } else { Self { max_steps, ..self } }
    }

    /// Limits the length of a step. A [`Field`](crate::Field) with a narrow smooth pulse needs this.
    pub fn max_step_size(self, max_step_size: f64) -> Self {
        Self { max_step_size, ..self }
    }

    /// Leaves a repelling surface on this side of its switching function instead of failing.
    pub fn leave_repelling(self, side: Side) -> Self {
        Self { repelling: Some(side), ..self }
    }

    /// Fails at the first event that is not a transversal crossing.
    pub fn demand_transversal(self) -> Self {
        Self { demands_transversal: true, ..self }
    }

    /// The relative tolerance.
    pub fn relative_tolerance(&self) -> f64 {
        self.rtol
    }

    /// The absolute tolerance of a component of this size.
    #[inline]
    pub fn tolerance_at(&self, magnitude: f64) -> f64 {
        self.atol + self.rtol * magnitude.abs()
    }

    /// These settings with the tolerances multiplied by `factor`, as far as they can be.
    #[inline]
    pub(crate) fn tightened(self, factor: f64) -> Self {
        self.rtol((factor * self.rtol).max(MIN_RTOL))
            .atol((factor * self.atol).max(f64::MIN_POSITIVE))
    }

    /// Checks the settings, as every solution does first.
    ///
    /// # Errors
    /// [`Error::Argument`] for one that is out of range.
    pub fn check(&self) -> Result<(), Error> {
        require((MIN_RTOL..1.0).contains(&self.rtol), "rtol", "at least 1e-15 and below 1")?;
        require(self.atol > 0.0 && self.atol.is_finite(), "atol", "positive and finite")?;
        require(self.max_step_size > 0.0, "the largest step size", "positive")?;
        let is_a_side = self.repelling != Some(Side::On);
        require(is_a_side, "the side to leave a repelling surface on", "positive or negative")
    }
}
