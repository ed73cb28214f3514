//! The settings of a solution.

use crate::error::require;

use crate::{Error, Side};

/// The default `atol`, as a fraction of the size of a state.
pub(crate) const FLOOR: f64 = 1e-12;
pub(crate) const MIN_RTOL: f64 = 1e-15;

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
    /// The solution's Taylor series, of a degree from 9 to 25 that follows the tolerance, and falls where events
    /// are frequent.
    /// [`Dop853`](Self::Dop853) stands in where there is no series: for a [`Field`](crate::Field), while
    /// the solution slides, and for a model with a root or a norm that may vanish.
    Taylor,
}

/// The settings of a solution, and the way to compute one.
///
/// Each step keeps the error of every component xᵢ below `atol + rtol · |xᵢ|`. By default each has an
/// `atol` of its own, which [follows its size](crate#tolerances).
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Solver {
    pub(crate) method: Method,
    pub(crate) rtol: f64,
    pub(crate) atol: Option<f64>,
    pub(crate) is_atol_chosen: bool,
    /// The tangents are displacements as large as the states, so the `atol` suits them too. Following each from
    /// its first digits would take hundreds of steps in a long chain.
    pub(crate) has_unit_tangents: bool,
    usual_size: f64,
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
    /// A solver with `rtol` 10⁻¹⁰, an `atol` of 10⁻¹² of the size of each state, and at most 10⁶ steps.
    pub fn new() -> Self {
        Self {
            method: Method::Auto,
            rtol: 1e-10,
            atol: None,
            is_atol_chosen: false,
            has_unit_tangents: false,
            usual_size: 1.0,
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

    /// Sets one absolute tolerance for all states. It must be positive, and well below the size of
    /// each: [`states_below_atol`](Self::states_below_atol) tells afterward.
    pub fn atol(self, atol: f64) -> Self {
        Self { atol: Some(atol), is_atol_chosen: true, ..self }
    }

    /// Takes the absolute tolerance as 10⁻¹² of this unit, where the size of the states is known
    /// beforehand. It leaves one that was set with [`atol`](Self::atol).
    pub fn default_unit(self, unit: f64) -> Self {
        if self.is_atol_chosen { self } else { Self { atol: Some(FLOOR * unit), ..self } }
    }

    /// Limits the number of steps, rejected ones included. Independent parts of a large system count apart.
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

    /// Says how large the states usually are, for [`tolerance_at`](Self::tolerance_at) alone. It is 1
    /// unless it is given a positive number. The steps find each state's size by themselves.
    pub fn usual_size(self, size: f64) -> Self {
        if size.is_normal() { Self { usual_size: size.abs(), ..self } } else { self }
    }

    /// The absolute tolerance of a component of this size. Unless an `atol` is set, that is taken
    /// from the [usual size](Self::usual_size).
    #[inline]
    pub fn tolerance_at(&self, magnitude: f64) -> f64 {
        self.atol.unwrap_or(FLOOR * self.usual_size) + self.rtol * magnitude.abs()
    }

    /// The states that left zero but never rose above the [`atol`](Self::atol) that was set, and so
    /// may have no correct digit. The `peaks` are those of an [`Integrator`](crate::Integrator::peaks)
    /// or a [`Solution`](crate::Solution::peaks).
    pub fn states_below_atol(&self, peaks: &[f64]) -> Vec<usize> {
        let atol = self.atol.filter(|_| self.is_atol_chosen).unwrap_or(0.0);
        (0..peaks.len()).filter(|&i| peaks[i] > 0.0 && peaks[i] <= atol).collect()
    }

    /// Checks the settings, as every solution does first.
    ///
    /// # Errors
    /// [`Error::Argument`] for one that is out of range.
    pub fn check(&self) -> Result<(), Error> {
        require((MIN_RTOL..1.0).contains(&self.rtol), "rtol", "at least 1e-15 and below 1")?;
        require(
            self.atol.is_none_or(|atol| atol > 0.0 && atol.is_finite()),
            "atol",
            "positive and finite",
        )?;
        require(self.max_step_size > 0.0, "the largest step size", "positive")?;
        let is_a_side = self.repelling != Some(Side::On);
        require(is_a_side, "the side to leave a repelling surface on", "positive or negative")
    }
}
