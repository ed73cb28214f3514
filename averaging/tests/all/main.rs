//! The crate against closed forms and independent methods.

mod barriers;
mod bounds;
mod bridges;
mod classical;
mod equilibria;
mod high_bounds;
mod jumps;
mod late;
mod layers;
mod modulation;
mod monitor;
mod paper;
mod parameters;
mod parts;
mod quadrature;
mod random;
mod refusals;
mod runs;
mod series;
mod steady;
mod support;
mod terms;
mod ties;
mod warnings;
mod written;
