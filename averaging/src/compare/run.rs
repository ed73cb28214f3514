//! What a run starts from, how long it lasts, and how it is solved.

use crate::error::{require_order, require_positive};
use crate::{Error, Periodic, Solver};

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

    pub(super) fn order(self) -> usize {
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
    pub(super) system: Periodic,
    pub(super) initial: Vec<f64>,
    pub(super) horizon: Horizon,
    pub(super) solver: Solver,
    pub(super) is_thorough: bool,
    pub(super) order: usize,
    /// The lowest order at which the average has bridges.
    pub(super) bridged_from: usize,
    /// The most periods that one bridge may have.
    pub(super) longest_bridge: f64,
    pub(super) measured: usize,
}

impl Periodic {
    /// Prepares to solve all the systems from `initial`. If that leaves out the
    /// [slow time](Self::slowly_varying), it starts at 0.
    pub fn run(&self, initial: &[f64], horizon: Horizon) -> Run {
        let own = self.dimension() - usize::from(self.has_slow_time());
        let start = (self.has_slow_time() && initial.len() == own).then_some(0.0);
        Run {
            system: self.clone(),
            initial: initial.iter().copied().chain(start).collect(),
            horizon,
            solver: Solver::new(),
            is_thorough: false,
            order: self.highest_order().min(2),
            // Without them a fixed kink costs an error of O(ε²), and a fixed jump one of O(ε).
            bridged_from: match self.has_period() {
                true => 3 - usize::from(self.has_fixed_jump()),
                false => usize::MAX,
            },
            longest_bridge: f64::INFINITY,
            measured: own.min(initial.len()),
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

    /// Sets the order K of [`Comparison::zk`](crate::Comparison::zk), from 1 to [`MAX_ORDER`](crate::MAX_ORDER). It is 2 at first,
    /// unless the [highest](Periodic::highest_order) is 1.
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
        Self { bridged_from: usize::MAX, ..self }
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

    pub(super) fn is_bridged(&self) -> bool {
        self.order >= self.bridged_from
    }

    /// Whether that average is z₂, or stands in for it, and has its ripple put on as z + εw.
    pub(super) fn is_lifted_by_w(&self) -> bool {
        self.order == self.system.highest_order().min(2) && !self.is_bridged()
    }

    /// Checks the run, and gives its last time.
    pub(super) fn end(&self, eps: f64) -> Result<f64, Error> {
        require_positive(eps, "ε")?;
        self.system.require_order(self.order)?;
        // V(x) needs the slopes of w.
        self.system.require_order(1 + usize::from(self.is_thorough))?;
        require_order(self.horizon.order())?;
        require_positive(self.horizon.end(eps), "the horizon")?;
        self.system.check_start(&self.initial)?;
        self.system.check_period(&self.initial, eps, self.horizon.end(eps))?;
        Ok(self.horizon.end(eps))
    }
}
