//! What is particular to arrays and to `f32`. The tests of `nonsmooth-esc` hold each scheme against its
//! differential equations.

use std::f64::consts::TAU;

use esc_core::{Axis, Bracket, Clock, Controller, Design, Dither, Error, Law};

#[test]
fn in_f32_the_phase_holds_over_a_billion_steps() {
    // Both are exact in f32, so the angle is 97.65625 × 10⁶ radians.
    let (omega, step, mut clock) = (100.0_f32, 1.0 / 1024.0, Clock::default());
    for _ in 0..1_000_000_000 {
        clock = clock.after(omega, step);
    }
    for harmonic in [1.0, 7.0, std::f32::consts::SQRT_2] {
        let exact = f64::from(harmonic) * 97_656_250.0;
        let error = (TAU * f64::from(clock.phase(harmonic)) - exact).sin();
        assert!(error.abs() < 3e-6, "{harmonic}: {error}");
    }
    assert!((clock.time(100.0) - 976_562.5).abs() < 1e-8);
}

#[test]
fn in_f32_a_descent_below_the_rounding_of_the_estimate_does_not_stall() {
    // Each step moves it by 10⁻⁵, where an f32 has steps of 6 × 10⁻⁵.
    let design = Design::classic(100.0_f32).lowpass(5.0);
    let mut controller =
        Controller::new(design, [Axis::new(1000.0).amplitude(1.0).gain(0.01)]).unwrap();
    for _ in 0..100_000 {
        controller.step(controller.set_point()[0] - 1000.0, 1e-3).unwrap();
    }
    // Extrapolation adds 3 (ωΔ)²/8, and the low-pass delays by 1/l.
    assert!((controller.estimate()[0] - 999.0).abs() < 0.005, "{:?}", controller.estimate());
}

#[test]
fn f32_follows_f64_in_every_scheme() {
    macro_rules! ends {
        ($type:ty) => {{
            let plain = [Axis::<$type>::new(0.0).harmonic(2.0), Axis::new(0.0).harmonic(3.0)];
            let dithered = plain.map(|axis| axis.amplitude(0.2).gain(0.3).curvature(6.0));
            let laws = [Law::One, Law::Two, Law::Three, Law::Bounded, Law::SuttnerDashkovskiy];
            let dithers = [Dither::Sine, Dither::Square, Dither::Triangle].into_iter().cycle();
            let brackets =
                laws.into_iter().zip(dithers).map(|pair| (Design::bracket(200.0, pair), plain));
            let others = [Design::classic(200.0), Design::newton(200.0, 1.0)];
            let designs =
                brackets.chain(others.map(|own| (own.washout(10.0).lowpass(5.0), dithered)));
            Vec::from_iter(designs.map(|(design, axes)| {
                let mut controller = Controller::new(design, axes).unwrap();
                for _ in 0..10_000 {
                    let [x, y] = *controller.set_point();
                    controller
                        .step(0.1 + (x - 0.5).powi(2) + 2.0 * (y + 0.25).powi(2), 5e-4)
                        .unwrap();
                }
                controller.estimate().map(f64::from)
            }))
        }};
    }
    for (single, [x, y]) in ends!(f32).into_iter().zip(ends!(f64)) {
        assert!((single[0] - x).hypot(single[1] - y) < 1e-4, "{single:?} {x} {y}");
        assert!((x - 0.5).hypot(y + 0.25) < 0.3, "{x} {y}");
    }
}

#[test]
fn a_law_of_ones_own_descends_at_its_bracket() {
    struct Squared;
    impl Bracket<f32> for Squared {
        fn fields(&mut self, signal: f32) -> Option<[f32; 2]> {
            Some([signal * signal, 1.0])
        }
        fn integrals(&self, phase: f32) -> [f32; 2] {
            Dither::Sine.integrals(phase)
        }
    }
    // ż = −z, and the run ends at a whole period.
    let omega = 1000.0 * std::f32::consts::TAU;
    let mut controller =
        Controller::new(Design::bracket(omega, Squared), [Axis::new(1.0)]).unwrap();
    for _ in 0..100_000 {
        controller.step(controller.set_point()[0], 1e-5).unwrap();
    }
    assert!((controller.estimate()[0] - (-1.0_f32).exp()).abs() < 0.02);
}

#[test]
fn the_newton_scheme_waits_while_its_hessian_is_indefinite() {
    let design = Design::newton(100.0, 5.0).washout(5.0).lowpass(5.0);
    let axis = Axis::new(0.0).amplitude(0.5).gain(0.5).curvature(1.0).bounds(-3.0, 3.0);
    let mut controller = Controller::new(design, [axis]).unwrap();
    let mut drive = |cost: fn(f64) -> f64, steps| {
        for _ in 0..steps {
            controller.step(cost(controller.set_point()[0]), 1e-3).unwrap();
        }
        (controller.is_waiting(), controller.estimate()[0])
    };
    let on_a_peak = drive(|x| -x * x, 2000);
    assert!(on_a_peak.0 && drive(|x| -x * x, 100) == on_a_peak);
    let (is_waiting, x) = drive(|x| (x - 1.0).powi(2), 20_000);
    assert!(!is_waiting && (x - 1.0).abs() < 1e-2, "{x}");
}

#[test]
fn bad_settings_and_readings_are_refused_and_change_nothing() {
    let (classic, axis) = (Design::classic(10.0_f32), Axis::new(0.0).amplitude(0.1));
    let vanishing = Design::bracket(10.0, (Law::Three, Dither::Sine));
    for (design, axis) in [
        (Design::classic(0.0), axis),
        (classic, Axis::new(0.0)),
        (classic, axis.bounds(1.0, 2.0)),
        (classic, axis.phase(f32::NAN)),
        (classic, axis.harmonic(f32::MAX)),
        (classic.washout(-1.0), axis),
        (Design::newton(10.0, 1.0), axis.curvature(1.0)),
        (Design::newton(10.0, 1.0).lowpass(1.0), axis),
        (vanishing, axis),
        (vanishing.washout(1.0), Axis::new(0.0)),
    ] {
        let refusal = Controller::new(design, [axis]);
        assert!(matches!(refusal, Err(Error::Argument { .. })), "{design:?} {axis:?}");
    }
    assert!(Controller::new(classic, [axis; 2]).is_err() && Controller::new(classic, []).is_err());

    let mut controller = Controller::new(vanishing, [Axis::new(0.0).bounds(-1.0, 1.0)]).unwrap();
    controller.step(1.0, 0.01).unwrap();
    let before = format!("{:?}", controller.state());
    assert_eq!(controller.step(-1.0, 0.01), Err(Error::BeyondOptimum));
    assert_eq!(controller.step(100.0, 0.01), Err(Error::Overflow));
    assert!(controller.play(&[1.0; 2], 0.01).is_err() && controller.set_amplitude(0, 1.0).is_err());
    let mut outside = controller.state().clone();
    outside.estimate = [2.0];
    assert!(controller.restore(&outside).is_err());
    assert_eq!(format!("{:?}", controller.state()), before);
}

#[test]
fn a_bracket_scheme_refuses_the_state_of_a_classic_one() {
    let mut classic =
        Controller::new(Design::classic(10.0), [Axis::new(0.0).amplitude(0.5)]).unwrap();
    classic.step(1.0, 0.1).unwrap();
    let bracket = Design::bracket(10.0, (Law::Two, Dither::Sine));
    let mut bracket = Controller::new(bracket, [Axis::new(0.0)]).unwrap();
    assert!(bracket.restore(classic.state()).is_err());
    assert_eq!(bracket.set_point(), &[0.0]);
}
