//! The solver against closed forms and independent methods.

mod crossings;
mod gradient_flows;
mod sliding;
mod support;
