//! What a motion does over one period: its extremes, its mean and its harmonics.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use super::polynomial::Polynomial;
use crate::Solution;

/// Fejér's rule with this many nodes is exact for the polynomial of any step.
const NODES: usize = 32;

/// Its nodes and weights on \[0, 1\].
static FEJER: LazyLock<[(f64, f64); NODES]> = LazyLock::new(|| {
    from_fn(|j| {
        let angle = PI * (j as f64 + 0.5) / NODES as f64;
        let terms =
            (1..=NODES / 2).map(|k| (2.0 * k as f64 * angle).cos() / (4 * k * k - 1) as f64);
        (0.5 - 0.5 * angle.cos(), (1.0 - 2.0 * terms.sum::<f64>()) / NODES as f64)
    })
});

/// A motion over one period, in the user's coordinates.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Cycle {
    /// The first and the last time.
    pub span: [f64; 2],
    /// The least value of each state.
    pub min: Vec<f64>,
    /// The greatest.
    pub max: Vec<f64>,
    /// When each state has its least value, and when its greatest.
    pub extreme_times: [Vec<f64>; 2],
    /// The mean, which is what a meter shows. An average gives the state at the *start* of each period
    /// instead, and that may lie anywhere on the ripple.
    pub mean: Vec<f64>,
    /// One for each state and each harmonic that was asked for. Averaging asks for those at which the state
    /// oscillates freely under f₀.
    pub oscillations: Vec<Oscillation>,
}

/// The Fourier component `amplitude` · cos(kΩt + `phase`) of one state, where 2π/Ω is the period.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Oscillation {
    /// The index of the state.
    pub state: usize,
    /// k.
    pub harmonic: u32,
    /// Half of its swing.
    pub amplitude: f64,
    /// In radians, from −π to π.
    pub phase: f64,
}

impl Cycle {
    /// Measures a `motion` of one period, with these `harmonics` of each state. Phases count from its start.
    pub fn of(motion: &Solution, harmonics: &[Vec<u32>]) -> Self {
        let span = [motion.start(), motion.end()];
        let mut cycle = Self::at_rest(motion.final_state(), span);
        let (n, period) = (cycle.mean.len(), span[1] - span[0]);
        let harmonics_of = |state: usize| harmonics.get(state).into_iter().flatten().copied();
        // The mean is the harmonic 0.
        let wanted =
            |state| [0].into_iter().chain(harmonics_of(state)).map(|k| (k, [0.0; 2])).collect();
        let mut sums: Vec<Vec<(u32, [f64; 2])>> = (0..n).map(wanted).collect();
        for step in motion.steps() {
            for (i, x) in Polynomial::of_each_state(&step).enumerate() {
                for time in [step.start(), step.end()].into_iter().chain(x.turning_times()) {
                    cycle.include(i, time, x.at(time));
                }
                for (harmonic, sum) in &mut sums[i] {
                    let frequency = f64::from(*harmonic) * TAU / period;
                    // No panel spans more than half a wave.
                    let panels = (frequency * (step.end() - step.start()) / PI).floor() + 1.0;
                    let width = (step.end() - step.start()) / panels;
                    for (panel, (node, weight)) in
                        (0..panels as u64).flat_map(|panel| FEJER.map(|rule| (panel, rule)))
                    {
                        let time = step.start() + (panel as f64 + node) * width;
                        let ((sin, cos), term) = (
                            (frequency * (time - span[0])).sin_cos(),
                            weight * width / period * x.at(time),
                        );
                        *sum = [sum[0] + term * cos, sum[1] + term * sin];
                    }
                }
            }
        }
        for (state, sums) in sums.into_iter().enumerate().filter(|_| period != 0.0) {
            cycle.mean[state] = sums[0].1[0];
            cycle.oscillations.extend(sums[1..].iter().map(|&(harmonic, [cosine, sine])| {
                Oscillation {
                    state,
                    harmonic,
                    amplitude: 2.0 * cosine.hypot(sine),
                    phase: (-sine).atan2(cosine),
                }
            }));
        }
        cycle
    }

    pub(super) fn at_rest(state: &[f64], span: [f64; 2]) -> Self {
        let [min, max, mean] = from_fn(|_| state.to_vec());
        Self {
            span,
            min,
            max,
            extreme_times: from_fn(|_| vec![span[1]; state.len()]),
            mean,
            oscillations: Vec::new(),
        }
    }

    fn include(&mut self, state: usize, time: f64, value: f64) {
        if value < self.min[state] {
            (self.min[state], self.extreme_times[0][state]) = (value, time);
        } else if value > self.max[state] {
            (self.max[state], self.extreme_times[1][state]) = (value, time);
        }
    }
}
