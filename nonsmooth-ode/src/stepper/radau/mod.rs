//! The implicit method Radau IIA with seven stages (Hairer and Wanner, *Solving Ordinary
//! Differential Equations II*). It is L-stable, and of order 13 at the end of a step.
//!
//! The step is the polynomial u of degree 7 from the state whose *defect* u̇ − f(u, t) vanishes at
//! the nodes. Newton's method finds it with the Jacobian J of the start. In the eigenvectors of the
//! differentiation matrix that takes one system γ/h − J for each eigenvalue γ.
//!
//! Events and output come from u itself, so its error between the nodes is what is controlled. That
//! obeys ė = Je + defect, and is estimated as (γ/h − J)⁻¹ times the defect there, with the real γ.
//! This is of order 8, and unlike the usual embedded estimate it holds on stiff components too.
//! No node sees what the field does before the first one, so the defect at the start counts as well.

mod tableau;

use lexi_diff::nalgebra::{Complex, DMatrix, DVector, Dyn, LU, SVector, U1};
use lexi_diff::roots::SAMPLES;
use tableau::{NODES, PROBES, STAGES, TABLEAU};

use super::{Attempt, HALVING_ERROR, NonFiniteStage, Smooth, Stepper, Task, Trial};

const MAX_ITERATIONS: usize = 16;
/// Newton's method may leave this fraction of the tolerance.
const NEWTON_ERROR: f64 = 0.03;
/// Steps do not grow once its corrections shrink by no more than this factor.
const SLOW_CONTRACTION: f64 = 0.25;
/// The index of the start among the announced times, which follows the nodes and the probes.
const START: usize = STAGES + PROBES.len();

#[derive(Default)]
pub(crate) struct Radau {
    /// The factors of γ/h − J for each mode.
    systems: Vec<LU<Complex<f64>, Dyn, Dyn>>,
    /// The size of J.
    block: usize,
}

/// The field at the times of one step.
struct Stages<'a, F> {
    field: &'a mut F,
    state: &'a [f64],
    times: [f64; SAMPLES],
    argument: &'a mut [f64],
}

impl<F: Smooth> Stages<'_, F> {
    /// The rate at the state plus a `change`.
    fn rate(&mut self, stage: usize, change: &[f64]) -> Result<DVector<f64>, NonFiniteStage> {
        let (time, mut rate) = (self.times[stage], DVector::zeros(change.len()));
        self.argument
            .iter_mut()
            .zip(self.state)
            .zip(change)
            .for_each(|((sum, x), dx)| *sum = x + dx);
        self.field.stage_rate(stage, time, self.argument, rate.as_mut_slice());
        let is_finite = rate.iter().chain(&*self.argument).all(|x| x.is_finite());
        if is_finite { Ok(rate) } else { Err(NonFiniteStage { time }) }
    }

    /// The field's own Jacobian, or else forward differences. Its errors only slow Newton's method.
    fn jacobian(&mut self, task: &Task) -> Result<DMatrix<f64>, NonFiniteStage> {
        if let Some(exact) = self.field.jacobian(task.span[0], task.state) {
            return Ok(exact);
        }
        let (n, least_size) = (task.state.len(), (task.solver.atol / task.solver.rtol).min(1.0));
        let mut change = vec![0.0; n];
        let (base, mut jacobian) = (self.rate(START, &change)?, DMatrix::zeros(n, n));
        for (i, x) in task.state.iter().enumerate() {
            change[i] = f64::EPSILON.sqrt() * x.abs().max(least_size).copysign(*x);
            jacobian.set_column(i, &((self.rate(START, &change)? - &base) / change[i]));
            change[i] = 0.0;
        }
        Ok(jacobian)
    }
}

impl Stepper for Radau {
    fn attempt<F: Smooth>(
        &mut self,
        field: &mut F,
        task: &Task,
        trial: &mut Trial,
    ) -> Result<Attempt, NonFiniteStage> {
        let ([start, end], state) = (task.span, task.state);
        let (size, mut times) = (end - start, [start; SAMPLES]);
        for (time, node) in times.iter_mut().zip(NODES.into_iter().chain(PROBES)) {
            *time = if node == 1.0 { end } else { start + node * size };
        }
        field.expect_times(&times);
        let mut stages = Stages { field, state, times, argument: &mut trial.argument };
        let scaled = stages.jacobian(task)? * size;
        let stiffness = spectral_radius(&scaled);
        self.block = scaled.nrows();
        let system = |mode: &tableau::Mode| {
            let shift = DMatrix::from_diagonal_element(self.block, self.block, mode.eigenvalue);
            (shift - scaled.map(Complex::from)).lu()
        };
        self.systems = TABLEAU.modes.iter().map(system).collect();
        let Some((changes, contraction)) = self.collocate(&mut stages, task)? else {
            return Ok(Attempt { error: HALVING_ERROR, stiffness, max_growth: 1.0 });
        };

        // The one at the start acts until the first node, where the others act for about 1/γ.
        let at_start =
            &changes * TABLEAU.start_slope - DVector::from_column_slice(&trial.start_rate) * size;
        let mut defects = vec![at_start * NODES[0] * TABLEAU.modes[0].eigenvalue.re];
        for (probe, [values, slopes]) in TABLEAU.probes.iter().enumerate() {
            let rate = stages.rate(STAGES + probe, (&changes * values).as_slice())?;
            defects.push(&changes * slopes - rate * size);
        }
        trial.errors.fill(0.0);
        for defect in defects {
            let errors = self.solve(0, defect.map(Complex::from));
            trial
                .errors
                .iter_mut()
                .zip(&errors)
                .for_each(|(most, error)| *most = error.re.abs().max(*most));
        }
        let change = changes.column(STAGES - 1).into_owned();
        trial.end_rate.copy_from_slice(stages.rate(STAGES - 1, change.as_slice())?.as_slice());
        trial.end_state.copy_from_slice(&trial.argument);

        let mut error = 0.0_f64;
        for (i, polynomial) in trial.polynomials.iter_mut().enumerate() {
            // Taking out the chord spares the other coefficients its rounding.
            let bends = std::array::from_fn(|stage| changes[(i, stage)] - NODES[stage] * change[i]);
            polynomial[1..]
                .copy_from_slice((TABLEAU.dense * SVector::<f64, STAGES>::from(bends)).as_slice());
            (polynomial[0], polynomial[1]) = (state[i], change[i]);
            if !polynomial.iter().map(|c| c.abs()).sum::<f64>().is_finite() {
                return Err(NonFiniteStage { time: end });
            }
            let magnitude = state[i].abs().max(trial.end_state[i].abs());
            error = error.max(trial.errors[i] / task.solver.tolerance_at(magnitude));
        }
        Ok(Attempt { error, stiffness, max_growth: (SLOW_CONTRACTION / contraction).max(1.0) })
    }
}

impl Radau {
    /// The change of the state at each node, as columns, and the factor by which the corrections
    /// shrank. `None` if Newton's method does not converge.
    fn collocate(
        &self,
        stages: &mut Stages<impl Smooth>,
        task: &Task,
    ) -> Result<Option<(DMatrix<f64>, f64)>, NonFiniteStage> {
        let (n, size, solver) = (task.state.len(), task.span[1] - task.span[0], task.solver);
        let mut changes = DMatrix::zeros(n, STAGES);
        let (mut first, mut last, mut contraction) = (0.0, f64::INFINITY, 0.0);
        for iteration in 0..MAX_ITERATIONS {
            let mut residuals = DMatrix::zeros(n, STAGES);
            residuals.gemm(-1.0, &changes, &TABLEAU.differentiation.transpose(), 0.0);
            for stage in 0..STAGES {
                let rate = stages.rate(stage, changes.column(stage).as_slice())?;
                residuals.column_mut(stage).axpy(size, &rate, 1.0);
            }
            let (residuals, mut correction) =
                (residuals.map(Complex::from), DMatrix::zeros(n, STAGES));
            for (index, mode) in TABLEAU.modes.iter().enumerate() {
                let amplitudes = self.solve(index, &residuals * mode.left);
                correction += (amplitudes * mode.right.transpose()).map(|z| z.re);
            }
            changes += &correction;
            if !changes.iter().all(|change| change.is_finite()) {
                return Ok(None);
            }

            // A switch sees a state however far below `atol` it is, so the iteration goes on to
            // the relative tolerance for as long as it gains.
            let (mut error, mut has_all_digits) = (0.0_f64, true);
            for (i, x) in task.state.iter().enumerate() {
                let (magnitude, moved) =
                    (x.abs().max(changes.row(i).amax()), correction.row(i).amax());
                let allowed = (NEWTON_ERROR * solver.rtol).max(16.0 * f64::EPSILON) * magnitude;
                error = error.max(moved / (allowed + NEWTON_ERROR * solver.atol));
                has_all_digits &= moved <= allowed;
            }
            if iteration == 0 {
                first = error;
            } else if last > 1.0 {
                contraction = (error / first).powf((iteration as f64).recip());
            }
            let has_stalled = error >= if error <= 1.0 { 0.5 * last } else { last };
            last = error;
            // The first correction knows nothing of how the field bends, so the second may exceed it.
            if has_all_digits || (has_stalled && iteration > 1) {
                break;
            }
        }
        Ok((last <= 1.0).then_some((changes, contraction)))
    }

    /// Applies (γ − hJ)⁻¹ to each block of a vector. It is infinite where that is singular.
    fn solve(&self, mode: usize, vector: DVector<Complex<f64>>) -> DVector<Complex<f64>> {
        let (system, length, block) = (&self.systems[mode], vector.len(), self.block);
        let mut blocks = vector.reshape_generic(Dyn(block), Dyn(length / block));
        if !system.solve_mut(&mut blocks) {
            blocks.fill(f64::INFINITY.into());
        }
        blocks.reshape_generic(Dyn(length), U1)
    }
}

/// The largest modulus of an eigenvalue, roughly, by the power method.
fn spectral_radius(matrix: &DMatrix<f64>) -> f64 {
    let mut vector = DVector::from_fn(matrix.nrows(), |i, _| ((i + 1) as f64).powi(2).sin());
    let growths: [f64; 6] = std::array::from_fn(|_| {
        vector = matrix * &vector;
        let growth = vector.amax();
        vector /= growth.max(f64::MIN_POSITIVE);
        growth
    });
    // Two in a row, since an oscillator's matrix stretches and shrinks by turns.
    growths[4].sqrt() * growths[5].sqrt()
}
