//! The `[solver]` table.

use nonsmooth_ode::{Method, Side, Solver};

use super::document::Table;
use super::scope::Scope;
use crate::diagnostic::Fault;
use crate::limits;

/// The settings that a study gives.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SolverSettings {
    method: Option<Method>,
    rtol: Option<f64>,
    atol: Option<f64>,
    max_steps: Option<u64>,
    repelling: Option<Side>,
}

impl SolverSettings {
    /// The solver that has these settings, and otherwise those of `defaults`.
    pub fn over(&self, defaults: Solver) -> Solver {
        let solver = self.method.into_iter().fold(defaults, Solver::method);
        let solver = self.rtol.into_iter().fold(solver, Solver::rtol);
        let solver = self.atol.into_iter().fold(solver, Solver::atol);
        let solver = self.max_steps.into_iter().fold(solver, Solver::max_steps);
        self.repelling.into_iter().fold(solver, Solver::leave_repelling)
    }

    pub(super) fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<Self, Fault> {
        table.allow_only(&["method", "rtol", "atol", "max_steps", "repelling"])?;
        let tolerance = |key, set: fn(Solver, f64) -> Solver| {
            table.optional(key, |value| {
                let number = scope.number(value)?;
                let checked = set(Solver::new(), number).check().map(|()| number);
                checked.map_err(|error| {
                    value.fault(&format!("cannot be {number:?}"), error.to_string())
                })
            })
        };
        let sides = [("positive", Side::Positive), ("negative", Side::Negative)];
        let methods = [
            ("auto", Method::Auto),
            ("dop853", Method::Dop853),
            ("radau", Method::Radau),
            ("taylor", Method::Taylor),
        ];
        Ok(Self {
            method: table.optional("method", |value| value.choice(&methods))?,
            rtol: tolerance("rtol", Solver::rtol)?,
            atol: tolerance("atol", Solver::atol)?,
            max_steps: table
                .optional("max_steps", |value| scope.whole(value, 1..=limits::STEPS))?,
            repelling: table.optional("repelling", |value| value.choice(&sides))?,
        })
    }
}
