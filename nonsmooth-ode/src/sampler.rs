//! Output at given times, read from the interpolants as the steps go by.

use crate::error::require;
use crate::{Error, Step};

/// The states at given times, for a solution that is streamed and not stored.
///
/// The times do not affect the steps.
///
/// ```
/// use nonsmooth_ode::{Ode, Sampler, Solver};
///
/// let (initial, span) = ([0.0], [0.0, 3.0]);
/// let mut sampler = Sampler::new(&[2.0, 1.0], &initial, span)?;
/// let mut integrator = Solver::new().start(Ode::new(|[_], t| [2.0 * t])?, &initial, span)?;
/// while let Some(step) = integrator.next_step()? {
///     sampler.record(&step);
/// }
/// let squares: Vec<f64> = sampler.states().flatten().map(|state| state[0]).collect();
/// assert!((squares[0] - 4.0).abs() < 1e-12 && (squares[1] - 1.0).abs() < 1e-12);
/// # Ok::<(), nonsmooth_ode::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Sampler {
    states: Vec<Option<Vec<f64>>>,
    /// The times still to come with their indices, the next one last.
    pending: Vec<(usize, f64)>,
    direction: f64,
}

impl Sampler {
    /// For a solution from `initial` over `span`. The `times` may come in any order.
    ///
    /// # Errors
    /// If a time is outside the span.
    pub fn new(times: &[f64], initial: &[f64], [start, end]: [f64; 2]) -> Result<Self, Error> {
        let is_within = |time| (start.min(end)..=start.max(end)).contains(time);
        require(times.iter().all(is_within), "each output time", "within the time span")?;
        let direction = if end < start { -1.0 } else { 1.0 };
        let mut pending: Vec<_> = times.iter().copied().enumerate().collect();
        pending.retain(|&(_, time)| time != start);
        pending.sort_by(|a, b| (direction * b.1).total_cmp(&(direction * a.1)));
        let states = times.iter().map(|&time| (time == start).then(|| initial.to_vec())).collect();
        Ok(Self { states, pending, direction })
    }

    /// Takes in the next step.
    pub fn record(&mut self, step: &Step) {
        let is_reached = |due: &mut (usize, f64)| self.direction * (step.end() - due.1) >= 0.0;
        while let Some((index, time)) = self.pending.pop_if(is_reached) {
            self.states[index] = Some(step.state_at(time).collect());
        }
    }

    /// The state at each time, in the order given, or `None` if it has not been reached.
    pub fn states(&self) -> impl ExactSizeIterator<Item = Option<&[f64]>> {
        self.states.iter().map(Option::as_deref)
    }
}
