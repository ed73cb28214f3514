//! The `paper-figures` program: it draws the paper's figures, and runs study files.
//!
//! [`study`] turns a file into a checked problem, the numerical libraries solve it, and [`plot`]
//! draws the result. [`main`] is the command line.

mod cli;
mod figures;
mod output;
pub mod plot;
mod run;
pub mod study;
mod trajectory;

pub use cli::main;
