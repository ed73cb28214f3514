//! Rectangles, and lines cut to them.

use super::Point;

/// A rectangle on the page, from its top left to its bottom right corner.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rect {
    pub min: Point,
    pub max: Point,
}

impl Rect {
    pub fn size(&self) -> Point {
        [0, 1].map(|i| self.max[i] - self.min[i])
    }

    pub fn centre(&self) -> Point {
        [0, 1].map(|i| self.min[i].midpoint(self.max[i]))
    }

    /// Whether the point is inside, or outside by no more than rounding explains.
    pub fn contains(&self, point: Point) -> bool {
        const SLACK: f64 = 1e-6;
        (0..2).all(|i| (self.min[i] - SLACK..=self.max[i] + SLACK).contains(&point[i]))
    }

    /// The parts of a polyline that lie inside. Points that are not finite break it.
    pub fn clip(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let mut parts: Vec<Vec<Point>> = Vec::new();
        let mut joined = false;
        for &[from, to] in points.array_windows() {
            let visible = self.clip_segment(from, to);
            match (visible, parts.last_mut()) {
                (Some([_, end]), Some(part)) if joined => part.push(end),
                (Some(ends), _) => parts.push(ends.to_vec()),
                (None, _) => {}
            }
            joined = visible.is_some() && self.contains(to);
        }
        parts
    }

    /// Liang–Barsky clipping: each pair of sides narrows the range of the segment's parameter.
    fn clip_segment(&self, from: Point, to: Point) -> Option<[Point; 2]> {
        if self.contains(from) && self.contains(to) {
            return Some([from, to]);
        }
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for i in 0..2 {
            let change = to[i] - from[i];
            let beside = change == 0.0 && !(self.min[i]..=self.max[i]).contains(&from[i]);
            if beside || !change.is_finite() {
                return None;
            }
            if change != 0.0 {
                let [a, b] = [self.min[i], self.max[i]].map(|side| (side - from[i]) / change);
                (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
            }
        }
        let at = |s: f64| [0, 1].map(|i| from[i] + s * (to[i] - from[i]));
        (enter <= leave).then(|| [at(enter), at(leave)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plot::GAP;

    const SQUARE: Rect = Rect { min: [0.0, 0.0], max: [4.0, 4.0] };

    #[test]
    fn a_peak_outside_leaves_a_gap_and_no_plateau() {
        let parts = SQUARE.clip(&[[0.0, 0.0], [2.0, 8.0], [4.0, 0.0]]);
        assert_eq!(parts, [[[0.0, 0.0], [1.0, 4.0]], [[3.0, 4.0], [4.0, 0.0]]]);
    }

    #[test]
    fn a_segment_with_both_ends_outside_can_still_show() {
        assert_eq!(SQUARE.clip(&[[-2.0, 1.0], [6.0, 1.0]]), [[[0.0, 1.0], [4.0, 1.0]]]);
        assert!(SQUARE.clip(&[[-2.0, 5.0], [6.0, 5.0], [5.0, -1.0]]).is_empty());
    }

    #[test]
    fn a_gap_breaks_the_line() {
        let parts = SQUARE.clip(&[[0.0, 1.0], [2.0, 1.0], GAP, [2.0, 3.0], [4.0, 3.0]]);
        assert_eq!(parts, [[[0.0, 1.0], [2.0, 1.0]], [[2.0, 3.0], [4.0, 3.0]]]);
    }
}
