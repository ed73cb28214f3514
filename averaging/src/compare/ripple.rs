//! The ripple w(z(t), t) along an average, without a quadrature for each time.
//!
//! One quadrature gives w at every phase, and z changes little in a period. So w is kept for a few
//! states of each window of time, and interpolated between them wherever that is accurate enough.
//!
//! Without a period, each stretch of time needs its own quadratures, so only some are measured.

use super::cursor::Cursor;
use crate::nonsmooth_ode::Solution;
use crate::period::WINDOW_PERIODS;
use crate::terms::{Ripple, Terms, phase_of};
use crate::tones::Stretch;
use crate::{Error, Periodic};

/// The intervals between the states that are kept for one window.
const INTERVALS: usize = 4;
/// Even across a kink, the error of interpolation is below this fraction of a third difference.
const ERROR_PER_DIFFERENCE: f64 = 0.25;
/// The most periods of the slowest tone that are measured.
const MAX_STRETCHES: f64 = 96.0;

pub(super) struct RippleAlong<'a> {
    average: Cursor<'a>,
    period: f64,
    /// The times that `knots` cover: one period, or many while z hardly moves.
    window: [f64; 2],
    /// The largest error in this window, as a fraction of its tolerance.
    strain: f64,
    knots: Vec<Ripple>,
    /// w at one phase, for one knot after another.
    at_knots: Vec<f64>,
    state: Vec<f64>,
    /// That of the run.
    end: f64,
    /// There is neither a period nor a closed form.
    is_in_stretches: bool,
    /// The last two stretches, each with its index and with w at the states of its start, middle and end.
    stretches: Vec<(f64, [Stretch; 3])>,
}

impl<'a> RippleAlong<'a> {
    pub fn new(average: &'a Solution, system: &Periodic, end: f64) -> Self {
        let (state, period) = (average.final_state().to_vec(), system.period());
        Self {
            average: Cursor::new(average),
            period,
            window: [-period, 0.0],
            strain: 1.0,
            knots: Vec::new(),
            at_knots: Vec::new(),
            state,
            end,
            is_in_stretches: system
                .with_terms(|terms| terms.tones.is_some() && terms.separable.is_none()),
            stretches: Vec::new(),
        }
    }

    /// Whether w is left out at this time.
    pub fn skips(&self, time: f64) -> bool {
        if !self.is_in_stretches {
            return false;
        }
        let (last, (index, _)) = (self.stretch_at(self.end).0, self.stretch_at(time));
        (last - index) % ((last + 1.0) / MAX_STRETCHES).ceil() != 0.0
    }

    /// The index of the stretch that holds a time, and the length of each.
    fn stretch_at(&self, time: f64) -> (f64, f64) {
        let count = (WINDOW_PERIODS * self.end / self.period).ceil();
        ((count * time / self.end).floor().min(count - 1.0), self.end / count)
    }

    fn in_stretch(&mut self, terms: &mut Terms, time: f64) -> Result<Vec<f64>, Error> {
        let (index, length) = self.stretch_at(time);
        if self.stretches.iter().all(|(known, _)| *known != index) {
            let [start, middle, end] = [0.0, 0.5, 1.0].map(|part| {
                self.average.write((index + part) * length, &mut self.state);
                let (tones, inputs) = terms.tones_at(&self.state).ok_or(Error::Overflow)?;
                tones.stretch(inputs, index * length, length)
            });
            self.stretches.truncate(1);
            self.stretches.insert(0, (index, [start?, middle?, end?]));
        }
        let (_, knots) = &self.stretches[usize::from(self.stretches[0].0 != index)];
        let u = (time / length - index).clamp(0.0, 1.0);
        let [a, b, c] = knots.each_ref().map(|knot| knot.at(u * length));
        let parabola =
            |i: usize| a[i] + u * (c[i] - a[i]) + 2.0 * u * (1.0 - u) * (2.0 * b[i] - a[i] - c[i]);
        Ok((0..a.len()).map(parabola).collect())
    }

    /// w at `time`, to within about `tolerance` in each component.
    pub fn at(&mut self, terms: &mut Terms, time: f64, tolerance: f64) -> Result<Vec<f64>, Error> {
        if self.is_in_stretches {
            return self.in_stretch(terms, time);
        } else if terms.separable.is_none()
            && let Some(ripple) = self.interpolated(terms, time, tolerance)
        {
            return Ok(ripple);
        }
        self.average.write(time, &mut self.state);
        Ok(terms.w(&self.state, time)?.value)
    }

    /// Moves on to a window that holds `time`. Its knots are fewer if a quadrature fails.
    fn advance(&mut self, terms: &mut Terms, time: f64) {
        let [start, end] = self.window;
        // Doubling the length multiplies a third difference by eight.
        let growth = if self.strain > 1.0 {
            0.25
        } else if self.strain < 1.0 / 16.0 {
            2.0
        } else {
            1.0
        };
        let length =
            (growth * (end - start)).min(self.average.solution.end() - end).max(self.period);
        let is_next = time < end + length;
        let shared = self.knots.drain(..).nth(INTERVALS).filter(|_| is_next);
        let start = if is_next { end } else { time };
        (self.window, self.strain) = ([start, start + length], 0.0);
        self.knots.extend(shared);
        for k in self.knots.len()..=INTERVALS {
            self.average.write(start + length * k as f64 / INTERVALS as f64, &mut self.state);
            let Ok(knot) = terms.ripple(&self.state) else { return };
            self.knots.push(knot);
        }
    }

    fn interpolated(&mut self, terms: &mut Terms, time: f64, tolerance: f64) -> Option<Vec<f64>> {
        if time >= self.window[1] {
            self.advance(terms, time);
        }
        let [start, end] = self.window;
        if time < start || self.knots.len() <= INTERVALS {
            return None;
        }
        let (phase, position) =
            (phase_of(time, self.period), INTERVALS as f64 * (time - start) / (end - start));
        self.at_knots.clear();
        self.knots.iter().for_each(|knot| knot.append(phase, &mut self.at_knots));
        let n = self.state.len();
        let mut ripple = Vec::with_capacity(n);
        for component in 0..n {
            let values = std::array::from_fn(|knot| self.at_knots[knot * n + component]);
            let (value, difference) = interpolate(values, position);
            let error = ERROR_PER_DIFFERENCE * difference;
            self.strain = self.strain.max(error / tolerance);
            ripple.push((error <= tolerance).then_some(value)?);
        }
        Some(ripple)
    }
}

/// The polynomial through `values` at 0, 1, 2, …, and the largest of their third differences.
fn interpolate(mut values: [f64; INTERVALS + 1], position: f64) -> (f64, f64) {
    let (mut sum, mut binomial, mut third) = (values[0], 1.0, 0.0);
    for order in 1..=INTERVALS {
        (0..=INTERVALS - order).for_each(|k| values[k] = values[k + 1] - values[k]);
        binomial *= (position + 1.0 - order as f64) / order as f64;
        sum += binomial * values[0];
        if order == 3 {
            third = values[0].abs().max(values[1].abs());
        }
    }
    (sum, third)
}
