//! The figures of the paper, and study files.

pub mod output;
pub mod plot;
