//! The stretches of a curve that oscillate too fast for the page, and their envelopes.
//!
//! The curve is a function of x, and all lengths are in points.

use std::ops::RangeInclusive;

use super::Point;

/// Peaks that are closer than this on average run together.
const DENSE: f64 = 2.5;
/// An envelope bridges a gap of up to this width between peaks.
const REACH: f64 = 2.0 * DENSE;
/// Fewer peaks are a burst, which is better seen as it is.
const MIN_PEAKS: usize = 20;
/// A lower ripple hides within the line.
const MIN_HEIGHT: f64 = 0.5;

#[derive(Debug, Default)]
pub struct Banded {
    /// The slow stretches, and both edges of each fast one.
    pub lines: Vec<Vec<Point>>,
    /// The outline of each fast one.
    pub bands: Vec<Vec<Point>>,
}

impl Banded {
    pub fn add(&mut self, mut curve: Vec<Point>) {
        if curve.first().zip(curve.last()).is_some_and(|(first, last)| first[0] > last[0]) {
            curve.reverse();
        }
        let mut drawn = 0;
        for stretch in fast_stretches(&curve) {
            self.lines.push(curve[drawn..=*stretch.start()].to_vec());
            drawn = *stretch.end();
            let [one, other] = [1.0, -1.0].map(|side| edge(&curve[stretch.clone()], side));
            self.bands.push(one.iter().chain(other.iter().rev()).copied().collect());
            self.lines.extend([one, other]);
        }
        self.lines.push(curve.split_off(drawn));
    }
}

fn fast_stretches(curve: &[Point]) -> Vec<RangeInclusive<usize>> {
    let gap = |from: usize, to: usize| curve[to][0] - curve[from][0];
    let peaks = peaks(curve);
    let dense = peaks.chunk_by(|&a, &b| gap(a, b) <= REACH).filter_map(|run| {
        let (first, last, end) = (run[0], run[run.len() - 1], curve.len() - 1);
        let first = if gap(0, first) <= REACH { 0 } else { first };
        let last = if gap(last, end) <= REACH { end } else { last };
        (run.len() >= MIN_PEAKS && gap(first, last) <= DENSE * run.len() as f64)
            .then_some(first..=last)
    });
    dense.collect()
}

/// The local maxima that stand out visibly on both sides.
fn peaks(curve: &[Point]) -> Vec<usize> {
    let (mut peaks, mut extreme, mut heading) = (Vec::new(), 0, -1.0);
    for (index, [_, y]) in curve.iter().enumerate() {
        let progress = heading * (y - curve[extreme][1]);
        if progress < -MIN_HEIGHT {
            peaks.extend((heading > 0.0).then_some(extreme));
            (extreme, heading) = (index, -heading);
        } else if progress > 0.0 {
            extreme = index;
        }
    }
    peaks
}

/// One side of the convex hull, wrapped with a string of length [`REACH`]. Unlike the extremes of
/// slices, it follows a steep trend without steps.
fn edge(curve: &[Point], side: f64) -> Vec<Point> {
    let (mut edge, mut at) = (vec![curve[0]], 0);
    while at + 1 < curve.len() {
        let [x, y] = curve[at];
        let slope = |&index: &usize| {
            side * (curve[index][1] - y) / (curve[index][0] - x).max(f64::MIN_POSITIVE)
        };
        let near = (at + 1..curve.len()).take_while(|&index| curve[index][0] <= x + REACH);
        at = near.max_by(|a, b| slope(a).total_cmp(&slope(b))).unwrap_or(at + 1);
        edge.push(curve[at]);
    }
    edge
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn banded(function: impl Fn(f64) -> f64) -> Banded {
        let mut banded = Banded::default();
        banded.add((0..=20_000).map(|k| f64::from(k) / 100.0).map(|x| [x, function(x)]).collect());
        banded
    }

    #[test]
    fn a_fast_ripple_on_a_steep_trend_becomes_its_envelope() {
        let found = banded(|x| 2.0 * x + (5.0 + 0.1 * x) * (TAU * x).sin());
        let [band] = &found.bands[..] else { panic!() };
        for [x, y] in band.iter().filter(|[x, _]| (1.0..199.0).contains(x)) {
            assert!(((y - 2.0 * x).abs() - 5.0 - 0.1 * x).abs() < 0.1, "{x}, {y}");
        }
    }

    #[test]
    fn only_the_fast_part_of_a_curve_is_a_band() {
        let found = banded(|x| 20.0 * (TAU * if x < 120.0 { x / 10.0 } else { x }).sin());
        let [band] = &found.bands[..] else { panic!() };
        assert!(band.iter().all(|[x, _]| *x > 119.0) && found.lines[0].len() > 11_900);
    }

    #[test]
    fn rounding_noise_makes_no_band_of_a_square_wave() {
        assert!(
            banded(|x| 20.0 * (x / 3.0).sin().signum() + 1e-9 * (99.0 * x).sin()).bands.is_empty()
        );
    }
}
