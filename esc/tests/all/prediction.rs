//! The ripple, the rate of descent, and the warning about ω.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use esc::{Design, Error, Law, Real, Seeker, Warning};

use crate::support::{DITHERS, LAWS, j1};

#[test]
fn the_predicted_ripple_is_the_simulated_one() {
    const OMEGA: f64 = 1e8;
    let start = [0.5, -0.3];
    for (law, dither) in
        LAWS.into_iter().flat_map(|law| DITHERS.map(|dither| (law.clone(), dither)))
    {
        let design = Design::new(law).dither(dither).gains(&[2.0, 0.5]);
        let seeker = Seeker::new(design, |[x, y]| x.abs() + y.abs()).unwrap();
        let mut ranges = start.map(|x| [x; 2]);
        let run = seeker.run(&start, TAU / OMEGA);
        run.simulate(OMEGA, |step| {
            for k in 0..=100 {
                let time = step.start() + (step.end() - step.start()) * f64::from(k) / 100.0;
                for ([low, high], x) in ranges.iter_mut().zip(step.state_at(time)) {
                    (*low, *high) = (low.min(x), high.max(x));
                }
            }
        })
        .unwrap();
        let simulated = ranges.map(|[low, high]| (high - low) / 2.0);
        let predicted = seeker.ripple(&start, OMEGA).unwrap();
        // The next term is smaller by the factor ω^(−1/2).
        assert_relative_eq!(predicted[..], simulated[..], max_relative = 2e-3);
    }
}

#[test]
fn the_omega_for_a_ripple_gives_that_ripple() {
    // Law 1 swings by √((1 + J²)/ω).
    let seeker = Seeker::new(Law::One, |[x]| j1(x)).unwrap();
    assert_relative_eq!(seeker.omega_for_ripple(&[2.0], 0.1).unwrap(), 3700.0, max_relative = 1e-6);
}

#[test]
fn the_rate_of_descent_weighs_the_subdifferential_by_the_gains() {
    let design = Design::new(Law::Two).gains(&[2.0, 6.0]);
    // On the ridge ξ = (λ, 1 − λ), and λ² + 3(1 − λ)² is least at λ = 3/4.
    let ridge = Seeker::new(design.clone(), |[x, y]| x.max(y)).unwrap();
    assert_relative_eq!(ridge.descent_rate(&[1.0, 1.0], 0.0).unwrap(), 0.75, max_relative = 1e-12);
    let cone = Seeker::new(design, |[x, y]| x.hypot(y) + x / PI).unwrap();
    assert_eq!(cone.descent_rate(&[0.0, 0.0], 0.0).unwrap(), 0.0);
}

#[test]
fn a_low_omega_is_warned_of_exactly_where_the_average_fails() {
    // Across one ripple the phase of Law 2 moves by 20/√ω.
    let run = Seeker::new(Law::Two, |[x]| 20.0 * x).unwrap().run(&[0.0], 1.0);
    let (low, high) = (run.compare(100.0).unwrap(), run.compare(1e4).unwrap());
    let [inaccurate, Warning::LowFrequency { needed, .. }] = low.warnings[..] else {
        panic!("{low:?}")
    };
    assert_eq!(inaccurate.kind(), "inaccurate");
    assert_relative_eq!(needed, 400.0, max_relative = 1e-5);
    assert!(low.errors.z2 > 1.0 && high.errors.z2 < 0.2 && high.warnings.is_empty());

    assert!(matches!(run.compare(1.0), Err(Error::FrequencyTooLow { .. })));
    assert_eq!(run.frequency_warnings(1.0).unwrap().len(), 1);
}

#[test]
fn no_omega_is_given_where_the_ripple_vanishes() {
    let seeker = Seeker::new(Law::Three, |[x]| x.abs()).unwrap();
    assert_eq!(seeker.omega_for_ripple(&[0.0], 0.01), Err(Error::NoRipple));
    assert!(seeker.omega_for_ripple(&[1.0], 0.01).unwrap() > 1.0);
}
