//! The sampled controller.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use esc::{Controller, Design, Dither, Error, Law, Real, Seeker, Warning};

use crate::support::{DITHERS, LAWS};

pub fn plant(x: &[f64]) -> f64 {
    (x[0] - 1.0).abs() + (x[1] + 0.5).abs()
}

pub fn drive(controller: &mut Controller, steps: u32) {
    for _ in 0..steps {
        controller.step(plant(controller.set_point()), 1e-4).unwrap();
    }
}

#[test]
fn every_law_and_dither_finds_the_kink_without_allocating() {
    for (law, dither) in
        LAWS.into_iter().flat_map(|law| DITHERS.map(|dither| (law.clone(), dither)))
    {
        let mut controller =
            Controller::new(Design::new(law).dither(dither), &[0.0; 2], 2e3).unwrap();
        assert_eq!(allocation_counter::measure(|| drive(&mut controller, 50_000)).count_total, 0);
        assert!(plant(controller.set_point()) < 0.1, "{:?}", controller.set_point());
        assert_eq!(controller.warnings(), []);
    }
}

#[test]
fn a_refused_step_changes_nothing() {
    let mut disturbed = Controller::new(Law::Three, &[0.0; 2], 500.0).unwrap();
    drive(&mut disturbed, 100);
    let mut undisturbed = disturbed.clone();
    for (cost, duration) in
        [(f64::NAN, 1e-4), (f64::INFINITY, 1e-4), (1.0, 0.0), (1.0, f64::NAN), (1.0, 1e308)]
    {
        assert!(matches!(disturbed.step(cost, duration), Err(Error::Argument { .. })));
    }
    assert!(matches!(disturbed.step(-1.0, 1.0), Err(Error::BelowMinimum { .. })));
    assert!(matches!(disturbed.step(800.0, 1.0), Err(Error::Overflow { .. })));
    drive(&mut disturbed, 100);
    drive(&mut undisturbed, 100);
    assert_eq!((disturbed.set_point(), disturbed.warnings()), (undisturbed.set_point(), vec![]));
}

#[test]
fn the_set_point_keeps_to_its_bounds_and_finds_the_best_point_within() {
    let free = Controller::new(Law::Two, &[0.0; 2], 2e3).unwrap();
    let bounds = [[f64::NEG_INFINITY, 0.6], [-2.0, 2.0]];
    let mut bounded = free.clone().with_bounds(&bounds).unwrap();
    for _ in 0..40_000 {
        drive(&mut bounded, 1);
        assert!(bounded.set_point()[0] <= 0.6);
    }
    assert_abs_diff_eq!(bounded.set_point(), &[0.6, -0.5][..], epsilon = 0.06);

    for bad in [&[[-1.0, 1.0]][..], &[[1.0, 2.0]; 2], &[[1.0, -1.0]; 2], &[[f64::NAN, 1.0]; 2]] {
        assert!(matches!(free.clone().with_bounds(bad), Err(Error::Argument { .. })));
    }
}

#[test]
fn slow_sampling_is_judged_by_the_fastest_dither() {
    let design = Design::new(Law::Two).harmonics(&[1, 5]);
    let mut controller = Controller::new(design, &[0.0; 2], TAU).unwrap();
    controller.step(1.0, 0.05).unwrap();
    controller.step(1.0, 0.001).unwrap();
    let [Warning::SlowSampling { samples_per_period, .. }] = controller.warnings()[..] else {
        panic!("no warning")
    };
    assert_abs_diff_eq!(samples_per_period, 4.0, epsilon = 1e-12);
    controller.clear_warnings();
    assert_eq!(controller.warnings(), []);
}

#[test]
fn an_odd_number_of_samples_gives_a_square_wave_no_mean() {
    let design = Design::new(Law::One).dither(Dither::Square);
    let mut controller = Controller::new(design, &[0.0], TAU).unwrap();
    for _ in 0..15_000 {
        controller.step(3.0, 1.0 / 15.0).unwrap();
    }
    assert_abs_diff_eq!(controller.set_point()[0], 0.0, epsilon = 1e-9);
}

#[test]
fn law_1_descends_on_a_large_negative_cost_despite_the_sampling_delay() {
    // Holding each measurement for a step would give ż = −(1 + Jω·step/2)/2, which climbs here.
    let mut controller = Controller::new(Law::One, &[0.0], 1e3 * TAU).unwrap();
    for _ in 0..100_000 {
        controller.step(controller.set_point()[0] - 50.0, 1e-5).unwrap();
    }
    assert_abs_diff_eq!(controller.set_point()[0], -0.5, epsilon = 0.02);
}

/// How fast it descends J = `offset` + x/100 as a multiple of the average's rate, and at what rate it
/// warns that it does.
fn sampled_rate(design: Design, offset: f64, samples: u32, periods: u32) -> (f64, Option<f64>) {
    const OMEGA: f64 = 2e4;
    let due = Seeker::new(design.clone(), |[x]| x).unwrap().gain_matrix()[0] / 100.0;
    let mut controller = Controller::new(design, &[0.0], OMEGA).unwrap();
    let duration = TAU * f64::from(periods) / OMEGA;
    let [from, to] = [(); 2].map(|()| {
        for _ in 0..samples {
            let cost = offset + controller.set_point()[0] / 100.0;
            controller.step(cost, duration / f64::from(samples)).unwrap();
        }
        controller.estimate()[0]
    });
    let warned = controller.warnings().first().map(|warning| match warning {
        Warning::SampledRate { state: 0, rate, .. } => *rate,
        other => panic!("{other}"),
    });
    ((from - to) / duration / due, warned)
}

#[test]
fn the_rate_is_right_or_the_warning_tells_it_whatever_the_offset() {
    let classic = crate::support::classic(0.02);
    let skewed = Dither::custom(|t| [t.cos(), 2.0 * (t + 0.5).sin()]).unwrap();
    let designs = (DITHERS.into_iter().chain([skewed]))
        .map(|dither| Design::new(Law::One).dither(dither))
        .chain([Design::new(Law::Two), classic.clone(), classic.washout(500.0)]);
    for design in designs {
        for (offset, samples) in [(0.0, 2001), (50.0, 1101), (-50.0, 1101), (-500.0, 4001)] {
            let (rate, warned) = sampled_rate(design.clone(), offset, samples, 100);
            let (told, slack) = warned.map_or((1.0, 0.125), |told| (told, 0.02 * told.abs()));
            assert!((rate - told).abs() < slack, "{design:?} at {offset}: {rate}, {warned:?}");
        }
    }
}

#[test]
fn law_1_on_a_cost_of_50_is_told_its_rate_until_the_minimum_is_stated() {
    // Extrapolation and holding multiply a sinusoid by r, and the rate by Re r − s Im r.
    let half = TAU / 22.0;
    let r =
        |part: fn(f64) -> f64| (1.5 * part(-half) - 0.5 * part(-3.0 * half)) * half.sin() / half;
    let (rate, warned) = sampled_rate(Design::new(Law::One), 50.0, 110, 10);
    let expected = r(f64::cos) - 50.0 * r(f64::sin);
    assert_abs_diff_eq!(&[rate, warned.unwrap()][..], &[expected; 2][..], epsilon = 1e-3);
    assert_eq!(sampled_rate(Design::new(Law::One).minimum(50.0), 50.0, 110, 10).1, None);
}

#[test]
fn a_law_that_climbs_is_refused() {
    let law = Law::custom(|s| [1.0.into(), s]).unwrap();
    let mut controller = Controller::new(law, &[0.0], 100.0).unwrap();
    assert!(matches!(controller.step(1.0, 1e-3), Err(Error::NotPositiveDefinite { .. })));
}
