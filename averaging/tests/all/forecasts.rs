//! Averages with no simulation beside them: their estimates, their envelopes and their phases.

use std::f64::consts::{PI, TAU};

use averaging::{Horizon, Oscillator, Periodic, Real, Run, Solver};
use proptest::prelude::*;

use crate::random::{Mean, PASSAGE, crossing_systems};
use crate::support::{assert_close, distance, kinds, seeded};

/// The estimate over the error that a simulation measures.
fn ratio(run: &Run, eps: f64) -> f64 {
    run.forecast(eps).unwrap().estimate.unwrap() / run.compare(eps).unwrap().errors.lifted_k
}

fn assert_within_three(ratio: f64) {
    assert!((1.0 / 3.0..3.0).contains(&ratio), "{ratio}");
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_estimate_is_within_three_of_the_error_on_random_kinked_systems(
        drawn in crossing_systems(Mean::Nonzero),
        order in 1..=3_usize,
        eps in 0.0005..0.004,
    ) {
        let run = drawn.periodic().run(&drawn.initial, Horizon::FirstOrder(1.0)).order(order);
        let ratio = ratio(&run.solver(Solver::new().rtol(1e-12)), eps);
        prop_assert!((1.0 / 3.0..3.0).contains(&ratio), "{ratio}");
    }

    #[test]
    fn and_over_the_longer_time_where_g1_is_zero(drawn in crossing_systems(Mean::Zero), eps in 0.005..0.02) {
        let ratio = ratio(&drawn.periodic().run(&drawn.initial, Horizon::SecondOrder(PASSAGE)), eps);
        prop_assert!((1.0 / 3.0..3.0).contains(&ratio), "{ratio}");
    }
}

#[test]
fn the_estimate_sees_a_kink_that_leaves_no_trace_in_the_terms() {
    let system = Periodic::new(TAU, |[x], t, _| [x.abs() * t.cos() + 1.0]).unwrap();
    assert_within_three(ratio(&system.run(&[-1.0], Horizon::FirstOrder(2.0)).order(1), 1e-4));
}

#[test]
fn the_error_of_resting_on_a_kink_does_not_grow_with_the_time_there() {
    let system = Periodic::new(TAU, |[x], t, _| [x.abs() * t.cos() + t.sin()]).unwrap();
    let run = system.run(&[1.0], Horizon::SecondOrder(4.0));
    assert_within_three(ratio(&run, 0.02));
    // The motion swings by ε about the kink, and the lift by 2ε on one side of it.
    let long = run.forecast(1e-6).unwrap();
    assert!(
        (long.estimate.unwrap() / 1e-6 - 1.0).abs() < 0.05
            && kinds(&long.assumptions.warnings) == ["sliding"]
    );
}

#[test]
fn the_estimate_sees_a_term_three_orders_beyond_the_last() {
    // g₁ to g₃ vanish, and g₄ is 4! times the constant.
    let system = Periodic::new(TAU, |[x], t, eps| [x * t.cos() + eps.powi(3)]).unwrap();
    let found = system.run(&[1.0], Horizon::Order(4, 0.01)).order(1).forecast(1e-3).unwrap();
    assert!((found.estimate.unwrap() / 0.01 - 1.0).abs() < 0.01);
}

#[test]
fn an_average_that_is_not_small_is_inaccurate() {
    let shaken = |[angle, rate]: [averaging::Var; 2], t: averaging::Var, _| {
        [rate, (49.0 - 4000.0 * (200.0 * t).cos()) * angle.sin() - 2.0 * rate]
    };
    let run =
        Periodic::new(TAU / 200.0, shaken).unwrap().run(&[0.1, 0.0], Horizon::FirstOrder(3.0));
    assert!(kinds(&run.forecast(1.0).unwrap().assumptions.warnings).contains(&"inaccurate"));
}

#[test]
fn a_lag_over_many_slow_turns_neither_fades_nor_runs_away() {
    let free = Oscillator::new(1.0, |[x], _, _| [-x - 0.04 * x.powi(3)]).unwrap();
    let run = free.periodic().run(&[1.0, 0.0], Horizon::FirstOrder(1.2e4));
    let motion = Solver::new().rtol(1e-12).solve(
        free.periodic().original(1.0).unwrap(),
        &[1.0, 0.0],
        [0.0, 1.2e4],
    );
    let motion = motion.unwrap();
    for order in [1, 3] {
        let found = run.clone().order(order).forecast(1.0).unwrap();
        let times = (0..).map(|count| f64::from(count) * TAU);
        let gaps = times
            .map_while(|time| Some(distance(&motion.at(time)?, &found.lift.average().at(time))));
        assert_within_three(found.estimate.unwrap() / gaps.fold(0.0, f64::max));
    }
}

#[test]
fn a_motion_that_blows_up_leaves_the_error_unknown() {
    // The first-order average stands still.
    let system = Periodic::new(TAU, |[x], t, eps| [t.cos() + eps * x * x]).unwrap();
    let found = system.run(&[1.0], Horizon::SecondOrder(2.0)).order(1).forecast(0.05).unwrap();
    assert!(found.estimate.is_none() && kinds(&found.assumptions.warnings)[0] == "no-estimate");
    assert!((found.assumptions.warnings[0].time().unwrap() / 400.0 - 1.0).abs() < 0.05);
}

#[test]
fn a_resonator_rings_up_in_any_units_at_a_q_of_a_billion() {
    for (omega, amplitude, order) in [(1.0, 1.0, 2), (3e7, 1e-9, 4), (1e-3, 1e6, 3)] {
        let (q, mass) = (1e9, 3e-6);
        let (stiffness, damping) = (mass * omega * omega, mass * omega / q);
        let force = stiffness * amplitude / q;
        let resonator = Oscillator::new(omega, |[x], [v], t| {
            [(force * (omega * t).cos() - damping * v - stiffness * x) / mass]
        });
        let found = resonator.unwrap().order(order).forecast(&[0.0, 0.0], 6.0 * q / omega).unwrap();
        let reached = found.lift.last_cycle().unwrap().oscillations[0].amplitude / amplitude;
        assert_close(&[reached], &[1.0 - (-3.0_f64).exp()], 1e-8);
        assert!(
            found.estimate.unwrap() < 1e-8 * amplitude * omega.max(1.0)
                && kinds(&found.assumptions.warnings).is_empty()
        );
    }
}

#[test]
fn rounding_that_the_formula_cannot_cancel_is_not_chased() {
    // sin x − x is a billionth of its terms. The frequency is 1 − a²/16, and a decays.
    let (amplitude, end) = (1e-4, 1e9);
    let pendulum = Oscillator::new(1.0, |[x], [v], _| [-x.sin() - 1e-9 * v]).unwrap();
    for order in [2, 4] {
        let found = pendulum.clone().order(order).forecast(&[amplitude, 0.0], end).unwrap();
        let lag = amplitude * amplitude / 16.0 * end * (1.0 - (-1.0_f64).exp());
        let expected = [lag.cos(), lag.sin()].map(|part| (-0.5_f64).exp() * part);
        let reached =
            Vec::from_iter(found.lift.average().final_state().iter().map(|z| z / amplitude));
        assert_close(&reached, &expected, 1e-5);
        assert!(found.lift.average().knots().count() < 200);
    }
}

#[test]
fn the_phase_is_right_after_a_billion_periods() {
    // It starts on the steady response sin t.
    let driven = Oscillator::new(1.0, |[x], [v], t| [-x - 1e-9 * v + 1e-9 * t.cos()]).unwrap();
    let lift = driven.forecast(&[0.0, 1.0], 1e10).unwrap().lift;
    assert_close(&lift.at(1e10).unwrap(), &[1e10_f64.sin(), 1e10_f64.cos()], 1e-9);
    assert_close(&[lift.last_cycle().unwrap().oscillations[0].phase], &[-0.5 * PI], 1e-9);
}

#[test]
fn friction_rings_down_and_then_holds_the_mass() {
    for (mu, end) in [(2e-3, 1e12), (1e-9, 3e9)] {
        let rubbing = Oscillator::new(1.0, |[x], [v], _| [-x - mu * v.sign()]).unwrap();
        let found = rubbing.forecast(&[0.6, 0.8], end).unwrap();
        let halfway = found.lift.cycle(0.25 * PI / mu).unwrap().oscillations[0].amplitude;
        assert_close(&[halfway], &[0.5], 4.0 * mu + 1e-8);
        assert!(
            found.lift.at(end).unwrap()[0].abs() <= mu
                && kinds(&found.assumptions.warnings).contains(&"sticking")
        );
    }
}

#[test]
fn the_envelope_resolves_beats_that_last_a_thousandth_of_the_run() {
    // The complex amplitude is its steady value times 1 − e^(−(γ + iδ)t).
    let (decay, detuning) = (1e-7, 1e-6);
    let driven = Oscillator::new(1.0, |[x], [v], t| {
        [-x - 2.0 * detuning * x - 2.0 * decay * v + 2e-6 * t.cos()]
    });
    let lift = driven.unwrap().average(&[0.0, 0.0], 1e10).unwrap();
    let envelope = |t: f64| {
        let (fade, angle) = ((-decay * t).exp(), detuning * t);
        1e-6 * f64::hypot(1.0 - fade * angle.cos(), fade * angle.sin())
            / f64::hypot(decay, detuning)
    };
    let top = (0..10_000)
        .map(|k| 400.0 * f64::from(k))
        .max_by(|&a, &b| envelope(a).total_cmp(&envelope(b)))
        .unwrap();
    let peaks = lift.peaks().unwrap();
    assert_close(&[peaks.max[0], -peaks.min[0]], &[envelope(top); 2], 1e-5);
    assert_close(&[peaks.times[1][0] / top], &[1.0], 1e-3);
    let first_beat = lift.resolving_times().into_iter().filter(|&time| time < TAU / detuning);
    assert!(first_beat.count() >= 12);
}

#[test]
fn the_peaks_end_with_the_run() {
    let system = Periodic::new(TAU, |[_], t, _| [1.0 + 0.5 * t.cos()]).unwrap();
    for end in [2.0, 20.0] {
        let peaks = system
            .run(&[0.0], Horizon::FirstOrder(end))
            .forecast(1.0)
            .unwrap()
            .lift
            .peaks()
            .unwrap();
        assert_close(&[peaks.max[0], peaks.times[1][0]], &[end + 0.5 * end.sin(), end], 1e-9);
    }
}
