//! What the unknowns of a steady state stand for.

/// A segment of an orbit may magnify an error this much. A more unstable orbit is cut into several.
pub(super) const SEGMENT_GROWTH: f64 = 100.0;
/// The linear algebra of the segments is dense.
const MAX_SEGMENTS: usize = 64;

/// A kind of steady state.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Equilibrium,
    /// An orbit of this many periods of the forcing.
    Forced(u32),
    /// A limit cycle. Its last unknown is the logarithm of its period over this one.
    Cycle(f64),
}

/// How to read the unknowns of a steady state: its kind, and the *sections* at which they give its states.
///
/// By default they are the state at t = 0 of an orbit of one period.
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub(super) kind: Kind,
    /// The times of the sections, as rising fractions of the whole period. Those of a cycle start at 0.
    pub(super) phases: Vec<f64>,
}

impl Default for Layout {
    fn default() -> Self {
        Self::single(Kind::Forced(1))
    }
}

impl Layout {
    pub(super) fn single(kind: Kind) -> Self {
        Self { kind, phases: vec![0.0] }
    }

    pub(super) fn is_cycle(&self) -> bool {
        matches!(self.kind, Kind::Cycle(_))
    }

    /// The first and the last phase of each segment.
    pub(super) fn segments(&self) -> impl Iterator<Item = [f64; 2]> {
        let ends = self.phases[1..].iter().copied().chain([self.phases[0] + 1.0]);
        self.phases.iter().zip(ends).map(|(&from, to)| [from, to])
    }
}

/// How many segments an orbit needs whose errors grow by e to this power in a period.
pub(super) fn segments_for(exponent: f64) -> usize {
    ((exponent / SEGMENT_GROWTH.ln() - 0.5).ceil() as usize).clamp(1, MAX_SEGMENTS)
}

/// The unknowns of a steady state, or a guess at them.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Seed {
    /// How they are to be read.
    pub layout: Layout,
    /// In the units of some [`Bounds`](super::Bounds).
    pub unknowns: Vec<f64>,
}

impl From<Vec<f64>> for Seed {
    fn from(unknowns: Vec<f64>) -> Self {
        Self { layout: Layout::default(), unknowns }
    }
}
