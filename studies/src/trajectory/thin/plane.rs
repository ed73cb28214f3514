//! Thinning in the phase plane.

use crate::trajectory::point::{GAP, Point, cell_size};

/// The curve's bounding box is cut into at most this many cells a side.
const CELLS: usize = 512;
/// A curve with fewer points is kept whole.
const MIN_CAPACITY: usize = 100_000;

/// Collects a plane curve, and drops the segments that only retrace ink already laid.
///
/// Each segment kept is the first to enter some cell of a fixed number, which bounds the memory.
/// No chord is ever drawn across what was dropped.
#[derive(Debug, Clone, Default)]
pub struct PlaneThinner {
    points: Vec<Point>,
    kept_last_time: usize,
}

impl PlaneThinner {
    /// Adds the curve's next point.
    pub fn push(&mut self, point: Point) {
        if self.points.len() >= MIN_CAPACITY.max(self.kept_last_time * 3 / 2) {
            self.thin();
        }
        self.points.push(point);
    }

    /// The curve, with a [`GAP`] wherever segments were dropped.
    pub fn curve(&self) -> impl Iterator<Item = Point> {
        self.points.iter().copied()
    }

    fn thin(&mut self) {
        let mut grid = Grid::covering(&self.points);
        let mut kept: Vec<Point> = Vec::new();
        let last_segment = self.points.len() - 2;
        for (index, &[from, to]) in self.points.array_windows().enumerate() {
            // The last segment stays, because the next point joins on to it.
            let drawn = is_finite(&from) && is_finite(&to) && grid.ink(from, to);
            if !drawn && index != last_segment {
                continue;
            }
            match kept.last() {
                None => kept.push(from),
                // Steps within one cell lay no ink, and must not break the line.
                Some(&end) if is_finite(&from) && grid.cell(end) == grid.cell(from) => {}
                Some(_) => kept.extend([GAP, from]),
            }
            kept.push(to);
        }
        self.kept_last_time = kept.len();
        self.points = kept;
    }
}

fn is_finite(point: &Point) -> bool {
    point.iter().all(|x| x.is_finite())
}

struct Grid {
    spacing: Point,
    /// The low corner, in cells.
    corner: Point,
    inked: Vec<bool>,
}

impl Grid {
    /// Aligning the cells with zero can add one at each end.
    const SIDE: usize = CELLS + 2;

    fn covering(points: &[Point]) -> Self {
        let along =
            |i: usize| points.iter().filter(|point| is_finite(point)).map(move |point| point[i]);
        let low = [0, 1].map(|i| along(i).fold(f64::MAX, f64::min));
        let high = [0, 1].map(|i| along(i).fold(f64::MIN, f64::max));
        // Cells finer than the doubles themselves would make the coordinates overflow.
        let spacing =
            [0, 1].map(|i| cell_size(low[i], high[i], CELLS).max(f64::EPSILON * low[i].abs()));
        let corner = [0, 1].map(|i| (low[i] / spacing[i]).floor());
        Self { spacing, corner, inked: vec![false; Self::SIDE * Self::SIDE] }
    }

    fn coordinates(&self, point: Point) -> Point {
        [0, 1].map(|i| point[i] / self.spacing[i] - self.corner[i])
    }

    fn cell(&self, point: Point) -> usize {
        Self::index(self.coordinates(point))
    }

    fn index(coordinates: Point) -> usize {
        let [column, row] = coordinates.map(|x| (x as usize).min(Self::SIDE - 1));
        row * Self::SIDE + column
    }

    /// Inks the cells along a segment, and says whether any was blank.
    fn ink(&mut self, from: Point, to: Point) -> bool {
        let [from, to] = [from, to].map(|point| self.coordinates(point));
        let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()) as usize + 1;
        let stride = [0, 1].map(|i| (to[i] - from[i]) / steps as f64);
        let mut any_blank = false;
        for step in 0..=steps {
            let cell = Self::index([0, 1].map(|i| from[i] + step as f64 * stride[i]));
            any_blank |= !std::mem::replace(&mut self.inked[cell], true);
        }
        any_blank
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn thinned(samples: u32, curve: impl Fn(f64) -> Point) -> Vec<Point> {
        let mut thinner = PlaneThinner::default();
        (0..=samples).for_each(|i| thinner.push(curve(f64::from(i) / f64::from(samples))));
        thinner.curve().collect()
    }

    #[test]
    fn a_much_retraced_circle_stays_a_whole_circle_without_chords() {
        let points = thinned(2_000_000, |s| (200_001.0 * s).sin_cos().into());
        assert!(points.len() <= MIN_CAPACITY + 1);
        // What the last thinning left comes before its final gap.
        let kept = &points[..points.iter().rposition(|point| !is_finite(point)).unwrap()];
        let segments = || kept.array_windows().filter(|[a, b]| is_finite(a) && is_finite(b));
        assert!(segments().all(|[a, b]| (a[0] - b[0]).hypot(a[1] - b[1]) < 0.11));
        for degree in 0..360 {
            let (x, y) = (TAU * f64::from(degree) / 360.0).sin_cos();
            assert!(kept.iter().any(|point| (point[0] - x).hypot(point[1] - y) < 0.06));
        }
    }

    #[test]
    fn a_finely_sampled_arc_stays_connected() {
        let points = thinned(1_000_000, |s| [s, s * s]);
        assert!(points.len() <= MIN_CAPACITY + 1);
        assert_eq!(points.iter().filter(|point| !is_finite(point)).count(), 0);
        assert_eq!([points[0], points[points.len() - 1]], [[0.0, 0.0], [1.0, 1.0]]);
    }

    #[test]
    fn a_state_at_rest_takes_no_room() {
        assert!(thinned(200_000, |_| [1e300, 0.0]).len() <= MIN_CAPACITY + 1);
    }
}
