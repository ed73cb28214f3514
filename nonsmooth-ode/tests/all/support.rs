use nonsmooth_ode::{Cause, Error, EventKind, Failure, Ode, Solution, Solver, Var};

#[track_caller]
pub fn solve<const N: usize>(
    rate: impl FnOnce([Var; N], Var) -> [Var; N],
    initial: [f64; N],
    end: f64,
) -> Solution {
    match Solver::new().solve(&Ode::new(rate).unwrap(), &initial, [0.0, end]) {
        Ok(solution) => solution,
        Err(error) => panic!("{error}"),
    }
}

#[track_caller]
pub fn fail<const N: usize>(
    rate: impl FnOnce([Var; N], Var) -> [Var; N],
    initial: [f64; N],
    end: f64,
) -> Failure {
    match Solver::new().solve(&Ode::new(rate).unwrap(), &initial, [0.0, end]) {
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
