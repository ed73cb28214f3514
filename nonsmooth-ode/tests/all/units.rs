//! With no `atol`, the digits of a state do not depend on its unit, or on the other states.

use std::f64::consts::{PI, TAU};

use nonsmooth_ode::{EventKind, Field, Method, Ode, Real, Side, Solver, Var};
use proptest::prelude::*;

use crate::support::{assert_close, one, seeded, solve, solve_with, times};

const METHODS: [Method; 3] = [Method::Auto, Method::Dop853, Method::Radau];

#[test]
fn a_tiny_charge_from_zero_beside_a_large_voltage() {
    let (omega, tau) = (TAU * 1e5, 1e-6);
    let rate = |[q, v]: [Var; 2], t: Var| [1e-9 * (omega * t).sin() - q / tau, -v];
    // After ten periods, and a hundred time constants.
    let charge = -1e-9 * omega / (omega * omega + 1.0 / (tau * tau));
    for method in METHODS {
        let solution = solve_with(Solver::new().method(method), rate, [0.0, 4e5], [0.0, 1e-4]);
        assert_close(&[solution.final_state()[0] / charge], &[1.0], 1e-9);
    }
}

#[test]
fn a_ball_bounces_from_any_height() {
    for height in [1e-100, 1e-30, 1e-12, 1.0, 1e12_f64] {
        let ball = Ode::new(|[_, v], _| [v, (-2.0).into()]).unwrap();
        let ball = ball.with_reset(|[y, v], _| (y.below(0.0), [y, -0.5 * v])).unwrap();
        let solution = Solver::new().solve(&ball, &[height, 0.0], [0.0, 1e7]).unwrap();
        let in_falls =
            |kind| Vec::from_iter(times(&solution, kind).iter().map(|t| t / height.sqrt()));
        assert_close(&in_falls(EventKind::Reset)[..4], &[1.0, 2.0, 2.5, 2.75], 1e-10);
        assert_close(&in_falls(EventKind::Slide), &[3.0], 1e-6);
    }
}

#[test]
fn a_decay_keeps_its_digits_far_below_its_peak() {
    for method in METHODS {
        let solver = Solver::new().method(method);
        let cells =
            solve_with(solver, |[n, _], _| [-n, (n - 1.0).step()], [1e14, 0.0], [0.0, 40.0]);
        assert_close(&[cells.final_state()[1]], &[1e14_f64.ln()], 1e-8);
        let ring = solve_with(solver, |[x, v], _| [v - x, -x - v], [1e12, 0.0], [0.0, 10.0 * PI]);
        assert_close(&[ring.final_state()[0] / (1e12 * (-10.0 * PI).exp())], &[1.0], 1e-8);
    }
}

#[test]
fn a_state_may_leave_zero_at_any_order() {
    for method in METHODS {
        for (power, start) in [(0.5, 0.0), (0.5, 1.0), (8.5, 1.0), (30.0, 0.0), (30.0, -7.0)] {
            let rate = |[_]: [Var; 1], t: Var| [1e-20 * (t - start).pow(power)];
            let solution =
                solve_with(Solver::new().method(method), rate, [0.0], [start, start + 1.0]);
            assert_close(&[solution.final_state()[0] * 1e20 * (power + 1.0)], &[1.0], 1e-8);
        }
        // The last of a chain of lags is an Erlang distribution, and far smaller than the first.
        let chain = Ode::new_dyn(25, |x, _| {
            (0..25).map(|i| if i == 0 { -x[0] } else { x[i - 1] - x[i] }).collect()
        });
        let start = Vec::from_iter((0..25).map(|i| f64::from(i == 0)));
        let solution =
            Solver::new().method(method).solve(chain.unwrap(), &start, [3.0, 4.0]).unwrap();
        let erlang = (-1.0_f64).exp() / (1..25).map(f64::from).product::<f64>();
        assert_close(&[solution.final_state()[24] / erlang], &[1.0], 1e-8);
        assert!(solution.work().accepted_steps < 3000, "{:?}", solution.work());
    }
}

#[test]
fn a_fast_drive_that_starts_after_a_long_rest_is_not_taken_for_such_a_start() {
    let rate = |[_]: [Var; 1], t: Var| [(t - 1e6).step() * (1e3 * (t - 1e6)).sin()];
    for method in METHODS {
        let solution = solve_with(Solver::new().method(method), rate, [0.0], [0.0, 1e6 + 1.0]);
        assert_close(solution.final_state(), &[(1.0 - 1e3_f64.cos()) / 1e3], 1e-8);
    }
}

/// A mass that settles on a spring, a diode's voltage that decays, and a rate that is all rounding.
fn cancelling<T: Real>([x, v, u, _]: [T; 4], t: T) -> [T; 4] {
    [v, -x * 3.0 - v - 9.81, -u.exp() + 1.0, t.sin() * t.sin() + t.cos() * t.cos() - 1.0]
}

struct Cancelling;

impl Field for Cancelling {
    fn dimension(&self) -> usize {
        4
    }
    fn switch_count(&self) -> usize {
        0
    }
    fn rate(&mut self, x: &[f64], t: f64, _: &[Side], rate: &mut [f64]) {
        rate.copy_from_slice(&cancelling([x[0], x[1], x[2], x[3]], t));
    }
    fn switching(&mut self, _: &[f64], _: f64, _: &[Side], _: &mut [f64]) {}
}

#[test]
fn steps_do_not_chase_the_rounding_of_a_rate() {
    let (start, span) = ([0.0, 0.0, 0.5, 0.0], [0.0, 200.0]);
    for method in METHODS {
        let solver = Solver::new().method(method).max_steps(2000);
        let by_hand = solver.solve(Cancelling, &start, span).unwrap();
        for solution in [solve_with(solver, cancelling, start, span), by_hand] {
            assert_close(solution.final_state(), &[-3.27, 0.0, 0.0, 0.0], 1e-9);
        }
    }
}

#[test]
fn a_flat_edge_is_no_singularity() {
    let bump = |u: Var| u.abs().below(1.0).select((-1.0 / (1.0 - u * u)).exp(), 0.0);
    // ∫₀¹ exp(−1/t²) dt = 1/e − √π erfc 1, and ∫₀¹ exp(−1/t) dt = 1/e − E₁(1).
    let (area, square, plain) =
        (0.443_993_816_168_079_4, 0.089_073_855_890_780_3, 0.148_495_506_775_922);
    for method in METHODS {
        for solver in [Solver::new().method(method), Solver::new().method(method).atol(1e-12)] {
            let integral = |rate: &dyn Fn(Var, Var) -> Var, span: [f64; 2]| {
                solve_with(solver, |[_, s], t| [rate(s, t), one()], [0.0, span[0]], span)
                    .final_state()[0]
            };
            let found = [
                integral(&|_, t| bump(t - 5.0), [0.0, 10.0]),
                integral(&|s, _| 1e3 * bump(1e3 * (s - 5.0)), [0.0, 10.0]),
                integral(&|_, t| (-1.0 / (t * t)).exp(), [0.0, 1.0]),
                integral(&|s, _| (-1.0 / s.powi(2)).exp() / 2.0, [-1.0, 1.0]),
                integral(&|_, t| (-1.0 / t.abs()).exp() / 2.0, [-1.0, 1.0]),
            ];
            assert_close(&found, &[area, area, square, square, plain], 1e-9);
            let cold = |[_, heat]: [Var; 2], t: Var| [(-1.0 / heat).exp(), (t - 1.0).step()];
            assert_close(
                solve_with(solver, cold, [0.0; 2], [0.0, 2.0]).final_state(),
                &[plain, 1.0],
                1e-9,
            );
        }
    }
}

#[test]
fn an_atol_that_a_state_never_rises_above_is_pointed_out() {
    let ode = Ode::new(|[x, q, z], _| [-x, 1e-15 * x - q, 0.0 * z]).unwrap();
    let solver = Solver::new().atol(1e-12);
    let mut integrator = solver.start(&ode, &[1.0, 0.0, 0.0], [0.0, 9.0]).unwrap();
    let peaks = integrator.finish().unwrap().peaks();
    assert_eq!(peaks, integrator.peaks());
    assert_eq!(solver.states_below_atol(&peaks), [1]);
    assert!(Solver::new().states_below_atol(&peaks).is_empty());
}

#[test]
fn friction_stops_a_bounce_just_off_its_wall() {
    // It rebounds with half its speed, and so rests at (v₀²/2 − x₀)/4, until it is pulled away.
    let block = Ode::new(|[_, v], t| [v, 2.0 * (t - 1.0).step() - v.sign()]).unwrap();
    let block = block.with_reset(|[x, v], _| (x.below(0.0), [x, -0.5 * v])).unwrap();
    let start = [5e-9 - 4e-13, -1e-4];
    let found = Solver::new().sensitivities(&block, &start, [0.0, 2.0]).unwrap();
    assert_close(&[found.solution.at(0.5).unwrap()[0] / 1e-13], &[1.0], 1e-9);
    assert_close(&[found.by_initial[(0, 0)], found.by_initial[(0, 1)] / 1e-4], &[-0.25; 2], 1e-8);
    let blurred = Solver::new().atol(1e-12).sensitivities(&block, &start, [0.0, 2.0]).unwrap_err();
    assert!(blurred.to_string().contains("`atol`"), "{blurred}");
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_forced_friction_oscillator_and_its_tangents_are_the_same_in_all_units(
        powers in [-30..30, -30..30, -30..30, -9..9],
        (friction, pace) in (0.1..0.8_f64, 0.3..1.5_f64),
    ) {
        let in_units = |[a, b, c, time]: [f64; 4]| {
            let rate = move |[x, v, y]: [Var; 3], t: Var, [force]: [Var; 1]| {
                let (x, v, y) = (x / a, v / b, y / c);
                let push = force * (pace * t / time).sin() - x - friction * v.sign();
                [a * v / time, b * push / time, c * ((x - 0.1).max(0.0) - y) / time]
            };
            let ode = Ode::parametric([1.0], rate).unwrap();
            let (start, span) = ([0.0, 0.2 * b, 0.0], [0.0, 20.0 * time]);
            let found = Solver::new().sensitivities(&ode, &start, span).unwrap();
            let alone = Solver::new().solve(&ode, &start, span).unwrap();
            let columns = [alone.final_state(), found.by_parameters.as_slice()];
            Vec::from_iter(columns.iter().flat_map(|x| [x[0] / a, x[1] / b, x[2] / c]))
        };
        assert_close(&in_units(powers.map(|power| 10.0_f64.powi(power))), &in_units([1.0; 4]), 1e-8);
    }
}

#[test]
fn surfaces_that_mix_tiny_and_large_states_stay_distinct() {
    for unit in [1e-20, 1.0, 1e20] {
        // With p = x + y and q = x − y, ṗ = −2 sign p and q̇ = t − 2 sign q.
        let rate = |[x, y]: [Var; 2], t: Var| {
            let [p, q] = [-2.0 * (x / unit + y).sign(), t - 2.0 * (x / unit - y).sign()];
            [unit * (p + q) / 2.0, (p - q) / 2.0]
        };
        let solution = solve(rate, [unit, 0.5], 3.0);
        assert_close(&times(&solution, EventKind::Slide), &[2.0 - 3.0_f64.sqrt(), 0.75], 1e-9);
        let end = solution.final_state();
        assert_close(&[end[0] / unit, end[1]], &[0.25, -0.25], 1e-9);
    }
}

#[test]
fn a_start_from_zero_is_resolved_however_brief_it_is() {
    for method in METHODS {
        let solver = Solver::new().method(method);
        let pulse = |[_]: [Var; 1], t: Var| [1e12 / (1.0 + (1e12 * t).powi(2))];
        assert_close(solve_with(solver, pulse, [0.0], [0.0, 1.0]).final_state(), &[PI / 2.0], 1e-8);
    }
    let lag = solve(|[x], _| [1e12 * (1.0 - x)], [0.0], 1.0);
    assert_close(&lag.at(1e-12).unwrap(), &[1.0 - (-1.0_f64).exp()], 1e-9);
}

#[test]
fn a_tank_drains_and_a_puck_stops_at_any_size() {
    for size in [1e-40, 1e-14, 1e14_f64] {
        let tank = solve(|[h], _| [-(size * h).sqrt()], [size], 3.0);
        assert_close(
            &[tank.at(1.0).unwrap()[0] / size, tank.final_state()[0] / size],
            &[0.25, 0.0],
            1e-9,
        );
        let rate = |[u, v]: [Var; 2], _| [u, v].map(|entry| -size * entry / u.hypot(v));
        let puck = solve(rate, [3.0 * size, 4.0 * size], 9.0);
        assert_close(&times(&puck, EventKind::Slide), &[5.0], 1e-9);
    }
}

#[test]
fn short_steps_at_a_late_time_are_no_singularity() {
    let (start, rate) = (1.7e9, 2e3);
    let lag = |[x]: [Var; 1], t: Var| [rate * (1e-3 * (t - start) - x)];
    let solver = Solver::new().method(Method::Dop853);
    let solution = solve_with(solver, lag, [1.0], [start, start + 0.5]);
    // The time's rounding is 4·10⁻⁷, and a step may be off by 16 times what that does to it.
    assert_close(solution.final_state(), &[1e-3 * (0.5 - 1.0 / rate)], 4e-8);
}
