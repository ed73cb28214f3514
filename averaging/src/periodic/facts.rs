//! What the theory assumes of a system, and the evidence for it.

use std::fmt;

use super::Periodic;
use crate::Frame;
use crate::lexi_diff::Evidence;

/// Something that the averages of a [`Periodic`] take for granted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fact {
    /// f has the stated period.
    Period,
    /// f does not jump across a fixed surface, but for those of [`Error::OnFixedJump`](crate::Error::OnFixedJump).
    Continuity,
    /// Every fixed surface that hides in a moving switch has been found.
    Surfaces,
    /// The motion of its [`Frame`] solves f₀, and has the period.
    Motion,
}

impl Fact {
    /// A short name that stays the same from release to release.
    pub fn name(self) -> &'static str {
        match self {
            Self::Period => "period",
            Self::Continuity => "continuity",
            Self::Surfaces => "surfaces",
            Self::Motion => "motion",
        }
    }
}

impl fmt::Display for Fact {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Period => "f has its period",
            Self::Continuity => "f does not jump across its fixed surfaces",
            Self::Surfaces => "its moving switches hide no further fixed surface",
            Self::Motion => "the motion under f₀ has the period",
        })
    }
}

impl Periodic {
    /// What a fact rests on. A run warns of one that is unknown.
    pub fn evidence(&self, fact: Fact) -> Evidence {
        match fact {
            // If f was undefined at all the scattered states, each new state is tried.
            Fact::Period => self.period_evidence.min(Evidence::Sampled),
            Fact::Continuity => self.analysis.survey.continuity,
            Fact::Surfaces => self.analysis.survey.found.completeness,
            Fact::Motion => self.frame().map_or(Evidence::Proved, Frame::evidence),
        }
    }

    /// The facts that rest on samples, and not on proof.
    pub fn sampled(&self) -> Vec<Fact> {
        let facts = [Fact::Period, Fact::Continuity, Fact::Surfaces, Fact::Motion];
        facts.into_iter().filter(|&fact| self.evidence(fact) != Evidence::Proved).collect()
    }
}
