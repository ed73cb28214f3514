//! The classic scheme, maxima and moving optima, against closed forms.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use esc::{Controller, Design, Dither, Error, Law, Real, Seeker};

use crate::support::{LAWS, VANISHING, classic};

/// The root d of (2/π)(asin d + d √(1 − d²)) = (β − α)/(α + β), for the slopes −β and α.
fn offset_per_amplitude(alpha: f64, beta: f64) -> f64 {
    let (mut low, mut high) = (-1.0_f64, 1.0);
    for _ in 0..60 {
        let d = low.midpoint(high);
        let smoothed = 2.0 / PI * (d.asin() + d * (1.0 - d * d).sqrt());
        *if smoothed < (beta - alpha) / (alpha + beta) { &mut low } else { &mut high } = d;
    }
    low
}

#[test]
fn it_settles_beside_a_kink_by_the_closed_form() {
    for (alpha, beta, a) in [(3.0, 1.0, 0.1), (1.0, 1.0, 0.2), (0.5, 9.0, 0.3), (20.0, 1.0, 1e-3)] {
        let offset = a * offset_per_amplitude(alpha, beta);
        let design = classic(a).gains(&[a]).washout(3.0).lowpass(20.0);
        let seeker =
            Seeker::new(design, |[x]| 7.0 + (alpha * (x - 1.0)).max(beta * (1.0 - x))).unwrap();
        for near in [1.0, 1.0 + 5.0 * a] {
            assert_abs_diff_eq!(
                seeker.bias(&[near], 0.0).unwrap().offset[0],
                offset,
                epsilon = 1e-9
            );
        }
        let run = seeker.run(&[1.0], 25.0);
        assert_abs_diff_eq!(run.average().unwrap().final_state()[0], 1.0 + offset, epsilon = 1e-8);
        let settled = run.simulate(1e3, |_| {}).unwrap().final_state[0];
        assert_abs_diff_eq!(settled, 1.0 + offset, epsilon = 1e-3 * a);
    }
}

#[test]
fn the_bias_is_found_in_each_state_of_a_moving_peak_and_the_other_laws_have_none() {
    let peak = |[x, y]: [esc::Var; 2], t: esc::Var| -(2.0 * (x - t)).max(t - x) - (y - 1.0).powi(2);
    let design = Design::new(Law::Classic).amplitudes(&[0.1, 0.2]).harmonics(&[3, 5]).maximise();
    let bias = Seeker::tracking(design, peak).unwrap().bias(&[4.2, 0.7], 4.0).unwrap();
    let offset = 0.1 * offset_per_amplitude(2.0, 1.0);
    assert_abs_diff_eq!(&bias.rest[..], &[4.0 + offset, 1.0][..], epsilon = 1e-9);
    assert_abs_diff_eq!(&bias.offset[..], &[offset, 0.0][..], epsilon = 1e-9);

    let seeker = Seeker::tracking(Design::new(Law::Two).maximise(), peak).unwrap();
    assert_abs_diff_eq!(
        &seeker.bias(&[4.2, 0.7], 4.0).unwrap().offset[..],
        &[0.0; 2][..],
        epsilon = 1e-12
    );
    assert!(Seeker::new(classic(0.1), |[x]| x).unwrap().bias(&[0.0], 0.0).is_err());
}

#[test]
fn on_a_parabola_the_low_pass_makes_a_damped_oscillator() {
    // z̈ + l ż + 2lκγ z = 0, with the roots −1 ± 2j.
    let design = classic(0.3).gains(&[2.5]).sensitivity(0.5).lowpass(2.0).washout(1.0);
    let average = Seeker::new(design, |[x]| x * x).unwrap().run(&[1.0], 3.0).average().unwrap();
    for t in [0.5, 1.7, 3.0_f64] {
        let exact = (-t).exp() * ((2.0 * t).cos() + 0.5 * (2.0 * t).sin());
        assert_abs_diff_eq!(&average.at(t).unwrap()[..], &[exact][..], epsilon = 1e-9);
    }
}

#[test]
fn a_drifting_parabola_is_followed_at_a_distance() {
    // Each has ż = −(z − t/5), and so z = (t − 1 + e⁻ᵗ)/5.
    for design in [classic(0.1).gains(&[0.5]), Design::new(Law::One).washout(2.0), Law::Two.into()]
    {
        let seeker = Seeker::tracking(design, |[x], t| (x - 0.2 * t).powi(2)).unwrap();
        let found = seeker.run(&[0.0], 3.0).compare(2e3).unwrap();
        let exact = 0.2 * (2.0 + (-3.0_f64).exp());
        assert_abs_diff_eq!(found.average.final_state(), &[exact][..], epsilon = 1e-9);
        assert!(found.errors.z2 < 0.05 && found.warnings.is_empty(), "{found:?}");
        assert_eq!((found.final_state.len(), found.resolved.final_state().len()), (1, 1));
    }
}

#[test]
fn its_ripple_is_that_of_the_demodulated_constant() {
    let seeker = |design: Design| Seeker::new(design.gains(&[3.0]), |[x]| 5.0 + 2.0 * x).unwrap();
    // Without the constant, ẋ = −2γJ′ sin²(ωt) is left.
    assert_abs_diff_eq!(
        seeker(classic(0.1).washout(1.0)).ripple(&[1.0], 100.0).unwrap()[0],
        0.03,
        epsilon = 1e-12
    );
    let flat = Seeker::new(classic(0.1).gains(&[3.0]), |[_]| 5.0.into()).unwrap();
    assert_abs_diff_eq!(flat.omega_for_ripple(&[1.0], 0.5).unwrap(), 600.0, epsilon = 1e-9);
}

#[test]
fn maximising_is_minimising_the_negative() {
    let cost = |x: f64| 2.0 + (x - 0.3).abs();
    let filtered = [classic(0.1).washout(4.0).lowpass(9.0), Design::new(Law::One).washout(4.0)];
    for design in LAWS.map(Design::new).into_iter().chain(filtered) {
        let (down, up) = (design.clone().minimum(2.0), design.maximum(-2.0));
        let ends = [(&down, 1.0), (&up, -1.0)].map(|(design, sign)| {
            let seeker = Seeker::new(design.clone(), |[x]| sign * (2.0 + (x - 0.3).abs())).unwrap();
            let found = seeker.run(&[1.0], 2.0).compare(200.0).unwrap();
            let mut controller = Controller::new(design.clone(), &[1.0], 200.0).unwrap();
            for _ in 0..2000 {
                controller.step(sign * cost(controller.set_point()[0]), 1e-3).unwrap();
            }
            [
                found.final_state[0],
                found.average.final_state()[0],
                sign * found.objective,
                controller.set_point()[0],
            ]
        });
        assert_abs_diff_eq!(&ends[0][..], &ends[1][..], epsilon = 1e-8);
        assert_abs_diff_eq!(ends[1][1], 0.3, epsilon = 1e-2);
    }
    for law in VANISHING {
        let seeker = Seeker::new(Design::new(law).maximum(0.5), |[x]| 1.0 - x.abs()).unwrap();
        assert!(matches!(seeker.run(&[1.0], 5.0).average(), Err(Error::AboveMaximum { .. })));
    }
}

#[test]
fn a_cost_that_dips_below_the_minimum_on_the_way_is_refused() {
    let seeker = Seeker::tracking(Law::Three, |[x], t| x * x + (t - 1.0).powi(2) - 0.5).unwrap();
    let run = seeker.run(&[0.5], 2.0);
    assert!(matches!(run.average(), Err(Error::BelowMinimum { .. })));
    assert!(matches!(run.simulate(300.0, |_| {}), Err(Error::BelowMinimum { .. })));
}

#[test]
fn settings_that_do_not_suit_the_law_are_refused() {
    for design in [
        Design::new(Law::Classic),
        classic(0.0),
        classic(0.1).amplitudes(&[0.1; 2]),
        classic(0.1).dither(Dither::Square),
        classic(0.1).lowpass(f64::NAN),
        classic(0.1).washout(-1.0),
        Design::new(Law::One).lowpass(1.0),
        Design::new(Law::Two).amplitudes(&[0.1]),
        Design::new(Law::Three).washout(1.0),
        Design::new(Law::SuttnerDashkovskiy).washout(1.0),
    ] {
        let refusal = Controller::new(design.clone(), &[0.0], 1.0);
        assert!(matches!(refusal, Err(Error::Argument { .. })), "{design:?}");
    }
    let seeker = Seeker::new(classic(0.1), |[x]| x.abs()).unwrap();
    assert!(seeker.averaged_flow().is_err() && seeker.descent_rate(&[1.0], 0.0).is_err());
}
