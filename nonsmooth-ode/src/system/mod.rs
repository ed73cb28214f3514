//! The two kinds of right-hand side, and the one view that the solver has of both.

#[cfg(feature = "ode_solvers")]
mod adapter;
mod dynamics;
mod field;
mod filippov_set;
mod inputs;
mod linearisation;
mod locked_rate;
mod ode;
mod resets;
mod subsystems;
mod tangent_expansions;
mod traced;

pub(crate) use dynamics::{
    Apexes, Dynamics, Facts, Point, Rates, Region, Roots, SwitchFacts, Switching,
};
pub use field::Field;
pub(crate) use linearisation::{ConstrainedJacobian, Constraint, Leaving, Mixture};
pub use ode::Ode;
pub(crate) use resets::{Resets, Support};
pub(crate) use subsystems::{Members, Subsystem};
pub(crate) use traced::Traced;

use crate::Error;

/// What can be solved: an [`Ode`], a reference to one, or any [`Field`].
pub trait System: IntoDynamics {}

/// An argument that no other crate can supply.
#[derive(Debug)]
pub struct Token;

/// Not exported, which seals [`System`].
pub trait IntoDynamics {
    /// The solver's view of it.
    type Dynamics: Dynamics;

    /// The solver only runs forward, so a backward system is turned into ẋ = −f(x, −t).
    fn into_dynamics(self, is_backward: bool, _: Token) -> Result<Self::Dynamics, Error>;
}
