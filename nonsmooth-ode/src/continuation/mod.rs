//! Follows the solutions of n equations F(x, p) = 0 in n unknowns, as the parameter p varies.
//!
//! ```
//! use nonsmooth_ode::continuation::{Curve, End, Singularity};
//! use nonsmooth_ode::lexi_diff::{Program, Real};
//!
//! // x³ − 3x = p is an S, which folds at p = ±2.
//! let cubic = Program::trace(|[x, p]| [x.powi(3) - 3.0 * x - p])?;
//! let mut curve = Curve::new(&cubic, [-5.0, 5.0])?;
//! let start = curve.point(&[-2.0], -5.0)?;
//! let branch = curve.follow(&start);
//! assert_eq!(branch.ends, [End::Range, End::Range]);
//!
//! let folds = Vec::from_iter(branch.points.iter().filter(|point| point.zero.is_some()));
//! assert_eq!(folds[0].zero.as_ref().unwrap().singularity, Some(Singularity::Fold));
//! assert!((folds[0].value - 2.0).abs() < 1e-9 && (folds[1].value + 2.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Problem`] gives F with its Jacobian, and any test functions. F may have kinks. A [`Curve`] takes
//! pseudo-arclength steps along it, turns its corners, locates the zeros of det ∂F/∂x and of the test
//! functions and the borders of F's [pieces](Problem::piece), and [switches](Curve::switch) to the other
//! branch at a branch point.
//!
//! Lengths are measured with each unknown in its [scale](Curve::scales), and the range of p as 1. The
//! units of the equations do not matter. Two zeros of one function can hide each other if they lie within
//! 10⁻⁵, or within 4·10⁻³ of a pitchfork, or if the function dips between two steps without heading for zero before.
//! A pitchfork is located on the branch that goes straight through it, and not on the one that turns back there.

mod branch;
mod corner;
mod crossings;
mod curve;
mod newton;
mod problem;
mod test;
mod trail;
mod zeros;

pub use branch::Branch;
pub(crate) use corner::boundary;
pub use curve::Curve;
pub use newton::{Linearisation, Root, quasi_newton, root};
pub use problem::{End, LONGEST_STEP, Point, Problem, Singularity, Zero};
pub use test::Test;
