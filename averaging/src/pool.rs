use std::sync::{Mutex, MutexGuard, PoisonError};

/// Working memory that lets a shared, immutable object compute without allocating.
///
/// A workspace carries nothing from one use to the next that could change a result, so results do
/// not depend on which thread gets which.
#[derive(Debug)]
pub(crate) struct Pool<T> {
    template: T,
    /// Used in place, which is all that a single thread needs.
    first: Mutex<Option<T>>,
    others: Mutex<Vec<Box<T>>>,
}

impl<T: Clone> Pool<T> {
    pub fn new(template: T) -> Self {
        Self { template, first: Mutex::new(None), others: Mutex::new(Vec::new()) }
    }

    /// A workspace to keep.
    pub fn fresh(&self) -> T {
        self.template.clone()
    }

    #[inline]
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        if let Ok(mut first) = self.first.try_lock() {
            return work(first.get_or_insert_with(|| self.fresh()));
        }
        let borrowed = self.others().pop();
        let mut workspace = borrowed.unwrap_or_else(|| Box::new(self.fresh()));
        let result = work(&mut workspace);
        self.others().push(workspace);
        result
    }

    fn others(&self) -> MutexGuard<'_, Vec<Box<T>>> {
        self.others.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
