//! The paper's examples, against closed forms and independent simulations.

use std::f64::consts::{FRAC_PI_2, TAU};

use approx::assert_abs_diff_eq;
use esc::averaging::{self, Accuracy};
use esc::nonsmooth_ode::EventKind;
use esc::{ControlAffine, Design, Law, Real, Seeker, Solver};
use ode_solvers::{Dopri5, OutputType, System, Vector1};

use crate::support::{j1, j2};

#[test]
fn the_average_on_j1_stops_on_the_kink_without_chatter() {
    let average = Seeker::new(Law::One, |[x]| j1(x)).unwrap().run(&[3.0], 5.0).average().unwrap();
    let [stop] = average.events() else { panic!("{:?}", average.events()) };
    assert_eq!(stop.kind, EventKind::Slide);
    assert_abs_diff_eq!(stop.time, 2.0, epsilon = 1e-12);
    assert_abs_diff_eq!(average.final_state()[0], 2.0, epsilon = 1e-14);
    assert!(average.work().evaluations < 500, "{:?}", average.work());
}

#[test]
fn the_average_on_j2_passes_both_kinks_and_tends_to_the_minimiser() {
    let average = Seeker::new(Law::Two, |[x]| j2(x)).unwrap().run(&[5.0], 12.0).average().unwrap();
    let crossings: Vec<f64> = average.events().iter().flat_map(|e| [e.time, e.state[0]]).collect();
    let expected = [16.0 / 21.0, 3.0, 2.957_195_726_481_1, 2.0];
    assert_abs_diff_eq!(crossings[..], expected[..], epsilon = 1e-8);
    assert_abs_diff_eq!(average.final_state()[0], 2.0 - 0.1625_f64.cbrt(), epsilon = 1e-9);
}

#[test]
fn g2_is_minus_the_gradient_for_all_three_laws_by_the_general_quadrature() {
    for law in [Law::One, Law::Two, Law::Three] {
        let seeker = Seeker::new(law, |[x]| j1(x)).unwrap();
        let system = seeker.canonical().with_accuracy(Accuracy::new().always_integrate()).unwrap();
        // At the kinks the natural branch is the one to the right.
        for (x, slope) in [(-1.5, -3.0), (-1.0, -1.0), (0.5, -1.0), (2.0, 1.0), (5.0, 3.0)] {
            let g2 = system.g2(&[x]).unwrap();
            assert!(g2.evaluations > 1 && system.g1(&[x]).unwrap().is_zero());
            assert_abs_diff_eq!(g2.value[0], -slope, epsilon = 1e-10);
        }
    }
}

#[test]
fn the_loops_end_where_an_independent_solver_says() {
    for (seeker, start, omega, end, expected) in [
        (Seeker::new(Law::One, |[x]| j1(x)), 3.0, 300.0, 2.5, 2.362_310_5),
        (Seeker::new(Law::Two, |[x]| j2(x)), 5.0, 100.0, 3.2, 1.424_354_1),
        (Seeker::new(Law::Three, |[x]| j1(x)), 3.0, 300.0, 1.5, 2.472_019_1),
    ] {
        let run = seeker.unwrap().run(&[start], end);
        let in_slow_time = run.simulate(omega, |_| {}).unwrap();
        assert_eq!(in_slow_time.rest_time, None);
        assert_abs_diff_eq!(in_slow_time.final_state[0], expected, epsilon = 1e-6);
        assert_abs_diff_eq!(run.compare(omega).unwrap().final_state[0], expected, epsilon = 1e-6);
    }
}

#[test]
fn the_bounded_law_is_a_cosine_whose_phase_is_the_cost() {
    const ALPHA: f64 = 0.7;
    const K: f64 = 3.0;
    const OMEGA: f64 = 50.0;
    struct Printed;
    impl System<f64, Vector1<f64>> for Printed {
        fn system(&self, t: f64, x: &Vector1<f64>, rate: &mut Vector1<f64>) {
            rate[0] = (ALPHA * OMEGA).sqrt() * (OMEGA * t + K * j1(x[0])).cos();
        }
    }
    let (start, sparse) = (Vector1::new(3.0), OutputType::Sparse);
    let mut peer = Dopri5::from_param(
        Printed, 0.0, 2.0, 0.0, start, 1e-12, 1e-12, 0.9, 0.04, 0.2, 10.0, 1.0, 0.0, 1_000_000,
        1000, sparse,
    );
    peer.integrate().unwrap();

    let design = Design::new(Law::Bounded).gains(&[ALPHA]).sensitivity(K);
    let seeker = Seeker::new(design, |[x]| j1(x)).unwrap();
    let found = seeker.run(&[3.0], 2.0).simulate(OMEGA, |_| {}).unwrap().final_state[0];
    assert_abs_diff_eq!(found, peer.y_out().last().unwrap()[0], epsilon = 1e-7);
    assert_abs_diff_eq!(seeker.gain_matrix()[0], K * ALPHA / 2.0, epsilon = 1e-14);
}

#[test]
fn the_diverging_example_has_the_known_average() {
    let system = ControlAffine::new(
        TAU,
        |t| [t.sin(), t.cos()],
        |[x, y]| {
            let pull = 0.3 * (x.abs() + y.abs());
            [[pull, 1.0.into()], [1.0.into(), -pull]]
        },
    );
    let (system, start) = (system.unwrap(), [2.0, -2.0]);
    let flow = system.averaged_flow().unwrap();
    assert_abs_diff_eq!(flow.rate(&start, 0.0).unwrap()[..], [0.33, 0.03][..], epsilon = 1e-14);
    let motion = Solver::new().solve(system.closed_loop(10.0).unwrap(), &start, [0.0, 60.0]);
    let expected = [-15.916_577_45, -3.027_844_89];
    assert_abs_diff_eq!(motion.unwrap().final_state(), &expected[..], epsilon = 1e-6);
}

#[test]
fn along_a_valley_the_loop_follows_the_resolved_average() {
    let valley = Seeker::new(Law::One, |[x, y]| 2.0 * (x - y).abs() + 0.25 * (x * x + y * y));
    let found = valley.unwrap().run(&[1.0, 1.0], 4.0).compare(1e4 * FRAC_PI_2).unwrap();
    assert_abs_diff_eq!(found.average.final_state()[0], (-1.0_f64).exp(), epsilon = 1e-9);
    assert_abs_diff_eq!(found.final_state[0], 0.4068, epsilon = 5e-5);
    assert_abs_diff_eq!(found.resolved.final_state()[0], 0.4125, epsilon = 5e-5);
    assert!(found.errors.resolved < found.errors.lifted / 4.0, "{:?}", found.errors);
    assert!(matches!(
        found.warnings[..],
        [esc::Warning::Averaging(averaging::Warning::Sliding { .. })]
    ));
}

#[test]
fn in_a_valley_the_loop_leaves_the_minimiser_however_high_omega_is() {
    let valley = Seeker::new(Law::One, |[x, y]| 2.0 * (x - y).abs() + 0.25 * (x * x + y * y));
    let run = valley.unwrap().run(&[0.0, 0.0], 10.0).solver(Solver::new().rtol(1e-7));
    assert_eq!(run.average().unwrap().final_state(), [0.0, 0.0]);
    assert!(run.simulate(2e3, |_| {}).unwrap().final_state[0] > 0.1);
    for omega in [2e3, 2e5] {
        assert!(run.resolved(omega).unwrap().final_state()[0] > 0.1);
    }
}

#[test]
fn warnings_and_failures_are_timed_in_t() {
    let run = Seeker::new(Law::One, |[x]| j1(x)).unwrap().run(&[3.0], 2.5);
    let warnings = run.compare(300.0).unwrap().warnings;
    let [esc::Warning::Averaging(averaging::Warning::Sliding { time, .. })] = warnings[..] else {
        panic!("{warnings:?}")
    };
    assert_abs_diff_eq!(time, 2.0, epsilon = 1e-9);

    let mut last_time = 0.0;
    for omega in [300.0, 777.0] {
        let found = run.compare_observed(omega, |step| last_time = step.end()).unwrap();
        assert_eq!([last_time, found.resolved.end(), run.resolved(omega).unwrap().end()], [2.5; 3]);
    }
    // The ripple leaves the domain of the root before the average does.
    let root = Seeker::new(Law::One, |[x]| 5.0 + x.sqrt()).unwrap();
    let stopped = root.run(&[1.0], 2.6).resolved(300.0).unwrap_err();
    assert!(matches!(stopped, esc::Error::Averaging(_)), "{stopped}");
    let failure = stopped.failure().unwrap();
    assert!(failure.time < 2.6 && failure.partial.as_ref().unwrap().end() == failure.time);

    let limited = run.solver(Solver::new().max_steps(100));
    let error = limited.compare_observed(300.0, |step| last_time = step.end()).unwrap_err();
    let failure = error.failure().unwrap();
    assert_abs_diff_eq!(failure.time, last_time, epsilon = 1e-12);
}
