//! Progress and cancellation, for every long computation in this crate and those above it.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

thread_local! {
    static CURRENT: RefCell<Monitor> = const { RefCell::new(Monitor(None)) };
}

/// Shows how far a computation has come, and cancels it.
///
/// It watches whatever is started within [`run`](Self::run), so no function takes it as an argument.
/// Its clones, on any thread, are the same monitor.
///
/// ```
/// use nonsmooth_ode::{Cause, Monitor, Ode, Solver};
///
/// let (ode, monitor) = (Ode::new(|[x, v], _t| [v, -x])?, Monitor::new());
/// let solve = || Solver::new().max_steps(u64::MAX).solve(&ode, &[1.0, 0.0], [0.0, 1e12]);
/// let result = std::thread::scope(|scope| {
///     let worker = scope.spawn(|| monitor.run(solve));
///     while !monitor.progress().iter().any(|stage| stage.fraction > 0.0) {}
///     monitor.cancel();
///     worker.join().unwrap()
/// });
/// let error = result.unwrap_err();
/// assert_eq!(error.failure().unwrap().cause, Cause::Cancelled);
/// assert!(error.failure().unwrap().partial.as_ref().unwrap().end() > 0.0);
/// # Ok::<(), nonsmooth_ode::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Monitor(Option<Arc<Shared>>);

#[derive(Debug, Default)]
struct Shared {
    is_cancelled: AtomicBool,
    stages: Mutex<Vec<Weak<Record>>>,
}

#[derive(Debug)]
struct Record {
    name: &'static str,
    began: Instant,
    /// The bits of an `f64`.
    fraction: AtomicU64,
}

/// A part of a computation that reports to a [`Monitor`], until it is dropped.
#[derive(Debug)]
pub struct Stage(Option<(Arc<Shared>, Arc<Record>)>);

/// How far one [`Stage`] has come.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being computed, such as `"solution"`.
    pub name: &'static str,
    /// From 0 to 1.
    pub fraction: f64,
    /// The time since it began.
    pub elapsed: Duration,
}

/// The computation was [cancelled](Monitor::cancel).
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the computation was cancelled")]
pub struct Cancelled;

impl Default for Monitor {
    fn default() -> Self {
        Self::new()
    }
}

impl Monitor {
    /// One that watches nothing yet.
    pub fn new() -> Self {
        Self(Some(Arc::default()))
    }

    /// The one that this thread [runs](Self::run) under, or else one that does nothing. Work that
    /// moves to another thread takes it along, and runs under it there.
    pub fn current() -> Self {
        CURRENT.with_borrow(Self::clone)
    }

    /// Does some work on this thread, and watches it.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        /// Also restores the outer monitor if the work panics.
        struct Outer(Monitor);
        impl Drop for Outer {
            fn drop(&mut self) {
                CURRENT.set(self.0.clone());
            }
        }
        let _outer = Outer(CURRENT.replace(self.clone()));
        work()
    }

    /// Makes all the work that it watches, now or later, end with an error at its next check.
    pub fn cancel(&self) {
        self.0.iter().for_each(|shared| shared.is_cancelled.store(true, Relaxed));
    }

    /// For a loop to call in each round.
    ///
    /// # Errors
    /// Once it is cancelled.
    pub fn check(&self) -> Result<(), Cancelled> {
        self.0.as_deref().map_or(Ok(()), Shared::check)
    }

    /// Begins a stage.
    pub fn stage(&self, name: &'static str) -> Stage {
        Stage(self.0.clone().map(|shared| {
            let record = Arc::new(Record { name, began: Instant::now(), fraction: 0.into() });
            shared.stages().push(Arc::downgrade(&record));
            (shared, record)
        }))
    }

    /// The stages under way, in the order in which they began. So one comes before its parts.
    pub fn progress(&self) -> Vec<Progress> {
        let read = |record: Arc<Record>| Progress {
            name: record.name,
            fraction: f64::from_bits(record.fraction.load(Relaxed)),
            elapsed: record.began.elapsed(),
        };
        let Some(shared) = &self.0 else { return Vec::new() };
        shared.stages().iter().filter_map(Weak::upgrade).map(read).collect()
    }
}

impl Shared {
    #[inline]
    fn check(&self) -> Result<(), Cancelled> {
        if self.is_cancelled.load(Relaxed) { Err(Cancelled) } else { Ok(()) }
    }

    /// Those that have not ended.
    fn stages(&self) -> MutexGuard<'_, Vec<Weak<Record>>> {
        let mut stages = self.stages.lock().unwrap_or_else(PoisonError::into_inner);
        stages.retain(|stage| stage.strong_count() > 0);
        stages
    }
}

impl Stage {
    /// Reports the fraction that is done, from any thread.
    ///
    /// # Errors
    /// Once the monitor is cancelled.
    #[inline]
    pub fn reach(&self, fraction: f64) -> Result<(), Cancelled> {
        let Some((shared, record)) = &self.0 else { return Ok(()) };
        let fraction = if fraction > 0.0 { fraction.min(1.0) } else { 0.0 };
        record.fraction.store(fraction.to_bits(), Relaxed);
        shared.check()
    }
}
