//! Level sets of a function of two variables, from linear interpolation on a grid of triangles.

use super::{GAP, Point};

const CELLS: usize = 120;
const LEVELS: usize = 24;

/// Short lines that make up level sets in a box. The levels are quantiles of the values, so they
/// cover the box however steep a part of it is. Where the function has no value there are none.
pub fn level_sets([low, high]: [Point; 2], function: impl Fn(Point) -> Option<f64>) -> Vec<Point> {
    let node = |index: usize| {
        let shares = [index % (CELLS + 1), index / (CELLS + 1)].map(|k| k as f64 / CELLS as f64);
        let point = [0, 1].map(|i| low[i] + shares[i] * (high[i] - low[i]));
        function(point).map(|value| (point, value))
    };
    let nodes: Vec<_> = (0..(CELLS + 1).pow(2)).map(node).collect();
    let mut values: Vec<f64> = nodes.iter().flatten().map(|&(_, value)| value).collect();
    values.sort_by(f64::total_cmp);
    // Areas grow with the square, so these rings round an optimum are about evenly spaced.
    let rank = |k: usize| (std::f64::consts::FRAC_PI_2 * k as f64 / LEVELS as f64).sin().powi(2);
    let mut levels: Vec<f64> = (1..LEVELS)
        .filter_map(|k| values.get((rank(k) * values.len() as f64) as usize).copied())
        .collect();
    levels.dedup();

    let mut lines = Vec::new();
    for cell in (0..CELLS * (CELLS + 1)).filter(|cell| cell % (CELLS + 1) < CELLS) {
        for corner in [1, CELLS + 1] {
            let [Some(a), Some(b), Some(c)] = [0, corner, CELLS + 2].map(|k| nodes[cell + k])
            else {
                continue;
            };
            for &level in &levels {
                let crossed = [(a, b), (b, c), (c, a)]
                    .into_iter()
                    .filter(|(p, q)| (p.1 < level) != (q.1 < level));
                let before = lines.len();
                lines.extend(crossed.map(|((p, from), (q, to))| {
                    [0, 1].map(|i| p[i] + (level - from) / (to - from) * (q[i] - p[i]))
                }));
                lines.extend((lines.len() > before).then_some(GAP));
            }
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_line_keeps_to_one_level_and_to_the_domain() {
        let height = |[x, y]: Point| x.abs() + 2.0 * y.abs();
        let lines = level_sets([[-1.0; 2], [1.0; 2]], |at| (at[0] < 0.5).then(|| height(at)));
        assert!(lines.len() > 3 * CELLS);
        for line in lines.chunks(3) {
            assert!((height(line[0]) - height(line[1])).abs() < 1e-12, "{line:?}");
            assert!(line[0][0] < 0.5 && line[2][0].is_nan());
        }
    }
}
