//! Switches that are both fixed and moving: at ties, and as surfaces of z₂.

use std::f64::consts::TAU;

use averaging::lexi_diff::nalgebra::DMatrix;
use averaging::lexi_diff::norm;
use averaging::nonsmooth_ode::EventKind;
use averaging::{Average, Horizon, Periodic, Real, Var};

use crate::support::{assert_close, both_ways, simulated_g2};

type Kink = fn(Var, Var, Var, Var) -> Var;

/// Functions of (x, y, t, ε) whose switch vanishes for a stretch of time wherever x = y.
const ON_THE_DIAGONAL: [Kink; 10] = [
    |x, y, t, _| x.max(y.min(t.sin())),
    |x, y, t, _| ((x - y) * t.sin()).abs(),
    |x, y, t, _| (x * t.sin()).max(y * t.sin()),
    |x, y, t, _| (x + t.sin() - y - t.sin()).abs(),
    |x, y, t, _| (x + t.sin()).max(y + t.sin()),
    |x, y, t, _| (x - y + 1.0 - t.sin().sign()).abs(),
    |x, y, t, eps| (x - y + eps * t.sin()).abs(),
    |x, y, t, _| ((x - y) * t.sin() + 2.0 * (x - y) * t.cos()).abs(),
    |x, y, t, _| ((x - y) * t.sin()).tanh().abs(),
    |x, y, t, _| (x * t.sin()).exp().max((y * t.sin()).exp()),
];

fn driven(kink: Kink) -> Periodic {
    Periodic::new(TAU, |[x, y], t, eps| {
        [1.0 + kink(x, y, t, eps) * (t.cos() + 0.3) + t.sin(), 0.5 * (t + 1.0).cos()]
    })
    .unwrap()
}

#[test]
fn on_a_tie_g2_is_the_limit_from_the_side_that_the_directions_pick() {
    let mut failures = Vec::new();
    for (index, kink) in ON_THE_DIAGONAL.into_iter().enumerate() {
        for system in both_ways(driven(kink)) {
            // The last directions start along the diagonal, so their second column decides.
            for (m, side) in
                [([1., 0., 0., 1.], 1.0), ([0., 1., 1., 0.], -1.0), ([1., 1., -1., 0.], -1.0)]
            {
                for y in [0.0, 0.3, -0.7] {
                    let found = system.g2_along(&[y, y], &DMatrix::from_column_slice(2, 2, &m));
                    let beside = system.g2(&[y + side * 1e-9, y]).unwrap().value;
                    if !found.as_ref().is_ok_and(|g2| (g2.value[0] - beside[0]).abs() < 1e-7) {
                        failures
                            .push(format!("{index} at {y} along {m:?}: {found:?}, not {beside:?}"));
                    }
                }
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn beside_a_tie_g2_agrees_with_simulation() {
    for kink in ON_THE_DIAGONAL {
        let system = driven(kink);
        for state in [[0.4, 0.2], [0.2, 0.4]] {
            assert_close(&system.g2(&state).unwrap().value, &simulated_g2(&system, &state), 1e-5);
        }
    }
}

#[test]
fn z2_finds_the_surface_and_crosses_it() {
    let mut failures = Vec::new();
    for (index, kink) in ON_THE_DIAGONAL.into_iter().enumerate() {
        let z2 = driven(kink)
            .run(&[-0.2, 0.3], Horizon::FirstOrder(1.0))
            .average(Average::SecondOrder, 0.01);
        let gaps = z2.map(|z2| {
            let crossings = z2.events().iter().filter(|event| event.kind == EventKind::Cross);
            crossings
                .map(|event| z2.at(event.time).unwrap())
                .map(|z| z[0] - z[1])
                .collect::<Vec<_>>()
        });
        if !gaps.as_ref().is_ok_and(|gaps| gaps.iter().any(|gap| gap.abs() < 1e-10)) {
            failures.push(format!("{index}: {:?}", gaps.map_err(|error| error.to_string())));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn z2_slides_on_a_surface_that_no_fixed_switch_names() {
    // Each cost is |x − y| in disguise, so ż = −ε²/2 · sign(x − y) in x, while y drifts.
    let costs: [fn(Var, Var, Var) -> Var; 3] = [
        |x, y, t| (x + t.sin() - y - t.sin()).abs(),
        |x, y, t| 2.0 * (x + t.sin()).max(y + t.sin()) - x - y - 2.0 * t.sin(),
        |x, y, t| (x * (2.0 + t.sin()) - y * (2.0 + t.sin())).abs() / (2.0 + t.sin()),
    ];
    for cost in costs {
        let system =
            Periodic::new(TAU, |[x, y], t, eps| [cost(x, y, t) * t.cos() + t.sin(), 0.1 * eps]);
        let z2 = system
            .unwrap()
            .run(&[0.9, 0.3], Horizon::SecondOrder(3.0))
            .average(Average::SecondOrder, 0.1)
            .unwrap();
        assert_close(z2.final_state(), &[0.6, 0.6], 1e-9);
        assert_close(&[z2.events()[0].time], &[100.0], 1e-7);
        assert_eq!(z2.events()[0].kind, EventKind::Slide);
    }
}

#[test]
fn at_a_point_where_all_kinks_meet_the_first_direction_decides() {
    let kinks: [Kink; 2] =
        [|x, y, t, _| (x * t.sin() + y * t.cos()).abs(), |x, y, _, _| norm([x, y])];
    for system in kinks.into_iter().map(driven).flat_map(both_ways) {
        for [a, b] in [[1.0, 0.0], [0.0, -1.0], [0.6, 0.8]] {
            let found =
                system.g2_along(&[0.0, 0.0], &DMatrix::from_column_slice(2, 2, &[a, b, -b, a]));
            assert_close(
                &found.unwrap().value,
                &system.g2(&[1e-10 * a, 1e-10 * b]).unwrap().value,
                1e-8,
            );
        }
    }
}

#[test]
fn z2_comes_to_rest_at_the_apex_of_a_norm() {
    let system = Periodic::new(TAU, |[x, y], t, _| {
        let law = |k: f64| k.sqrt() * (norm([x, y]) * (k * t).cos() + (k * t).sin());
        [law(1.0), law(2.0)]
    });
    for system in both_ways(system.unwrap()) {
        let run = system.run(&[0.6, 0.8], Horizon::SecondOrder(4.0)).compare(0.1).unwrap();
        assert_close(&run.z2.at(100.0).unwrap(), &[0.3, 0.4], 1e-9);
        assert_close(run.z2.final_state(), &[0.0, 0.0], 1e-9);
        // A closed form sticks, and a field that is integrated afresh ends where it is caught.
        let arrival = run.z2.events().first().map_or(run.z2.end(), |event| event.time);
        assert_close(&[arrival], &[200.0], 1e-6);
        assert_eq!(run.assumptions.warnings[0].kind(), "sliding");
        let from_apex = system.run(&[0.0, 0.0], Horizon::SecondOrder(1.0)).compare(0.1).unwrap();
        assert_close(from_apex.z2.final_state(), &[0.0, 0.0], 1e-9);
    }
}

#[test]
fn z2_rests_at_the_apex_of_a_skewed_norm_away_from_the_origin() {
    let system = Periodic::new(TAU, |[x, y], t, _| {
        let cost = norm([x - 1.0, 3.0 * (y + 2.0)]) + 0.3 * x;
        [1.0, 2.0].map(|k: f64| k.sqrt() * (cost * (k * t).cos() + (k * t).sin()))
    });
    let run = system.unwrap().run(&[2.0, -1.0], Horizon::SecondOrder(6.0));
    assert_close(run.average(Average::SecondOrder, 0.1).unwrap().final_state(), &[1.0, -2.0], 1e-8);
}

#[test]
fn z2_slides_where_a_switch_is_fixed_for_part_of_the_period() {
    // At y = 0 the switch is fixed while sin t > 0, and g₂ jumps at x = 0.
    let system = Periodic::new(TAU, |[x, y], t, _| {
        [(2.0 * x.max(y.min(t.sin())) - 1.5 * x) * t.cos() + t.sin(), 0.0.into()]
    })
    .unwrap();
    let [left, right] = [-0.05, 0.05].map(|x| simulated_g2(&system, &[x, 0.0])[0]);
    assert!(left > 0.0 && right < 0.0, "{left} and {right} do not both point at the surface");
    for start in [-0.2, 0.2] {
        let run = system.run(&[start, 0.0], Horizon::SecondOrder(4.0)).compare(0.1).unwrap();
        assert_close(run.z2.final_state(), &[0.0, 0.0], 1e-10);
        assert_eq!(run.assumptions.warnings[0].kind(), "sliding");
    }
}
