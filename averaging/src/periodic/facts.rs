//! What the theory assumes of a system, and the evidence for it.

use std::fmt;

use super::Periodic;
use crate::lexi_diff::Evidence;
use crate::nonsmooth_ode::{Event, EventKind};
use crate::{Error, Frame};

/// Something that the averages of a [`Periodic`] take for granted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fact {
    /// f has the stated period.
    Period,
    /// f jumps across no fixed surface but those where it was seen to.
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
            Self::Continuity => "which of its fixed surfaces f jumps across",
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

    /// The same system, for a use that needs f to be continuous across its fixed surfaces, as the paper's bounds do.
    ///
    /// # Errors
    /// [`Error::FixedJump`] if it is not.
    pub fn without_fixed_jumps(self) -> Result<Self, Error> {
        if self.has_fixed_jump() { Err(Error::FixedJump) } else { Ok(self) }
    }

    /// Whether this event of the motion begins a slide on a jump. Nothing holds it on a mere kink.
    pub(crate) fn is_sticking(&self, event: &Event) -> bool {
        event.kind == EventKind::Slide
            && (self.model.switches().iter().any(|own| own.on_state && own.may_jump)
                || self.model.apexes().iter().any(|apex| apex.may_jump))
    }

    pub(crate) fn has_fixed_jump(&self) -> bool {
        self.analysis.survey.has_fixed_jump
    }

    /// The facts that rest on samples, and not on proof.
    pub fn sampled(&self) -> Vec<Fact> {
        let facts = [Fact::Period, Fact::Continuity, Fact::Surfaces, Fact::Motion];
        facts.into_iter().filter(|&fact| self.evidence(fact) != Evidence::Proved).collect()
    }
}
