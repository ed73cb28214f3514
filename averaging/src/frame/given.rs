//! A motion φ that the user gives. It is held against solutions of f₀, and its Jacobian is inverted
//! in the traced program.

use super::Change;
use crate::error::require;
use crate::lexi_diff::{Blocks, Evidence, Model, Program};
use crate::nonsmooth_ode::Ode;
use crate::{Drift, Error, Solver, Trajectory, Var};

/// The tolerance of the solutions, and the fraction of a state's range by which φ may differ from them.
const TOLERANCE: f64 = 1e-12;
const AGREEMENT: f64 = 1e-8;

pub(super) fn accept(unperturbed: &Program, motion: Program, period: f64) -> Result<Change, Error> {
    let n = unperturbed.output_count();
    let model = Model::new(motion.clone(), Blocks::new(n), &[])?;
    require(model.switches().iter().all(|own| !own.on_state), "φ", "free of kinks and jumps in y")?;
    let ode =
        Ode::from_program(unperturbed.clone()).map_err(Error::solving(Trajectory::Original))?;
    // The motion from the origin shows a forcing of any size.
    let starts = model.scattered_states().chain([vec![0.0; n]]);
    let verdicts = starts.filter_map(|start| compare(&ode, &motion, start, period));
    require(
        !verdicts.collect::<Result<Vec<()>, _>>()?.is_empty(),
        "f₀ and φ",
        "defined over a period from some state",
    )?;

    let jacobian = motion.jacobian();
    let pull_back = Program::try_trace_dyn(2 * n + 1, |inputs| {
        let (slow, field) = inputs.split_at(n + 1);
        let rows = jacobian.apply(slow)?;
        let columns = (0..n).map(|column| rows.chunks(n + 1).map(|row| row[column]).collect());
        Ok::<_, Error>(solve(columns.collect(), field))
    })?;
    Ok(Change { motion, pull_back, harmonics: vec![Vec::new(); n], evidence: Evidence::Sampled })
}

/// `None` if f₀ or φ cannot be followed from this start.
fn compare(ode: &Ode, motion: &Program, start: Vec<f64>, period: f64) -> Option<Result<(), Error>> {
    let given = |time: f64| motion.apply(&[&start[..], &[time]].concat()).ok();
    let mut sizes = vec![0.0_f64; start.len()];
    for phase in Model::scattered_phases().take(16) {
        sizes
            .iter_mut()
            .zip(given(phase * period)?)
            .for_each(|(size, x)| *size = size.max(x.abs()));
    }
    let unit = sizes.iter().copied().filter(|&size| size > 0.0).reduce(f64::min).unwrap_or(1.0);
    let solver = Solver::new().rtol(TOLERANCE).atol(TOLERANCE * unit).max_steps(10_000);
    let solution = solver.solve(ode, &start, [0.0, period]).ok()?;
    let differ = |a: &[f64], b: &[f64]| {
        (0..a.len()).any(|i| (a[i] - b[i]).abs() > AGREEMENT * sizes[i].max(unit))
    };
    for time in solution.steps().map(|step| step.start()).chain([period]) {
        let found = given(time).filter(|found| found.iter().all(|x| x.is_finite()))?;
        if differ(&found, &solution.at(time)?) {
            return Some(Err(Error::WrongMotion { state: start, time }));
        }
    }
    let returns = !differ(solution.final_state(), &start);
    Some(if returns { Ok(()) } else { Err(Drift::Detuning { fitting: None }.into()) })
}

/// Solves a linear system by modified Gram–Schmidt, which needs no pivoting and so adds no switch.
/// Each row is weighted by its own size, lest its unit matter.
fn solve(mut columns: Vec<Vec<Var>>, right_side: &[Var]) -> Vec<Var> {
    let n = columns.len();
    let weights: Vec<Var> = (0..n)
        .map(|i| 1.0 / columns.iter().map(|column| column[i] * column[i]).sum::<Var>())
        .collect();
    let dot = |a: &[Var], b: &[Var]| (0..n).map(|i| weights[i] * a[i] * b[i]).sum::<Var>();
    columns.push(right_side.to_vec());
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
