//! What the quadrature claims, against closed forms.

use std::f64::consts::{PI, TAU};

use averaging::lexi_diff::eval::Simd;
use averaging::{Accuracy, Error, Periodic, Quadrature, Real, Var};

use crate::support::assert_close;

fn over(span: [f64; 2], integrand: impl FnOnce(Var, Var) -> Var) -> Quadrature {
    Quadrature::new(span, |[y], t| [integrand(y, t)]).unwrap()
}

/// The mean is within its own error estimate of `exact`, and that estimate is within `bound`.
#[track_caller]
fn assert_mean(quadrature: &Quadrature, y: f64, exact: f64, bound: f64) {
    let mean = quadrature.mean(&[y]).unwrap_or_else(|error| panic!("at {y}: {error}"));
    let error = (mean.value[0] - exact).abs();
    assert!(error <= mean.error && mean.error <= bound, "at {y}: {mean:?} is off by {error:e}");
}

/// ⟨|y − sin t|⟩.
fn mean_distance(y: f64) -> f64 {
    if y.abs() < 1.0 { 2.0 / PI * (y * y.asin() + ((1.0 - y) * (1.0 + y)).sqrt()) } else { y.abs() }
}

#[test]
fn a_moving_kink_is_exact_to_rounding_at_every_level() {
    let distance = over([0.0, TAU], |y, t| (y - t.sin()).abs());
    let mut worst = 0.0_f64;
    for y in (-1000..=1000).map(|k| f64::from(k) / 1000.0) {
        assert_mean(&distance, y, mean_distance(y), 1e-12);
        let mean = distance.mean(&[y]).unwrap();
        assert!(mean.meets_tolerance);
        worst = worst.max((mean.value[0] - mean_distance(y)).abs());
    }
    assert!(worst < 2e-15, "{worst:e}");
}

#[test]
fn a_kink_is_found_whatever_the_size_of_its_function() {
    let distance = Quadrature::new([0.0, TAU], |[size], t| [(0.3 * size - size * t.sin()).abs()]);
    for size in [1e-300, 1e-150, 1e150, 1e259, 1e261, 1e305] {
        let mean = distance.as_ref().unwrap().mean(&[size]).unwrap().value[0];
        assert!((mean / size - mean_distance(0.3)).abs() < 1e-14, "{mean} at {size}");
    }
}

#[test]
fn nearly_tangent_kinks_and_jumps() {
    let distance = over([0.0, TAU], |y, t| (y - (t + 0.3).sin()).abs());
    let relay = over([0.0, TAU], |y, t| (y - (t + 0.3).sin()).sign());
    for y in (1..=15).map(|digits| 1.0 - 0.1_f64.powi(digits)) {
        assert_mean(&distance, y, mean_distance(y), 1e-12);
        assert_mean(&distance, 2.0 - y, 2.0 - y, 1e-12);
        assert_mean(&relay, y, 2.0 / PI * y.asin(), 1e-13 / (1.0 - y).sqrt() + 1e-12);
    }
}

#[test]
fn nested_kinks() {
    // ||s| − y| = |s − y| + |s + y| − |s| − y for y ≥ 0.
    let nested = over([0.0, TAU], |y, t| (t.sin().abs() - y).abs());
    for y in [0.0, 1e-9, 0.3, 0.999, 1.0] {
        assert_mean(&nested, y, 2.0 * mean_distance(y) - 2.0 / PI - y, 1e-12);
    }
    // Each fold of the tent map preserves the uniform measure.
    let tent = over([0.0, 1.0], |_, t| (0..8).fold(t, |s, _| (2.0 * s - 1.0).abs()).powi(2));
    assert_mean(&tent, 0.0, 1.0 / 3.0, 1e-12);
    assert_eq!(tent.kinks(&[0.0]).unwrap().len(), 255);
}

#[test]
fn a_long_chain_of_kinks_that_all_switch_and_tie() {
    // Below the last level, y + t is folded into a triangle wave whose mean is half its height.
    let height = 1.0 / 300.0;
    let folded = over([0.0, 0.9], |y, t| (0..300).fold(y + t, |s, _| (s - height).abs()));
    assert_close(&folded.mean(&[0.0123]).unwrap().value, &[0.5 * height], 1e-14);
}

#[test]
fn kinks_are_found_before_and_after_each_tangency() {
    let both =
        over([0.0, TAU], |y, t| (y - (3.0 * t).sin()).abs() + ((t + 0.2).sin().abs() - 0.3).abs());
    let nested = 2.0 * mean_distance(0.3) - 2.0 / PI - 0.3;
    for (y, own) in [(1.0 + 1e-9, 0), (1.0 - 1e-9, 6)] {
        assert_mean(&both, y, mean_distance(y) + nested, 1e-12);
        assert_eq!(both.kinks(&[y]).unwrap().len(), 6 + own);
    }
    assert_mean(&both, 1.0, 1.0 + nested, 1e-12);
}

#[test]
fn a_tangency_at_the_start_leaves_no_sliver() {
    let below = over([0.0, TAU], |k, t| ((k * t).cos() - 1.0).sign() + t.sin());
    // cos kt − cos t = −2 sin((k + 1)t/2) sin((k − 1)t/2), whose sign has the mean 0 if k is 3.
    let crossed = over([0.0, TAU], |k, t| ((k * t).cos() - t.cos()).sign());
    assert_close(&crossed.mean(&[3.0]).unwrap().value, &[0.0], 1e-14);
    for harmonic in (1..=40).map(f64::from) {
        assert_close(&below.mean(&[harmonic]).unwrap().value, &[-1.0], 1e-14);
    }
}

#[test]
fn a_harmonic_of_ten_thousand_takes_a_few_panels_for_each_kink() {
    let system = Periodic::new(TAU, |[y], t, _| [(y - (1e4 * t).sin()).abs()]).unwrap();
    let slow = Periodic::new(TAU, |[y], t, _| [(y - t.sin()).abs()]).unwrap();
    let [g1, g2] = [system.g1(&[0.3]).unwrap(), system.g2(&[0.3]).unwrap()];
    assert_close(&g1.value, &[mean_distance(0.3)], g1.error.min(1e-12));
    // In the time 10⁴ t it is the slow system, at an ε that is as many times smaller.
    assert_close(&g2.value, &[1e-4 * slow.g2(&[0.3]).unwrap().value[0]], g2.error.min(1e-11));
    assert!(g1.evaluations < 20_000 * 4 * 32, "{g1:?}");
}

#[test]
fn too_many_kinks_are_refused() {
    // Each fold doubles them. At the typical parameter there are none.
    let tent = over([0.0, 1.0], |y, t| {
        (0..20).fold((y - 9.0).max(0.0) * t + 0.1, |s, _| (2.0 * s - 1.0).abs())
    });
    let found = tent.mean(&[9.9]);
    assert!(matches!(found, Err(Error::TooManyKinks { time, .. }) if 0.5 < time && time < 0.6));
}

#[test]
fn kinks_a_thousandth_of_a_period_apart_and_closer() {
    for width in [1e-3, 1e-6] {
        let spike = over([0.0, 1.0], |y, t| (1.0 - (t - y).abs() / width).max(0.0));
        let window = over([0.0, 1.0], |y, t| (width - (t - y).abs()).step());
        for centre in (1..40).map(|k| f64::from(k) / 40.0) {
            assert_mean(&spike, centre, width, 1e-13);
            assert_mean(&window, centre, 2.0 * width, 1e-13);
        }
    }
}

#[test]
fn hundreds_of_kinks_to_a_period() {
    for harmonic in [64, 250, 1024] {
        let distance = over([0.0, TAU], |y, t| (y - (f64::from(harmonic) * t).sin()).abs());
        for y in [0.3, 0.9999] {
            assert_mean(&distance, y, mean_distance(y), 1e-11);
            assert_eq!(distance.kinks(&[y]).unwrap().len(), 2 * harmonic as usize);
        }
    }
}

#[test]
fn no_harmonic_aliases() {
    let wave = over([0.0, TAU], |k, t| 1.0 + (k * t).cos());
    let rectified = over([0.0, TAU], |k, t| (0.5 - (k * t).cos()).abs());
    for harmonic in (1..=130).chain([256, 512, 1024, 4096]).map(f64::from) {
        assert_mean(&wave, harmonic, 1.0, 1e-10);
        assert_mean(&rectified, harmonic, mean_distance(0.5), 1e-10);
    }
}

#[test]
fn narrow_smooth_pulses() {
    for width in [1e-2, 1e-4, 1e-6] {
        let bell = over([0.0, 1.0], |y, t| 1.0 + (-((t - y) / width).powi(2)).exp() / width);
        let peak = over([0.0, 1.0], |y, t| 1.0 + width / (width * width + (t - y).powi(2)));
        for centre in [0.123, 0.5, 0.77] {
            let area = (centre / width).atan() + ((1.0 - centre) / width).atan();
            assert_mean(&bell, centre, 1.0 + PI.sqrt(), 1e-8);
            assert_mean(&peak, centre, 1.0 + area, 1e-8);
        }
    }
}

#[test]
fn integrable_singularities_have_honest_errors() {
    for power in [-0.5, -0.25, 0.1, 0.5, 1.5] {
        assert_mean(&over([0.0, 1.0], |_, t| t.pow(power)), 0.0, 1.0 / (power + 1.0), 1e-10);
        let inner = over([0.0, 1.0], |y, t| (t - y).abs().pow(power));
        let exact = (0.3.pow(power + 1.0) + 0.7.pow(power + 1.0)) / (power + 1.0);
        assert_mean(&inner, 0.3, exact, if power < 0.0 { 1e-5 } else { 1e-11 });
    }
    assert_mean(&over([0.0, 1.0], |_, t| t.ln()), 0.0, -1.0, 1e-11);
}

#[test]
fn divergent_and_undefined_integrals_are_errors() {
    let integrands: [fn(Var, Var) -> Var; 7] = [
        |_, t| 1.0 / t,
        |y, t| 1.0 / (t - y),
        |y, t| 1.0 / (t - y).abs(),
        |y, t| (t - y).powi(-2),
        |_, t| (3.0 * t).tan(),
        |y, t| (t - y).sqrt(),
        |y, t| (t - y).ln().sign(),
    ];
    for (index, integrand) in integrands.into_iter().enumerate() {
        for y in [0.3, 0.5] {
            let found = over([0.0, 1.0], integrand).integral(&[y]);
            let is_refused =
                matches!(found, Err(Error::NotConverged { .. } | Error::Integrand { .. }));
            assert!(is_refused, "{index} at {y}: {found:?}");
        }
    }
}

#[test]
fn a_tolerance_that_rounding_forbids_is_reported() {
    let mean = over([0.0, 1.0], |y, t| (y + t.sin()) - y).mean(&[1e7]).unwrap();
    assert!(!mean.meets_tolerance);
    assert_close(&mean.value, &[1.0 - 1.0_f64.cos()], mean.error);
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let system =
        Periodic::new(TAU, |[x], t, _| [(x - t.sin()).abs().exp() + x * (3.0 * t).cos()]).unwrap();
    let terms = |simd| {
        let system = system.with_accuracy(Accuracy::new().simd(simd)).unwrap();
        [system.g1(&[0.3]), system.g2(&[0.3]), system.resolved_field(&[0.3], 0.1)]
            .map(Result::unwrap)
    };
    for simd in Simd::available() {
        assert_eq!(terms(simd), terms(Simd::best()), "{}", simd.name());
    }
}

#[test]
fn the_trapezoidal_rule_is_dropped_when_a_harmonic_appears_on_its_grid() {
    for harmonic in (1..=12).map(|multiple| 15.0 * f64::from(multiple)) {
        // The harmonic is absent at the states from which the rule is chosen.
        let hidden = over([0.0, TAU], |y, t| {
            (y * t.sin()).exp() * t.cos()
                + 1.0
                + (y.abs() - 1.0).max(0.0) * 1e-9 * (harmonic * t).cos()
        });
        assert_eq!(hidden.mean(&[0.5]).unwrap().evaluations, 32);
        assert_mean(&hidden, 0.5, 1.0, 1e-12);
        assert_mean(&hidden, 1.1, 1.0, 2e-12);
    }
}

#[test]
fn the_trapezoidal_rule_is_dropped_when_the_integrand_stops_being_periodic() {
    let ramp = over([0.0, TAU], |y, t| t.cos() + 1.0 + (y - 1.0).max(0.0) * t * t);
    assert_eq!(ramp.mean(&[0.5]).unwrap().evaluations, 32);
    for y in [1.0 + 1e-10, 1.0 + 1e-6, 3.0] {
        let exact = 1.0 + (y - 1.0) * TAU * TAU / 3.0;
        assert_mean(&ramp, y, exact, 1e-12 * exact);
    }
}
