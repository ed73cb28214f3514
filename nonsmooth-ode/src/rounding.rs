//! The levels below which a computed number is not trusted, each relative to the size of its terms.
//!
//! They judge algebra at one point. What the errors of the steps do to the state is in
//! [`tolerance`](crate::tolerance).

/// A sum below this is zero. It allows for a few thousand roundings, as in a formula whose value
/// then goes through a small linear solve.
pub(crate) const ROUNDING: f64 = 1e-12;

/// A rate below this has no sign that a decision can rest on. It is well above [`ROUNDING`], so that
/// what one test has taken for zero does not steer the next.
pub(crate) const NEGLIGIBLE: f64 = 100.0 * ROUNDING;

/// About the square root of the machine's precision. A tangency is located only to this, so two
/// directions or velocities that agree to it are the same.
pub(crate) const HALF_DIGITS: f64 = 1e-8;
