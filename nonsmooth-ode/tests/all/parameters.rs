//! Parameters that change without tracing again.

use std::f64::consts::PI;

use nonsmooth_ode::EventKind::{Exit, Slide};
use nonsmooth_ode::lexi_diff::{Blocks, Model, Program};
use nonsmooth_ode::{Error, Ode, Real, Solver};

use crate::support::{assert_close, times};

#[test]
fn an_oscillator_stops_where_its_parameters_say() {
    let ode = Ode::parametric([1.0, 0.4], |[x, v], _, [k, c]| [v, -k * x - c * v.sign()]).unwrap();
    // Each half turn takes π/√k and loses 2c/k of the amplitude.
    for (k, c, half_turns, rest) in [(1.0, 0.4, 4.0, -0.2), (4.0, 2.8, 2.0, 0.2)] {
        let ode = ode.with_parameters(&[k, c]).unwrap();
        let solution = Solver::new().solve(ode, &[3.0, 0.0], [0.0, 20.0]).unwrap();
        assert_close(&times(&solution, Slide), &[half_turns * PI / k.sqrt()], 1e-9);
        assert_close(solution.final_state(), &[rest, 0.0], 1e-9);
    }
    assert_eq!(ode.model().parameters(), [1.0, 0.4]);
}

#[test]
fn a_parameter_moves_a_surface() {
    // The state follows a t²/2 until that is faster than 1.
    let ode = Ode::parametric([9.0], |[x], t, [a]| [-(x - 0.5 * a * t * t).sign()]).unwrap();
    for a in [0.5, 2.0] {
        let ode = ode.with_parameters(&[a]).unwrap();
        let solution = Solver::new().solve(&ode, &[0.0], [0.0, 3.0]).unwrap();
        assert_close(&times(&solution, Exit), &[1.0 / a], 1e-9);
        assert_close(solution.final_state(), &[3.0 - 0.5 / a], 1e-9);
        assert_eq!(ode.filippov_set(&[2.0 * a], 2.0).unwrap().len(), 2);
    }
}

#[test]
fn a_nonlinear_field_takes_its_parameters_in_both_directions() {
    let ode = Ode::parametric([0.0; 2], |[x], t, [a, w]| [-a * x * x * (w * t).cos()]).unwrap();
    for end in [2.0_f64, -2.0] {
        let ode = ode.with_parameters(&[0.7, 3.0]).unwrap();
        let solution = Solver::new().solve(ode, &[1.0], [0.0, end]).unwrap();
        assert_close(solution.final_state(), &[1.0 / (1.0 + 0.7 / 3.0 * (3.0 * end).sin())], 1e-9);
    }
}

#[test]
fn the_rate_is_differentiated_by_the_parameters() {
    let ode =
        Ode::parametric([2.0, 3.0], |[x, v], t, [k, w]| [k * v, (w * t).sin() - (k * x).abs()]);
    let slopes = ode.unwrap().rate_by_parameters(&[-0.5, 4.0], 0.7).unwrap();
    assert_close(slopes.as_slice(), &[4.0, -0.5, 0.0, 0.7 * 2.1_f64.cos()], 1e-15);
}

#[test]
fn values_and_models_that_do_not_fit_are_refused() {
    let ode = Ode::parametric([1.0], |[x], _, [k]| [k * x]).unwrap();
    assert!(ode.with_parameters(&[]).is_err() && ode.with_parameters(&[f64::NAN]).is_err());
    assert!(matches!(ode.rate_by_parameters(&[], 0.0), Err(Error::Argument { .. })));
    for blocks in [Blocks::new(2), Blocks::new(1).with_eps()] {
        let model = Model::new(Program::trace(|[a, b, _]| [a * b]).unwrap(), blocks, &[]).unwrap();
        assert!(matches!(Ode::from_model(model), Err(Error::Argument { .. })));
    }
}
