//! The one way into the libraries. It stops panics, frees the interpreter and listens for Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use nonsmooth_ode::Monitor;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

use crate::fault::Fault;
use crate::value::{Value, record};

/// How long a signal may wait for its handler.
const PATIENCE: Duration = Duration::from_millis(50);
/// That of a main thread.
const STACK_BYTES: usize = 8 << 20;

/// What a call gives to Python.
pub type Reply<'py> = PyResult<Bound<'py, PyAny>>;

/// A call from Python.
#[derive(Clone, Copy)]
pub struct Call<'py, 'a> {
    py: Python<'py>,
    names: &'a [String],
    is_parallel: bool,
}

impl<'py, 'a> Call<'py, 'a> {
    pub fn new(py: Python<'py>) -> Self {
        Self { py, names: &[], is_parallel: false }
    }

    /// Gives the states these names in its results.
    pub fn naming(self, names: &'a [String]) -> Self {
        Self { names, ..self }
    }

    /// Gives it all the cores.
    pub fn parallel(self) -> Self {
        Self { is_parallel: true, ..self }
    }

    /// Does work that is short, or that needs this thread's tape.
    pub fn here<T>(self, work: impl FnOnce() -> Result<T, Fault>) -> PyResult<T> {
        guarded(work).map_err(|fault| fault.into_exception(self.py, self.names))
    }

    /// Does work on this thread without the interpreter's lock, which saves the start of a thread.
    /// The work must not be parallel. Between its steps it asks whether a signal handler has raised.
    pub fn detached<T: Send>(
        self,
        work: impl FnOnce(&mut dyn FnMut() -> bool) -> Result<T, Fault> + Send,
    ) -> PyResult<T> {
        let (mut asked, mut interruption) = (Instant::now(), None);
        let mut is_interrupted = || {
            if interruption.is_none() && asked.elapsed() > PATIENCE {
                (interruption, asked) = (handle_signals(), Instant::now());
            }
            interruption.is_some()
        };
        let outcome = self.py.detach(|| guarded(|| work(&mut is_interrupted)));
        interruption.map_or_else(|| self.here(|| outcome), Err)
    }

    /// Does work on another thread, while this one runs Python's signal handlers and nothing else.
    /// An exception from a handler cancels the work.
    pub fn apart<T: Send>(self, work: impl FnOnce() -> Result<T, Fault> + Send) -> PyResult<T> {
        // A pool that outlived the call would be left without its threads in a forked process.
        let threads = if self.is_parallel { 0 } else { 1 };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        let pool = pool.build().map_err(|error| PyOSError::new_err(error.to_string()))?;
        let (monitor, mut outcome, mut interruption) = (Monitor::new(), None, None);
        self.py.detach(|| {
            pool.in_place_scope(|scope| {
                let (done, ending) = mpsc::channel::<()>();
                scope.spawn(|_| {
                    outcome = Some(guarded(|| monitor.run(work)));
                    drop(done);
                });
                while interruption.is_none()
                    && ending.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout)
                {
                    interruption = handle_signals();
                }
                monitor.cancel();
            });
        });
        interruption.map_or_else(|| self.here(|| outcome.expect("a scope waits for its work")), Err)
    }

    /// As [`apart`](Self::apart), for a result.
    pub fn compute(self, work: impl FnOnce() -> Result<Value, Fault> + Send) -> Reply<'py> {
        self.apart(work)?.into_object(self.py, self.names)
    }

    /// As [`here`](Self::here), for a result.
    pub fn read(self, work: impl FnOnce() -> Result<Value, Fault>) -> Reply<'py> {
        self.here(work)?.into_object(self.py, self.names)
    }
}

/// Runs the handlers of any signals, and gives what they raise.
fn handle_signals() -> Option<PyErr> {
    // There is nothing to attach to while the interpreter shuts down.
    Python::try_attach(|py| py.check_signals().err()).flatten()
}

fn guarded<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let owned = panic.downcast_ref::<String>().map(String::as_str);
        let reason = owned.or(panic.downcast_ref().copied()).unwrap_or("no reason was given");
        let message =
            format!("a defect in nonsmooth stopped this call; please report it: {reason}");
        Err(Fault::Raised(record!(InternalError { message: message })))
    })
}

/// Lets the tests see what becomes of a panic.
#[cfg(debug_assertions)]
#[pyfunction(name = "_provoke_panic")]
pub fn provoke_panic(py: Python, apart: bool) -> PyResult<()> {
    let work = || panic!("provoked");
    if apart { Call::new(py).apart(work) } else { Call::new(py).here(work) }
}
