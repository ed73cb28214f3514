use std::fmt;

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
        /// The lag of the cost behind the set-point, in degrees from −90 to 270.
        phase: f64,
        /// The rate of descent as a multiple of the average's, with the lead of any washout filter.
        /// If it is negative, the loop climbs.
        rate: f64,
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
                "the plant is too slow for the averages, which take it at its equilibrium: at the \
                 dither frequency {frequency} its phase lag is {phase:.1}°, which {} the descent, \
                 to about {rate:.2} times the average's rate; lower ω",
                match rate {
                    ..0.0 => "reverses",
                    ..1.0 => "slows",
                    _ => "hastens",
                }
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
