//! The gradient of a smooth function, where lexicographic rules can only cost time.

use lexi_diff::nalgebra::SVector;
use lexi_diff::{Lex, Real};
use num_dual::{DualNum, DualSVec64};

use super::largest_gap;
use crate::contest::{Contest, Entrant, Score};
use crate::{Result, models};

const N: usize = 8;

/// Rosenbrock's chain with a transcendental term in each link. A macro, since the two number types
/// share no trait.
macro_rules! objective {
    ($x:expr, $zero:expr) => {
        $x.windows(2).fold($zero, |sum, pair| {
            let (a, b) = (pair[0], pair[1]);
            let (valley, pull) = (b - a * a, a - 1.0);
            sum + valley * valley * 100.0 + pull * pull + (a * b).sin() / (b.exp() + 1.0)
        })
    };
}

fn exact(x: &[f64; N]) -> [f64; N] {
    let mut gradient = [0.0; N];
    for (i, pair) in x.windows(2).enumerate() {
        let (a, b) = (pair[0], pair[1]);
        let (valley, damping) = (b - a * a, 1.0 / (b.exp() + 1.0));
        gradient[i] += -400.0 * a * valley + 2.0 * (a - 1.0) + b * (a * b).cos() * damping;
        gradient[i + 1] +=
            200.0 * valley + damping * (a * (a * b).cos() - (a * b).sin() * (1.0 - damping));
    }
    gradient
}

pub fn eight_variables() -> Result<Contest> {
    let points: Vec<[f64; N]> = models::spread(16 * N as u32, [-1.0, 1.0]).as_chunks().0.to_vec();
    let judge = |x: &[f64; N], gradient: [f64; N]| Score {
        error: largest_gap(&gradient, &exact(x)),
        evaluations: 1.0,
    };
    let lexicographic = |&x: &[f64; N]| {
        objective!(Lex::natural(x), Lex::from(0.0)).ld_derivative().unwrap_or([f64::NAN; N])
    };
    let dual = |&x: &[f64; N]| {
        let objective =
            |x: SVector<DualSVec64<N>, N>| objective!(x.as_slice(), DualSVec64::from(0.0));
        num_dual::gradient(objective, &SVector::from(x)).1.into()
    };
    let peers = vec![Entrant::new("num-dual", points.clone(), dual, judge)];
    Ok(Contest {
        goal: 0.9,
        points: points.len(),
        setup: 0.0,
        ours: Entrant::new("Lex<8>", points, lexicographic, judge),
        peers,
    })
}
