//! Each elemental's value and slope, by every route that computes one.

use lexi_diff::eval::Evaluator;
use lexi_diff::nalgebra::Vector3;
use lexi_diff::{Lex, Program, Real, fsign, norm, slmax, slmin};
use num_dual::{Dual64, DualNum};

use crate::{assert_close, scalar};

#[track_caller]
fn assert_gradient<const N: usize>(f: &Program, x: [f64; N], value: f64, gradient: [f64; N]) {
    let mut evaluator = Evaluator::new(f);
    evaluator.run_on(&x);
    assert_close(&[evaluator.output(0)], &[value], 1e-14);
    assert_close(evaluator.gradient(0), &gradient, 1e-14);
    assert_close(f.at(&x).l_gradient().unwrap().as_slice(), &gradient, 1e-14);
    assert_close(&f.jacobian().apply(&x).unwrap(), &gradient, 1e-14);
    let number = f.apply(&Lex::natural(x)).unwrap()[0];
    assert_close(&number.ld_derivative().unwrap(), &gradient, 1e-14);
}

#[test]
fn smooth_elementals_agree_with_num_dual() {
    macro_rules! check {
        ($points:expr => $($function:ident)*) => {$(
            for x in $points {
                let expected = DualNum::$function(&Dual64::new(x, 1.0));
                assert_gradient(&scalar(|[x]| x.$function()), [x], expected.re, [expected.eps]);
            }
        )*};
    }
    check!([-0.9, 0.0, 0.3] => exp exp_m1 ln_1p sin cos tan asin acos atan sinh cosh tanh);
    check!([0.01, 1.0, 7.0] => sqrt ln);
}

#[test]
fn binary_elementals_have_their_closed_forms() {
    let x = [3.0, 4.0];
    assert_gradient(&scalar(|[a, b]| a / b), x, 0.75, [0.25, -3.0 / 16.0]);
    assert_gradient(&scalar(|[a, b]| a.pow(b)), x, 81.0, [108.0, 81.0 * 3.0_f64.ln()]);
    assert_gradient(&scalar(|[a, b]| a.hypot(b)), x, 5.0, [0.6, 0.8]);
    assert_gradient(&scalar(|[a, b]| a.min(b)), x, 3.0, [1.0, 0.0]);
    assert_gradient(&scalar(|[a, b]| a.max(b)), x, 4.0, [0.0, 1.0]);
    assert_gradient(&scalar(|[a, b]| (a * b).clamp(a, b)), x, 4.0, [0.0, 1.0]);
    assert_gradient(&scalar(|[a, b]| a * (a - b).sign() + b * a.step()), x, 1.0, [-1.0, 1.0]);
    assert_gradient(&scalar(|[a, b]| (2.0 - a) * (1.0 + 8.0 / b)), x, -3.0, [-3.0, 0.5]);
}

#[test]
fn whole_powers_take_a_negative_base() {
    for n in -10..=10 {
        let slope = f64::from(n) * f64::powi(-1.5, n - 1);
        assert_gradient(&scalar(|[x]| x.powi(n)), [-1.5], f64::powi(-1.5, n), [slope]);
    }
}

#[test]
fn slopes_keep_their_digits_where_the_textbook_formula_cancels() {
    let slope = |f: fn(Lex<1>) -> Lex<1>, x| f(Lex::new(x, [1.0])).ld_derivative().unwrap()[0];
    assert_close(&[slope(Real::tanh, 30.0) / f64::exp(-60.0)], &[4.0], 1e-14);
    assert_close(&[slope(Real::exp_m1, -50.0) / f64::exp(-50.0)], &[1.0], 1e-14);
    let gap = f64::powi(2.0, -30);
    assert_close(&[slope(Real::asin, 1.0 - gap)], &[1.0 / (2.0 * gap - gap * gap).sqrt()], 1e-14);
}

#[test]
fn comparisons_are_strict_or_not_as_named() {
    let f = Program::trace(|[x]| {
        [x.below(1.0), x.at_most(1.0), x.at_least(1.0), x.above(1.0)].map(|c| c.select(1.0, 0.0))
    })
    .unwrap();
    for x in [0.0, 1.0, 2.0] {
        assert_eq!(f.apply(&[x]).unwrap(), [x < 1.0, x <= 1.0, x >= 1.0, x > 1.0].map(f64::from));
    }
}

#[test]
fn the_number_type_works_inside_nalgebra_vectors() {
    let x = Vector3::from(Lex::natural([0.0, 3.0, 4.0]));
    assert_eq!(x.dot(&x).ld_derivative(), Ok([0.0, 6.0, 8.0]));
    // x × e₁ = (0, z, −y).
    let across = x.cross(&Vector3::x());
    assert_close(&norm(across.iter().copied()).ld_derivative().unwrap(), &[0.0, 0.6, 0.8], 1e-15);
    assert_eq!(x.iter().map(|x| x.abs()).product::<Lex<3>>().ld_derivative(), Ok([12.0, 0.0, 0.0]));
}

#[test]
fn rows_are_ordered_by_their_first_difference() {
    assert_eq!(fsign([0.0, -0.0, 1e-300, -5.0]), 1.0);
    assert_eq!(fsign([-0.0, 0.0]), 0.0);
    assert!(fsign([0.0, f64::NAN, 1.0]).is_nan());

    let (low, high) = ([0.0, 1.0, 9.0], [-0.0, 2.0, -9.0]);
    for (a, b) in [(&low, &high), (&high, &low)] {
        assert_eq!(slmin(a, b), Some(&low[1..]));
        assert_eq!(slmax(a, b), Some(&high[1..]));
    }
    assert_eq!(slmin(&[], &[]), None);
    assert_eq!(slmin(&low, &high[..2]), None);
    assert_eq!(slmax(&[f64::NAN, 1.0], &[0.0, 2.0]), None);
}
