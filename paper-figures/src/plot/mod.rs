//! Publication figures from a declarative description.
//!
//! A [`Figure`] is columns of [`Panel`]s, each holding [`Series`]. [`Figure::render`] lays it out
//! once and returns SVG, PDF and PNG. Page lengths are in points, with y growing downward.

mod band;
mod canvas;
mod clip;
mod export;
mod figure;
mod graph;
mod label;
mod layout;
mod legend;
mod levels;
mod marks;
mod scale;
mod series;
mod spline;
mod symbols;
mod ticks;
mod typeset;

pub use export::RenderError;
pub use figure::{Figure, Panel};
pub use graph::Graph;
pub use label::Label;
pub use levels::level_sets;
pub use scale::Axis;
pub use series::{Arrow, Colour, Dash, GAP, Point, Series, Shape};
pub use spline::smooth;

#[cfg(test)]
mod tests;
