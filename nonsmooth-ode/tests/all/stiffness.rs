//! The implicit method, and the change to it and back.

use nonsmooth_ode::EventKind::{Cross, Exit, Slide};
use nonsmooth_ode::{Field, Method, Real, Side, Solution, Solver, Var};

use crate::support::{assert_close, solve, solve_with, times};

#[track_caller]
fn assert_steps_below(solution: &Solution, limit: u64) {
    let work = solution.work();
    assert!(work.accepted_steps + work.rejected_steps < limit, "{work:?}");
}

#[test]
fn the_interpolant_meets_the_tolerance_at_every_stiffness() {
    for stiffness in [1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e9, 1e15] {
        for method in [Method::Auto, Method::Radau] {
            let rate = |[x]: [Var; 1], t: Var| [t.cos() - stiffness * (x - 2.0 - t.sin())];
            let solution = solve_with(Solver::new().method(method), rate, [2.0], [0.0, 20.0]);
            for time in (0..2000).map(|k| 0.01 * f64::from(k)) {
                assert_close(&solution.at(time).unwrap(), &[2.0 + time.sin()], 3e-9);
            }
            assert_steps_below(&solution, 1500);
        }
    }
}

#[test]
fn robertsons_kinetics_keep_their_mass_and_reach_their_asymptote() {
    let rate = |[a, b, c]: [Var; 3], _| {
        let [slow, fast] = [0.04 * a - 1e4 * b * c, 3e7 * b * b];
        [-slow, slow - fast, fast]
    };
    let solution = solve(rate, [1.0, 0.0, 0.0], 1e11);
    let &[a, b, c] = solution.final_state() else { unreachable!() };
    // Late on, b = 4·10⁻⁶ a and ȧ = −3·10⁷ b².
    assert_close(&[a * 4.8e-4 * 1e11, b / a / 4e-6], &[1.0, 1.0], 1e-4);
    assert_close(&[a + b + c], &[1.0], 1e-12);
    assert_steps_below(&solution, 1000);
}

#[test]
fn a_relaxation_oscillator_has_dorodnitsyns_period() {
    let mu = 1e3_f64;
    let rate = |[x, v, _]: [Var; 3], _| [v, mu * (1.0 - x * x) * v - x, x.sign()];
    let solution = solve(rate, [2.0, 0.0, 0.0], 5e3);
    let crossings = times(&solution, Cross);
    let period = (3.0 - 2.0 * 2.0_f64.ln()) * mu + 7.014_322 / mu.cbrt()
        - (2.0 * mu.ln() / 3.0 + 1.3233) / mu;
    assert_close(&[crossings[4] - crossings[2]], &[period], 1e-3);
    assert_steps_below(&solution, 5000);
}

#[test]
fn a_relay_behind_a_fast_lag_slides_and_lets_go_on_time() {
    for lag in [1e-4, 1e-8, 1e-12] {
        let rate = |[x, y]: [Var; 2], t: Var| [y - x.sign(), (1.25 * t.sin() - y) / lag];
        let solution = solve(rate, [0.2, 0.0], 2.5);
        let exit = (0.8 * lag.hypot(1.0)).asin() + lag.atan();
        assert_eq!(times(&solution, Slide).len(), 1);
        assert_close(&times(&solution, Exit), &[exit], 1e-9);
        assert_steps_below(&solution, 600);
    }
}

#[test]
fn the_method_turns_explicit_again_when_the_stiffness_ends() {
    let rate = |[x]: [Var; 1], t: Var| [t.cos() - t.below(1.0).select(1e8, 0.1) * (x - t.sin())];
    let solution = solve(rate, [0.0], 2000.0);
    assert_close(solution.final_state(), &[2000.0_f64.sin()], 1e-9);
    // Here a Taylor step is about three times as long as an implicit one.
    let implicit = solve_with(Solver::new().method(Method::Radau), rate, [0.0], [0.0, 2000.0]);
    assert!(2 * solution.work().accepted_steps < implicit.work().accepted_steps);
}

#[test]
fn a_jump_before_the_first_node_is_not_missed() {
    // The apex of a norm is no switch, so only the error control finds it.
    for start in (1..40).map(|k| -0.1 * f64::from(k)) {
        let rate = |[u, v]: [Var; 2], _| [3.0 - u / u.hypot(v), -v / u.hypot(v)];
        let solution =
            solve_with(Solver::new().method(Method::Radau), rate, [start, 0.0], [0.0, 1.0]);
        assert_close(solution.final_state(), &[2.0 + start / 2.0, 0.0], 1e-9);
    }
}

#[test]
fn a_hand_written_field_needs_no_jacobian() {
    struct Lag;
    impl Field for Lag {
        fn dimension(&self) -> usize {
            2
        }
        fn switch_count(&self) -> usize {
            0
        }
        fn rate(&mut self, x: &[f64], _: f64, _: &[Side], rate: &mut [f64]) {
            rate.copy_from_slice(&[-x[1], 1e12 * (x[0] * x[0] - x[1])]);
        }
        fn switching(&mut self, _: &[f64], _: f64, _: &[Side], _: &mut [f64]) {}
    }
    let solution = Solver::new().solve(Lag, &[1.0, 0.0], [0.0, 9.0]).unwrap();
    assert_close(solution.final_state(), &[0.1, 0.01], 1e-10);
    assert_steps_below(&solution, 500);
}
