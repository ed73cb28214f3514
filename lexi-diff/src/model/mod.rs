//! A program with named inputs, analysed once, so that no solver has to guess at its structure.
//!
//! Each fact comes with its [`Evidence`]. It is read from the formula or bounded by intervals where
//! that can be done, and is otherwise tried at scattered points.

mod angles;
mod apex;
mod blocks;
mod continuity;
mod definition;
mod direction;
mod late;
mod period;
mod restriction;
mod samples;
mod shift;
mod stationary;
mod surfaces;
mod switch;

pub use angles::{Angles, StrayTime};
pub use apex::Apex;
pub use blocks::{Blocks, Inputs};
pub use continuity::JumpTest;
pub use definition::{Evidence, Model};
pub use direction::DirectedApex;
pub use period::Aperiodic;
pub use surfaces::{FixedSurface, FixedSurfaces};
pub use switch::Switch;
