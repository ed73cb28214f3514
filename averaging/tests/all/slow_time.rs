//! Systems that change slowly, and slow states beside an oscillator.

use std::f64::consts::{PI, TAU};

use averaging::nonsmooth_ode::Ode;
use averaging::{Horizon, Oscillator, Periodic, Real, Solver};

use crate::support::assert_close;

#[test]
fn a_chirp_against_a_stop_follows_the_equation_in_plain_time() {
    let force = |x: averaging::Var, v, t, tau: averaging::Var| {
        let phase: averaging::Var = t - 0.02 * tau + 1e-5 * tau * tau;
        -x - 0.004 * v - 0.03 * (x - 1.0).max(0.0) + 0.008 * phase.cos()
    };
    let plain = Ode::new(|[x, v], t| [v, force(x, v, t, t)]).unwrap();
    let motion = Solver::new().solve(&plain, &[0.0, 0.0], [0.0, 2000.0]).unwrap();
    let swept = Oscillator::slowly_varying(1.0, |[x], [v], t, tau| [force(x, v, t, tau)]).unwrap();
    let found = swept.order(3).forecast(&[0.0, 0.0], 2000.0).unwrap();
    let estimate = found.estimate.unwrap();
    assert!(estimate < 1e-4);
    assert_close(&found.lift.at(2000.0).unwrap()[..2], motion.final_state(), estimate);
}

#[test]
fn a_short_burst_late_in_a_long_rest_is_not_stepped_over() {
    let (middle, width) = (7e8, 1e4);
    let burst = Oscillator::slowly_varying(1.0, |[x], [v], t, tau| {
        [-x - 1e-9 * v + (-((tau - middle) / width).powi(2)).exp() / width * t.cos()]
    });
    for order in [1, 3] {
        let found = burst.clone().unwrap().order(order).forecast(&[0.0, 0.0], 1e9).unwrap();
        let amplitude = found.lift.last_cycle().unwrap().oscillations[0].amplitude;
        assert_close(&[amplitude], &[0.5 * PI.sqrt() * (-0.15_f64).exp()], 1e-7);
    }
}

#[test]
fn a_step_in_the_slow_time_is_bridged() {
    let system = Periodic::slowly_varying(TAU, |[x], t, _, tau| {
        [(tau - 1.0).step() * (1.0 + t.cos()) - x + x * t.sin()]
    });
    let run = system
        .unwrap()
        .run(&[0.5], Horizon::FirstOrder(2.0))
        .solver(Solver::new().rtol(1e-15).atol(1e-15));
    // Each ε puts the step at the same phase, and is small enough for the leading term of the error to show.
    let eps = [80.3, 160.3].map(|periods| 1.0 / (periods * TAU));
    for order in [2, 3] {
        let found = run.clone().order(order).sweep(&eps).unwrap().orders.lifted_k.unwrap();
        assert!((found - order as f64).abs() < 0.2, "{found}");
    }
}

#[test]
fn only_a_clock_can_be_the_slow_time() {
    let system = |rate: fn(averaging::Var) -> averaging::Var| {
        Periodic::new(TAU, |[x, y], t, _| [y * t.cos(), rate(x)]).unwrap()
    };
    assert!(system(|_| 1.0.into()).with_slow_time().is_ok());
    assert!(
        system(|_| 2.0.into()).with_slow_time().is_err() && system(|x| x).with_slow_time().is_err()
    );
}
