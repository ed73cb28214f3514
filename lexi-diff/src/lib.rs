//! Exact lexicographic derivatives of functions with kinks.
//!
//! Ordinary automatic differentiation guesses at `abs(0)` and can return a slope that the function
//! never has. Lexicographic differentiation breaks every tie by a fixed list of directions. It
//! obeys the sum, product and chain rules exactly, and for a scalar function it yields an element
//! of the Clarke subdifferential.
//!
//! ```
//! use lexi_diff::nalgebra::{self, dmatrix};
//! use lexi_diff::{Program, Real};
//!
//! // The identity, written with two kinks, and a function with a real one.
//! let f = Program::trace(|[x, y]| [x.max(0.0) + x.min(0.0), (x - y).abs()])?;
//! assert_eq!(f.at(&[0.0, 0.0]).l_derivative()?, dmatrix![1.0, 0.0; 1.0, -1.0]);
//!
//! // Probing along y first selects the other side of the diagonal.
//! let y_first = dmatrix![0.0, 1.0; 1.0, 0.0];
//! let derivative = f.at(&[0.0, 0.0]).along(&y_first).l_derivative()?;
//! assert_eq!(derivative, dmatrix![1.0, 0.0; -1.0, 1.0]);
//! # Ok::<(), lexi_diff::Error>(())
//! ```
//!
//! Code that is generic over [`Real`] also runs on [`Lex`], a number with `K` directions on the
//! stack, at compiled speed:
//!
//! ```
//! use lexi_diff::{Lex, Real, norm};
//!
//! fn cone<T: Real>([x, y]: [T; 2]) -> T {
//!     norm([x, y]) + x * 2.0
//! }
//! assert_eq!(cone(Lex::natural([0.0, 0.0])).ld_derivative()?, [3.0, 0.0]);
//! # Ok::<(), lexi_diff::Error>(())
//! ```
//!
//! The slopes that meet at a kink span Clarke's derivative, and [`Newton`] solves equations across kinks:
//!
//! ```
//! use lexi_diff::{Newton, Program, Real};
//!
//! // The slopes of 2|x| + x at 0 are −1 and 3. They enclose 0, so the point is stationary.
//! let vee = Program::trace(|[x]| [2.0 * x.abs() + x])?;
//! assert_eq!(vee.at(&[0.0]).limiting_jacobians()?.len(), 2);
//! assert!(vee.at(&[0.0]).least_norm_subgradient()?[0].abs() < 1e-15);
//!
//! // 2x + |x| = 6 at x = 2.
//! let equation = Program::trace(|[x]| [2.0 * x + x.abs() - 6.0])?;
//! assert!((Newton::new().solve(&equation, &[-10.0])?.point[0] - 2.0).abs() < 1e-12);
//! # Ok::<(), lexi_diff::Error>(())
//! ```
//!
//! A [`Table`] puts a measured curve into a function, with a kink at each point:
//!
//! ```
//! use lexi_diff::{Program, Table};
//!
//! let spring = Table::new([0.0, 1.0, 2.0], [0.0, 10.0, 40.0])?;
//! let work = Program::trace(|[x]| [x * spring.at(x)])?;
//! assert_eq!(work.at(&[1.0]).l_gradient()?[0], 10.0 + 30.0);
//! # Ok::<(), lexi_diff::Error>(())
//! ```
//!
//! | To get | Use |
//! |---|---|
//! | LD- and L-derivatives, limiting Jacobians, a stationarity test | [`Program::at`] |
//! | The L-Lie bracket | [`AtPoint::lie_bracket`] |
//! | A root of a nonsmooth system | [`Newton`] |
//! | The switches and smooth pieces of a function, to build a solver on | [`Program::pieces`], [`eval`], [`roots`] |
//! | Parameters that change without tracing again, and facts about switches and periods | [`Model`] |
//! | One program from another: derivatives, sums of products, Taylor recurrences | [`Program::jacobian`], [`Program::separate`], [`Program::hoist`], [`Program::factor`], [`Program::sinusoids`], [`Program::recurrence`] |
//! | A measured curve within a function | [`Table`] |
//! | A linear solve within a trace | [`solve_linear`] |
//!
//! # Limits
//!
//! - Where no derivative exists, or first-order data cannot give it, the result is an [`Error`] that
//!   names the operation: √|x| at 0, and anything on a jump. A traced program does read √(x²) as |x|
//!   and √(x² + y²) as a norm. It treats a jump as a kink if its two sides meet to first order, as those
//!   of x · sign(x) do at 0.
//! - Ties are exact unless a tolerance is given.
//! - Limiting Jacobians are listed for up to [12](MAX_TIED_SWITCHES) tied switches, and omit a piece that
//!   is squeezed between tangent surfaces.

mod calculus;
mod elemental;
mod error;
pub mod eval;
mod lexicographic;
mod model;
mod number;
mod operators;
mod program;
mod real;
pub mod roots;
mod table;
mod trace;

pub use calculus::{
    AtPoint, MAX_TIED_SWITCHES, Newton, NewtonEnding, NewtonReport, least_norm_point,
};
pub use error::Error;
pub use lexicographic::{fsign, slmax, slmin};
pub use model::{
    Angles, Aperiodic, Apex, Blocks, DirectedApex, Evidence, FixedSurface, FixedSurfaces, Inputs,
    JumpTest, Model, StrayTime, Switch,
};
pub use nalgebra;
pub use number::Lex;
pub use program::{
    Factored, Hoisted, MAX_SIZE, Oscillators, Pieces, Products, Program, Recurrence, Separated,
    Side, Sinusoid, solve_linear,
};
pub use real::{Condition, Real, norm};
pub use table::{MAX_KNOTS, Table};
pub use trace::Var;
