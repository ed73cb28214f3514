//! A [`Field`] tells the solver nothing of its structure, and must get the same solutions.

use nonsmooth_ode::lexi_diff::Pieces;
use nonsmooth_ode::{Cause, Error, Field, Ode, Real, Side, Solver, Var};

use crate::support::{assert_close, one};

/// The pieces of a traced field, seen only through their values.
struct Opaque<'a>(&'a Pieces);

fn inputs(state: &[f64], time: f64, sides: &[Side]) -> Vec<f64> {
    state.iter().copied().chain([time]).chain(sides.iter().map(|side| side.sign())).collect()
}

impl Field for Opaque<'_> {
    fn dimension(&self) -> usize {
        self.0.outputs().output_count()
    }

    fn switch_count(&self) -> usize {
        self.0.switch_count()
    }

    fn rate(&mut self, state: &[f64], time: f64, sides: &[Side], rate: &mut [f64]) {
        rate.copy_from_slice(&self.0.outputs().apply(&inputs(state, time, sides)).unwrap());
    }

    fn switching(&mut self, state: &[f64], time: f64, sides: &[Side], values: &mut [f64]) {
        values.copy_from_slice(&self.0.switching().apply(&inputs(state, time, sides)).unwrap());
    }
}

#[track_caller]
fn assert_agrees<const N: usize>(
    rate: impl FnOnce([Var; N], Var) -> [Var; N],
    initial: [f64; N],
    end: f64,
) {
    let (ode, solver) = (Ode::new(rate).unwrap(), Solver::new().max_steps(20_000));
    let traced = solver.solve(&ode, &initial, [0.0, end]).unwrap();
    let opaque = solver.solve(Opaque(ode.pieces()), &initial, [0.0, end]);
    let opaque = opaque.unwrap_or_else(|error| panic!("{error}"));
    for time in [0.3 * end, 0.7 * end, end] {
        assert_close(&opaque.at(time).unwrap(), &traced.at(time).unwrap(), 1e-7);
    }
}

#[test]
fn crossings() {
    assert_agrees(|[x, _], _| [one(), ((x - 5.0) * (x - 5.01) + 1e-9).step()], [0.0; 2], 10.0);
    assert_agrees(|[_], t| [1e4 * (t - 20.0).step() * (20.1 - t).step()], [0.0], 100.0);
    assert_agrees(|[_], t| [(((t + 2.0).abs() - 1.0).abs() - 0.5).sign()], [0.0], -4.0);
}

#[test]
fn sliding_on_moving_and_curved_surfaces() {
    assert_agrees(
        |[x, v], t| [v, t.sin() - x - 0.4 * (v - t.cos() - 0.7).sign()],
        [3.0, 0.0],
        30.0,
    );
    assert_agrees(|[x, y], _| [one(), 1.5 * x.sin() - (y - x.sin()).sign()], [0.0; 2], 20.0);
    assert_agrees(|[x], t| [x.sign() + t + 0.5 * x.exp_m1().sign()], [0.25], -2.0);
}

#[test]
fn a_surface_that_moves_fast() {
    assert_agrees(|[x], t| [-900.0 * (x - (1e3 * t).sin()).sign()], [0.0], 0.01);
}

#[test]
fn a_surface_that_is_small() {
    let rate = |[x, y]: [Var; 2], t: Var| {
        let outside = (x.hypot(y) - 1e-4).sign();
        [x * (t - outside) - y, y * (t - outside) + x]
    };
    assert_agrees(rate, [1e-4, 0.0], 5.0);
}

#[test]
fn blocks_that_stick_together() {
    let rate = |[a, b, c, u, v, w]: [Var; 6], t: Var| {
        let rub = |v: Var| v + 0.3 * v.sign();
        [u, v, w, b - 2.0 * a - rub(u), a - 2.0 * b + c - rub(v), b - c + 2.0 * t.sin() - rub(w)]
    };
    assert_agrees(rate, [0.0; 6], 20.0);
}

#[test]
fn more_surfaces_than_states() {
    let rate = |[x, y]: [Var; 2], t: Var| [x, y].map(|own| t - own.sign() - (x + y).sign());
    assert_agrees(rate, [0.1, -0.2], 3.0);
}

#[test]
fn a_zeno_point() {
    assert_agrees(
        |[x, y], t| [2.0 * y.sign() - x.sign() + t, -2.0 * x.sign() - y.sign()],
        [0.0, 1.0],
        4.0,
    );
}

#[test]
fn twisting() {
    assert_agrees(|[x, v], t| [v, t.sin() - 6.0 * x.sign() - 3.0 * v.sign()], [1.0, 0.0], 10.0);
}

#[test]
fn super_twisting() {
    let rate =
        |[x, w]: [Var; 2], t: Var| [w - 1.5 * x.abs().sqrt() * x.sign() + 0.5 * t.sin(), -x.sign()];
    assert_agrees(rate, [1.0, 0.0], 10.0);
}

#[test]
fn a_repelling_surface() {
    let ode = Ode::new(|[x], _| [x.sign()]).unwrap();
    let error = Solver::new().solve(Opaque(ode.pieces()), &[0.0], [0.0, 1.0]).unwrap_err();
    assert!(
        matches!(error, Error::Failed(failure) if matches!(failure.cause, Cause::NotUnique { .. }))
    );
}
