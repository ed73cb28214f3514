//! Sticking at the apex of a norm, and leaving it.

use nonsmooth_ode::EventKind::{Exit, Slide};
use nonsmooth_ode::lexi_diff::{Program, norm};
use nonsmooth_ode::{Cause, Ode, Real, Solution, Solver, Var};

use crate::support::{assert_close, fail, fail_with, solve, solve_with, times, within};

/// Friction of this size against a velocity.
fn friction(size: impl Into<Var>, [u, v]: [Var; 2]) -> [Var; 2] {
    let size = size.into();
    [-size * u / u.hypot(v), -size * v / u.hypot(v)]
}

#[track_caller]
fn descend<const N: usize>(
    cost: impl FnOnce([Var; N]) -> Var,
    start: [f64; N],
    end: f64,
) -> Solution {
    let gradient = Program::trace(|x| [cost(x)]).unwrap().jacobian();
    let rate = |x: [Var; N], _| {
        let slopes = gradient.apply(&x).unwrap();
        std::array::from_fn(|i| -slopes[i])
    };
    solve_with(Solver::new().max_steps(20_000), rate, start, [0.0, end])
}

#[test]
fn a_puck_slides_to_rest() {
    let rate = |[_, _, u, v]: [Var; 4], _| {
        let [a, b] = friction(2.94, [u, v]);
        [u, v, a, b]
    };
    for rtol in [1e-4, 1e-10, 1e-13] {
        for start in [0.0, 1e4] {
            let solver = within(rtol).max_steps(1000);
            let solution = solve_with(solver, rate, [0.0, 0.0, 6.0, 8.0], [start, start + 10.0]);
            let tolerance = 10.0 * rtol + 1e-13 * start;
            assert_close(&times(&solution, Slide), &[start + 10.0 / 2.94], tolerance);
            assert_close(solution.final_state(), &[30.0 / 2.94, 40.0 / 2.94, 0.0, 0.0], tolerance);
        }
    }
}

#[test]
fn friction_sticks_however_it_is_written() {
    type Law = fn(Var, Var) -> Var;
    let laws: [Law; 4] = [
        |u, r| -u / r - u,
        |u, r| -(1.0 / r + 1.0) * u,
        |u, r| -u * r.pow(-1.0) - u,
        |u, r| -(1.0 + r) * u / r,
    ];
    for law in laws {
        let rate = |[u, v]: [Var; 2], _| [u, v].map(|own| law(own, (u * u + v * v).sqrt()));
        let solution = solve(rate, [0.6, -0.8], 2.0);
        assert_close(&times(&solution, Slide), &[2.0_f64.ln()], 1e-9);
        assert_close(solution.final_state(), &[0.0; 2], 1e-20);
    }
}

#[test]
fn friction_may_be_elliptic_and_against_a_moving_belt() {
    // The force fills an ellipse with the semi-axes 2 and 1, which t (1.2, 0.8) leaves at t = 1.
    let ode = Ode::parametric([2.0], |[u, v], t, [axis]| {
        let speed = (axis * (u - 3.0)).hypot(v);
        [1.2 * t + axis * axis * (3.0 - u) / speed, 0.8 * t - v / speed]
    });
    let solution = Solver::new().solve(ode.unwrap(), &[3.1, 0.1], [0.0, 2.0]).unwrap();
    assert_close(&times(&solution, Exit), &[1.0], 1e-9);
    assert_close(&solution.at(0.9).unwrap(), &[3.0, 0.0], 1e-14);
    let rate = |[u, v]: [Var; 2], _| [4.0 * u, v].map(|own| -own / (4.0 * u * u + v * v).sqrt());
    assert_close(&times(&solve(rate, [1.0, 0.0], 2.0), Slide), &[0.5], 1e-9);
}

#[test]
fn a_field_that_is_not_affine_in_the_direction_does_not_pass_for_one() {
    let cubic =
        |[u, v]: [Var; 2], _| [-(u / u.hypot(v)) - u.powi(3) / u.hypot(v).powi(3), -v / u.hypot(v)];
    let failure = fail_with(Solver::new().max_steps(2000), cubic, [1.0, 1.0], 9.0);
    assert_eq!(failure.partial.unwrap().events(), []);
}

#[test]
fn a_puck_on_a_slope_stops_when_its_invariant_says() {
    // With a pull g along u, ‖(u, v)‖ + g u falls at the constant rate 1 − g².
    for pull in [0.1, 0.5, 0.9] {
        let rate = |velocity: [Var; 2], _| {
            let [a, b] = friction(1.0, velocity);
            [a + pull, b]
        };
        let solution = solve(rate, [0.6, 0.8], 20.0);
        assert_close(&times(&solution, Slide), &[(1.0 + 0.6 * pull) / (1.0 - pull * pull)], 1e-8);
    }
}

#[test]
fn a_growing_force_breaks_free_at_the_rim_of_the_disc() {
    let rate = |velocity: [Var; 2], t: Var| {
        let [a, b] = friction(1.0, velocity);
        [a + 0.6 * t, b + 0.8 * t]
    };
    let solution = solve(rate, [0.0; 2], 3.0);
    assert_close(&[times(&solution, Slide), times(&solution, Exit)].concat(), &[0.0, 1.0], 1e-12);
    assert_close(solution.final_state(), &[1.2, 1.6], 1e-9);
    assert!(solution.work().accepted_steps < 50, "{:?}", solution.work());
}

#[test]
fn a_force_that_turns_breaks_free_and_sticks_again() {
    // The force is made for the velocity s(t) (cos t, sin t), with s = ((t − 1)(3 − t))² between.
    let rate = |velocity: [Var; 2], t: Var| {
        let ([a, b], bump) = (friction(1.0, velocity), (t - 1.0) * (3.0 - t));
        let moving = bump.max(0.0);
        let along = 1.0 + bump.min(0.0).tanh() + 2.0 * moving * (4.0 - 2.0 * t);
        let across = moving * moving;
        [a + along * t.cos() - across * t.sin(), b + along * t.sin() + across * t.cos()]
    };
    let solution = solve(rate, [0.0; 2], 4.0);
    assert_close(&times(&solution, Exit), &[1.0], 1e-9);
    // The arrival is quadratic, so the tolerance moves its time by a square root.
    assert_close(&times(&solution, Slide), &[0.0, 3.0], 1e-5);
    assert_close(&solution.at(2.0).unwrap(), &[2.0_f64.cos(), 2.0_f64.sin()], 1e-9);
}

#[test]
fn a_puck_rides_a_turntable_until_it_is_flung_off() {
    // To circle at radius 1 with the angle t²/2 takes the force √(1 + t⁴).
    let rate = |[x, y, u, v]: [Var; 4], t: Var| {
        let [a, b] = friction(17.0_f64.sqrt(), [u + t * y, v - t * x]);
        [u, v, a, b]
    };
    let solution = solve(rate, [1.0, 0.0, 0.0, 0.0], 2.5);
    assert_close(&times(&solution, Exit), &[2.0], 1e-8);
    assert_close(&solution.at(2.0).unwrap()[..2], &[2.0_f64.cos(), 2.0_f64.sin()], 1e-8);
}

#[test]
fn a_jump_in_the_force_breaks_free_at_once() {
    let rate = |velocity: [Var; 2], t: Var| {
        let ([a, b], force) = (friction(1.0, velocity), 0.5 + 2.5 * (t - 1.0).step());
        [a + 0.6 * force, b - 0.8 * force]
    };
    let solution = solve(rate, [0.0; 2], 2.0);
    let exit = solution.events().last().unwrap();
    assert_eq!((exit.kind, exit.surface), (Exit, 1));
    assert_close(solution.final_state(), &[1.2, -1.6], 1e-10);
}

#[test]
fn a_strong_force_carries_the_state_through() {
    let rate = |velocity: [Var; 2], _| {
        let [a, b] = friction(1.0, velocity);
        [a + 3.0, b]
    };
    let solution = solve(rate, [-4.0, 0.0], 2.0);
    assert_eq!(solution.events(), []);
    assert_close(solution.final_state(), &[2.0, 0.0], 1e-9);
}

#[test]
fn stacked_pucks_slip_one_after_the_other() {
    // The upper one is pulled with the force t. The floor holds up to 1, and the lower one up to 2.
    let rate = |[p, q, u, v]: [Var; 4], t: Var| {
        let ([a, b], [c, d]) = (friction(1.0, [p, q]), friction(2.0, [u - p, v - q]));
        [a - c, b - d, c + 0.6 * t, d + 0.8 * t]
    };
    let solution = solve(rate, [0.0; 4], 4.0);
    assert_close(&times(&solution, Exit), &[1.0, 3.0], 1e-9);
    assert_close(solution.final_state(), &[1.2, 1.6, 1.5, 2.0], 1e-8);
}

#[test]
fn gradient_flows_rest_on_an_apex_or_follow_a_line_of_them() {
    let cone =
        descend(|[x, y, z]| norm([x - 1.0, 3.0 * (y + 2.0), z]) + 0.3 * x, [0.0, 0.0, 1.0], 9.0);
    assert_close(cone.final_state(), &[1.0, -2.0, 0.0], 1e-14);
    let gutter = descend(|[x, y, z]| x.hypot(y) + z * z, [0.3, 0.4, 1.0], 1.0);
    assert_close(&times(&gutter, Slide), &[0.5], 1e-9);
    assert_close(gutter.final_state(), &[0.0, 0.0, (-2.0_f64).exp()], 1e-10);
}

#[test]
fn an_apex_on_a_kink_shares_the_load_with_it() {
    // From the origin the flow follows the shortest subgradient: shrink by the kink, then by the cone.
    for (a, b) in [(2.0, 0.5), (0.8, 0.9), (0.6, 1.7), (0.3, -1.9), (1.2, 2.6), (0.0, -3.0_f64)] {
        let shrunk = [a, b - b.clamp(-1.0, 1.0)];
        let expected = shrunk.map(|x| x * (1.0 - 1.0 / norm(shrunk)).max(0.0));
        for turn in [0.0, 0.7_f64] {
            let turned = |[x, y]: [Var; 2]| {
                [x * turn.cos() + y * turn.sin(), y * turn.cos() - x * turn.sin()]
            };
            let cost = |point: [Var; 2]| {
                let [x, y] = turned(point);
                norm(point) + y.abs() - a * x - b * y
            };
            let end = descend(cost, [0.0; 2], 1.0);
            let found = turned([0, 1].map(|i| end.final_state()[i].into()));
            assert_close(&found.map(|x| x.as_constant().unwrap()), &expected, 1e-9);
        }
    }
}

#[test]
fn a_kink_and_an_apex_hold_together_until_both_are_spent() {
    // The disc and the segment add up to a stadium, which the force (0.6, t) leaves at t = 1.8.
    let rate = |[u, v]: [Var; 2], t: Var| {
        let [a, b] = friction(1.0, [u, v]);
        [a + 0.6, b + t - v.sign()]
    };
    let solution = solve(rate, [0.0; 2], 2.0);
    let of_apex = solution.events().iter().filter(|event| event.surface == 1);
    assert_close(&of_apex.map(|event| event.time).collect::<Vec<_>>(), &[0.0, 1.8], 1e-8);
    assert_close(&solution.at(1.79).unwrap(), &[0.0; 2], 1e-20);
}

#[test]
fn an_apex_that_repels_is_not_unique() {
    let peak = fail(|velocity, _| friction(-1.0, velocity), [0.0; 2], 1.0);
    assert!(matches!(peak.cause, Cause::NotUnique { surface: 0, .. }), "{peak}");
    let turning = fail(|velocity, t| friction(1.0 - t, velocity), [0.1, 0.1], 2.0);
    assert!(matches!(turning.cause, Cause::NotUnique { .. }), "{turning}");
    assert_close(&[turning.time], &[1.0], 1e-9);
    // A slope that is steeper than the peak leaves only one way down.
    assert_close(
        descend(|[x, y]| 2.0 * x - x.hypot(y), [0.0; 2], 1.0).final_state(),
        &[-3.0, 0.0],
        1e-10,
    );
}

#[test]
fn parameters_and_backward_time_reach_the_apex_too() {
    let ode = Ode::parametric([1.0], |velocity, _, [size]| friction(size, velocity)).unwrap();
    let ode = ode.with_parameters(&[-2.0]).unwrap();
    let solution = Solver::new().solve(ode, &[3.0, 4.0], [0.0, -5.0]).unwrap();
    assert_close(&times(&solution, Slide), &[-2.5], 1e-9);
}
