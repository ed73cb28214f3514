/// Why a [`Meter`](crate::Meter) has no result.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MeterError {
    /// No step lay within its window.
    #[error("the solution does not reach into the window")]
    Empty,
    /// A step had another number of states than the function takes.
    #[error("the function and the solution have different numbers of states")]
    Dimension,
    /// The function has no value, or no bound.
    #[error("the function is undefined or unbounded near t = {time:?}")]
    #[non_exhaustive]
    NonFinite {
        /// Where that was first seen.
        time: f64,
    },
    /// It switches or oscillates millions of times in one step of the solution.
    #[error("the function changes too fast to be followed near t = {time:?}")]
    #[non_exhaustive]
    Unresolved {
        /// Where it was given up.
        time: f64,
    },
    /// Its [`Monitor`](crate::Monitor) was cancelled.
    #[error("the measurement was cancelled")]
    Cancelled,
}
