//! The `[steady]`, `[sweep]` and `[chart]` tables.

use super::document::{Table, Value};
use super::family::Family;
use super::numbers::each;
use super::scope::Scope;
use crate::diagnostic::Fault;
use crate::expression::{Expression, canonical_name};
use crate::limits;

/// The most periods of the forcing in one orbit, and the most generations of branches.
const MAX_MULTIPLE: u64 = 64;
const MAX_SPLITS: u64 = 8;

/// Where to seek steady states.
#[derive(Debug)]
#[non_exhaustive]
pub struct SteadyPlan {
    /// A low and a high bound for each state. It is empty if only the starts are to be tried.
    pub region: Vec<[f64; 2]>,
    /// Further points to start from.
    pub(crate) starts: Vec<Vec<f64>>,
    /// The numbers of periods of the orbits to seek.
    pub(crate) multiples: Vec<u32>,
    /// What to follow them in.
    pub(crate) sweep: Option<SweepPlan>,
    /// A second parameter to follow its bifurcations in.
    pub(crate) chart: Option<ChartPlan>,
    /// The system and its search, for all values of any parameter that is swept and then of any that has levels.
    pub(crate) family: Family,
}

/// The second axis of a chart.
#[derive(Debug)]
pub struct ChartPlan {
    /// The name of its parameter.
    pub parameter: String,
    /// From and to.
    pub range: [f64; 2],
    /// The system and its search in the parameters of both axes.
    pub(crate) family: Family,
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
    /// How many generations of branches that split off are followed.
    pub(crate) splits: u32,
    /// Another parameter, and the values of that at which to sweep too.
    pub levels: Option<(String, Vec<f64>)>,
}

impl SteadyPlan {
    /// Reads those of a study whose `system` is in this table.
    pub(super) fn read(
        root: &Table<'_>,
        system: &Table<'_>,
        scope: &Scope<'_>,
    ) -> Result<Option<Self>, Fault> {
        if let (Some(chart), None) = (root.get("chart"), root.get("sweep")) {
            return Err(chart
                .table()?
                .fault("needs a [sweep] table", "add one, for its first parameter"));
        }
        let Some(table) = root.optional("steady", Value::table)? else {
            let lacks = |sweep: Value<'_>| {
                Err(sweep.table()?.fault("needs a [steady] table", "add one, with a `box`"))
            };
            return root.get("sweep").map_or(Ok(None), lacks);
        };
        allow_in_search(root, &table, &["box", "starts", "multiples"])?;
        let starts = table.optional("starts", |value| scope.points(value))?.unwrap_or_default();
        if starts.is_empty() {
            table.require("box", "[[-1, 1], [-1, 1]]")?;
        }
        let multiples = table.optional("multiples", |list| {
            let items = list.unambiguous_items(MAX_MULTIPLE as usize)?;
            items.iter().map(|item| Ok(scope.whole(item, 1..=MAX_MULTIPLE)? as u32)).collect()
        })?;
        let region = table.optional("box", |list| read_box(list, scope))?.unwrap_or_default();
        let sweep = root.optional("sweep", |value| SweepPlan::read(&value.table()?, scope))?;
        let chart = root.optional("chart", Value::table)?.zip(sweep.as_ref());
        let chart = chart.map(|(table, swept)| {
            table.allow_only(&["parameter", "range"])?;
            let second = read_parameter(&table, scope)?;
            if second.0 == swept.parameter {
                let name = table.require("parameter", "")?;
                return Err(name.fault("is the one that is swept", "name another"));
            }
            let (parameter, range) = (second.0.clone(), table.require("range", "[0.1, 1]")?);
            let (range, free) =
                (scope.pair(&range)?, [(swept.parameter.clone(), swept.value), second]);
            Ok(ChartPlan { parameter, range, family: Family::read(root, system, scope, &free)? })
        });
        let free = sweep
            .iter()
            .flat_map(SweepPlan::parameters)
            .filter_map(|name| Some((name.clone(), scope.parameter(name)?)));
        let family = Family::read(root, system, scope, &Vec::from_iter(free))?;
        Ok(Some(Self {
            region,
            starts,
            multiples: multiples.unwrap_or(vec![1]),
            sweep,
            chart: chart.transpose()?,
            family,
        }))
    }
}

/// Refuses a `[steady]` or `[scan]` table with other keys than these, or beside a kind of study
/// that has no steady states. Only an `[ode]` lacks a period of its own, and may give one here.
pub(super) fn allow_in_search(
    root: &Table<'_>,
    table: &Table<'_>,
    keys: &[&str],
) -> Result<(), Fault> {
    if root.get("ode").is_some() {
        table.allow_only(&[keys, &["period"]].concat())
    } else if root.get("periodic").or(root.get("oscillator")).is_some() {
        table.allow_only(keys)
    } else {
        Err(table.fault("goes beside [ode], [periodic] or [oscillator]", "remove it"))
    }
}

fn read_box(list: &Value<'_>, scope: &Scope<'_>) -> Result<Vec<[f64; 2]>, Fault> {
    let bounds = |list: &Value<'_>| match scope.pair(list)? {
        [low, high] if low < high => Ok([low, high]),
        _ => Err(list.fault("has its bounds in falling order", "write [low, high]")),
    };
    let is_bare = scope.names.len() == 1 && !list.is_nested()?;
    if is_bare { Ok(vec![bounds(list)?]) } else { each(&scope.names, list, bounds) }
}

/// The name that a table gives as its `parameter`, and the value of that.
pub(super) fn read_parameter(table: &Table<'_>, scope: &Scope<'_>) -> Result<(String, f64), Fault> {
    let name = table.require("parameter", r#""omega""#)?;
    let parameter = canonical_name(name.string()?).unwrap_or_default();
    let value = scope
        .parameter(&parameter)
        .ok_or_else(|| name.fault("is not one of the [parameters]", "define it there"))?;
    Ok((parameter, value))
}

impl SweepPlan {
    /// The names of its own, and of any that has levels.
    pub(super) fn parameters(&self) -> impl Iterator<Item = &String> {
        [&self.parameter].into_iter().chain(self.levels.iter().map(|(name, _)| name))
    }

    fn read(table: &Table<'_>, scope: &Scope<'_>) -> Result<Self, Fault> {
        table.allow_only(&["parameter", "range", "splits", "levels"])?;
        let (parameter, value) = read_parameter(table, scope)?;
        let range = scope.pair(&table.require("range", "[0.5, 2]")?)?;
        let splits = table.optional("splits", |value| scope.whole(value, 0..=MAX_SPLITS))?;
        let levels = table.optional("levels", |levels| match &levels.table()?.values()[..] {
            [list] => {
                let is_other =
                    |name: &String| *name != parameter && scope.parameter(name).is_some();
                let name = canonical_name(list.key).filter(is_other);
                let name = name.ok_or_else(|| {
                    list.fault("is not another of the [parameters]", "define it there")
                })?;
                // The levels make it an input of the main sweep too, where it would then stand still.
                if scope.varies_with(list, Expression::name(&name), &parameter)? {
                    let problem = format!("is defined by `{parameter}`, which is swept");
                    return Err(list.fault(&problem, "give levels to a factor in its definition"));
                }
                Ok((name, scope.numbers(&list.unambiguous_items(limits::LEVELS)?)?))
            }
            _ => Err(levels.fault("needs one parameter", "write levels = { F = [1, 2, 5] }")),
        })?;
        Ok(Self { parameter, value, range, splits: splits.unwrap_or(1) as u32, levels })
    }
}
