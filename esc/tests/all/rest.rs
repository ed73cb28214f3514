//! Motions that end in finite time, at a point that a solver alone cannot reach.

use std::f64::consts::LN_2;

use approx::assert_abs_diff_eq;
use esc::averaging::Average;
use esc::nonsmooth_ode::Method;
use esc::{Design, Error, Law, Real, Seeker, Solver};

use crate::support::{VANISHING, distance, j1};

#[test]
fn a_vanishing_law_rests_on_a_kink_in_work_that_does_not_grow_with_the_end() {
    for law in VANISHING {
        let seeker = Seeker::new(Design::new(law).minimum(6.0), |[x]| j1(x)).unwrap();
        let found = seeker.run(&[3.0], 1e6).simulate(300.0, |_| {}).unwrap();
        assert_abs_diff_eq!(found.final_state[0], 2.0, epsilon = 1e-8);
        assert!((1.9..2.4).contains(&found.rest_time.unwrap()), "{found:?}");
        assert!(found.work.accepted_steps < 10_000, "{found:?}");

        for omega in [300.0, 3000.0] {
            let compared = seeker.run(&[3.0], 1e6).compare(omega).unwrap();
            assert_abs_diff_eq!(compared.final_state[0], 2.0, epsilon = 1e-8);
            let (stall, work) = (compared.resolved.final_state(), compared.resolved.work());
            assert_abs_diff_eq!(stall[0], 2.0, epsilon = 5.0 / omega);
            let rate = seeker.canonical().resolved_field(stall, omega.sqrt().recip()).unwrap();
            assert_abs_diff_eq!(omega * rate.value[0], 0.0, epsilon = 1e-4);
            assert!(work.evaluations < 20_000, "{work:?}");
        }
    }
}

#[test]
fn a_start_on_the_minimum_stays_there() {
    for law in VANISHING {
        let cone = Seeker::new(law, |[x, y]| x.hypot(y - 1.0)).unwrap();
        let found = cone.run(&[0.0, 1.0], 1.0).compare(100.0).unwrap();
        assert_eq!([&found.final_state[..], found.average.final_state()], [[0.0, 1.0]; 2]);
        assert!(found.errors.z2 == 0.0 && found.errors.resolved < 1e-50);
    }
}

#[test]
fn in_two_states_the_work_per_period_stays_bounded() {
    let seeker = Seeker::new(Law::Three, |[x, y]| x.abs() + (y - 1.0).abs()).unwrap();
    let (omega, end) = (300.0, 5.0);
    let found = seeker.run(&[1.0, 0.5], end).compare(omega).unwrap();
    // The two dithers cannot both lock, so the loop hovers at a distance of order 1/ω.
    assert!(distance(&found.final_state, &[0.0, 1.0]) < 2.0 / omega);
    assert!((found.work.accepted_steps as f64) < 30.0 * omega * end, "{:?}", found.work);
    assert!(found.resolved.work().evaluations < 30_000, "{:?}", found.resolved.work());
}

#[test]
fn a_smooth_minimum_is_not_cut_short() {
    let seeker = Seeker::new(Law::SuttnerDashkovskiy, |[x]| x * x).unwrap();
    let found = seeker.run(&[1.0], 16.0).simulate(1000.0, |_| {}).unwrap();
    assert_eq!(found.rest_time, None);
    // The average is e⁻ᵗ, and the ripple is in proportion to it.
    assert_abs_diff_eq!(found.final_state[0] * 16.0_f64.exp(), 1.0, epsilon = 0.1);
}

#[test]
fn the_average_rests_on_the_apex_of_a_cone() {
    let cone = Seeker::new(Law::One, |[x, y]| (x - 1.0).hypot(y)).unwrap();
    let found = cone.run(&[4.0, 4.0], 12.0).compare(100.0).unwrap();
    assert!(distance(found.average.final_state(), &[1.0, 0.0]) < 1e-7);
    assert_abs_diff_eq!(found.average.events()[0].time, 10.0, epsilon = 1e-7);
    assert!(found.average.end() == 12.0 && found.average.work().evaluations < 5_000);
    assert!(!found.is_transversal);
}

#[test]
fn an_apex_that_is_no_minimum_does_not_hold_the_average() {
    // The slope along x is 3 before the apex and 1 after it.
    let tilted = Seeker::new(Law::One, |[x, y]| x.hypot(y) + 2.0 * x).unwrap();
    let passed = tilted.run(&[1.5, 0.0], 3.0).average().unwrap();
    assert_abs_diff_eq!(passed.final_state()[0], -1.0, epsilon = 1e-7);

    let peak = Seeker::new(Law::One, |[x, y]| -x.hypot(y)).unwrap();
    let left = peak.run(&[0.0, 1e-11], 2.0).average().unwrap();
    assert_abs_diff_eq!(left.final_state()[1], 1.0, epsilon = 1e-7);
}

#[test]
fn the_average_slides_along_a_line_of_apexes() {
    let gutter = Seeker::new(Law::Two, |[x, y, z]| x.hypot(y) + z * z).unwrap();
    let average = gutter.run(&[0.6, 0.8, 1.0], 5.0).average().unwrap();
    assert_abs_diff_eq!(average.events()[0].time, 2.0, epsilon = 1e-9);
    assert!(distance(average.final_state(), &[0.0, 0.0, (-5.0_f64).exp()]) < 1e-10);
}

#[test]
fn a_smooth_minimum_whose_terms_cancel_is_reached_in_bounded_work() {
    let least = 2.0 - 2.0 * LN_2;
    // The second objective hides its minimum, so that J* says nothing of the rounding.
    for (offset, minimum) in [(0.0, least), (least, 0.0)] {
        let design = Design::new(Law::Three).minimum(minimum);
        let seeker = Seeker::new(design, |[x]| x.exp() - 2.0 * x - offset).unwrap();
        let found = seeker.run(&[1.0], 1e3).simulate(300.0, |_| {}).unwrap();
        assert_abs_diff_eq!(found.final_state[0], LN_2, epsilon = 1e-6);
        assert!(found.rest_time.is_some() && found.work.accepted_steps < 50_000, "{found:?}");
    }
}

#[test]
fn a_minimum_that_is_smooth_along_its_kink_is_reached_in_bounded_work() {
    let seeker = Seeker::new(Law::SuttnerDashkovskiy, |[x, y]| x * x + y.abs()).unwrap();
    for end in [50.0, 1e6] {
        let found = seeker.run(&[0.01, 0.0], end).simulate(1000.0, |_| {}).unwrap();
        assert!(found.work.accepted_steps < 700_000 && found.warnings.is_empty(), "{found:?}");
        assert!(found.rest_time.is_some() && found.final_state[1].abs() < 1e-11, "{found:?}");
        // The distance that is left counts as J/‖∇J‖, which is x² here.
        assert!(found.final_state[0].powi(2) < 2e-11, "{found:?}");
    }
}

#[test]
fn a_resolved_average_that_creeps_on_near_the_minimum_needs_the_implicit_method() {
    let seeker = Seeker::new(Law::Three, |[x, y]| x * x + y.abs()).unwrap();
    let run = seeker.run(&[1.0, 1.0], 50.0);
    assert!(distance(run.resolved(100.0).unwrap().final_state(), &[0.0; 2]) < 0.1);
    let error = run.solver(Solver::new().method(Method::Dop853)).resolved(100.0).unwrap_err();
    let Error::ResolvedTooStiff { time, .. } = error else { panic!("{error}") };
    // The average is e⁻ᵗ along the kink, and the ripple swamps it once that is below 1/√ω.
    assert!(time > 10.0_f64.ln(), "{time}");
}

#[test]
fn a_hovering_loop_is_followed_to_the_end_and_its_resolved_average_is_not() {
    let seeker = Seeker::new(Law::Three, |[x, y]| x.abs() + (y - 1.0).abs()).unwrap();
    let (omega, mut reached) = (300.0_f64, 0.0);
    let run = seeker.run(&[1.0, 0.5], 20.0);
    let found = run.compare_observed(omega, |step| reached = step.end()).unwrap();
    assert!(reached == 20.0 && found.resolved.end() < 10.0, "{found:?}");

    let whole = seeker.canonical().averaged(Average::Resolved, omega.sqrt().recip()).unwrap();
    let whole = whole.solve(&Solver::new(), &[1.0, 0.5], [0.0, 20.0 * omega]).unwrap();
    assert!(distance(found.resolved.final_state(), whole.final_state()) < 1e-8);
}

#[test]
fn the_time_of_rest_does_not_depend_on_the_unit_of_the_state() {
    let rest_time = |unit: f64| {
        let design = Design::new(Law::SuttnerDashkovskiy).gains(&[unit * unit]);
        let seeker = Seeker::new(design, |[x]| (x / unit).abs()).unwrap();
        seeker.run(&[unit], 5.0).simulate(100.0, |_| {}).unwrap().rest_time.unwrap()
    };
    // The average arrives at t = 2. The last step may take up to a period.
    let usual = rest_time(1.0);
    assert!(usual > 1.5, "{usual}");
    for unit in [1e-13, 1e13] {
        assert!((rest_time(unit) - usual).abs() < 0.063, "{unit}");
    }
}

#[test]
fn a_law_of_ones_own_that_vanishes_rests_as_the_named_one_does() {
    let polar = |radius: esc::Var, angle: esc::Var| [radius * angle.sin(), radius * angle.cos()];
    // The second is typed as it is printed, and has no value below s = 10⁻¹⁶.
    let typed = |s: esc::Var| {
        polar(((1.0 - (-s).exp()) / (1.0 + s.exp())).sqrt(), s.exp() + 2.0 * (s.exp() - 1.0).ln())
    };
    let pairs = [
        (Law::custom(|s| polar(s.sqrt(), s.ln())), Law::SuttnerDashkovskiy),
        (Law::custom(typed), Law::Three),
    ];
    for (own, named) in pairs {
        let [own, named] = [own.unwrap(), named]
            .map(|law| Seeker::new(law, |[x]| (x - 1.0).abs()).unwrap().run(&[2.0], 4.0));
        let [a, b] = [&own, &named].map(|run| run.simulate(300.0, |_| {}).unwrap());
        assert!(
            (a.rest_time.unwrap() - b.rest_time.unwrap()).abs() < 0.01
                && (a.final_state[0] - 1.0).abs() < 2e-9
        );
        assert!((own.compare(300.0).unwrap().average.final_state()[0] - 1.0).abs() < 1e-12);
    }
    // A smooth pair holds below 0 too: ż = −z²/2.
    let smooth = Seeker::new(Law::custom(|s| [s * s, s]).unwrap(), |[x]| x).unwrap();
    assert!((smooth.run(&[-1.0], 1.0).average().unwrap().final_state()[0] + 2.0).abs() < 1e-8);
}

#[test]
fn a_forecast_ends_where_the_loop_comes_to_rest() {
    let run = Seeker::new(Law::Three, |[x]| (x - 1.0).abs()).unwrap().run(&[2.0], 4.0);
    let (found, error) = (run.forecast(2e3).unwrap(), run.compare(2e3).unwrap().errors.lifted);
    assert!((1.0 / 3.0..3.0).contains(&(found.estimate.unwrap() / error)) && found.lift.is_none());
    assert!(run.forecast(1e10).unwrap().estimate.unwrap() < 1e-3 * error);
}

#[test]
fn a_forecast_from_the_minimum_stays_there() {
    for (law, best) in VANISHING.into_iter().zip([0.0, 1.0]) {
        let run = Seeker::new(law, |[x]| (x - best).abs()).unwrap().run(&[best], 10.0);
        let found = run.forecast(1e3).unwrap();
        assert_eq!((found.average.final_state(), found.estimate), (&[best][..], Some(0.0)));
        assert_eq!(run.simulate(1e3, |_| {}).unwrap().final_state, [best]);
    }
}

#[test]
fn a_forecast_from_below_the_floor_of_the_law_is_at_rest() {
    let run = Seeker::new(Law::Three, |[x]| x.abs()).unwrap().run(&[1e-200], 5.0);
    let found = run.forecast(1e6).unwrap();
    assert!(found.lift.is_none() && found.estimate.unwrap() <= 1e-200);
}
