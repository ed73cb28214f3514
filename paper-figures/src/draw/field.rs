//! The figure of a study that has only points: the averaged field around them.

use averaging::{Average, Estimate, Periodic};
use rayon::prelude::*;
use studies::file::{Form, PeriodicStudy};

use super::flow::Flow;
use super::function::{around, section_axis};
use crate::output::{Exhibit, Table};
use crate::plot::{Axis, Colour, Figure, Graph, Label, Panel, Series, Shape};

const MAX_STATES: usize = 3;
/// Operations of f to spend on one graph of g₁, so that a large system, or a fast one, gets fewer samples and not more
/// time. A term of order k costs about k³ times as much.
const WORK: usize = 200_000;
/// An integral with a few kinks evaluates f no more often than this.
const USUAL_EVALUATIONS: usize = 1024;

/// A phase portrait for two states, and otherwise a graph of each term.
pub fn exhibit(to: Exhibit, study: &PeriodicStudy, system: &Periodic) -> Exhibit {
    let (n, region) = (study.states.len(), region(study));
    let portrait = <[_; 2]>::try_from(&region[..])
        .ok()
        .filter(|_| study.slow_time.is_none())
        .and_then(|own| portrait(study, system, own));
    let (figure, table) = portrait.unwrap_or_else(|| graphs(study, system, &region));
    let omission = format!("the figure shows the first {MAX_STATES} of {n} states");
    to.figure("", figure).table("", table).noting((n > MAX_STATES).then_some(omission))
}

/// Where the points differ in a state, a little more than their range. Otherwise there is only its
/// size to go by, and the range is centred on zero.
fn region(study: &PeriodicStudy) -> Vec<[f64; 2]> {
    let (points, n) = (&study.points, study.states.len());
    let (units, oscillates) = match &study.form {
        Form::Oscillator { frequency, harmonics, .. } => {
            let speeds = harmonics.iter().map(|&k| f64::from(k) * frequency);
            let mut units = Vec::from_iter(harmonics.iter().map(|_| 1.0).chain(speeds));
            units.resize(n, 1.0);
            (units, true)
        }
        _ => (vec![1.0; n], false),
    };
    let sizes = points.iter().flat_map(|point| point.iter().zip(&units).map(|(x, u)| x.abs() / u));
    let largest = Some(sizes.fold(0.0, f64::max)).filter(|size| size.is_normal()).unwrap_or(1.0);
    let range = |state: usize| match points[0][state] {
        first if !oscillates && points.iter().any(|point| point[state] != first) => {
            around(points.iter().map(|point| point[state]))
        }
        first if !oscillates && first.is_normal() => [-1.5, 1.5].map(|side| side * first.abs()),
        _ => [-1.5, 1.5].map(|side| side * largest * units[state]),
    };
    (0..n).map(range).collect()
}

/// An oscillator has its whole average drawn. With a free ε, the first term that does not vanish sets
/// the flow.
fn portrait(
    study: &PeriodicStudy,
    system: &Periodic,
    region: [[f64; 2]; 2],
) -> Option<(Figure, Table)> {
    let probes = [[0.31, 0.83], [0.67, 0.21], [0.89, 0.59], [0.13, 0.37]]
        .map(|shares| [0, 1].map(|k| (1.0 - shares[k]) * region[k][0] + shares[k] * region[k][1]));
    let has_term = |&order: &usize| {
        probes.iter().any(|at| term(system, at, order).is_some_and(|g| !g.is_zero()))
    };
    let leading = (1..=study.order).find(has_term)?;
    let (order, label) = match study.form {
        Form::Oscillator { .. } => (study.order, format!("average of order {}", study.order)),
        _ => (leading, format!("flow of $g_{leading}$")),
    };
    let averaged = system.averaged(Average::Order(order), 1.0).ok()?;
    let points = study.points.iter().map(|point| [point[0], point[1]]);
    let flow = Flow { averaged: &averaged, order, region, names: &study.states };
    Some(flow.draw(Label::math(&label), vec![reported(points.collect())]))
}

/// A column for each state, which shows its component of each term as it moves from the first point.
fn graphs(study: &PeriodicStudy, system: &Periodic, region: &[[f64; 2]]) -> (Figure, Table) {
    let (names, first) = (&study.states, &study.points[0]);
    let evaluations = term(system, &study.at_start(first), 1).map_or(0, |g| g.evaluations as usize);
    let operations =
        (1 + system.model().program().operation_count()) * (evaluations / USUAL_EVALUATIONS).max(1);
    let section = |state: usize, order: usize| {
        let moved = |x: f64| [&first[..state], &[x], &first[state + 1..]].concat();
        let significant =
            |g: Estimate| if g.value[state].abs() > g.error { g.value[state] } else { 0.0 };
        let value = |x: f64| term(system, &study.at_start(&moved(x)), order).map(significant);
        let cost = operations * order.pow(3);
        let graph = Graph::sample(region[state], (WORK / cost).clamp(24, 300), value);
        let on_line = study.points.iter().filter(|&point| *point == moved(point[state]));
        (graph, Vec::from_iter(on_line.filter_map(|at| Some([at[state], value(at[state])?]))))
    };
    let wanted = (0..names.len().min(MAX_STATES))
        .flat_map(|state| (1..=study.order).map(move |order| (state, order)));
    let wanted = Vec::from_iter(wanted);
    let sections: Vec<_> = wanted.par_iter().map(|&(state, order)| section(state, order)).collect();

    let mut table = Table::new(["curve", "abscissa", "ordinate"]);
    let panels = wanted.iter().zip(sections).map(|(&(state, order), (graph, points))| {
        table.push_curve(&format!("g{order} {}", names[state]), &graph.points);
        let component = if names.len() > 1 { format!(",{}", state + 1) } else { String::new() };
        let y = Axis::linear(Label::math(&format!("$g_{{{order}{component}}}$")));
        Panel::new(section_axis(names, first, state, region[state]), y)
            .with([Series::line(Colour::of_order(order), graph.points), reported(points)])
    });
    let panels = Vec::from_iter(panels);
    let rows = if names.len() == 1 { study.order.div_ceil(2) } else { study.order };
    (Figure::columns(panels.chunks(rows).map(<[Panel]>::to_vec)), table)
}

fn term(system: &Periodic, state: &[f64], order: usize) -> Option<Estimate> {
    system.g(state, order).ok()?.pop()
}

fn reported(points: Vec<[f64; 2]>) -> Series {
    Series::markers(Colour::BLACK, Shape::Dot, points).label("reported point")
}
