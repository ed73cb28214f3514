//! The figures of the paper. Each is computed from its model alone.

mod lie_bracket;
mod models;
mod objectives;

use crate::output::Exhibit;

/// An error of any of the numerical libraries. The models are fixed, so one means a defect.
pub type FigureError = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug)]
pub struct PaperFigure {
    /// Picks the figure on the command line, and names its files.
    pub name: &'static str,
    pub about: &'static str,
    pub compute: fn() -> Result<Exhibit, FigureError>,
}

pub const FIGURES: &[PaperFigure] = &[
    PaperFigure {
        name: "lie-bracket",
        about: "The L-Lie bracket of max(x, y) and |x − y|, under M = I and M = −I",
        compute: lie_bracket::compute,
    },
    PaperFigure {
        name: "objectives",
        about: "J₁ and J₂, with their L-gradients and minimisers",
        compute: objectives::compute,
    },
];
