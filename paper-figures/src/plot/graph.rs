//! Samples a function for plotting, and lifts the pen where it jumps.

use super::{GAP, Point};

/// A step counts as a jump if it is this share of the function's range: about a line's width.
const VISIBLE: f64 = 1.0 / 300.0;
const BISECTIONS: usize = 40;

/// The graph of a function of one variable.
#[derive(Debug, Clone, Default)]
pub struct Graph {
    /// The curve, with a [`GAP`] at each jump and wherever the function has no value.
    pub points: Vec<Point>,
    /// The limits from the left and from the right at each finite jump.
    pub jumps: Vec<[Point; 2]>,
}

impl Graph {
    /// Samples `function` at the ends of `intervals` equal parts of a range.
    pub fn sample(
        [low, high]: [f64; 2],
        intervals: usize,
        function: impl Fn(f64) -> Option<f64>,
    ) -> Self {
        let at = |x: f64| [x, function(x).unwrap_or(f64::NAN)];
        let shares = (0..=intervals).map(|index| index as f64 / intervals as f64);
        let samples: Vec<_> = shares.map(|share| at((1.0 - share) * low + share * high)).collect();
        let values = || samples.iter().map(|[_, y]| *y);
        let (least, most) = (values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max));
        let range = most - least;
        // The second bound keeps rounding errors in a constant from counting as jumps.
        let visible = (VISIBLE * range).max(1e-12 * most.abs());

        let mut graph = Self { points: vec![samples[0]], jumps: Vec::new() };
        for &[left, right] in samples.array_windows() {
            if let Some(limits) = find_jump([left, right], visible, at) {
                // Limits far beyond the samples belong to a pole, and would flatten the rest.
                if limits.iter().all(|[_, y]| (least - range..=most + range).contains(y)) {
                    graph.points.extend([limits[0], GAP, limits[1]]);
                    graph.jumps.push(limits);
                } else {
                    graph.points.push(GAP);
                }
            }
            graph.points.push(right);
        }
        graph
    }
}

/// Halves the interval toward its larger change. A steep slope then fades, and a jump does not.
fn find_jump(
    [mut left, mut right]: [Point; 2],
    visible: f64,
    at: impl Fn(f64) -> Point,
) -> Option<[Point; 2]> {
    let change = |a: Point, b: Point| (a[1] - b[1]).abs();
    for _ in 0..BISECTIONS {
        if change(left, right).is_nan() || change(left, right) <= visible {
            return None;
        }
        let middle = at(left[0].midpoint(right[0]));
        if middle[1].is_nan() {
            break;
        } else if change(left, middle) > change(middle, right) {
            right = middle;
        } else {
            left = middle;
        }
    }
    Some([left, right])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gaps(graph: &Graph) -> usize {
        graph.points.iter().filter(|[_, y]| y.is_nan()).count()
    }

    #[test]
    fn a_jump_is_located_and_left_open() {
        let graph = Graph::sample([0.0, 1.0], 50, |x| Some(if x < 0.123 { x } else { x + 1.0 }));
        assert_eq!((graph.jumps.len(), gaps(&graph)), (1, 1));
        let limits = graph.jumps[0].as_flattened();
        approx::assert_abs_diff_eq!(limits, &[0.123, 0.123, 0.123, 1.123][..], epsilon = 1e-12);
    }

    #[test]
    fn a_steep_slope_is_no_jump() {
        assert_eq!(gaps(&Graph::sample([0.0, 1.0], 50, |x| Some((1e6 * (x - 0.123)).tanh()))), 0);
    }

    #[test]
    fn a_pole_breaks_the_curve_without_stretching_it() {
        let graph = Graph::sample([0.0, 1.0], 50, |x| Some((x - 0.13).recip()));
        assert_eq!((graph.jumps.len(), gaps(&graph)), (0, 1));
        assert!(graph.points.iter().all(|[_, y]| y.is_nan() || y.abs() < 101.0));
    }
}
