//! The `[solver]` table.

use super::diagnostic::Fault;
use super::document::Table;
use super::limits;
use super::scope::Scope;

/// Settings that replace the solver's defaults.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SolverSettings {
    /// The relative tolerance of a step.
    pub rtol: Option<f64>,
    /// The absolute tolerance of a step.
    pub atol: Option<f64>,
    /// The number of steps after which a run gives up.
    pub max_steps: Option<u64>,
    /// The side on which to leave a repelling surface. Without one, the run stops there.
    pub repelling: Option<Side>,
}

/// A side of a switching surface, by the sign of its switching function.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// Above zero.
    Positive,
    /// Below zero.
    Negative,
}

impl SolverSettings {
    pub(super) fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<Self, Fault> {
        table.allow_only(&["rtol", "atol", "max_steps", "repelling"])?;
        let rtol =
            table.optional("rtol", |value| match scope.number(value)? {
                rtol if (1e-15..1.0).contains(&rtol) => Ok(rtol),
                rtol => Err(value
                    .fault(&format!("cannot be {rtol:?}"), "use at least 1e-15, and less than 1")),
            })?;
        let sides = [("positive", Side::Positive), ("negative", Side::Negative)];
        Ok(Self {
            rtol,
            atol: table.optional("atol", |value| scope.positive(value))?,
            max_steps: table.optional("max_steps", |value| scope.whole(value, limits::STEPS))?,
            repelling: table.optional("repelling", |value| value.choice(&sides))?,
        })
    }
}
