//! How well an extremum-seeking loop did, measured while its steps stream by.
//!
//! The loop has *settled* from the time after which the mean of J over whole periods stays within a
//! band about its last value. The *ripple* of a state is half its swing over the last period, about
//! the line that joins that period's ends, so that a steady drift does not count.

use std::f64::consts::TAU;
use std::fmt;

use lexi_diff::Program;
use lexi_diff::eval::Evaluator;
use nonsmooth_ode::Step;
use serde::Serialize;

use super::report::{assignments, number};
use crate::trajectory::Trajectory;

/// The band, as a fraction of the range of the means.
const BAND: f64 = 0.05;
/// Every run ends within the band. It has settled only if it got there by this fraction of its time.
const LATEST: f64 = 0.75;
/// A long run has several periods in each of at most this many means.
const WINDOWS: f64 = 4096.0;
/// Samples in each step of the last period. A step spans at most about a quarter of an oscillation.
const RIPPLE_SAMPLES: u32 = 32;

#[derive(Debug, Serialize)]
pub struct Performance {
    pub objective: f64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub plant: Vec<f64>,
    #[serde(skip)]
    pub plant_states: Vec<String>,
    pub settling_time: Option<f64>,
    pub ripple: Option<Vec<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<Vec<f64>>,
}

impl Performance {
    pub fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        if !self.plant.is_empty() {
            writeln!(f, "  plant    {}", assignments(&self.plant_states, &self.plant))?;
        }
        writeln!(f, "objective at the end: J = {}", number(self.objective))?;
        let rounded = |value: &f64| super::report::rounded(*value, 3);
        let percent = 100.0 * BAND;
        match &self.settling_time {
            Some(time) => {
                writeln!(f, "time to settle within {percent}%: {}", number(rounded(time)))?
            }
            None => writeln!(f, "time to settle within {percent}%: not within this run")?,
        }
        let headings = ["ripple in the last period", "predicted offset from the optimum"];
        for (heading, values) in headings.into_iter().zip([&self.ripple, &self.offset]) {
            if let Some(values) = values {
                writeln!(
                    f,
                    "{heading}: {}",
                    assignments(names, &Vec::from_iter(values.iter().map(rounded)))
                )?;
            }
        }
        Ok(())
    }
}

pub struct Monitor {
    /// J against time.
    pub cost: Trajectory,
    measurement: Evaluator,
    dimension: usize,
    end: f64,
    period: f64,
    /// The length of the windows, which are counted back from the end, and the integral of J on each.
    window: f64,
    integrals: Vec<f64>,
    /// Samples of the time and the states.
    last_period: Vec<(f64, Vec<f64>)>,
    reached: f64,
}

impl Monitor {
    /// `measurement` takes the states of a step and the time to J.
    pub fn new(measurement: &Program, dimension: usize, omega: f64, end: f64) -> Self {
        let period = TAU / omega;
        let window = period * (end / period / WINDOWS).ceil();
        Self {
            cost: Trajectory::empty(1, [0.0, end]),
            measurement: Evaluator::new(measurement),
            dimension,
            end,
            period,
            window,
            integrals: vec![0.0; (end / window) as usize],
            last_period: Vec::new(),
            reached: 0.0,
        }
    }

    pub fn record(&mut self, step: &Step<'_>) {
        let mut cost = |time: f64| {
            let inputs = self.measurement.inputs_mut().iter_mut();
            inputs.zip(step.state_at(time).chain([time])).for_each(|(slot, x)| *slot = x);
            self.measurement.run();
            self.measurement.output(0)
        };
        let span = [step.start(), step.end()];
        self.cost.sample(span, |time| [cost(time)].into_iter());
        integrate(&mut self.integrals, self.window, self.end, span, cost);
        self.reached = step.end();

        let from = step.start().max(self.end - self.period);
        for k in (0..=RIPPLE_SAMPLES).filter(|_| from < step.end()) {
            let time = from + (step.end() - from) * f64::from(k) / f64::from(RIPPLE_SAMPLES);
            self.last_period.push((time, step.state_at(time).take(self.dimension).collect()));
        }
    }

    /// The time to settle and the ripple, for a loop that ended at this cost, or rests at it.
    pub fn finish(&mut self, cost: f64) -> (Option<f64>, Option<Vec<f64>>) {
        let rest = [self.reached, self.end];
        integrate(&mut self.integrals, self.window, self.end, rest, |_| cost);
        if self.reached < self.end {
            self.cost.sample(rest, |_| [cost].into_iter());
        }
        let ripple = (0..self.dimension).map(|state| self.ripple(state));
        (self.settling_time(), (self.period <= self.end).then(|| ripple.collect()))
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

    fn ripple(&self, state: usize) -> f64 {
        let [(start, first), .., (end, last)] = &self.last_period[..] else { return 0.0 };
        let drift = (last[state] - first[state]) / (end - start);
        let gaps =
            || self.last_period.iter().map(|(t, x)| x[state] - first[state] - drift * (t - start));
        (gaps().fold(0.0, f64::max) - gaps().fold(0.0, f64::min)) / 2.0
    }
}

/// Adds the integral of a smooth `function` over a span to the windows that it meets, by the
/// three-point Gauss rule.
fn integrate(
    integrals: &mut [f64],
    window: f64,
    end: f64,
    span: [f64; 2],
    mut function: impl FnMut(f64) -> f64,
) {
    let [last, first] = span.map(|time| ((end - time) / window) as usize);
    for (index, integral) in integrals.iter_mut().enumerate().take(last + 1).skip(first) {
        let edge = end - index as f64 * window;
        let (from, to) = (span[0].max(edge - window), span[1].min(edge));
        let (middle, half) = (from.midpoint(to), (to - from) / 2.0);
        let [a, b, c] =
            [-1.0, 0.0, 1.0].map(|side| function(middle + side * 0.6_f64.sqrt() * half));
        *integral += half * (5.0 * (a + c) + 8.0 * b) / 9.0;
    }
}
