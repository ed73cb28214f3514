//! The orders that every stepper must show, fitted against a closed form.

use lexi_diff::{Program, Real};

use super::*;

/// A rotation at the rate x² + y² + cos(t)/2, which is nonlinear and depends on time.
struct Rotation(Option<Expansion>);

fn rotation<T: Real>([x, y, t]: [T; 3]) -> [T; 2] {
    let speed = x * x + y * y + t.cos() * 0.5;
    [-speed * y, speed * x]
}

impl Rotation {
    fn new() -> Self {
        let program = Program::trace(rotation).unwrap();
        Self(Expansion::new(&program, 2))
    }
}

impl Smooth for Rotation {
    fn expect_times(&mut self, _: &Samples) {}

    fn rate(&mut self, time: f64, state: &[f64], rate: &mut [f64]) {
        rate.copy_from_slice(&rotation([state[0], state[1], time]));
    }

    fn expansion(&mut self) -> Option<&mut Expansion> {
        self.0.as_mut()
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
    let mut field = Rotation::new();
    for start in (0..30).map(|k| 0.2 * f64::from(k)) {
        let (state, floors, noise) = (&exact(start), &[1.0; 4], &[0.0; 4]);
        let tolerance =
            Tolerance { relative: 1e-15, tightening: 1.0, floors, peaks: floors, noise };
        let task = Task { span: [start, start + size], state, tolerance, has_roots: false };
        field.rate(start, state, &mut trial.start_rate);
        let attempt = stepper.attempt(&mut field, &task, &mut trial).unwrap();
        assert_eq!(attempt.end, start + size);
        let estimate = attempt.error;
        for (i, inside) in trial.interpolant.as_step().state_at(start + 0.3 * size).enumerate() {
            let at_end = trial.end_state[i] - exact(start + size)[i];
            let inside = inside - exact(start + 0.3 * size)[i];
            let found = [at_end, inside, estimate];
            worst = [0, 1, 2].map(|k| worst[k].max(found[k].abs()));
        }
    }
    worst
}

/// Each error has its size, which must be small enough for the leading term to rule, and half of it
/// large enough for that term to exceed rounding.
fn assert_has_its_order(mut stepper: impl Stepper, orders: [f64; 3], sizes: [f64; 3]) {
    for (k, expected) in orders.into_iter().enumerate() {
        let [long, short] = [1.0, 0.5].map(|part| local_errors(&mut stepper, part * sizes[k])[k]);
        let fitted = (long / short).log2();
        assert!((fitted - expected).abs() < 0.5, "error {k} has order {fitted}, not {expected}");
    }
}

#[test]
fn dop853_has_its_order() {
    assert_has_its_order(Dop853::new(2), [9.0, 8.0, 8.0], [0.2; 3]);
}

#[test]
fn radau_has_its_order() {
    assert_has_its_order(radau::Radau, [14.0, 8.0, 8.0], [0.8, 0.3, 0.3]);
}

#[test]
fn taylor_has_its_order() {
    assert_has_its_order(taylor::Taylor::of_degree(7), [8.0; 3], [0.2; 3]);
}
