//! The `paper-figures` program: it draws the paper's figures, and runs study files.
//!
//! The crate [`studies`] reads and computes a study. `draw` describes its figures, `plot` renders
//! them and `output` writes them. [`main`] is the command line.

mod cli;
mod convergence;
mod draw;
mod figures;
mod output;
mod plot;
mod response;
mod starters;
mod trajectory;
mod watch;

pub use cli::main;
