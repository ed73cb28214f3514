//! What the solver accepts, and the shape of what it returns.

use nonsmooth_ode::{Error, Field, Ode, Real, Side, Solver, TimeScale};

use crate::support::{assert_close, solve};

/// ẋ = 1, with any numbers of states and switches.
struct Drift(usize, usize);

impl Field for Drift {
    fn dimension(&self) -> usize {
        self.0
    }
    fn switch_count(&self) -> usize {
        self.1
    }
    fn rate(&mut self, _: &[f64], _: f64, _: &[Side], rate: &mut [f64]) {
        rate.fill(1.0);
    }
    fn switching(&mut self, _: &[f64], _: f64, _: &[Side], values: &mut [f64]) {
        values.fill(1.0);
    }
}

#[test]
fn every_stopping_condition_counts() {
    let start = || Solver::new().start(Drift(1, 0), &[0.0], [0.0, 9.0]).unwrap();
    for [a, b] in [[1.0, 2.0], [2.0, 1.0]] {
        let both = start().stop_when(move |x, _| a - x[0]).stop_when(move |x, _| b - x[0]);
        assert_close(&[both.into_solution().unwrap().end()], &[1.0], 1e-12);
    }
    assert!(start().stop_when(|_, _| f64::NAN).stop_when(|_, _| 1.0).into_solution().is_err());
}

#[test]
fn a_system_may_be_owned_boxed_or_borrowed() {
    let (solver, mut boxed): (_, Box<dyn Field>) = (Solver::new(), Box::new(Drift(1, 1)));
    for solution in [
        solver.solve(&mut *boxed, &[0.0], [0.0, 2.0]),
        solver.solve(boxed, &[0.0], [0.0, 2.0]),
        solver.solve(Ode::new(|[_], t| [t]).unwrap(), &[0.0], [0.0, 2.0]),
    ] {
        assert_close(solution.unwrap().final_state(), &[2.0], 1e-12);
    }
}

#[test]
fn bad_sizes_are_bad_arguments() {
    for error in [
        Solver::new().solve(Drift(0, 0), &[], [0.0, 1.0]).err(),
        Solver::new().solve(Drift(1, usize::MAX), &[0.0], [0.0, 1.0]).err(),
        Ode::new_dyn(usize::MAX, |_, _| vec![]).err(),
        Ode::new(|[x], _| [x]).unwrap().rate(&[], 0.0).err(),
        TimeScale::new(0.0, 1.0).err(),
    ] {
        assert!(matches!(error, Some(Error::Argument { .. })), "{error:?}");
    }
}

#[test]
fn a_default_limit_yields_to_a_chosen_one_and_the_failure_prints_briefly() {
    let ode = Ode::new(|[x, v], _| [v, -x]).unwrap();
    let solve = |solver: Solver| solver.default_max_steps(50).solve(&ode, &[1.0, 0.0], [0.0, 1e3]);
    assert!(solve(Solver::new().max_steps(100_000)).is_ok());
    let error = solve(Solver::new()).unwrap_err();
    assert!(error.failure().unwrap().partial.is_some() && format!("{error:?}").len() < 500);
}

#[test]
fn a_rescaled_solution_is_the_same_motion_and_can_be_saved() {
    let fast = solve(|[x, v], _| [v, -x - 0.4 * v.sign()], [3.0, 0.0], 21.0);
    let slow = fast.rescaled(TimeScale::new(21.0, 0.7).unwrap());
    assert_eq!(slow.end(), 0.7);
    assert_close(&slow.at(0.1).unwrap(), &fast.at(3.0).unwrap(), 1e-13);
    assert_close(&[30.0 * slow.events()[0].time], &[fast.events()[0].time], 1e-13);
    #[cfg(feature = "serde")]
    assert_eq!(slow, serde_json::from_value(serde_json::to_value(&slow).unwrap()).unwrap());
}
