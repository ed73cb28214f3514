//! Finding the first time at which one of several functions turns negative.
//!
//! A solver finds its events this way, and a quadrature its kinks. Signs at the ends of an interval
//! are never trusted. On each subinterval a function is either cleared by interval bounds, or
//! interpolated by a Chebyshev polynomial of degree 15 and examined at every extremum of that. A
//! subinterval is halved until the interpolant converges, so the functions must be smooth, as the
//! locked switching functions of [`Pieces`](crate::Pieces) are.
//!
//! ```
//! use lexi_diff::roots::{Outcome, Scanner};
//!
//! let mut dip = |t: f64| (t - 5.0) * (t - 5.000_001);
//! let Outcome::Violation(found) = Scanner::new().scan(&mut dip, 0.0, 10.0) else { panic!() };
//! assert!((found.time - 5.0).abs() < 1e-14);
//! ```

mod cell;
mod chebyshev;
mod gap;
mod guards;

use crate::eval::{Interval, Simd};
use cell::{Cell, Verdict};
pub use chebyshev::Chebyshev;
pub use gap::{Bracket, Gap};
pub use guards::{Guards, Reading, SAMPLES, Samples, Violation};

/// After this many subintervals a scan pauses, so that its caller can count the work.
const MAX_CELLS: u32 = 2048;
/// A guard may be undefined on this many of the shortest subintervals.
const MAX_SKIPPED_CELLS: u32 = 64;

/// The result of a scan.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub enum Outcome {
    /// No guard is violated.
    Clear,
    /// The earliest violation.
    Violation(Violation),
    /// No guard is violated up to this time, and the rest needs another scan.
    Paused(f64),
    /// A guard is not finite at this time, and none is violated before it.
    NonFinite(f64),
}

/// The search, with its working memory.
#[derive(Debug, Clone, Default)]
pub struct Scanner {
    suspects: Vec<usize>,
    values: Vec<Samples>,
    simd: Simd,
}

impl Scanner {
    /// A scanner that has allocated nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes room for this many guards, so that no scan of them allocates.
    pub fn reserve(&mut self, guards: usize) {
        self.suspects.clear();
        self.suspects.reserve(guards);
        self.values.resize(self.values.len().max(guards), [0.0; SAMPLES]);
    }

    /// Searches from `start` forward to `end`.
    pub fn scan(&mut self, guards: &mut impl Guards, start: f64, end: f64) -> Outcome {
        self.scan_in_cells(guards, start, end, end - start)
    }

    /// As [`scan`](Self::scan), given the length of the first subinterval to try.
    pub fn scan_in_cells(
        &mut self,
        guards: &mut impl Guards,
        start: f64,
        mut end: f64,
        mut width: f64,
    ) -> Outcome {
        // A violation that stands unless a guard that was unresolved has an earlier one.
        let mut pending = Outcome::Clear;
        let (mut left, mut was_clear, mut skipped) = (start, false, 0);
        let finest = f64::EPSILON * f64::EPSILON.sqrt() * (end - start);
        for _ in 0..MAX_CELLS {
            let shortest = finest.max(32.0 * f64::EPSILON * left.abs()).max(f64::MIN_POSITIVE);
            if left >= end {
                return pending;
            }
            let right =
                if end - left <= 1.25 * width { end } else { left + width.max(shortest) }.min(end);
            let cell = Cell { left, right, is_indivisible: right - left <= 2.0 * shortest };
            let (found, is_resolved) = self.examine(guards, cell);
            match found {
                Some(violation) if is_resolved => return Outcome::Violation(violation),
                Some(violation) => (pending, end) = (Outcome::Violation(violation), violation.time),
                None if is_resolved => {
                    width *= if was_clear { 2.0 } else { 1.0 };
                    (left, was_clear) = (right, true);
                }
                // A piece may end at the switch that selects it, which is known only to rounding.
                None if cell.is_indivisible && skipped < MAX_SKIPPED_CELLS => {
                    (left, skipped) = (right, skipped + 1);
                }
                None if cell.is_indivisible => return Outcome::NonFinite(right),
                None => (width, was_clear) = ((right - left) / 2.0, false),
            }
        }
        Outcome::Paused(left)
    }

    /// The earliest violation among the guards that are resolved, and whether all of them are.
    fn examine(&mut self, guards: &mut impl Guards, cell: Cell) -> (Option<Violation>, bool) {
        self.suspects.clear();
        let can_sample =
            guards.screen(Interval { low: cell.left, high: cell.right }, &mut self.suspects);
        if self.suspects.is_empty() || !(can_sample || cell.is_indivisible) {
            return (None, self.suspects.is_empty());
        }
        if self.values.len() < self.suspects.len() {
            self.values.resize(self.suspects.len(), [0.0; SAMPLES]);
        }
        guards.sample(&cell.times(), &self.suspects, &mut self.values);

        let (mut earliest, mut is_resolved) = (None::<Violation>, true);
        // The guard that seems to fail first is judged first, which spares locating the others' roots.
        let last_good =
            |&suspect: &usize| self.values[suspect][1..].iter().take_while(|&&x| x >= 0.0).count();
        let first = (0..self.suspects.len()).min_by_key(last_good).unwrap_or(0);
        for suspect in (first..self.suspects.len()).chain(0..first) {
            let deadline = earliest.map_or(f64::INFINITY, |first| first.time);
            let (guard, samples) = (self.suspects[suspect], &self.values[suspect]);
            match cell.judge(guards, guard, samples, deadline, self.simd) {
                Verdict::Clear => {}
                Verdict::Unresolved => is_resolved = false,
                Verdict::Violated(found) => {
                    let is_first =
                        |other: Violation| (found.time, guard) < (other.time, other.guard);
                    earliest = if earliest.is_none_or(is_first) { Some(found) } else { earliest };
                }
            }
        }
        (earliest, is_resolved)
    }
}
