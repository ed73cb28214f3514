//! A study's system and the search for its steady states, with some of its `[parameters]` left as inputs.

use lexi_diff::Program;

use super::document::{Table, Value};
use super::kinds::{Equations, OdeEquations};
use super::scope::Scope;
use crate::diagnostic::Fault;

/// All of its programs take the same parameters, through every definition that depends on those.
#[derive(Debug)]
pub(crate) struct Family {
    pub system: System,
    /// The own values of its parameters.
    pub values: Vec<f64>,
    /// The low and the high bound of each state, in rows. There are none without a box.
    pub region: Vec<Program>,
    /// The states of the starts, in rows.
    pub starts: Vec<Program>,
}

#[derive(Debug)]
pub(crate) enum System {
    /// With the period of any forcing.
    Ode(OdeEquations, Option<Program>),
    /// With the ε of its steady states.
    Periodic(Box<Equations>, Program),
}

impl Family {
    /// Reads the table of a `system`, whose keys have been checked, with the `[steady]` and `[scan]` of the study.
    pub(super) fn read(
        root: &Table<'_>,
        system: &Table<'_>,
        scope: &Scope<'_>,
        free: &[(String, f64)],
    ) -> Result<Self, Fault> {
        let (names, values): (Vec<String>, _) = free.iter().cloned().unzip();
        let formula = |value: &Value<'_>| scope.of_parameters(value, &names);
        let tables = [root.optional("steady", Value::table)?, root.optional("scan", Value::table)?];
        let rows = |key| {
            let rows = tables[0]
                .iter()
                .find_map(|search| search.get(key))
                .map(|list| list.items(usize::MAX));
            rows.transpose()?.unwrap_or_default().iter().map(formula).collect::<Result<_, _>>()
        };
        let system = if system.get("rhs").is_some() {
            let equations = OdeEquations::read(system, scope, free)?;
            let mut period = Self::period(root);
            if let Some(table) =
                tables.iter().flatten().next().filter(|_| period.is_none() && equations.uses_time())
            {
                period = Some(table.require("period", r#""2*pi/omega""#)?);
            }
            period.iter().try_for_each(|value| scope.positive(value).map(drop))?;
            System::Ode(equations, period.as_ref().map(formula).transpose()?)
        } else {
            let eps = match system.optional("eps", formula)? {
                Some(all) => all.retain_outputs(|i| i == 0),
                None => Program::trace_dyn(free.len(), |_| vec![1.0.into()])
                    .expect("it has no variable"),
            };
            System::Periodic(
                Equations::read(system, scope, free)?.keeping_ratios(system)?.into(),
                eps,
            )
        };
        Ok(Self { system, values, region: rows("box")?, starts: rows("starts")? })
    }

    /// The period of the forcing, from whichever table gives it.
    pub(super) fn period<'a>(root: &Table<'a>) -> Option<Value<'a>> {
        ["steady", "scan"]
            .into_iter()
            .find_map(|heading| root.get(heading)?.table().ok()?.get("period"))
    }

    /// The ε of its steady states at these values. An `[ode]` has none to use.
    pub fn eps(&self, values: &[f64]) -> f64 {
        match &self.system {
            System::Periodic(_, eps) => eps.apply(values).map_or(f64::NAN, |own| own[0]),
            System::Ode(..) => 1.0,
        }
    }
}

/// The outputs of some rows, one after another.
pub(crate) fn entries<T: lexi_diff::Real>(rows: &[Program], values: &[T]) -> Vec<T> {
    rows.iter()
        .flat_map(|row| row.apply(values).expect("a family has one value for each parameter"))
        .collect()
}
