//! A motion φ that the user gives. It is held against solutions of f₀, and its Jacobian is inverted
//! in the traced program.

use super::change::Change;
use crate::error::{require, uncancelled};
use crate::lexi_diff::{Blocks, Evidence, Model, Program, solve_linear};
use crate::nonsmooth_ode::Ode;
use crate::{Drift, Error, Solver, Trajectory};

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
    let verdicts = starts.filter_map(|start| uncancelled(|| compare(&ode, &motion, start, period)));
    require(
        !verdicts.collect::<Result<Vec<()>, _>>()?.is_empty(),
        "f₀ and φ",
        "defined over a period from some state",
    )?;

    let jacobian = motion.jacobian().retain_outputs(|entry| entry % (n + 1) < n);
    let pull_back = Program::try_trace_dyn(2 * n + 1, |inputs| {
        let (slow, field) = inputs.split_at(n + 1);
        solve_linear(&jacobian.apply(slow)?, field)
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
