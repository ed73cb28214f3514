//! Recorded solutions as lines, markers, panels and tables.

use nonsmooth_ode::{Event, EventKind};
pub use studies::trajectory::{Selection, Swing, Trajectory, View};

use crate::output::{Cell, Table};
use crate::plot::{Axis, Colour, Figure, Panel, Series, Shape};

/// The curve, with a band for any oscillation that is too fast to see.
pub fn line(curve: &Trajectory, colour: Colour, view: View) -> Series {
    Series::line(colour, curve.curve(view)).banded(view != View::Plane)
}

/// How many times a curve covers its own height, which tells how much ink it takes.
pub fn sweeps(curve: &Trajectory, view: View) -> f64 {
    let curve = curve.curve(view);
    let heights = || curve.iter().map(|[_, y]| *y);
    let range = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
    let changes = curve.array_windows().map(|[a, b]| (b[1] - a[1]).abs());
    changes.filter(|change| change.is_finite()).sum::<f64>() / range
}

/// A series of markers for each kind of event.
pub fn event_markers(curve: &Trajectory, view: View) -> [Series; 4] {
    [
        (EventKind::Cross, Shape::Ring, "crossing"),
        (EventKind::Slide, Shape::Triangle, "sliding begins"),
        (EventKind::Exit, Shape::Square, "sliding ends"),
        (EventKind::Reset, Shape::Dot, "reset"),
    ]
    .map(|(kind, shape, label)| {
        Series::markers(Colour::BLACK, shape, curve.marks(kind, view)).label(label)
    })
}

/// The curves against time, followed by any `last` panels, beside the phase plane. `series` fills
/// a panel.
pub fn figure(
    selection: &Selection,
    series: impl Fn(View) -> Vec<Series>,
    last: impl IntoIterator<Item = Panel>,
) -> Figure {
    let axis = |name: &String| Axis::of(name);
    let in_time = selection.curves.iter().enumerate().map(|(index, name)| {
        Panel::new(time_axis(selection), axis(name)).with(series(View::Time(index)))
    });
    let mut left: Vec<_> = in_time.chain(last).collect();
    let plane = selection.phase.as_ref().map(|[x, y]| {
        Panel::new(axis(x), axis(y)).with(series(View::Plane)).equal_aspect_if_comparable()
    });
    match (left.len(), plane) {
        (0, plane) => Figure::row(plane).size(300.0, 270.0),
        (..=3, plane) => Figure::columns([left, Vec::from_iter(plane)]),
        (count, plane) => {
            let right = left.split_off(count.div_ceil(2));
            Figure::columns([left, right, Vec::from_iter(plane)])
        }
    }
}

pub fn time_axis(selection: &Selection) -> Axis {
    let axis = Axis::of("t").tight();
    selection.window.map_or(axis.clone(), |[from, to]| axis.range(from, to))
}

/// The note for a figure that has only the first of `count` states, if that is so.
pub fn omission(selection: &Selection, drawn: usize, count: usize) -> Option<String> {
    let remedy = "choose others with `curves` under [plot]";
    (selection.shows_states && count > drawn)
        .then(|| format!("the figure shows the first {drawn} of {count} states; {remedy}"))
}

pub fn event_table(curve: &Trajectory, names: &[String]) -> Table {
    let mut table =
        Table::new(["t", "event kind"].into_iter().chain(names.iter().map(String::as_str)));
    for Event { time, kind, state, .. } in &curve.events {
        let head = [Cell::from(*time), kind.to_string().as_str().into()];
        table.push(head.into_iter().chain(state.iter().map(|&x| x.into())));
    }
    table
}

/// The states of several trajectories, each with times of its own.
pub fn curve_table<'a>(
    names: &[impl AsRef<str>],
    curves: impl IntoIterator<Item = (impl AsRef<str>, &'a Trajectory)>,
) -> Table {
    stacked(names, curves.into_iter().map(|(name, own)| (name, own.rows())))
}

/// The data of a figure that is not that of the states.
pub fn plot_table<'a>(
    selection: &Selection,
    curves: impl IntoIterator<Item = (impl AsRef<str>, &'a Trajectory)>,
) -> Option<Table> {
    let rows = curves.into_iter().map(|(name, own)| (name, own.selected_rows()));
    selection.program.as_ref().map(|_| stacked(&selection.names(), rows))
}

fn stacked<'a>(
    names: &[impl AsRef<str>],
    curves: impl Iterator<Item = (impl AsRef<str>, impl Iterator<Item = &'a [f64]>)>,
) -> Table {
    let mut table =
        Table::new(["curve name", "t"].into_iter().chain(names.iter().map(AsRef::as_ref)));
    for (name, rows) in curves {
        rows.for_each(|row| table.push_named(name.as_ref(), row.iter().copied()));
    }
    table
}
