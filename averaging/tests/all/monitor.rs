//! Progress and cancellation.

use std::f64::consts::TAU;

use averaging::nonsmooth_ode::{Cancelled, Cause, Monitor};
use averaging::{Error, Horizon, Periodic, Quadrature, Real};

fn is_cancelled(error: &Error) -> bool {
    *error == Cancelled.into() || error.failure().is_some_and(|own| own.cause == Cause::Cancelled)
}

#[test]
fn a_costly_point_is_cancelled() {
    let system = Periodic::new(TAU, |[x], t, _| [(x - t.sin()).abs()]).unwrap();
    let chirp = Quadrature::new([0.0, 1.0], |[rate], t| [(rate * t * t).cos()]).unwrap();
    let monitor = Monitor::new();
    monitor.cancel();
    assert_eq!(monitor.run(|| system.g(&[0.3], 8)), Err(Cancelled.into()));
    assert_eq!(monitor.run(|| chirp.integral(&[1e5])), Err(Cancelled.into()));
    assert!(system.g(&[0.3], 8).is_ok() && chirp.integral(&[1e5]).is_ok());
}

#[test]
fn a_search_for_many_kinks_reports_and_is_cancelled() {
    let waves = Quadrature::new([0.0, TAU], |[k], t| [(0.3 - (k * t).sin()).abs()]).unwrap();
    let monitor = Monitor::new();
    let outcome = std::thread::scope(|scope| {
        let worker =
            scope.spawn(|| monitor.run(|| (0..1000).find_map(|_| waves.mean(&[1e4]).err())));
        let has_begun =
            || monitor.progress().iter().any(|own| own.name == "kinks" && own.fraction > 0.0);
        while !has_begun() && !worker.is_finished() {
            std::thread::yield_now();
        }
        monitor.cancel();
        worker.join().unwrap()
    });
    assert_eq!(outcome, Some(Cancelled.into()));
}

#[test]
fn a_sweep_reports_from_its_threads_and_is_cancelled_there() {
    let system = Periodic::new(TAU, |[x], t, _| [(x - t.sin()).abs() - 2.0 * x]).unwrap();
    let (run, monitor) = (system.run(&[0.0], Horizon::FirstOrder(1.0)), Monitor::new());
    let outcome = std::thread::scope(|scope| {
        let worker = scope.spawn(|| monitor.run(|| run.sweep(&[1e-8, 2e-8])));
        let has_begun =
            || monitor.progress().iter().any(|own| own.name == "simulation" && own.fraction > 0.0);
        while !has_begun() && !worker.is_finished() {
            std::thread::yield_now();
        }
        let stages = monitor.progress();
        monitor.cancel();
        assert_eq!(stages[0].name, "runs");
        worker.join().unwrap()
    });
    assert!(is_cancelled(&outcome.unwrap_err()));
}
