//! Averaging of nonsmooth periodic systems, to any order.
//!
//! A fast system ẋ = ε f(x, t, ε) with period T is followed closely by a slow one,
//! ż = ε g₁(z) + ε²/2 · g₂(z) + …. Write f with `abs`, `min`, `max`, `sign` or `select`, and this
//! crate finds its kinks, computes g₁ to g₈, solves both systems, and says how far apart they are.
//!
//! ```
//! use std::f64::consts::{PI, TAU};
//! use averaging::{Horizon, Periodic, Real};
//!
//! // The mean of |x − sin t| is (2/π) (x asin x + √(1 − x²)).
//! let system = Periodic::new(TAU, |[x], t, _eps| [(x - t.sin()).abs() - x + x * t.cos()])?;
//! let mean = 2.0 / PI * (0.6 * 0.6_f64.asin() + 0.8);
//! assert!((system.g1(&[0.6])?.value[0] - (mean - 0.6)).abs() < 1e-12);
//!
//! // Over a time 1/ε the first average is within O(ε), and the lifted second within O(ε²).
//! let sweep = system.run(&[-0.5], Horizon::FirstOrder(3.0)).sweep(&[0.02, 0.01, 0.005])?;
//! assert!((sweep.orders.z1.unwrap() - 1.0).abs() < 0.1);
//! assert!((sweep.orders.lifted.unwrap() - 2.0).abs() < 0.1);
//! # Ok::<(), averaging::Error>(())
//! ```
//!
//! An [`Oscillator`] takes accelerations, with no ε. A forecast solves the average alone and estimates
//! its error, over any number of periods:
//!
//! ```
//! use std::f64::consts::TAU;
//! use averaging::{Oscillator, Real};
//!
//! // Dry friction μ takes 4μ from the amplitude in each of ten million periods.
//! let rubbing = Oscillator::new(1.0, |[x], [v], _t| [-x - 1e-8 * v.sign()])?;
//! let forecast = rubbing.forecast(&[1.0, 0.0], 1e7 * TAU)?;
//! assert!((forecast.lift.last_cycle()?.max[0] - 0.6).abs() < 1e-6);
//! assert!(forecast.estimate.unwrap() < 1e-6);
//! # Ok::<(), averaging::Error>(())
//! ```
//!
//! A search finds where the system settles, beside the equilibria of its average:
//!
//! ```
//! use std::f64::consts::{PI, TAU};
//! use averaging::{Periodic, Real, Stability};
//!
//! // The charge of a rectifier ripples about the mean of its input.
//! let rectifier = Periodic::new(TAU, |[x], t, _eps| [t.sin().max(0.0) - x])?;
//! let orbit = &rectifier.steady(&[[0.0, 1.0]], 0.1).find()?.states[0].orbit;
//! assert!(orbit.stability == Stability::Attracting && (orbit.cycle.mean[0] - 1.0 / PI).abs() < 1e-8);
//! # Ok::<(), averaging::Error>(())
//! ```
//!
//! [`Quadrature`] and [`Torus`] take the mean of any function with kinks, over a span or several angles:
//!
//! ```
//! use std::f64::consts::{PI, TAU};
//! use averaging::{Quadrature, Real, Torus};
//!
//! let wave = Quadrature::new([0.0, TAU], |[a], t| [(a * t.sin()).abs()])?;
//! assert!((wave.mean(&[3.0])?.value[0] - 6.0 / PI).abs() < 1e-12);
//! let beat = Torus::new(|[a], [u, v]| [a * (u.sin() + v.sin()).abs()])?;
//! assert!((beat.mean(&[1.0])?.value[0] - 8.0 / (PI * PI)).abs() < 1e-11);
//! # Ok::<(), averaging::Error>(())
//! ```
//!
//! | To get | Use |
//! |---|---|
//! | The standard form of ẋ = f₀ + ε f | [`Frame`] |
//! | f₁, f₂, g₁, w, g₂, and the maps U and V, at a point | [`Periodic`] |
//! | A system with several frequencies that share no period | [`Periodic::with_frequencies`] |
//! | The terms of any order, as numbers or as formulas | [`Periodic::g`], [`Periodic::closed_form`] |
//! | Parameters that change without tracing again | [`Periodic::parametric`], [`Oscillator::parametric`], [`Period`] |
//! | One averaged system, its Jacobian, solutions and equilibria | [`Periodic::averaged`] |
//! | All systems side by side, with errors, orders and warnings | [`Periodic::run`] |
//! | The average alone with an estimate of its error, over any number of periods | [`Run::forecast`], [`Oscillator::forecast`] |
//! | Ramps, chirps, bursts and steps; a gain beside an oscillator | [`Periodic::slowly_varying`], [`Oscillator::slowly_varying`], [`Oscillator::with_slow_states`] |
//! | The motion that an average predicts, its envelope and its means | [`Run::lift`] |
//! | Where the system settles, and how that changes with a parameter | [`Periodic::steady`], [`Steady::sweep`], [`Continuation`] |
//! | A stability chart, or a bifurcation diagram | [`Steady::chart`], [`Continuation::scan`] |
//! | The progress of a long computation, or to cancel it | [`Monitor`](nonsmooth_ode::Monitor) |
//!
//! # Definitions
//!
//! With ⟨·⟩ the mean over a period,
//!
//! ```text
//! f₁ = f(x, t, 0)              f₂ = 2 ∂f/∂ε (x, t, 0)
//! F(y, t) = ∫₀ᵗ f₁(y, s) ds    g₁ = F(y, T) / T
//! w = F(y, t) − t g₁           U(y, t) = y + ε w(y, t),   V = U⁻¹
//! g₂ = ⟨ f₂ + [w, f₁] + [w, g₁] ⟩,   where [f, g] = Jᴸg f − Jᴸf g
//! ```
//!
//! w vanishes at t = 0, so all systems start from one point. Texts that give w zero mean get
//! another g₂ when g₁ ≠ 0. The higher terms are those with which the flow of ż = Σ εᵏ/k! · gₖ(z)
//! over the time T is the period map of the system.
//!
//! # Limits
//!
//! - **Sampled facts.** What the formula does not prove is tried at 24 states, and is listed by
//!   [`Periodic::sampled`]. A defect confined to other states, or to a sliver of time, can then pass,
//!   and so can a fixed jump smaller than 10⁻⁸ of the slope of f times the size of the state.
//! - **A period that ends.** A step, a pulse or a slow change is sought over the span of each run and
//!   solution, and over all time for steady states: see [`Periodic::check_period`]. It can be missed if
//!   it is shorter than 10⁻⁹ of its time, or in a formula that repeats only by an identity.
//! - **No period.** Frequencies that share none give g₁, and g₂ for products b(x) u(t), and nothing beyond:
//!   see [`Periodic::with_frequencies`].
//! - **Amplitude and phase.** sign(a sin(t + φ)) is averaged on either side of a = 0. A state on
//!   that surface is an error, and so is a run that reaches it: see [`Error::OnFixedJump`].
//! - **Units.** The terms and the runs hold at any scale. Distances are Euclidean, and so follow the
//!   largest state. z₂ is kept 10⁻¹² of the states' size from a fixed surface that comes from a moving
//!   switch. Without a [`Frame`] that is the largest state's, so rescale far smaller ones if there is one.
//! - **Hidden surfaces.** A moving switch with more than 64 pieces is not searched for all its
//!   surfaces, and a run gives [`Warning::Unsearched`].
//! - **The apex of a norm.** g₂ is right there. If f is a sum of products b(x) u(t), z₂ sticks to an
//!   apex and leaves it as any solution does. Otherwise it rests at one that attracts only in a
//!   [`Run`], and sliding along a line of them is an error. Lingering near one is told
//!   from samples of f across the ripple.
//! - **A kink that leaves no trace in g₁ and g₂**, as in |x| cos t + 1, is felt by the resolved
//!   average only within the ripple. A step can pass over that layer, at an error of the same order
//!   as the average's own. [`Solver::max_step_size`] prevents it.
//! - **Grazing jumps.** g₂ is unbounded near a state where two jumps are born, and z₂ can be far
//!   off after it: see [`Warning::Grazing`]. The resolved average goes on, but may lose its second
//!   order. Within rounding of that state the pair is not seen, and the terms are those of the side
//!   without it. The same warning is given where the ripple covers the standstill of an oscillator
//!   with dry friction.
//! - **A jump that passes t = 0** makes g₂ jump too, unless g₁ = 0. z₂ crosses such a surface by
//!   step control, but fails if it would have to slide on it, as it may near the standstill of a
//!   sticking oscillator. [`Run::average`] still gives z₁ and the resolved average.
//! - **Fields that are not Lipschitz**, such as √|x| cos t, have terms but no bounds. z₂ may stop
//!   at the kink, with a warning, and a root of a moving kink costs tens of times the usual work.

mod average;
mod averaged;
mod compare;
mod error;
mod estimate;
mod frame;
mod lengths;
mod oscillator;
mod period;
mod periodic;
mod pool;
mod quadrature;
mod series;
mod steady;
mod surfaces;
mod terms;
mod tones;
mod torus;

pub use average::{Average, MAX_ORDER, Trajectory};
pub use averaged::{Averaged, Equilibrium};
pub use compare::{
    Assumptions, Bridged, Comparison, Distances, Forecast, Horizon, Incomplete, Lift, Orders,
    Peaks, Run, Simulation, Sweep, Systems, Warning, fitted_order,
};
pub use error::{Drift, Error};
pub use estimate::Estimate;
pub use frame::Frame;
pub use lexi_diff::nalgebra;
pub use nonsmooth_ode::orbit::{
    Attractor, Bifurcation, BifurcationKind, BranchPoint, Cycle, Orbit, Oscillation, Scan,
    Stability,
};
pub use nonsmooth_ode::{self, Real, Solver, Var, lexi_diff};
pub use oscillator::Oscillator;
pub use period::Period;
pub use periodic::{Fact, Periodic};
pub use quadrature::{Accuracy, Quadrature};
pub use steady::{
    Branch, BranchEnd, Chart, Charts, Continuation, Diagram, Response, Steady, SteadyState,
    SteadyStates, SteadyWarning,
};
pub use tones::Combination;
pub use torus::Torus;
