//! The kinds of study, one file each.

mod equations;
mod esc;
mod function;
mod ode;
mod oscillator;
mod periodic;

pub(crate) use equations::Equations;
pub use esc::EscStudy;
pub use function::FunctionStudy;
pub(crate) use ode::OdeEquations;
pub use ode::OdeStudy;
pub use periodic::{Form, PeriodicRun, PeriodicStudy};

use super::document::Table;
use super::scope::{Extras, Scope};
use crate::diagnostic::Fault;

/// What a study asks for.
#[derive(Debug)]
#[non_exhaustive]
pub enum Kind {
    /// Values and derivatives at points.
    Function(FunctionStudy),
    /// An initial-value problem.
    Ode(OdeStudy),
    /// A periodic system against its averages.
    Periodic(PeriodicStudy),
    /// An extremum-seeking loop against its average.
    Esc(EscStudy),
}

/// The table of one kind of study, and the names that it brings.
pub struct Schema {
    pub heading: &'static str,
    /// Every key of the table.
    pub keys: &'static [&'static str],
    /// How many of the first keys list states or variables.
    pub name_lists: usize,
    pub extras: Extras,
}

pub(super) type Reader = fn(&Table<'_>, &Scope<'_>) -> Result<Kind, Fault>;

pub(super) const KINDS: [(Schema, Reader); 5] = [
    (function::SCHEMA, |table, scope| function::read(table, scope).map(Kind::Function)),
    (ode::SCHEMA, |table, scope| ode::read(table, scope).map(Kind::Ode)),
    (periodic::SCHEMA, |table, scope| periodic::read(table, scope).map(Kind::Periodic)),
    (oscillator::SCHEMA, |table, scope| oscillator::read(table, scope).map(Kind::Periodic)),
    (esc::SCHEMA, |table, scope| esc::read(table, scope).map(Kind::Esc)),
];
