//! The interpolant of one step.

use std::slice::{ChunksExact, ChunksExactMut};

use lexi_diff::eval::Interval;

use crate::Event;

/// The coefficients of a polynomial from a Runge–Kutta step, which are the fewest that any has.
pub(crate) const MIN_WIDTH: usize = 8;
/// The most that a polynomial has.
pub(crate) const MAX_WIDTH: usize = 26;

/// The polynomial of one component over one step, in the fraction θ of the step, is
/// c₀ + θ(c₁ + (1 − θ)(c₂ + θ(c₃ + (1 − θ)(c₄ + …)))), with an even number of coefficients.
#[inline(always)]
pub(crate) fn interpolate(polynomial: &[f64], fraction: f64) -> f64 {
    interpolate_all(polynomial, &[fraction])[0]
}

#[inline(always)]
pub(crate) fn interpolate_all<const N: usize>(
    polynomial: &[f64],
    fractions: &[f64; N],
) -> [f64; N] {
    let mut values = [0.0; N];
    for [even, odd] in polynomial.as_chunks().0.iter().rev() {
        for (value, fraction) in values.iter_mut().zip(fractions) {
            *value = (even + fraction * odd) + fraction * (1.0 - fraction) * *value;
        }
    }
    values
}

/// For each term, a bound on its second derivative. That of θᵐ(1 − θ)ᵐ falls like m/4ᵐ.
const CURVATURES: [f64; MAX_WIDTH] = {
    let (mut bounds, mut k) = ([0.0; MAX_WIDTH], 2);
    while k < MAX_WIDTH {
        let m = k / 2;
        bounds[k] = if k == 2 { 2.0 } else { (16 * m) as f64 / (1_u64 << (2 * m)) as f64 };
        k += 1;
    }
    bounds
};

/// Bounds the polynomial between two fractions by its chord and its largest second derivative.
#[inline]
fn enclose(polynomial: &[f64], from: f64, to: f64) -> Interval {
    let mut curvatures = [0.0; 2];
    for (pair, bounds) in polynomial.as_chunks::<2>().0.iter().zip(CURVATURES.as_chunks::<2>().0) {
        curvatures = [0, 1].map(|k| curvatures[k] + pair[k].abs() * bounds[k]);
    }
    let sag = (curvatures[0] + curvatures[1]) * (to - from) * (to - from) / 8.0;
    let [first, last] = if (from, to) == (0.0, 1.0) {
        [polynomial[0], polynomial[0] + polynomial[1]]
    } else {
        interpolate_all(polynomial, &[from, to])
    };
    let chord = Interval::between(first, last);
    Interval { low: chord.low - sag, high: chord.high + sag }
}

/// A polynomial for each component, as a stepper writes them.
pub(crate) struct Interpolant {
    dimension: usize,
    width: usize,
    coefficients: Vec<f64>,
}

impl Interpolant {
    pub fn constant(state: &[f64]) -> Self {
        let coefficients = vec![0.0; state.len() * MAX_WIDTH];
        let mut new = Self { dimension: state.len(), width: MIN_WIDTH, coefficients };
        new.polynomials_mut(MIN_WIDTH).zip(state).for_each(|(polynomial, &x)| polynomial[0] = x);
        new
    }

    /// The polynomials, to be overwritten unless `width` is the one that they have.
    #[inline]
    pub fn polynomials_mut(&mut self, width: usize) -> ChunksExactMut<'_, f64> {
        self.width = width;
        self.coefficients[..self.dimension * width].chunks_exact_mut(width)
    }

    /// Moves the end of one polynomial, and not its start.
    pub fn tilt(&mut self, component: usize, by: f64) {
        self.coefficients[component * self.width + 1] += by;
    }

    /// The step as it was taken, before any event is known.
    #[inline]
    pub fn over(&self, [start, end]: [f64; 2]) -> Step<'_> {
        let (width, coefficients) = (self.width, &self.coefficients[..self.dimension * self.width]);
        Step { start, end, size: end - start, width, coefficients, events: &[] }
    }
}

/// One smooth stretch of a solution, with an interpolant that meets the tolerance throughout.
///
/// It may span half a period of an oscillation, so a plot needs more points than its ends.
#[derive(Debug, Clone, Copy)]
pub struct Step<'a> {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// The signed length of the step as it was taken, before an event cut it short.
    pub(crate) size: f64,
    /// The number of coefficients of each component.
    pub(crate) width: usize,
    pub(crate) coefficients: &'a [f64],
    pub(crate) events: &'a [Event],
}

impl<'a> Step<'a> {
    #[inline]
    pub(crate) fn polynomials(&self) -> ChunksExact<'a, f64> {
        self.coefficients.chunks_exact(self.width)
    }

    #[inline(always)]
    pub(crate) fn polynomial(&self, component: usize) -> &'a [f64] {
        &self.coefficients[component * self.width..][..self.width]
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
        self.polynomials().map(move |c| interpolate(c, fraction))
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
    pub(crate) fn write_bounds(
        &self,
        times: Interval,
        components: impl Iterator<Item = usize>,
        bounds: &mut [Interval],
    ) {
        let (from, to) = (self.fraction(times.low), self.fraction(times.high));
        components.for_each(|i| bounds[i] = enclose(self.polynomial(i), from, to));
    }
}

#[cfg(test)]
#[test]
fn every_term_stays_within_its_bounds() {
    for k in 0..MAX_WIDTH {
        let term: [f64; MAX_WIDTH] = std::array::from_fn(|j| f64::from(j == k));
        for from in (0..100).map(|j| 0.01 * f64::from(j)) {
            let (bounds, middle) =
                (enclose(&term, from, from + 0.01), interpolate(&term, from + 0.005));
            assert!(
                (bounds.low - middle).max(middle - bounds.high) <= 1e-15 * middle,
                "{k} at {from}"
            );
        }
    }
}
