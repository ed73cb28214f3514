//! One integrator for many solutions, and its monitor.

use nonsmooth_ode::lexi_diff::nalgebra::DMatrix;
use nonsmooth_ode::{Cause, Error, Monitor, Ode, Real, Solver};

#[test]
fn a_restart_gives_what_a_new_integrator_does_whatever_came_before() {
    let ball = Ode::parametric([2.0], |[_, v], _, [g]| [v, -g]).unwrap();
    let models = [
        ball.with_reset(|[y, v], _| (y.below(0.0), [y, -0.5 * v])),
        Ode::parametric([0.4], |[x, v], t, [mu]| [v, t.sin() - x - mu * v.sign()]),
        Ode::parametric([1.0], |[u, v], _, [mu]| [u, v].map(|entry| -mu * entry / u.hypot(v))),
        Ode::parametric([1.0], |[h, _], _, [gap]| [-gap * h.sqrt(), h.sqrt()]),
        Ode::parametric([1.0], |[x, y], t, [k]| [-1e6 * k * (x - t.cos()), y * y]),
    ];
    let runs = [
        ([1.0, 0.5], 1.0, [0.0, 9.0]),
        ([0.3, -2.0], 0.7, [1.0, 6.0]),
        ([2.0, 0.1], 3.0, [0.0, 1.0]),
    ];
    for ode in models.map(Result::unwrap) {
        for has_tangents in [false, true] {
            let begin = |ode: &Ode, initial: &[f64], span| {
                let integrator = Solver::new().integrator(ode, initial, span).unwrap();
                let directions = DMatrix::identity(3, 3);
                if has_tangents {
                    integrator.with_sensitivities(&directions).unwrap()
                } else {
                    integrator
                }
            };
            let mut reused = begin(&ode, &[1.0, 1.0], [0.0, 1.0]);
            for (initial, value, span) in runs {
                let mut new = begin(&ode.with_parameters(&[value]).unwrap(), &initial, span);
                reused.restart(&initial, &[value], span).unwrap();
                assert_eq!(reused.finish(), new.finish());
                assert_eq!(reused.sensitivities(), new.sensitivities());
            }
            for (parameters, span) in [(&[1.0][..], [1.0, 0.0]), (&[], [0.0, 1.0])] {
                let refused = reused.restart(&[1.0, 1.0], parameters, span);
                assert!(matches!(refused, Err(Error::Argument { .. } | Error::Model(_))));
            }
        }
    }
}

#[test]
fn a_restart_and_its_steps_allocate_nothing_even_with_tangents() {
    let smooth = Ode::parametric([0.1], |[x, v], t, [c]| [v, t.cos() - c * v - x.sin()]).unwrap();
    let mut integrator = Solver::new().integrator(&smooth, &[1.0, 0.0], [0.0, 200.0]).unwrap();
    integrator = integrator.with_sensitivities(&DMatrix::identity(3, 3)).unwrap();
    integrator.finish().unwrap();
    let counted = allocation_counter::measure(|| {
        integrator.restart(&[0.5, 0.1], &[0.1], [0.0, 50.0]).unwrap();
        while integrator.next_step().unwrap().is_some() {}
    });
    assert_eq!((counted.count_total, integrator.time()), (0, 50.0));
}

#[test]
fn tangents_allocate_nothing_while_they_slide_beside_another_surface() {
    let ode = Ode::parametric([2.0], |[x, y], t, [k]| {
        [-k * (x - y.sin()).sign(), t.cos() + (x + 9.0).sign() - 1.0]
    });
    let solver = Solver::new().max_step_size(0.5);
    let integrator = solver.integrator(&ode.unwrap(), &[1.0, 0.0], [0.0, 1e3]).unwrap();
    let mut integrator = integrator.with_sensitivities(&DMatrix::identity(3, 3)).unwrap();
    let mut run = || (0..100).for_each(|_| assert!(integrator.next_step().unwrap().is_some()));
    run();
    assert_eq!(allocation_counter::measure(run).count_total, 0);
}

#[test]
fn a_monitor_sees_the_solutions_that_start_under_it_and_no_others() {
    let (ode, monitor) = (Ode::new(|[x, v], _| [v, -x]).unwrap(), Monitor::new());
    let start = || Solver::new().start(&ode, &[1.0, 0.0], [0.0, -100.0]).unwrap();
    let (mut watched, free) = (monitor.run(start), start());
    while watched.time() > -50.0 {
        watched.next_step().unwrap();
    }
    let [progress] = monitor.progress()[..] else { panic!() };
    assert!(progress.name == "solution" && (0.45..0.5).contains(&progress.fraction));

    monitor.cancel();
    let time = watched.time();
    let error = watched.into_solution().unwrap_err();
    assert_eq!(
        (&error.failure().unwrap().cause, error.failure().unwrap().time),
        (&Cause::Cancelled, time)
    );
    assert_eq!(monitor.progress(), []);
    assert_eq!(free.into_solution().unwrap().end(), -100.0);
}
