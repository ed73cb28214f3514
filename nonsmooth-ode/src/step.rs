//! The interpolant of one step.

use lexi_diff::eval::Interval;

use crate::Event;

/// The polynomial of one component over one step, in the fraction θ of the step:
/// c₀ + θ(c₁ + (1 − θ)(c₂ + θ(c₃ + (1 − θ)(c₄ + …)))).
pub(crate) type Coefficients = [f64; 8];

#[inline(always)]
pub(crate) fn interpolate(c: &Coefficients, fraction: f64) -> f64 {
    let bubble = fraction * (1.0 - fraction);
    let pair = |k: usize| c[k] + fraction * c[k + 1];
    pair(0) + bubble * (pair(2) + bubble * (pair(4) + bubble * pair(6)))
}

/// Bounds the polynomial between two fractions by its chord and its largest second derivative.
#[inline]
pub(crate) fn enclose(c: &Coefficients, from: f64, to: f64) -> Interval {
    const CURVATURES: Coefficients = [0.0, 0.0, 2.0, 4.0, 2.0, 2.0, 1.0, 1.0];
    let curvature: f64 = c.iter().zip(CURVATURES).map(|(c, bound)| c.abs() * bound).sum();
    let sag = curvature * (to - from) * (to - from) / 8.0;
    let chord = Interval::between(interpolate(c, from), interpolate(c, to));
    Interval { low: chord.low - sag, high: chord.high + sag }
}

/// One smooth stretch of a solution, with its interpolant of order 7.
#[derive(Debug, Clone, Copy)]
pub struct Step<'a> {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The signed length of the step as it was taken, before an event cut it short.
    pub(crate) size: f64,
    pub(crate) coefficients: &'a [Coefficients],
    pub(crate) events: &'a [Event],
}

impl<'a> Step<'a> {
    /// A step as it was taken, before any event is known.
    #[inline]
    pub(crate) fn whole([start, end]: [f64; 2], coefficients: &'a [Coefficients]) -> Self {
        Self { start, end, size: end - start, coefficients, events: &[] }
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
        self.coefficients.iter().map(move |c| interpolate(c, fraction))
    }

    #[inline]
    pub(crate) fn write_state(&self, time: f64, state: &mut [f64]) {
        state.iter_mut().zip(self.state_at(time)).for_each(|(slot, value)| *slot = value);
    }

    #[inline]
    pub(crate) fn fraction(&self, time: f64) -> f64 {
        (time - self.start) / self.size
    }

    #[inline]
    pub(crate) fn write_bounds(&self, times: Interval, bounds: &mut [Interval]) {
        let (from, to) = (self.fraction(times.low), self.fraction(times.high));
        bounds.iter_mut().zip(self.coefficients).for_each(|(slot, c)| *slot = enclose(c, from, to));
    }
}
