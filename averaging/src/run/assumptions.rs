//! Which assumptions of the bounds held along a run.

use std::fmt;

use super::cursor::Cursor;
use super::layers::{Layers, Offset};
use crate::nonsmooth_ode::{EventKind, Solution};
use crate::{Error, Horizon, Periodic};

/// z₂ is examined at this many times, and its ripple at this many phases of each.
const TIMES: u32 = 64;
const PHASES: u32 = 13;
const STRIDE: usize = 7;
/// z₂ lingers if for this fraction of the run it is in a ripple that it would take
/// [`SLOW_PASSAGE`] of the run to pass.
const LINGERING: f64 = 0.1;
const SLOW_PASSAGE: f64 = 0.5;

/// Which assumptions of the bounds held along a run.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Assumptions {
    /// (A5): g₁ vanished, to within its error, along z₂ and around it.
    pub is_g1_zero: bool,
    /// (A6): z₂ crossed every fixed kink that it met transversally.
    pub is_transversal: bool,
    /// What may make z₂ a poorer guide than the bounds say.
    pub warnings: Vec<Warning>,
}

/// A reason to doubt the second-order average.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// z₂ slid along a fixed kink, or was caught at the apex of a norm.
    #[non_exhaustive]
    Sliding {
        /// When it first did.
        time: f64,
    },
    /// z₂ crossed a fixed kink tangentially.
    #[non_exhaustive]
    Tangential {
        /// When it first did.
        time: f64,
    },
    /// z₂ stayed so near a fixed kink, or the apex of a norm, that the ripple straddled it.
    #[non_exhaustive]
    Lingering {
        /// About when that began.
        time: f64,
    },
    /// z₂ came near a state where two jumps of f are born or merge, and g₂ is unbounded. It may
    /// even stall there. The standstill of an oscillator with dry friction is such a state.
    #[non_exhaustive]
    Grazing {
        /// About when it first did.
        time: f64,
    },
    /// The horizon is of order 1/ε², but g₁ is not zero.
    NonzeroG1,
}

impl Warning {
    /// A short name that stays the same from release to release.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Sliding { .. } => "sliding",
            Self::Tangential { .. } => "tangential",
            Self::Lingering { .. } => "lingering",
            Self::Grazing { .. } => "grazing",
            Self::NonzeroG1 => "nonzero-g1",
        }
    }

    /// The same warning on a clock that runs `factor` times as fast.
    ///
    /// For the sibling crates, and outside the stability promise.
    #[doc(hidden)]
    #[must_use]
    pub fn rescaled(mut self, factor: f64) -> Self {
        if let Self::Sliding { time }
        | Self::Tangential { time }
        | Self::Lingering { time }
        | Self::Grazing { time } = &mut self
        {
            *time *= factor;
        }
        self
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, time) = match self {
            Self::Sliding { time } => ("slid along a fixed kink from", time),
            Self::Tangential { time } => ("crossed a fixed kink tangentially at", time),
            Self::Lingering { time } => {
                ("lingered within the ripple of a fixed kink from about", time)
            }
            Self::Grazing { time } => {
                return write!(
                    formatter,
                    "at about t = {time:.6} z₂ came near a state where a jump of f only grazes its \
                     surface, or where friction is at a standstill, so g₂ is unbounded and z₂ may \
                     be far off; use the resolved average, though it too may lose its order"
                );
            }
            Self::NonzeroG1 => {
                return formatter.write_str(
                    "g₁ is not zero, so no bound holds over a time of order 1/ε² (assumption A5)",
                );
            }
        };
        write!(
            formatter,
            "z₂ {what} t = {time:.6}, so its bounds, which need transversal crossings (assumption A6), \
             may not hold; use the resolved average"
        )
    }
}

impl Assumptions {
    pub(super) fn assess(
        system: &Periodic,
        horizon: Horizon,
        eps: f64,
        z2: &Solution,
        is_trapped: bool,
    ) -> Result<Self, Error> {
        let (end, mut surfaces) = (horizon.end(eps), system.0.surfaces.clone());
        let mut heights_at = |state: &[f64]| -> Vec<f64> {
            surfaces.visit(state);
            (0..surfaces.count()).map(|surface| surfaces.value(surface)).collect()
        };
        let (mut state, mut is_g1_zero) = (z2.final_state().to_vec(), true);
        let (mut previous_heights, mut lingering) = (Vec::new(), Vec::new());
        let jump_pairs = |state: &[f64]| system.0.terms.with(|terms| terms.jump_pairs(state));
        let (mut first_pairs, mut grazing, mut along_z2) = (None, None, Cursor::new(z2));
        let (mut layers, mut previous_state) = (Layers::new(system)?, state.clone());
        for (index, time) in (0..=TIMES).map(|k| end * f64::from(k) / f64::from(TIMES)).enumerate()
        {
            along_z2.write(time, &mut state);
            let heights = heights_at(&state);
            let mut ranges: Vec<[f64; 2]> = heights.iter().map(|&height| [height; 2]).collect();
            let mut watch_jumps = |state: &[f64]| {
                if jump_pairs(state).is_some_and(|pairs| *first_pairs.get_or_insert(pairs) != pairs)
                {
                    grazing.get_or_insert(time);
                }
            };
            // Where z₂ stalls short of a new pair of jumps, a period of drift carries x there.
            if let Ok(g1) = system.g1(&state) {
                is_g1_zero &= g1.is_zero();
                let drift = g1.scaled(eps * system.period()).value;
                watch_jumps(
                    &state.iter().zip(drift).map(|(z, drift)| z + drift).collect::<Vec<_>>(),
                );
            }
            let lifts = system.lifts(&state, PHASES, eps)?;
            // A few points of each ripple, and other ones each time, are enough for the integrals.
            for lifted in lifts.iter().skip(index % STRIDE).step_by(STRIDE) {
                watch_jumps(lifted);
                is_g1_zero = is_g1_zero && system.g1(lifted).ok().is_none_or(|g1| g1.is_zero());
            }
            for lifted in &lifts {
                for ([low, high], height) in ranges.iter_mut().zip(heights_at(lifted)) {
                    (*low, *high) = (low.min(height), high.max(height));
                }
            }
            let lingers = |((&[low, high], now), before): ((&[f64; 2], &f64), &f64)| {
                low < 0.0
                    && 0.0 < high
                    && high - low > SLOW_PASSAGE * f64::from(TIMES) * (now - before).abs()
            };
            // An apex has no height, so a passage is slow if z₂, at its pace, stays in the ripple.
            let mut lingers_at_apex = || {
                let ripple = Offset::all(&state, &lifts, system.period());
                let lead = 0.5 * SLOW_PASSAGE * f64::from(TIMES);
                let ahead: Vec<f64> = state
                    .iter()
                    .zip(&previous_state)
                    .map(|(z, old)| z + lead * (z - old))
                    .collect();
                layers.covers_apex(&state, &ripple) && layers.covers_apex(&ahead, &ripple)
            };
            if ranges.iter().zip(&heights).zip(&previous_heights).any(lingers)
                || (index > 0 && lingers_at_apex())
            {
                lingering.push(time);
            }
            previous_heights = heights;
            previous_state.copy_from_slice(&state);
        }
        let grazing = grazing.into_iter().chain(first_standstill(system, eps, z2, &mut layers));
        let grazing = grazing.reduce(f64::min).map(|time| Warning::Grazing { time });

        let first = |kind| {
            z2.events()
                .iter()
                .find(|event| event.kind == kind && !event.is_transversal)
                .map(|event| event.time)
        };
        // A grazing jump can trap z₂ as well, and has its own warning.
        let at_apex = (is_trapped && grazing.is_none()).then(|| z2.end());
        let sliding = first(EventKind::Slide).or(at_apex).map(|time| Warning::Sliding { time });
        let has_lingered =
            sliding.is_none() && lingering.len() as f64 >= LINGERING * f64::from(TIMES);
        let warnings = [
            sliding,
            first(EventKind::Cross).map(|time| Warning::Tangential { time }),
            has_lingered.then(|| Warning::Lingering { time: lingering[0] }),
            grazing,
            (matches!(horizon, Horizon::SecondOrder(_)) && !is_g1_zero)
                .then_some(Warning::NonzeroG1),
        ];
        Ok(Self {
            is_g1_zero,
            is_transversal: z2.is_transversal() && !is_trapped,
            warnings: warnings.into_iter().flatten().collect(),
        })
    }
}

/// When the ripple of z₂ first covered the standstill of a jump. A passage takes only about a
/// period, but the solver must shorten its steps there, so it is sought at those.
fn first_standstill(
    system: &Periodic,
    eps: f64,
    z2: &Solution,
    layers: &mut Layers,
) -> Option<f64> {
    if !system.0.terms.with(|terms| terms.has_shifting_jumps()) {
        return None;
    }
    z2.steps().find_map(|step| {
        let state: Vec<f64> = step.state_at(step.start()).collect();
        let ripple = Offset::all(&state, &system.lifts(&state, PHASES, eps).ok()?, system.period());
        layers.covers_still_jump(&state, &ripple).then(|| step.start())
    })
}
