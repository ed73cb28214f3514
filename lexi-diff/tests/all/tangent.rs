//! Classical derivatives: as programs, and by the evaluator's backward sweep.

use lexi_diff::eval::Evaluator;
use lexi_diff::{Error, Program, Real, Var, norm};
use proptest::prelude::*;

use crate::formula::{field, generic_point, jumping};
use crate::{assert_close, classical, scalar, seeded};

fn forward_and_backward(f: &Program, x: &[f64]) -> [Vec<f64>; 2] {
    let mut evaluator = Evaluator::new(f);
    evaluator.run_on(x);
    [f.jacobian().apply(x).unwrap(), evaluator.gradient(0).to_vec()]
}

#[track_caller]
fn assert_gradient<const N: usize>(x: [f64; N], f: fn([Var; N]) -> Var, expected: [f64; N]) {
    for gradient in forward_and_backward(&scalar(f), &x) {
        assert_close(&gradient, &expected, 1e-15);
    }
}

#[test]
fn a_branch_not_taken_does_not_leak() {
    assert_gradient([-1.0], |[x]| x.above(0.0).select(x.sqrt(), 2.0 * x), [2.0]);
    assert_gradient([0.0], |[x]| x.abs().sqrt().max(x + 1.0), [1.0]);
}

#[test]
fn a_steep_function_of_a_saturated_one_is_flat() {
    assert_gradient([-1.0], |[h]| (19.6 * h.max(0.0)).sqrt(), [0.0]);
    assert_gradient([2.0], |[b]| Var::from(0.0).pow(b), [0.0]);
    assert_gradient([4.0], |[h]| h.max(0.0).sqrt(), [0.25]);
    assert_gradient([-1.0], |[h]| h.above(0.0).select(h, 0.0).pow(0.3), [0.0]);
    assert_gradient([2.0], |[x]| x.clamp(-1.0, 1.0).asin(), [0.0]);
    assert_gradient([-2.0], |[x]| x.clamp(-1.0, 1.0).acos(), [0.0]);
}

#[test]
fn a_norm_is_smooth_on_its_axes_and_its_square_at_the_origin() {
    assert_gradient([0.0, 0.0, -2.0], norm, [0.0, 0.0, -1.0]);
    assert_gradient([2.0, -3.0, 6.0], norm, [2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0]);
    assert_gradient([0.0; 3], |x| norm(x).powi(2), [0.0; 3]);
    assert_gradient([0.0; 2], |x| norm(x).powi(3), [0.0; 2]);
    assert_gradient([3.0, 4.0], |x| norm(x).powi(2), [6.0, 8.0]);
    assert_gradient([3.0, 4.0], |x| norm(x).powi(3), [45.0, 60.0]);
}

#[test]
fn zero_times_an_infinite_slope_is_not_passed_off_as_zero() {
    // The true slope is −½, which first-order data cannot give.
    for gradient in forward_and_backward(&scalar(|[x]| x.sqrt().cos()), &[0.0]) {
        assert!(gradient[0].is_nan());
    }
}

#[test]
fn a_kink_becomes_a_jump_on_the_same_switch() {
    let gradient = scalar(|[x, y]| x.max(y) * (x - y).abs()).jacobian();
    assert_eq!(gradient.pieces().jumps(), [true]);
}

#[test]
fn wrong_sizes_are_errors() {
    let (f, one) = (scalar(|[x, y]| x * y), Var::from(1.0));
    assert!(matches!(f.apply_tangent(&[one], &[one; 2]), Err(Error::Size { .. })));
    assert!(matches!(f.apply_tangent(&[one; 2], &[one]), Err(Error::Size { .. })));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn off_the_kinks_every_route_agrees_with_num_dual(
        f in prop::array::uniform2(jumping()), x in generic_point(), d in generic_point(),
    ) {
        let program = field(&f);
        let rows = f.each_ref().map(|f| classical::gradient(f, &x));
        assert_close(&program.jacobian().apply(&x)?, rows.as_flattened(), 1e-12);

        let mut evaluator = Evaluator::new(&program);
        evaluator.run_on(&x);
        for (output, row) in rows.iter().enumerate() {
            assert_close(evaluator.gradient(output), row, 1e-12);
        }

        let tangent = Program::try_trace_dyn(6, |inputs| {
            let (values, tangents) = program.apply_tangent(&inputs[..3], &inputs[3..])?;
            Ok::<_, Error>([values, tangents].concat())
        })?;
        let expected = [f.map(|f| f.on(&x)), rows.map(|row| (0..3).map(|i| row[i] * d[i]).sum())];
        assert_close(&tangent.apply(&[x, d].concat())?, expected.as_flattened(), 1e-12);
    }
}
