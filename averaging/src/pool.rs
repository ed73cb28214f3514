use std::cell::RefCell;

use thread_local::ThreadLocal;

/// Working memory that lets a shared, immutable object compute without allocating or locking.
///
/// A workspace carries nothing from one use to the next that could change a result, so results do
/// not depend on which thread does the work.
#[derive(Debug)]
pub(crate) struct Pool<T: Send> {
    template: T,
    workspaces: ThreadLocal<RefCell<T>>,
}

impl<T: Clone + Send> Pool<T> {
    pub fn new(template: T) -> Self {
        Self { template, workspaces: ThreadLocal::new() }
    }

    /// Lends the workspace of this thread, or a fresh one if that is in use.
    #[inline]
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let own = self.workspaces.get_or(|| RefCell::new(self.template.clone()));
        match own.try_borrow_mut() {
            Ok(mut own) => work(&mut own),
            Err(_) => work(&mut self.template.clone()),
        }
    }
}
