//! The `[measure]` table.

use lexi_diff::Program;

use super::document::{Table, Value};
use super::plot::{read_expressions, read_window};
use super::scope::Scope;
use super::steady::SteadyPlan;
use crate::diagnostic::Fault;
use crate::limits;
use crate::trajectory::MAX_CURVES;

/// The expressions that are measured along a solution or an orbit.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Measures {
    /// Those of the table, as they were written.
    pub of: Vec<String>,
    /// The earlier and the later time, unless it is the whole run.
    pub(crate) window: Option<[f64; 2]>,
    /// From the states, the parameters of any sweep, t and any ε to each of those, and then to any `curves` of
    /// the sweep's figure.
    pub(crate) program: Option<Program>,
}

impl Measures {
    /// `times` are those that every run has.
    pub(super) fn read(
        root: &Table<'_>,
        scope: &Scope<'_>,
        times: Option<[f64; 2]>,
        steady: Option<&SteadyPlan>,
    ) -> Result<Self, Fault> {
        let (mut measures, mut outputs) = (Self::default(), Vec::new());
        if let Some(table) = root.optional("measure", Value::table)? {
            table.allow_only(&["of", "window"])?;
            if times.is_none() && steady.is_none() {
                return Err(
                    table.fault("needs a run or steady states to measure", "add one, or remove it")
                );
            }
            (measures.of, outputs) =
                read_expressions(&table.require("of", r#"["x^2"]"#)?, scope, limits::MEASURES)?;
            measures.window = table.optional("window", |list| read_window(list, scope, times))?;
        }
        let sweep = steady.and_then(|plan| plan.sweep.as_ref());
        let curves =
            sweep.and(root.optional("plot", Value::table)?).and_then(|plot| plot.get("curves"));
        if let Some(list) = curves.filter(|list| !list.is_empty_list()) {
            outputs.extend(read_expressions(&list, scope, MAX_CURVES)?.1);
        }
        let free = Vec::from_iter(sweep.iter().flat_map(|own| own.parameters()).cloned());
        let source = root.get("measure").or(root.get("plot")).filter(|_| !outputs.is_empty());
        measures.program =
            source.map(|source| scope.trace(&source, &outputs, &free)).transpose()?;
        Ok(measures)
    }
}
