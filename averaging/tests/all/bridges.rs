//! Runs of a high order through the states where the period map is not smooth.

use std::f64::consts::TAU;

use averaging::{Horizon, Periodic, Real, Run, Var, Warning};

use crate::support::{assert_close, kinds, tight_solver};

const EPS: [f64; 3] = [0.01, 0.005, 0.0025];

fn run(field: fn(Var, Var, Var) -> Var, start: f64, horizon: Horizon, order: usize) -> Run {
    let system = Periodic::new(TAU, |[x], t, eps| [field(x, t, eps)]).unwrap();
    system.run(&[start], horizon).solver(tight_solver()).order(order)
}

#[track_caller]
fn assert_bridge_keeps_order(run: Run) {
    let sweep = run.sweep(&EPS).unwrap();
    assert_close(&[sweep.orders.lifted_k.unwrap()], &[4.0], 0.4);
    for found in &sweep.comparisons {
        assert!((1..10).contains(&found.zk.bridged_periods()), "{}", found.zk.bridged_periods());
        assert_eq!(kinds(&found.assumptions.warnings), [""; 0]);
    }
    let plain = run.without_bridges().compare(EPS[2]).unwrap();
    assert!(plain.errors.lifted_k > 10.0 * sweep.comparisons[2].errors.lifted_k);
}

#[test]
fn a_bridge_keeps_the_order_across_a_fixed_kink() {
    assert_bridge_keeps_order(run(
        |y, t, _| 1.0 + y.abs() * t.cos() + t.sin() - 0.8 * y,
        -1.0,
        Horizon::FirstOrder(2.0),
        4,
    ));
}

#[test]
fn a_bridge_reaches_a_fixed_kink_that_eps_displaces() {
    assert_bridge_keeps_order(run(
        |y, t, eps| 1.0 + 0.5 * (y - 15.0 * eps).abs() + 2.0 * y * t.cos(),
        -1.0,
        Horizon::FirstOrder(1.5),
        4,
    ));
}

#[test]
fn a_bridge_keeps_the_order_where_a_jump_passes_the_start_of_the_period() {
    assert_bridge_keeps_order(run(
        |y, t, eps| 0.6 + 0.4 * (2.0 * t.sin() - y + 3.0 * eps).sign() + y * t.cos(),
        -0.4,
        Horizon::FirstOrder(1.5),
        4,
    ));
}

#[test]
fn a_bridge_keeps_the_order_where_one_jump_overtakes_another() {
    assert_bridge_keeps_order(run(
        |y, t, _| 0.6 + 0.3 * (t.sin() - 0.5 * y).sign() * (1.0 + 0.8 * (t.sin() - 0.4).sign()),
        0.3,
        Horizon::FirstOrder(1.5),
        4,
    ));
}

#[test]
fn the_birth_of_a_pair_of_kinks_is_bridged_with_a_warning() {
    for (field, start) in [
        ((|y, t, _| 1.0 + 0.3 * (y - t.sin()).abs()) as fn(Var, Var, Var) -> Var, 0.4),
        (|y, t, _| 0.3 * (y - t.sin()).abs() - 1.0, 1.4),
    ] {
        let found = run(field, start, Horizon::FirstOrder(1.2), 5).compare(0.005).unwrap();
        assert_eq!(kinds(&found.assumptions.warnings), ["grazing"]);
        assert!((1..10).contains(&found.zk.bridged_periods()));
        assert!(found.errors.lifted_k < 0.05 * found.errors.lifted, "{:?}", found.errors);
    }
}

#[test]
fn at_rest_on_a_kink_the_average_goes_on_at_order_two() {
    let resting = run(
        |x, t, _| -x + 0.5 * x.abs() + x.abs() * t.cos() + t.sin(),
        0.5,
        Horizon::FirstOrder(20.0),
        4,
    );
    let found = resting.compare(0.02).unwrap();
    assert_eq!(kinds(&found.assumptions.warnings), ["lingering", "lower-order"]);
    // Only the period in which the ripple first reaches the kink.
    assert_eq!(found.zk.bridged_periods(), 1);
    assert_close(&found.zk.final_state(), found.z2.final_state(), 1e-5);
}

#[test]
fn a_long_horizon_needs_the_lower_terms_to_vanish() {
    // g₃ = 9x², so 1/z falls at the rate 3ε³/2.
    let third =
        run(|x, t, _| x.powi(4) * (2.0 * t).cos() + t.sin(), 0.5, Horizon::Order(3, 0.5), 3);
    let found = third.solver(averaging::Solver::new()).compare(0.05).unwrap();
    assert_close(&found.zk.final_state(), &[0.8], 1e-8);
    assert!(
        !kinds(&found.assumptions.warnings).contains(&"nonzero-term")
            && found.errors.lifted_k < 0.1
    );
    let second = run(|x, t, _| x * x * t.cos() + t.sin(), 0.5, Horizon::Order(3, 0.1), 3)
        .compare(0.1)
        .unwrap();
    assert!(matches!(second.assumptions.warnings[..], [Warning::NonzeroTerm { order: 2, .. }, ..]));
}

#[test]
fn beside_a_kink_an_average_keeps_the_term_that_moves_it() {
    // g₁ = g₂ = 0, and z = 1 + exp(−6ε³t)/2. The ripple of ±2ε reaches the kink at z = 1.2.
    let field = |x: Var, t: Var, _| 2.0 * (x - 1.0).abs().powi(3) * (2.0 * t).cos() + 2.0 * t.cos();
    for (length, order, expected) in
        [(0.12, 3, &[][..]), (0.4, 3, &["lingering"]), (0.4, 4, &["lower-order"])]
    {
        let z = run(field, 1.5, Horizon::Order(3, length), order).bridged(0.1).unwrap();
        let tolerance = if order == 3 { 1e-9 } else { 1e-2 };
        assert_close(&z.final_state(), &[1.0 + 0.5 * (-6.0 * length).exp()], tolerance);
        assert_eq!(Vec::from_iter(z.warnings().iter().map(Warning::kind)), expected);
    }
}

#[test]
fn a_drift_of_the_third_order_is_bridged_across_a_kink() {
    // g₁ = g₂ = 0, so z₂ never gets to the other side.
    let field = |y: Var, t: Var, eps: Var| eps * eps + (1.0 + 0.1 * y.abs()) * t.cos();
    let found = run(field, -0.6, Horizon::Order(3, 1.3), 3).compare(0.2).unwrap();
    assert!(found.zk.bridged_periods() > 0 && found.zk.warnings().is_empty());
    assert!(found.zk.final_state()[0] > 0.6 && found.errors.lifted_k < 1e-3, "{:?}", found.errors);
}

#[test]
fn a_series_whose_terms_grow_names_its_smallest() {
    // ż = −ε z − ε² + ε⁴ − ε⁶ + …, which converges only for ε < 1.
    let linear = run(|x, t, _| t.sin() - x, 3.0, Horizon::FirstOrder(20.0), 6);
    assert!(!kinds(&linear.compare(0.3).unwrap().assumptions.warnings).contains(&"diverging"));
    let warnings = linear
        .solver(averaging::Solver::new().rtol(1e-6))
        .compare(1.2)
        .unwrap()
        .assumptions
        .warnings;
    assert!(
        warnings.iter().any(|warning| matches!(warning, Warning::Diverging { smallest: 2, .. })),
        "{warnings:?}"
    );
}
