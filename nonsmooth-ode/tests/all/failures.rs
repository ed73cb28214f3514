//! Each way of failing has its own cause, and hands back the solution so far.

use nonsmooth_ode::{Cause, Ending, Error, Failure, Method, Ode, Real, Side, Solver, Var};

use crate::support::{assert_close, fail, fail_with, solve};

#[track_caller]
fn assert_ends_at(failure: &Failure, time: f64, tolerance: f64) {
    assert_close(&[failure.time], &[time], tolerance);
    let partial = failure.partial.as_ref().unwrap();
    assert_eq!((partial.end(), partial.ending()), (failure.time, Ending::Failed));
    assert_eq!(partial.final_state(), failure.state);
}

#[test]
fn blow_up() {
    let failure = fail(|[x], _| [x * x], [1.0], 2.0);
    assert_eq!(failure.cause, Cause::BlowUp);
    assert_ends_at(&failure, 1.0, 1e-9);
    assert!(failure.state[0] > 1e12);
    assert_close(&failure.partial.unwrap().at(0.5).unwrap(), &[2.0], 1e-9);

    assert_eq!(fail(|[x], _| [x.exp()], [0.0], 2.0).cause, Cause::BlowUp);
    assert_eq!(fail(|[x], _| [x], [1.0], 2e3).cause, Cause::BlowUp);
    assert_eq!(fail(|[x], _| [x * x], [-1.0], -2.0).cause, Cause::BlowUp);
}

#[test]
fn the_interpolant_is_finite_as_long_as_the_solution_is() {
    let partial = fail(|[x], _| [x], [1.0], 800.0).partial.unwrap();
    assert_close(&[partial.end()], &[f64::MAX.ln()], 1e-6);
    for solution in [solve(|[x], _| [x], [1.0], 709.0), partial] {
        for step in solution.steps() {
            let time = step.start().midpoint(step.end());
            assert_close(&[step.state_at(time).sum::<f64>().ln()], &[time], 1e-6);
        }
    }
}

#[test]
fn a_value_that_is_not_finite() {
    let failure = fail(|[_], t| [(1.0 - t).sqrt()], [0.0], 2.0);
    assert!(matches!(&failure.cause, Cause::NonFinite { reason, .. } if reason.contains("sqrt")));
    assert_ends_at(&failure, 1.0, 1e-12);
    assert_close(&failure.state, &[2.0 / 3.0], 1e-8);
}

#[test]
fn a_switching_function_that_is_not_finite() {
    let failure = fail(|[_], t| [(1.0 - t).ln().sign()], [0.0], 2.0);
    assert!(matches!(&failure.cause, Cause::NonFinite { reason, .. } if reason.contains("log")));
    assert_ends_at(&failure, 1.0, 1e-11);
}

#[test]
fn a_pole_is_not_stepped_over() {
    let failure = fail(|[x], _| [-1.0 / x], [1.0], 2.0);
    assert_eq!(failure.cause, Cause::StepTooSmall);
    assert_ends_at(&failure, 0.5, 1e-9);
    assert_ends_at(&fail(|[_], t| [1.0 / (t - 1.0)], [0.0], 2.0), 1.0, 1e-9);
}

#[test]
fn the_step_limit() {
    let solver = Solver::new().method(Method::Dop853).max_steps(50);
    let failure = fail_with(solver, |[x, v], _| [v, -x], [1.0, 0.0], 1e3);
    assert!(matches!(failure.cause, Cause::StepLimit { limit: 50, .. }));
    assert_ends_at(&failure, 15.0, 5.0);
    assert_close(&failure.state, &[failure.time.cos(), -failure.time.sin()], 1e-9);
    let work = failure.partial.unwrap().work();
    assert_eq!(work.accepted_steps + work.rejected_steps, 50);
}

#[test]
fn stiffness_is_reported_long_before_the_step_limit() {
    let explicit = Solver::new().method(Method::Dop853);
    let failure = fail_with(explicit, |[x], t| [-1e9 * (x - t.cos())], [0.0], 10.0);
    assert_eq!(failure.cause, Cause::Stiff);
    assert_ends_at(&failure, 0.0, 1e-3);
    assert_close(&failure.state, &[failure.time.cos()], 1e-8);
    assert!(failure.partial.unwrap().work().accepted_steps < 50_000);
}

#[test]
fn transversality_can_be_demanded() {
    let solver = Solver::new().demand_transversal();
    let failure = fail_with(solver, |[x, v], _| [v, -x - 0.4 * v.sign()], [3.0, 0.0], 20.0);
    assert!(matches!(failure.cause, Cause::NotTransversal { surface: 0, .. }));
    assert_ends_at(&failure, 4.0 * std::f64::consts::PI, 1e-8);

    let grazing = |[x, _]: [Var; 2], t: Var| [3.0 * (t - 1.0).powi(2), x.sign()];
    assert_ends_at(&fail_with(solver, grazing, [-1.0, 0.0], 2.0), 1.0, 5e-5);

    let crossing = Ode::new(|[x], _| [2.0 + x.sign()]).unwrap();
    assert!(solver.solve(&crossing, &[-1.0], [0.0, 2.0]).unwrap().is_transversal());
}

#[test]
fn bad_arguments_are_named() {
    let ode = Ode::new(|[x], _| [-x]).unwrap();
    let blamed = |solver: Solver, initial: &[f64], span| match solver.solve(&ode, initial, span) {
        Err(Error::Argument { what, .. }) => what,
        other => panic!("{other:?}"),
    };
    let (solver, span) = (Solver::new(), [0.0, 1.0]);
    for bad in [0.0, -1.0, f64::NAN] {
        assert_eq!(blamed(solver.rtol(bad), &[1.0], span), "rtol");
        assert_eq!(blamed(solver.atol(bad), &[1.0], span), "atol");
        assert_eq!(blamed(solver.max_step_size(bad), &[1.0], span), "the largest step size");
    }
    for bad in [f64::NAN, f64::INFINITY] {
        assert_eq!(blamed(solver, &[bad], span), "the initial state");
        assert_eq!(blamed(solver, &[1.0], [0.0, bad]), "the time span");
    }
    assert_eq!(blamed(solver, &[1.0, 2.0], span), "the initial state");
    assert!(blamed(solver.leave_repelling(Side::On), &[1.0], span).contains("side"));
    assert!(matches!(Ode::new_dyn(2, |x, _| vec![x[0]]), Err(Error::Argument { .. })));
    assert!(matches!(Ode::new_dyn(0, |_, _| Vec::new()), Err(Error::Argument { .. })));
}

#[test]
fn a_surface_with_no_field_beyond_it_ends_at_a_state_that_is_a_number() {
    let fields: [fn(Var) -> Var; 4] =
        [Var::ln, |x| -1.0 / x.max(0.0), |x| x.sqrt() - 1.0, |x| (x - 1.0).ln()];
    for beyond in fields {
        for start in [1.0, 0.3, 7.0] {
            let failure = fail(|[x], _| [x.above(0.0).select(-1.0, beyond(x))], [start], 9.0);
            assert!(matches!(failure.cause, Cause::NonFinite { .. }), "{failure}");
            assert_ends_at(&failure, start, 1e-9);
            assert_close(&failure.state, &[0.0], 1e-9);
            for event in failure.partial.unwrap().events() {
                let numbers =
                    [event.margin, event.state[0]].into_iter().chain(event.normal_velocities);
                assert!(numbers.into_iter().all(f64::is_finite), "{event:?}");
            }
        }
    }
}

#[test]
fn a_pole_or_a_blow_up_beside_a_switch_is_no_spike() {
    let failure = fail(|[x], _| [x * x.abs()], [1.0], 2.0);
    assert_eq!(failure.cause, Cause::BlowUp);
    assert_ends_at(&failure, 1.0, 1e-9);
    let poles: [fn(Var, Var) -> Var; 4] = [
        |x, _| -2.0 / (x + 1.0),
        |_, t| 1.0 / (t - 1.0),
        |_, t| (t - 1.0).powi(-2),
        |_, t| (t * std::f64::consts::FRAC_PI_2).tan(),
    ];
    for pole in poles {
        let failure = fail(|[x, y], t| [pole(x, t), -y.abs()], [1.0, 1.0], 2.0);
        assert!(!matches!(failure.cause, Cause::StepLimit { .. }), "{failure}");
        assert_ends_at(&failure, 1.0, 1e-9);
    }
}
