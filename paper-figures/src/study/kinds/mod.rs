//! The kinds of study, one file each.

mod esc;
mod function;
mod ode;
mod oscillator;
mod periodic;

pub use esc::EscStudy;
pub use function::FunctionStudy;
pub use ode::OdeStudy;
pub use periodic::{Form, PeriodicRun, PeriodicStudy, Symbolic};

use super::diagnostic::Fault;
use super::document::Table;
use super::scope::{Extras, Scope};

/// What a study asks for.
#[derive(Debug)]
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

/// How to read one kind of study.
pub(super) struct Schema {
    pub heading: &'static str,
    /// Every key of the table.
    pub keys: &'static [&'static str],
    /// How many of the first keys list states or variables.
    pub name_lists: usize,
    pub extras: Extras,
    pub read: fn(&Table<'_>, &Scope<'_>) -> Result<Kind, Fault>,
}

pub(super) const SCHEMAS: [Schema; 5] =
    [function::SCHEMA, ode::SCHEMA, periodic::SCHEMA, oscillator::SCHEMA, esc::SCHEMA];
