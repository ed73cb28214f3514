//! One step, as a caller sees it.

use lexi_diff::eval::Interval;

use crate::Event;
use crate::interpolant::{Interpolant, LANES, Lanes, interpolate};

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
    pub(crate) coefficients: Coefficients<'a>,
    pub(crate) events: &'a [Event],
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Coefficients<'a> {
    /// Those of one component after another.
    Stored(&'a [f64]),
    /// Those of one group of components after another.
    InLanes(&'a [Lanes]),
}

impl Interpolant {
    #[inline]
    pub fn as_step(&self) -> Step<'_> {
        let Self { span: [start, end], dimension, width, ref rows, .. } = *self;
        let (size, coefficients) = (end - start, Coefficients::InLanes(rows));
        Step { start, end, size, dimension, width, coefficients, events: &[] }
    }
}

impl<'a> Step<'a> {
    /// Appends the coefficients of one component after another.
    pub(crate) fn write_coefficients(&self, all: &mut Vec<f64>) {
        match self.coefficients {
            Coefficients::Stored(own) => all.extend_from_slice(own),
            Coefficients::InLanes(rows) => {
                for i in 0..self.dimension {
                    let rows = &rows[i / LANES * self.width..][..self.width];
                    all.extend(rows.iter().map(|row| row[i % LANES]));
                }
            }
        }
    }

    /// Those of one component, as [`interpolate`] takes them.
    pub(crate) fn pairs(&self, i: usize) -> impl DoubleEndedIterator<Item = [f64; 2]> + use<'a> {
        let Self { width, coefficients, .. } = *self;
        (0..width / 2).map(move |pair| {
            [2 * pair, 2 * pair + 1].map(|k| match coefficients {
                Coefficients::Stored(all) => all[i * width + k],
                Coefficients::InLanes(rows) => rows[i / LANES * width + k][i % LANES],
            })
        })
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

    /// The mean rate of each component between two times of the step, or its rate if they are equal.
    /// Unlike a difference of two states, it loses no digits however close they are.
    pub fn mean_rate(&self, times: [f64; 2]) -> Vec<f64> {
        let [a, b] = times.map(|time| (time - self.start) / self.size);
        let divided_difference = |component: usize| {
            let (mut at_b, mut slope) = (0.0, 0.0);
            for [even, odd] in self.pairs(component).rev() {
                slope = odd + (1.0 - a - b) * at_b + a * (1.0 - a) * slope;
                at_b = even + b * odd + b * (1.0 - b) * at_b;
            }
            slope / self.size
        };
        (0..self.dimension).map(divided_difference).collect()
    }

    /// The components of the state at `time`, which is clamped to the step.
    #[inline]
    pub fn state_at(&self, time: f64) -> impl ExactSizeIterator<Item = f64> + use<'a> {
        let span = Interval::between(self.start, self.end);
        let fraction = (time.clamp(span.low, span.high) - self.start) / self.size;
        let Self { width, coefficients, .. } = *self;
        let (mut group, mut values) = (None, [0.0; LANES]);
        (0..self.dimension).map(move |i| match coefficients {
            Coefficients::Stored(all) => {
                let pairs = all[i * width..][..width].as_chunks().0;
                interpolate(pairs.iter().map(|&[even, odd]| [[even], [odd]]), [fraction])[0]
            }
            Coefficients::InLanes(rows) => {
                if group.replace(i / LANES) != Some(i / LANES) {
                    let pairs = rows[i / LANES * width..][..width].as_chunks().0;
                    values = interpolate(pairs.iter().copied(), [fraction; LANES]);
                }
                values[i % LANES]
            }
        })
    }
}
