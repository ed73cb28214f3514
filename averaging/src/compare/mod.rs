//! The original system and its averages side by side.

mod assumptions;
mod bridge;
mod cursor;
mod distances;
mod driver;
mod gauge;
mod lift;
mod peak;
mod regularity;
mod ripple;
mod singularities;
mod solve;
mod sweep;
mod warning;

use std::fmt;

pub use assumptions::Assumptions;
pub use bridge::Bridged;
pub use distances::{Distances, Orders};
pub use driver::{Incomplete, Simulation, Systems};
pub use lift::Lift;
pub(crate) use regularity::{Border, Regularity};
pub use sweep::{Sweep, fitted_order};
pub use warning::Warning;

use crate::error::{require_order, require_positive};
use crate::nonsmooth_ode::{Solution, Step, Work};
use crate::{Average, Error, Periodic, Solver};

/// One of the systems of a [`Run`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trajectory {
    /// ẋ = ε f.
    Original,
    /// ẋ = ε f₁ + ε²/2 · f₂.
    Expansion,
    /// An average.
    Averaged(Average),
}

impl fmt::Display for Trajectory {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Original => "the original system",
            Self::Expansion => "the expansion in ε",
            Self::Averaged(Average::FirstOrder) => "the first-order average",
            Self::Averaged(Average::SecondOrder) => "the second-order average",
            Self::Averaged(Average::Order(order)) => {
                return write!(formatter, "the average of order {order}");
            }
            Self::Averaged(Average::Resolved) => "the resolved average",
        })
    }
}

/// How long a [`Run`] lasts.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Horizon {
    /// Until t = L/ε, over which g₁ moves the state.
    FirstOrder(f64),
    /// Until t = L/ε², over which g₂ does. The bounds then need g₁ = 0.
    SecondOrder(f64),
    /// Until t = L/εᵐ, for the m and the L given. The bounds then need the terms below gₘ to vanish.
    Order(usize, f64),
}

impl Horizon {
    /// The time at which a run with this ε ends.
    pub fn end(self, eps: f64) -> f64 {
        match self {
            Self::FirstOrder(length) => length / eps,
            Self::SecondOrder(length) => length / (eps * eps),
            Self::Order(order, length) => length / eps.powf(order as f64),
        }
    }

    fn order(self) -> usize {
        match self {
            Self::FirstOrder(_) => 1,
            Self::SecondOrder(_) => 2,
            Self::Order(order, _) => order,
        }
    }
}

/// A periodic system with a starting point and a horizon. Made by [`Periodic::run`].
///
/// The original system is streamed, so memory does not grow with the number of periods.
#[derive(Debug, Clone)]
#[must_use]
pub struct Run {
    system: Periodic,
    initial: Vec<f64>,
    horizon: Horizon,
    solver: Solver,
    is_thorough: bool,
    order: usize,
    has_bridges: bool,
    measured: usize,
}

/// The outcome of [`Run::compare`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// ε.
    pub eps: f64,
    /// The time at which the run ends.
    pub end: f64,
    /// The final state of the original system.
    pub final_state: Vec<f64>,
    /// What solving the original system cost.
    pub work: Work,
    /// The first-order average.
    pub z1: Solution,
    /// The second-order average, whose events are its meetings with the fixed kinks.
    pub z2: Solution,
    /// The resolved average.
    pub resolved: Solution,
    /// The average of the run's [`order`](Run::order).
    pub zk: Bridged,
    /// The largest distances over the whole run.
    pub errors: Distances,
    /// Which assumptions of the bounds held.
    pub assumptions: Assumptions,
}

impl Periodic {
    /// Prepares to solve all the systems from `initial`.
    pub fn run(&self, initial: &[f64], horizon: Horizon) -> Run {
        Run {
            system: self.clone(),
            initial: initial.to_vec(),
            horizon,
            solver: Solver::new(),
            is_thorough: false,
            order: 2,
            has_bridges: true,
            measured: initial.len(),
        }
        .solver(Solver::new())
    }
}

impl Run {
    /// The limit of steps for the original system, unless the solver sets one.
    pub const DEFAULT_MAX_STEPS: u64 = 100_000_000;
    /// The limit for an average. It is stored, and needs few steps unless something is wrong.
    pub const MAX_AVERAGE_STEPS: u64 = 200_000;

    /// Replaces the default solver, which has the usual tolerances. Unless `solver` sets a limit of
    /// steps, that stays at 10⁸. It applies to the original system; an average may take 200,000
    /// steps, and is given up after 3,000 if it has all but stopped advancing, or has not got
    /// through one period.
    ///
    /// With a [frame](Periodic::frame), and unless `solver` sets an absolute tolerance, that is 10⁻¹² of
    /// the size of the smallest state.
    pub fn solver(self, solver: Solver) -> Self {
        let solver = self.system.fitted(&solver, &self.initial);
        Self { solver: solver.default_max_steps(Run::DEFAULT_MAX_STEPS), ..self }
    }

    /// Sets the order K of [`Comparison::zk`], from 1 to [`MAX_ORDER`](crate::MAX_ORDER). It is 2 at first.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use averaging::{Horizon, Periodic, Real, Solver};
    ///
    /// // The average crosses the fixed kink at x = 0, and keeps its order.
    /// let system = Periodic::new(TAU, |[x], t, _eps| [1.0 + x.abs() * t.cos() + t.sin() - 0.8 * x])?;
    /// let run = system.run(&[-1.0], Horizon::FirstOrder(2.0)).order(4);
    /// let sweep = run.solver(Solver::new().rtol(1e-13).atol(1e-14)).sweep(&[0.02, 0.01, 0.005])?;
    /// assert!((sweep.orders.lifted_k.unwrap() - 4.0).abs() < 0.4);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Solves the average of order K straight through, to show what the bridges are for.
    pub fn without_bridges(self) -> Self {
        Self { has_bridges: false, ..self }
    }

    /// Takes the distances in the first `count` states alone, where the rest only serve those, as
    /// the states of a filter do.
    pub fn measuring(self, count: usize) -> Self {
        Self { measured: count.min(self.initial.len()), ..self }
    }

    /// Also measures the expansion in ε and the transformed state V(x), at many times the cost.
    pub fn thorough(self) -> Self {
        Self { is_thorough: true, ..self }
    }

    /// Solves the original system and the three averages, and measures their distances.
    ///
    /// # Errors
    /// For bad arguments, or [`Error::Solver`] if one of the systems cannot go on, or
    /// [`Error::OnFixedJump`] if the original system starts on or reaches such a surface.
    pub fn compare(&self, eps: f64) -> Result<Comparison, Error> {
        self.compare_observed(eps, |_| {})
    }

    /// As [`compare`](Self::compare), and shows each step of the original system to `observe`.
    pub fn compare_observed(
        &self,
        eps: f64,
        observe: impl FnMut(&Step),
    ) -> Result<Comparison, Error> {
        self.compare_with(eps, self.systems(eps, observe))
    }

    /// As [`compare_observed`](Self::compare_observed), but a system that fails stops no other.
    ///
    /// # Errors
    /// Where that fails, with each system as far as it went.
    pub fn attempt(
        &self,
        eps: f64,
        observe: impl FnMut(&Step),
    ) -> Result<Comparison, Box<Incomplete>> {
        self.attempt_with(eps, self.systems(eps, observe))
    }

    /// The radius of practical stability: the largest distance of the original system from
    /// `centre` over the last quarter of the run, which must be long enough for it to settle.
    pub fn residual_radius(&self, centre: &[f64], eps: f64) -> Result<f64, Error> {
        self.residual_radius_with(centre, eps, self.systems(eps, |_| {}))
    }

    /// Checks the run, and gives its last time.
    fn end(&self, eps: f64) -> Result<f64, Error> {
        require_positive(eps, "ε")?;
        require_order(self.order)?;
        require_order(self.horizon.order())?;
        require_positive(self.horizon.end(eps), "the horizon")?;
        self.system.check_start(&self.initial)?;
        self.system.check_period(&self.initial, eps, self.horizon.end(eps))?;
        Ok(self.horizon.end(eps))
    }
}
