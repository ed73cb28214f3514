//! The `[plot]` table.

use super::document::{Table, Value};
use super::kinds::Kind;
use super::scope::Scope;
use super::steady::SteadyPlan;
use crate::diagnostic::{Fault, printable};
use crate::expression::Expression;
use crate::trajectory::{MAX_CURVES, Selection};

impl Kind {
    /// The names of its states, and the times that every run has if there is one.
    pub(super) fn extent(&self) -> (&[String], Option<[f64; 2]>) {
        match self {
            Self::Function(study) => (&study.variables, None),
            Self::Ode(study) => (&study.states, study.has_run.then_some([study.start, study.end])),
            Self::Esc(study) => (&study.states, Some([0.0, study.end])),
            Self::Periodic(study) => {
                let ends = study.run.iter().flat_map(|run| run.eps.iter().map(|&eps| run.end(eps)));
                (&study.states, ends.reduce(f64::min).map(|end| [0.0, end]))
            }
        }
    }
}

/// What the figures of a study show, which without the table is its first states.
pub fn read(
    root: &Table<'_>,
    scope: &Scope<'_>,
    kind: &Kind,
    steady: Option<&SteadyPlan>,
) -> Result<Selection, Fault> {
    let (states, times) = kind.extent();
    let usual = Selection::of_states(states);
    let Some(source) = root.get("plot") else { return Ok(usual) };
    let table = source.table()?;
    let keys = ["curves", "window", "phase", "labels", "log", "hide", "measures"];
    table.allow_only(&keys)?;
    if keys[..3].iter().all(|key| table.get(key).is_none()) {
        return Ok(usual);
    } else if times.is_none() && steady.is_none() && root.get("scan").is_none() {
        let remedy = "remove it; the `points` set the range of this study's figure";
        return Err(table.fault("needs a run or steady states to draw", remedy));
    }
    let is_response = times.is_none() && steady.is_some_and(|plan| plan.sweep.is_some());
    if let Some(phase) = table.get("phase").filter(|_| is_response) {
        return Err(phase.fault("has no place in a response curve", "remove it, or add a run"));
    }

    let read_all = |list: &Value<'_>, limit| {
        read_expressions(list, scope, limit)
            .map(|(names, all)| Vec::from_iter(names.into_iter().zip(all)))
    };
    let named = |names: &[String]| {
        names.iter().map(|name| (name.clone(), Expression::name(name))).collect::<Vec<_>>()
    };
    let phase = table.optional("phase", |list| match list.items(usize::MAX)? {
        items if items.len() == 2 => read_all(list, 2),
        _ => {
            Err(list.fault("needs two expressions", r#"write ["x", "v"], with the abscissa first"#))
        }
    })?;
    let curves =
        table.optional("curves", |list| match list.is_empty_list() && phase.is_some() {
            true => Ok(Vec::new()),
            false => read_all(list, MAX_CURVES),
        })?;
    let shows_states = curves.is_none();
    let phase = phase.or(usual.phase.filter(|_| shows_states).map(|names| named(&names)));
    let (curves, mut outputs): (Vec<_>, Vec<_>) =
        curves.unwrap_or_else(|| named(&usual.curves)).into_iter().unzip();
    let (axes, plane): (Vec<_>, Vec<_>) = phase.into_iter().flatten().unzip();
    outputs.extend(plane);
    Ok(Selection {
        curves,
        phase: axes.try_into().ok(),
        window: table.optional("window", |list| read_window(list, scope, times))?,
        program: Some(scope.trace(&source, &outputs, &[])?),
        shows_states,
    })
}

/// Some expressions, each with its text.
pub fn read_expressions(
    list: &Value<'_>,
    scope: &Scope<'_>,
    limit: usize,
) -> Result<(Vec<String>, Vec<Expression>), Fault> {
    let read =
        |item: &Value<'_>| Ok((printable(item.source().trim().chars()), scope.expression(item)?));
    list.items(limit)?.iter().map(read).collect()
}

/// `times` are those that every run has.
pub fn read_window(
    list: &Value<'_>,
    scope: &Scope<'_>,
    times: Option<[f64; 2]>,
) -> Result<[f64; 2], Fault> {
    let ordered = |[a, b]: [f64; 2]| [a.min(b), a.max(b)];
    let [from, to] = ordered(scope.pair(list)?);
    let Some([start, end]) = times.map(ordered) else {
        return Err(list.fault("needs a run", "remove it; an orbit is taken over its period"));
    };
    if to <= start || end <= from {
        return Err(list.fault("is outside the run", format!("use times from {start} to {end}")));
    }
    Ok([from, to])
}
