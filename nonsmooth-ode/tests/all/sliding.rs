//! Sliding, its ends, and the places where the solution is not unique.

use std::f64::consts::TAU;

use nonsmooth_ode::EventKind::{Cross, Exit, Slide};
use nonsmooth_ode::{Ode, Real, Side, Solver, Var};

use crate::support::{assert_close, fail, is_not_unique, solve, times};

#[test]
fn starts_in_sliding_and_leaves_tangentially() {
    let solution = solve(|[x], t| [t - x.sign()], [0.0], 1.5);
    assert_close(&times(&solution, Slide), &[0.0], 0.0);
    assert_close(&times(&solution, Exit), &[1.0], 1e-13);
    assert_close(solution.final_state(), &[0.125], 1e-13);
}

#[test]
fn one_surface_written_several_ways_has_one_multiplier() {
    // Independent multipliers would hold the state until t = 3.
    let rate = |[x]: [Var; 1], t: Var| {
        [t - 2.0 * x.sign() + (x + x * x * x).sign() * x.exp_m1().sign().powi(2)]
    };
    let solution = solve(rate, [0.0], 2.0);
    assert_close(&times(&solution, Exit), &[1.0], 1e-12);
    assert_close(solution.final_state(), &[0.5], 1e-12);
}

#[test]
fn sticks_to_a_moving_belt() {
    let rate = |[x, v]: [Var; 2], t: Var| {
        [v, -x - 0.4 * v + (0.7 * t).cos() - 0.4 * (v - t.cos() - 0.7).sign()]
    };
    let solution = solve(rate, [3.0, 0.0], 30.0);
    // From an independent integration of the stick and slip phases.
    assert_close(&times(&solution, Slide), &[9.483_378_579, 26.131_681_825], 1e-7);
    assert_close(&times(&solution, Exit), &[9.765_258_754, 27.291_156_893], 1e-7);
    assert_close(solution.final_state(), &[0.190_596_631_6, -1.135_390_730_9], 1e-8);
}

#[test]
fn slides_round_a_circle_without_drift() {
    let rate = |[x, y]: [Var; 2], _| {
        let outside = (x * x + y * y - 1.0).sign();
        [-y - x * outside, x - y * outside]
    };
    let solution = solve(rate, [0.5, 0.0], 100.0 * TAU);
    assert_eq!(solution.events().len(), 1);
    let &[x, y] = solution.final_state() else { unreachable!() };
    assert_close(&[x.hypot(y)], &[1.0], 1e-15);
    assert_close(&[y], &[0.0], 1e-7);
}

#[test]
fn a_brief_excess_of_force_breaks_a_long_rest() {
    let solution = solve(|[x], t| [1.0001 * (t / 100.0).sin() - x.sign()], [0.0], 200.0);
    assert_close(&times(&solution, Exit), &[100.0 * (1.0 / 1.0001_f64).asin()], 1e-9);
}

#[test]
fn a_saturated_relay_is_mixed_after_the_saturation() {
    // The sides give −1 and 0.5, so the weight of the positive one is 1/3.
    let rate = |[x, _]: [Var; 2], _| [(-5.0 * x.sign()).clamp(-1.0, 0.5), x.step()];
    assert_close(solve(rate, [1.0, 0.0], 4.0).final_state(), &[0.0, 2.0], 1e-13);
}

#[test]
fn more_surfaces_than_states() {
    let rate = |[x, y]: [Var; 2], t: Var| {
        let diagonal = (x + y).sign();
        [t - x.sign() - diagonal, t - y.sign() - diagonal]
    };
    let solution = solve(rate, [0.1, -0.2], 3.0);
    assert_close(&times(&solution, Exit), &[2.0; 3], 1e-10);
    assert_close(solution.final_state(), &[0.5, 0.5], 1e-10);
}

#[test]
fn pursuers_on_a_ring_stay_where_they_meet() {
    // All three signs cannot be positive at once, so a common velocity of 1 is no solution.
    let rate = |[a, b, c]: [Var; 3], _| [(b - a).sign(), (c - b).sign(), (a - c).sign()];
    let solution = solve(rate, [0.0, 1.0, 3.0], 10.0);
    let meeting = solution.events().last().unwrap();
    assert_close(solution.final_state(), &[meeting.state[0]; 3], 1e-10);
}

#[test]
fn pursuers_on_a_ring_part_when_no_real_piece_can_hold_them() {
    // Staying together needs signs of (s − t, s, s). Their mean over real pieces sums to at most 1
    // in size, and each is at most 1, which fails after t = 2.
    let rate = |[a, b, c]: [Var; 3], t: Var| [(b - a).sign() + t, (c - b).sign(), (a - c).sign()];
    let solution = solve(rate, [0.0; 3], 3.0);
    assert_close(&times(&solution, Exit), &[2.0; 2], 1e-9);
    for step in solution.steps().filter(|step| step.end() < 2.0) {
        let rise = |time| step.state_at(time).nth(1).unwrap();
        let common = (rise(step.end()) - rise(step.start())) / (step.end() - step.start());
        let sum_of_signs = 3.0 * common - step.start().midpoint(step.end());
        assert!(sum_of_signs.abs() <= 1.0 + 1e-6, "{sum_of_signs}");
    }
}

#[test]
fn passes_a_zeno_point_and_goes_on() {
    let rate = |[x, y, _]: [Var; 3], t: Var| {
        let kick = 10.0 * (t - 1.0).step();
        [kick - x.sign() + 2.0 * y.sign(), kick - 2.0 * x.sign() - y.sign(), Var::from(1.0)]
    };
    let solution = solve(rate, [0.0, 1.0, 0.0], 2.0);
    assert_close(&times(&solution, Cross)[..2], &[1.0 / 3.0, 4.0 / 9.0], 1e-14);
    assert_close(&times(&solution, Slide), &[0.5, 0.5], 1e-10);
    assert_close(solution.final_state(), &[11.0, 7.0, 2.0], 1e-10);
}

#[test]
fn the_twisting_controller_rejects_a_disturbance() {
    let solution =
        solve(|[x, v], t| [v, 1.5 * t.sin() - 6.0 * x.sign() - 3.0 * v.sign()], [1.0, 0.0], 20.0);
    assert_close(solution.final_state(), &[0.0, 0.0], 1e-10);
    assert!(solution.work().accepted_steps < 500);
}

#[test]
fn second_order_sliding_ends_when_the_force_is_too_great() {
    let solution = solve(|[x, v], t| [v, t - x.sign()], [0.0, 0.0], 2.0);
    assert_close(&times(&solution, Exit), &[1.0], 1e-9);
    assert_close(solution.final_state(), &[1.0 / 6.0, 0.5], 1e-9);
}

#[test]
fn attraction_that_starts_from_nothing() {
    assert_close(solve(|[x], t| [t * (0.5 - x.sign())], [0.0], 1.0).final_state(), &[0.0], 1e-14);
}

#[test]
fn a_repelling_surface_is_an_error_unless_a_side_is_chosen() {
    assert!(is_not_unique(&fail(|[x], _| [x.sign()], [0.0], 1.0)));
    assert!(is_not_unique(&fail(|[x], _| [x.step()], [0.0], 1.0)));
    assert!(is_not_unique(&fail(|[x], t| [t * x.sign()], [0.0], 1.0)));
    assert!(is_not_unique(&fail(|[x, y], _| [y.sign(), x.sign()], [0.0; 2], 1.0)));
    assert!(is_not_unique(&fail(
        |[x, y], _| [x.sign() + 2.0 * y.sign(), y.sign() - 2.0 * x.sign()],
        [0.0; 2],
        1.0
    )));

    let ode = Ode::new(|[x], _| [x.sign() + 0.5]).unwrap();
    for (side, end) in [(Side::Positive, 1.5), (Side::Negative, -0.5)] {
        let solution = Solver::new().leave_repelling(side).solve(&ode, &[0.0], [0.0, 1.0]).unwrap();
        assert_close(solution.final_state(), &[end], 1e-15);
    }
}

#[test]
fn a_surface_that_turns_repelling() {
    let failure = fail(|[x], t| [(t - 1.0) * x.sign()], [0.1], 2.0);
    assert!(is_not_unique(&failure));
    assert_close(&[failure.time], &[1.0], 1e-9);
}

#[test]
fn a_sign_written_as_a_quotient() {
    let over = solve(|[x], t| [t - 2.0 * x / x.abs()], [0.0], 3.0);
    let under = solve(|[x], t| [t - x.abs() / (0.5 * x)], [1.0], 3.0);
    for solution in [over, under] {
        assert_close(&times(&solution, Exit), &[2.0], 1e-12);
        assert_close(solution.final_state(), &[0.5], 1e-12);
    }
}

#[test]
fn a_choice_of_sliding_velocity_is_flagged() {
    let flags = |third: fn(Var, Var) -> Var| -> Vec<bool> {
        let solution =
            solve(|[x, y, _], _| [-x.sign(), -y.sign(), third(x, y)], [1.0, 2.0, 0.0], 3.0);
        solution.events().iter().map(|event| event.is_ambiguous).collect()
    };
    assert_eq!(flags(|x, y| x.sign() * y.sign()), [false, true]);
    assert_eq!(flags(|x, y| x.sign() + y.step()), [false, false]);
    // Jumps that interact leave no choice when nothing but rest stays on both surfaces.
    let planar = solve(|[x, y], _| [-x.sign() * (2.0 + y.sign()), -y.sign()], [1.0, 2.0], 3.0);
    assert!(planar.events().iter().all(|event| !event.is_ambiguous));
}
