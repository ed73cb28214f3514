use nonsmooth_ode::{Cause, Error, EventKind, Failure, Ode, Solution, Solver, Var};
use proptest::test_runner::{Config, RngSeed};

#[track_caller]
pub fn solve<const N: usize>(
    rate: impl FnOnce([Var; N], Var) -> [Var; N],
    initial: [f64; N],
    end: f64,
) -> Solution {
    solve_with(Solver::new(), rate, initial, [0.0, end])
}

#[track_caller]
pub fn fail<const N: usize>(
    rate: impl FnOnce([Var; N], Var) -> [Var; N],
    initial: [f64; N],
    end: f64,
) -> Failure {
    fail_with(Solver::new(), rate, initial, end)
}

#[track_caller]
pub fn fail_with<const N: usize>(
    solver: Solver,
    rate: impl FnOnce([Var; N], Var) -> [Var; N],
    initial: [f64; N],
    end: f64,
) -> Failure {
    match solver.solve(Ode::new(rate).unwrap(), &initial, [0.0, end]) {
        Err(Error::Failed(failure)) => *failure,
        other => panic!("expected a failure, got {:?}", other.map(|s| s.final_state().to_vec())),
    }
}

pub fn is_not_unique(failure: &Failure) -> bool {
    matches!(failure.cause, Cause::NotUnique { .. })
}

pub fn times(solution: &Solution, kind: EventKind) -> Vec<f64> {
    solution.events().iter().filter(|event| event.kind == kind).map(|event| event.time).collect()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_close, "found {found:?}, expected {expected:?} within {tolerance:e}");
}

#[track_caller]
pub fn solve_with<const N: usize>(
    solver: Solver,
    rate: impl FnOnce([Var; N], Var) -> [Var; N],
    initial: [f64; N],
    span: [f64; 2],
) -> Solution {
    solved(solver, Ode::new(rate), &initial, span)
}

#[inline(never)]
#[track_caller]
fn solved(
    solver: Solver,
    ode: Result<Ode, nonsmooth_ode::Error>,
    initial: &[f64],
    span: [f64; 2],
) -> Solution {
    match solver.solve(ode.unwrap(), initial, span) {
        Ok(solution) => solution,
        Err(error) => panic!("{error}, with {solver:?} from {initial:?} over {span:?}"),
    }
}

pub fn one() -> Var {
    Var::from(1.0)
}

/// A solver whose absolute tolerance is a hundredth of this relative one.
pub fn within(rtol: f64) -> Solver {
    Solver::new().rtol(rtol).atol(rtol / 100.0)
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    // Unlike `max`, this order lets a NaN win.
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}
