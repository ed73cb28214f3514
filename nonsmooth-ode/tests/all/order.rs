//! The order of the method, fitted; its agreement with another solver; and its cost.

#[cfg(feature = "ode_solvers")]
use nonsmooth_ode::Ode;
use nonsmooth_ode::{Method, Real, Solution, Solver, Var, Work};
#[cfg(feature = "ode_solvers")]
use ode_solvers::{DVector, Dopri5, OutputType, SVector, System};

use crate::support::{assert_close, distance, solve, solve_with};

/// A tolerance that every step meets, so that `size` alone limits them.
fn steps_of(size: f64) -> Solver {
    Solver::new().method(Method::Dop853).rtol(0.9).atol(1e3).max_step_size(size)
}

/// The least-squares slope of log error against log step size, over sizes that fall by √2.
fn fitted_order(largest: f64, error_at: impl Fn(f64) -> f64) -> f64 {
    let exponents = [0.0, 0.5, 1.0, 1.5, 2.0];
    let moment = |&k: &f64| (1.0 - k) * error_at(largest * (-k).exp2()).log2();
    let order = exponents.iter().map(moment).sum::<f64>() / 2.5;
    println!("fitted order {order:.2}");
    order
}

/// The largest error at these fractions of every step.
fn worst_error(solution: &Solution, fractions: &[f64], exact: impl Fn(f64) -> Vec<f64>) -> f64 {
    let errors = solution.steps().flat_map(|step| {
        let exact = &exact;
        fractions.iter().map(move |fraction| {
            let time = step.start() + fraction * (step.end() - step.start());
            distance(&step.state_at(time).collect::<Vec<_>>(), &exact(time))
        })
    });
    errors.fold(0.0, f64::max)
}

/// A rotation at the rate 1 + cos(t)/2, whose nonlinear terms vanish on the unit circle.
fn rotation([x, y]: [Var; 2], t: Var) -> [Var; 2] {
    let speed = (x * x + y * y) + 0.5 * t.cos();
    [-speed * y, speed * x]
}

fn rotated(t: f64) -> Vec<f64> {
    let angle = t + 0.5 * t.sin();
    vec![angle.cos(), angle.sin()]
}

#[test]
fn the_stepper_has_order_eight() {
    let order = fitted_order(0.4, |size| {
        worst_error(&solve_with(steps_of(size), rotation, [1.0, 0.0], [0.0, 10.0]), &[1.0], rotated)
    });
    assert_close(&[order], &[8.0], 0.5);
}

#[test]
fn the_order_survives_crossings() {
    // The rotation is twice as fast below the axis, so a turn takes 3π/2.
    let rate =
        |[x, y]: [Var; 2], t: Var| rotation([x, y], t).map(|rate| rate * (1.5 - 0.5 * y.sign()));
    let exact = |t: f64| {
        use std::f64::consts::PI;
        let phase = (t + 0.5 * t.sin()) % (1.5 * PI);
        let angle = phase + (phase - PI).max(0.0);
        vec![angle.cos(), angle.sin()]
    };
    let order = fitted_order(0.2, |size| {
        // The error depends on where in a step each crossing falls, so take the worst nearby.
        let error_near = |shift: u8| {
            let solver = steps_of(size * (1.0 - 0.005 * f64::from(shift)));
            let solution = solve_with(solver, rate, [1.0, 0.0], [0.0, 10.0]);
            assert_eq!(solution.events().len(), 4);
            worst_error(&solution, &[0.5], exact)
        };
        (0..12).map(error_near).fold(0.0, f64::max)
    });
    assert!(order > 7.5, "{order}");
}

#[test]
fn the_order_survives_sliding() {
    let rate = |[x, y]: [Var; 2], t: Var| {
        let ([u, v], outside) = (rotation([x, y], t), (x * x + y * y - 1.0).sign());
        [u + x * (0.5 - outside), v + y * (0.5 - outside)]
    };
    let order = fitted_order(0.4, |size| {
        worst_error(&solve_with(steps_of(size), rate, [1.0, 0.0], [0.0, 10.0]), &[0.5], rotated)
    });
    assert!(order > 7.5, "{order}");
}

#[cfg(feature = "ode_solvers")]
fn dopri5<const N: usize>(ode: Ode, initial: [f64; N], end: f64) -> Vec<f64> {
    let mut peer = Dopri5::new(ode, 0.0, end, end, SVector::from(initial), 1e-12, 1e-12);
    peer.set_output(OutputType::Sparse);
    peer.integrate().unwrap();
    peer.y_out().last().unwrap().as_slice().to_vec()
}

#[test]
#[cfg(feature = "ode_solvers")]
fn agrees_with_dopri5_on_smooth_problems() {
    let forced = |[x, v]: [Var; 2], t: Var| [v, (1.0 - x * x) * v - x + (2.0 * t).sin()];
    let peer = dopri5(Ode::new(forced).unwrap(), [2.0, 0.0], 20.0);
    assert_close(solve(forced, [2.0, 0.0], 20.0).final_state(), &peer, 1e-8);

    let lorenz =
        |[x, y, z]: [Var; 3], _| [10.0 * (y - x), x * (28.0 - z) - y, x * y - z * 8.0 / 3.0];
    let peer = dopri5(Ode::new(lorenz).unwrap(), [1.0; 3], 3.0);
    assert_close(solve(lorenz, [1.0; 3], 3.0).final_state(), &peer, 1e-8);
}

#[test]
#[cfg(feature = "ode_solvers")]
fn the_adapter_takes_vectors_of_any_length() {
    let ode = Ode::new(|[x, v], t| [v, t - x.abs()]).unwrap();
    let mut rate = DVector::zeros(2);
    ode.system(5.0, &DVector::from_vec(vec![-1.0, 2.0]), &mut rate);
    assert_eq!(rate.as_slice(), [2.0, 4.0]);
    ode.system(5.0, &DVector::zeros(3), &mut rate);
    assert!(rate.iter().all(|component| component.is_nan()));
}

/// The last bit of a sine can tip a step from accepted to rejected, hence the 3 % of slack.
#[track_caller]
fn assert_costs(work: Work, evaluations: u32, steps: u32) {
    let found = [work.evaluations, work.accepted_steps + work.rejected_steps];
    for (found, pinned) in found.into_iter().zip([evaluations, steps].map(u64::from)) {
        assert!(found.abs_diff(pinned) <= 1 + pinned * 3 / 100, "{work:?}");
    }
}

#[test]
fn the_cost_of_a_smooth_problem() {
    assert_costs(solve(rotation, [1.0, 0.0], 100.0).work(), 3037, 143);
}

#[test]
fn the_cost_of_crossings() {
    assert_costs(solve(|[x, v], _| [v, -x - 0.01 * v.sign()], [1.0, 0.0], 100.0).work(), 1451, 64);
}

#[test]
fn the_cost_of_sticking_and_slipping() {
    let rate = |[x, v]: [Var; 2], t: Var| [v, (0.3 * t).sin() - x - 0.4 * v.sign()];
    assert_costs(solve(rate, [0.0; 2], 100.0).work(), 1395, 43);
}

#[test]
fn the_cost_of_a_zeno_point() {
    let rate = |[x, y]: [Var; 2], _| [y.sign() - 0.1 * x.sign(), -x.sign() - 0.1 * y.sign()];
    assert_costs(solve(rate, [0.0, 1.0], 10.0).work(), 2302, 148);
}
