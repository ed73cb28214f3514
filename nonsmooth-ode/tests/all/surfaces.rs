//! Surfaces that are awkwardly written, touch each other, or carry singular fields.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nonsmooth_ode::EventKind::{Cross, Exit, Slide};
use nonsmooth_ode::{Real, Solver, Var};

use crate::support::{assert_close, fail, is_not_unique, one, solve, solve_with, times};

#[test]
fn a_product_inside_or_outside_the_sign() {
    let inside = solve(|[x, y], _| [-(x * y).sign(), -one()], [1.0, 3.0], 2.5);
    let outside = solve(|[x, y], _| [-x.sign() * y.sign(), -one()], [1.0, 3.0], 2.5);
    assert_close(inside.final_state(), &[0.0, 0.5], 1e-14);
    assert_close(outside.final_state(), &[0.0, 0.5], 1e-14);
    let failure = fail(|[x, y], _| [-(x * y).sign(), -one()], [1.0, 3.0], 4.0);
    assert!(is_not_unique(&failure));
    assert_close(&[failure.time], &[3.0], 1e-13);
}

#[test]
fn a_product_that_is_multiplied_out() {
    let rate = |[x, y]: [Var; 2], _| [-(x * x - y * y).sign(), -0.25 * one()];
    assert_close(solve(rate, [2.0, 1.0], 3.0).final_state(), &[0.25, 0.25], 1e-12);
    // Where the two branches of the surface meet, the state can follow one or leave to the left.
    let failure = fail(rate, [2.0, 1.0], 6.0);
    assert!(is_not_unique(&failure));
    assert_close(&[failure.time], &[4.0], 1e-9);
}

#[test]
fn a_sign_inside_a_switching_function() {
    let rate = |[x, y]: [Var; 2], _| [-(x + y.sign()).sign(), one()];
    let solution = solve(rate, [0.0, -2.0], 5.0);
    assert_close(&times(&solution, Slide), &[1.0, 4.0], 1e-13);
    assert_close(&times(&solution, Exit), &[2.0], 1e-13);
    assert_close(solution.final_state(), &[-1.0, 3.0], 1e-13);
}

#[test]
fn a_sign_inside_a_switching_function_while_its_own_surface_holds() {
    // On y = 0 the two sides are mixed equally, and their pulls on x cancel between −1 and 1.
    let rate = |[x, y]: [Var; 2], _| [-(x + y.sign()).sign(), -y.sign()];
    assert_close(solve(rate, [3.0, 1.0], 5.0).final_state(), &[1.0, 0.0], 1e-12);
}

#[test]
fn a_surface_that_exists_on_one_side_of_another() {
    // The inner relay is on its surface from the moment that sin t turns positive.
    let rate =
        |[x]: [Var; 1], t: Var| [-2.0 * (x + t.sin().above(0.0).select(t - 1.0, 1.0)).sign()];
    assert_close(solve(rate, [1.0], 3.0).final_state(), &[-2.0], 1e-13);
    // Both sides of x = 0 have half the weight, and the relay in y acts on the positive one alone.
    let rate = |[x, y]: [Var; 2], _| [-x.sign(), -0.5 - (y + x.sign()).sign()];
    assert_close(solve(rate, [0.0, 0.0], 5.0).final_state(), &[0.0, -1.0], 1e-13);
    // The second sign is 1 on both sides of x = 0, though its argument vanishes on one.
    let rate = |[x, _]: [Var; 2], _| [-x.sign(), x.above(0.0).select(x, 0.5).sign()];
    assert_close(solve(rate, [1.0, 0.0], 3.0).final_state(), &[0.0, 3.0], 1e-13);
}

#[test]
fn a_second_description_of_a_surface_turns_round() {
    // Until t = 1 the pull is 3, and after it only 1.
    let rate = |[x]: [Var; 1], t: Var| [1.5 - 2.0 * x.sign() - (x - t * x).sign()];
    let solution = solve(rate, [0.0], 2.0);
    assert_close(&times(&solution, Exit), &[1.0], 1e-9);
    assert_close(solution.final_state(), &[0.5], 1e-9);
}

#[test]
fn a_surface_that_is_followed_only_for_an_instant_holds_nothing() {
    // On x = 1 − t/2 the second state has the rate sin t − t.
    let rate = |[x, y]: [Var; 2], t: Var| {
        [0.1 * y.step() - (x + 0.5 * t - 1.0).sign(), t.sin() + 2.0 * x - 2.0]
    };
    assert_close(solve(rate, [1.0, 0.0], 1.0).final_state(), &[0.5, 0.5 - 1.0_f64.cos()], 1e-10);
}

#[test]
fn a_bent_surface_does_not_lend_its_empty_corners() {
    // Only with y > 0 and y + |x| < 0 at once could the state stay at the origin.
    let rate = |[x, y]: [Var; 2], _| [y.sign() - 0.5, -4.0 * (y + x.abs()).sign()];
    assert_close(solve(rate, [1.5, -1.5], 2.0).final_state(), &[-1.5, -1.5], 1e-12);
}

#[test]
fn a_switch_that_joins_a_held_surface() {
    // After t = π the first sign is that of x, which the stronger relay holds at zero.
    let rate = |[x, _]: [Var; 2], t: Var| [x.max(t.sin()).sign() - 2.0 * x.sign(), x.step()];
    assert_close(
        solve(rate, [0.0; 2], 4.0).final_state(),
        &[0.0, 0.75 * PI + 0.5 * (4.0 - PI)],
        1e-11,
    );
}

#[test]
fn a_cube_is_a_proper_surface() {
    let solution = solve(|[x], t| [0.5 * t - x.powi(3).sign()], [0.75], 4.0);
    assert_close(&times(&solution, Slide), &[1.0], 1e-13);
    assert_close(solution.final_state(), &[1.0], 1e-12);
}

#[test]
fn sliding_where_the_gradient_vanishes() {
    // Rounding hides the sign of x − sin x within 1e-8 of zero.
    let solution = solve(|[x], t| [0.5 * t - (x - x.sin()).sign()], [0.75], 4.0);
    assert_close(&solution.at(1.5).unwrap(), &[0.0], 1e-7);
    assert_close(solution.final_state(), &[1.0], 1e-6);
}

#[test]
fn sliding_from_the_start_where_the_gradient_vanishes() {
    let solution = solve(|[x], t| [0.5 * t - (x - x.sin()).sign()], [0.0], 4.0);
    assert_close(solution.final_state(), &[1.0], 1e-6);
}

#[test]
fn crossing_where_the_gradient_vanishes() {
    let solution = solve(|[x], _| [2.0 - (x - x.sin()).sign()], [-3.0], 2.0);
    assert_close(solution.final_state(), &[1.0], 1e-7);
}

#[test]
fn a_select_whose_branches_agree_or_jump() {
    let continuous = solve(|[x], _| [x.above(1.0).select(-x, -one())], [1.0_f64.exp()], 3.0);
    assert_close(continuous.final_state(), &[-1.0], 1e-9);
    let resting = solve(|[x], _| [x.above(0.0).select(-x, -2.0 * x)], [0.0], 3.0);
    assert_close(resting.final_state(), &[0.0], 0.0);
    let decaying = solve(|[x], _| [x.above(0.0).select(-x, -2.0 * x)], [1.0], 100.0);
    assert_close(decaying.final_state(), &[0.0], 1e-11);
    let jumping = solve(|[x], t| [x.at_least(0.0).select(t - 2.0, 1.0)], [1.5], 3.0);
    assert_close(&times(&jumping, Slide), &[1.0], 1e-13);
    assert_close(jumping.final_state(), &[0.5], 1e-12);
}

#[test]
fn a_continuous_select_is_left_from_rest() {
    let rate = |[x]: [Var; 1], t: Var| [x.above(0.0).select(-x, -2.0 * x) + (t - 1.0).max(0.0)];
    assert_close(solve(rate, [0.0], 2.0).final_state(), &[(-1.0_f64).exp()], 1e-10);
}

#[test]
fn a_dead_zone_stops_the_state_at_its_edge() {
    let rate = |[x]: [Var; 1], _| [-x.sign() * (x.abs() - 1.0).step()];
    assert_close(solve(rate, [3.0], 5.0).final_state(), &[1.0], 1e-13);
}

#[test]
fn sliding_past_a_tangent_surface() {
    // The parabola touches the line at x = 0, where the third state must see no change of side.
    let rate = |[x, y, _]: [Var; 3], _| [one(), -y.sign(), (y - x * x).sign()];
    assert_close(solve(rate, [-1.0, 0.0, 0.0], 2.0).final_state(), &[1.0, 0.0, -2.0], 1e-7);
}

#[test]
fn starting_where_two_surfaces_touch() {
    let rate = |[x, y, _]: [Var; 3], _| [one(), -y.sign(), (y - x * x).sign()];
    assert_close(solve(rate, [0.0; 3], 1.0).final_state(), &[1.0, 0.0, -1.0], 1e-7);
    // The stronger surface keeps the state when the two part.
    let rate = |[x, y]: [Var; 2], _| [one(), -y.sign() - 4.0 * (y - x * x).sign()];
    assert_close(solve(rate, [0.0; 2], 1.0).final_state(), &[1.0, 1.0], 1e-7);
    assert_close(solve(rate, [-1.0, 1.0], 2.0).final_state(), &[1.0, 1.0], 1e-7);
}

#[test]
fn parallel_surfaces_a_hair_apart() {
    for gap in [1e-6, 1e-10, 1e-13] {
        let solution = solve(|[x], _| [-x.sign() - 2.0 * (x - gap).sign()], [-1.0], 2.0);
        assert_close(solution.final_state(), &[gap], 1e-14);
    }
}

#[test]
fn leaves_and_rejoins_a_wavy_surface() {
    // In the height above the surface this is u̇ = 1.5 sin t − sign u.
    let rate =
        |[x, y]: [Var; 2], _| [one(), 2.0 * x.cos() + 1.5 * x.sin() - (y - 2.0 * x.sin()).sign()];
    let solution = solve(rate, [0.0; 2], 10.0 * TAU);
    let exits: Vec<f64> = (0..20).map(|k| (2.0_f64 / 3.0).asin() + PI * f64::from(k)).collect();
    assert_close(&times(&solution, Exit), &exits, 1e-8);
}

#[test]
fn slides_along_a_polygon() {
    let rate = |[x, y]: [Var; 2], _| [one(), -3.0 * (y - (x.abs() - 1.0).abs()).sign()];
    assert_close(solve(rate, [-2.0, 1.0], 5.0).final_state(), &[3.0, 2.0], 1e-12);
}

#[test]
fn flies_off_a_corner_that_is_too_sharp() {
    let rate = |[x, y]: [Var; 2], _| [one(), -(y - 2.0 * x.max(0.0)).sign()];
    let solution = solve(rate, [-1.0, 0.0], 2.0);
    assert_close(&times(&solution, Exit), &[1.0], 1e-13);
    assert_close(solution.final_state(), &[1.0, 1.0], 1e-13);
}

#[test]
fn leaves_an_intersection_one_surface_at_a_time() {
    let rate = |[x, y]: [Var; 2], t: Var| [t - x.sign() + 0.5 * y.sign(), 0.25 * t - y.sign()];
    let solution = solve(rate, [0.0; 2], 5.0);
    assert_close(&times(&solution, Exit), &[8.0 / 9.0, 4.0], 1e-11);
    assert_close(solution.final_state(), &[49.0 / 9.0 + 4.0, 0.125], 1e-10);
}

#[test]
fn switches_on_step_boundaries() {
    let solver = Solver::new().max_step_size(0.25);
    let rate = |[_, _]: [Var; 2], t: Var| [(4.0 * PI * t).sin().sign(), (t - 1.0).sign()];
    let solution = solve_with(solver, rate, [0.0; 2], [0.0, 2.1]);
    assert_eq!(times(&solution, Cross).len(), 8);
    assert_close(solution.final_state(), &[0.1, 0.1], 1e-13);
}

#[test]
fn a_tank_drains_and_stays_empty() {
    let signed = solve(|[x], _| [-x.sign() * x.abs().sqrt()], [1.0], 10.0);
    assert_close(&signed.at(1.0).unwrap(), &[0.25], 1e-10);
    assert_close(signed.final_state(), &[0.0], 1e-11);
    assert!(signed.work().accepted_steps < 500, "{:?}", signed.work());
    let clipped = solve(|[x], _| [-x.max(0.0).sqrt()], [1.0], 10.0);
    assert_close(clipped.final_state(), &[0.0], 1e-11);
}

#[test]
fn an_empty_tank_fills_again() {
    // With s = t − 3, x = s²/4 solves ẋ = s − √x.
    let solution = solve(|[x], t| [(t - 3.0).max(0.0) - x.max(0.0).sqrt()], [1.0], 5.0);
    assert_close(solution.final_state(), &[1.0], 1e-8);
}

#[test]
fn a_hertz_contact_keeps_its_energy() {
    let solution = solve(|[x, v], _| [v, -x.sign() * x.abs().pow(1.5)], [1.0, 0.0], 50.0);
    let &[x, v] = solution.final_state() else { unreachable!() };
    assert_close(&[0.4 * x.abs().powf(2.5) + 0.5 * v * v], &[0.4], 1e-8);
}

#[test]
fn a_switching_function_changes_sign_through_a_pole() {
    let solution = solve(|[_], t| [t.tan().sign()], [0.0], 3.0);
    assert_close(solution.final_state(), &[2.0 * FRAC_PI_2 - 3.0], 1e-12);
    let solution = solve(|[_], t| [(1.0 / (t - 1.0) - 1.0).sign()], [0.0], 3.0);
    assert_close(solution.final_state(), &[-1.0], 1e-12);
}

#[test]
fn a_clipped_pole_is_harmless() {
    let solution = solve(|[_], t| [(1.0 / (t - 1.0)).clamp(-2.0, 2.0)], [0.0], 3.0);
    assert_close(solution.final_state(), &[2.0_f64.ln()], 1e-9);
}

#[test]
fn an_asymptote_is_not_crossed() {
    let solution = solve(|[x, _], _| [1.0 - x, (x - 1.0).sign()], [0.0; 2], 100.0);
    assert_close(solution.final_state(), &[1.0, -100.0], 1e-9);

    for level in (1..20).map(|k| f64::from(k) / 20.0) {
        let solution = solve(|[x, _], _| [level - x, (x - level).sign()], [1.5, 0.0], 60.0);
        assert_close(solution.final_state(), &[level, 60.0], 1e-9);
    }
}

#[test]
fn an_invariant_circle_is_kept_until_the_field_leaves_it() {
    let rate = |[x, y, _]: [Var; 3], t: Var| {
        [y + x * (t - 100.0).max(0.0), -x, (x * x + y * y - 1.0).sign()]
    };
    let solution = solve(rate, [1.0, 0.0, 0.0], 101.0);
    assert_close(&solution.at(99.0).unwrap(), &[99.0_f64.cos(), -99.0_f64.sin(), 0.0], 1e-8);
    // The departure is quadratic, so rounding moves its time by a square root.
    assert_close(&solution.final_state()[2..], &[1.0], 1e-6);
}

#[test]
fn relay_feedback_settles_on_its_limit_cycle() {
    // The plant (1 − s)/(1 + s)² has a symmetric cycle, so half a period negates the state.
    let solution = solve(|[x, v], _| [v, -x - 2.0 * v - (x - v).sign()], [0.1, 0.0], 100.0);
    let [.., before, last] = solution.events() else { panic!() };
    assert_close(&last.state, &[-before.state[0], -before.state[1]], 1e-9);
    assert!(solution.is_transversal());
}
