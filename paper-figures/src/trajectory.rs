//! A solution recorded step by step in bounded memory, and the figure that shows it.

use averaging::Bridged;
use nonsmooth_ode::{Event, EventKind, Solution, Step};

use crate::output::{Cell, Table};
use crate::plot::{
    Axis, Colour, Figure, Label, Panel, PlaneThinner, Point, Series, Shape, TimeThinner,
};

/// A figure shows this many states.
const DRAWN_STATES: usize = 8;
/// A step of order 8 can span a quarter of an oscillation, and must still look round.
const MIN_SAMPLES_PER_STEP: f64 = 8.0;
/// And it can span the whole run, if the solution is a polynomial.
const MIN_SAMPLES_PER_RUN: f64 = 600.0;
/// More markers than this would hide the curve.
const MAX_MARKED_EVENTS: usize = 200;
/// Events are kept until their times and states come to this many numbers.
const EVENT_NUMBERS: usize = 300_000;

/// One solution, thinned to what a page can show.
#[derive(Debug)]
pub struct Trajectory {
    samples: TimeThinner,
    /// Only two states have a phase plane.
    plane: Option<PlaneThinner>,
    duration: f64,
    /// The first events, which are all of them unless `event_count` is larger.
    pub events: Vec<Event>,
    pub event_count: usize,
    state: Vec<f64>,
}

impl Trajectory {
    pub fn new(initial: &[f64], span: [f64; 2]) -> Self {
        let mut trajectory = Self::empty(initial.len(), span);
        trajectory.push(span[0], initial.iter().copied());
        trajectory
    }

    /// One that begins with its first sample.
    pub fn empty(dimension: usize, [start, end]: [f64; 2]) -> Self {
        Self {
            samples: TimeThinner::new(dimension, DRAWN_STATES),
            plane: (dimension == 2).then(PlaneThinner::default),
            duration: end - start,
            events: Vec::new(),
            event_count: 0,
            state: Vec::new(),
        }
    }

    /// Adds all the steps of a solution.
    pub fn following(mut self, solution: &Solution) -> Self {
        solution.steps().for_each(|step| self.record(&step));
        self
    }

    /// Holds the last state until `end`, for a motion that has come to rest before.
    pub fn resting_until(mut self, end: f64) -> Self {
        if self.samples.rows().last().is_some_and(|row| row[0] < end - 1e-12 * self.duration) {
            self.samples.push(end, &self.state);
        }
        self
    }

    /// Counts the events, and keeps those that there is room for.
    pub fn record_events(&mut self, events: &[Event]) {
        let room = EVENT_NUMBERS / (1 + self.state.len()) - self.events.len();
        self.events.extend(events.iter().take(room).cloned());
        self.event_count += events.len();
    }

    /// Adds the step's events, and samples of its interpolant.
    pub fn record(&mut self, step: &Step<'_>) {
        self.record_events(step.events());
        if step.events().iter().any(|event| event.kind == EventKind::Reset) {
            self.push(step.start(), step.state_at(step.start()));
        }
        self.sample([step.start(), step.end()], |time| step.state_at(time));
    }

    /// Adds all of an average with bridges.
    pub fn following_bridged(mut self, average: &Bridged) -> Self {
        let knots: Vec<f64> = average.knots().collect();
        knots
            .array_windows()
            .for_each(|&span| self.sample(span, |time| average.at(time).into_iter()));
        self
    }

    /// Adds samples of a smooth stretch.
    pub fn sample<S: Iterator<Item = f64>>(
        &mut self,
        [start, end]: [f64; 2],
        mut state_at: impl FnMut(f64) -> S,
    ) {
        let length = end - start;
        let count = (length / self.duration * MIN_SAMPLES_PER_RUN).ceil().max(MIN_SAMPLES_PER_STEP);
        // Counting back from the end makes the last sample fall exactly on it.
        for remaining in (0..count as u32).rev() {
            let time = end - length * (f64::from(remaining) / count);
            self.push(time, state_at(time));
        }
    }

    fn push(&mut self, time: f64, state: impl Iterator<Item = f64>) {
        self.state.clear();
        self.state.extend(state);
        self.samples.push(time, &self.state);
        if let Some(plane) = &mut self.plane {
            plane.push([self.state[0], self.state[1]]);
        }
    }

    pub fn curve(&self, view: View) -> Vec<Point> {
        match view {
            View::Time(state) => self.samples.curve(state).collect(),
            View::Plane => self.plane.iter().flat_map(PlaneThinner::curve).collect(),
        }
    }

    /// A series of markers for each kind of event. They are empty if there are too many to mark.
    pub fn event_markers(&self, view: View) -> [Series; 4] {
        let marked = if self.event_count <= MAX_MARKED_EVENTS { &self.events[..] } else { &[] };
        [
            (EventKind::Cross, Shape::Ring, "crossing"),
            (EventKind::Slide, Shape::Triangle, "sliding begins"),
            (EventKind::Exit, Shape::Square, "sliding ends"),
            (EventKind::Reset, Shape::Dot, "reset"),
        ]
        .map(|(kind, shape, label)| {
            let points = marked.iter().filter(|event| event.kind == kind).map(|event| match view {
                View::Time(state) => [event.time, event.state[state]],
                View::Plane => [event.state[0], event.state[1]],
            });
            Series::markers(Colour::BLACK, shape, points).label(Label::plain(label))
        })
    }

    /// The time and the states.
    pub fn table(&self, names: &[String]) -> Table {
        let mut table = Table::new(["t"].into_iter().chain(names.iter().map(String::as_str)));
        self.samples.rows().for_each(|row| table.push(row.iter().copied()));
        table
    }

    /// Adds its rows to a [`curve_table`].
    pub fn push_rows(&self, curve: &str, table: &mut Table) {
        for row in self.samples.rows() {
            table.push([Cell::from(curve)].into_iter().chain(row.iter().map(|&x| x.into())));
        }
    }

    pub fn event_table(&self, names: &[String]) -> Table {
        let mut table =
            Table::new(["t", "event kind"].into_iter().chain(names.iter().map(String::as_str)));
        for Event { time, kind, state, .. } in &self.events {
            let head = [Cell::from(*time), kind.to_string().as_str().into()];
            table.push(head.into_iter().chain(state.iter().map(|&x| x.into())));
        }
        table
    }
}

/// An empty table for several trajectories, each with times of its own.
pub fn curve_table(names: &[impl AsRef<str>]) -> Table {
    Table::new(["curve name", "t"].into_iter().chain(names.iter().map(AsRef::as_ref)))
}

/// What one panel shows of a trajectory.
#[derive(Debug, Clone, Copy)]
pub enum View {
    /// The state with this index against time.
    Time(usize),
    /// The second state against the first.
    Plane,
}

/// Each state against time, beside the phase plane if there are two. `series` fills a panel.
pub fn figure(names: &[String], series: impl Fn(View) -> Vec<Series>) -> Figure {
    figure_with(names, series, None)
}

/// As [`figure`], with one more panel against time.
pub fn figure_with(
    names: &[String],
    series: impl Fn(View) -> Vec<Series>,
    last: Option<Panel>,
) -> Figure {
    let axis = |state: usize| Axis::linear(Label::name(&names[state]));
    let time = Axis::linear(Label::name("t")).tight();
    let drawn = names.len().min(DRAWN_STATES);
    let mut left: Vec<_> = (0..drawn)
        .map(|state| Panel::new(time.clone(), axis(state)).with(series(View::Time(state))))
        .chain(last)
        .collect();
    let right = match left.len() {
        _ if drawn == 2 => vec![
            Panel::new(axis(0), axis(1)).with(series(View::Plane)).equal_aspect_if_comparable(),
        ],
        ..=3 => Vec::new(),
        count => left.split_off(count.div_ceil(2)),
    };
    Figure::columns([left, right])
}
