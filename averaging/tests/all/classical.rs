//! Results from the textbooks.

use std::f64::consts::{PI, TAU};

use averaging::{Average, Horizon, Periodic, Real, Stability, Var};

use crate::support::{assert_close, extrapolated};

/// q̈ + q = ε damping(q) q̇, in coordinates that turn with the free motion.
fn oscillator(damping: fn(Var) -> Var) -> Periodic {
    Periodic::new(TAU, |[u, v], t, _| {
        let force = damping(u * t.cos() + v * t.sin()) * (v * t.cos() - u * t.sin());
        [-force * t.sin(), force * t.cos()]
    })
    .unwrap()
}

fn limit_radius(system: &Periodic) -> f64 {
    let z1 = system
        .run(&[0.3, 0.4], Horizon::FirstOrder(80.0))
        .average(Average::FirstOrder, 0.1)
        .unwrap();
    z1.final_state()[0].hypot(z1.final_state()[1])
}

#[test]
fn van_der_pol_has_radius_two() {
    assert_close(&[limit_radius(&oscillator(|q| 1.0 - q * q))], &[2.0], 1e-8);
}

#[test]
fn van_der_pol_is_slowed_by_a_sixteenth_of_eps_squared() {
    let system = oscillator(|q| 1.0 - q * q);
    // q = r cos(t − angle), so over a time 1/ε² the angle grows by 1/16, up to O(ε).
    let angle = extrapolated(0.02, |eps| {
        let z2 = system
            .run(&[2.0, 0.0], Horizon::SecondOrder(8.0))
            .average(Average::SecondOrder, eps)
            .unwrap();
        vec![z2.final_state()[1].atan2(z2.final_state()[0]) / 8.0]
    });
    assert_close(&angle, &[1.0 / 16.0], 1e-5);
}

#[test]
fn kinked_damping_has_radius_three_quarters_of_pi() {
    assert_close(&[limit_radius(&oscillator(|q| 1.0 - q.abs()))], &[0.75 * PI], 1e-8);
}

#[test]
fn kapitzas_pendulum_stands_once_the_shaking_is_fast_enough() {
    // With k = aω/√(gl), the upright position is stable for k² > 2.
    for (k_squared, expected) in [(1.99, Stability::Unstable), (2.01, Stability::Attracting)] {
        let system = Periodic::new(TAU, |[angle, momentum], t, _| {
            let shake = k_squared.sqrt() * t.sin();
            let speed = momentum - shake * angle.sin();
            [speed, -angle.sin() + shake * angle.cos() * speed - 0.1 * momentum]
        });
        let average = system.unwrap().averaged(Average::FirstOrder, 0.01).unwrap();
        let upright = average.equilibrium(&[PI + 0.01, 0.0]).unwrap();
        assert_close(&upright.state, &[PI, 0.0], 1e-10);
        assert_eq!(upright.stability, expected);
    }
}
