//! Systems that lose their period long after the start.

use std::f64::consts::TAU;

use averaging::lexi_diff::{Blocks, Model};
use averaging::{Average, Error, Frame, Horizon, Oscillator, Period, Periodic, Real, Solver, Var};

use crate::support::assert_close;

/// About 160,000 periods.
const LATE: f64 = 1e6;

/// Factors of x, t and ε that are 1 until shortly before `LATE`, for ε = 10⁻³.
const CHANGES: [fn(Var, Var, Var) -> Var; 10] = [
    |_, t, _| (LATE - t).step(),
    |_, t, _| (t - LATE).abs().below(50.0).select(0.0, 1.0),
    |_, t, _| 1.0 + (t - LATE).step() - (t - LATE - 0.01).step(),
    |_, t, _| 1.0 + (-((t - LATE) / 0.05).powi(2)).exp(),
    |_, t, _| 1.0 + (t / LATE).floor(),
    |_, t, _| 0.5 - 0.5 * ((t - LATE) / 100.0).tanh(),
    |_, t, _| 1.0 + 1e-9 * (t - LATE).max(0.0),
    |_, t, _| t.modulo(LATE + 1.0).below(LATE).select(1.0, 0.0),
    |x, t, _| (LATE + x.sin() - t).clamp(0.0, 1.0),
    |_, t, eps| (1e-3 * LATE + 1.0 - eps * t).clamp(0.0, 1.0),
];

fn is_refused<T>(outcome: Result<T, Error>) -> bool {
    matches!(outcome, Err(Error::NotPeriodic { later, .. }) if later > 0.99 * LATE)
}

#[test]
fn a_late_change_is_refused_within_the_span_and_harmless_after_it() {
    for (index, change) in CHANGES.into_iter().enumerate() {
        let system = Periodic::new(TAU, |[x], t, eps| [change(x, t, eps) * t.sin().abs() - x]);
        let (system, eps) = (system.unwrap(), 1e-3);
        let until = |end: f64| {
            system.run(&[0.0], Horizon::FirstOrder(eps * end)).average(Average::FirstOrder, eps)
        };
        assert_close(until(0.99 * LATE).unwrap().final_state(), &[4.0 / TAU], 1e-9);
        assert!(is_refused(until(1.5 * LATE)), "{index}");
        let averaged = system.averaged(Average::FirstOrder, eps).unwrap();
        assert!(is_refused(averaged.solve(&Solver::new(), &[0.0], [0.0, 1e3 * LATE])), "{index}");
        assert!(is_refused(system.steady(&[[-1.0, 1.0]], eps).find()), "{index}");
    }
}

#[test]
fn a_drive_that_stops_is_seen_in_any_units_and_in_either_part() {
    // At the scattered states, the spring of this resonator is 10²⁰ times its drive.
    let resonator = Oscillator::new(1e6, |[x], [v], t| {
        [-1e12 * x - 1e28 * x.powi(3) - 1e2 * v + 0.1 * (1e6 * t).cos() * (1e30 - t).step()]
    });
    assert!(is_refused(resonator.unwrap().steady(&[[-2e-9, 2e-9], [-2e-3, 2e-3]]).find()));

    let shaken = Frame::new(TAU, |[_x], t| [t.cos() * (LATE - t).step()]).unwrap();
    let system = shaken.perturbed(|[x], _, _| [-x]).unwrap();
    assert_eq!(system.check_period(&[1.0], 0.1, LATE), Ok(()));
    assert!(is_refused(system.check_period(&[1.0], 0.1, 1.001 * LATE)));
}

#[test]
fn a_system_that_repeats_without_proof_is_not_refused() {
    let fields: [fn(Var, Var) -> Var; 5] = [
        |x, t| 3.0 * (t / 3.0).sin() - 4.0 * (t / 3.0).sin().powi(3) - x,
        |x, t| ((0.3 * t).cos() * (0.7 * t).cos() - (0.3 * t).sin() * (0.7 * t).sin() - x).sign(),
        |x, t| (0.5 * t).sin().max(-(0.5 * t).sin()) - x,
        |x, t| t.modulo(TAU * (1.0 + 1e-13)) - x,
        |x, t| t.sin() * (t + 1.0).step() - x,
    ];
    for (index, field) in fields.into_iter().enumerate() {
        let system = Periodic::new(TAU * (1.0 + 1e-13), |[x], t, _| [field(x, t)]).unwrap();
        assert_eq!(system.check_period(&[1.0], 0.1, f64::INFINITY), Ok(()), "{index}");
    }
}

#[test]
fn an_early_step_is_accepted_if_the_system_ends_before_it() {
    let model = Model::trace(Blocks::new(1).with_eps(), &[], |at| {
        Ok::<_, Error>(vec![(50.0 - at.time).step() - at.states[0] + at.time.sin()])
    });
    let (model, period) = (model.unwrap(), Period::constant(TAU).unwrap());
    assert!(Periodic::with_period(period.clone(), model.clone()).is_err());
    let system = Periodic::with_period(period.until(50.0), model).unwrap();
    let until = |end: f64| system.run(&[0.0], Horizon::FirstOrder(0.01 * end)).compare(0.01);
    assert_close(until(50.0).unwrap().z1.final_state(), &[1.0 - (-0.5_f64).exp()], 1e-9);
    assert!(matches!(until(51.0), Err(Error::NotPeriodic { .. })));
}
