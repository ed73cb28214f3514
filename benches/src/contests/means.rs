//! Means over one period, to 10⁻¹².

use std::cell::Cell;
use std::f64::consts::{PI, TAU};
use std::num::NonZeroUsize;
use std::rc::Rc;

use averaging::{Quadrature, Var};
use gauss_quad::GaussLegendre;
use gkquad::Tolerance;
use gkquad::single::Integrator;
use gkquad::single::algorithm::QAGS;

use crate::contest::{Contest, Entrant, Score, tolerances};
use crate::{Result, models, timing};

const TARGET: f64 = 1e-12;

fn points() -> Vec<f64> {
    models::spread(16, [-0.9, 0.9])
}

pub fn kinked() -> Result<Contest> {
    let exact = |y: f64| 2.0 / PI * (y * y.asin() + (1.0 - y * y).sqrt()) - y;
    contest(
        10.0,
        models::moving_kink,
        exact,
        adaptive(models::moving_kink, exact).into_iter().collect(),
    )
}

pub fn smooth() -> Result<Contest> {
    // The series of the Bessel function I₁(y), over y.
    let exact = |y: f64| {
        (1..20).rev().fold(1.0, |sum, k| 1.0 + sum * y * y / f64::from(4 * k * (k + 1))) / 2.0
    };
    let fixed = Entrant::loosest((2..200).filter_map(NonZeroUsize::new), TARGET, |nodes| {
        let rule = GaussLegendre::new(nodes);
        let mean = move |&y: &f64| rule.integrate(0.0, TAU, |t| models::smooth(y, t)) / TAU;
        let judge = |&y: &f64, mean: f64| Score {
            error: (mean - exact(y)).abs(),
            evaluations: nodes.get() as f64,
        };
        Entrant::new("gauss-quad", points(), mean, judge)
    });
    contest(
        2.0,
        models::smooth,
        exact,
        adaptive(models::smooth, exact).into_iter().chain(fixed).collect(),
    )
}

/// We are asked for the target as our tolerance, and not tuned to it as the peers are.
fn contest(
    goal: f64,
    model: fn(Var, Var) -> Var,
    exact: fn(f64) -> f64,
    peers: Vec<Entrant>,
) -> Result<Contest> {
    let (quadrature, setup) = timing::once(|| Quadrature::new([0.0, TAU], |[y], t| [model(y, t)]));
    let quadrature = quadrature?;
    let ours = Entrant::new(
        "Quadrature",
        points(),
        move |&y| quadrature.mean(&[y]),
        |&y, mean| super::score(mean, &[exact(y)]),
    );
    Ok(Contest { goal, points: points().len(), setup, ours, peers })
}

/// The integrand of a gkquad integrator, which is kept from one point to the next.
struct Counted<M> {
    model: M,
    y_and_count: Rc<(Cell<f64>, Cell<u64>)>,
}

impl<M: Fn(f64, f64) -> f64> gkquad::single::Integrand for Counted<M> {
    #[inline]
    fn apply(&mut self, t: f64) -> f64 {
        let (y, count) = &*self.y_and_count;
        count.set(count.get() + 1);
        (self.model)(y.get(), t)
    }
}

fn adaptive(
    model: impl Fn(f64, f64) -> f64 + Copy + 'static,
    exact: fn(f64) -> f64,
) -> Option<Entrant> {
    Entrant::loosest(tolerances(), TARGET, |tolerance| {
        let shared = Rc::new((Cell::new(0.0), Cell::new(0)));
        let integrand = Counted { model, y_and_count: shared.clone() };
        let mut integrator = Integrator::with_algorithm(integrand, QAGS::new())
            .tolerance(Tolerance::Absolute(tolerance))
            .max_iters(1000);
        let mean = move |&y: &f64| {
            shared.0.set(y);
            (integrator.run(0.0..TAU).estimate().unwrap_or(f64::NAN) / TAU, shared.1.take())
        };
        Entrant::new("gkquad", points(), mean, |&y, (mean, count)| Score {
            error: (mean - exact(y)).abs(),
            evaluations: count as f64,
        })
    })
}
