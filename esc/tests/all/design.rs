//! What is refused, and why.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use esc::lexi_diff::Program;
use esc::{ControlAffine, Design, Dither, Error, Law, Real, Seeker, Var, averaging};

use crate::support::{VANISHING, j1, j2};

fn in_two_states(design: Design) -> Result<Seeker, Error> {
    Seeker::new(design, |[x, y]| x.abs() + y.abs())
}

fn with_dither(signals: impl FnOnce(Var) -> [Var; 2]) -> Error {
    in_two_states(Design::new(Law::One).dither(Dither::custom(signals).unwrap())).unwrap_err()
}

#[test]
fn a_dither_needs_zero_mean_and_its_period() {
    let error = with_dither(|t| [t.cos(), t.sin().abs()]);
    let Error::NonzeroMean { index: 1, mean, .. } = error else { panic!("{error}") };
    assert_abs_diff_eq!(mean, 4.0 / TAU, epsilon = 1e-13);
    assert!(matches!(with_dither(|t| [t.cos() + 1e-9, t.sin()]), Error::NonzeroMean { .. }));
    let late_stop = with_dither(|t| [t.cos() * (1e9 - t).step(), t.sin()]);
    for error in [with_dither(|t| [(1.5 * t).cos(), t.sin()]), late_stop] {
        assert!(matches!(error, Error::Averaging(averaging::Error::NotPeriodic { .. })));
    }
    let biased = ControlAffine::new(TAU, |t| [t.sin().step()], |[x]| [[x]]);
    assert!(matches!(biased, Err(Error::NonzeroMean { index: 0, .. })));
}

#[test]
fn states_may_share_neither_a_harmonic_nor_an_overtone() {
    for (dither, harmonics, is_shared) in [
        (Dither::Sine, [2, 2], true),
        (Dither::Sine, [1, 3], false),
        (Dither::Square, [1, 3], true),
        (Dither::Square, [2, 3], false),
        (Dither::Triangle, [6, 10], true),
        (Dither::Triangle, [1, 301], true),
        (Dither::Triangle, [1, 300], false),
    ] {
        match in_two_states(Design::new(Law::Two).dither(dither).harmonics(&harmonics)) {
            Err(Error::SharedFrequency { states: [0, 1], .. }) if is_shared => {}
            Ok(_) if !is_shared => {}
            other => panic!("{harmonics:?}: {:?}", other.err()),
        }
    }
}

#[test]
fn a_loop_that_would_climb_or_stand_still_is_refused() {
    let error = with_dither(|t| [t.sin(), t.cos()]);
    let Error::NotPositiveDefinite { eigenvalue, .. } = error else { panic!("{error}") };
    assert_abs_diff_eq!(eigenvalue, -0.5, epsilon = 1e-14);
    assert!(matches!(with_dither(|t| [t.sin(), 3.0 * t.sin()]), Error::NotPositiveDefinite { .. }));

    let swapped = Seeker::new(Law::custom(|s| [1.0.into(), s]).unwrap(), |[x]| j1(x)).unwrap();
    assert!(matches!(swapped.run(&[3.0], 1.0).average(), Err(Error::NotPositiveDefinite { .. })));
}

#[test]
fn a_law_that_needs_the_minimum_is_refused_below_it() {
    for law in VANISHING {
        let too_high = Seeker::new(Design::new(law.clone()).minimum(7.5), |[x]| j1(x)).unwrap();
        let at_start = too_high.run(&[3.0], 1.0).simulate(300.0, |_| {});
        assert!(matches!(at_start, Err(Error::BelowMinimum { cost: 7.0, minimum: 7.5, .. })));

        // J₂ starts above the default minimum of 0, and falls below.
        let on_the_way = Seeker::new(law, |[x]| j2(x)).unwrap().run(&[2.5], 8.0).compare(300.0);
        assert!(matches!(on_the_way, Err(Error::BelowMinimum { cost, .. }) if cost < -0.8));
    }
}

#[test]
fn law_3_is_refused_where_its_exponential_overflows() {
    let seeker = Seeker::new(Law::Three, |[x]| x.abs()).unwrap();
    assert!(matches!(seeker.run(&[710.0], 1.0).average(), Err(Error::Overflow { .. })));
    let ripple = seeker.ripple(&[700.0], 1.0).unwrap()[0];
    assert_abs_diff_eq!(ripple / (-350.0_f64).exp(), 1.0, epsilon = 1e-6);
}

#[test]
fn an_objective_or_a_field_that_jumps_is_refused() {
    let fixed_jump = Some(Error::Averaging(averaging::Error::FixedJump));
    assert_eq!(Seeker::new(Law::One, |[x]| x.sign() + x * x).err(), fixed_jump);
    let relay = ControlAffine::new(TAU, |t| [t.cos(), t.sin()], |[x]| [[x.sign()], [1.0.into()]]);
    assert_eq!(relay.unwrap().averaged_flow().err(), fixed_jump);
}

#[test]
fn bad_arguments_are_errors() {
    let design = || Design::new(Law::One);
    let seeker = in_two_states(design()).unwrap();
    let affine = ControlAffine::new(TAU, |t| [t.cos()], |[x]| [[x]]).unwrap();
    let pair = Program::trace(|[x]| [x, x]).unwrap();
    let errors = [
        in_two_states(design().harmonics(&[1])).err(),
        in_two_states(design().harmonics(&[0, 1])).err(),
        in_two_states(design().gains(&[1.0])).err(),
        in_two_states(design().gains(&[1.0, -1.0])).err(),
        in_two_states(design().gains(&[1e200; 2]).sensitivity(1e200)).err(),
        in_two_states(design().sensitivity(0.0)).err(),
        in_two_states(design().minimum(f64::NAN)).err(),
        Seeker::new_dyn(design(), 0, |_| 1.0.into()).err(),
        Seeker::new_dyn(design(), usize::MAX, |_| 1.0.into()).err(),
        esc::Dither::Sine.default_harmonics(usize::MAX).err(),
        seeker.run(&[1.0; 2], 1.0).solver(esc::Solver::new().rtol(2.0)).average().err(),
        Seeker::from_program(design(), pair.clone()).err(),
        seeker.closed_loop(-1.0).err(),
        seeker.run(&[1.0], 1.0).average().err(),
        seeker.run(&[1.0, f64::NAN], 1.0).average().err(),
        seeker.run(&[1.0; 2], 0.0).average().err(),
        seeker.run(&[1.0; 2], 1.0).compare(f64::INFINITY).err(),
        seeker.omega_for_ripple(&[1.0; 2], 0.0).err(),
        affine.with_drift(pair.clone()).err(),
        ControlAffine::from_programs(TAU, pair, Program::trace(|[x]| [x]).unwrap()).err(),
    ];
    for (index, error) in errors.into_iter().enumerate() {
        assert!(matches!(error, Some(Error::Argument { .. })), "{index}: {error:?}");
    }
}

#[test]
fn too_many_states_for_a_square_wave_are_named_as_the_fault() {
    let refused = Seeker::new_dyn(Design::new(Law::One).dither(esc::Dither::Square), 15, |x| x[0]);
    assert!(matches!(refused, Err(Error::Argument { what: "the number of states", .. })));
}
