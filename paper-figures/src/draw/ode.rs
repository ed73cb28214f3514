//! One solution, with its events.

use studies::report::OdeReport;

use crate::output::{Exhibit, Table};
use crate::plot::Colour;
use crate::trajectory::{self, Selection};

/// A curve that covers its height more often than this needs a fine line.
const BUSY: f64 = 30.0;

pub fn exhibit(plot: &Selection, report: &OdeReport) -> Exhibit {
    let OdeReport { states: names, solution, times, at_times, .. } = report;
    let series = |view| {
        let line = trajectory::line(solution, Colour::BLUE, view);
        let line = if trajectory::sweeps(solution, view) > BUSY { line.thin() } else { line };
        [line].into_iter().chain(trajectory::event_markers(solution, view)).collect()
    };
    let blank = || Table::new(["t"].into_iter().chain(names.iter().map(String::as_str)));
    let (mut samples, mut asked) = (blank(), blank());
    solution.rows().for_each(|row| samples.push(row.iter().copied()));
    for (time, state) in times.iter().zip(at_times) {
        state.iter().for_each(|state| asked.push([time].into_iter().chain(state).copied()));
    }
    Exhibit::default()
        .figure("", trajectory::figure(plot, series, None))
        .table("", samples)
        .table("-events", trajectory::event_table(solution, names))
        .table("-plot", trajectory::plot_table(plot, [("x", solution)]))
        .table("-times", (!times.is_empty()).then_some(asked))
        .noting(trajectory::omission(plot, plot.curves.len(), names.len()))
}
