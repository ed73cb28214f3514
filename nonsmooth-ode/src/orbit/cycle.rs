//! What a motion does over one period: its extremes, its mean and its harmonics.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use lexi_diff::eval::Interval;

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
    /// In radians, from −π to π, with t counted from the start of the cycle.
    pub phase: f64,
}

impl Cycle {
    /// Measures a `motion` of one period, with these `harmonics` of each state. Phases count from its start.
    pub fn of(motion: &Solution, harmonics: &[Vec<u32>]) -> Self {
        let span = [motion.start(), motion.end()];
        let mut cycle = Self::at_rest(motion.final_state(), span);
        let period = span[1] - span[0];
        if period == 0.0 {
            return cycle;
        }
        // The starts of the steps come first, and leave few steps that could hold a further extreme.
        for step in motion.steps() {
            (0..step.dimension).for_each(|i| {
                cycle.include(i, step.start, step.pairs(i).next().map_or(0.0, |[x, _]| x))
            });
        }
        let wanted = (0..cycle.mean.len()).zip(harmonics);
        let wanted = wanted.flat_map(|(state, own)| own.iter().map(move |&k| (state, k, [0.0; 2])));
        let mut sums = Vec::from_iter(wanted);
        cycle.mean.fill(0.0);
        for step in motion.steps() {
            let ends = [step.start(), step.end()];
            for state in 0..step.dimension {
                let x = Polynomial::of_state(&step, state);
                cycle.mean[state] += (ends[1] - ends[0]) / period * x.mean();
                let Interval { low, high } = x.range();
                if low < cycle.min[state] || high > cycle.max[state] {
                    let times = x.turning_times().into_iter().chain([step.end()]);
                    times.for_each(|time| cycle.include(state, time, x.at(time)));
                }
            }
            for (state, harmonic, sum) in &mut sums {
                add_fourier(&Polynomial::of_state(&step, *state), ends, span, *harmonic, sum);
            }
        }
        cycle.oscillations.extend(sums.into_iter().map(|(state, harmonic, [cosine, sine])| {
            let (amplitude, phase) = (2.0 * cosine.hypot(sine), (-sine).atan2(cosine));
            Oscillation { state, harmonic, amplitude, phase }
        }));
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

/// Adds the share of one step to the means of a state's products with the cosine and the sine of a harmonic.
fn add_fourier(
    x: &Polynomial,
    [from, to]: [f64; 2],
    [start, end]: [f64; 2],
    harmonic: u32,
    sums: &mut [f64; 2],
) {
    let frequency = f64::from(harmonic) * TAU / (end - start);
    // No panel spans more than half a wave.
    let panels = (frequency * (to - from) / PI).floor() + 1.0;
    for panel in 0..panels as u64 {
        let fractions: [f64; NODES] = from_fn(|j| (panel as f64 + FEJER[j].0) / panels);
        for ((fraction, x), (_, weight)) in fractions.iter().zip(x.values(fractions)).zip(&*FEJER) {
            let (sin, cos) = (frequency * (from + fraction * (to - from) - start)).sin_cos();
            let term = weight * (to - from) / (panels * (end - start)) * x;
            *sums = [sums[0] + term * cos, sums[1] + term * sin];
        }
    }
}
