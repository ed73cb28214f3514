//! Gradient flows of random convex objectives, which slide on ever more surfaces until they rest.

use nonsmooth_ode::lexi_diff::Program;
use nonsmooth_ode::lexi_diff::nalgebra::{DMatrix, DVector};
use nonsmooth_ode::{Ode, Real, Solver, Var};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::{distance, seeded};

/// A matrix with more rows than its up to 20 columns, and two points.
fn problems() -> impl Strategy<Value = (DMatrix<f64>, Vec<f64>, Vec<f64>)> {
    (1..=20_usize, 1..=10_usize).prop_flat_map(|(n, extra)| {
        let matrix = vec(-1.0..1.0, n * (n + extra))
            .prop_map(move |entries| DMatrix::from_vec(n + extra, n, entries));
        (matrix, vec(-1.0..1.0, n), vec(-2.0..2.0, n))
    })
}

/// The rows of A (x − centre).
fn residuals(matrix: &DMatrix<f64>, x: &[Var], centre: &[f64]) -> Vec<Var> {
    let offsets = || x.iter().zip(centre).map(|(&x, &c)| x - c);
    matrix
        .row_iter()
        .map(|row| row.iter().zip(offsets()).map(|(&a, offset)| a * offset).sum())
        .collect()
}

/// Follows the flow, checks that the objective never rises, and returns where it ends.
fn descend(
    objective: impl FnOnce(&[Var]) -> Var,
    start: &[f64],
    end: f64,
) -> Result<Vec<f64>, TestCaseError> {
    let objective = Program::trace_dyn(start.len(), |x| vec![objective(x)])?;
    let gradient = objective.jacobian();
    let ode = Ode::new_dyn(start.len(), |x, _| {
        gradient.apply(x).unwrap().into_iter().map(|g| -g).collect()
    })?;
    let solution = Solver::new().max_steps(20_000).solve(&ode, start, [0.0, end])?;

    let mut lowest = f64::INFINITY;
    for step in solution.steps() {
        let value = objective.apply(&step.state_at(step.end()).collect::<Vec<_>>())?[0];
        prop_assert!(
            value <= lowest + 1e-9,
            "J rose from {lowest} to {value} at t = {}",
            step.end()
        );
        lowest = lowest.min(value);
    }
    Ok(solution.final_state().to_vec())
}

/// Minimises ½‖A(x − centre)‖² + ½‖x‖² + weight·‖x‖₁ by cyclic coordinate descent.
fn lasso_minimiser(matrix: &DMatrix<f64>, centre: &[f64], weight: f64) -> Vec<f64> {
    let gram = matrix.tr_mul(matrix);
    let (centre, mut x) = (DVector::from_column_slice(centre), DVector::zeros(centre.len()));
    for i in (0..x.len()).cycle().take(2000 * x.len()) {
        let pull: f64 = gram[(i, i)] * x[i] - gram.column(i).dot(&(&x - &centre));
        x[i] = pull.signum() * (pull.abs() - weight).max(0.0) / (gram[(i, i)] + 1.0);
    }
    x.as_slice().to_vec()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn a_sum_of_kinks_that_all_meet_at_the_minimiser((matrix, centre, start) in problems()) {
        let objective = |x: &[Var]| residuals(&matrix, x, &centre).into_iter().map(Real::abs).sum();
        prop_assert!(distance(&descend(objective, &start, 1e4)?, &centre) < 1e-8);
    }

    #[test]
    fn a_maximum_of_planes((matrix, centre, start) in problems()) {
        // With the negated sum as one more plane, the gradients surround the origin.
        let objective = |x: &[Var]| {
            let planes = residuals(&matrix, x, &centre);
            planes.iter().fold(-planes.iter().copied().sum::<Var>(), |highest, &plane| highest.max(plane))
        };
        prop_assert!(distance(&descend(objective, &start, 1e6)?, &centre) < 1e-8);
    }

    #[test]
    fn a_maximum_of_kinks((matrix, centre, start) in problems()) {
        let objective = |x: &[Var]| residuals(&matrix, x, &centre).into_iter().map(Real::abs).reduce(Real::max).unwrap();
        prop_assert!(distance(&descend(objective, &start, 1e6)?, &centre) < 1e-8);
    }

    #[test]
    fn a_lasso((matrix, centre, start) in problems(), weight in 0.1..3.0) {
        let objective = |x: &[Var]| {
            let fit: Var = residuals(&matrix, x, &centre).into_iter().map(|r| 0.5 * r * r).sum();
            fit + x.iter().map(|&x| 0.5 * x * x + weight * x.abs()).sum::<Var>()
        };
        let minimiser = lasso_minimiser(&matrix, &centre, weight);
        prop_assert!(distance(&descend(objective, &start, 25.0)?, &minimiser) < 1e-8);
    }
}
