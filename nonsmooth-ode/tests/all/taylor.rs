//! The Taylor method where a series can mislead, and against Runge–Kutta steps.

use nonsmooth_ode::{Method, Ode, Real, Solver, Var};
use proptest::prelude::*;

use crate::support::{assert_close, distance, seeded, solve, solve_with, within};

#[test]
fn terms_that_vanish_by_chance_do_not_hide_later_ones() {
    assert_close(solve(|[_], t| [t.powi(30)], [0.0], 1.0).final_state(), &[1.0 / 31.0], 1e-11);
    let solution = solve(|[x], t| [x * t.powi(40)], [1.0], 1.1);
    assert_close(solution.final_state(), &[(1.1_f64.powi(41) / 41.0).exp()], 1e-9);
}

#[test]
fn a_series_does_not_run_through_the_zero_of_a_root() {
    // The series of the root goes on as 1 − t, where the field is t − 1.
    let solution = solve(|[_], t| [((1.0 - t) * (1.0 - t)).sqrt()], [0.0], 3.0);
    assert_close(solution.final_state(), &[2.5], 1e-8);
}

#[test]
fn the_interpolant_meets_every_tolerance() {
    for rtol in [1e-3, 1e-6, 1e-9, 1e-12, 1e-14] {
        let solution = solve_with(within(rtol), |[x], t| [-2.0 * t * x * x], [0.1], [-3.0, 3.0]);
        for time in (-300..=300).map(|k| 0.01 * f64::from(k)) {
            // An error at the start has grown a hundredfold at the top.
            assert_close(&solution.at(time).unwrap(), &[1.0 / (1.0 + time * time)], 30.0 * rtol);
        }
    }
}

#[test]
fn a_model_gives_the_same_bits_before_and_after_it_is_compiled() {
    let ode =
        Ode::new(|[x, v], t| [v, t.cos() - x.sin() - v * v.abs() / (2.0 + x.tanh())]).unwrap();
    let solve = |end| Solver::new().solve(&ode, &[1.0, 0.0], [0.0, end]).unwrap();
    let interpreted = solve(5.0);
    assert!(interpreted.work().accepted_steps < 100 && solve(500.0).work().accepted_steps > 1000);
    assert_eq!(solve(5.0), interpreted);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn it_agrees_with_runge_kutta_steps(c in any::<[i8; 8]>(), start in [-2.0..2.0, -2.0..2.0]) {
        let c = c.map(|whole| f64::from(whole) / 100.0);
        let rate = |[x, y]: [Var; 2], t: Var| {
            let kink = (x + c[0] * t.sin()).abs().min(1.5 + c[1] * y.cos());
            [
                c[2] * kink - x + (c[3] * x * y).atan() + y / (1.0 + x * x).sqrt(),
                c[4] * (x - y).max(c[5]) - y.powi(3) + c[6] * (-x * x).exp() + (c[7] * t).cos(),
            ]
        };
        let [found, expected] = [Method::Taylor, Method::Dop853]
            .map(|method| solve_with(within(1e-12).method(method), rate, start, [0.0, 6.0]));
        prop_assert!(distance(found.final_state(), expected.final_state()) < 1e-9);
        prop_assert_eq!(found.events().len(), expected.events().len());
    }
}
