use std::fmt;

use crate::{Combination, SafeHarmonics};

/// A reason why the average may not describe the loop.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The ripple is so wide that the law's fields change by more than their own size across it.
    #[non_exhaustive]
    LowFrequency {
        /// About the ω at which they would change by just that much.
        needed: f64,
    },
    /// A [`Controller`](crate::Controller) took a step too long for its fastest dither.
    #[non_exhaustive]
    SlowSampling {
        /// How many such steps fit in a period of that dither.
        samples_per_period: f64,
    },
    /// At the costs that a [`Controller`](crate::Controller) met, its steps are too long for a state
    /// to descend at the average's rate.
    #[non_exhaustive]
    SampledRate {
        /// The index of the state.
        state: usize,
        /// The rate of descent as a multiple of the average's. If it is negative, the loop climbs.
        /// Where steps divide the period of a square wave, its distance from 1 is good to a half.
        rate: f64,
    },
    /// Close to the minimum of a law that vanishes, the loop was put to rest as too stiff to follow.
    /// No run gives this: the solver follows a stiff loop with its implicit method.
    #[non_exhaustive]
    EarlyRest {
        /// When, in t.
        time: f64,
        /// J − J\* there.
        excess: f64,
    },
    /// The plant's response at a state's dither frequency changes that state's rate of descent by
    /// more than a quarter. The averages take the plant at its equilibrium, and miss that.
    #[non_exhaustive]
    PlantLag {
        /// The index of the state.
        state: usize,
        /// Its dither frequency kω.
        frequency: f64,
        /// The lag of the cost behind the set-point, in degrees from −90 to 270, less any
        /// [phase](crate::Design::phases) of the demodulation.
        phase: f64,
        /// The rate of descent as a multiple of the average's, with the lead of any washout filter.
        /// If it is negative, the loop climbs.
        rate: f64,
    },
    /// Some dithers disturb one another, so that a state answers to more than its own slope.
    #[non_exhaustive]
    Resonance {
        /// The sum of their frequencies that vanishes, or is too slow to average out.
        combination: Combination,
        /// Harmonics that have no such sum.
        safe: SafeHarmonics,
    },
    /// The objective or the plant oscillates at about a state's dither frequency. The loop takes that for
    /// a slope, and the averages, which take the time for slow, miss it.
    #[non_exhaustive]
    Disturbance {
        /// The index of the state.
        state: usize,
        /// The angular frequency of the disturbance.
        frequency: f64,
    },
    /// The loop's [steady motion](crate::Run::steady_motion) is not stable.
    #[non_exhaustive]
    Unstable {
        /// The rate at which a departure from it grows, per unit of time.
        growth: f64,
    },
    /// A [forecast](crate::Run::forecast) takes any plant at its equilibrium and any phase as cancelled, and so has no
    /// estimate of its error.
    IdealPlant,
    /// A [`Controller`](crate::Controller) of the Newton scheme held its estimate, because what it had learnt
    /// of the Hessian was not positive definite.
    #[non_exhaustive]
    IndefiniteHessian {
        /// For how long, in all.
        duration: f64,
    },
    /// In a [sampled](crate::Run::sample) run the law was undefined at some readings, so the set-point held.
    #[non_exhaustive]
    RefusedReadings {
        /// How many.
        count: u64,
    },
    /// An assumption of the bounds did not hold. Its time is in t.
    Averaging(averaging::Warning),
}

impl Warning {
    /// A short name that stays the same from release to release.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::LowFrequency { .. } => "low-frequency",
            Self::SlowSampling { .. } => "slow-sampling",
            Self::SampledRate { .. } => "sampled-rate",
            Self::EarlyRest { .. } => "early-rest",
            Self::PlantLag { .. } => "plant-lag",
            Self::Resonance { .. } | Self::Disturbance { .. } => "resonance",
            Self::Unstable { .. } => "unstable",
            Self::IdealPlant => "no-estimate",
            Self::IndefiniteHessian { .. } => "indefinite-hessian",
            Self::RefusedReadings { .. } => "refused-readings",
            Self::Averaging(warning) => warning.kind(),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Averaging(warning) => warning.fmt(formatter),
            Self::LowFrequency { needed } => write!(
                formatter,
                "ω is too low for the average to describe the loop closely: the law changes by \
                 more than its own size across one ripple; take ω well above {needed:.1e}"
            ),
            Self::PlantLag { frequency, phase, rate, .. } => write!(
                formatter,
                "the averages take the cost to follow the dither at once: at the dither frequency \
                 {frequency} it lags the demodulation by {phase:.1}°, and that with the plant's gain {} \
                 the descent, to about {rate:.2} times the average's rate; lower ω, or in the classic \
                 scheme match the phase to the lag",
                match rate {
                    ..0.0 => "reverses",
                    ..1.0 => "slows",
                    _ => "hastens",
                }
            ),
            Self::Resonance { combination, safe } => write!(
                formatter,
                "the dithers disturb one another, which can move the loop off the optimum: of their \
                 frequencies, {combination} {}; use {safe}, with an ω that keeps the fastest dither \
                 within reach",
                match combination.frequency() {
                    0.0 => "is 0".to_owned(),
                    beat => format!("is a beat of {beat:.2e}, too slow to average out"),
                }
            ),
            Self::Disturbance { frequency, .. } => write!(
                formatter,
                "the model oscillates at the frequency {}, on or beside a dither's; the loop takes that \
                 for a slope, which the averages miss; move ω away from it",
                *frequency as f32
            ),
            Self::Unstable { growth } => write!(
                formatter,
                "the loop's steady motion is not stable: a departure from it doubles in a time of {:.2e}; \
                 lower the gains, or the lag",
                std::f64::consts::LN_2 / growth
            ),
            Self::IdealPlant => formatter.write_str(
                "the average leaves out the lag of the plant and any phase, so its error is unknown; \
                 simulate a shorter run to measure it",
            ),
            Self::IndefiniteHessian { duration } => write!(
                formatter,
                "the controller held its estimate for a time of {duration:.2e}, while its Hessian was not \
                 positive definite; lower the Riccati rate, or start where the cost is convex"
            ),
            Self::RefusedReadings { count } => write!(
                formatter,
                "the controller refused {count} readings, at which its law is undefined; state the \
                 optimum with a margin for the noise"
            ),
            Self::EarlyRest { time, excess } => write!(
                formatter,
                "the loop grew too stiff to follow at t = {time:.4e}, with the cost {excess:.1e} \
                 above its minimum, and was put to rest; its final state is the one at that time"
            ),
            Self::SampledRate { state, rate } => write!(
                formatter,
                "as it is sampled, state {state} descends at about {rate:.2} times the average's \
                 rate; sample faster, state the cost's optimum, or add a washout filter"
            ),
            Self::SlowSampling { samples_per_period } => write!(
                formatter,
                "the fastest dither is sampled only {samples_per_period:.1} times a period; \
                 sample faster or lower ω"
            ),
        }
    }
}
