//! A solution recorded step by step in bounded memory, and the figure that shows it.

mod chords;
mod selection;
mod trace;

use averaging::Bridged;
pub use chords::Chords;
use nonsmooth_ode::{Event, EventKind, Solution, Step};
use selection::Quantities;
pub use selection::{MAX_CURVES, Selection, View, omission};
pub use trace::Swing;
use trace::Trace;

use crate::output::{Cell, Table};
use crate::plot::{Colour, Label, Point, Series, Shape};

/// More markers than this would hide the curve.
const MAX_MARKED_EVENTS: usize = 200;
/// Events are kept until their times and states come to this many numbers.
const EVENT_NUMBERS: usize = 300_000;

/// One solution, thinned to what a page can show.
#[derive(Debug)]
pub struct Trajectory {
    span: [f64; 2],
    dimension: usize,
    states: Trace,
    /// What is drawn, if that is not the states over the whole run.
    selected: Option<Selected>,
    /// The first events, which are all of them unless `event_count` is larger.
    pub events: Vec<Event>,
    pub event_count: usize,
    /// Those among the times that are drawn, with the values drawn, up to one more than are marked.
    marks: Vec<(EventKind, f64, Vec<f64>)>,
    /// The last time, and all the states then.
    reached: (f64, Vec<f64>),
}

#[derive(Debug)]
struct Selected {
    quantities: Quantities,
    window: [f64; 2],
    trace: Trace,
}

impl Selected {
    fn holds(&self, time: f64) -> bool {
        (self.window[0]..=self.window[1]).contains(&time)
    }
}

impl Trajectory {
    pub fn new(initial: &[f64], span: [f64; 2]) -> Self {
        Self::selecting(&Selection::of_states(&[]), initial.len(), initial, span)
    }

    /// One that is drawn as `selection` says. The states after the first `dimension` serve only that.
    /// Without an `initial` state it begins with its first sample.
    pub fn selecting(
        selection: &Selection,
        dimension: usize,
        initial: &[f64],
        span @ [start, end]: [f64; 2],
    ) -> Self {
        let selected = selection.program.as_ref().map(|program| {
            let count = program.output_count();
            let window = selection.window.unwrap_or([f64::MIN, f64::MAX]);
            let duration = (window[1] - window[0]).min((end - start).abs());
            Selected {
                quantities: Quantities::new(program, dimension.max(initial.len())),
                window,
                trace: Trace::new(count, count, selection.phase.is_some(), duration),
            }
        });
        let has_plane = dimension == 2 && selected.is_none();
        let mut trajectory = Self {
            span,
            dimension,
            states: Trace::new(dimension, MAX_CURVES, has_plane, end - start),
            selected,
            events: Vec::new(),
            event_count: 0,
            marks: Vec::new(),
            reached: (start, Vec::new()),
        };
        if !initial.is_empty() {
            trajectory.push(start, initial);
        }
        trajectory
    }

    /// Adds all the steps of a solution.
    pub fn following(mut self, solution: &Solution) -> Self {
        solution.steps().for_each(|step| self.record(&step));
        self
    }

    /// Holds the last state until the end, for a motion that has come to rest before.
    pub fn resting(mut self) -> Self {
        let ([start, end], (time, state)) = (self.span, self.reached.clone());
        if time < end - 1e-12 * (end - start) {
            self.sample([time, end], |_| state.iter().copied());
        }
        self
    }

    /// Counts the events, and keeps those that there is room for.
    pub fn record_events(&mut self, events: &[Event]) {
        let room = EVENT_NUMBERS / (1 + self.dimension) - self.events.len();
        self.events.extend(events.iter().take(room).cloned());
        self.event_count += events.len();
        for Event { kind, time, state, .. } in events {
            let mut values = Vec::new();
            match &mut self.selected {
                _ if self.marks.len() > MAX_MARKED_EVENTS => break,
                Some(own) if !own.holds(*time) => continue,
                Some(own) => own.quantities.append(*time, state.iter().copied(), &mut values),
                None => values.extend(state.iter().take(MAX_CURVES)),
            }
            self.marks.push((*kind, *time, values));
        }
    }

    /// Adds the step's events, and samples of its interpolant.
    pub fn record(&mut self, step: &Step<'_>) {
        self.record_events(step.events());
        if step.events().iter().any(|event| event.kind == EventKind::Reset) {
            self.push(step.start(), &Vec::from_iter(step.state_at(step.start())));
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
        span @ [_, end]: [f64; 2],
        mut state_at: impl FnMut(f64) -> S,
    ) {
        let n = self.dimension;
        self.states.sample(span, &mut |time, to| to.extend(state_at(time).take(n)));
        if let Some(Selected { quantities, window: [low, high], trace }) = &mut self.selected
            && let shown @ [from, to] = span.map(|time| time.clamp(*low, *high))
            && from != to
        {
            trace.sample(shown, &mut |time, to| quantities.append(time, state_at(time), to));
        }
        self.reached.0 = end;
        self.reached.1.clear();
        self.reached.1.extend(state_at(end));
    }

    fn push(&mut self, time: f64, state: &[f64]) {
        self.states.push(time, &mut |_, to| to.extend(&state[..self.dimension]));
        if let Some(Selected { quantities, trace, .. }) =
            self.selected.as_mut().filter(|own| own.holds(time))
        {
            trace.push(time, &mut |_, to| quantities.append(time, state.iter().copied(), to));
        }
        self.reached = (time, state.to_vec());
    }

    fn drawn(&self) -> &Trace {
        self.selected.as_ref().map_or(&self.states, |own| &own.trace)
    }

    pub fn curve(&self, view: View) -> Vec<Point> {
        match view {
            View::Time(index) => self.drawn().curve(index).collect(),
            View::Plane => self.drawn().plane().collect(),
        }
    }

    /// The curve, with a band for any oscillation that is too fast to see.
    pub fn line(&self, colour: Colour, view: View) -> Series {
        Series::line(colour, self.curve(view)).banded(view != View::Plane)
    }

    /// How many times a curve covers its own height, which tells how much ink it takes.
    pub fn sweeps(&self, view: View) -> f64 {
        let curve = self.curve(view);
        let heights = || curve.iter().map(|[_, y]| *y);
        let range = heights().fold(f64::MIN, f64::max) - heights().fold(f64::MAX, f64::min);
        let changes = curve.array_windows().map(|[a, b]| (b[1] - a[1]).abs());
        changes.filter(|change| change.is_finite()).sum::<f64>() / range
    }

    /// The extremes and the mean of the curve with this index.
    pub fn swing(&self, index: usize) -> Option<Swing> {
        self.drawn().swing(index)
    }

    /// The largest magnitude of each of the first states.
    pub fn sizes(&self) -> Vec<f64> {
        self.states.chords.ranges.iter().map(|[low, high]| high.max(-low)).collect()
    }

    /// The integral of the first state since this was last called.
    pub fn take_area(&mut self) -> f64 {
        std::mem::take(&mut self.states.chords.areas[0])
    }

    /// A series of markers for each kind of event. They are empty if there are too many to mark.
    pub fn event_markers(&self, view: View) -> [Series; 4] {
        let marked = if self.marks.len() <= MAX_MARKED_EVENTS { &self.marks[..] } else { &[] };
        [
            (EventKind::Cross, Shape::Ring, "crossing"),
            (EventKind::Slide, Shape::Triangle, "sliding begins"),
            (EventKind::Exit, Shape::Square, "sliding ends"),
            (EventKind::Reset, Shape::Dot, "reset"),
        ]
        .map(|(kind, shape, label)| {
            let own = marked.iter().filter(|mark| mark.0 == kind);
            let points = own.filter_map(|(_, time, values)| match view {
                View::Time(index) => Some([*time, values[index]]),
                View::Plane => values.last_chunk().copied(),
            });
            Series::markers(Colour::BLACK, shape, points).label(Label::plain(label))
        })
    }

    /// The time and the states.
    pub fn table(&self, names: &[String]) -> Table {
        let mut table = Table::new(["t"].into_iter().chain(names.iter().map(String::as_str)));
        self.states.rows().for_each(|row| table.push(row.iter().copied()));
        table
    }

    /// Adds its rows to a [`curve_table`].
    pub fn push_rows(&self, curve: &str, table: &mut Table) {
        push_rows(&self.states, curve, table);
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

/// The data of a figure that is not that of the states.
pub fn plot_table<'a>(
    selection: &Selection,
    curves: impl IntoIterator<Item = (impl AsRef<str>, &'a Trajectory)>,
) -> Option<Table> {
    selection.program.as_ref()?;
    let mut table = curve_table(&selection.names());
    curves.into_iter().for_each(|(name, own)| push_rows(own.drawn(), name.as_ref(), &mut table));
    Some(table)
}

fn push_rows(trace: &Trace, curve: &str, table: &mut Table) {
    for row in trace.rows() {
        table.push([Cell::from(curve)].into_iter().chain(row.iter().map(|&x| x.into())));
    }
}
