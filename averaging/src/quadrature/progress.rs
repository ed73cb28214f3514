//! Telling the monitor of a long pass over a span of time.

use crate::nonsmooth_ode::{Cancelled, Monitor, Stage};

/// A pass reports after each run of this much work. Most need far less, and never do.
const WORK_PER_REPORT: u64 = 8192;

pub(crate) struct Progress {
    /// So far, in whatever the pass counts: nodes, or functions that were examined.
    pub work: u64,
    next_report: u64,
    name: &'static str,
    span: [f64; 2],
    stage: Option<Stage>,
}

impl Progress {
    #[inline]
    pub fn new(name: &'static str, span: [f64; 2]) -> Self {
        Self { work: 0, next_report: WORK_PER_REPORT, name, span, stage: None }
    }

    /// Counts some `work` that was done at this `time`.
    #[inline]
    pub fn add(&mut self, work: usize, time: f64) -> Result<(), Cancelled> {
        self.work += work as u64;
        if self.work < self.next_report { Ok(()) } else { self.report(time) }
    }

    #[cold]
    fn report(&mut self, time: f64) -> Result<(), Cancelled> {
        self.next_report = self.work + WORK_PER_REPORT;
        let stage = self.stage.get_or_insert_with(|| Monitor::current().stage(self.name));
        stage.reach((time - self.span[0]) / (self.span[1] - self.span[0]))
    }
}
