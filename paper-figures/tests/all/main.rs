//! The program as its users meet it.

mod charts;
mod command_line;
mod esc;
mod long;
mod manual;
mod ode;
mod output;
mod periodic;
mod plot;
mod released;
mod starters;
mod steady;
mod support;
mod tones;
mod written;
