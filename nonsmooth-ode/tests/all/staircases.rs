//! `floor` and its kin, whose steps are switches without end, and joined conditions.

use std::f64::consts::PI;

use nonsmooth_ode::EventKind::{Cross, Slide};
use nonsmooth_ode::{Real, Solver, Var};

use crate::support::{assert_close, one, solve, solve_with, times};

#[test]
fn every_step_in_time_is_located_in_either_direction() {
    let solution = solve(|[_], t| [t.floor()], [0.0], 1000.5);
    assert_close(&times(&solution, Cross), &Vec::from_iter((1..=1000).map(f64::from)), 1e-11);
    assert_close(solution.final_state(), &[500_000.0], 1e-7);
    let work = solution.work();
    assert!(work.accepted_steps + work.rejected_steps < 4000, "{work:?}");

    let rate = |_, t: Var| [t.ceil(), t.round(), t.modulo(-2.0)];
    let solution = solve_with(Solver::new(), rate, [0.0; 3], [0.0, -4.0]);
    assert_close(solution.final_state(), &[6.0, 8.0, 4.0], 1e-11);
}

#[test]
fn a_state_climbs_a_staircase() {
    // The tread n takes the time 1/n.
    let solution =
        solve(|[x], _| [x.floor()], [1.5], (1..50).map(|n| 1.0 / f64::from(n)).sum::<f64>() - 0.49);
    assert_eq!(times(&solution, Cross).len(), 49);
    assert_close(solution.final_state(), &[50.5], 1e-10);
}

#[test]
fn a_quantised_feedback_slides_on_the_step_that_brackets_its_load() {
    let solution = solve(|[x], _| [2.3 - x.round()], [6.0], 9.0);
    assert_close(&times(&solution, Slide), &[0.5 / 3.7 + 1.0 / 2.7 + 1.0 / 1.7 + 1.0 / 0.7], 1e-11);
    assert_close(solution.final_state(), &[2.5], 1e-14);
}

#[test]
fn no_pulse_of_a_long_train_is_missed() {
    let solution = solve(|[_], t| [t.modulo(0.1).below(1e-4).select(1e4, 0.0)], [0.0], 99.95);
    assert_close(solution.final_state(), &[1000.0], 1e-6);
}

#[test]
fn an_angle_wraps_round() {
    let solution = solve(|[x, y, _], _| [-y, x, y.atan2(x)], [1.0, 0.0, 0.0], 10.5 * PI);
    assert_close(&solution.final_state()[2..], &[PI * PI / 8.0], 1e-8);
}

#[test]
fn a_comparison_that_cannot_change_the_outcome_makes_no_event() {
    let rate =
        |[x, _]: [Var; 2], t: Var| [one(), t.above(2.0).and(x.sin().above(0.0)).select(1.0, 0.0)];
    let solution = solve(rate, [-4.0, 0.0], 5.0);
    assert_close(&times(&solution, Cross), &[2.0, 4.0], 1e-12);
    assert_close(solution.final_state(), &[1.0, 1.0], 1e-12);
}
