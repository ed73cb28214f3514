//! Deciding how the solution goes on from a point where switches are tied.
//!
//! [`ties`] gathers the tied switches into surfaces, and [`corners`] evaluates the field around
//! them, in [`units`] of its own. Each surface must then be left on a side that the velocity points to, or be slid on: a
//! complementarity problem, which [`pivoting`] solves, and [`arrangement`] corrects where it has
//! drawn on corners that are empty. [`outcome`] turns the solution into a regime and events. Most
//! events are plain crossings, for which [`crossing`] is a short cut. [`apexes`] adds the apex of
//! a norm.

mod apexes;
mod arrangement;
mod basis;
mod corners;
mod crossing;
mod decision;
mod outcome;
mod pivoting;
mod situation;
mod ties;
mod units;

pub(crate) use apexes::enter;

pub(crate) use corners::UNSEEN_DEPTH;
pub(crate) use crossing::PlainCrossing;
pub(crate) use situation::{Fired, Situation};
