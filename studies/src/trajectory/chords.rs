//! Samples of functions of time, so close that the chords between them look round.

/// A step can span a whole oscillation, whose bends a single midpoint could miss.
const MIN_PAIRS_PER_STEP: f64 = 4.0;
/// And it can span the whole run, if the solution is a polynomial.
const MIN_PAIRS_PER_RUN: f64 = 300.0;
/// A pair of chords is halved if their corner sticks out by this share of the function's range. The
/// chords themselves are four times as close, which is a fraction of a line's width.
const BEND: f64 = 1e-3;
/// This ends the halving at a jump.
const MAX_HALVINGS: u32 = 7;

#[derive(Debug)]
pub struct Chords {
    duration: f64,
    count: usize,
    /// The least and the greatest value so far of each function that is watched, which the first are.
    ranges: Vec<[f64; 2]>,
    /// The integral of each of those so far, by Simpson's rule.
    pub areas: Vec<f64>,
    last: Vec<f64>,
    /// The values at the times still to be recorded, the earliest at the end.
    pending: Vec<f64>,
}

impl Chords {
    /// For `count` functions, of which the first are `watched` for bends.
    pub fn new(count: usize, watched: usize, duration: f64) -> Self {
        Self {
            duration,
            count,
            ranges: vec![[f64::MAX, f64::MIN]; watched.min(count)],
            areas: vec![0.0; watched.min(count)],
            last: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// Samples a smooth stretch that goes on from the last sample, if there is one. `values` appends
    /// those at a time to a list, and `keep` gets the samples in order.
    pub fn sample(
        &mut self,
        [start, end]: [f64; 2],
        values: &mut impl FnMut(f64, &mut Vec<f64>),
        keep: &mut impl FnMut(f64, &[f64]),
    ) {
        if self.last.is_empty() {
            self.push(start, values, keep);
        }
        let length = end - start;
        let pairs =
            (length / self.duration * MIN_PAIRS_PER_RUN).abs().ceil().max(MIN_PAIRS_PER_STEP);
        let mut from = start;
        // Counting back from the end makes the last sample fall exactly on it.
        for remaining in (0..pairs as u32).rev() {
            let to = end - length * (f64::from(remaining) / pairs);
            self.evaluate(to, values);
            self.reach([from, to], MAX_HALVINGS, values, keep);
            from = to;
        }
    }

    /// Takes one sample.
    pub fn push(
        &mut self,
        time: f64,
        values: &mut impl FnMut(f64, &mut Vec<f64>),
        keep: &mut impl FnMut(f64, &[f64]),
    ) {
        self.evaluate(time, values);
        keep(time, self.advance());
    }

    /// Samples the way to `to`, whose values are the next that are pending.
    fn reach(
        &mut self,
        [from, to]: [f64; 2],
        halvings: u32,
        values: &mut impl FnMut(f64, &mut Vec<f64>),
        keep: &mut impl FnMut(f64, &[f64]),
    ) {
        let middle = from.midpoint(to);
        self.evaluate(middle, values);
        let (end, corner) =
            self.pending[self.pending.len() - 2 * self.count..].split_at(self.count);
        let is_bent = self.ranges.iter().enumerate().any(|(i, [low, high])| {
            (corner[i] - self.last[i].midpoint(end[i])).abs()
                > (BEND * (high - low)).max(16.0 * f64::EPSILON * high.abs())
        });
        if is_bent && halvings > 0 {
            self.reach([from, middle], halvings - 1, values, keep);
            self.reach([middle, to], halvings - 1, values, keep);
        } else {
            for (i, area) in self.areas.iter_mut().enumerate() {
                *area += (to - from) * (self.last[i] + 4.0 * corner[i] + end[i]) / 6.0;
            }
            keep(middle, self.advance());
            keep(to, self.advance());
        }
    }

    fn evaluate(&mut self, time: f64, values: &mut impl FnMut(f64, &mut Vec<f64>)) {
        let known = self.pending.len();
        values(time, &mut self.pending);
        for ([low, high], &value) in self.ranges.iter_mut().zip(&self.pending[known..]) {
            (*low, *high) = (low.min(value), high.max(value));
        }
    }

    /// Makes the next pending values the last.
    fn advance(&mut self) -> &[f64] {
        self.last.clear();
        self.last.extend(self.pending.drain(self.pending.len() - self.count..));
        &self.last
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_turn_in_one_short_step_of_a_long_run_is_round_and_has_its_area() {
        let (mut chords, mut points) = (Chords::new(2, 2, 1e6), Vec::new());
        chords.sample(
            [0.0, TAU],
            &mut |time, to| to.extend([time.cos(), time.sin()]),
            &mut |_, at| points.push([at[0], at[1]]),
        );
        let sag = |[a, b]: &[[f64; 2]; 2]| 1.0 - a[0].midpoint(b[0]).hypot(a[1].midpoint(b[1]));
        assert!(points.len() < 600 && points.array_windows().all(|chord| sag(chord) < 1e-3));

        let mut chords = Chords::new(1, 1, 1e6);
        chords.sample([0.0, 9.0], &mut |time, to| to.push(time.cos()), &mut |_, _| {});
        assert!((chords.areas[0] - 9.0_f64.sin()).abs() < 1e-5);
    }
}
