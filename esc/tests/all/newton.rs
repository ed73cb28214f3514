//! The Newton scheme, phases, slow amplitudes and games, in the loop, its average and the controller.

use approx::assert_abs_diff_eq;
use esc::nalgebra::{self, Matrix2, SVector, Vector2, dmatrix};
use esc::{Controller, Design, Error, Law, Plant, Real, Seeker, Warning};
use ode_solvers::{Rk4, System};

use crate::support::{classic, distance};

pub fn newton() -> Design {
    let design =
        Design::new(Law::Newton).harmonics(&[2, 3]).amplitudes(&[0.2, 0.3]).gains(&[0.3, 0.2]);
    design.washout(2.0).lowpass(1.5).riccati(0.4).hessian(&dmatrix![20.0, 1.0; 1.0, 10.0])
}

fn bowl<T: Real>([x, y]: [T; 2]) -> T {
    (x - 1.0).powi(2) * 5.0 + (x - 1.0) * (y - 0.5) * 3.0 + (y - 0.5).powi(2)
}

/// Every setting at once.
fn full_design() -> Design {
    newton()
        .phases(&[0.2, -0.1])
        .varying_amplitudes(|t| [0.3 - 0.02 * t, 0.4 * (-0.1 * t).exp()])
        .unwrap()
}

#[test]
fn the_loop_agrees_with_its_equations_written_out() {
    struct Written;
    impl System<f64, SVector<f64, 13>> for Written {
        fn system(&self, t: f64, y: &SVector<f64, 13>, rate: &mut SVector<f64, 13>) {
            let (a, angles) = ([0.3 - 0.02 * t, 0.4 * (-0.1 * t).exp()], [80.0 * t, 120.0 * t]);
            let s = bowl([0, 1].map(|i| y[i] + a[i] * angles[i].sin())) - y[2];
            let sines = [(angles[0] - 0.2).sin(), (angles[1] + 0.1).sin()];
            let m = Vector2::from_fn(|i, _| 2.0 / a[i] * sines[i]);
            let n = Matrix2::from_fn(|i, j| match i == j {
                true => 16.0 / (a[i] * a[i]) * (sines[i] * sines[i] - 0.5),
                false => 4.0 * sines[i] * sines[j] / (a[i] * a[j]),
            });
            let [h, gamma] = [5, 9].map(|at| Matrix2::from_column_slice(&y.as_slice()[at..at + 4]));
            let slope = Vector2::new(y[3], y[4]);
            let x = -(gamma * slope).component_mul(&Vector2::new(0.3, 0.2));
            let (slope, h, gamma) =
                (1.5 * (m * s - slope), 1.5 * (n * s - h), 0.4 * (gamma - gamma * h * gamma));
            rate.copy_from_slice(
                &[x.as_slice(), &[2.0 * s], slope.as_slice(), h.as_slice(), gamma.as_slice()]
                    .concat(),
            );
        }
    }
    let guess = [20.0, 1.0, 1.0, 10.0];
    let inverse = [10.0, -1.0, -1.0, 20.0].map(|entry| entry / 199.0);
    let start = [&[0.5, 0.0, bowl([0.5, 0.0]), 0.0, 0.0][..], &guess, &inverse].concat();
    let mut reference = Rk4::new(Written, 0.0, SVector::from_vec(start), 2.0, 1.0 / 8192.0);
    reference.integrate().unwrap();
    let last = reference.y_out()[16_384];

    let found = Seeker::new(full_design(), bowl)
        .unwrap()
        .run(&[0.5, 0.0], 2.0)
        .simulate(40.0, |_| {})
        .unwrap();
    assert_abs_diff_eq!(&found.final_state[..], &last.as_slice()[..2], epsilon = 1e-9);
    assert_abs_diff_eq!(found.hessian.unwrap().as_slice(), &last.as_slice()[5..9], epsilon = 1e-7);
}

#[test]
fn the_controller_tends_to_the_loop_at_second_order_without_allocating() {
    let game = |[x, y]: [esc::Var; 2]| [bowl([x, y]), (y - x).powi(2)];
    let (two, law2) = (classic(0.2).amplitudes(&[0.2; 2]).gains(&[0.1; 2]), Design::new(Law::Two));
    let irrational = two.clone().real_harmonics(&[1.0, 2.0_f64.sqrt()]).phases(&[0.5, 0.1]);
    for (design, players) in [
        (full_design(), 1),
        (irrational, 1),
        (two.washout(3.0).lowpass(9.0), 2),
        (law2.washout(3.0), 2),
    ] {
        let plant = match players {
            1 => Plant::new([], |_, _, _| [], |x, [], _| bowl(x)),
            _ => Plant::game([], |_, _, _| [], |x, [], _| game(x)),
        };
        let exact = plant
            .unwrap()
            .run(design.clone(), &[0.5, 0.0], 2.0)
            .unwrap()
            .simulate(40.0, |_| {})
            .unwrap();
        let [coarse, fine] = [8000, 16_000].map(|steps| {
            let new = if players == 1 { Controller::new } else { Controller::game };
            let mut controller = new(design.clone(), &[0.5, 0.0], 40.0).unwrap();
            let allocations = allocation_counter::measure(|| {
                for _ in 0..steps {
                    let &[x, y] = controller.set_point() else { panic!() };
                    controller
                        .play(&[bowl([x, y]), (y - x).powi(2)][..players], 2.0 / f64::from(steps))
                        .unwrap();
                }
            });
            assert_eq!(allocations.count_total, 0);
            let hessians = controller.hessian().zip(exact.hessian.clone());
            distance(controller.estimate(), &exact.final_state)
                + hessians.map_or(0.0, |(a, b)| 0.01 * (a - b).norm())
        });
        assert!(
            fine < 1e-3 && (3.3..4.7).contains(&(coarse / fine)),
            "{design:?}: {coarse} {fine}"
        );
    }
}

#[test]
fn its_average_is_the_same_whatever_the_curvature() {
    // With the right H, z̈ + l ż + lγ z = 0, which has the roots −1 ± 2j.
    for curvature in [1e-6, 1.0, 1e7] {
        let design =
            Design::new(Law::Newton).amplitudes(&[0.3]).gains(&[2.5]).lowpass(2.0).riccati(1.0);
        let design = design.hessian(&dmatrix![curvature]).maximise().phases(&[1.0]);
        let seeker = Seeker::new(design, |[x]| -0.5 * curvature * x * x).unwrap();
        let exact = (-3.0_f64).exp() * (6.0_f64.cos() + 0.5 * 6.0_f64.sin());
        assert_abs_diff_eq!(
            seeker.run(&[1.0], 3.0).average().unwrap().final_state()[0],
            exact,
            epsilon = 1e-9
        );
    }
}

#[test]
fn a_phase_takes_out_the_lag_that_it_matches() {
    let plant = Plant::new([0.0], |[x], [p], _| [10.0 * (x - p)], |_, [p], _| p).unwrap();
    let bare = Plant::new([], |_, _, _| [], |[x], [], _| x).unwrap();
    for (plant, phase, left, gain) in [
        (&plant, 45.0, 0.0, 0.5_f64.sqrt()),
        (&plant, -30.0, 75.0, 0.5_f64.sqrt()),
        (&bare, 60.0, -60.0, 1.0),
    ] {
        let run = plant.run(classic(0.1).phases(&[f64::to_radians(phase)]), &[0.0], 1.0).unwrap();
        let [Warning::PlantLag { phase, rate, .. }] = run.frequency_warnings(10.0).unwrap()[..]
        else {
            panic!()
        };
        assert_abs_diff_eq!(
            &[phase, rate][..],
            &[left, gain * f64::to_radians(left).cos()][..],
            epsilon = 1e-9
        );
    }
}

#[test]
fn the_average_follows_a_slow_amplitude() {
    // On x³ the smoothed slope is 3z² + 3a²/4. With a² = 4/(1 + t)², z = c/(1 + t) if γ (3c² + 3) = c.
    let design =
        classic(1.0).gains(&[2.0 / 15.0]).varying_amplitudes(|t| [2.0 / (1.0 + t)]).unwrap();
    let run = Seeker::new(design, |[x]| x.powi(3)).unwrap().run(&[2.0], 3.0);
    assert_abs_diff_eq!(run.average().unwrap().final_state()[0], 0.5, epsilon = 1e-9);
    assert!(run.compare(5e3).unwrap().errors.lifted < 2e-3);

    let dips = classic(1.0).varying_amplitudes(|t| [(t - 0.3).powi(2) - 1e-9]).unwrap();
    let refusal = Seeker::new(dips, |[x]| x * x).unwrap().run(&[1.0], 1.0).simulate(10.0, |_| {});
    assert!(matches!(refusal, Err(Error::Argument { what: "each amplitude", .. })));
}

#[test]
fn each_player_descends_its_own_cost() {
    // ẋ = y − x and ẏ = −x − y, which no single cost gives.
    let costs = |[x, y]: [esc::Var; 2]| [1.0 + x * x - 2.0 * x * y + y, 2.0 * x * y + y * y + 2.0];
    let exact = [1.0_f64.cos(), -1.0_f64.sin()].map(|wave| wave * (-1.0_f64).exp());
    let halved = classic(0.1).amplitudes(&[0.1; 2]).gains(&[0.5; 2]).washout(20.0);
    for design in [Design::new(Law::Two), Design::new(Law::One).washout(20.0), halved] {
        let run = Seeker::game(design.harmonics(&[2, 3]), costs).unwrap().run(&[1.0, 0.0], 1.0);
        let found = run.compare(4e3).unwrap();
        assert_abs_diff_eq!(found.average.final_state(), &exact[..], epsilon = 1e-9);
        assert!(found.errors.z2 < 0.05 && found.objectives.len() == 2, "{:?}", found.errors);
        let offset = run.steady_motion(4e3, Some(&found.states)).unwrap().unwrap().offset.unwrap();
        assert!(distance(&offset, &[0.0; 2]) < 2e-3, "{offset:?}");
    }
}

#[test]
fn settings_that_do_not_suit_are_refused() {
    let two = || classic(0.1).amplitudes(&[0.1; 2]);
    for design in [
        Design::new(Law::Newton).amplitudes(&[0.1; 2]),
        newton().riccati(0.0),
        newton().hessian(&dmatrix![1.0]),
        newton().hessian(&dmatrix![1.0, 2.0; 2.0, 1.0]),
        newton().hessian(&dmatrix![1.0, 0.1; 0.0, 1.0]),
        newton().hessian(&dmatrix![f64::INFINITY, 0.0; 0.0, 1.0]),
        two().riccati(1.0),
        two().phases(&[0.0]),
        two().phases(&[0.0, f64::NAN]),
        two().real_harmonics(&[1.0, -1.0]),
        two().varying_amplitudes(|t| [t, t]).unwrap(),
        Design::new(Law::One).phases(&[0.0; 2]),
    ] {
        let refusal = Controller::new(design.clone(), &[0.0; 2], 1.0);
        assert!(matches!(refusal, Err(Error::Argument { .. })), "{design:?}");
    }
    assert!(Controller::game(newton(), &[0.0; 2], 1.0).is_err());
    assert!(Controller::game(two(), &[0.0; 2], 1.0).unwrap().step(1.0, 0.1).is_err());
}
