//! Loops on plants with states of their own.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use esc::nonsmooth_ode::Monitor;
use esc::{Design, Error, Law, Plant, Real, Seeker, Var, Warning};
use ode_solvers::{Rk4, System, Vector4};

use crate::support::classic;

fn plant(initial: f64, rate: impl Fn(Var, Var) -> Var, cost: impl Fn(Var) -> Var) -> Plant {
    Plant::new([initial], |[x], [p], _| [rate(x, p)], |_, [p], _| cost(p)).unwrap()
}

#[test]
fn the_whole_loop_agrees_with_its_equations_written_out() {
    struct Written;
    impl System<f64, Vector4<f64>> for Written {
        fn system(&self, t: f64, y: &Vector4<f64>, rate: &mut Vector4<f64>) {
            let (x, mean, slope, p) = (y[0], y[1], y[2], y[3]);
            let (dither, cost) = ((20.0 * t).sin(), -(p - 0.1 * t).powi(2));
            rate[0] = -0.7 * slope;
            rate[1] = 2.0 * (cost - mean);
            rate[2] = 5.0 * (2.0 / 0.2 * dither * -1.5 * (cost - mean) - slope);
            rate[3] = 40.0 * (x + 0.2 * dither - p - p.powi(3));
        }
    }
    let mut reference =
        Rk4::new(Written, 0.0, Vector4::new(1.0, -0.25, 0.0, 0.5), 2.0, 1.0 / 8192.0);
    reference.integrate().unwrap();
    let last = reference.y_out()[16_384];

    let rates = |[x]: [Var; 1], [p]: [Var; 1], _| [40.0 * (x - p - p.powi(3))];
    let plant = Plant::new([0.5], rates, |_, [p], t| -(p - 0.1 * t).powi(2)).unwrap();
    let design = classic(0.2).gains(&[0.7]).sensitivity(1.5).washout(2.0).lowpass(5.0).maximise();
    let found = plant.run(design, &[1.0], 2.0).unwrap().compare(20.0).unwrap();
    let results = [found.final_state[0], found.plant[0], found.objective];
    assert_abs_diff_eq!(
        &results[..],
        &[last[0], last[3], -(last[3] - 0.2).powi(2)][..],
        epsilon = 1e-8
    );
}

#[test]
fn the_average_is_that_of_the_closed_form_of_the_equilibrium() {
    type Case = (fn(Var, Var) -> Var, fn(Var) -> Var);
    let cases: [Case; 7] = [
        (|x, p| 1e7 * (x - p), |x| x),
        (|x, p| (900.0 * (x - p)).max(400.0 * (x - p)), |x| x),
        (|x, p| (900.0 * (x - p)).min(20.0).max(-20.0), |x| x),
        (|x, p| 900.0 * (x.min(1.0) + 0.5 * x - p), |x| x.min(1.0) + 0.5 * x),
        (|x, p| 900.0 * (x - p - 0.5 * (p - 1.0).abs()), |x| ((x + 0.5) / 1.5).min(2.0 * x - 1.0)),
        (|x, p| 900.0 * (x - p.sqrt()), |x| x * x),
        (|x, p| 900.0 * (1.0 + x - p.exp()), |x| (1.0 + x).ln()),
    ];
    let cost = |p: Var| (p - 0.4).abs();
    for (index, (rate, equilibrium)) in cases.into_iter().enumerate() {
        for design in [classic(0.1).washout(2.0), Design::new(Law::Two).gains(&[2.0])] {
            let run = plant(1.0, rate, cost).run(design.clone(), &[2.0], 5.0).unwrap();
            let exact = Seeker::new(design, |[x]| cost(equilibrium(x))).unwrap().run(&[2.0], 5.0);
            let (found, exact) = (run.compare(20.0).unwrap(), exact.average().unwrap());
            for t in [0.4, 1.2, 5.0] {
                let gap = found.average.at(t).unwrap()[0] - exact.at(t).unwrap()[0];
                assert!(gap.abs() < 1e-7, "{index} at {t}: {gap}");
            }
            let kinds: Vec<_> = found.warnings.iter().map(Warning::kind).collect();
            assert!(
                !kinds.contains(&"plant-lag") && !kinds.contains(&"grazing"),
                "{index}: {kinds:?}"
            );
        }
    }
}

#[test]
fn coupled_nonlinear_states_are_solved_together() {
    // At the equilibrium v = 0 and p = √x, and the Jacobian has a zero where a pivot would be.
    let rates = |[x]: [Var; 1], [p, v]: [Var; 2], _| [v, 400.0 * (x - p * p) - 30.0 * v];
    let plant = Plant::new([1.0, 0.0], rates, |_, [p, v], _| p + v).unwrap();
    let run = plant.run(Law::Two, &[4.0], 6.0).unwrap();
    // ż = −1/(4√z).
    let exact = (8.0 - 3.0 / 8.0 * 6.0_f64).powf(2.0 / 3.0);
    assert_abs_diff_eq!(run.average().unwrap().final_state()[0], exact, epsilon = 1e-8);
    assert_abs_diff_eq!(run.steady_objective(&[3.61], 0.0).unwrap(), 1.9, epsilon = 1e-8);
    assert!(matches!(run.steady_objective(&[-1.0], 0.0), Err(Error::NoEquilibrium { .. })));
}

#[test]
fn the_lag_warning_gives_the_phase_and_the_rate_that_the_loop_shows() {
    // Two lags at the rate 20, on a straight slope.
    let rates = |[x]: [Var; 1], [p, q]: [Var; 2], _| [20.0 * (x - p), 20.0 * (p - q)];
    let plant = Plant::new([0.0; 2], rates, |_, [_, q], _| q).unwrap();
    let slow = |design: Design| design.gains(&[1e-3]);
    for (design, omega) in [
        (slow(classic(0.5)), 10.0),
        (slow(classic(0.5)), 40.0),
        (slow(classic(0.5)).washout(5.0), 15.0),
        (slow(Law::Two.into()), 30.0),
        (slow(Law::One.into()).minimum(3.0), 10.0),
    ] {
        let period = TAU / omega;
        let run = |periods: f64| plant.run(design.clone(), &[0.0], periods * period).unwrap();
        let [Warning::PlantLag { phase, rate, state: 0, .. }] =
            run(40.0).frequency_warnings(omega).unwrap()[..]
        else {
            panic!("{design:?}")
        };
        assert_abs_diff_eq!(phase, 2.0 * (omega / 20.0_f64).atan().to_degrees(), epsilon = 1e-9);
        let [early, late] = [20.0, 40.0]
            .map(|periods| run(periods).simulate(omega, |_| {}).unwrap().final_state[0]);
        let measured = (late - early) / run(20.0).average().unwrap().final_state()[0];
        assert!((measured - rate).abs() < 0.03 * rate.abs(), "{design:?}: {measured} {rate}");
    }
    assert_eq!(plant.run(classic(0.5), &[0.0], 1.0).unwrap().frequency_warnings(3.0).unwrap(), []);
}

#[test]
fn a_plant_without_one_equilibrium_is_simulated_but_not_averaged() {
    let integrator = plant(0.0, |x, _| x, |p| p * p);
    let unstable = plant(0.0, |x, p| 0.1 * (p - x), |p| p);
    // The upper branch ends at x = −2, which the average reaches.
    let folded = plant(2.0, |x, p| 50.0 * (x + 3.0 * p - p.powi(3)), |p| p);
    for (plant, start) in [(integrator, 0.0), (folded, -1.0), (unstable, 0.0)] {
        let run = plant.run(Law::Two, &[start], 12.0).unwrap();
        let stop = run.attempt(10.0, |_| {}).unwrap_err();
        assert!(run.average().is_err() && stop.simulation.is_ok(), "{stop:?}");
        assert!(matches!(stop.cause, Error::NoEquilibrium { .. }), "{stop:?}");
    }
}

#[test]
fn a_cancelled_average_is_not_kept_or_blamed_on_the_plant() {
    let plant = Plant::new([2.0], |[x], [p], _| [30.0 * (x - p)], |_, [p], _| p.abs()).unwrap();
    let (run, monitor) = (plant.run(Law::Two, &[2.0], 1.0).unwrap(), Monitor::new());
    monitor.cancel();
    assert!(matches!(monitor.run(|| run.average()), Err(Error::Cancelled(_))));
    assert_abs_diff_eq!(run.average().unwrap().final_state()[0], 1.5, epsilon = 1e-9);
}

#[test]
fn the_equilibrium_does_not_depend_on_the_unit_of_the_plant() {
    for unit in [1e-13, 1.0, 1e13] {
        // It settles where p³ + p = x, so p = 1 at x = 2.
        let rates = |[x]: [Var; 1], [p]: [Var; 1], _| [unit * (x - (p / unit).powi(3)) - p];
        let plant = Plant::new([2.0 * unit], rates, |_, [p], _| (p / unit - 1.0).abs()).unwrap();
        let run = plant.run(Law::Two, &[10.0], 400.0).unwrap();
        assert_abs_diff_eq!(run.average().unwrap().final_state()[0], 2.0, epsilon = 1e-6);
    }
}

#[test]
fn a_failure_names_the_states() {
    let plant = Plant::new([1.0], |[_x], [p], _| [p * p], |[x], _, _| x.abs()).unwrap();
    let design = crate::support::classic(0.1).washout(1.0).lowpass(1.0);
    let run = plant.with_names(&["duty", "heat"]).unwrap().run(design, &[1.0], 2.0).unwrap();
    let error = run.simulate(10.0, |_| {}).unwrap_err();
    assert!(error.to_string().contains("duty = "), "{error}");
}

#[test]
fn an_average_that_runs_into_a_fold_ends_there_and_spares_the_loop() {
    // A bioreactor, whose equilibria end where D passes the highest rate of growth, 1/1.4.
    let growth = |s: Var| s / (0.02 + s + 2.0 * s * s);
    let rates =
        |[d]: [Var; 1], [b, s]: [Var; 2], _| [b * (growth(s) - d), d * (1.0 - s) - growth(s) * b];
    let plant = Plant::new([0.98642, 0.01358], rates, |[d], [b, _], _| b * d).unwrap();
    let run =
        plant.run(classic(0.03).gains(&[3e-4]).washout(0.04).maximise(), &[0.4], 3000.0).unwrap();
    let Err(Error::NoEquilibrium { set_point, .. }) = run.average() else { panic!() };
    assert_abs_diff_eq!(set_point[0], 1.0 / 1.4, epsilon = 2e-3);
    assert!(run.attempt(0.08, |_| {}).unwrap_err().simulation.is_ok());
}
