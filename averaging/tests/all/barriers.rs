//! Jumps that move with t except where a factor of their switch vanishes.

use std::f64::consts::{FRAC_2_PI, PI, TAU};

use averaging::{Average, Error, Horizon, Periodic, Real, Var};

use crate::support::{assert_close, both_ways, simulated_g2};

/// q̈ + q = ε `force`(q, q̇), in amplitude and phase.
fn oscillator(force: fn(Var, Var) -> Var) -> Periodic {
    Periodic::new(TAU, |[a, phase], t, _| {
        let (sin, cos) = ((t + phase).sin(), (t + phase).cos());
        let force = force(a * cos, -a * sin);
        [-force * sin, -force * cos / a]
    })
    .unwrap()
}

#[test]
fn friction_and_relays_in_amplitude_and_phase_have_their_describing_functions() {
    let (state, relay) = ([1.5, 0.7], FRAC_2_PI / 1.09_f64.sqrt());
    let cases = [
        (oscillator(|_, p| -0.3 * p.sign()), [-0.6 / PI, 0.0]),
        (oscillator(|q, _| -0.4 * q.sign()), [0.0, 0.8 / PI / 1.5]),
        (oscillator(|q, p| (p - 0.3 * q).sign()), [relay, 0.3 * relay / 1.5]),
        (oscillator(|q, _| -q.above(0.0).select(2.0 * q, 0.5 * q)), [0.0, 0.625]),
    ];
    for (system, g1) in cases {
        assert_close(&system.g1(&state).unwrap().value, &g1, 1e-12);
        assert_close(&system.g2(&state).unwrap().value, &simulated_g2(&system, &state), 1e-5);
        assert!(matches!(system.g1(&[0.0, 0.7]), Err(Error::OnFixedJump { .. })));
    }
}

#[test]
fn the_phase_of_a_relay_oscillator_turns_without_meeting_a_surface() {
    let system = oscillator(|q, p| 0.5 * (p - 2.0 * q).sign() - 0.5 * p);
    let amplitude = 4.0 / PI / 5.0_f64.sqrt();
    let run = system.run(&[amplitude, 0.0], Horizon::FirstOrder(8.0)).compare(0.05).unwrap();
    assert_close(run.z1.final_state(), &[amplitude, 4.0], 1e-8);
    assert!(run.z2.events().is_empty() && run.assumptions.warnings.is_empty());
}

#[test]
fn a_run_stops_where_friction_has_used_up_the_amplitude() {
    let run = oscillator(|_, p| -0.3 * p.sign()).run(&[0.3, 0.5], Horizon::FirstOrder(3.0));
    let error = run.compare(0.05).unwrap_err();
    assert!(error.to_string().contains("zero amplitude"), "{error}");
    assert_close(&[error.failure().unwrap().time], &[0.5 * PI / 0.05], 1e-6);
}

#[test]
fn no_average_crosses_the_surface_or_rests_on_it() {
    type Switch = fn(Var, Var) -> Var;
    let switches: [Switch; 3] = [
        |x, t| x * t.sin(),
        |x, t| x * t.sin() + x * (2.0 * t).sin() / 4.0,
        |x, t| (x * t.sin()).tanh(),
    ];
    // With the weaker drift the surface attracts from both sides.
    for (switch, drift) in switches.into_iter().flat_map(|switch| [(switch, 0.0), (switch, 2.0)]) {
        let system = Periodic::new(TAU, |[x], t, _| [-drift - switch(x, t).sign() * t.sin()]);
        for system in both_ways(system.unwrap()) {
            assert_close(&system.g1(&[-1e-20]).unwrap().value, &[FRAC_2_PI - drift], 1e-12);
            assert!(matches!(system.g2(&[0.0]), Err(Error::OnFixedJump { .. })));
            assert!(matches!(system.resolved_field(&[1e-3], 0.1), Err(Error::OnFixedJump { .. })));
            for average in [Average::FirstOrder, Average::SecondOrder, Average::Resolved] {
                let run = system.run(&[1.0], Horizon::FirstOrder(3.0));
                let error = run.average(average, 0.01).unwrap_err();
                assert!(error.to_string().contains("zero amplitude"), "{error}");
                // The ripple of the resolved average leads it by half a period.
                let lead = if average == Average::Resolved { PI } else { 0.0 };
                let time = 100.0 / (drift + FRAC_2_PI) - lead;
                assert_close(&[error.failure().unwrap().time], &[time], 1e-6);
                assert!(system.averaged(average, 0.01).unwrap().equilibrium(&[1.0]).is_err());
            }
        }
    }
}
