//! The `simulate` key, and the limits on the periods of a run.

use averaging::Run;

use super::document::{Table, Value};
use crate::diagnostic::Fault;
use crate::limits;

/// Whether the motion is simulated beside its averages.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Simulate {
    /// `simulate = true`.
    Always,
    /// `simulate = false`.
    Never,
    /// Without the key: in every run that is within the limit on periods.
    IfShort,
}

impl Simulate {
    pub(super) fn read(table: &Table<'_>) -> Result<Self, Fault> {
        let flag = table.optional("simulate", Value::flag)?;
        Ok(flag.map_or(Self::IfShort, |flag| if flag { Self::Always } else { Self::Never }))
    }

    /// Whether a run with this many of its fastest periods is simulated.
    pub fn applies(self, periods: f64) -> bool {
        self != Self::Never && periods <= limits::PERIODS
    }

    /// Refuses a `value` that makes a run last too many periods.
    pub(super) fn check(self, item: &Value<'_>, value: f64, periods: f64) -> Result<(), Fault> {
        let (limit, remedy) = match self {
            Self::Always => (limits::PERIODS, "set `simulate = false`, or shorten the run"),
            _ => (Run::MAX_PERIODS, "shorten the run, or slow the oscillation"),
        };
        if periods <= limit {
            return Ok(());
        }
        let problem = format!(
            "of {value:?} makes a run of {periods:.1e} periods, and the limit is {limit:e}"
        );
        Err(item.fault(&problem, remedy))
    }
}
