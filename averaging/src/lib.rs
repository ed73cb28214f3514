//! First- and second-order averaging of nonsmooth periodic systems.
//!
//! A fast system ẋ = ε f(x, t, ε) with period T is followed closely by a slow one,
//! ż = ε g₁(z) + ε²/2 · g₂(z). Write f with `abs`, `min`, `max`, `sign` or `select`, and this
//! crate finds its kinks, computes g₁ and g₂, solves both systems, and says how far apart they are.
//!
//! ```
//! use std::f64::consts::TAU;
//! use averaging::{Horizon, Periodic, Real};
//!
//! let system = Periodic::new(TAU, |[x], t, _eps| [(x - t.sin()).abs() - x + x * t.cos()])?;
//! assert!((system.g1(&[0.3])?.value[0] - 0.365_488_567_671).abs() < 1e-11);
//! assert!((system.g2(&[0.3])?.value[0] - 1.623_837_664_781).abs() < 1e-11);
//!
//! // Over a time 1/ε the first average is within O(ε), and the lifted second within O(ε²).
//! let sweep = system.run(&[-0.5], Horizon::FirstOrder(3.0)).sweep(&[0.02, 0.01, 0.005])?;
//! assert!((sweep.orders.z1.unwrap() - 1.0).abs() < 0.1);
//! assert!((sweep.orders.lifted.unwrap() - 2.0).abs() < 0.1);
//! # Ok::<(), averaging::Error>(())
//! ```
//!
//! | To get | Use |
//! |---|---|
//! | f₁, f₂, g₁, w, g₂, and the maps U and V, at a point | [`Periodic`] |
//! | One averaged system, its solutions and equilibria | [`Periodic::averaged`] |
//! | All systems side by side, with errors, orders and warnings | [`Periodic::run`] |
//! | The integral of any function with kinks or jumps | [`Quadrature`] |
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
//! another g₂ when g₁ ≠ 0.

mod averaged;
mod error;
mod estimate;
mod lengths;
mod periodic;
mod pool;
mod quadrature;
mod run;
mod terms;

pub use averaged::{Average, Averaged, Equilibrium, Stability};
pub use error::Error;
pub use estimate::Estimate;
pub use nonsmooth_ode::{self, Real, Solver, Var, lexi_diff};
pub use periodic::Periodic;
pub use quadrature::{Accuracy, Quadrature};
pub use run::{
    Assumptions, Comparison, Distances, Horizon, Run, Sweep, Trajectory, Warning, fitted_order,
};
