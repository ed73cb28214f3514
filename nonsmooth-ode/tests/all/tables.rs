//! Fields with tables of the states and of the time.

use nonsmooth_ode::EventKind::{Cross, Slide};
use nonsmooth_ode::lexi_diff::{Program, Table};
use nonsmooth_ode::{Ode, Real, Solver};

use crate::support::{assert_close, solve, times};

/// Uneven times, and values that look random.
fn record(count: u32) -> Table {
    let x = Vec::from_iter((0..count).map(f64::from).map(|k| 0.01 * (k + 0.49 * k.sin())));
    Table::new(x, Vec::from_iter((0..count).map(f64::from).map(|k| (k * k).cos()))).unwrap()
}

fn area(table: &Table) -> f64 {
    let pairs = table.x().array_windows().zip(table.y().array_windows());
    pairs.map(|([a, b], [p, q])| 0.5 * (b - a) * (p + q)).sum()
}

#[test]
fn each_sample_of_a_long_record_is_one_event_and_one_step() {
    let table = record(20_000);
    let end = table.x()[19_999];
    let solution = solve(|[_], t| [table.at(t)], [0.0], end);
    assert_close(solution.final_state(), &[area(&table)], 1e-11);
    assert_close(&times(&solution, Cross), &table.x()[1..19_999], 1e-12);
    let work = solution.work();
    assert!(work.accepted_steps + work.rejected_steps < 20_100, "{work:?}");
}

#[test]
fn a_record_can_be_repeated() {
    let table = record(100);
    let period = table.x()[99];
    let solution = solve(|[_], t| [table.at(t.modulo(period))], [0.0], 7.0 * period);
    assert_close(solution.final_state(), &[7.0 * area(&table)], 1e-11);
}

#[test]
fn a_narrow_spike_after_a_long_calm_is_not_missed() {
    let table = Table::new([0.0, 500.0, 500.000_001, 500.000_002], [0.0, 0.0, 1e6, 0.0]).unwrap();
    assert_close(solve(|[_], t| [table.at(t)], [0.0], 1e4).final_state(), &[area(&table)], 1e-6);
}

#[test]
fn a_state_crosses_the_knots_at_their_times_and_has_its_sensitivity() {
    let rate = Table::new([0.0, 1.0, 2.0], [0.0, -2.0, -3.0]).unwrap();
    let ode = Ode::new(|[y], _| [rate.at(y)]).unwrap();
    let solution = Solver::new().solve(&ode, &[5.0], [0.0, 9.0]).unwrap();
    let last = 1.0 + 1.5_f64.ln();
    assert_close(&times(&solution, Cross), &[1.0, last], 1e-10);
    let end = (-2.0 * (9.0 - last)).exp();
    assert_close(&[solution.final_state()[0] / end], &[1.0], 1e-8);
    // For one state the sensitivity is the ratio of the rates.
    let found = Solver::new().sensitivities(&ode, &[5.0], [0.0, 9.0]).unwrap();
    assert_close(&[found.by_initial[(0, 0)] / end], &[2.0 / 3.0], 1e-8);
}

#[test]
fn friction_from_a_table_of_the_speed_sticks() {
    let friction = Table::new([0.0, 1.0], [2.0, 1.0]).unwrap();
    let solution = solve(|[v], _| [-v.sign() * friction.at(v.abs())], [3.0], 9.0);
    assert_close(&times(&solution, Slide), &[2.0 + 2.0_f64.ln()], 1e-10);
    assert_close(solution.final_state(), &[0.0], 1e-14);
}

#[test]
fn a_gradient_flow_rests_on_the_lowest_knot() {
    let cost = Table::new([-3.0, -1.0, 0.5, 1.0, 4.0], [9.0, 3.0, 0.0, 1.0, 13.0]).unwrap();
    let slope = Program::trace(|[x]| [cost.at(x)]).unwrap().jacobian();
    let solution = solve(|[x], _| [-slope.apply(&[x]).unwrap()[0]], [3.0], 2.0);
    assert_close(&times(&solution, Slide), &[0.75], 1e-12);
    assert_close(solution.final_state(), &[0.5], 1e-14);
}
