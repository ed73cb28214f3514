//! Singular points give the true derivative or an error that names the operation.

use lexi_diff::nalgebra::dmatrix;
use lexi_diff::{Error, Lex, Program, Real, Var, norm};

use crate::scalar;

/// The natural L-gradient, on which the program and the number type must agree.
#[track_caller]
fn gradient<const N: usize>(x: [f64; N], f: fn([Var; N]) -> Var) -> Result<[f64; N], Error> {
    let f = scalar(f);
    let traced = f.at(&x).l_gradient().map(|gradient| std::array::from_fn(|i| gradient[i]));
    assert_eq!(traced, f.apply(&Lex::natural(x))?[0].ld_derivative());
    traced
}

macro_rules! assert_blames {
    ($result:expr, $kind:ident, $name:literal) => {{
        let error = $result.unwrap_err();
        assert!(matches!(error, Error::$kind { .. }), "{error:?}");
        assert!(error.to_string().starts_with(concat!("`", $name)), "{error}");
    }};
}

#[test]
fn powers_have_their_true_derivatives_at_zero() {
    assert_eq!(gradient([0.0], |[x]| x.pow(0.0)), Ok([0.0]));
    assert_eq!(gradient([2.5], |[b]| Var::from(0.0).pow(b)), Ok([0.0]));
    assert_eq!(gradient([0.5], |[b]| Var::from(0.0).pow(b)), Ok([0.0]));
    assert_eq!(gradient([0.0], |[x]| x.abs().pow(1.5)), Ok([0.0]));
    assert_eq!(gradient([0.0, 2.0], |[x, b]| x.abs().pow(b)), Ok([0.0; 2]));
    assert_eq!(gradient([0.0; 3], |x| norm(x).powi(2)), Ok([0.0; 3]));
    // Tracing folds these three exponents away, so only the number type meets them.
    for (exponent, slope) in [(0.0, 0.0), (1.0, -1.0), (2.0, 0.0)] {
        assert_eq!(Lex::new(0.0, [-1.0]).pow(exponent).ld_derivative(), Ok([slope]));
    }
}

#[test]
fn a_branch_not_taken_does_not_leak() {
    assert_eq!(gradient([-1.0], |[x]| x.above(0.0).select(x.sqrt(), x)), Ok([1.0]));
    assert_eq!(gradient([0.0], |[x]| x.abs().below(0.1).select(x, x.sin() / x)), Ok([1.0]));
    assert_eq!(gradient([0.0], |[x]| x.abs().sqrt().max(x + 1.0)), Ok([1.0]));
    assert_eq!(gradient([-1.0], |[x]| x.max(0.0).sqrt() + x), Ok([1.0]));
    assert_eq!(gradient([1.0], |[x]| x.clamp(f64::NEG_INFINITY, f64::INFINITY)), Ok([1.0]));
}

#[test]
fn an_unbounded_slope_is_refused() {
    assert_blames!(gradient([0.0], |[x]| x.abs().sqrt()), NotLipschitz, "sqrt");
    assert_blames!(gradient([0.0], |[x]| x.sqrt().cos()), NotLipschitz, "sqrt");
    assert_blames!(gradient([0.0], |[x]| x.abs().pow(0.3)), NotLipschitz, "^");
    assert_blames!(gradient([1.0], |[x]| x.asin()), NotLipschitz, "asin");
    assert_blames!(gradient([-1.0], |[x]| x.acos()), NotLipschitz, "acos");
    // Every exponent just below one is infinitely steep.
    assert_blames!(gradient([0.0, 1.0], |[x, b]| x.abs().pow(b)), NotLipschitz, "^");
}

#[test]
fn leaving_a_domain_is_refused() {
    assert_blames!(gradient([-1.0], |[x]| x.sqrt().sin()), Undefined, "sqrt");
    assert_blames!(gradient([-1.0], |[x]| x.ln().max(0.0)), Undefined, "log");
    assert_blames!(gradient([-1.0], |[x]| x.ln().above(0.0).select(x, 1.0)), Undefined, "log");
    assert_blames!(gradient([0.0], |[x]| (1.0 / x).atan()), Undefined, "/");
    assert_blames!(gradient([800.0], |[x]| x.exp()), Undefined, "exp");
    assert_blames!(gradient([0.0], |[x]| (-x).pow(1.5)), Undefined, "^");
    assert_blames!(gradient([-2.0, 3.0], |[x, b]| x.pow(b).max(0.0)), Undefined, "^");
    assert_blames!(gradient([1e200], |[x]| x * x), Undefined, "arithmetic");
    assert_blames!(scalar(|[x]| x.asin() + 1.0).at(&[2.0]).value(), Undefined, "asin");
}

#[test]
fn a_direction_that_is_not_finite_cannot_lose_a_tie_unnoticed() {
    assert_blames!(Lex::new(0.0, [f64::NAN]).max(0.0).ld_derivative(), Undefined, "Lex::new");
}

#[test]
fn a_derivative_on_a_jump_is_refused() {
    assert_blames!(gradient([0.0], |[x]| x.sign()), Jump, "sign");
    assert_blames!(gradient([0.0], |[x]| (x * x).step()), Jump, "step");
    assert_blames!(gradient([0.0], |[x]| x.above(0.0).select(x + 1.0, x)), Jump, "if");
    assert_blames!(gradient([0.0], |[b]| Var::from(0.0).pow(b)), Jump, "^");
    // The branches meet at the origin, but part along the boundary.
    assert_blames!(gradient([0.0; 2], |[x, y]| x.above(0.0).select(y, -y)), Jump, "if");
    assert_blames!(
        scalar(|[x]| x.sign()).at(&[1e-13]).tie_tolerance(1e-12).l_gradient(),
        Jump,
        "sign"
    );
}

#[test]
fn a_choice_between_branches_that_meet_is_a_kink() {
    let f = scalar(|[x]| x.below(1.0).select(x * x, 3.0 * x - 2.0));
    assert_eq!(f.at(&[1.0]).l_derivative(), Ok(dmatrix![3.0]));
    assert_eq!(f.at(&[1.0]).along(&dmatrix![-1.0]).l_derivative(), Ok(dmatrix![2.0]));
}

#[test]
fn a_jump_that_the_formula_cancels_is_a_kink() {
    let slopes_at_zero = |f: fn([Var; 1]) -> Var| {
        [-1.0, 1.0].map(|side| scalar(f).at(&[0.0]).along(&dmatrix![side]).l_gradient().unwrap()[0])
    };
    assert_eq!(slopes_at_zero(|[x]| x * x.step()), [0.0, 1.0]);
    assert_eq!(slopes_at_zero(|[x]| 3.0 * x.sign() * x), [-3.0, 3.0]);
    assert_eq!(slopes_at_zero(|[x]| x - x.sign() * x * x), [1.0, 1.0]);
    assert_eq!(slopes_at_zero(|[x]| x.sign() * x.abs().pow(1.5)), [0.0, 0.0]);
    assert_eq!(slopes_at_zero(|[x]| x.sign() * (x.abs() - 1.0).max(0.0)), [0.0, 0.0]);
    assert_eq!(
        slopes_at_zero(|[x]| x.exp() * x.step() + (1.0 - x.step()) * (1.0 - x)),
        [-1.0, 1.0]
    );

    let one_norm = scalar(|[x, y]| x * x.sign() + 2.0 * y * y.sign());
    assert_eq!(one_norm.at(&[0.0; 2]).l_derivative(), Ok(dmatrix![1.0, 2.0]));
    assert_eq!(one_norm.at(&[0.0; 2]).limiting_jacobians().unwrap().len(), 4);
}

#[test]
fn a_jump_that_the_formula_only_hides_is_refused() {
    assert_blames!(gradient([0.0], |[x]| x.sign() * x.sign()), Jump, "sign");
    assert_blames!(gradient([0.0], |[x]| x.sign() * x.abs().sqrt()), Jump, "sign");
    assert_blames!(gradient([0.0], |[x]| x.sign() * (x + 1e-9)), Jump, "sign");
    assert_blames!(gradient([0.0; 2], |[x, y]| x.sign() * y), Jump, "sign");
    assert_blames!(gradient([0.0; 2], |[x, y]| x * x.sign() + y.step()), Jump, "step");
}

#[test]
fn a_variable_held_fixed_may_sit_on_a_singularity() {
    let f = scalar(|[x, y]| x * (2.0 + y.sqrt() + y.sign()));
    assert_eq!(f.at(&[1.0, 0.0]).varying(&[0]).l_derivative(), Ok(dmatrix![2.0]));
}

#[test]
fn the_root_of_a_sum_of_squares_is_a_norm() {
    type Radicand = fn(Var, Var) -> Var;
    // Each with its slope along (3, −4) from the origin.
    let cases: [(Radicand, f64); 7] = [
        (|x, _| x * x, 3.0),
        (|_, y| 4.0 * y * y, 8.0),
        (|x, y| x.powi(2) + y.powi(2), 5.0),
        (|x, y| (x * x + y * y) / 4.0, 2.5),
        (|x, y| x.powi(4) + (x + y).powi(2), 1.0),
        (|x, y| x * x / 9.0 + 3.0 * (y / 4.0).powi(2), 2.0),
        (|x, y| x * x * y.exp().powi(2), 3.0),
    ];
    for (radicand, slope) in cases {
        let roots =
            Program::trace(|[x, y]| [radicand(x, y).sqrt(), radicand(x, y).pow(0.5)]).unwrap();
        let found = roots.at(&[0.0, 0.0]).directional_derivative(&[3.0, -4.0]).unwrap();
        assert!(found.iter().all(|found| (found - slope).abs() < 1e-14), "{found} ≠ {slope}");
        let plain = Program::trace(|[x, y]| [radicand(x, y)]).unwrap().apply(&[-0.7, 1.3]).unwrap();
        assert!((roots.apply(&[-0.7, 1.3]).unwrap()[0] - plain[0].sqrt()).abs() < 1e-14);
    }
    let undefined =
        Program::trace(|[x, y]| [(x * x - y * y).sqrt(), (-2.0 * x * x).sqrt()]).unwrap();
    assert!(undefined.apply(&[1.0, 2.0]).unwrap().iter().all(|value| value.is_nan()));
}
