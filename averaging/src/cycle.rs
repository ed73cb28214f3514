//! What a motion does over one period: its extremes, its mean and its harmonics.

use std::f64::consts::TAU;

use crate::Frame;
use crate::nonsmooth_ode::Solution;
use crate::quadrature::RULE;

/// Each step of a search by thirds keeps two of them. This many find a maximum to rounding.
const NARROWINGS: usize = 40;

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
    /// One for each state and each frequency at which it oscillates freely under f₀.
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
    /// Measures a `motion` of one period that starts at a whole one, with the harmonics of any `frame`.
    pub(crate) fn of(motion: &Solution, frame: Option<&Frame>) -> Self {
        let harmonics = frame.map_or(&[][..], Frame::harmonics);
        let (span, n) = ([motion.start(), motion.end()], motion.final_state().len());
        let (mut min, mut max) = (motion.final_state().to_vec(), motion.final_state().to_vec());
        let [mut min_times, mut max_times] = [vec![span[1]; n], vec![span[1]; n]];
        let wanted = harmonics
            .iter()
            .enumerate()
            .flat_map(|(state, all)| all.iter().map(move |&k| (state, k)));
        let mut sums: Vec<_> = wanted.map(|wanted| (wanted, [0.0; 2])).collect();
        let (mut mean, period) = (vec![0.0; n], span[1] - span[0]);
        for step in motion.steps() {
            let (ends, share) = ([step.start(), step.end()], (step.end() - step.start()) / period);
            let nodes = RULE.times(ends);
            let times = [&ends[..1], &nodes, &ends[1..]].concat();
            let states: Vec<Vec<f64>> =
                times.iter().map(|&time| step.state_at(time).collect()).collect();
            for ((time, weight), x) in nodes.iter().zip(RULE.gauss.weights).zip(&states[1..]) {
                mean.iter_mut().zip(x).for_each(|(mean, x)| *mean += 0.5 * share * weight * x);
                for ((state, harmonic), [cosine, sine]) in &mut sums {
                    let (sin, cos) =
                        (f64::from(*harmonic) * TAU * (time - span[0]) / period).sin_cos();
                    *cosine += share * weight * x[*state] * cos;
                    *sine += share * weight * x[*state] * sin;
                }
            }
            for (extremes, when, sign) in
                [(&mut min, &mut min_times, -1.0), (&mut max, &mut max_times, 1.0)]
            {
                for i in 0..n {
                    let samples: Vec<f64> = states.iter().map(|x| sign * x[i]).collect();
                    let value = |time| sign * step.state_at(time).nth(i).unwrap_or_default();
                    let time = highest(&times, &samples, value);
                    if value(time) > sign * extremes[i] {
                        (extremes[i], when[i]) = (sign * value(time), time);
                    }
                }
            }
        }
        let oscillation = |((state, harmonic), [cosine, sine]): (_, [f64; 2])| Oscillation {
            state,
            harmonic,
            amplitude: cosine.hypot(sine),
            phase: (-sine).atan2(cosine),
        };
        Self {
            span,
            min,
            max,
            extreme_times: [min_times, max_times],
            mean,
            oscillations: sums.into_iter().map(oscillation).collect(),
        }
    }
}

/// Where a function that these samples resolve has its maximum.
fn highest(times: &[f64], samples: &[f64], function: impl Fn(f64) -> f64) -> f64 {
    let best = (0..times.len()).max_by(|&a, &b| samples[a].total_cmp(&samples[b])).unwrap_or(0);
    let (mut low, mut high) =
        (times[best.saturating_sub(1)], times[(best + 1).min(times.len() - 1)]);
    for _ in 0..NARROWINGS {
        let third = (high - low) / 3.0;
        if function(low + third) < function(high - third) { low += third } else { high -= third }
    }
    if function(low) > samples[best] { low } else { times[best] }
}
