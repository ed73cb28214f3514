//! A linear solve within a trace, which cannot look at a number to choose a pivot.
//!
//! Modified Gram–Schmidt needs none, so it adds no switch and does not care in what order the rows
//! come. One step of refinement makes it accurate whatever units the rows and the unknowns have.
//! For two unknowns, Cramer's rule is as accurate and takes a quarter of the operations.

use crate::error::check_size;
use crate::{Error, Var};

/// Solves A x = `right` within a trace, for a square `matrix` A that is listed by rows.
///
/// It holds wherever A is regular, and is not finite where it is not. An unknown that an equation
/// gives by itself, or with those found before, does not depend on the other equations.
///
/// ```
/// use lexi_diff::{Program, Real, Var, solve_linear};
///
/// // At a quarter turn, the diagonal of a rotation vanishes.
/// let back = Program::try_trace_dyn(1, |angle| {
///     let (sin, cos) = (angle[0].sin(), angle[0].cos());
///     solve_linear(&[cos, -sin, sin, cos], &[0.0, 2.0].map(Var::from))
/// })?;
/// assert!((back.apply(&[std::f64::consts::FRAC_PI_2])?[0] - 2.0).abs() < 1e-15);
/// # Ok::<(), lexi_diff::Error>(())
/// ```
///
/// # Errors
/// If the sizes do not agree.
pub fn solve_linear(matrix: &[Var], right: &[Var]) -> Result<Vec<Var>, Error> {
    let n = right.len();
    check_size("the matrix", n.saturating_mul(n), matrix.len())?;
    let entry = |row: usize, column: usize| matrix[row * n + column];
    let residual = |row: usize, solution: &[Var]| {
        right[row] - (0..n).map(|column| solution[column] * entry(row, column)).sum::<Var>()
    };
    let mut solution = vec![Var::from(0.0); n];
    let (mut rows, mut columns) = (Vec::from_iter(0..n), Vec::from_iter(0..n));
    let only_unknown = |row: usize, columns: &[usize]| {
        let mut unknowns = columns.iter().filter(|&&column| !entry(row, column).is(0.0));
        Some((row, *unknowns.next().filter(|_| unknowns.next().is_none())?))
    };
    while let Some((row, column)) = rows.iter().find_map(|&row| only_unknown(row, &columns)) {
        solution[column] = residual(row, &solution) / entry(row, column);
        rows.retain(|&other| other != row);
        columns.retain(|&other| other != column);
    }

    if let (&[i, j], &[k, l]) = (&rows[..], &columns[..]) {
        let ([a, b], [c, d]) = ([entry(i, k), entry(i, l)], [entry(j, k), entry(j, l)]);
        let (first, second, determinant) =
            (residual(i, &solution), residual(j, &solution), a * d - b * c);
        solution[k] = (first * d - second * b) / determinant;
        solution[l] = (second * a - first * c) / determinant;
        return Ok(solution);
    }
    let of_column = |&column: &usize| rows.iter().map(|&row| entry(row, column)).collect();
    let coupled: Vec<Vec<Var>> = columns.iter().map(of_column).collect();
    for _ in 0..2 {
        // The trace merges what the two passes share, which is the factorisation.
        let steps =
            orthogonalise(&coupled, rows.iter().map(|&row| residual(row, &solution)).collect());
        columns.iter().zip(steps).for_each(|(&column, step)| solution[column] += step);
    }
    Ok(solution)
}

/// Solves by modified Gram–Schmidt, with each row weighted by its own size.
fn orthogonalise(columns: &[Vec<Var>], right: Vec<Var>) -> Vec<Var> {
    let n = columns.len();
    let weights: Vec<Var> = (0..n)
        .map(|i| 1.0 / columns.iter().map(|column| column[i] * column[i]).sum::<Var>())
        .collect();
    let dot = |a: &[Var], b: &[Var]| (0..n).map(|i| weights[i] * a[i] * b[i]).sum::<Var>();
    let mut columns = [columns, &[right]].concat();
    let mut upper = vec![vec![Var::from(0.0); n + 1]; n];
    for k in 0..n {
        let (pivot, square) = (columns[k].clone(), dot(&columns[k], &columns[k]));
        for (column, share) in columns.iter_mut().zip(&mut upper[k]).skip(k + 1) {
            *share = dot(&pivot, column) / square;
            column.iter_mut().zip(&pivot).for_each(|(entry, &pivot)| *entry -= *share * pivot);
        }
    }
    let mut solution = vec![Var::from(0.0); n];
    for k in (0..n).rev() {
        solution[k] = upper[k][n] - (k + 1..n).map(|j| upper[k][j] * solution[j]).sum::<Var>();
    }
    solution
}
