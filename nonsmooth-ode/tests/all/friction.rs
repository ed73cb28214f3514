//! Dry friction: at its limit, under jumping forces, and in chains of blocks.

use std::f64::consts::PI;

use nonsmooth_ode::EventKind::{Cross, Exit, Slide};
use nonsmooth_ode::{Ode, Real, Solver, Var};

use crate::support::{assert_close, solve, solve_with, times, within};

#[test]
fn a_force_exactly_at_the_limit_moves_nothing() {
    for (start, rest) in [(0.4, 0.4), (-0.4, -0.4), (1.2, -0.4), (2.0, 0.4), (2.8, -0.4)] {
        let solution = solve(|[x, v], _| [v, -x - 0.4 * v.sign()], [start, 0.0], 50.0);
        assert_close(solution.final_state(), &[rest, 0.0], 1e-9);
        assert!(solution.events().len() < 8, "{:?}", solution.events());
    }
}

#[test]
fn a_force_that_touches_the_limit_moves_nothing() {
    let solution = solve(|[v], t| [t.sin() - v.sign()], [0.0], 100.0);
    assert_eq!(solution.events().len(), 1, "{:?}", solution.events());
    assert_close(solution.final_state(), &[0.0], 0.0);
}

#[test]
fn a_force_that_rests_at_the_limit_and_then_rises() {
    let solution = solve(|[v], t| [t.min(1.0) + (t - 2.0).max(0.0) - v.sign()], [0.0], 3.0);
    assert_close(&times(&solution, Exit), &[2.0], 1e-10);
    assert_close(solution.final_state(), &[0.5], 1e-12);
}

#[test]
fn a_weak_square_wave_leaves_the_block_stuck() {
    let solution = solve(|[_, v], t| [v, 0.5 * (PI * t).sin().sign() - v.sign()], [0.0; 2], 20.5);
    assert_eq!((times(&solution, Exit).len(), times(&solution, Cross).len()), (0, 20));
    assert_close(solution.final_state(), &[0.0; 2], 0.0);
}

#[test]
fn pulses_move_the_block_in_equal_strides() {
    let rate = |[_, v]: [Var; 2], t: Var| [v, 1.5 * (PI * t).sin().step() - v.sign()];
    let solution = solve(rate, [0.0; 2], 19.9);
    let stops: Vec<f64> = (0..10).map(|k| 1.5 + 2.0 * f64::from(k)).collect();
    assert_close(&times(&solution, Slide), &stops, 1e-12);
    assert_close(solution.final_state(), &[3.75, 0.0], 1e-12);
}

#[test]
fn the_block_stops_just_as_the_next_pulse_begins() {
    let rate = |[_, v]: [Var; 2], t: Var| [v, 2.0 * (PI * t).sin().step() - v.sign()];
    assert_close(solve(rate, [0.0; 2], 20.0).final_state(), &[10.0, 0.0], 1e-11);
}

#[test]
fn any_state_scale() {
    for scale in [1e-150, 1e-20, 1e-6, 1e6, 1e20, 1e150] {
        let rate = |[x, v]: [Var; 2], _| [v, -x - 0.4 * scale * v.sign()];
        let solver = Solver::new().atol(1e-12 * scale.min(1.0));
        let solution = solve_with(solver, rate, [3.0 * scale, 0.0], [0.0, 20.0]);
        assert_close(&times(&solution, Slide), &[4.0 * PI], 1e-8);
        assert_close(solution.final_state(), &[-0.2 * scale, 0.0], 1e-8 * scale);
    }
}

#[test]
fn the_belt_at_any_tolerance() {
    let rate = |[x, v]: [Var; 2], t: Var| {
        [v, -x - 0.4 * v + (0.7 * t).cos() - 0.4 * (v - t.cos() - 0.7).sign()]
    };
    for rtol in [1e-2, 1e-3, 1e-5, 1e-8, 1e-14, 1e-15] {
        let solution = solve_with(within(rtol), rate, [3.0, 0.0], [0.0, 30.0]);
        let tolerance = 1e-9 + 20.0 * rtol;
        assert_close(&times(&solution, Exit), &[9.765_258_754, 27.291_156_893], tolerance);
        assert_close(solution.final_state(), &[0.190_596_631_6, -1.135_390_730_9], tolerance);
    }
}

#[test]
fn sliding_in_backward_time() {
    let solution = solve_with(Solver::new(), |[x], t| [x.sign() + t], [0.25], [0.0, -2.0]);
    assert_close(&times(&solution, Slide), &[0.5_f64.sqrt() - 1.0], 1e-13);
    assert_close(&times(&solution, Exit), &[-1.0], 1e-13);
    assert_close(solution.final_state(), &[0.5], 1e-13);
}

/// The force of the springs on each block, the last of which is driven.
fn forces<T: Real>(positions: &[T], time: T) -> Vec<T> {
    let pull = |i: usize| {
        let behind = if i == 0 { T::from(0.0) } else { positions[i - 1] };
        let ahead = positions.get(i + 1).copied().unwrap_or((time * 0.3).sin() * 6.0);
        behind + ahead - positions[i] * 2.0
    };
    (0..positions.len()).map(pull).collect()
}

/// Symplectic Euler with the friction taken implicitly, which shrinks each velocity toward zero.
fn step_implicitly(blocks: usize, friction: f64, end: f64, steps: u32) -> Vec<f64> {
    let (mut x, mut v, h) = (vec![0.0; blocks], vec![0.0; blocks], end / f64::from(steps));
    for step in 0..steps {
        for (i, force) in forces(&x, h * f64::from(step)).into_iter().enumerate() {
            let free: f64 = v[i] + h * force;
            v[i] = free - free.clamp(-h * friction, h * friction);
            x[i] += h * v[i];
        }
    }
    x
}

#[test]
fn chains_of_blocks_that_start_at_rest() {
    for (blocks, friction) in [(3, 0.3), (4, 0.1), (10, 0.3), (20, 0.05), (50, 0.02)] {
        let ode = Ode::new_dyn(2 * blocks, |state, t| {
            let (x, v) = state.split_at(blocks);
            let accelerations =
                forces(x, t).into_iter().zip(v).map(|(f, v)| f - friction * v.sign());
            v.iter().copied().chain(accelerations).collect()
        });
        let solution = Solver::new().solve(ode.unwrap(), &vec![0.0; 2 * blocks], [0.0, 30.0]);
        let reference = step_implicitly(blocks, friction, 30.0, 100_000);
        assert_close(&solution.unwrap().final_state()[..blocks], &reference, 1e-3);
    }
}

#[test]
fn equal_blocks_break_away_together() {
    for blocks in [2, 3, 12] {
        let ode = Ode::new_dyn(blocks, |v, t| {
            let drag = 0.1 * v.iter().copied().sum::<Var>() / blocks as f64;
            v.iter().map(|&v| t - v.sign() + drag - 0.1 * v).collect()
        });
        let solution = Solver::new().solve(ode.unwrap(), &vec![0.0; blocks], [0.0, 2.0]).unwrap();
        assert_close(&times(&solution, Exit), &vec![1.0; blocks], 1e-10);
        assert_close(solution.final_state(), &vec![0.5; blocks], 1e-10);
    }
}

#[test]
fn a_stack_with_more_contacts_than_blocks() {
    // Both blocks rub on the ground and on each other. They start together and part at t = 4.
    let rate = |[u, v]: [Var; 2], t: Var| {
        let between = 2.0 * (u - v).sign();
        [t - u.sign() - between, between - v.sign()]
    };
    let solution = solve(rate, [0.0; 2], 5.0);
    assert_close(&times(&solution, Exit), &[2.0, 2.0, 4.0], 1e-10);
    assert_close(solution.final_state(), &[2.5, 2.0], 1e-10);
}
