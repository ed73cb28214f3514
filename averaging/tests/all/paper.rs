//! The paper's example, and fields of each kind whose terms were computed independently.

use std::f64::consts::TAU;

use averaging::{Average, Horizon, Periodic, Real, Solver};

use crate::support::{assert_close, both_ways};

fn diverging() -> Periodic {
    let (c, alpha) = (0.3, 1.0);
    Periodic::new(TAU, |[x1, x2], t, _| {
        let j = x1.abs() + x2.abs();
        [c * j * t.sin() + alpha * t.cos(), -c * j * t.cos() + alpha * t.sin()]
    })
    .unwrap()
}

#[test]
fn the_diverging_example_has_the_papers_g2() {
    for system in both_ways(diverging()) {
        assert!(system.g1(&[2.0, -2.0]).unwrap().is_zero());
        assert_close(&system.g2(&[2.0, -2.0]).unwrap().value, &[0.66, 0.06], 1e-14);
        assert_close(&system.g2(&[0.0, 4.0]).unwrap().value, &[-0.06, 0.66], 1e-14);
    }
}

#[test]
fn the_diverging_average_crosses_the_axes_on_time() {
    let omega = 10.0_f64;
    for system in both_ways(diverging()) {
        let average = system.averaged(Average::SecondOrder, omega.powf(-0.5)).unwrap();
        let z2 = average.solve(&Solver::new(), &[2.0, -2.0], [0.0, 60.0 * omega]).unwrap();
        let times: Vec<f64> = z2.events().iter().map(|event| event.time / omega).collect();
        assert_close(
            &times,
            &[15.133_888_168_681_5, 37.356_110_390_903_7, 59.578_332_613_125_9],
            1e-8,
        );
        assert!(z2.is_transversal());
    }
}

#[test]
fn a_moving_kink() {
    let system = Periodic::new(TAU, |[x], t, _| [(x - t.sin()).abs() - x + x * t.cos()]).unwrap();
    for (x, g1, g2) in [
        (0.3, 0.365_488_567_671, 1.623_837_664_781),
        (0.9999, 6.002_139e-7, 1.000_001_200_404),
        (2.0, 0.0, 1.0),
    ] {
        assert_close(&system.g1(&[x]).unwrap().value, &[g1], 1e-12);
        assert_close(&system.g2(&[x]).unwrap().value, &[g2], 1e-12);
    }
    let run = system.run(&[-0.5], Horizon::FirstOrder(3.0)).thorough().compare(0.02).unwrap();
    let ends = [
        &run.final_state[..],
        run.z1.final_state(),
        run.z2.final_state(),
        run.resolved.final_state(),
    ]
    .concat();
    assert_close(&ends, &[0.680_040_01, 0.674_783_72, 0.693_380_63, 0.693_536_43], 1e-8);
    assert_eq!(run.assumptions.warnings, []);
}

#[test]
fn dry_friction_adds_jump_terms() {
    let system = Periodic::new(TAU, |[u, v], t, _| {
        let force = t.cos() - 0.5 * (v * t.cos() - u * t.sin() - 0.2).sign();
        [-force * t.sin(), force * t.cos()]
    })
    .unwrap();
    assert_close(
        &system.g1(&[1.0, 0.5]).unwrap().value,
        &[-0.280_112_699_841_7, 0.359_943_650_079_1],
        1e-12,
    );
    assert_close(
        &system.g2(&[1.0, 0.5]).unwrap().value,
        &[-0.021_635_771_319, 0.231_843_382_635],
        1e-11,
    );
}

#[test]
fn square_waves() {
    let system =
        Periodic::new(1.0, |[x], t, _| [x.abs() * (TAU * t).cos().sign() + (TAU * t).sin().sign()])
            .unwrap();
    for system in both_ways(system) {
        assert_close(&system.g2(&[0.7]).unwrap().value, &[-0.25], 1e-14);
        assert_close(&system.g2(&[-0.7]).unwrap().value, &[0.25], 1e-14);
    }
}

#[test]
fn at_rest_on_a_kink_only_the_resolved_average_keeps_second_order() {
    let system =
        Periodic::new(TAU, |[x], t, _| [-x + 0.5 * x.abs() + x.abs() * t.cos() + t.sin()]).unwrap();
    for system in both_ways(system) {
        let sweep = system
            .run(&[0.0], Horizon::FirstOrder(4.0))
            .sweep(&[0.02, 0.01, 0.005, 0.0025])
            .unwrap();
        assert_close(sweep.comparisons[0].resolved.final_state(), &[-0.015_983_8], 1e-7);
        assert_close(
            &[sweep.orders.lifted.unwrap(), sweep.orders.resolved.unwrap()],
            &[1.06, 1.98],
            0.01,
        );
        assert_eq!(sweep.comparisons[0].assumptions.warnings[0].kind(), "lingering");
    }
}
