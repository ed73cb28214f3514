//! Gains and states that fall to zero, where rounding must not decide an event.

use std::f64::consts::FRAC_PI_2;

use nonsmooth_ode::EventKind::{Exit, Slide};
use nonsmooth_ode::{Real, Solver, Var};

use crate::support::{assert_close, fail, is_not_unique, solve, solve_with, times};

/// The second is long enough for e⁻ᵗ to underflow.
const ENDS: [f64; 2] = [100.0, 2000.0];

#[test]
fn a_state_that_decays_below_the_tolerance_keeps_its_sign() {
    for end in ENDS {
        // y = (1 + t) e⁻ᵗ.
        let solution = solve(|[x, y, _], _| [-x, x - y, y.sign()], [1.0, 1.0, 0.0], end);
        assert_eq!(solution.events(), []);
        assert_close(solution.final_state(), &[0.0, 0.0, end], 1e-9);

        let solution = solve(|[x, _], _| [-x.abs(), x.step()], [1.0, 0.0], end);
        assert_close(solution.final_state(), &[0.0, end], 1e-9);
    }
}

#[test]
fn a_state_that_has_decayed_can_grow_back() {
    let solution = solve(|[x], t| [x * (t - 50.0).sign()], [1.0], 100.0);
    assert_close(solution.final_state(), &[1.0], 1e-4);
}

#[test]
fn a_variable_structure_controller_slides_for_ever() {
    for end in ENDS {
        // On v = −x the control is positive for 3/8 of the time.
        let rate = |[x, v, _]: [Var; 3], _| [v, -4.0 * x.abs() * (v + x).sign(), (v + x).step()];
        let solution = solve(rate, [1.0, -1.0, 0.0], end);
        assert_close(&times(&solution, Exit), &[], 0.0);
        assert_close(solution.final_state(), &[0.0, 0.0, 0.375 * end], 1e-8);

        let unstable = |[x, v]: [Var; 2], _| [v, v - 4.0 * x.abs() * (v + 0.5 * x).sign()];
        let two_kinks = |[x, v]: [Var; 2], _| [v, -v - (x.abs() + v.abs()) * (v + x).sign()];
        let fading = |[x, y]: [Var; 2], _| [-2.0 * y * x.sign(), -y];
        for solution in [
            solve(unstable, [1.0, 0.0], end),
            solve(two_kinks, [1.0, 0.0], end),
            solve(fading, [1.0, 1.0], end),
        ] {
            assert_eq!((times(&solution, Slide).len(), times(&solution, Exit).len()), (1, 0));
            assert_close(solution.final_state(), &[0.0, 0.0], 1e-12);
        }
    }
}

#[test]
fn sliding_outlasts_a_gain_that_rings_down() {
    for end in ENDS {
        let rate = |[x, y, e]: [Var; 3], _| [y, -x - y, 0.5 * x - x.abs() * e.sign()];
        let solution = solve(rate, [1.0, 0.0, 0.1], end);
        assert_close(solution.final_state(), &[0.0; 3], 1e-11);
        assert_close(&times(&solution, Exit), &[], 0.0);
    }
}

#[test]
fn a_gain_that_touches_zero_does_not_repel() {
    let solution = solve(|[x], t| [-t.sin().abs() * x.sign()], [1.0], 30.0);
    assert_close(&times(&solution, Slide), &[FRAC_PI_2], 1e-9);
    assert_close(solution.final_state(), &[0.0], 1e-15);

    let rate = |[x, y, e]: [Var; 3], _| [y, -x, 0.5 * x - x.abs() * e.sign()];
    let solution = solve(rate, [1.0, 0.0, 0.1], 30.0);
    assert_close(solution.final_state(), &[30.0_f64.cos(), -30.0_f64.sin(), 0.0], 1e-8);
    assert_close(&times(&solution, Exit), &[], 0.0);
}

#[test]
fn a_block_stays_at_rest_when_its_load_lifts_and_returns() {
    let rate = |[_, v]: [Var; 2], t: Var| [v, -0.3 * (1.0 + 2.0 * t.sin()).max(0.0) * v.sign()];
    let solution = solve(rate, [0.0, 1.0], 30.0);
    assert_close(solution.final_state(), &solution.events()[0].state, 1e-15);
}

#[test]
fn a_gain_that_turns_negative_at_a_kink_repels() {
    let failure = fail(|[x], t| [-(1.0 - t).max(2.0 - 2.0 * t) * x.sign()], [0.0], 2.0);
    assert!(is_not_unique(&failure));
    assert_close(&[failure.time], &[1.0], 1e-9);
}

#[test]
fn terms_that_cancel_do_not_stall_a_slide_whose_gain_starts_at_zero() {
    let rate =
        |[v]: [Var; 1], t: Var| [1.0 - t + t * t / 2.0 - t.sin() * (v - t.cos()).sign() - 1.0 - t];
    let solution = solve_with(Solver::new().max_steps(200), rate, [1.0], [0.0, 1.0]);
    assert_close(solution.final_state(), &[1.0_f64.cos()], 1e-12);
}

#[test]
fn starts_where_two_surfaces_are_tangent() {
    for end in [1e-3, 0.1, 1.0, 10.0] {
        let solution = solve(|[x], t| [-2.0 * x.sign() - (x - t * t).sign()], [0.0], end);
        assert_close(solution.final_state(), &[0.0], 1e-14);
        // Now the field between the surfaces points to the parabola.
        let solution = solve(|[x], t| [-x.sign() - 30.0 * (x - t * t).sign()], [0.0], end);
        assert_close(solution.final_state(), &[end * end], 1e-11);
        let solution = solve(|[x], t| [-1.0 - 2.0 * x.sign() - (x - t * t).sign()], [0.0], end);
        assert_close(solution.final_state(), &[0.0], 1e-14);
    }
}
