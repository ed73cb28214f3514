//! The terms that moving jumps add to g₂, against simulation and the resolved average.

use std::f64::consts::{PI, TAU};

use averaging::{Average, Error, Horizon, Periodic, Real, Var};

use crate::support::{assert_close, distance, extrapolated, simulated_g2};

type Relay = fn(Var, Var, Var, Var) -> Var;

/// g₂ as the limit of the resolved field, in which no jump term is written out.
fn resolved_g2(system: &Periodic, state: &[f64]) -> Vec<f64> {
    let g1 = system.g1(state).unwrap().value;
    extrapolated(1e-3, |eps| {
        let field = system.resolved_field(state, eps).unwrap().value;
        field.iter().zip(&g1).map(|(field, g1)| 2.0 * (field / eps - g1) / eps).collect()
    })
}

/// The first state drives the switches, and has no jump itself, so the original never slides.
fn with_relay(relay: Relay) -> Periodic {
    Periodic::new(TAU, |[x, y], t, eps| {
        [0.2 + y * t.cos() + t.sin(), relay(x, y, t, eps) + x * t.sin()]
    })
    .unwrap()
}

#[test]
fn jump_terms_agree_with_simulation_and_with_the_resolved_average() {
    let relays: [Relay; 12] = [
        |x, _, t, _| (x - t.sin()).sign(),
        |x, y, t, _| y * (x + y - (7.0 * t + 1.0).sin()).step(),
        |x, _, t, eps| (x + 3.0 * eps - t.cos()).sign(),
        |_, _, t, eps| (t + 1.0 + eps).sin().sign() * t.cos(),
        |x, y, t, _| x.above(t.sin()).select(y * t.cos(), x - 1.0),
        // One surface written twice, in a sum and in a product.
        |x, _, t, _| (x - t.sin()).sign() + 2.0 * (2.0 * t.sin() - 2.0 * x).step(),
        |x, _, t, _| (x - t.sin()).step() * (3.0 * x - 3.0 * t.sin()).step(),
        // A relay that throws another, a saturated one, and one on the kink of its own argument.
        |x, _, t, _| ((x - t.sin()).sign() + 0.5 * t.cos()).sign(),
        |x, _, t, _| (2.0 * (x - t.sin()).sign() + t.cos()).clamp(-1.5, 1.5),
        |x, _, t, _| (x - t.sin()).max(0.0).sign(),
        |x, _, t, _| (x - t.sin()).clamp(-0.1, 0.1).sign(),
        |x, _, t, _| (x.powi(3) - t.sin().powi(3)).sign(),
    ];
    let mut failures = Vec::new();
    for (index, system) in relays.map(with_relay).iter().enumerate() {
        let state = [0.3, -0.6];
        let g2 = system.g2(&state).unwrap().value;
        for expected in [resolved_g2(system, &state), simulated_g2(system, &state)] {
            if distance(&g2, &expected) > 1e-5 {
                failures.push(format!("{index}: {g2:?}, not {expected:?}"));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn coincident_jumps_take_the_limit_from_the_natural_side() {
    let relays: [(Relay, [f64; 2]); 6] = [
        // At the boundary of the period, moving each way.
        (|x, _, t, _| (x - t.sin()).sign() + 0.5, [0.0, 0.4]),
        (|x, _, t, _| (x + t.sin()).sign() + 0.5, [0.0, 0.4]),
        (|x, y, t, _| (x + y - t.cos() - t.sin()).sign(), [0.5, 0.5]),
        // With each other.
        (|x, y, t, _| (x - t.sin()).sign() + (y - t.sin()).sign(), [0.3, 0.3]),
        (|x, y, t, _| (x - t.sin()).step() * (y - t.sin()).step(), [0.3, 0.3]),
        (|x, _, t, _| (x - t.cos()).step() * t.cos().sign(), [0.0, 0.3]),
    ];
    let mut failures = Vec::new();
    for (index, (relay, [x, y])) in relays.into_iter().enumerate() {
        let [on, beside] = [x, x + 1e-8].map(|x| with_relay(relay).g2(&[x, y]).unwrap().value);
        if distance(&on, &beside) > 1e-6 {
            failures.push(format!("{index}: {on:?}, not {beside:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn g2_is_unbounded_where_two_jumps_are_born() {
    // The jumps are at asin x and π − asin x, where v = 1 − cos t has the mean 1.
    let system = Periodic::new(TAU, |[x, _], t, _| [t.sin(), (x - t.sin()).sign()]).unwrap();
    let g2 = |x: f64| system.g2(&[x, 0.0]).unwrap();
    for x in [0.5, 1.0 - 1e-4, 1.0 - 1e-8, 1.0 - 1e-12, -1.0 + 1e-10] {
        let (found, exact) = (g2(x), 4.0 / PI / ((1.0 - x) * (1.0 + x)).sqrt());
        assert!(found.error < 1e-2 * exact, "{found:?}");
        assert_close(&found.value, &[0.0, exact], found.error);
    }
    for x in [-1.0, 1.0, 1.5] {
        assert_close(&g2(x).value, &[0.0, 0.0], 1e-15);
    }
}

#[test]
fn where_two_jumps_are_born_the_run_warns_and_the_resolved_average_goes_on() {
    // g₂ is unbounded at x = ±1: with one sign it speeds z₂ through, and with the other stalls it.
    for gain in [0.3, -0.3] {
        let system = Periodic::new(TAU, |[x], t, _| [1.0 + gain * (x - t.sin()).sign() + t.sin()]);
        let run = system.unwrap().run(&[-1.5], Horizon::FirstOrder(3.0)).compare(0.02).unwrap();
        assert!(run.errors.resolved < 0.25 * run.errors.z1, "{:?}", run.errors);
        assert_eq!(run.assumptions.warnings[0].kind(), "grazing");
    }
}

#[test]
fn dry_friction_keeps_second_order() {
    let system = Periodic::new(TAU, |[u, v], t, _| {
        let force = t.cos() - 0.5 * (v * t.cos() - u * t.sin() - 0.2).sign();
        [-force * t.sin(), force * t.cos()]
    });
    let run = system.unwrap().run(&[1.0, 0.5], Horizon::FirstOrder(3.0));
    let sweep = run.sweep(&[0.02, 0.01, 0.005]).unwrap();
    assert_eq!(sweep.comparisons[0].assumptions.warnings, []);
    let orders = sweep.orders;
    assert!(orders.lifted.unwrap() > 1.8 && orders.resolved.unwrap() > 1.8, "{orders:?}");
}

/// A resonantly forced oscillator whose friction outweighs the forcing above π/4.
fn rubbing(friction: f64) -> Periodic {
    Periodic::new(TAU, |[u, v], t, _| {
        let force = t.cos() - friction * (v * t.cos() - u * t.sin()).sign();
        [-force * t.sin(), force * t.cos()]
    })
    .unwrap()
}

#[test]
fn an_oscillator_starts_from_standstill_although_g2_does_not_exist_there() {
    assert!(matches!(rubbing(0.5).g2(&[0.0, 0.0]), Err(Error::Integrand { .. })));
    let z1 =
        rubbing(0.5).run(&[0.0, 0.0], Horizon::FirstOrder(1.0)).average(Average::FirstOrder, 0.1);
    assert_close(z1.unwrap().final_state(), &[0.0, 0.5 - 1.0 / PI], 1e-8);
}

#[test]
fn friction_brings_an_oscillator_to_a_standstill() {
    let run = rubbing(1.2).run(&[0.3, 0.2], Horizon::FirstOrder(3.0));
    let z1 = run.average(Average::FirstOrder, 0.04).unwrap();
    assert_close(z1.final_state(), &[0.0, 0.0], 1e-9);
    let resolved = run.average(Average::Resolved, 0.04).unwrap();
    assert_close(resolved.final_state(), &[0.0, 0.0], 0.04);
    // z₂ would have to slide where a jump passes t = 0, and says that it cannot.
    assert!(matches!(run.average(Average::SecondOrder, 0.04), Err(Error::Solver { .. })));
}

#[test]
fn the_reset_of_a_sawtooth_carrier_does_not_move_with_the_state() {
    // Pulse-width modulation with the duty 0.7 − x. The second carrier is the same function,
    // written with a square wave.
    let modulated = |carrier: fn(Var) -> Var| {
        Periodic::new(TAU, |[x], t, _| [(0.7 - x - carrier(t)).step() - x]).unwrap()
    };
    let by_tangent = modulated(|t| (t / 2.0).tan().atan() / PI + 0.5);
    let by_cosine = modulated(|t| t.sin().sign() * t.cos().acos() / TAU + 0.5);
    for x in [0.1, 0.3] {
        let g2 = by_tangent.g2(&[x]).unwrap().value;
        assert_close(&g2, &by_cosine.g2(&[x]).unwrap().value, 1e-9);
    }
    assert_close(&by_tangent.g2(&[0.3]).unwrap().value, &[0.0], 1e-12);
}

#[test]
fn the_estimate_covers_a_jump_whose_time_rounding_sets() {
    // For x > 0 the switch is that of sin t − 0.7 cos t, whatever x is.
    let [scaled, plain] = [true, false]
        .map(|is_scaled| {
            Periodic::new(TAU, |[x], t, _| {
                let gain = if is_scaled { x } else { 1.0.into() };
                [(gain * t.sin() - (gain * 0.7) * t.cos()).sign() * (1.0 + x + t.cos()) + t.sin()]
            })
        })
        .map(Result::unwrap);
    for x in [1e-3, 1e-7, 1e-11] {
        let [found, exact] = [&scaled, &plain].map(|system| system.g2(&[x]).unwrap());
        assert!((found.value[0] - exact.value[0]).abs() <= found.error + exact.error, "{found:?}");
        assert!(found.error < 1e-12 / x, "{found:?}");
    }
}
