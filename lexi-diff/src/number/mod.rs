//! Numbers that carry their LD-derivative.

mod jet;
mod lex;
mod row;
mod status;

pub(crate) use jet::Jet;
pub use lex::Lex;
pub(crate) use row::Row;
