//! Work on all cores, under a [`Monitor`].

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use crate::Monitor;

impl Monitor {
    /// Does some work on each item in parallel, as one stage with this name, and watches it.
    ///
    /// The results are in the order of the items, so they do not depend on the number of threads. Items that
    /// have not been begun when the monitor is cancelled are left out.
    pub fn map<T: Sync, U: Send>(
        &self,
        name: &'static str,
        items: &[T],
        work: impl Fn(&T) -> U + Sync,
    ) -> Vec<U> {
        let (stage, done) = (self.stage(name), AtomicUsize::new(0));
        let watched = |item| {
            self.check().ok()?;
            let result = self.run(|| work(item));
            _ = stage.reach((done.fetch_add(1, Relaxed) + 1) as f64 / items.len() as f64);
            Some(result)
        };
        items.par_iter().filter_map(watched).collect()
    }
}
