//! The paper's two objectives.

use lexi_diff::{Real, Var};

pub fn j1(x: Var) -> Var {
    (x + 1.0).abs() + (x - 2.0).abs() + (x - 5.0).abs()
}

pub fn j2(x: Var) -> Var {
    let offset = x - 2.0;
    5.0 * offset.powi(4).min(offset.abs()) + 3.0 * offset.min(0.0) + 0.25 * x
}
