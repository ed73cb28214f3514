//! The contests. Each gives the peers compiled code and the loosest setting that reaches the
//! stated error at all of its points.

mod gradient;
mod means;
mod second_order;
mod simulation;

use averaging::Estimate;

use crate::Result;
use crate::contest::{Contest, Score};

/// Sets a contest up, which includes finding each peer's setting.
pub type Preparation = fn() -> Result<Contest>;

/// Every contest, by name.
pub const ALL: [(&str, Preparation); 11] = [
    ("mean-kinked", means::kinked),
    ("mean-kinked-split", means::kinked_split),
    ("mean-smooth", means::smooth),
    ("mean-torus", means::torus),
    ("g2-moving", second_order::moving),
    ("g2-affine", second_order::affine),
    ("simulate", simulation::law_1),
    ("sliding", simulation::belt),
    ("ld-gradient", gradient::eight_variables),
    ("average-vs-direct", simulation::average_against_direct),
    ("stiff", simulation::robertson),
];

fn largest_gap(found: &[f64], exact: &[f64]) -> f64 {
    // Unlike `max`, this order lets a NaN win.
    found.iter().zip(exact).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

fn score(estimate: std::result::Result<Estimate, averaging::Error>, exact: &[f64]) -> Score {
    estimate.map_or(Score { error: f64::NAN, evaluations: 0.0 }, |estimate| Score {
        error: largest_gap(&estimate.value, exact),
        evaluations: estimate.evaluations as f64,
    })
}
