//! Taylor coefficients against closed forms and nested dual numbers.

use lexi_diff::eval::{Series, Simd};
use lexi_diff::{Program, Real, Var};
use num_dual::{Dual, Dual64, DualNum};

const ORDER: usize = 8;

/// The series of `function` along the series `x`.
fn expand(function: impl FnOnce(Var) -> Var, x: &[f64]) -> Vec<f64> {
    let program = Program::trace(|[x]| [function(x)]).unwrap();
    let mut series = Series::<1>::new(&program, ORDER, |_| true);
    series.input_mut(0).as_flattened_mut()[..x.len()].copy_from_slice(x);
    (0..=ORDER).for_each(|order| series.run(order));
    series.output(0).as_flattened().to_vec()
}

#[track_caller]
fn assert_series(found: &[f64], expected: impl Fn(i32) -> f64) {
    for (k, found) in (0..).zip(found) {
        let expected = expected(k);
        assert!(
            (found - expected).abs() <= 1e-13 * expected.abs().max(1.0),
            "{k}: {found} ≠ {expected}"
        );
    }
}

fn factorial(k: i32) -> f64 {
    (1..=k).map(f64::from).product()
}

fn binomial(power: f64, k: i32) -> f64 {
    (0..k).map(|j| power - f64::from(j)).product::<f64>() / factorial(k)
}

#[test]
fn the_classical_series_come_out() {
    let (t, sign) = ([0.0, 1.0], |k: i32| (-1.0_f64).powi(k));
    let odd = |k: i32, term: f64| if k % 2 == 1 { term } else { 0.0 };
    assert_series(&expand(Real::exp, &t), |k| 1.0 / factorial(k));
    assert_series(&expand(Real::exp_m1, &t), |k| f64::from(k > 0) / factorial(k));
    assert_series(&expand(Real::sin, &t), |k| odd(k, sign(k / 2) / factorial(k)));
    assert_series(&expand(Real::cos, &t), |k| odd(k + 1, sign(k / 2) / factorial(k)));
    assert_series(&expand(Real::sinh, &t), |k| odd(k, 1.0 / factorial(k)));
    assert_series(&expand(Real::cosh, &t), |k| odd(k + 1, 1.0 / factorial(k)));
    assert_series(&expand(Real::atan, &t), |k| odd(k, sign(k / 2) / f64::from(k)));
    let logarithm = |k| if k == 0 { 0.0 } else { -sign(k) / f64::from(k) };
    assert_series(&expand(Real::ln_1p, &t), logarithm);
    assert_series(&expand(Real::ln, &[1.0, 1.0]), logarithm);
    let arcsine = |k| odd(k, binomial(-0.5, k / 2).abs() / f64::from(k));
    assert_series(&expand(Real::asin, &t), arcsine);
    assert_series(&expand(|x| std::f64::consts::FRAC_PI_2 - x.acos(), &t), arcsine);
    let tangent = [0.0, 1.0, 0.0, 1.0 / 3.0, 0.0, 2.0 / 15.0, 0.0, 17.0 / 315.0, 0.0];
    assert_series(&expand(Real::tan, &t), |k| tangent[k as usize]);
    assert_series(&expand(Real::tanh, &t), |k| sign(k / 2) * tangent[k as usize]);
    assert_series(&expand(Real::sqrt, &[1.0, 1.0]), |k| binomial(0.5, k));
    assert_series(&expand(|x| x.hypot(1.0), &t), |k| odd(k + 1, binomial(0.5, k / 2)));
    assert_series(&expand(|x| 1.0 / (1.0 - x), &t), |_| 1.0);
    assert_series(&expand(|x| Var::from(2.0).pow(x), &t), |k| 2.0_f64.ln().powi(k) / factorial(k));
    for power in [-3.0, -0.7, 2.5, 5.0, 11.0] {
        assert_series(&expand(|x| x.pow(power), &[1.0, 1.0]), |k| binomial(power, k));
    }
}

type Nested = Dual<Dual<Dual<Dual64, f64>, f64>, f64>;

/// Pairs an expression with its twin on nested dual numbers.
macro_rules! twins {
    ($($x:ident => $traced:expr $(, $dual:expr)?;)*) => {
        [$(twins!(@ $x => $traced $(, $dual)?),)*]
    };
    (@ $x:ident => $same:expr) => { twins!(@ $x => $same, $same) };
    (@ $x:ident => $traced:expr, $dual:expr) => {
        ((|$x| $traced) as fn(Var) -> Var, (|$x| $dual) as fn(Nested) -> Nested)
    };
}

#[test]
fn every_elemental_agrees_with_nested_dual_numbers_along_a_curve() {
    let curve = [0.4, -0.7, 0.3, 0.9, -0.2];
    let first = Dual64::new(0.0, 1.0);
    let second = Dual::new(first, 1.0.into());
    let third = Dual::new(second, 1.0.into());
    let t = Nested::new(third, 1.0.into());
    let along = curve.iter().rev().fold(Nested::from(0.0), |sum, &term| sum * t + term);
    let functions = twins! {
        x => -x.sqrt(); x => x.exp(); x => x.exp_m1(); x => x.ln(); x => x.ln_1p();
        x => x.sin(); x => x.cos(); x => x.tan(); x => x.asin(); x => x.acos(); x => x.atan();
        x => x.sinh(); x => x.cosh(); x => x.tanh(); x => x.powi(5); x => (x - 1.0).powi(-3);
        x => x.sin() * x.exp() - x / (x.cos() + x) + x * 3.0 - x.tan() / 7.0;
        x => x.pow(x.cos()), x.powd(x.cos());
        x => x.hypot(x.cos()), (x * x + x.cos() * x.cos()).sqrt();
        x => (x - 1.0).abs() + x.abs().exp(), x.exp() - x + 1.0;
        x => x.max(x.cos()) + x.min(x.exp()), x.cos() + x;
        x => x.sign() * x + x.step(), x + 1.0;
        x => x.above(1.0).select((x - 1.0).sqrt(), x * x), x * x;
    };
    for (traced, dual) in functions {
        let y = dual(along);
        let derivatives =
            [y.re.re.re.re, y.eps.re.re.re, y.eps.eps.re.re, y.eps.eps.eps.re, y.eps.eps.eps.eps];
        assert_series(&expand(traced, &curve)[..5], |k| derivatives[k as usize] / factorial(k));
    }
}

#[test]
fn a_series_is_finite_exactly_where_it_exists() {
    assert_series(&expand(|x| x.powi(3), &[0.0, 2.0]), |k| 8.0 * f64::from(k == 3));
    assert_series(&expand(|x| (1e4 * x).tanh(), &[1.0, 1.0]), |k| f64::from(k == 0));
    assert_series(&expand(|x| x.max(0.0).sqrt() + x.max(0.0).pow(1.5), &[-1.0, 1.0]), |_| 0.0);
    assert!(!expand(Real::sqrt, &[0.0, 1.0])[1].is_finite());
    assert!(!expand(Real::abs, &[0.0, 1.0])[1].is_finite());
    assert!(!expand(|x| (x + x * x).sqrt().cos(), &[0.0, 1.0])[1].is_finite());
}

#[test]
fn a_batch_is_its_points_on_every_instruction_set() {
    let program = Program::trace(|[x, p]| [(p * x.sin()).exp() / x.hypot(p).max(1.0)]).unwrap();
    let start = |lane: usize| 0.1 * lane as f64 - 0.75;
    for simd in Simd::available() {
        let mut batch = Series::<16>::with_simd(&program, ORDER, |input| input == 0, simd);
        batch.input_mut(0)[..2].copy_from_slice(&[std::array::from_fn(start), [1.0; 16]]);
        batch.input_mut(1)[0] = [0.8; 16];
        (0..=ORDER).for_each(|order| batch.run(order));
        for lane in 0..16 {
            let point =
                expand(|x| program.apply(&[x, 0.8.into()]).unwrap()[0], &[start(lane), 1.0]);
            assert_series(&point, |k| batch.output(0)[k as usize][lane]);
        }
    }
}
