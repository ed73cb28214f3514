//! Means over a torus, against closed forms and tanh–sinh quadrature of inner means that have one.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use averaging::lexi_diff::norm;
use averaging::nonsmooth_ode::Monitor;
use averaging::{Accuracy, Error, Estimate, Real, Torus, Var};

/// The mean distance after three and after four unit steps in random directions of the plane.
const WALKS: [f64; 2] = [1.574_597_237_551_893_7, 1.799_092_479_84];

/// The integral of a function that is analytic between these `ends`.
fn tanh_sinh(ends: &[f64], function: impl Fn(f64) -> f64) -> f64 {
    let piece = |&[a, b]: &[f64; 2]| {
        let node = |k: i32| {
            let (s, half) = (f64::from(k) / 32.0, 0.5 * (b - a));
            let weight = half * FRAC_PI_2 * s.cosh() / (FRAC_PI_2 * s.sinh()).cosh().powi(2);
            weight / 32.0 * function(a.midpoint(b) + half * (FRAC_PI_2 * s.sinh()).tanh())
        };
        (-112..=112).map(node).sum::<f64>()
    };
    ends.array_windows().map(piece).sum()
}

/// The mean over θ of an `inner` mean at y − ½ sin θ, which is analytic but at ±1.
fn over_the_second(y: f64, inner: impl Fn(f64) -> f64) -> f64 {
    let [low, high] = [y - 1.0, y + 1.0].map(|u| (2.0 * u).clamp(-1.0, 1.0).asin());
    tanh_sinh(&[-FRAC_PI_2, low, high, FRAC_PI_2], |angle| inner(y - 0.5 * angle.sin())) / PI
}

#[track_caller]
fn assert_within(found: &Estimate, exact: f64, tolerance: f64) {
    let gap = (found.value[0] - exact).abs();
    assert!(
        gap <= found.error + 2e-15 && found.error <= tolerance,
        "{found:?} is {gap:e} from {exact}"
    );
}

#[test]
fn kinks_and_jumps_are_followed_where_they_are_born() {
    let level = |y: Var, [a, b]: [Var; 2]| y - (a + 0.4).sin() - 0.5 * (b + 0.1).sin();
    let kink = Torus::new(|[y], angles| [level(y, angles).abs()]).unwrap();
    let jump = Torus::new(|[y], angles| [level(y, angles).sign()]).unwrap();
    // The last ones but two leave islands, of down to 10⁻⁴ across.
    for y in [0.0, 0.3, 0.499, 0.5, 0.500_001, 0.9, -1.2, 1.499, -1.499_999, 1.5 - 1e-9, 1.5, 2.0] {
        let distance = |u: f64| match u.abs() < 1.0 {
            true => 2.0 / PI * (u * u.asin() + (1.0 - u * u).sqrt()),
            false => u.abs(),
        };
        assert_within(&kink.mean(&[y]).unwrap(), over_the_second(y, distance), 2e-12);
        let share = over_the_second(y, |u| 2.0 / PI * u.clamp(-1.0, 1.0).asin());
        assert_within(&jump.mean(&[y]).unwrap(), share, 1e-10);
    }
}

#[test]
fn a_thin_overlap_of_two_regions_is_found() {
    let both = Torus::new(|[shift], [a, b]| {
        let region = |b: Var| ((a - 0.33).cos() + b.cos() - 1.0).step();
        [region(b) * region(b - shift)]
    });
    for shift in [1.0, PI - 1e-3, PI - 1e-6] {
        let half = (1.0 - (0.5 * shift).cos()).acos();
        let area = tanh_sinh(&[-half, half], |a| 2.0 * (1.0 - a.cos()).acos() - shift);
        assert_within(&both.as_ref().unwrap().mean(&[shift]).unwrap(), area / (TAU * TAU), 1e-12);
    }
}

#[test]
fn an_island_on_a_kink_is_found() {
    // The greatest of the least of two hills is ½, where they meet on a ridge that runs askew.
    let top = Torus::new(|[level], [a, b]| {
        let hill = |b: Var| 0.05 * ((a - 0.33).cos() - 1.0) + b.cos();
        [(hill(b + a - PI / 3.0).min(hill(b + a + PI / 3.0)) - level).step()]
    });
    for level in [0.5 - 1e-4, 0.5 - 1e-7] {
        let half = (1.0 - 20.0 * (0.5_f64 - level)).acos();
        let width = |a: f64| 2.0 * ((level + 0.05 * (1.0 - a.cos())).acos() - PI / 3.0);
        let share = tanh_sinh(&[-half, half], width) / (TAU * TAU);
        assert_within(&top.as_ref().unwrap().mean(&[level]).unwrap(), share, 1e-12);
    }
}

#[test]
fn saddles_apexes_harmonics_and_pulses_meet_the_tolerance() {
    type Integrand = fn(Var, Var) -> Var;
    // The mean of exp(−c sin²) is I₀(c/2) exp(−c/2), whose expansion ends within rounding here.
    let pulse = (1.0 + 0.25e-6 + 9.0 / 32.0 * 1e-12) / (1e6 * PI).sqrt();
    let cases: [(Integrand, f64); 5] = [
        (|a, b| (a.sin() - b.sin()).abs(), 8.0 / (PI * PI)),
        (|a, b| ((5.0 * a).sin() - (3.0 * b).cos()).abs(), 8.0 / (PI * PI)),
        (|a, b| (a.sin() - b.sin()).sign() * a.sin(), 4.0 / (PI * PI)),
        (|a, b| norm([1.0 + a.cos() + b.cos(), a.sin() + b.sin()]), WALKS[0]),
        (|a, b| ((-1e6 * (a - 1.0).sin().powi(2)).exp() + b.sin() + 1.0).abs(), 1.0 + pulse),
    ];
    for (integrand, exact) in cases {
        let torus = Torus::new(|[], [a, b]| [integrand(a, b)]).unwrap();
        assert_within(&torus.mean(&[]).unwrap(), exact, 1e-11);
    }
}

#[test]
fn the_order_of_the_angles_does_not_matter() {
    // The steps of a staircase are born and die in such numbers that some do both between two samples.
    let stairs = |[y, size, phase]: [Var; 3], a: Var, b: Var| {
        (2.0 * (y + a.sin() + size * (b + phase).sin())).floor() * b.cos()
    };
    let one = Torus::new(|p, [a, b]| [stairs(p, a, b)]).unwrap();
    let other = Torus::new(|p, [b, a]| [stairs(p, a + 1.0, b + 2.0)]).unwrap();
    for k in (0..10).map(f64::from) {
        let parameters = [(k * k).sin(), (3.0 * k).cos(), k];
        let [one, other] = [&one, &other].map(|torus| torus.mean(&parameters).unwrap());
        assert!(
            (one.value[0] - other.value[0]).abs() <= one.error + other.error,
            "{one:?} {other:?}"
        );
    }
}

#[test]
fn three_angles_are_nested_and_more_get_a_lattice() {
    let walk = |count: usize| {
        let distance = |_: &[Var], all: &[Var]| {
            vec![all.iter().fold(Var::from(0.0), |sum, a| sum + a.cos()).abs()]
        };
        Torus::new_dyn(0, count, distance).unwrap().with_accuracy(Accuracy::new().tolerance(1e-10))
    };
    let [three, four] = [3, 4].map(|count| walk(count).unwrap().mean(&[]).unwrap());
    assert_within(&three, 2.0 / PI * WALKS[0], 1e-10);
    assert_within(&four, 2.0 / PI * WALKS[1], 1e-3);
    assert!(three.meets_tolerance && !four.meets_tolerance);
}

#[test]
fn twenty_dithers_are_averaged_apart() {
    let slopes = Torus::new_dyn(20, 20, |x, angles| {
        let cost =
            x.iter().zip(angles).fold(Var::from(0.0), |sum, (&x, a)| sum + (x + a.sin()).abs());
        angles.iter().map(|a| cost * a.sin()).collect()
    });
    let x = Vec::from_iter((0..20).map(|i| 0.09 * f64::from(i) - 0.85));
    let found = slopes.unwrap().mean(&x).unwrap();
    for (slope, x) in found.value.iter().zip(x) {
        assert!((slope - (x.asin() + x * (1.0 - x * x).sqrt()) / PI).abs() < 1e-13);
    }
    assert!(found.meets_tolerance && found.evaluations < 20_000, "{found:?}");
}

#[test]
fn bad_integrands_are_refused() {
    let ramp = Torus::new(|[], [a, b]| [a.sin() * (0.5 * b).sin()]);
    assert!(matches!(ramp, Err(Error::NotPeriodic { .. })));
    let root = Torus::new(|[y], [a, b]| [(y + a.sin() + b.sin()).sqrt()]).unwrap();
    assert!(matches!(root.mean(&[1.0]), Err(Error::Integrand { .. })));
    assert!(matches!(root.mean(&[]), Err(Error::Argument { .. })));
    let pole = Torus::new(|[], [a, b]| [1.0 / (2.0 - a.cos() - b.cos())]).unwrap();
    assert!(pole.mean(&[]).is_err());
    let monitor = Monitor::new();
    monitor.cancel();
    assert!(matches!(monitor.run(|| root.mean(&[3.0])), Err(Error::Cancelled(_))));
}
