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

/// With the negated sum as one more plane, the gradients surround the origin.
fn highest_plane(matrix: &DMatrix<f64>, x: &[Var], centre: &[f64]) -> Var {
    let planes = residuals(matrix, x, centre);
    planes.iter().copied().fold(-planes.iter().copied().sum::<Var>(), Real::max)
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

#[test]
fn a_vertex_that_is_missed_by_less_than_the_tolerance_is_reached() {
    // The slide along an edge ends 10⁻¹² from the vertex, where only some of the twelve planes tie.
    #[rustfmt::skip]
    let matrix = DMatrix::from_column_slice(11, 3, &[
        0.14825173853109244, 0.2290076176390931, 0.4898701240578184, -0.38572838144891664,
        0.4139888400400429, -0.14825817881424938, -0.7660579067276855, -0.5122544768066554,
        0.6747298516805491, 0.6841830142590637, 0.27871970167334054, 0.3069860508622861,
        -0.8360745833794823, -0.8266364195034275, -0.7939889716460788, -0.8267211634111993,
        0.5320353177652598, -0.5176421360180146, -0.9099876724410961, -0.9467590030554436,
        -0.45547055429111016, -0.8822212755404246, 0.8322577679041091, 0.5877166921818928,
        -0.7208082166015112, -0.40001414965860144, 0.8915109436644653, 0.37806906532535456,
        -0.4019732860691463, -0.44313941743165447, -0.7662860682251285, -0.5723882927901246,
        -0.04549494145043047,
    ]);
    let centre = [0.34475702240958583, 0.8883710300718771, -0.8209256742863987];
    let start = [-1.8608540460515677, 0.40438748968866817, 0.20849099203358673];
    let end = descend(|x| highest_plane(&matrix, x, &centre), &start, 1e6).unwrap();
    assert!(distance(&end, &centre) < 1e-11);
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
        let objective = |x: &[Var]| highest_plane(&matrix, x, &centre);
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
