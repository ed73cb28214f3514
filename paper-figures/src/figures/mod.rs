//! The figures of the paper, and some that go beyond it. Each is computed from its model alone.

mod diverging;
mod high_orders;
mod laws;
mod lie_bracket;
mod models;
mod objectives;
mod orders;
mod response;
mod run_up;
mod tongues;
mod valley;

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
        name: "diverging",
        about: "A system that spirals outward, against its second-order average",
        compute: diverging::compute,
    },
    PaperFigure {
        name: "laws-1-3",
        about: "Laws 1 and 3 on J₁, and their average",
        compute: laws::first_and_third,
    },
    PaperFigure {
        name: "law-2",
        about: "Law 2 on J₂ and its average, at three values of ω",
        compute: laws::second,
    },
    PaperFigure {
        name: "objectives",
        about: "J₁ and J₂, with their L-gradients and minimisers",
        compute: objectives::compute,
    },
    PaperFigure {
        name: "orders",
        about: "The errors of the averages against ε, across a kink and at rest on one",
        compute: orders::compute,
    },
    PaperFigure {
        name: "high-orders",
        about: "The errors of the averages of orders 1 to 6, and a crossing with and without a bridge",
        compute: high_orders::compute,
    },
    PaperFigure {
        name: "response",
        about: "The response curve of an oscillator between stops, and its averages of orders 1, 2 and 4",
        compute: response::compute,
    },
    PaperFigure {
        name: "run-up",
        about: "A sweep through resonance against a stop, with the envelope and the estimated error",
        compute: run_up::compute,
    },
    PaperFigure {
        name: "tongues",
        about: "Mathieu's stability chart, from the orbit and from averages of orders 1, 2 and 4",
        compute: tongues::compute,
    },
    PaperFigure {
        name: "valley",
        about: "Along a valley, the loop follows the resolved average and not Filippov's",
        compute: valley::compute,
    },
];
