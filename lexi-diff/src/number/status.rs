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
    TableSlope,
    Argument,
}

impl Culprit {
    fn all() -> impl Iterator<Item = Self> {
        let (unary, binary) = (Unary::ALL.map(Self::Unary), Binary::ALL.map(Self::Binary));
        unary.into_iter().chain(binary).chain([Self::Select, Self::TableSlope, Self::Argument])
    }

    #[inline(always)]
    const fn code(self) -> u32 {
        match self {
            Self::Argument => 0,
            Self::Select => 1,
            Self::TableSlope => 2,
            Self::Unary(operation) => 0x100 + operation as u32,
            Self::Binary(operation) => 0x200 + operation as u32,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Unary(operation) => operation.name(),
            Self::Binary(operation) => operation.name(),
            Self::Select => "if (select)",
            Self::TableSlope => "slope of a table",
            Self::Argument => "Lex::new",
        }
    }
}

/// A value's regularity, and the operation to blame if it is worse than Lipschitz.
///
/// They share one integer, regularity first, so that every sum and product merges two statuses
/// with a single maximum.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Status(u32);

impl Status {
    pub const CONSTANT: Self = Self::new(Regularity::Constant, Culprit::Argument);
    pub const LIPSCHITZ: Self = Self::new(Regularity::Lipschitz, Culprit::Argument);
    const CULPRIT_BITS: u32 = 16;

    #[inline(always)]
    pub const fn new(regularity: Regularity, culprit: Culprit) -> Self {
        Self((regularity as u32) << Self::CULPRIT_BITS | culprit.code())
    }

    #[inline(always)]
    fn rank(self) -> u32 {
        self.0 >> Self::CULPRIT_BITS
    }

    /// The worse of the statuses of two operands.
    #[inline(always)]
    pub fn merged(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    /// The worse of two. On a tie `self` wins, so that the first cause keeps the blame.
    #[inline(always)]
    pub fn worst(self, other: Self) -> Self {
        if other.rank() > self.rank() { other } else { self }
    }

    #[inline(always)]
    pub fn is_constant(self) -> bool {
        self.0 < Self::LIPSCHITZ.0
    }

    /// What a strict comparison with this value inherits: continuity is enough to keep its outcome.
    #[inline(always)]
    pub fn when_compared(self) -> Self {
        if self.rank() > Regularity::Continuous as u32 { self } else { Self::CONSTANT }
    }

    #[inline]
    pub fn check(self) -> Result<(), Error> {
        if self.rank() <= Regularity::Lipschitz as u32 { Ok(()) } else { Err(self.fault()) }
    }

    #[cold]
    fn fault(self) -> Error {
        let is_blamed = |culprit: &Culprit| culprit.code() == self.0 % (1 << Self::CULPRIT_BITS);
        let operation = Culprit::all().find(is_blamed).unwrap_or(Culprit::Argument).name();
        match self.rank() {
            rank if rank == Regularity::Continuous as u32 => Error::NotLipschitz { operation },
            rank if rank == Regularity::Jumping as u32 => Error::Jump { operation },
            _ => Error::Undefined { operation },
        }
    }
}
