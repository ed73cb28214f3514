//! The bracket formula against the general second-order average.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use esc::averaging::{Accuracy, Periodic};
use esc::lexi_diff::Program;
use esc::nonsmooth_ode::Ode;
use esc::{ControlAffine, Design, Dither, Law, Real, Seeker};

use crate::support::{DITHERS, LAWS};

fn assert_flow_is_half_g2(flow: &Ode, canonical: &Periodic) {
    let general = canonical.with_accuracy(Accuracy::new().always_integrate()).unwrap();
    for state in [[0.3, -0.4], [-0.6, 0.2], [0.9, 1.3]] {
        let twice: Vec<f64> = flow.rate(&state, 0.0).unwrap().iter().map(|z| 2.0 * z).collect();
        assert!(twice.iter().all(|rate| rate.abs() > 1e-3), "{twice:?}");
        assert_abs_diff_eq!(general.g2(&state).unwrap().value[..], twice[..], epsilon = 1e-9);
    }
}

#[test]
fn every_law_and_dither_has_the_average_that_the_quadrature_finds() {
    let own_laws = [
        // F and −F ∫F⁻², with F = eˢ.
        Law::custom(|s| [s.exp(), 0.5 * (-s).exp()]),
        Law::custom(|s| [s * s, 1.0 + s]),
    ];
    let own_dither = Dither::custom(|t| [t.cos().clamp(-0.5, 0.5), (t - 0.4).sin().sign()]);
    let dithers = [DITHERS.to_vec(), vec![own_dither.unwrap()]].concat();
    for law in LAWS.into_iter().chain(own_laws.map(Result::unwrap)) {
        for dither in &dithers {
            let design = Design::new(law.clone()).dither(dither.clone()).harmonics(&[3, 2]);
            let design = design.gains(&[0.5, 3.0]).sensitivity(0.8).minimum(-0.1);
            let seeker = Seeker::new(design, |[x, y]| (x - y).abs() + x.max(y * y)).unwrap();
            assert_flow_is_half_g2(&seeker.averaged_flow().unwrap(), seeker.canonical());
        }
    }
}

#[test]
fn the_moments_are_those_of_the_fourier_series() {
    for (dither, moment) in DITHERS.into_iter().zip([0.5, PI / 4.0, 5.0 * PI / 48.0]) {
        let design = Design::new(Law::Two).dither(dither);
        let gains = Seeker::new_dyn(design, 3, |x| x[0].abs()).unwrap().gain_matrix();
        let expected = [moment, 0.0, 0.0, 0.0, moment, 0.0, 0.0, 0.0, moment];
        assert_abs_diff_eq!(gains.as_slice(), &expected[..], epsilon = 1e-13);
    }
}

#[test]
fn a_control_affine_system_with_drift_and_coupled_dithers_agrees_too() {
    let system = ControlAffine::new(
        1.0,
        |t| [(TAU * t).cos().sign(), (TAU * t).sin(), (3.0 * TAU * t + 1.0).sin()],
        |[x, y]| [[x.abs(), y * x], [y.max(x), x.sin()], [y.exp(), x - y]],
    );
    let drift = Program::trace(|[x, y]| [-x.abs(), x * y]).unwrap();
    let system = system.unwrap().with_drift(drift).unwrap();
    assert_flow_is_half_g2(&system.averaged_flow().unwrap(), &system.canonical().unwrap());
    // The square wave's fundamental has the height 4/π.
    assert_abs_diff_eq!(system.moments()[(1, 0)], 1.0 / (PI * PI), epsilon = 1e-14);
    assert!((system.moments() + system.moments().transpose()).amax() < 1e-14);

    let (state, omega, time) = ([0.3, -0.4], 49.0, 0.123);
    let in_fast_time = system.canonical().unwrap().original(1.0 / 7.0).unwrap();
    let expected: Vec<f64> =
        in_fast_time.rate(&state, omega * time).unwrap().iter().map(|rate| omega * rate).collect();
    let found = system.closed_loop(omega).unwrap().rate(&state, time).unwrap();
    assert_abs_diff_eq!(found[..], expected[..], epsilon = 1e-12);
}
