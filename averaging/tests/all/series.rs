//! The terms of every order, against closed forms and against the motion itself.

use std::f64::consts::TAU;

use averaging::nalgebra::{self, dmatrix};
use averaging::{Average, Error, Periodic, Real, Stability, Var};

use crate::support::{Field, assert_close, distance, scalar, tight_solver};

/// Each term is within its own estimate of the expected one, and that estimate is small.
#[track_caller]
fn assert_terms(system: &Periodic, state: f64, expected: &[f64]) {
    for (k, (g, expected)) in
        system.g(&[state], expected.len()).unwrap().iter().zip(expected).enumerate()
    {
        assert!((g.value[0] - expected).abs() <= g.error, "g{}: {g:?} ≠ {expected}", k + 1);
        assert!(
            g.error <= 1e-11 * 20.0_f64.powi(k as i32) * expected.abs().max(1.0),
            "g{}: {g:?}",
            k + 1
        );
    }
}

#[test]
fn a_smooth_harmonic_with_thousands_of_panels_has_the_terms_of_the_slow_one() {
    // In the time k t it is the slow system at ε/k, with the same stroboscopic flow.
    let terms = |k: f64| {
        let field = |[x]: [Var; 1], t: Var, _| [(x * (k * t).sin()).exp() - x * x];
        Periodic::new(TAU, field).unwrap().g(&[0.4], 3).unwrap()
    };
    for (power, (fast, slow)) in (0..).zip(terms(600.0).iter().zip(terms(1.0))) {
        assert_close(&fast.value, &[slow.value[0] / 600.0_f64.powi(power)], 1e-11);
    }
}

#[test]
fn a_forced_linear_system_has_the_series_of_its_periodic_solution() {
    // ẋ = ε (sin t − x) has the orbit through −ε/(1 + ε²), so ż = −ε z − ε²/(1 + ε²).
    let expected = [-0.7, -2.0, 0.0, 24.0, 0.0, -720.0, 0.0, 40_320.0];
    assert_terms(&scalar(|x, t, _| t.sin() - x), 0.7, &expected);
}

#[test]
fn a_field_without_time_is_its_own_series_in_eps() {
    let expected: Vec<f64> = (1..=8).map(|k| f64::from(k) * 0.5_f64.powi(k)).collect();
    assert_terms(&scalar(|x, _, eps| x * (eps * x).exp()), 0.5, &expected);
}

#[test]
fn a_jump_at_a_time_that_moves_with_eps_has_the_series_of_its_mean() {
    // The mean of sign(sin t − ε) is −(2/π) asin ε.
    let expected = [0.0, 2.0, 0.0, 4.0, 0.0, 54.0, 0.0, 1800.0].map(|g| -4.0 / TAU * g);
    assert_terms(&scalar(|_, t, eps| ((t + 1.0).sin() - eps).sign()), 0.0, &expected);
}

#[test]
fn the_terms_through_a_moving_kink_are_those_of_exact_simulations() {
    let system = scalar(|y, t, _| (y - t.sin()).abs() - y + y * t.cos());
    let found: Vec<f64> = system.g(&[0.3], 5).unwrap().iter().map(|g| g.value[0]).collect();
    assert_close(
        &found,
        &[0.365488567671, 1.623837664781, 9.323397865735, 46.16070800019, 322.1899570266],
        1e-9,
    );
}

const HARD: [Field; 9] = [
    |x, t, _| (t.sin() - x).sign() + x * t.cos(),
    |x, t, eps| ((x - t.sin()).abs() - 0.5).abs() * (eps * x).exp() + x * (2.0 * t).cos().sign(),
    |x, t, _| (x - (t + 0.3).cos()).max(0.0).pow(1.5) - x * t.sin(),
    |x, t, _| x.max(0.7 * (t + 1.0).sin()).max(0.8 * (2.0 * t).cos()) - x,
    |x, t, _| (x - (t + 1.0).sin()).sign() * ((t + 1.0).sin() - x).sinh().sign() * x + t.cos(),
    |x, t, _| (x + 0.4 * (t + 1.0).sin().sign() - t.cos()).sign(),
    |x, t, eps| (t.cos() - eps * eps * x).sign() * t.cos().sign() * (x + t.sin()),
    |x, t, eps| (t.sin() + eps * eps * x).sign() * (x + t.cos()) - x,
    |x, t, _| x * (40.0 * t + x).sin() / (1.1 - t.cos()),
];

#[test]
fn the_first_two_terms_agree_with_the_fast_path() {
    for (field, state) in
        HARD.iter().flat_map(|&field| [(field, 0.3), (field, 0.0), (field, -0.45)])
    {
        let system = scalar(field);
        let g = system.g(&[state], 3).unwrap();
        let fast = [system.g1(&[state]).unwrap().value[0], system.g2(&[state]).unwrap().value[0]];
        assert_close(&[g[0].value[0], g[1].value[0]], &fast, 1e-10);
    }
}

#[test]
fn over_one_period_the_average_of_order_k_misses_the_motion_by_the_next_power() {
    let solver = tight_solver();
    for (index, field) in HARD.into_iter().enumerate() {
        let system = scalar(field);
        for order in 3..=5 {
            let [coarse, fine] = [0.01, 0.005].map(|eps| {
                let x = solver.solve(system.original(eps).unwrap(), &[0.3], [0.0, TAU]).unwrap();
                let z = system.averaged(Average::Order(order), eps).unwrap();
                distance(
                    z.solve(&solver, &[0.3], [0.0, TAU]).unwrap().final_state(),
                    x.final_state(),
                )
            });
            let expected = coarse / 2.0_f64.powf(order as f64 + 0.7);
            assert!(
                fine < expected.max(1e-12),
                "field {index}, order {order}: {coarse:e}, {fine:e}"
            );
        }
    }
}

#[test]
fn on_a_fixed_kink_the_directions_pick_the_branch() {
    let (kinked, left) =
        (scalar(|x, t, _| x.abs() * t.cos() + t.sin()), scalar(|x, t, _| -x * t.cos() + t.sin()));
    let values =
        |g: Vec<averaging::Estimate>| -> Vec<f64> { g.iter().map(|g| g.value[0]).collect() };
    let found = values(kinked.g_along(&[0.0], &dmatrix![-1.0], 4).unwrap());
    assert_close(&found, &values(left.g(&[0.0], 4).unwrap()), 1e-12);
    assert!((found[1] - kinked.g(&[0.0], 4).unwrap()[1].value[0]).abs() > 1.0);
}

#[test]
fn where_the_series_ends_the_error_names_its_highest_order() {
    let highest = |system: Periodic, state: &[f64]| match system.g(state, 5) {
        Err(Error::NoSeries { highest_order, .. }) => highest_order,
        other => panic!("{other:?}"),
    };
    for state in [1.0, 1.0 - 1e-13] {
        assert_eq!(highest(scalar(|x, t, _| (x - t.sin()).abs()), &[state]), 2);
        assert_eq!(highest(scalar(|x, t, _| (x - t.sin()).sign()), &[state]), 1);
    }
    assert_eq!(highest(scalar(|x, t, _| (x - (t + 1.0).sin().powi(3)).abs()), &[0.0]), 2);
    let cone = Periodic::new(TAU, |[x, y], t, _| [x.hypot(y) * t.cos() + t.sin(), t.cos()]);
    assert_eq!(highest(cone.unwrap(), &[0.0, 0.0]), 2);
    // A touch that no state can move is no tangency.
    assert!(scalar(|x, t, _| (1.0 - t.cos()).abs() * x).g(&[1.0], 5).is_ok());
    for order in [0, 9] {
        assert!(matches!(scalar(|x, _, _| x).g(&[1.0], order), Err(Error::Argument { .. })));
    }
}

#[test]
fn the_equilibrium_and_its_lift_approach_the_periodic_solution() {
    let eps = 0.1_f64;
    let z6 = scalar(|x, t, _| t.sin() - x).averaged(Average::Order(6), eps).unwrap();
    let rest = z6.equilibrium(&[1.0]).unwrap();
    assert_eq!(rest.stability, Stability::Attracting);
    assert_close(&rest.state, &[-eps + eps.powi(3) - eps.powi(5)], 1e-12);
    let orbit = eps * (eps * 9.0_f64.sin() - 9.0_f64.cos()) / (1.0 + eps * eps);
    assert_close(&z6.lift(&tight_solver(), &rest.state, 9.0).unwrap(), &[orbit], eps.powi(7));
}
