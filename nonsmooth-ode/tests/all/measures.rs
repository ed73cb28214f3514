//! Extremes, means and harmonics of functions of a solution.

use std::f64::consts::{PI, TAU};

use nonsmooth_ode::orbit::Search;
use nonsmooth_ode::{Measure, Meter, MeterError, Ode, Real, Solution, Solver, Table, Var};

use crate::support::{assert_close, one, solve, solve_with};

/// x = sin t.
fn sine(end: f64) -> Solution {
    solve(|[x, v], _| [v, -x], [0.0, 1.0], end)
}

fn of_sine(function: impl FnOnce(Var, Var) -> Var) -> Result<Measure, MeterError> {
    Meter::new(|[x, _], t| function(x, t)).unwrap().over(&sine(TAU))
}

#[test]
fn a_smooth_function_has_its_closed_forms_in_any_unit() {
    for unit in [1e-200, 1.0, 1e200] {
        let meter = Meter::new(|[x, v], _| unit * (2.0 + 3.0 * x + 4.0 * v)).unwrap();
        let meter = meter.window([1.0, 1.0 + TAU]).unwrap().frequency(1.0).unwrap();
        let found = meter.over(&sine(9.0)).unwrap();
        let (harmonic, lag) = (found.harmonic.unwrap(), 0.75_f64.atan());
        let sizes = [found.min, found.max, found.mean, found.rms, harmonic.amplitude];
        assert_close(&sizes.map(|x| x / unit), &[-3.0, 7.0, 2.0, 16.5_f64.sqrt(), 5.0], 1e-9);
        let angles = [found.time_of_min, found.time_of_max, harmonic.phase];
        assert_close(&angles, &[lag + PI, lag + TAU, -lag], 1e-9);
        assert_close(&found.span, &[1.0, 1.0 + TAU], 1e-14);
    }
}

#[test]
fn a_backward_solution_has_the_same_measures() {
    let solution = solve_with(Solver::new(), |[x, v], _| [v, -x], [0.0, 1.0], [TAU, 0.0]);
    let found = Meter::new(|[x, _], _| x.max(0.0)).unwrap().over(&solution).unwrap();
    assert_close(&[found.mean, found.rms, found.time_of_max], &[1.0 / PI, 0.5, PI / 2.0], 1e-9);
}

#[test]
fn no_narrow_pulse_is_missed() {
    let found = of_sine(|x, _| x.above(0.999_999).select(1.0, 0.0)).unwrap();
    assert_close(&[found.max, found.mean], &[1.0, 0.999_999_f64.acos() / PI], 1e-7);
    let found = of_sine(|_, t| (-1e12 * (t - 2.0).powi(2)).exp()).unwrap();
    let expected = [1.0, 2.0, PI.sqrt() / TAU];
    assert_close(&[found.max, found.time_of_max, 1e6 * found.mean], &expected, 1e-8);
}

#[test]
fn the_function_may_be_faster_than_the_solution() {
    let found = of_sine(|_, t| (1000.0 * t).sin().abs()).unwrap();
    assert_close(&[found.min, found.max, found.mean], &[0.0, 1.0, 2.0 / PI], 1e-10);
    let found = of_sine(|_, t| t.modulo(TAU / 50.0)).unwrap();
    assert_close(&[found.min, found.max, found.mean], &[0.0, TAU / 50.0, PI / 50.0], 1e-12);
    let zigzag = Vec::from_iter((0..=5000).map(|k| f64::from(k % 2)));
    let table = Table::new(Vec::from_iter((0..=5000).map(|k| f64::from(k) * TAU / 5e3)), zigzag);
    let found = of_sine(|_, t| table.unwrap().at(t)).unwrap();
    assert_close(&[found.max, found.mean, found.rms], &[1.0, 0.5, 3.0_f64.powf(-0.5)], 1e-10);
}

#[test]
fn a_root_is_followed_to_its_zero() {
    // The mean of √|sin t| is Γ(3/4) / (√π Γ(5/4)).
    let mean = 1.225_416_702_465_178 / (PI.sqrt() * 0.906_402_477_055_477);
    assert_close(&[of_sine(|x, _| x.abs().sqrt()).unwrap().mean], &[mean], 1e-9);
    let half = of_sine(|x, _| x.above(0.0).select(x.sqrt(), 0.0)).unwrap();
    assert_close(&[half.mean], &[mean / 2.0], 1e-9);
}

#[test]
fn two_jumps_on_one_surface_make_no_spike() {
    let found = of_sine(|x, _| (x - 0.3).step() - (7.0 * x - 2.1).step()).unwrap();
    assert_eq!([found.min, found.max], [0.0; 2]);
}

#[test]
fn a_sign_is_zero_while_its_argument_sticks() {
    // It moves backward for one half period, forward for another, and then sticks.
    let solution = solve(|[x, v], _| [v, -x - 0.4 * v.sign()], [1.5, 0.0], 4.0 * PI);
    let found = Meter::new(|[_, v], _| v.sign()).unwrap().over(&solution).unwrap();
    assert_close(&[found.mean, found.rms], &[0.0, 0.5_f64.sqrt()], 1e-9);
    // A state that only nears a jump stays on its side.
    let solution = solve(|[x], _| [1.0 - x], [0.0], 100.0);
    assert_eq!(Meter::new(|[x], _| (x - 1.0).step()).unwrap().over(&solution).unwrap().max, 0.0);
}

#[test]
fn both_sides_of_a_reset_count() {
    let ode = Ode::new(|[_], _| [one()]).unwrap();
    let ode = ode.with_reset(|[x], _| (x.above(1.0), [x - 3.0])).unwrap();
    let solution = Solver::new().solve(&ode, &[0.0], [0.0, 3.0]).unwrap();
    let found = Meter::new(|[x], _| x).unwrap().over(&solution).unwrap();
    assert_close(
        &[found.min, found.max, found.time_of_min, found.mean],
        &[-2.0, 1.0, 1.0, -0.5],
        1e-12,
    );
}

#[test]
fn what_cannot_be_measured_is_an_error() {
    for (fault, at) in [
        (of_sine(|x, _| 1.0 / (x + 0.5)), 7.0 * PI / 6.0),
        (of_sine(|x, _| (x + 0.5).abs().ln()), 7.0 * PI / 6.0),
        (of_sine(|x, t| x / t), 0.0),
    ] {
        assert!(
            matches!(fault, Err(MeterError::NonFinite { time, .. }) if (time - at).abs() < 1e-6),
            "{fault:?}"
        );
    }
    let meter = Meter::new(|[x, _], _| x).unwrap();
    assert_eq!(meter.clone().window([7.0, 8.0]).unwrap().over(&sine(1.0)), Err(MeterError::Empty));
    assert!(meter.clone().window([f64::NAN, 1.0]).is_err() && meter.frequency(0.0).is_err());
    assert_eq!(Meter::new(|[x], _| x).unwrap().over(&sine(1.0)), Err(MeterError::Dimension));
}

#[test]
fn an_orbit_that_sticks_is_measured_alike_wherever_its_period_begins() {
    // Each pulse drags the mass back along its belt, from where it exceeds the friction until its impulse is spent.
    let (friction, start) = (0.8_f64, 0.8_f64.asin());
    let left = |end: f64| start.cos() - end.cos() - friction * (end - start);
    let end = (0..20).fold(3.0_f64, |end, _| end - left(end) / (end.sin() - friction));
    for phase in [0.3, 2.0, 4.5] {
        let slip = |v: Var, t: Var| (v - 0.3 - 0.2 * (t + 1.0).sin()).sign();
        let rate = |[v]: [Var; 1], t: Var| {
            [0.2 * (t + 1.0).cos() - friction * slip(v, t) - (t + phase).sin().max(0.0)]
        };
        let search = Search::new(&Ode::new(rate).unwrap(), &[[-1.0, 1.0]]).unwrap();
        let found = search.period(|_| TAU.into()).unwrap().orbits().unwrap();
        let found = Meter::new(|[v], t| slip(v, t)).unwrap().over(&found.orbits[0].motion).unwrap();
        assert_close(&[found.min, found.max, found.mean], &[-1.0, 0.0, (start - end) / TAU], 1e-7);
    }
}
