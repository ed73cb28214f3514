use core::fmt;

/// Why a design or a step was refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// An argument or a setting is out of range.
    #[non_exhaustive]
    Argument {
        /// The argument at fault.
        what: &'static str,
        /// What is required of it.
        requirement: &'static str,
    },
    /// The cost is beyond its stated optimum, where the law is undefined.
    BeyondOptimum,
    /// The law or a state has no finite value at this cost.
    Overflow,
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Argument { what, requirement } => {
                write!(formatter, "{what} must be {requirement}")
            }
            Self::BeyondOptimum => formatter
                .write_str("the cost is beyond its stated optimum, where this law is undefined"),
            Self::Overflow => formatter.write_str("the law overflows at this cost; scale it down"),
        }
    }
}

impl core::error::Error for Error {}

pub(crate) fn require(
    holds: bool,
    what: &'static str,
    requirement: &'static str,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Argument { what, requirement }) }
}

pub(crate) fn require_positive<T: crate::Float>(value: T, what: &'static str) -> Result<(), Error> {
    require(value.is_positive(), what, "positive and finite")
}
