//! The orders that every stepper must show, fitted against a closed form.

use super::*;
use crate::step::interpolate;

/// A rotation at the rate x² + y² + cos(t)/2, which is nonlinear and depends on time.
struct Rotation;

impl Smooth for Rotation {
    fn expect_times(&mut self, _: &Samples) {}

    fn stage_rate(&mut self, _: usize, time: f64, state: &[f64], rate: &mut [f64]) {
        let speed = state[0] * state[0] + state[1] * state[1] + 0.5 * time.cos();
        rate.copy_from_slice(&[-speed * state[1], speed * state[0]]);
    }
}

fn exact(time: f64) -> [f64; 2] {
    let angle = time + 0.5 * time.sin();
    [angle.cos(), angle.sin()]
}

/// Over steps of one size from many exact states: the worst error at the end, the worst error of
/// the interpolant, and the largest estimate.
fn local_errors(stepper: &mut impl Stepper, size: f64) -> [f64; 3] {
    let (mut trial, mut worst) = (Trial::new(2), [0.0_f64; 3]);
    for start in (0..30).map(|k| 0.2 * f64::from(k)) {
        let (state, solver) = (&exact(start), Solver::new().rtol(1e-15).atol(1.0));
        let task = Task { span: [start, start + size], state, solver, has_roots: false };
        Rotation.stage_rate(0, start, state, &mut trial.start_rate);
        let estimate = stepper.attempt(&mut Rotation, &task, &mut trial).unwrap().error;
        for (i, polynomial) in trial.polynomials.iter().enumerate() {
            let at_end = trial.end_state[i] - exact(start + size)[i];
            let inside = interpolate(polynomial, 0.3) - exact(start + 0.3 * size)[i];
            let found = [at_end, inside, estimate];
            worst = [0, 1, 2].map(|k| worst[k].max(found[k].abs()));
        }
    }
    worst
}

/// Each error has its size, which must be small enough for the leading term to rule, and half of it
/// large enough for that term to exceed rounding.
fn assert_has_its_order(mut stepper: impl Stepper, end_order: f64, sizes: [f64; 3]) {
    for (k, expected) in [end_order + 1.0, 8.0, 8.0].into_iter().enumerate() {
        let [long, short] = [1.0, 0.5].map(|part| local_errors(&mut stepper, part * sizes[k])[k]);
        let fitted = (long / short).log2();
        assert!((fitted - expected).abs() < 0.5, "error {k} has order {fitted}, not {expected}");
    }
}

#[test]
fn dop853_has_its_order() {
    assert_has_its_order(Dop853::new(2), 8.0, [0.2; 3]);
}

#[test]
fn radau_has_its_order() {
    assert_has_its_order(radau::Radau::default(), 13.0, [0.8, 0.3, 0.3]);
}
