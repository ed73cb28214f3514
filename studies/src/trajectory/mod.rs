//! A solution recorded step by step in bounded memory.

mod chords;
mod point;
mod selection;
mod thin;
mod trace;

use averaging::Bridged;
pub(crate) use chords::Chords;
use nonsmooth_ode::{Event, EventKind, Solution, Step};
pub use point::{GAP, Point};
pub(crate) use selection::MAX_CURVES;
use selection::Quantities;
pub use selection::{Selection, View};
pub use trace::Swing;
use trace::Trace;

/// More markers than this would hide the curve.
const MAX_MARKED_EVENTS: usize = 200;
/// Events are kept until their times and states come to this many numbers.
const EVENT_NUMBERS: usize = 300_000;

/// One solution, thinned to what a page can show.
///
/// Every point that it keeps lies on the solution. A long one keeps the extremes of each slice of time.
#[derive(Debug)]
pub struct Trajectory {
    span: [f64; 2],
    dimension: usize,
    states: Trace,
    /// What is drawn, if that is not the states over the whole run.
    selected: Option<Selected>,
    /// The first events, which are all of them unless `event_count` is larger.
    pub events: Vec<Event>,
    /// How many there were.
    pub event_count: usize,
    /// Those among the times that are drawn, with the values drawn, up to one more than are marked.
    marks: Vec<(EventKind, f64, Vec<f64>)>,
    /// The last time, and all the states then.
    reached: (f64, Vec<f64>),
    /// The largest magnitude so far of each state, whether it is kept or not.
    pub(crate) peaks: Vec<f64>,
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
    /// One that keeps only the states, over this span of time.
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
            peaks: vec![0.0; dimension.max(initial.len())],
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
    pub(crate) fn record_events(&mut self, events: &[Event]) {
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
    pub(crate) fn following_bridged(mut self, average: &Bridged) -> Self {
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
        self.states.sample(span, &mut |time, to| {
            for (i, (x, peak)) in state_at(time).zip(&mut self.peaks).enumerate() {
                *peak = peak.max(x.abs());
                to.extend((i < n).then_some(x));
            }
        });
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

    /// Adds one point.
    pub(crate) fn push(&mut self, time: f64, state: &[f64]) {
        self.states.push(time, &mut |_, to| to.extend(&state[..self.dimension]));
        if let Some(Selected { quantities, trace, .. }) =
            self.selected.as_mut().filter(|own| own.holds(time))
        {
            trace.push(time, &mut |_, to| quantities.append(time, state.iter().copied(), to));
        }
        self.peaks.iter_mut().zip(state).for_each(|(peak, x)| *peak = peak.max(x.abs()));
        self.reached = (time, state.to_vec());
    }

    fn drawn(&self) -> &Trace {
        self.selected.as_ref().map_or(&self.states, |own| &own.trace)
    }

    /// The points of one panel.
    ///
    /// # Panics
    /// If there is no curve of that index.
    pub fn curve(&self, view: View) -> Vec<Point> {
        match view {
            View::Time(index) => self.drawn().curve(index).collect(),
            View::Plane => self.drawn().plane().collect(),
        }
    }

    /// The extremes and the mean of the curve with this index.
    pub fn swing(&self, index: usize) -> Option<Swing> {
        self.drawn().swing(index)
    }

    /// The integral of the first state since this was last called.
    pub(crate) fn take_area(&mut self) -> f64 {
        std::mem::take(&mut self.states.chords.areas[0])
    }

    /// Where the events of one kind lie in a panel. There are none if there are too many to mark.
    pub fn marks(&self, kind: EventKind, view: View) -> impl Iterator<Item = Point> {
        let marked = if self.marks.len() <= MAX_MARKED_EVENTS { &self.marks[..] } else { &[] };
        let own = marked.iter().filter(move |mark| mark.0 == kind);
        own.filter_map(move |(_, time, values)| match view {
            View::Time(index) => Some([*time, *values.get(index)?]),
            View::Plane => values.last_chunk().copied(),
        })
    }

    /// The samples in order. Each is a time, followed by the states.
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.states.rows()
    }

    /// Likewise, with the quantities that [`Selection::names`] lists, if any were selected.
    pub fn selected_rows(&self) -> impl Iterator<Item = &[f64]> {
        self.selected.iter().flat_map(|own| own.trace.rows())
    }
}
