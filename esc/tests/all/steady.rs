//! Where the loop itself settles, and what disturbs that.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use esc::nalgebra;
use esc::nonsmooth_ode::Solver;
use esc::nonsmooth_ode::orbit::Cycle;
use esc::{Design, Dither, Law, Plant, Real, Run, Seeker, Warning};

use crate::newton::newton;
use crate::support::classic;

fn offset(run: &Run, omega: f64) -> Vec<f64> {
    let steady = run.steady_motion(omega, None).unwrap().unwrap();
    assert!(steady.period.is_some() && steady.warning.is_none(), "{steady:?}");
    steady.offset.unwrap()
}

#[test]
fn the_offset_is_the_mean_of_a_long_run_in_any_unit() {
    let resonant = |unit: f64| {
        classic(0.1)
            .amplitudes(&[0.1 * unit; 2])
            .gains(&[0.02 * unit * unit, 0.2 * unit * unit])
            .washout(20.0)
            .lowpass(20.0)
    };
    let bracket = |unit: f64| {
        Design::new(Law::Two).gains(&[0.2 * unit * unit, 0.5 * unit * unit]).washout(20.0)
    };
    for design in [&resonant as &dyn Fn(f64) -> Design, &bracket] {
        let seeker = |unit: f64| {
            Seeker::new(design(unit), |[x, y]| 5.0 * (x / unit).abs() + 0.5 * (y / unit).powi(2))
                .unwrap()
        };
        let (ode, period) = (seeker(1.0).closed_loop(100.0).unwrap(), TAU / 100.0);
        let settled =
            Solver::new().solve(&ode, &vec![0.0; ode.dimension()], [0.0, 1500.0 * period]).unwrap();
        let mean = Cycle::of(
            &Solver::new().solve(&ode, settled.final_state(), [0.0, period]).unwrap(),
            &[],
        )
        .mean;
        assert!(mean[1].abs() > 0.02, "{mean:?}");
        for unit in [1e-7, 1.0, 1e6] {
            let found = offset(&seeker(unit).run(&[0.5 * unit, unit], 5.0), 100.0);
            assert_abs_diff_eq!(
                &[found[0] / unit, found[1] / unit][..],
                &mean[..2],
                epsilon = 1e-6
            );
        }
    }
}

#[test]
fn a_disturbance_goes_on_while_a_drift_is_held() {
    // The part of each that is in phase with the dither is d, and looks like the slope d/a.
    type Wave = fn(esc::Var) -> esc::Var;
    let waves: [(Wave, f64); 3] = [
        (|t| (200.0 * t + 1.0).sin(), 1.0_f64.cos()),
        (|t| t * (200.0 * t).sin().sign(), 3.0 * 8.0 / TAU),
        (|t| t.modulo(TAU / 200.0) * 100.0, -1.0),
    ];
    for (wave, part) in waves {
        let objective = |[x]: [esc::Var; 1], [p]: [esc::Var; 1], t: esc::Var| {
            (x - 0.1 * t - (0.2 * t).sin()).powi(2) + 0.01 * wave(t) + 0.0 * p
        };
        let plant = Plant::new([0.0], |_, [p], _| [-p], objective).unwrap();
        let run = plant.run(classic(0.2).gains(&[0.01]), &[0.9], 3.0).unwrap();
        let last = run.simulate(200.0, |_| {}).unwrap().states;
        let steady = run.steady_motion(200.0, Some(&last)).unwrap().unwrap();
        let expected = -0.01 * part / 0.2 / 2.0;
        assert_abs_diff_eq!(steady.mean[0] - 0.3 - 0.6_f64.sin(), expected, epsilon = 1e-4);
        assert_abs_diff_eq!(steady.offset.unwrap()[0], expected, epsilon = 1e-4);
        assert!(matches!(
            run.resonances(200.0).unwrap()[..],
            [Warning::Disturbance { state: 0, .. }]
        ));
        assert_eq!(run.resonances(70.0).unwrap(), []);
        // Without a common period the average stands in.
        let apart = run.steady_motion(50.0_f64.sqrt() * 10.0, Some(&last)).unwrap();
        assert_eq!(apart.map(|own| own.period), run.average().ok().map(|_| None));
    }
}

#[test]
fn a_lag_that_reverses_the_descent_makes_the_motion_unstable() {
    // The loop has ẋ = −2γ cos(β) x, to first order in γ/ω.
    let seeker = Seeker::new(classic(0.1).gains(&[0.1]).phases(&[2.0]), |[x]| x * x).unwrap();
    let steady = seeker.run(&[0.1], 1.0).steady_motion(100.0, None).unwrap().unwrap();
    let Some(Warning::Unstable { growth, .. }) = steady.warning else { panic!("{steady:?}") };
    assert_abs_diff_eq!(growth, -0.2 * 2.0_f64.cos(), epsilon = 1e-3);
}

#[test]
fn beyond_what_an_orbit_can_resolve_the_average_stands_in() {
    let seeker = Seeker::new(classic(0.1).washout(1.0), |[x]| (3.0 * x).max(-x)).unwrap();
    let steady = seeker.run(&[1.0], 5.0).steady_motion(1e12, None).unwrap().unwrap();
    assert_eq!(
        (steady.period, steady.offset),
        (None, Some(seeker.bias(&steady.mean, 0.0).unwrap().offset))
    );
    let resting = Seeker::new(Law::Three, |[x]| x.abs()).unwrap();
    assert_eq!(resting.run(&[1.0], 1.0).steady_motion(100.0, None).unwrap(), None);
}

#[test]
fn resonances_are_named_with_harmonics_that_have_none() {
    let resonance = |design: &Design, harmonics: &[f64], is_kinked: bool| {
        let n = harmonics.len();
        let cost =
            |x: &[esc::Var]| x.iter().map(|&x| if is_kinked { x.abs() } else { x * x }).sum();
        let seeker = Seeker::new_dyn(design.clone().real_harmonics(harmonics), n, cost).unwrap();
        seeker.run(&vec![0.1; n], 0.5).resonances(1000.0).unwrap().first().map(|warning| {
            match warning {
                Warning::Resonance { combination, .. } => combination.to_string(),
                other => panic!("{other}"),
            }
        })
    };
    let (bare, filtered) = (Design::new(Law::Two), Design::new(Law::Two).washout(1.0));
    for (design, harmonics, is_kinked, said) in [
        (&filtered, &[1.0, 2.0][..], false, Some("2 × 1000 − 2000")),
        (&bare, &[1.0, 2.0], false, None),
        (&filtered, &[1.0, 4.0], true, Some("4 × 1000 − 4000")),
        (&filtered, &[1.0, 4.0], false, None),
        (&filtered, &[2.0, 3.0, 5.0], false, Some("2000 + 3000 − 5000")),
        (&bare, &[1.0, 1.001], false, Some("1001 − 1000")),
        (&newton(), &[1.0, 3.0], false, Some("3000 − 3 × 1000")),
    ] {
        assert_eq!(resonance(design, harmonics, is_kinked).as_deref(), said, "{harmonics:?}");
    }
    for (design, count) in
        [(filtered.clone(), 7), (filtered.dither(Dither::Square), 4), (newton(), 2)]
    {
        let safe =
            Vec::from_iter(design.safe_harmonics(count).list().unwrap().into_iter().map(f64::from));
        assert_eq!(resonance(&design, &safe, true), None, "{safe:?}");
    }
}

#[test]
fn safe_harmonics_let_the_newton_scheme_learn_the_hessian() {
    let exact = nalgebra::dmatrix![4.0, 1.0, 0.5; 1.0, 3.0, -1.0; 0.5, -1.0, 2.0];
    let design = newton().amplitudes(&[0.1; 3]).gains(&[1.0; 3]).hessian(&exact);
    let design = design.clone().harmonics(&design.safe_harmonics(3).list().unwrap());
    let form = |x: [esc::Var; 3]| (0..9).map(|k| 0.5 * exact[k] * x[k / 3] * x[k % 3]).sum();
    let seeker = Seeker::new(design, form).unwrap();
    let state = [&[0.3, -0.2, 0.1][..], &[0.0; 16]].concat();
    let learnt = seeker.canonical().g1(&state).unwrap().value;
    assert_abs_diff_eq!(
        &learnt[7..13],
        &[4.0, 1.0, 3.0, 0.5, -1.0, 2.0].map(|entry| 1.5 * entry)[..],
        epsilon = 1e-9
    );
}

#[test]
fn only_the_frequencies_matter() {
    let [a, b, c] = [(100.0, [2.0, 3.0]), (1.0, [200.0, 300.0]), (800.0, [0.25, 0.375])].map(
        |(omega, harmonics)| {
            let design = classic(0.1).amplitudes(&[0.1; 2]).washout(9.0).real_harmonics(&harmonics);
            let run = Seeker::new(design, |[x, y]| (2.0 * x).max(-x) + (y - x).powi(2))
                .unwrap()
                .run(&[0.3, 0.5], 1.0);
            let found = run.compare(omega).unwrap();
            [
                found.final_state,
                found.average.final_state().to_vec(),
                offset(&run, omega),
                vec![run.period(omega), 1e-4 * found.errors.lifted],
            ]
            .concat()
        },
    );
    assert_abs_diff_eq!(&a[..], &b[..], epsilon = 1e-8);
    assert_abs_diff_eq!(&a[..], &c[..], epsilon = 1e-8);
}
