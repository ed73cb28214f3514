//! Functions of time, thinned to what a page can show.

use super::chords::Chords;
use super::point::Point;
use super::thin::{PlaneThinner, TimeThinner};

#[derive(Debug)]
pub struct Trace {
    pub chords: Chords,
    kept: Kept,
}

#[derive(Debug)]
struct Kept {
    samples: TimeThinner,
    /// That of the last two functions.
    plane: Option<PlaneThinner>,
}

impl Kept {
    fn push(&mut self, time: f64, values: &[f64]) {
        self.samples.push(time, values);
        if let Some((plane, &point)) = self.plane.as_mut().zip(values.last_chunk()) {
            plane.push(point);
        }
    }
}

/// The extremes of a function, and its mean at the middle of its times.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Swing {
    /// When it is least, and its value then.
    pub lowest: Point,
    /// When it is greatest, and its value then.
    pub highest: Point,
    /// The middle of its times, and its mean.
    pub mean: Point,
}

impl Trace {
    /// For `count` functions, of which the first are `drawn`.
    pub fn new(count: usize, drawn: usize, has_plane: bool, duration: f64) -> Self {
        let (samples, plane) = (TimeThinner::new(count, drawn), has_plane.then(Default::default));
        Self { chords: Chords::new(count, drawn, duration), kept: Kept { samples, plane } }
    }

    /// Adds a smooth stretch. `values` appends those at a time to a list.
    pub fn sample(&mut self, span: [f64; 2], values: &mut impl FnMut(f64, &mut Vec<f64>)) {
        self.chords.sample(span, values, &mut |time, found| self.kept.push(time, found));
    }

    /// Adds one sample.
    pub fn push(&mut self, time: f64, values: &mut impl FnMut(f64, &mut Vec<f64>)) {
        self.chords.push(time, values, &mut |time, found| self.kept.push(time, found));
    }

    /// Each is a time, followed by the values.
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.kept.samples.rows()
    }

    pub fn curve(&self, index: usize) -> impl Iterator<Item = Point> {
        self.kept.samples.curve(index)
    }

    pub fn plane(&self) -> impl Iterator<Item = Point> {
        self.kept.plane.iter().flat_map(PlaneThinner::curve)
    }

    /// That of a function over all the times so far. It is not a number unless all its values are.
    pub fn swing(&self, index: usize) -> Option<Swing> {
        let curve = Vec::from_iter(self.curve(index));
        let ([start, _], [end, _]) = (curve.first()?, curve.last()?);
        let mean = [start.midpoint(*end), self.chords.areas[index] / (end - start)];
        let [lowest, highest] = [1.0, -1.0].map(|sign| {
            let extreme = curve.iter().min_by(|a, b| (sign * a[1]).total_cmp(&(sign * b[1])));
            extreme.copied().filter(|_| mean[1].is_finite()).unwrap_or(mean)
        });
        Some(Swing { lowest, highest, mean })
    }
}
