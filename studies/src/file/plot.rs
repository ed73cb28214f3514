//! The `[plot]` table.

use super::document::{Table, Value};
use super::kinds::Kind;
use super::scope::Scope;
use super::steady::SteadyPlan;
use crate::diagnostic::{Fault, printable};
use crate::expression::Expression;
use crate::trajectory::{MAX_CURVES, Selection};

/// What the figures of a study show, which without the table is its first states.
pub fn read(
    root: &Table<'_>,
    scope: &Scope<'_>,
    kind: &Kind,
    steady: Option<&SteadyPlan>,
) -> Result<Selection, Fault> {
    let (states, times) = match kind {
        Kind::Function(study) => (&study.variables, None),
        Kind::Ode(study) => (&study.states, study.has_run.then_some([study.start, study.end])),
        Kind::Esc(study) => (&study.states, Some([0.0, study.end])),
        Kind::Periodic(study) => {
            let ends = study.run.iter().flat_map(|run| run.eps.iter().map(|&eps| run.end(eps)));
            (&study.states, ends.reduce(f64::min).map(|end| [0.0, end]))
        }
    };
    let usual = Selection::of_states(states);
    let Some(source) = root.get("plot") else { return Ok(usual) };
    let table = source.table()?;
    table.allow_only(&["curves", "window", "phase"])?;
    if times.is_none() && steady.is_none() {
        let remedy = "remove it; the `points` set the range of this study's figure";
        return Err(table.fault("needs a run or steady states to draw", remedy));
    }
    let is_response = times.is_none() && steady.is_some_and(|plan| plan.sweep.is_some());
    if let Some(phase) = table.get("phase").filter(|_| is_response) {
        return Err(phase.fault("has no place in a response curve", "remove it, or add a run"));
    }

    let read_all = |items: Vec<Value<'_>>| {
        let read = |item: &Value<'_>| {
            Ok((printable(item.source().trim().chars()), scope.expression(item)?))
        };
        items.iter().map(read).collect::<Result<Vec<_>, Fault>>()
    };
    let named = |names: &[String]| {
        names.iter().map(|name| (name.clone(), Expression::name(name))).collect::<Vec<_>>()
    };
    let phase = table.optional("phase", |list| match list.items(usize::MAX)? {
        items if items.len() == 2 => read_all(items),
        _ => {
            Err(list.fault("needs two expressions", r#"write ["x", "v"], with the abscissa first"#))
        }
    })?;
    let curves =
        table.optional("curves", |list| match list.is_empty_list() && phase.is_some() {
            true => Ok(Vec::new()),
            false => read_all(list.items(MAX_CURVES)?),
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
        swept: steady
            .and_then(|plan| plan.sweep.as_ref())
            .map(|sweep| scope.trace(&source, &outputs, std::slice::from_ref(&sweep.parameter)))
            .transpose()?,
        shows_states,
    })
}

/// `times` are those that every run has.
fn read_window(
    list: &Value<'_>,
    scope: &Scope<'_>,
    times: Option<[f64; 2]>,
) -> Result<[f64; 2], Fault> {
    let ordered = |[a, b]: [f64; 2]| [a.min(b), a.max(b)];
    let [from, to] = ordered(scope.pair(list)?);
    let Some([start, end]) = times.map(ordered) else {
        return Err(list.fault("needs a run", "remove it; an orbit is drawn over its period"));
    };
    if to <= start || end <= from {
        return Err(list.fault("is outside the run", format!("use times from {start} to {end}")));
    }
    Ok([from, to])
}
