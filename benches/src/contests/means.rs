//! Means over one period, to 10⁻¹², and over a torus, to 10⁻¹⁰.

use std::cell::{Cell, RefCell};
use std::f64::consts::{PI, TAU};
use std::num::NonZeroUsize;
use std::rc::Rc;

use averaging::{Accuracy, Quadrature, Torus, Var};
use gauss_quad::GaussLegendre;
use gkquad::Tolerance;
use gkquad::single::Integrator;
use gkquad::single::algorithm::QAGS;

use crate::contest::{Contest, Entrant, Score, tolerances};
use crate::{Result, models, timing};

const TARGET: f64 = 1e-12;
const TORUS_TARGET: f64 = 1e-10;

fn points() -> Vec<f64> {
    models::spread(16, [-0.9, 0.9])
}

fn kinked_exact(y: f64) -> f64 {
    2.0 / PI * (y * y.asin() + (1.0 - y * y).sqrt()) - y
}

pub fn kinked() -> Result<Contest> {
    let peers = Vec::from_iter(adaptive(models::moving_kink, kinked_exact));
    contest(45.0, models::moving_kink, kinked_exact, peers)
}

/// The peer is handed the kinks in closed form, which makes it the limit of what we can do. The
/// period starts at one of them, so it has only two panels.
pub fn kinked_split() -> Result<Contest> {
    let on_panels = fewest_nodes("gauss-quad on panels", 2, kinked_exact, |nodes| {
        let rule = GaussLegendre::new(nodes);
        move |y| {
            let rise = y.asin();
            let panel = |from, to| rule.integrate(from, to, |t| models::moving_kink(y, t));
            (panel(rise, PI - rise) + panel(PI - rise, TAU + rise)) / TAU
        }
    });
    contest(0.4, models::moving_kink, kinked_exact, Vec::from_iter(on_panels))
}

pub fn smooth() -> Result<Contest> {
    // The series of the Bessel function I₁(y), over y.
    let exact = |y: f64| {
        (1..20).rev().fold(1.0, |sum, k| 1.0 + sum * y * y / f64::from(4 * k * (k + 1))) / 2.0
    };
    let gauss = fewest_nodes("gauss-quad", 1, exact, |nodes| {
        let rule = GaussLegendre::new(nodes);
        move |y| rule.integrate(0.0, TAU, |t| models::smooth(y, t)) / TAU
    });
    let trapezoid = fewest_nodes("trapezoidal rule", 1, exact, |nodes| {
        let spacing = TAU / nodes.get() as f64;
        move |y| {
            let values = (0..nodes.get()).map(|k| models::smooth(y, spacing * k as f64));
            values.sum::<f64>() / nodes.get() as f64
        }
    });
    let peers = [adaptive(models::smooth, exact), gauss, trapezoid];
    contest(1.0, models::smooth, exact, peers.into_iter().flatten().collect())
}

/// Half of the points have kinks that are born along the outer angle.
pub fn torus() -> Result<Contest> {
    let (torus, setup) = timing::once(|| {
        let torus = Torus::new(|[y], [outer, inner]| [models::two_tones(y, [inner, outer])])?;
        torus.with_accuracy(Accuracy::new().tolerance(TORUS_TARGET))
    });
    let (torus, judge) = (torus?, |&y: &f64, mean| super::score(mean, &[torus_exact(y)]));
    let ours = Entrant::new("Torus", points(), move |&y| torus.mean(&[y]), judge);
    Ok(Contest { goal: 30.0, points: points().len(), setup, ours, peers: Vec::from_iter(nested()) })
}

/// The inner mean in closed form, and the outer by a Gauss rule that is graded toward where the kinks are born.
fn torus_exact(y: f64) -> f64 {
    let rule = GaussLegendre::new(NonZeroUsize::MIN.saturating_add(199));
    let [low, high] = [y - 1.0, y + 1.0].map(|u| (2.0 * u).clamp(-1.0, 1.0).asin());
    let arc = |&[from, to]: &[f64; 2]| {
        rule.integrate(0.0, PI, |s| {
            let u = y - 0.5 * (from + (to - from) * (0.5 * s).sin().powi(2)).sin();
            0.5 * (to - from) * s.sin() * if u.abs() < 1.0 { kinked_exact(u) + u } else { u.abs() }
        })
    };
    [-0.5 * PI, low, high, 0.5 * PI].array_windows().map(arc).sum::<f64>() / PI
}

/// The work on the outer angle is kept out of the inner integral. The inner turn starts at a trough, so that the kinks are
/// born where QAGS halves. From 0 it misses some, and stays 10⁻⁷ off at any tolerance.
fn nested() -> Option<Entrant> {
    Entrant::loosest(tolerances(), TORUS_TARGET, |tolerance| {
        let (inner, evaluations) = (
            RefCell::new(qags(|y, first| models::two_tones(y, [first, 0.0]), -0.5 * PI, tolerance)),
            Rc::new(Cell::new(0)),
        );
        let counter = evaluations.clone();
        let over_first = move |y: f64, second: f64| {
            let (mean, count) = inner.borrow_mut()(y - 0.5 * second.sin());
            counter.set(counter.get() + count);
            mean
        };
        let mut outer = qags(over_first, 0.0, tolerance);
        let mean = move |&y: &f64| (outer(y).0, evaluations.take());
        Entrant::new("gkquad, nested", points(), mean, |&y, (mean, count)| Score {
            error: (mean - torus_exact(y)).abs(),
            evaluations: count as f64,
        })
    })
}

/// A fixed rule with the fewest nodes, in each of its `panels`, that reach the target.
fn fewest_nodes<Mean: Fn(f64) -> f64 + 'static>(
    name: &str,
    panels: usize,
    exact: fn(f64) -> f64,
    rule: impl Fn(NonZeroUsize) -> Mean,
) -> Option<Entrant> {
    Entrant::loosest((2..200).filter_map(NonZeroUsize::new), TARGET, |nodes| {
        let (mean, evaluations) = (rule(nodes), (panels * nodes.get()) as f64);
        let judge = |&y: &f64, mean: f64| Score { error: (mean - exact(y)).abs(), evaluations };
        Entrant::new(name, points(), move |&y| mean(y), judge)
    })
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

/// From y to the mean over the period from `start`, and the number of evaluations.
fn qags(
    model: impl Fn(f64, f64) -> f64,
    start: f64,
    tolerance: f64,
) -> impl FnMut(f64) -> (f64, u64) {
    let shared = Rc::new((Cell::new(0.0), Cell::new(0)));
    let integrand = Counted { model, y_and_count: shared.clone() };
    let mut integrator = Integrator::with_algorithm(integrand, QAGS::new())
        .tolerance(Tolerance::Absolute(tolerance))
        .max_iters(1000);
    move |y| {
        shared.0.set(y);
        let found = integrator.run(start..start + TAU);
        #[expect(
            unsafe_code,
            reason = "a result that the peer doubts may be right, and the score tells"
        )]
        // SAFETY: it only reads a number.
        let integral = unsafe { found.estimate_unchecked() };
        (integral / TAU, shared.1.take())
    }
}

fn adaptive(
    model: impl Fn(f64, f64) -> f64 + Copy + 'static,
    exact: fn(f64) -> f64,
) -> Option<Entrant> {
    Entrant::loosest(tolerances(), TARGET, |tolerance| {
        let mut mean = qags(model, 0.0, tolerance);
        Entrant::new(
            "gkquad",
            points(),
            move |&y| mean(y),
            |&y, (mean, count)| Score { error: (mean - exact(y)).abs(), evaluations: count as f64 },
        )
    })
}
