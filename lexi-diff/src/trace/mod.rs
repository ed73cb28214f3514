//! Recording a closure as a straight-line program.

mod folding;
mod squares;
mod tape;
mod var;

pub(crate) use tape::Recording;
pub use var::Var;
pub(crate) use var::VarKey;
