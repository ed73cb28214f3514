//! Infinitely many switches in a finite time, and the motion after them.

use nonsmooth_ode::EventKind::{Exit, Slide};
use nonsmooth_ode::{Real, Solution, Solver, Var};

use crate::support::{assert_close, one, solve, solve_with, times, within};

/// Turns about the origin while |u| + |v| falls at twice `pull`.
fn spiral(pull: f64, u: Var, v: Var) -> [Var; 2] {
    [v.sign() - pull * u.sign(), -u.sign() - pull * v.sign()]
}

#[track_caller]
fn assert_arrives(solution: &Solution, time: f64, tolerance: f64) {
    assert_close(&times(solution, Slide), &[time; 2], tolerance);
}

#[test]
fn a_slow_spiral() {
    for pull in [0.9, 0.1, 1e-2, 1e-3] {
        let solution = solve(|[x, y], _| spiral(pull, x, y), [0.0, 1.0], 1.0 / pull);
        assert_arrives(&solution, 0.5 / pull, 1e-7);
        assert_close(solution.final_state(), &[0.0; 2], 1e-12);
    }
}

#[test]
fn a_spiral_at_a_late_time() {
    for (start, pull) in [(1e3, 0.5), (1e9, 0.5), (-1e6, 0.1), (1e6, 0.01)] {
        let span = [start, start + 1.0 / pull];
        let solution = solve_with(Solver::new(), |[x, y], _| spiral(pull, x, y), [0.0, 1.0], span);
        assert_arrives(&solution, start + 0.5 / pull, 1e-13 * start.abs() / pull + 1e-10);
        assert_close(solution.final_state(), &[0.0; 2], 1e-12);
    }
}

#[test]
fn a_spiral_away_from_the_origin() {
    for (a, b) in [(1.0, 0.0), (0.3, -7.0), (1e3, 1e-3), (1e6, -1e6)] {
        let solution = solve(|[x, y], _| spiral(0.2, x - a, y - b), [a, b + 1.0], 5.0);
        assert_arrives(&solution, 2.5, 1e-8 * a.max(b.abs()));
        assert_close(solution.final_state(), &[a, b], 1e-12 * a);
    }
}

#[test]
fn a_spiral_about_a_moving_point() {
    let rate = |[x, y]: [Var; 2], t: Var| {
        let [u, v] = spiral(0.2, x - t.sin(), y - t.cos());
        [u + t.cos(), v - t.sin()]
    };
    let solution = solve(rate, [0.0, 2.0], 10.0);
    assert_arrives(&solution, 2.5, 1e-7);
    assert_close(solution.final_state(), &[10.0_f64.sin(), 10.0_f64.cos()], 1e-12);
}

#[test]
fn a_spiral_about_a_curve_in_three_states() {
    let rate = |[x, y, z]: [Var; 3], _| {
        let [u, v] = spiral(0.3, x - z * z, y - x.sin());
        let across = u + 2.0 * z;
        [across, v + x.cos() * across, one()]
    };
    let solution = solve(rate, [0.0, 0.6, 0.0], 3.0);
    assert_arrives(&solution, 1.0, 1e-7);
    assert_close(
        solution.final_state(),
        &[9.0, 9.0_f64.sin(), 3.0],
        Solver::new().tolerance_at(9.0),
    );
}

#[test]
fn a_spiral_whose_surfaces_are_written_twice() {
    let rate = |[x, y]: [Var; 2], _| {
        [(y + y.powi(3)).sign() - 0.25 * x.sign(), -x.exp_m1().sign() - 0.25 * y.sign()]
    };
    let solution = solve(rate, [0.0, 1.0], 3.0);
    assert_arrives(&solution, 2.0, 1e-9);
    assert_close(solution.final_state(), &[0.0; 2], 1e-12);
}

#[test]
fn a_spiral_on_a_sliding_surface() {
    let rate = |[x, y, z]: [Var; 3], _| {
        let [u, v] = spiral(0.25, x, y);
        [u, v, -5.0 * (z - x - y).sign()]
    };
    let solution = solve(rate, [0.0, 1.0, 1.0], 3.0);
    assert_close(&times(&solution, Slide), &[0.0, 2.0, 2.0], 1e-9);
    assert_close(solution.final_state(), &[0.0; 3], 1e-12);
}

#[test]
fn two_spirals_at_once() {
    for radius in [1.0, 0.7] {
        let rate = |[a, b, c, d]: [Var; 4], _| {
            let ([p, q], [r, s]) = (spiral(0.25, a, b), spiral(0.25, c, d));
            [p, q, r, s]
        };
        let solution = solve(rate, [0.0, 1.0, 0.3, radius - 0.3], 3.0);
        assert_close(&times(&solution, Slide), &[2.0 * radius, 2.0 * radius, 2.0, 2.0], 1e-9);
    }
}

#[test]
fn a_spiral_at_any_tolerance() {
    for rtol in [1e-3, 1e-6, 1e-14] {
        let rate = |[x, y]: [Var; 2], _| spiral(0.1, x - 1.0, y);
        let solution = solve_with(within(rtol), rate, [1.0, 1.0], [0.0, 10.0]);
        assert_arrives(&solution, 5.0, 200.0 * rtol);
        assert_close(solution.final_state(), &[1.0, 0.0], 1e-14);
    }
}

#[test]
fn a_spiral_that_grows_is_not_captured() {
    let solution = solve(|[x, y], _| spiral(-0.2, x, y), [0.0, 1e-13], 1.0);
    let &[x, y] = solution.final_state() else { unreachable!() };
    assert_close(&[x.abs() + y.abs()], &[0.4], 1e-11);
}

#[test]
fn a_spiral_that_reverses_is_not_unique() {
    let rate = |[x, y]: [Var; 2], t: Var| {
        let pull = 0.5 - 0.25 * t;
        [y.sign() - pull * x.sign(), -x.sign() - pull * y.sign()]
    };
    let failure = crate::support::fail(rate, [0.0, 0.1], 3.0);
    assert!(crate::support::is_not_unique(&failure), "{failure}");
    assert_close(&[failure.time], &[2.0], 1e-8);
}

#[test]
fn twisting_arrives_when_its_geometric_series_says() {
    // Each half turn from rest at x takes √(2x/a) (1 + a/b) and shrinks x by a/b.
    let (a, b) = (1.0_f64, 3.0_f64);
    let arrival = (2.0 / a).sqrt() * (1.0 + a / b) / (1.0 - (a / b).sqrt());
    for centre in [0.0, 2.0] {
        let rate = |[x, v]: [Var; 2], _| [v, -2.0 * (x - centre).sign() - v.sign()];
        let solution = solve(rate, [centre + 1.0, 0.0], 10.0);
        assert_arrives(&solution, arrival, 1e-10 + 1e-6 * centre);
        assert_close(solution.final_state(), &[centre, 0.0], 1e-12);
    }
}

#[test]
fn twisting_tracks_a_reference_until_the_disturbance_wins() {
    let rate = |[x, v]: [Var; 2], t: Var| {
        let control = -6.0 * (x - t.sin()).sign() - 3.0 * (v - t.cos()).sign();
        [v, control - t.sin() + 20.0 * (t - 10.0).step()]
    };
    let solution = solve(rate, [1.0, 0.0], 11.0);
    assert_close(&times(&solution, Exit), &[10.0; 2], 1e-12);
    assert_close(solution.final_state(), &[11.0_f64.sin() + 5.5, 11.0_f64.cos() + 11.0], 1e-8);
}

#[test]
fn super_twisting_recovers_the_disturbance() {
    for rtol in [1e-4, 1e-8, 1e-10, 1e-13] {
        let rate = |[x, w]: [Var; 2], t: Var| {
            [w - 1.5 * x.abs().sqrt() * x.sign() + 0.5 * t.sin(), -1.1 * x.sign()]
        };
        let solution = solve_with(within(rtol), rate, [1.0, 0.0], [0.0, 20.0]);
        assert_close(solution.final_state(), &[0.0, -0.5 * 20.0_f64.sin()], 10.0 * rtol);
        assert!(solution.work().accepted_steps < 3000, "{:?}", solution.work());
    }
}

#[test]
fn a_robust_differentiator_is_exact() {
    let rate = |[z, slope]: [Var; 2], t: Var| {
        let error = z - t.sin();
        [slope - 2.2 * error.abs().sqrt() * error.sign(), -2.2 * error.sign()]
    };
    let solution = solve(rate, [1.0, 0.0], 20.0);
    assert_close(solution.final_state(), &[20.0_f64.sin(), 20.0_f64.cos()], 1e-8);
    assert!(solution.work().accepted_steps < 3000, "{:?}", solution.work());
}

#[test]
fn fullers_problem_comes_to_rest() {
    let rate = |[x, v]: [Var; 2], _| [v, -(x + 0.4446 * v * v.abs()).sign()];
    assert_close(solve(rate, [1.0, 0.0], 10.0).final_state(), &[0.0; 2], 1e-9);
}

#[test]
fn time_optimal_control_comes_to_rest() {
    let rate = |[x, v]: [Var; 2], _| [v, -(x + 0.5 * v * v.abs()).sign()];
    let solution = solve(rate, [1.0, 0.0], 5.0);
    assert_close(&solution.at(1.5).unwrap(), &[0.125, -0.5], 1e-9);
    assert_close(solution.final_state(), &[0.0; 2], 1e-9);
}

#[test]
fn terminal_sliding_comes_to_rest() {
    let rate = |[x, v]: [Var; 2], _| [v, -2.0 * (v + x.abs().sqrt() * x.sign()).sign()];
    let solution = solve(rate, [1.0, -1.0], 5.0);
    assert_close(&solution.at(1.0).unwrap(), &[0.25, -0.5], 1e-9);
    assert_close(solution.final_state(), &[0.0; 2], 1e-9);
}

#[test]
fn a_damped_relay_is_followed_through_thousands_of_switches() {
    // Averaged over a turn, the energy |x| + v²/2 decays like exp(−2t/3).
    let solution = solve(|[x, v], _| [v, -x.sign() - v], [1.0, 0.0], 24.0);
    let energy = |time| solution.at(time).map(|s| s[0].abs() + 0.5 * s[1] * s[1]).unwrap();
    assert_close(&[(energy(24.0) / energy(21.0)).ln()], &[-2.0], 1e-3);
    assert!(times(&solution, Slide).is_empty());
}

#[test]
fn a_loose_tolerance_does_not_flatten_a_small_fast_oscillation() {
    // The position stays within the tolerance of the surface, but the velocity is far from zero.
    let rate = |[x, v]: [Var; 2], _| [v, -(x - 1.0).sign()];
    let solution = solve_with(within(1e-3), rate, [1.0, 0.01], [0.0, 1.0]);
    assert_close(solution.final_state(), &[1.0, 0.01], 1e-9);
}

#[test]
fn super_twisting_with_any_gains() {
    for (proportional, integral) in [(0.3, 1.0), (2.0, 3.0), (5.0, 1.0), (30.0, 2.0), (20.0, 100.0)]
    {
        for centre in [0.0, 1.0] {
            let rate = |[x, w]: [Var; 2], _| {
                let error = x - centre;
                [
                    w - proportional * error.abs().sqrt() * error.sign() + 0.3,
                    -integral * error.sign(),
                ]
            };
            let solution = solve(rate, [centre + 1.0, 0.0], 50.0);
            assert_close(solution.final_state(), &[centre, -0.3], 1e-10);
            assert!(solution.work().accepted_steps < 10_000, "{:?}", solution.work());
        }
    }
}

#[test]
fn super_twisting_lets_go_when_the_disturbance_changes_too_fast() {
    for scale in [1.0, 1e-6] {
        let rate = |[x, w]: [Var; 2], t: Var| {
            let disturbance = (t / scale - 10.0).exp();
            [w - 1.5 * x.abs().sqrt() * x.sign() + disturbance, -x.sign()].map(|rate| rate / scale)
        };
        let solution = solve(rate, [1.0, 0.0], 11.0 * scale);
        assert_close(&times(&solution, Exit), &[10.0 * scale], 1e-9 * scale);
        assert_close(&solution.final_state()[1..], &[-2.0], 1e-8);
    }
}
