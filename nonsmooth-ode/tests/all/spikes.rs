//! A rise that reaches its reset in less time than can be resolved.

use std::f64::consts::LN_2;

use nonsmooth_ode::{Ending, EventKind, Method, Ode, Real, Solver, Var};

use crate::support::{assert_close, times};

const THRESHOLDS: [f64; 5] = [10.0, 25.0, 33.0, 40.0, 200.0];

fn neuron(threshold: f64, after: impl FnOnce(Var) -> Var) -> Ode {
    let rise = Ode::parametric([1.0], |[v], _, [a]| [a * v.exp()]).unwrap();
    rise.with_reset(|[v], _| (v.above(threshold), [after(v)])).unwrap()
}

#[test]
fn the_exponential_neuron_fires_and_has_its_sensitivities() {
    for method in [Method::Auto, Method::Dop853, Method::Radau] {
        for threshold in THRESHOLDS {
            // e⁻ᵛ falls at the rate a, from 1 to e^(−threshold).
            let period = 1.0 - (-threshold).exp();
            let left = 1.0 - (2.5 - 2.0 * period);
            for ode in [neuron(threshold, |_| 0.0.into()), neuron(threshold, |v| v - threshold)] {
                let solver = Solver::new().method(method);
                let found = solver.sensitivities(&ode, &[0.0], [0.0, 2.5]).unwrap();
                let slopes = [found.by_initial[0], found.by_parameters[0]];
                assert_close(&slopes, &[1.0 / left, 2.5 / left], 1e-8);
                for solution in [found.solution, solver.solve(&ode, &[0.0], [0.0, 2.5]).unwrap()] {
                    assert_close(solution.final_state(), &[-left.ln()], 1e-8);
                    assert_close(
                        &times(&solution, EventKind::Reset),
                        &[period, 2.0 * period],
                        1e-9,
                    );
                    assert_close(&solution.events()[1].state, &[threshold], 1e-9);
                    assert!(solution.steps().all(|step| step.start() < step.end()));
                }
            }
        }
    }
}

#[test]
fn what_a_spike_drives_keeps_its_digits_and_those_of_its_tangents() {
    // The charge gains b times the rise of v. Under the drive 1 + cos t, e⁻ᵛ falls by t + sin t.
    for threshold in [25.0, 60.0] {
        let ode = Ode::parametric([1.0, 0.1], |[v, _], t, [a, b]| {
            let rise = a * (1.0 + t.cos()) * v.exp();
            [rise, b * rise + (v - 20.0).step() * rise]
        });
        let ode =
            ode.unwrap().with_reset(|[v, q], _| (v.above(threshold), [0.0.into(), q])).unwrap();
        let found = Solver::new().sensitivities(&ode, &[0.0; 2], [0.0, 0.8]).unwrap();
        let fall = 0.8 + 0.8_f64.sin();
        let left = 2.0 - (-threshold).exp() - fall;
        let rise = threshold - left.ln();
        assert_close(
            found.solution.final_state(),
            &[-left.ln(), 0.1 * rise + threshold - 20.0],
            1e-8,
        );
        assert_close(
            found.by_parameters.as_slice(),
            &[fall / left, 0.1 * fall / left, 0.0, rise],
            1e-7,
        );
    }
}

#[test]
fn a_quadratic_neuron_and_a_stopping_condition_are_reached_too() {
    let rise = Ode::new(|[v], _| [1.0 + v * v]).unwrap();
    let neuron = rise.with_reset(|[v], _| (v.above(1e30), [-v])).unwrap();
    let solution = Solver::new().solve(&neuron, &[0.0], [0.0, 7.0]).unwrap();
    assert_close(solution.final_state(), &[7.0_f64.tan()], 1e-8);

    let rise = Ode::new(|[v], _| [v.exp()]).unwrap();
    let integrator = Solver::new().start(&rise, &[LN_2], [0.0, 1.0]).unwrap();
    let solution = integrator.stop_when(|v, _| 50.0 - v[0]).into_solution().unwrap();
    assert_eq!(solution.ending(), Ending::Stopped);
    assert_close(&[solution.end(), solution.final_state()[0]], &[0.5, 50.0], 1e-9);
}

#[test]
fn a_start_may_lie_in_the_midst_of_a_rise() {
    let ode = neuron(40.0, |_| 0.0.into());
    let solution = Solver::new().solve(&ode, &[38.0], [1.0, 1.5]).unwrap();
    assert_close(solution.final_state(), &[LN_2], 1e-9);
}
