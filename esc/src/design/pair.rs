use crate::lexi_diff::Program;
use crate::{Error, Real, Var};

/// Two traced functions of one variable: a user's own [`Law`](crate::Law) or
/// [`Dither`](crate::Dither).
#[derive(Debug, Clone)]
pub struct Pair(pub(super) Program);

impl Pair {
    pub(super) fn trace(functions: impl FnOnce(Var) -> [Var; 2]) -> Result<Self, Error> {
        Ok(Self(Program::trace(|[argument]| functions(argument))?))
    }

    pub(super) fn apply<T: Real>(&self, argument: T) -> Result<[T; 2], Error> {
        let values = self.0.apply(&[argument])?;
        Ok([values[0], values[1]])
    }
}
