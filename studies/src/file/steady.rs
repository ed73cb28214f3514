//! The `[steady]` and `[sweep]` tables.

use lexi_diff::Program;

use super::document::{Table, Value};
use super::scope::Scope;
use crate::diagnostic::Fault;
use crate::expression::canonical_name;

/// Where to seek steady states.
#[derive(Debug)]
#[non_exhaustive]
pub struct SteadyPlan {
    /// A low and a high bound for each state.
    pub region: Vec<[f64; 2]>,
    /// Further points to start from.
    pub starts: Vec<Vec<f64>>,
    /// What to follow them in.
    pub sweep: Option<SweepPlan>,
}

/// A range of one of the `[parameters]`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SweepPlan {
    /// Its name.
    pub parameter: String,
    /// Its own value.
    pub value: f64,
    /// From and to.
    pub range: [f64; 2],
    /// From its value to the bounds of the box, and to the starts.
    pub(crate) region: Vec<Program>,
    pub(crate) starts: Vec<Program>,
}

impl SteadyPlan {
    pub(super) fn read(root: &Table<'_>, scope: &Scope<'_>) -> Result<Option<Self>, Fault> {
        let Some(table) = root.optional("steady", Value::table)? else {
            let lacks = |sweep: Value<'_>| {
                Err(sweep.table()?.fault("needs a [steady] table", "add one, with a `box`"))
            };
            return root.get("sweep").map_or(Ok(None), lacks);
        };
        table.allow_only(&["box", "starts"])?;
        let bounds = |list: &Value<'_>| match scope.pair(list)? {
            [low, high] if low < high => Ok([low, high]),
            _ => Err(list.fault("has its bounds in falling order", "write [low, high]")),
        };
        let list = table.require("box", "[[-1, 1], [-1, 1]]")?;
        let is_bare = scope.names.len() == 1 && !list.items(usize::MAX)?.iter().any(Value::is_list);
        Ok(Some(Self {
            region: if is_bare { vec![bounds(&list)?] } else { scope.each(&list, bounds)? },
            starts: table.optional("starts", |value| scope.points(value))?.unwrap_or_default(),
            sweep: root
                .optional("sweep", |value| SweepPlan::read(&value.table()?, &table, scope))?,
        }))
    }
}

impl SweepPlan {
    fn read(table: &Table<'_>, steady: &Table<'_>, scope: &Scope<'_>) -> Result<Self, Fault> {
        table.allow_only(&["parameter", "range"])?;
        let name = table.require("parameter", r#""omega""#)?;
        let parameter = canonical_name(name.string()?).unwrap_or_default();
        let value = scope
            .parameter(&parameter)
            .ok_or_else(|| name.fault("is not one of the [parameters]", "define it there"))?;
        let range = scope.pair(&table.require("range", "[0.5, 2]")?)?;
        let formulas = |key| {
            let rows = steady.optional(key, |list| list.items(usize::MAX))?.unwrap_or_default();
            rows.iter()
                .map(|row| scope.of_parameters(row, std::slice::from_ref(&parameter)))
                .collect::<Result<_, _>>()
        };
        Ok(Self { region: formulas("box")?, starts: formulas("starts")?, parameter, value, range })
    }
}
