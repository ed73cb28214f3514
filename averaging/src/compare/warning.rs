//! The reasons for care in reading an average.

use std::fmt;

use crate::Combination;
use crate::nonsmooth_ode::TimeScale;

/// A reason to distrust an average.
///
/// `prefers_resolved` says whether a simulation showed the resolved average to be closer to the motion
/// than z₂, each with its ripple. The message recommends it only then.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// z₂ slid along a fixed kink, or was caught at the apex of a norm.
    #[non_exhaustive]
    Sliding {
        /// When it first did.
        time: f64,
        /// The resolved average was closer.
        prefers_resolved: bool,
    },
    /// z₂ crossed a fixed kink tangentially.
    #[non_exhaustive]
    Tangential {
        /// When it first did.
        time: f64,
        /// The resolved average was closer.
        prefers_resolved: bool,
    },
    /// z₂ stayed so near a fixed kink, or the apex of a norm, that the ripple straddled it.
    #[non_exhaustive]
    Lingering {
        /// About when that began.
        time: f64,
        /// The resolved average was closer.
        prefers_resolved: bool,
    },
    /// z₂ came near a state where two jumps of f are born or merge, and g₂ is unbounded. It may
    /// even stall there. The standstill of an oscillator with dry friction is such a state.
    #[non_exhaustive]
    Grazing {
        /// About when it first did.
        time: f64,
        /// The resolved average was closer.
        prefers_resolved: bool,
    },
    /// The motion itself slid on a switch, as it does while friction holds an oscillator still.
    /// Averaging assumes that every switch is crossed, and does not apply from then on.
    #[non_exhaustive]
    Sticking {
        /// When it first did.
        time: f64,
    },
    /// The horizon is of order 1/ε², but g₁ is not zero.
    NonzeroG1,
    /// The horizon is of order 1/εᵐ, but a term between g₁ and gₘ is not zero.
    #[non_exhaustive]
    NonzeroTerm {
        /// The order of the first such term.
        order: usize,
    },
    /// The average of order K came near a state where a pair of kinks or jumps is born, and its
    /// higher terms are unbounded. Its kind is `grazing` too.
    #[non_exhaustive]
    Tangency {
        /// When it first did.
        time: f64,
    },
    /// The average of order K slid or rested where its higher terms do not exist, and went on at a
    /// lower order.
    #[non_exhaustive]
    LowerOrder {
        /// When it first did.
        time: f64,
        /// That order. It is 2, unless some state moves only by a later term.
        order: usize,
    },
    /// The average of order K, which has no lower order to go on at, stayed so near a kink that its
    /// ripple lay across it. Its kind is `lingering` too.
    #[non_exhaustive]
    Straddling {
        /// About when that began.
        time: f64,
    },
    /// At this ε the last terms of the series grow, over most of the run.
    #[non_exhaustive]
    Diverging {
        /// The order of the smallest term, which is about the best at which to stop.
        smallest: usize,
    },
    /// In some state, the lifted average was further from the motion than a quarter of that state's
    /// range over the run. It does not describe the motion.
    #[non_exhaustive]
    Inaccurate {
        /// The index of the state in which the error is the largest part of the range.
        state: usize,
        /// The largest error in it.
        error: f64,
        /// Its range.
        range: f64,
        /// The resolved average stayed within a quarter of the range in every state.
        is_resolved_close: bool,
    },
    /// The quadratures along an average missed their tolerance, by enough to move it further than
    /// the solver's own error does.
    #[non_exhaustive]
    Quadrature {
        /// An estimate of how far.
        error: f64,
    },
    /// A combination of the [frequencies](crate::Periodic::frequencies) is too slow to average out.
    #[non_exhaustive]
    Resonance {
        /// That combination.
        combination: Combination,
        /// The index of a state that it moves.
        state: usize,
    },
    /// A moving switch holds too many others to be searched for fixed surfaces.
    Unsearched,
    /// The error of a [`Forecast`](crate::Forecast) could not be followed to the end. The motion cannot be solved
    /// where the error leads, or does things of which the average knows nothing.
    #[non_exhaustive]
    Unestimated {
        /// How far it was followed.
        time: f64,
    },
}

impl Warning {
    /// A short name that stays the same from release to release.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Sliding { .. } => "sliding",
            Self::Tangential { .. } => "tangential",
            Self::Lingering { .. } | Self::Straddling { .. } => "lingering",
            Self::Grazing { .. } | Self::Tangency { .. } => "grazing",
            Self::NonzeroTerm { .. } => "nonzero-term",
            Self::LowerOrder { .. } => "lower-order",
            Self::Diverging { .. } => "diverging",
            Self::Sticking { .. } => "sticking",
            Self::NonzeroG1 => "nonzero-g1",
            Self::Inaccurate { .. } => "inaccurate",
            Self::Quadrature { .. } => "quadrature",
            Self::Resonance { .. } => "resonance",
            Self::Unsearched => "unsearched",
            Self::Unestimated { .. } => "no-estimate",
        }
    }

    /// The same warning on another clock.
    #[must_use]
    pub fn rescaled(mut self, scale: TimeScale) -> Self {
        self.time_mut().into_iter().for_each(|time| *time = scale.apply(*time));
        if let Self::Resonance { combination, .. } = &mut self {
            *combination = combination.scaled(scale.apply(1.0).recip());
        }
        self
    }

    /// When its cause was first seen, if that has a time.
    pub fn time(mut self) -> Option<f64> {
        self.time_mut().copied()
    }

    fn time_mut(&mut self) -> Option<&mut f64> {
        match self {
            Self::Sliding { time, .. }
            | Self::Tangential { time, .. }
            | Self::Lingering { time, .. }
            | Self::Sticking { time }
            | Self::Tangency { time }
            | Self::LowerOrder { time, .. }
            | Self::Straddling { time }
            | Self::Unestimated { time }
            | Self::Grazing { time, .. } => Some(time),
            _ => None,
        }
    }

    /// The message, in which a state goes by its entry in `names` and not by its index.
    pub fn naming(self, names: &[impl AsRef<str>]) -> impl fmt::Display {
        fmt::from_fn(move |out| {
            let time = self.time().map(significant).unwrap_or_default();
            let name = |state: usize| {
                names.get(state).map_or(format!("state {state}"), |name| name.as_ref().into())
            };
            let remedy = |prefers_resolved: bool| match prefers_resolved {
                true => "use the resolved average, which stayed closer to the motion",
                false => "keep to z₂ and check its error, since no resolved average came closer",
            };
            let (what, prefers_resolved) = match self {
                Self::Sliding { prefers_resolved, .. } => {
                    ("slid along a fixed kink from", prefers_resolved)
                }
                Self::Tangential { prefers_resolved, .. } => {
                    ("crossed a fixed kink tangentially at", prefers_resolved)
                }
                Self::Lingering { prefers_resolved, .. } => {
                    ("lingered within the ripple of a fixed kink from about", prefers_resolved)
                }
                Self::Grazing { prefers_resolved, .. } => {
                    return write!(
                        out,
                        "at about t = {time} z₂ came near a state where a jump of f only grazes \
                         its surface, or where friction is at a standstill, so g₂ is unbounded and \
                         z₂ may be far off; {}",
                        remedy(prefers_resolved)
                    );
                }
                Self::Sticking { .. } => {
                    return write!(
                        out,
                        "at t = {time} the motion stuck on a switch, as it does when friction holds \
                         an oscillator still; averaging does not apply from then on, so use the motion itself"
                    );
                }
                Self::NonzeroG1 => {
                    return out.write_str(
                        "g₁ is not zero, so no bound holds over a time of order 1/ε² or more (assumption A5)",
                    );
                }
                Self::NonzeroTerm { order } => {
                    return write!(
                        out,
                        "g{order} is not zero, so no bound holds over a time beyond the order of 1/ε^{order}"
                    );
                }
                Self::Tangency { .. } => {
                    return write!(
                        out,
                        "at about t = {time} the average came near a state where a switch of f only \
                         grazes its surface; its higher terms are unbounded there, so its order is not promised"
                    );
                }
                Self::LowerOrder { order, .. } => {
                    return write!(
                        out,
                        "from t = {time} the average stayed on or near a kink, where its higher terms \
                         do not hold, and went on at order {order}"
                    );
                }
                Self::Straddling { .. } => {
                    return write!(
                        out,
                        "from about t = {time} the ripple of the average lay across a kink, so its \
                         order is not promised; check its error"
                    );
                }
                Self::Diverging { smallest } => {
                    return write!(
                        out,
                        "the series is diverging at this ε: its smallest term has order {smallest}, so \
                         stop at that order or lower ε"
                    );
                }
                Self::Inaccurate { state, error, range, is_resolved_close } => {
                    let name = name(state);
                    let remedy = match is_resolved_close {
                        true => "use the resolved average, which stayed close",
                        false => {
                            "the states must change little in one period, so move any fast part of f into f0, or try a smaller ε, a faster forcing or a higher order"
                        }
                    };
                    return write!(
                        out,
                        "the average is inaccurate: with its ripple it is off by up to {error:.3e} \
                         in {name}, whose whole range is {range:.3e}; {remedy}"
                    );
                }
                Self::Quadrature { error } => {
                    return write!(
                        out,
                        "the quadrature missed its tolerance along an average, which may be off by \
                         {error:.1e} for that reason; look for terms of f that cancel, are singular, or join four or more frequencies"
                    );
                }
                Self::Unestimated { .. } => {
                    return write!(
                        out,
                        "the error of the average could not be followed beyond t = {time}, where the \
                         motion parts from it or cannot go on; simulate that far to see why"
                    );
                }
                Self::Resonance { combination, state } => {
                    return write!(
                        out,
                        "the frequency {combination} is too slow to average out, and moves {} in a way \
                         that the average lacks; lower ε, move the frequencies apart, or write that beat \
                         in a slow time",
                        name(state)
                    );
                }
                Self::Unsearched => {
                    return out.write_str(
                        "a switch of f holds too many others to be searched for fixed kinks, so z₂ \
                         may have crossed or slid on one with no event; check its error",
                    );
                }
            };
            write!(
                out,
                "z₂ {what} t = {time}, so its bounds, which need transversal crossings \
                 (assumption A6), may not hold; {}",
                remedy(prefers_resolved)
            )
        })
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.naming(&[] as &[&str]).fmt(formatter)
    }
}

/// A time to seven digits, whatever its unit.
fn significant(time: f64) -> String {
    format!("{:?}", format!("{time:.6e}").parse().unwrap_or(time)).trim_end_matches(".0").to_owned()
}
