//! Thinning against time.

use crate::trajectory::point::{Point, cell_size};

/// The time span is cut into at most this many slices, each narrower than a fine line.
const SLICES: usize = 2048;

/// Collects samples (t, values), and keeps the extremes of each slice of time.
///
/// An oscillation too fast to resolve is thus drawn as the band that it fills, without aliasing.
#[derive(Debug, Clone)]
pub struct TimeThinner {
    /// Rows of a time and its values, end to end.
    rows: Vec<f64>,
    row_length: usize,
    tracked: usize,
}

impl TimeThinner {
    /// For samples of `values` numbers. The first `tracked` keep their envelope, and the others
    /// are recorded at the same times.
    pub fn new(values: usize, tracked: usize) -> Self {
        Self { rows: Vec::new(), row_length: 1 + values, tracked: tracked.min(values) }
    }

    /// Adds a sample. Times must run in one direction, which may be backward.
    ///
    /// # Panics
    /// If the number of values is not the one given to [`Self::new`].
    pub fn push(&mut self, time: f64, values: &[f64]) {
        assert_eq!(1 + values.len(), self.row_length, "the sample has the wrong length");
        if self.rows().len() >= self.capacity() {
            self.thin();
        }
        self.rows.push(time);
        self.rows.extend_from_slice(values);
    }

    /// The samples kept, in order: each is a time followed by its values.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.rows.chunks_exact(self.row_length)
    }

    /// One of the values against time.
    pub fn curve(&self, index: usize) -> impl Iterator<Item = Point> {
        self.rows().map(move |row| [row[0], row[1 + index]])
    }

    /// Half as many again as thinning can leave, so that its cost per sample is constant.
    fn capacity(&self) -> usize {
        3 * (SLICES + 1) * (self.tracked + 1)
    }

    fn thin(&mut self) {
        let rows: Vec<_> = self.rows().collect();
        let (start, end) = (rows[0][0], rows[rows.len() - 1][0]);
        let width = cell_size(start, end, SLICES);
        let slice_of = |row: &[f64]| ((row[0] / 2.0 - start / 2.0).abs() / width * 2.0) as usize;
        let mut kept = Vec::with_capacity(self.rows.len());
        for slice in rows.chunk_by(|a, b| slice_of(a) == slice_of(b)) {
            let mut picks = vec![0, slice.len() - 1];
            for column in 1..=self.tracked {
                let order = |&a: &usize, &b: &usize| slice[a][column].total_cmp(&slice[b][column]);
                picks.extend((0..slice.len()).min_by(order));
                picks.extend((0..slice.len()).max_by(order));
            }
            picks.sort_unstable();
            picks.dedup();
            kept.extend(picks.into_iter().flat_map(|pick| slice[pick]));
        }
        self.rows = kept;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_curve_is_kept_whole() {
        let mut thinner = TimeThinner::new(1, 1);
        let points: Vec<_> = (0..5000).map(|i| [f64::from(i), f64::from(i).sin()]).collect();
        points.iter().for_each(|&[t, x]| thinner.push(t, &[x]));
        assert_eq!(thinner.curve(0).collect::<Vec<_>>(), points);
    }

    #[test]
    fn a_long_oscillation_keeps_its_envelope_in_either_direction() {
        const SAMPLES: u32 = 2_000_000;
        for direction in [1.0, -1.0] {
            let mut thinner = TimeThinner::new(2, 1);
            for i in 0..=SAMPLES {
                let t = f64::from(i) / f64::from(SAMPLES);
                thinner.push(direction * t, &[(1.0 + t) * (0.1 * f64::from(i)).sin(), 2.0 * t]);
                assert!(thinner.rows().len() <= 13_000);
            }
            assert!(thinner.rows().all(|row| row[2] == 2.0 * row[0].abs()));
            let curve: Vec<_> = thinner.curve(0).map(|[t, x]| [t.abs(), x]).collect();
            assert_eq!([curve[0][0], curve[curve.len() - 1][0]], [0.0, 1.0]);
            for window in 0..500 {
                let start = f64::from(window) / 500.0;
                let inside = || curve.iter().filter(|[t, _]| (start..start + 0.002).contains(t));
                assert!(inside().any(|[_, x]| *x > 0.998 * (1.0 + start)));
                assert!(inside().any(|[_, x]| *x < -0.998 * (1.0 + start)));
            }
        }
    }
}
