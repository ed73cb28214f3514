//! Every row of the table of bounds, over random systems, and controls that show they can fail.

use std::f64::consts::TAU;

use averaging::lexi_diff::Program;
use averaging::{Horizon, Periodic, Real, Solver, Sweep};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use crate::random::{Kinks, Mean, RandomSystem, systems};
use crate::support::seeded;

/// The constant of an O(ε²) error depends on the phase at which a fixed kink is crossed, so a slope
/// needs a wide range of ε.
const SHORT_EPS: [f64; 4] = [0.032, 0.016, 0.008, 0.002];
const LONG_EPS: [f64; 3] = [0.08, 0.04, 0.02];

/// The tolerances are far below the distances that they measure.
fn solver(tolerance: f64) -> Solver {
    Solver::new().rtol(tolerance).atol(tolerance)
}

fn for_each_kind(mean: Mean, check: impl Fn(&RandomSystem)) {
    use Kinks::{Both, Fixed, Moving};
    // One runner, so that each kind draws its own coefficients.
    let mut runner = TestRunner::new(seeded(1));
    for (kinks, n) in
        [(Moving, 1), (Moving, 2), (Fixed, 1), (Fixed, 2), (Fixed, 3), (Both, 1), (Both, 3)]
    {
        check(&systems(n, kinks, mean).new_tree(&mut runner).unwrap().current());
    }
}

#[track_caller]
fn assert_orders(orders: &[Option<f64>], least: f64, system: &RandomSystem) {
    println!("at least {least}: {orders:.2?}");
    assert!(orders.iter().all(|order| order.unwrap() >= least), "{orders:?} for {system:?}");
}

fn assert_hypotheses(sweep: &Sweep, mean: Mean) {
    for run in &sweep.comparisons {
        assert_eq!(run.assumptions.is_g1_zero, mean == Mean::Zero);
        assert!(run.assumptions.is_transversal);
    }
}

#[test]
fn with_a_drift_the_first_two_rows_hold() {
    for_each_kind(Mean::Nonzero, |system| {
        let run = system.periodic().run(&system.initial, Horizon::FirstOrder(0.8));
        let sweep = run.solver(solver(1e-9)).thorough().sweep(&SHORT_EPS).unwrap();
        let orders = sweep.orders;
        assert_hypotheses(&sweep, Mean::Nonzero);
        assert_orders(&[orders.ripple, orders.z1, orders.z2], 0.8, system);
        let second = [orders.lifted, orders.transformed, orders.resolved, orders.expansion];
        assert_orders(&second, 1.8, system);
    });
}

#[test]
fn without_a_drift_the_first_two_rows_hold() {
    for_each_kind(Mean::Zero, |system| {
        let run = system.periodic().run(&system.initial, Horizon::FirstOrder(0.2));
        let orders = run.solver(solver(1e-9)).thorough().sweep(&SHORT_EPS[..3]).unwrap().orders;
        assert_orders(&[orders.ripple, orders.z1, orders.z2], 0.8, system);
        assert_orders(&[orders.lifted, orders.transformed, orders.resolved], 1.8, system);
    });
}

#[test]
fn without_a_drift_z2_holds_for_the_long_horizon() {
    for_each_kind(Mean::Zero, |system| {
        let run = system.periodic().run(&system.initial, Horizon::SecondOrder(0.8));
        let sweep = run.solver(solver(1e-6)).sweep(&LONG_EPS).unwrap();
        assert_hypotheses(&sweep, Mean::Zero);
        assert_orders(&[sweep.orders.z2], 0.8, system);
        // The control: z₁ is z₂ with g₂ dropped, and its error does not shrink.
        assert!(sweep.orders.z1.unwrap() < 0.2, "{:?}", sweep.orders);
    });
}

/// The sweep of f = drift + |x| cos t + sin t + ε x, whose g₂ is 2x − sign x, with g₂ scaled.
fn with_scaled_g2(drift: f64, scale: f64, horizon: Horizon, eps: &[f64]) -> Sweep {
    let system = Periodic::new(TAU, |[x], t, eps| [drift + x.abs() * t.cos() + t.sin() + eps * x]);
    let field = Program::trace(|[z, eps]| [drift + scale * eps / 2.0 * (2.0 * z - z.sign())]);
    system.unwrap().run(&[-1.0], horizon).known_average(field.unwrap()).sweep(eps).unwrap()
}

#[test]
fn a_wrong_g2_lowers_the_second_order_to_the_first() {
    for (scale, expected) in [(1.0, 2.0), (0.0, 1.0), (-1.0, 1.0)] {
        let sweep = with_scaled_g2(1.0, scale, Horizon::FirstOrder(2.0), &[4e-3, 2e-3, 1e-3]);
        let order = sweep.orders.lifted.unwrap();
        assert!(order > expected - 0.2, "g₂ × {scale} has order {order}");
        assert!(scale == 1.0 || order < expected + 0.2, "g₂ × {scale} has order {order}");
    }
}

#[test]
fn a_wrong_g2_stops_the_error_shrinking_over_the_long_horizon() {
    for (scale, expected) in [(1.0, 1.0), (0.0, 0.0), (-1.0, 0.0)] {
        let sweep = with_scaled_g2(0.0, scale, Horizon::SecondOrder(1.0), &LONG_EPS);
        let order = sweep.orders.z2.unwrap();
        assert!(order > expected - 0.2, "g₂ × {scale} has order {order}");
        assert!(scale == 1.0 || order < expected + 0.2, "g₂ × {scale} has order {order}");
    }
}
