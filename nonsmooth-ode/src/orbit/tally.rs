//! Samples of a motion on a section, as its steps go by.

use super::bounds::Bounds;
use super::polynomial::Polynomial;
use crate::Step;

/// The states at whole periods of a forcing, or else at the maxima of the first state.
#[derive(Debug, Clone)]
pub(super) struct Tally {
    /// Each with its time since the tally began.
    pub samples: Vec<(f64, Vec<f64>)>,
    /// The least and the greatest value of each state.
    pub extents: Vec<[f64; 2]>,
    /// The time before the present stretch of steps.
    pub elapsed: f64,
    /// Whether it has begun to slide.
    pub has_slid: bool,
    /// The time of the section in each stretch, if there is a forcing.
    section: Option<f64>,
    /// A maximum counts once the first state has fallen by this much, having risen as far.
    hysteresis: f64,
    /// The highest point since the last minimum, or else the lowest since the last maximum.
    extreme: (f64, Vec<f64>),
    is_rising: bool,
}

impl Tally {
    pub fn new(state: &[f64], section: Option<f64>, bounds: &Bounds) -> Self {
        Self {
            samples: Vec::new(),
            extents: state.iter().map(|&x| [x, x]).collect(),
            elapsed: 0.0,
            has_slid: false,
            section,
            hysteresis: Bounds::RESOLUTION * bounds.units()[0],
            extreme: (0.0, state.to_vec()),
            is_rising: false,
        }
    }

    pub fn record(&mut self, step: &Step) {
        let (start, end) = (step.start(), step.end());
        self.has_slid |= super::itinerary::sticks(step.events());
        for time in [start.midpoint(end), end] {
            for (x, [low, high]) in step.state_at(time).zip(&mut self.extents) {
                (*low, *high) = (low.min(x), high.max(x));
            }
        }
        if let Some(time) = self.section {
            let is_crossed = start < time && time <= end;
            return self
                .samples
                .extend(is_crossed.then(|| (self.elapsed + time, step.state_at(time).collect())));
        }
        let first = Polynomial::of_state(step, 0);
        for time in [start].into_iter().chain(first.turning_times()).chain([end]) {
            let gain =
                (first.at(time) - self.extreme.1[0]) * if self.is_rising { 1.0 } else { -1.0 };
            if gain < -self.hysteresis {
                self.samples.extend(self.is_rising.then(|| self.extreme.clone()));
                self.is_rising = !self.is_rising;
            } else if gain <= 0.0 {
                continue;
            }
            self.extreme = (self.elapsed + time, step.state_at(time).collect());
        }
    }

    /// How far apart two states are, as a fraction of the motion's own extent.
    pub fn distance(&self, [a, b]: [&[f64]; 2], bounds: &Bounds) -> f64 {
        let sizes = self.extents.iter().zip(bounds.units());
        let sizes =
            sizes.map(|([low, high], unit)| (high - low).max(Bounds::RESOLUTION.sqrt() * unit));
        a.iter().zip(b).zip(sizes).map(|((a, b), size)| (a - b).abs() / size).fold(0.0, f64::max)
    }

    /// Whether the last samples of some state lie wholly beyond the first, as those of no attractor do.
    pub fn drifts(&self, bounds: &Bounds) -> bool {
        let quarter = self.samples.len() / 4;
        let [early, late] =
            [&self.samples[..quarter], &self.samples[self.samples.len() - quarter..]];
        let range = |part: &[(f64, Vec<f64>)], i: usize| {
            part.iter()
                .fold([f64::MAX, f64::MIN], |[low, high], (_, x)| [low.min(x[i]), high.max(x[i])])
        };
        quarter > 0
            && bounds.units().iter().enumerate().any(|(i, unit)| {
                let (early, late) = (range(early, i), range(late, i));
                (late[0] - early[1]).max(early[0] - late[1]) > Bounds::RESOLUTION * unit
            })
    }

    /// For each number of samples up to the `most`, how far the last that many are from those before them.
    pub fn gaps(&self, most: usize, bounds: &Bounds) -> Vec<(usize, f64)> {
        let (samples, last) = (&self.samples, self.samples.len());
        let gap = |count: usize| {
            let pairs = (last - count..last).map(|k| [&samples[k].1[..], &samples[k - count].1]);
            pairs.map(|pair| self.distance(pair, bounds)).fold(0.0, f64::max)
        };
        (1..=most.min(last / 2)).map(|count| (count, gap(count))).collect()
    }
}
