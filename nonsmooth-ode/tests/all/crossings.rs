//! Every switch is found, in time order.

use std::f64::consts::{PI, TAU};

use nonsmooth_ode::EventKind::Cross;
use nonsmooth_ode::{Method, Ode, Real, Solver, Var};
use proptest::prelude::*;

use crate::support::{assert_close, one, seeded, solve, solve_with, times};

#[test]
fn a_crossing_carries_its_velocities() {
    let solution = solve(|[x], _| [2.0 - x.sign()], [-1.0], 1.0);
    let [event] = solution.events() else { panic!("{:?}", solution.events()) };
    assert_close(&[event.time, event.state[0], event.margin], &[1.0 / 3.0, 0.0, 1.0], 1e-15);
    assert_eq!(event.normal_velocities, [3.0, 1.0]);
    assert!(solution.is_transversal());
    assert_close(solution.final_state(), &[2.0 / 3.0], 1e-15);
}

#[test]
fn close_roots_of_an_expanded_polynomial() {
    for gap in [1e-1, 1e-3, 1e-5] {
        let rate = |[x, _]: [Var; 2], _| [one(), (gap * gap / 4.0 - (x - 5.0) * (x - 5.0)).step()];
        let solution = solve(rate, [0.0; 2], 10.0);
        assert_close(&times(&solution, Cross), &[5.0 - gap / 2.0, 5.0 + gap / 2.0], 1e-12);
        assert_close(solution.final_state(), &[10.0, gap], 1e-12);
    }
}

#[test]
fn a_gaussian_pulse_after_a_long_quiet_stretch() {
    let bump = |t: Var| (-((t - 700.0) / 1e-3).powi(2)).exp();
    let gated = solve(|[_], t| [(bump(t) - 0.5).step()], [0.0], 1e3);
    assert_close(gated.final_state(), &[2e-3 * 2.0_f64.ln().sqrt()], 1e-12);
    let smooth = solve(|[_], t| [bump(t)], [0.0], 1e3);
    assert_close(smooth.final_state(), &[1e-3 * PI.sqrt()], 1e-11);
}

#[test]
fn many_short_pulses() {
    let solution = solve(|[_], t| [((100.0 * t).sin() - 0.999_999).step()], [0.0], TAU);
    assert_eq!(solution.events().len(), 200);
    assert_close(solution.final_state(), &[2.0 * 0.999_999_f64.acos()], 1e-11);
}

#[test]
fn roots_at_the_start_and_at_the_end() {
    let solution = solve(|[_], t| [t.sign() + (t - 1.0).sign() * 0.25], [0.0], 1.0);
    assert_close(solution.final_state(), &[0.75], 1e-15);
}

#[test]
fn simultaneous_switches() {
    let rate = |[x, y, _]: [Var; 3], _| [2.0 + x.sign(), 2.0 + y.sign(), x.sign() * y.sign()];
    let solution = solve(rate, [-1.0, -1.0, 0.0], 2.0);
    assert_close(&times(&solution, Cross), &[1.0, 1.0], 1e-14);
    assert_close(solution.final_state(), &[3.0, 3.0, 2.0], 1e-13);
}

#[test]
fn nested_switches() {
    let solution = solve(|[_], t| [(((t - 2.0).abs() - 1.0).abs() - 0.5).sign()], [0.0], 4.0);
    assert_close(&times(&solution, Cross), &[0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 3.5], 1e-14);
    assert_close(solution.final_state(), &[0.0], 1e-14);
}

#[test]
fn a_touch_is_no_event() {
    let solution = solve(|[x, _], t| [t.cos(), (x + 1.0).sign()], [0.0; 2], 20.0);
    assert_eq!(solution.events(), []);
    assert_close(&solution.final_state()[1..], &[20.0], 1e-12);
}

#[test]
fn a_function_that_stays_at_zero_takes_its_value_there() {
    let rate = |[x, y, _]: [Var; 3], t: Var| {
        [t.cos(), t.cos(), (x - y).sign() + (t - 1.0).max(0.0).sign()]
    };
    assert_close(&solve(rate, [0.0; 3], 3.0).final_state()[2..], &[2.0], 1e-13);
}

#[test]
fn a_crossing_with_zero_slope_is_not_transversal() {
    let solution = solve(|[x, _], t| [3.0 * (t - 1.0).powi(2), x.sign()], [-1.0, 0.0], 3.0);
    // Rounding of 1e-15 in x moves a triple root by its cube root.
    assert_close(&times(&solution, Cross), &[1.0], 5e-5);
    assert!(!solution.is_transversal(), "{:?}", solution.events());
}

#[test]
fn a_piece_without_an_extension() {
    let root = solve(|[x, _], _| [one(), x.abs().sqrt()], [-1.0, 0.0], 2.0);
    assert_close(root.final_state(), &[1.0, 4.0 / 3.0], 1e-8);
    let guarded = solve(
        |[x, _], _| [-one(), x.above(0.0).select((x.sqrt() - 0.5).sign() + x.sqrt(), 0.0)],
        [1.0, 0.0],
        2.0,
    );
    assert_close(guarded.final_state(), &[-1.0, 0.5 + 2.0 / 3.0], 1e-8);
}

#[test]
fn backward_through_a_kink() {
    let ode = Ode::new(|[_], t| [(t + 2.0).abs()]).unwrap();
    let solution = Solver::new().solve(&ode, &[0.0], [1.0, -6.0]).unwrap();
    assert_close(&times(&solution, Cross), &[-2.0], 1e-14);
    assert_close(&solution.at(-2.0).unwrap(), &[-4.5], 1e-13);
    assert_close(solution.final_state(), &[-12.5], 1e-13);
}

#[test]
fn any_time_scale() {
    for scale in [1e-30, 1e-9, 1e9, 1e30] {
        let solution =
            solve(|[x, v], _| [v / scale, (-x - 0.4 * v.sign()) / scale], [3.0, 0.0], 20.0 * scale);
        let crossings: Vec<f64> = times(&solution, Cross).iter().map(|time| time / scale).collect();
        assert_close(&crossings, &[PI, 2.0 * PI, 3.0 * PI], 1e-8);
        assert_close(solution.final_state(), &[-0.2, 0.0], 1e-8);
    }
}

#[test]
fn an_astronomical_span_does_not_blur_an_early_event() {
    let fall = Ode::new(|[x, v], _| [v, -9.81 * x.step()]).unwrap();
    for end in [1e15, 1e30, 1e300] {
        let integrator = Solver::new().start(&fall, &[10.0, 0.0], [0.0, end]).unwrap();
        let landing = integrator.stop_when(|state, _| state[0] + 1.0).into_solution().unwrap();
        assert_close(&times(&landing, Cross), &[(20.0 / 9.81_f64).sqrt()], 1e-13);

        let gated = solve(|[_], t| [(2.0 - t.min(3.0).powi(2)).step()], [0.0], end);
        assert_close(gated.final_state(), &[2.0_f64.sqrt()], 1e-13);
    }
}

#[test]
fn a_sawtooth_is_a_jump_that_is_located() {
    let carrier = |t: Var| (t / 2.0).tan().atan();
    let gated = solve(|[_], t| [(carrier(t) - 0.5).step()], [0.0], 10.0 * PI);
    assert_close(gated.final_state(), &[5.0 * (PI - 1.0)], 1e-12);
    let falling = solve(|[_], t| [(1.0 / (t + 1.0).tan()).atan()], [0.0], 3.0 * PI);
    assert_close(&times(&falling, Cross), &[PI - 1.0, TAU - 1.0, 3.0 * PI - 1.0], 1e-13);
    assert_close(falling.final_state(), &[0.0], 1e-9);
}

#[test]
fn a_switching_function_that_changes_sign_through_a_pole() {
    let tangent = solve(|[_], t| [(t.tan() - 1.0).step()], [0.0], 10.0 * PI);
    assert_close(tangent.final_state(), &[2.5 * PI], 1e-11);

    let reciprocal = solve(|[x, _], _| [one(), (1.0 / (x - 1.0) - 1.0).step()], [0.0; 2], 5.0);
    assert_close(reciprocal.final_state(), &[5.0, 1.0], 1e-12);
}

#[test]
fn a_switching_function_that_jumps_where_no_switch_is() {
    let hidden =
        solve(|[_], t| [((t / 2.0).sin() / (t / 2.0).cos()).atan().step()], [0.0], 10.0 * PI);
    assert_close(hidden.final_state(), &[5.0 * PI], 1e-10);
}

#[test]
fn a_stopping_condition_that_hovers_in_its_own_rounding_does_not_stall_the_solution() {
    let decay = Ode::new(|[x], t| [-x + 1e-7 * t.cos()]).unwrap();
    let hovering = |state: &[f64], _| (1.0 + state[0] * state[0]) - 1.0;
    let integrator = Solver::new().max_steps(1000).start(&decay, &[1.0], [0.0, 100.0]).unwrap();
    assert_eq!(integrator.stop_when(hovering).into_solution().unwrap().end(), 100.0);
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn every_step_across_a_steep_pulse_is_near_its_tolerance(
        (centre, width) in (0.5..9.5_f64, -3.5..-1.5_f64),
        (is_lorentzian, digits) in (any::<bool>(), 6..11),
    ) {
        let (width, rtol) = (10.0_f64.powf(width), 0.1_f64.powi(digits));
        let rate = |[_]: [Var; 1], t: Var| {
            let u = (t - centre) / width;
            [t.cos() + 1.0 / width / if is_lorentzian { 1.0 + u * u } else { u.cosh().powi(2) }]
        };
        let exact = |t: f64| {
            let u = (t - centre) / width;
            t.sin() + if is_lorentzian { u.atan() } else { u.tanh() }
        };
        for method in [Method::Auto, Method::Dop853, Method::Radau] {
            let solution = solve_with(Solver::new().rtol(rtol).method(method), rate, [2.0], [0.0, 10.0]);
            for step in solution.steps() {
                let [from, to] = [step.start(), step.end()].map(|time| step.state_at(time).sum::<f64>());
                let error = (to - from) - (exact(step.end()) - exact(step.start()));
                prop_assert!(error.abs() < 10.0 * rtol * from.max(to), "{method:?}: {error:e}");
            }
        }
    }
}
