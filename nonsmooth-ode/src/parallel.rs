//! Work on all cores, under a [`Monitor`].

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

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
        let slots = Vec::from_iter(items.iter().map(|_| Mutex::new(None)));
        self.for_each(name, items.len(), &|index| {
            let result = work(&items[index]);
            *slots[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        });
        slots.into_iter().filter_map(|slot| slot.into_inner().ok()?).collect()
    }

    /// It is not generic, so that rayon's machinery is compiled once.
    fn for_each(&self, name: &'static str, count: usize, work: &(dyn Fn(usize) + Sync)) {
        let (stage, done) = (self.stage(name), AtomicUsize::new(0));
        (0..count).into_par_iter().filter(|_| self.check().is_ok()).for_each(|index| {
            self.run(|| work(index));
            _ = stage.reach((done.fetch_add(1, Relaxed) + 1) as f64 / count as f64);
        });
    }
}
