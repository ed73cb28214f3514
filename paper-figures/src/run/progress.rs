//! A progress bar on standard error. It shows only on a terminal, and only for a long wait.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const TICKS_PER_RUN: u64 = 1000;
/// The parts of a range that a [`Coverage`] counts.
const PARTS: usize = 25;
const QUIET_START: Duration = Duration::from_millis(500);

/// The progress of all the runs of a study, which may be on different threads.
#[derive(Debug)]
pub struct Progress(ProgressBar);

/// The progress of one run.
#[derive(Debug)]
pub struct Meter<'a> {
    bar: &'a ProgressBar,
    span: [f64; 2],
    ticks_shown: u64,
}

impl Progress {
    pub fn new(runs: usize) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%, {eta} left");
        let bar =
            ProgressBar::new(runs as u64 * TICKS_PER_RUN).with_finish(ProgressFinish::AndClear);
        Self(bar.with_style(style.expect("the template is valid")))
    }

    /// For a run over this span of time.
    pub fn meter(&self, span: [f64; 2]) -> Meter<'_> {
        Meter { bar: &self.0, span, ticks_shown: 0 }
    }
}

impl Meter<'_> {
    pub fn reach(&mut self, time: f64) {
        let [start, end] = self.span;
        let ticks = ((time - start) / (end - start) * TICKS_PER_RUN as f64) as u64;
        if ticks > self.ticks_shown && self.bar.elapsed() > QUIET_START {
            self.bar.inc(ticks - self.ticks_shown);
            self.ticks_shown = ticks;
        }
    }
}

/// The progress of some curves that each cover a range, in any order and perhaps several times.
#[derive(Debug)]
pub struct Coverage {
    progress: Progress,
    range: [f64; 2],
    visited: Vec<[AtomicBool; PARTS]>,
}

impl Coverage {
    pub fn new(curves: usize, range: [f64; 2]) -> Self {
        Self {
            progress: Progress::new(curves),
            range,
            visited: (0..curves).map(|_| Default::default()).collect(),
        }
    }

    pub fn visit(&self, curve: usize, value: f64) {
        let part =
            ((value - self.range[0]) / (self.range[1] - self.range[0]) * PARTS as f64) as usize;
        self.visited[curve][part.min(PARTS - 1)].store(true, Ordering::Relaxed);
        if self.progress.0.elapsed() > QUIET_START {
            let count =
                self.visited.iter().flatten().filter(|part| part.load(Ordering::Relaxed)).count();
            self.progress.0.set_position(count as u64 * TICKS_PER_RUN / PARTS as u64);
        }
    }
}
