//! The crate against closed forms and independent methods.

mod paper;
mod support;
