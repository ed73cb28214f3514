//! Directions, ties and bad arguments.

use lexi_diff::nalgebra::{DMatrix, dmatrix, dvector};
use lexi_diff::{Error, Lex, Program, Real, norm};

use crate::{assert_close, scalar};

fn squares() -> Program {
    scalar(|[x, y]| (x * x - y * y).abs())
}

#[test]
fn smooth_functions_written_with_kinks_keep_their_derivative() {
    let f = Program::trace(|[x]| {
        let softplus = (-x.abs()).exp().ln_1p() + x.max(0.0);
        [x.max(0.0) + x.min(0.0), softplus, x.clamp(0.0, 0.0), x.abs() * x.abs() + x]
    })
    .unwrap();
    for m in [dmatrix![1.0], dmatrix![-2.0]] {
        assert_eq!(f.at(&[0.0]).along(&m).l_derivative(), Ok(dmatrix![1.0; 0.5; 0.0; 1.0]));
    }
}

#[test]
fn there_may_be_more_directions_than_variables() {
    let (f, m) = (squares(), dmatrix![1.0, 0.0, 3.0; 1.0, 2.0, 0.0]);
    // The first direction stays on the diagonal, and the second goes to where f = y² − x².
    let at = f.at(&[2.0, 2.0]).along(&m);
    assert_eq!(at.l_derivative(), Ok(dmatrix![-4.0, 4.0]));
    assert_eq!(at.ld_derivative(), Ok(dmatrix![0.0, 8.0, -12.0]));
}

#[test]
fn rank_deficient_directions_give_an_ld_derivative_but_no_l_derivative() {
    let f = squares();
    let deficient = [
        dmatrix![1.0; 0.0],
        dmatrix![0.1, 0.7; 0.3, 2.1],
        dmatrix![1.0, 2.0, -1.0; 2.0, 4.0, -2.0],
        DMatrix::zeros(2, 2),
        DMatrix::zeros(2, 0),
    ];
    for m in deficient {
        let at = f.at(&[2.0, 1.0]).along(&m);
        assert_eq!(at.l_derivative(), Err(Error::RankDeficient));
        assert_eq!(at.ld_derivative(), Ok(dmatrix![4.0, -2.0] * &m));
    }
}

#[test]
fn badly_scaled_or_nearly_parallel_directions_cost_no_digits() {
    for m in [dmatrix![1e-150, 0.0; 0.0, 1e150], dmatrix![1.0, 1.0; 1.0, 1.0 - 1e-12]] {
        assert_eq!(squares().at(&[1.0, 1.0]).along(&m).l_derivative(), Ok(dmatrix![2.0, -2.0]));
    }
}

#[test]
fn the_norm_at_the_origin_follows_the_first_direction_that_moves() {
    let m = dmatrix![0.0, 2.0, 1.0, 0.0; 0.0, -3.0, 0.0, 1.0; 0.0, 6.0, 0.0, 0.0];
    let f = scalar(|x: [_; 3]| norm(x));
    let at = f.at(&[0.0; 3]).along(&m);
    assert_close(at.ld_derivative().unwrap().as_slice(), &[0.0, 7.0, 2.0 / 7.0, -3.0 / 7.0], 1e-15);
    assert_close(at.l_gradient().unwrap().as_slice(), &[2.0 / 7.0, -3.0 / 7.0, 6.0 / 7.0], 1e-15);
}

#[test]
fn the_expansion_errs_at_second_order_on_both_sides_of_a_kink() {
    let f = squares();
    for [dx, dy] in [[1.0, 0.0], [-1.0, 0.0], [0.5, 2.0], [-3.0, 1.0]] {
        for h in [1e-2, 1e-4] {
            let expansion = f.at(&[1.0, 1.0]).expansion(&[h * dx, h * dy]).unwrap()[0];
            let exact = f.apply(&[1.0 + h * dx, 1.0 + h * dy]).unwrap()[0];
            let remainder = (dx * dx - dy * dy) * f64::signum(dx - dy);
            assert_close(&[(exact - expansion) / (h * h)], &[remainder], 1e-7);
        }
    }
}

#[test]
fn ties_are_exact_unless_a_tolerance_is_given() {
    let f = Program::trace(|[x, y]| {
        [(x - y).abs(), x.max(y), x.min(y), (x - y).hypot(x - y), x.above(y).select(x, y)]
    })
    .unwrap();
    let just_below = [0.3, 0.1 + 0.2];
    let slopes = |tolerance| {
        f.at(&just_below).tie_tolerance(tolerance).directional_derivative(&[1.0, 0.0]).unwrap()
    };
    let root = f64::sqrt(2.0);
    assert_close(slopes(0.0).as_slice(), &[-1.0, 0.0, 1.0, -root, 0.0], 1e-15);
    assert_close(slopes(1e-12).as_slice(), &[1.0, 1.0, 0.0, root, 1.0], 1e-15);
}

#[test]
fn a_tolerance_also_ties_a_direction_that_follows_the_kink_up_to_rounding() {
    let (f, m) = (scalar(|[x, y]| (x - y).abs()), dmatrix![0.3, 1.0; 0.1 + 0.2, 0.0]);
    let at = f.at(&[0.0, 0.0]).along(&m);
    assert_eq!(at.l_gradient(), Ok(dvector![-1.0, 1.0]));
    assert_eq!(at.tie_tolerance(1e-12).l_gradient(), Ok(dvector![1.0, -1.0]));
}

#[test]
fn negative_zero_ties_with_zero() {
    let f = Program::trace(|[x, y]| [x.abs(), x.max(y), x.min(y), x.hypot(y)]).unwrap();
    let m = dmatrix![-0.0, 1.0, 0.0; 0.0, -0.0, 1.0];
    for point in [[-0.0, 0.0], [0.0, -0.0], [-0.0, -0.0]] {
        let expected = dmatrix![1.0, 0.0; 1.0, 0.0; 0.0, 1.0; 1.0, 0.0];
        assert_eq!(f.at(&point).along(&m).l_derivative(), Ok(expected));
    }
    assert_eq!(Lex::new(-0.0, [-0.0, 1.0]).abs().ld_derivative(), Ok([0.0, 1.0]));
}

#[test]
fn wrong_sizes_are_errors() {
    let f = squares();
    let (at, tall) = (f.at(&[1.0, 1.0]), DMatrix::identity(3, 3));
    let pair = Program::trace(|[x]| [x, x]).unwrap();
    let errors = [
        f.apply(&[1.0]).err(),
        f.at(&[1.0]).value().err(),
        f.at(&[1.0; 3]).l_derivative().err(),
        f.at(&[]).limiting_jacobians().err(),
        at.along(&tall).ld_derivative().err(),
        at.along(&tall).l_derivative().err(),
        at.directional_derivative(&[1.0]).err(),
        at.varying(&[0]).expansion(&[1.0, 1.0]).err(),
        pair.at(&[1.0]).l_gradient().err(),
        pair.at(&[1.0]).least_norm_subgradient().err(),
    ];
    for error in errors {
        assert!(matches!(error, Some(Error::Size { .. })), "{error:?}");
    }
}

#[test]
fn arguments_out_of_range_are_errors() {
    let f = squares();
    let at = f.at(&[1.0, 1.0]);
    let errors = [
        f.at(&[f64::NAN, 1.0]).value().err(),
        f.at(&[1.0, f64::INFINITY]).l_derivative().err(),
        at.along(&dmatrix![1.0, f64::NAN; 0.0, 1.0]).l_derivative().err(),
        at.varying(&[0, 0]).l_derivative().err(),
        at.varying(&[2]).limiting_jacobians().err(),
        at.tie_tolerance(-1.0).l_derivative().err(),
        at.tie_tolerance(f64::NAN).l_derivative().err(),
    ];
    for error in errors {
        assert!(matches!(error, Some(Error::Argument { .. })), "{error:?}");
    }
}

#[test]
fn a_function_may_have_no_variables_or_no_outputs() {
    let constant = scalar(|[]| 2.0.into());
    assert_eq!(constant.at(&[]).l_derivative(), Ok(DMatrix::zeros(1, 0)));
    assert_eq!(constant.at(&[]).least_norm_subgradient(), Ok(dvector![]));
    let nothing = Program::trace(|[_]| []).unwrap();
    assert_eq!(nothing.at(&[1.0]).limiting_jacobians(), Ok(vec![DMatrix::zeros(0, 1)]));
}
