//! The `paper-figures` program: it draws the paper's figures, and runs study files.
//!
//! `study` turns a file into a checked problem, `run` hands that to the numerical libraries, and
//! `plot` draws the result. [`main`] is the command line.

mod cli;
mod convergence;
mod figures;
mod output;
mod plot;
mod response;
mod run;
mod starters;
mod study;
mod trajectory;

pub use cli::main;
