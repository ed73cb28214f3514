//! The filters and the classic scheme in the sampled controller.

use approx::assert_abs_diff_eq;
use esc::nonsmooth_ode::Ode;
use esc::{Controller, Design, Error, Law, Real, Solver};

use crate::controller::{drive, plant};
use crate::support::classic;

/// In two states.
pub fn designs() -> [Design; 5] {
    let classic = Design::new(Law::Classic).amplitudes(&[0.03, 0.02]).gains(&[0.5; 2]);
    [
        classic.clone(),
        classic.clone().washout(20.0),
        classic.clone().lowpass(50.0),
        classic.washout(20.0).lowpass(50.0),
        Design::new(Law::One).washout(20.0),
    ]
}

#[test]
fn each_finds_the_kink_without_allocating() {
    for design in designs() {
        let mut controller = Controller::new(design, &[0.0; 2], 2e3).unwrap();
        assert_eq!(allocation_counter::measure(|| drive(&mut controller, 50_000)).count_total, 0);
        assert!(plant(controller.set_point()) < 0.1, "{:?}", controller.set_point());
    }
}

#[test]
fn a_held_cost_is_followed_exactly_by_steps_of_any_length() {
    // The cost has just gone from 0 to 1.
    let (a, omega, h, l, end) = (0.2, 7.0, 0.8, 3.0, 2.0);
    let equations = Ode::new(|[_x, mean, slope], t| {
        [-slope, h * (1.0 - mean), l * (2.0 / a * (omega * t).sin() * (1.0 - mean) - slope)]
    });
    let exact = Solver::new().rtol(1e-13).solve(equations.unwrap(), &[0.0; 3], [0.0, end]).unwrap();
    for count in [1, 3, 1000] {
        let mut controller =
            Controller::new(classic(a).washout(h).lowpass(l), &[0.0], omega).unwrap();
        controller.step(0.0, 1e-15).unwrap();
        controller.step(1.0, 1e-15).unwrap();
        for _ in 0..count {
            controller.step(1.0, end / f64::from(count)).unwrap();
        }
        let x = exact.final_state()[0];
        assert_abs_diff_eq!(controller.estimate()[0], x, epsilon = 1e-11);
        assert_abs_diff_eq!(
            controller.set_point()[0],
            x + a * (omega * end).sin(),
            epsilon = 1e-11
        );
    }
}

#[test]
fn a_washout_makes_the_motion_blind_to_a_constant() {
    for design in designs() {
        let ends = [0.0, 1e3].map(|constant| {
            let mut controller =
                Controller::new(design.clone().washout(20.0), &[0.0; 2], 500.0).unwrap();
            for _ in 0..1000 {
                controller.step(constant + plant(controller.set_point()), 1e-3).unwrap();
            }
            controller.set_point().to_vec()
        });
        assert_abs_diff_eq!(&ends[0][..], &ends[1][..], epsilon = 1e-9);
    }
}

#[test]
fn a_refused_sample_leaves_the_filters_as_they_were() {
    for (design, steps) in
        designs().into_iter().flat_map(|design| [(design.clone(), 0), (design, 100)])
    {
        let mut disturbed = Controller::new(design, &[0.0; 2], 500.0).unwrap();
        drive(&mut disturbed, steps);
        let mut undisturbed = disturbed.clone();
        for (cost, duration) in [(f64::NAN, 1e-4), (f64::NEG_INFINITY, 1e-4), (9.0, -1.0)] {
            assert!(matches!(disturbed.step(cost, duration), Err(Error::Argument { .. })));
        }
        if steps > 0 {
            assert!(matches!(disturbed.step(f64::MAX, 1e-4), Err(Error::Overflow { .. })));
        }
        drive(&mut disturbed, 100);
        drive(&mut undisturbed, 100);
        assert_eq!(disturbed.set_point(), undisturbed.set_point());
    }
}

#[test]
fn a_long_stay_on_a_bound_does_not_delay_the_return() {
    // A full low-pass filter would hold the estimate on the bound for ln 2/l = 0.35.
    let design = classic(0.05).washout(10.0).lowpass(2.0);
    let mut controller =
        Controller::new(design, &[0.5], 500.0).unwrap().with_bounds(&[[0.0, 1.0]]).unwrap();
    let mut hold = |slope: f64, steps: u32| {
        for _ in 0..steps {
            let x = controller.set_point()[0];
            assert!((0.0..=1.0).contains(&x));
            controller.step(slope * (x - 1.0), 5e-4).unwrap();
        }
        controller.estimate()[0]
    };
    assert_abs_diff_eq!(hold(-1.0, 20_000), 1.0, epsilon = 1e-3);
    // From an empty one, the half of the dither that is left moves it by ½ (t − (1 − e^(−lt))/l) or more.
    let least = 0.5 * (0.25 + (-0.5_f64).exp_m1() / 2.0);
    let moved = 1.0 - hold(1.0, 500);
    assert!((least..2.0 * least).contains(&moved), "{moved} {least}");
}
