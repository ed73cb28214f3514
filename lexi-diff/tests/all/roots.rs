//! The search for the first guard to turn negative.

use lexi_diff::eval::Interval;
use lexi_diff::roots::{Guards, Outcome, Reading, Samples, Scanner};

/// Guard k is zero at `roots[k]`.
struct Lines {
    roots: Vec<f64>,
    /// The times at which any was read.
    times: Vec<f64>,
}

impl Guards for Lines {
    fn screen(&mut self, _: Interval, suspects: &mut Vec<usize>) -> bool {
        suspects.extend(0..self.roots.len());
        true
    }

    fn sample(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]) {
        for (&guard, values) in suspects.iter().zip(values) {
            *values = times.map(|time| self.roots[guard] - time);
        }
    }

    fn read(&mut self, guard: usize, time: f64) -> Reading {
        self.times.push(time);
        Reading { value: self.roots[guard] - time, noise: 0.0 }
    }
}

#[test]
fn of_many_close_roots_the_first_is_found_and_the_later_ones_are_not_polished() {
    let mut roots: Vec<f64> = (0..1000).map(|k| 1e-3 + 1e-6 * f64::from(k)).collect();
    roots[700] = 1e-3 - 1e-17;
    let mut lines = Lines { roots, times: Vec::new() };
    let Outcome::Violation(found) = Scanner::new().scan(&mut lines, 0.0, 1.0) else { panic!() };
    assert_eq!((found.guard, found.time), (700, lines.roots[700]));
    lines.times.sort_by(f64::total_cmp);
    lines.times.dedup();
    assert!(lines.times.len() <= 3, "{:?}", lines.times);
}
