//! Warnings at an apex or a standstill, against the order that simulation shows.

use std::f64::consts::TAU;

use averaging::{Horizon, Periodic, Real, Var, Warning};

type Term = fn(Var, Var) -> Var;

/// Each run gives just these warnings, and the second order is lost if and only if there are any.
#[track_caller]
fn assert_warns(system: Periodic, initial: [f64; 2], length: f64, expected: &[&str]) {
    let sweep = system.run(&initial, Horizon::FirstOrder(length)).sweep(&[0.02, 0.01]).unwrap();
    let order = sweep.orders.lifted.unwrap();
    for run in &sweep.comparisons {
        let kinds: Vec<_> = run.assumptions.warnings.iter().map(Warning::kind).collect();
        // A state that hardly moves may also be inaccurate once the order is lost.
        let kinds =
            kinds.strip_suffix(&["inaccurate"]).filter(|rest| !rest.is_empty()).unwrap_or(&kinds);
        assert_eq!(kinds, expected, "the order is {order}");
    }
    assert_eq!(order > 1.5, expected.is_empty(), "the order is {order}");
}

#[test]
fn rest_within_the_ripple_of_an_apex_is_lingering() {
    let settling = |cost: Term| {
        Periodic::new(TAU, |[x, y], t, _| [-x + cost(x, y) * t.cos() + t.sin(), -y + t.cos()])
            .unwrap()
    };
    assert_warns(settling(|x, y| x.hypot(y)), [1.0, 1.0], 10.0, &["lingering"]);
    let harmless: [Term; 4] = [
        |x, y| (x - 0.5).hypot(y - 0.5),
        |x, y| x.hypot(y).powi(2),
        |x, y| x * x.hypot(y),
        |x, y| x.hypot(y).max(2.0),
    ];
    for cost in harmless {
        assert_warns(settling(cost), [1.0, 1.0], 10.0, &[]);
    }
}

/// A damped oscillator in rotating coordinates, with a force of its velocity and the time.
fn oscillator(force: Term) -> Periodic {
    Periodic::new(TAU, |[u, v], t, _| {
        let velocity = v * t.cos() - u * t.sin();
        let force = force(velocity, t) - 0.5 * velocity;
        [-force * t.sin(), force * t.cos()]
    })
    .unwrap()
}

#[test]
fn a_passage_through_zero_amplitude_warns_only_if_the_force_jumps() {
    let rubbing = || oscillator(|p, t| t.sin() - 0.3 * p.sign());
    assert_warns(rubbing(), [1.0, 0.0], 4.0, &["sticking", "grazing"]);
    assert_warns(rubbing(), [1.0, 1.0], 4.0, &[]);
    assert_warns(oscillator(|p, t| t.sin() - p * p.step()), [1.0, 0.0], 4.0, &[]);
}

#[test]
fn a_brisk_passage_through_an_apex_gives_no_warning() {
    let passing =
        Periodic::new(TAU, |[x, y], t, _| [1.0 + x.hypot(y) * t.cos() + t.sin(), t.cos()]);
    assert_warns(passing.unwrap(), [-0.2, 0.0], 0.5, &[]);
}

#[test]
fn a_norm_that_never_vanishes_has_no_apex_however_large_the_ripple() {
    // The three lines have no common point, and the least norm is 1/√6.
    let system = Periodic::new(TAU, |[x, y], t, _| {
        let cost = (x + y - 1.0).hypot(x - 2.0 * y).hypot(3.0 * x - 1.0);
        [(cost + t).sin(), 2.0_f64.sqrt() * (cost + 2.0 * t).sin()]
    });
    let run = system.unwrap().run(&[1.0, 1.0], Horizon::SecondOrder(4.0)).compare(0.1).unwrap();
    assert_eq!(run.assumptions.warnings, []);
}
