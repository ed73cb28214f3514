use crate::Error;
use crate::elemental::{Binary, Unary};

/// How a value behaves near the point, from best to worst.
///
/// A zero row cannot tell max(x, 0) at −1 from x² at 0, yet only the first may go under a square
/// root. So being constant is recorded, not inferred.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Regularity {
    Constant,
    Lipschitz,
    /// Continuous, but too steep to differentiate.
    Continuous,
    Jumping,
    Undefined,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Culprit {
    Unary(Unary),
    Binary(Binary),
    Select,
    Argument,
}

/// A value's regularity, and the operation to blame if it is worse than Lipschitz.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(align(4))] // Moves as one word.
pub(crate) struct Status {
    pub regularity: Regularity,
    pub culprit: Culprit,
}

impl Status {
    pub const CONSTANT: Self = Self::new(Regularity::Constant, Culprit::Argument);
    pub const LIPSCHITZ: Self = Self::new(Regularity::Lipschitz, Culprit::Argument);

    #[inline(always)]
    pub const fn new(regularity: Regularity, culprit: Culprit) -> Self {
        Self { regularity, culprit }
    }

    /// The worse of two. On a tie `self` wins, so that the first cause keeps the blame.
    #[inline(always)]
    pub fn worst(self, other: Self) -> Self {
        if other.regularity > self.regularity { other } else { self }
    }

    #[inline(always)]
    pub fn is_constant(self) -> bool {
        self.regularity == Regularity::Constant
    }

    /// What a strict comparison with this value inherits: continuity is enough to keep its outcome.
    #[inline(always)]
    pub fn when_compared(self) -> Self {
        if self.regularity > Regularity::Continuous { self } else { Self::CONSTANT }
    }

    #[inline]
    pub fn check(self) -> Result<(), Error> {
        let operation = || match self.culprit {
            Culprit::Unary(operation) => operation.name(),
            Culprit::Binary(operation) => operation.name(),
            Culprit::Select => "if (select)",
            Culprit::Argument => "Lex::new",
        };
        match self.regularity {
            Regularity::Constant | Regularity::Lipschitz => Ok(()),
            Regularity::Continuous => Err(Error::NotLipschitz { operation: operation() }),
            Regularity::Jumping => Err(Error::Jump { operation: operation() }),
            Regularity::Undefined => Err(Error::Undefined { operation: operation() }),
        }
    }
}
