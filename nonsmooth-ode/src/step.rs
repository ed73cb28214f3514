//! One step, as a caller sees it.

use lexi_diff::eval::Interval;

use crate::Event;
use crate::interpolant::interpolate;

/// One smooth stretch of a solution, with an interpolant that meets the tolerance throughout.
///
/// It may span half a period of an oscillation, so a plot needs more points than its ends.
#[derive(Debug, Clone, Copy)]
pub struct Step<'a> {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The signed length of the step as it was taken, before an event cut it short.
    pub(crate) size: f64,
    pub(crate) dimension: usize,
    /// The number of coefficients of each component.
    pub(crate) width: usize,
    /// How many components have their coefficients interleaved. It is a power of two.
    pub(crate) lanes: usize,
    pub(crate) coefficients: &'a [f64],
    pub(crate) events: &'a [Event],
}

impl<'a> Step<'a> {
    /// The coefficients of one component, in the pairs that [`interpolate`] takes.
    #[inline]
    pub(crate) fn polynomial(
        self,
        component: usize,
    ) -> impl DoubleEndedIterator<Item = [f64; 2]> + use<'a> {
        let (Self { width, lanes, .. }, lane) = (self, component & (self.lanes - 1));
        let own = &self.coefficients[(component - lane) * width + lane..];
        (0..width / 2).map(move |pair| [own[2 * pair * lanes], own[(2 * pair + 1) * lanes]])
    }

    /// The time at which the step begins.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The time at which it ends, which is the earlier one in a backward solution.
    pub fn end(&self) -> f64 {
        self.end
    }

    /// The events at its start.
    pub fn events(&self) -> &'a [Event] {
        self.events
    }

    /// The components of the state at `time`, which is clamped to the step.
    #[inline]
    pub fn state_at(&self, time: f64) -> impl ExactSizeIterator<Item = f64> + use<'a> {
        let span = Interval::between(self.start, self.end);
        let fraction = (time.clamp(span.low, span.high) - self.start) / self.size;
        let step = *self;
        (0..self.dimension).map(move |i| {
            interpolate(step.polynomial(i).map(|[even, odd]| [[even], [odd]]), [fraction])[0]
        })
    }
}
