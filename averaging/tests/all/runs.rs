//! Comparisons: their distances, their warnings and their repeatability.

use std::f64::consts::TAU;

use averaging::{Horizon, Periodic, Real, Solver, Var, Warning};

use crate::support::{Field, assert_close, both_ways, distance, kinds, scalar};

#[test]
fn the_distances_are_the_maxima_over_the_run() {
    let cases: [(Field, f64, f64); 5] = [
        (|x, t, _| (x - t.sin()).abs() - x + x * t.cos(), 0.05, 2.0),
        (|x, t, _| 1.0 + x.abs() * (5.0 * t).cos() + (7.0 * t).sin(), 0.05, 1.0),
        (|x, t, _| -x + x.abs() * t.cos().sign() + t.sin().sign(), 0.05, 1.0),
        (|x, t, _| -x + (-100.0 * (0.5 * t).cos().powi(2)).exp(), 0.05, 1.0),
        // The original system stands still, and takes steps of many periods, while w swings.
        (|x, t, eps| (x + 0.5 + 20.0 * eps - 0.2) * (3.0 * t + 1.0).sin(), 0.01, 20.0),
    ];
    for (field, eps, length) in cases {
        let system = scalar(field);
        let run = system.run(&[-0.5], Horizon::FirstOrder(length));
        let run = run.compare(eps).unwrap();
        let original =
            Solver::new().solve(system.original(eps).unwrap(), &[-0.5], [0.0, run.end]).unwrap();
        let mut expected = [0.0_f64; 4];
        for time in (0..20_011).map(|k| run.end * (f64::from(k) / 20_010.0)) {
            let [x, z1, z2, z] =
                [&original, &run.z1, &run.z2, &run.resolved].map(|s| s.at(time).unwrap());
            let [lifted, resolved] = [&z2, &z].map(|z| system.lift(z, time, eps).unwrap().value);
            for (most, other) in expected.iter_mut().zip([z1, z2, lifted, resolved]) {
                *most = most.max(distance(&x, &other));
            }
        }
        let found = [run.errors.z1, run.errors.z2, run.errors.lifted, run.errors.resolved];
        for (found, expected) in found.into_iter().zip(expected) {
            // The grid may itself fall short of a peak.
            assert!(
                found >= 0.999 * expected && found <= 1.01 * expected,
                "{found} for {expected}"
            );
        }
    }
}

#[test]
fn a_run_says_which_assumptions_held() {
    let (short, long) = (Horizon::FirstOrder(3.0), Horizon::SecondOrder(3.0));
    let cases: [(Field, Horizon, bool, &[&str]); 7] = [
        (|x, t, _| 1.0 + x.abs() * t.cos() + t.sin(), short, false, &[]),
        (|x, t, eps| eps + x.abs() * t.cos() + t.sin(), long, true, &[]),
        (|x, t, _| x.abs() * t.cos() + t.sin(), long, true, &["sliding"]),
        (|x, t, _| -x + t.sin(), long, false, &["nonzero-g1"]),
        (|x, t, _| 1e-9 + x * t.sin(), long, false, &["nonzero-g1"]),
        (|x, t, _| -3.0 * x + x.abs() + t.sin(), short, false, &["lingering"]),
        // The ripple reaches the kink, but z₂ never does.
        (|x, t, _| -3.0 * (x + 0.07) + x.max(0.0) + t.sin(), short, false, &["lingering"]),
    ];
    for (index, (field, horizon, is_g1_zero, warnings)) in cases.into_iter().enumerate() {
        for system in both_ways(scalar(field)) {
            let run = system.run(&[-0.5], horizon).compare(0.1).unwrap();
            assert_eq!(
                (run.assumptions.is_g1_zero, &kinds(&run.assumptions.warnings)[..]),
                (is_g1_zero, warnings),
                "{index}"
            );
            for warning in run.assumptions.warnings.iter().filter(|&&w| w != Warning::NonzeroG1) {
                assert!(warning.to_string().contains("resolved average"));
            }
        }
    }
}

#[test]
fn along_a_valley_the_resolved_average_follows_the_motion_and_z2_does_not() {
    let system = Periodic::new(TAU, |[x, y], t, _| {
        let cost = 2.0 * (x - y).abs() + 0.25 * (x * x + y * y);
        [1.0, 2.0].map(|k: f64| k.sqrt() * (cost * (k * t).cos() + (k * t).sin()))
    });
    for system in both_ways(system.unwrap()) {
        let eps = (250.0 * TAU).powf(-0.5);
        let run = system.run(&[1.0, 1.0], Horizon::SecondOrder(4.0)).compare(eps).unwrap();
        assert_close(&run.final_state, &[0.372_787_4, 0.388_596_5], 1e-6);
        assert_close(run.z2.final_state(), &[(-1.0_f64).exp(); 2], 1e-9);
        assert_close(run.resolved.final_state(), &[0.393_539_5, 0.409_514_1], 1e-6);
        assert_eq!(kinds(&run.assumptions.warnings), ["sliding"]);
    }
}

#[test]
fn a_run_scales_with_the_period_and_the_state() {
    let errors = |period: f64, unit: f64| {
        let system = Periodic::new(period, |[x], t, _| {
            let phase = TAU / period * t;
            [TAU / period
                * (unit
                    + x.max((unit * phase.sin()).min(0.2 * unit)) * phase.cos()
                    + unit * phase.sin())]
        });
        let run = system.unwrap().run(&[-0.5 * unit], Horizon::FirstOrder(period / TAU));
        let errors =
            run.solver(Solver::new().atol(1e-12 * unit)).thorough().compare(0.02).unwrap().errors;
        [errors.z1, errors.lifted, errors.resolved, errors.transformed.unwrap()]
            .map(|error| error / unit)
    };
    let expected = errors(TAU, 1.0);
    for (period, unit) in [(1e-6, 1.0), (1e6, 1.0), (1.0, 1e-8), (1.0, 1e8)] {
        assert_close(&errors(period, unit), &expected, 1e-6);
    }
}

#[test]
fn a_sweep_does_not_depend_on_the_number_of_threads() {
    let run = scalar(|x, t, _| (x - t.sin()).abs() + x.abs() * t.cos())
        .run(&[-0.5], Horizon::FirstOrder(1.0));
    let [alone, together] = [1, 4].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| run.sweep(&[0.1, 0.05, 0.04, 0.02]).unwrap())
    });
    assert_eq!(alone, together);
}

#[test]
fn a_tangential_crossing_is_reported() {
    // x = y³/3 meets the kink with no speed, as y passes zero.
    let system =
        Periodic::new(TAU, |[x, y, u], t, _| [y * y, 1.0.into(), x.abs() * t.cos() + u * t.sin()]);
    let run =
        system.unwrap().run(&[-9.0, -3.0, 1.0], Horizon::FirstOrder(5.0)).compare(0.125).unwrap();
    assert_eq!(kinds(&run.assumptions.warnings), ["tangential"]);
    assert!(!run.assumptions.is_transversal);
}

#[test]
fn a_solver_without_a_limit_of_its_own_keeps_that_of_the_run() {
    let run = Periodic::new(TAU, |[x], _, _| [x]).unwrap().run(&[0.0], Horizon::FirstOrder(1.0));
    let solver = averaging::Solver::new();
    assert_eq!(format!("{:?}", run.clone().solver(solver)), format!("{run:?}"));
    assert!(run.solver(solver.max_steps(1)).compare(0.1).is_err());
}

#[test]
fn a_run_in_tiny_units_is_the_same_run() {
    type Field = fn([Var; 2], Var, f64) -> [Var; 2];
    let fields: [Field; 4] = [
        // A surface within a moving switch, a jump that passes t = 0, rest in the ripple, and an apex.
        |[x, y], t, unit| {
            [unit * (1.0 + t.sin()) + x.max(y.min(unit * t.sin())) * t.cos(), -0.1 * y]
        },
        |[x, y], t, unit| {
            [unit * (0.6 + 0.4 * (2.0 * unit * t.sin() - x).sign()) + x * t.cos(), -y]
        },
        |[x, y], t, unit| [-x + 0.5 * x.abs() + x.abs() * t.cos() + unit * t.sin(), -y],
        |[x, y], t, unit| [1.0, 2.0].map(|k| k * unit * (k * t + x.hypot(y) / unit).cos()),
    ];
    for (index, field) in fields.into_iter().enumerate() {
        let [usual, tiny] = [1.0, 1e-15].map(|unit| {
            let system = Periodic::new(TAU, |x, t, _| field(x, t, unit)).unwrap();
            let run = system.run(
                &[-0.4 * unit, -0.2 * unit],
                Horizon::FirstOrder([1.0, 1.0, 6.0, 50.0][index]),
            );
            let found = run.order(if index == 3 { 2 } else { 3 }).compare(0.02).unwrap();
            let errors = [found.errors.lifted, found.errors.lifted_k, 1e6 * found.errors.noise];
            let lengths =
                [&found.final_state, found.z2.final_state(), &found.zk.final_state(), &errors]
                    .concat();
            let kinds = Vec::from_iter(found.assumptions.warnings.iter().map(|own| own.kind()));
            let counts = [found.z2.events().len(), found.zk.bridged_periods()];
            (Vec::from_iter(lengths.iter().map(|length| length / unit)), kinds, counts)
        });
        assert_eq!((index, &tiny.1, tiny.2), (index, &usual.1, usual.2));
        assert_close(&tiny.0[..6], &usual.0[..6], 1e-7);
        assert_close(&tiny.0[6..], &usual.0[6..], 1e-4);
    }
}
