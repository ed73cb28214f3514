//! Derivatives of the solution by its start and its parameters.
//!
//! The *tangents* are a matrix with a row for each state, each parameter and the time, and a column
//! for each direction. Between events they obey the [`variational`] equation, and at an event they
//! jump by the [`saltation`] matrix. Where the solution only touches a surface there is no derivative,
//! and [`grazing`] finds that out.

mod grazing;
mod saltation;
mod tangents;
mod variational;

pub(super) use tangents::{Tangents, refusal};
