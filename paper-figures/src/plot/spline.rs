//! A smooth curve through points that cost too much to sample finely.

use super::Point;

const PIECES: u32 = 8;

/// The curve from each knot to the next. A knot is a rising parameter and a point.
///
/// Each coordinate is Steffen's monotone cubic, so the curve stays in the box of the two knots that
/// it joins, and shows no peak or fold that was not computed.
pub fn smooth(knots: &[(f64, Point)]) -> Vec<Vec<Point>> {
    let width = |k: usize| knots[k + 1].0 - knots[k].0;
    let secant = |k: usize, i: usize| (knots[k + 1].1[i] - knots[k].1[i]) / width(k);
    let slope = |k: usize, i: usize| {
        let (before, after) = (k.saturating_sub(1), k.min(knots.len() - 2));
        let (a, b) = (secant(before, i), secant(after, i));
        let parabola = (a * width(after) + b * width(before)) / (width(before) + width(after));
        let limited = parabola.abs().min(2.0 * a.abs()).min(2.0 * b.abs()).copysign(a);
        // Two equal knots have no secant, and make a corner.
        if a * b > 0.0 && limited.is_finite() { limited } else { 0.0 }
    };
    let piece = |k: usize| {
        let at = |s: f64| {
            [0, 1].map(|i| {
                let (from, to) = (knots[k].1[i], knots[k + 1].1[i]);
                let bulge = (1.0 - s) * (width(k) * slope(k, i) - (to - from))
                    - s * (width(k) * slope(k + 1, i) - (to - from));
                (1.0 - s) * from + s * to + s * (1.0 - s) * bulge
            })
        };
        (0..=PIECES).map(|j| at(f64::from(j) / f64::from(PIECES))).collect()
    };
    (0..knots.len().saturating_sub(1)).map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn twelve_knots_make_a_circle_and_a_step_is_not_overshot() {
        let angles = (0..=12).map(|k| f64::from(k) * std::f64::consts::TAU / 12.0);
        let circle = smooth(&Vec::from_iter(angles.map(|s| (s, s.sin_cos().into()))));
        // The chords fall short by 0.034.
        assert!(circle[1..11].iter().flatten().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 0.004));

        let step = [0.0, 0.0, 1.0, 1.0].into_iter().zip([0.0, 1.0, 1.0, 2.0]);
        let step = smooth(&Vec::from_iter(step.map(|(y, x)| (x, [x, y]))));
        assert!(step.iter().flatten().all(|[_, y]| (0.0..=1.0).contains(y)));
    }
}
