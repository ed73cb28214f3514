//! How well an extremum-seeking loop did, measured while its steps stream by.
//!
//! The loop has *settled* from the time after which the mean of J over whole periods stays within a
//! band about its last value, and a game from when each J does. The *ripple* of a state is half its
//! swing over the last period, about the line that joins that period's ends, so that a steady drift
//! does not count.

use lexi_diff::Program;
use lexi_diff::eval::Evaluator;
use nonsmooth_ode::Step;

use crate::report::BAND;
use crate::trajectory::{Chords, Selection, Trajectory};

/// Every run ends within the band. It has settled only if it got there by this fraction of its time.
const LATEST: f64 = 0.75;
/// A long run has several periods in each of at most this many means.
const WINDOWS: f64 = 4096.0;

pub struct PerformanceMeter {
    pub costs: Vec<Cost>,
    measurement: Evaluator,
    dimension: usize,
    period: f64,
    end: f64,
    /// Samples of the time and the states.
    last_period: Vec<(f64, Vec<f64>)>,
    chords: Chords,
    reached: f64,
}

/// J against time, with its integrals over windows that are counted back from the end.
pub struct Cost {
    pub curve: Trajectory,
    end: f64,
    window: f64,
    integrals: Vec<f64>,
}

impl PerformanceMeter {
    /// `measurement` takes the states of a step and the time to each J, which is recorded for `selection`.
    pub fn new(
        measurement: &Program,
        selection: &Selection,
        dimension: usize,
        period: f64,
        end: f64,
    ) -> Self {
        let window = period * (end / period / WINDOWS).ceil();
        let cost = |_| {
            let curve = Trajectory::selecting(selection, 1, &[], [0.0, end]);
            Cost { curve, end, window, integrals: vec![0.0; (end / window) as usize] }
        };
        Self {
            costs: (0..measurement.output_count()).map(cost).collect(),
            end,
            measurement: Evaluator::new(measurement),
            dimension,
            period,
            last_period: Vec::new(),
            chords: Chords::new(dimension, dimension, period),
            reached: 0.0,
        }
    }

    pub fn record(&mut self, step: &Step<'_>) {
        for (index, cost) in self.costs.iter_mut().enumerate() {
            cost.add([step.start(), step.end()], |time| {
                let inputs = self.measurement.inputs_mut().iter_mut();
                inputs.zip(step.state_at(time).chain([time])).for_each(|(slot, x)| *slot = x);
                self.measurement.run();
                self.measurement.output(index)
            });
        }
        self.reached = step.end();

        let from = step.start().max(self.end - self.period);
        if from < step.end() {
            self.chords.sample(
                [from, step.end()],
                &mut |time, to| to.extend(step.state_at(time).take(self.dimension)),
                &mut |time, state| self.last_period.push((time, state.to_vec())),
            );
        }
    }

    /// The time to settle and the ripple, for a loop that ended at these costs, or rests at them.
    pub fn finish(&mut self, last: &[f64]) -> (Option<f64>, Option<Vec<f64>>) {
        self.costs
            .iter_mut()
            .zip(last)
            .for_each(|(cost, &last)| cost.add([self.reached, self.end], |_| last));
        let settling = self
            .costs
            .iter()
            .try_fold(0.0_f64, |latest, cost| Some(latest.max(cost.settling_time()?)));
        let ripple = (0..self.dimension).map(|state| self.ripple(state));
        (settling, (self.period <= self.end).then(|| ripple.collect()))
    }

    fn ripple(&self, state: usize) -> f64 {
        let [(start, first), .., (end, last)] = &self.last_period[..] else { return 0.0 };
        let drift = (last[state] - first[state]) / (end - start);
        let gaps =
            || self.last_period.iter().map(|(t, x)| x[state] - first[state] - drift * (t - start));
        (gaps().fold(0.0, f64::max) - gaps().fold(0.0, f64::min)) / 2.0
    }
}

impl Cost {
    /// Adds a span on which J is this smooth `function`.
    fn add(&mut self, span: [f64; 2], mut function: impl FnMut(f64) -> f64) {
        let [earliest, latest] = span.map(|time| ((self.end - time) / self.window) as usize);
        let mut from = span[0];
        for index in (latest..=earliest).rev() {
            let edge = self.end - index as f64 * self.window;
            let to = if index == latest { span[1] } else { edge.min(span[1]) };
            if from < to {
                self.curve.sample([from, to], |time| [function(time)].into_iter());
                let area = self.curve.take_area();
                self.integrals.get_mut(index).into_iter().for_each(|integral| *integral += area);
                from = to;
            }
        }
    }

    fn settling_time(&self) -> Option<f64> {
        let (values, last) = (|| self.integrals.iter().copied(), self.integrals.first()?);
        let band = BAND * (values().fold(*last, f64::max) - values().fold(*last, f64::min));
        // The ends of a window are rounded to the precision of the run's length.
        let rounding = 4.0 * WINDOWS * f64::EPSILON * last.abs();
        let within = values().take_while(|value| (value - last).abs() <= band + rounding).count();
        let time = if within == self.integrals.len() {
            0.0
        } else {
            self.end - within as f64 * self.window
        };
        (within > 1 && time <= LATEST * self.end).then_some(time)
    }
}
