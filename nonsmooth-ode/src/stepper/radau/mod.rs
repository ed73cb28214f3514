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

mod resolvents;
mod tableau;

use lexi_diff::nalgebra::{Complex, DMatrix};
use lexi_diff::roots::SAMPLES;
use resolvents::Resolvents;
use tableau::{NODES, PROBES, STAGES, TABLEAU, Weights};

use super::{Attempt, HALVING_ERROR, NonFiniteStage, Smooth, Stepper, Task, Trial};
use crate::interpolant::MIN_WIDTH;
use crate::linear::{generic_vector, larger, largest};
use crate::scales::Tolerance;

const MAX_ITERATIONS: usize = 16;
/// Newton's method may leave this fraction of the tolerance.
const NEWTON_ERROR: f64 = 0.03;
/// Steps do not grow once its corrections shrink by no more than this factor.
const SLOW_CONTRACTION: f64 = 0.25;
/// The index of the start among the announced times, which follows the nodes and the probes.
const START: usize = STAGES + PROBES.len();

pub(crate) struct Radau;

/// The field at the times of one step.
struct Stages<'a, F: ?Sized> {
    field: &'a mut F,
    state: &'a [f64],
    times: [f64; SAMPLES],
    argument: &'a mut [f64],
    rate: &'a mut [f64],
}

impl<F: Smooth + ?Sized> Stages<'_, F> {
    /// The rate at the state plus a `change` in each component.
    fn rate(
        &mut self,
        stage: usize,
        change: impl Fn(usize) -> f64,
    ) -> Result<&[f64], NonFiniteStage> {
        let time = self.times[stage];
        for (i, (sum, x)) in self.argument.iter_mut().zip(self.state).enumerate() {
            *sum = x + change(i);
        }
        self.field.rate(time, self.argument, self.rate);
        let is_finite = self.rate.iter().chain(&*self.argument).all(|x| x.is_finite());
        if is_finite { Ok(self.rate) } else { Err(NonFiniteStage { time }) }
    }

    /// The field's own Jacobian, or else forward differences. Its errors only slow Newton's method.
    fn jacobian(&mut self, task: &Task) -> Result<DMatrix<f64>, NonFiniteStage> {
        if let Some(exact) = self.field.jacobian(task.span[0], task.state) {
            return Ok(exact);
        }
        let (n, size) = (task.state.len(), task.span[1] - task.span[0]);
        let (base, mut jacobian) = (self.rate(START, |_| 0.0)?.to_vec(), DMatrix::zeros(n, n));
        for (j, x) in task.state.iter().enumerate() {
            let Tolerance { relative, peaks, .. } = task.tolerance;

            let least = if peaks[j] > 0.0 {
                peaks[j].min(task.tolerance.floor(j) / relative)
            } else {
                size * base[j].abs()
            };
            let change =
                (f64::EPSILON.sqrt() * x.abs().max(least)).max(f64::MIN_POSITIVE).copysign(*x);
            let rate = self.rate(START, |i| if i == j { change } else { 0.0 })?;
            (0..n).for_each(|i| jacobian[(i, j)] = (rate[i] - base[i]) / change);
        }
        Ok(jacobian)
    }
}

impl Stepper for Radau {
    fn attempt<F: Smooth + ?Sized>(
        &mut self,
        field: &mut F,
        task: &Task,
        trial: &mut Trial,
    ) -> Result<Attempt, NonFiniteStage> {
        let ([start, end], state, tableau) = (task.span, task.state, &*TABLEAU);
        let (size, mut times) = (end - start, [start; SAMPLES]);
        for (time, node) in times.iter_mut().zip(NODES.into_iter().chain(PROBES)) {
            *time = if node == 1.0 { end } else { start + node * size };
        }
        field.expect_times(&times);
        let Trial { start_rate, end_rate: rate, errors, argument, .. } = trial;
        let mut stages = Stages { field, state, times, argument, rate };
        let scaled = stages.jacobian(task)? * size;
        let (stiffness, mut resolvents) =
            (spectral_radius(&scaled), Resolvents::new(&scaled, state.len()));
        let noise = damped_noise(task, &scaled, &mut resolvents);
        let failure =
            Attempt { end, error: HALVING_ERROR, stiffness, max_growth: 1.0, max_folds: 1.0 };
        let Some((changes, contraction)) = collocate(&mut stages, &mut resolvents, task, &noise)?
        else {
            return Ok(failure);
        };

        errors.fill(0.0);
        let mut count_defect = |slopes: &Weights, rate: &[f64], share: f64| {
            let defect = |i: usize| (share * (changes[i].dot(slopes) - size * rate[i])).into();
            for (most, error) in errors.iter_mut().zip(resolvents.apply(0, defect)) {
                *most =
                    if error.re.is_finite() { error.re.abs().max(*most) } else { f64::INFINITY };
            }
        };
        // The one at the start acts until the first node, where the others act for about 1/γ.
        count_defect(&tableau.start_slope, start_rate, NODES[0] * tableau.modes[0].eigenvalue.re);
        for (probe, [values, slopes]) in tableau.probes.iter().enumerate() {
            count_defect(slopes, stages.rate(STAGES + probe, |i| changes[i].dot(values))?, 1.0);
        }
        stages.rate(STAGES - 1, |i| changes[i][STAGES - 1])?;
        trial.end_state.copy_from_slice(argument);

        let mut error = 0.0_f64;
        trial.interpolant.renew(task.span, MIN_WIDTH);
        for i in 0..state.len() {
            // Taking out the chord spares the other coefficients its rounding.
            let change = changes[i][STAGES - 1];
            let bends = changes[i] - Weights::from(NODES) * change;
            let mut polynomial = [0.0; MIN_WIDTH];
            polynomial[1..].copy_from_slice((tableau.dense * bends).as_slice());
            (polynomial[0], polynomial[1]) = (state[i], change);
            if !polynomial.iter().map(|c| c.abs()).sum::<f64>().is_finite() {
                return Err(NonFiniteStage { time: end });
            }
            trial.interpolant.set(i, polynomial);
            let magnitude = state[i].abs().max(trial.end_state[i].abs());
            error = error.max(
                errors[i] / Tolerance { noise: &noise, ..task.tolerance }.at(i, magnitude, size),
            );
        }
        Ok(Attempt { error, max_growth: (SLOW_CONTRACTION / contraction).max(1.0), ..failure })
    }
}

/// What is left of the noise of each rate, since a stiff component forgets it within the step. It does
/// so by its own decay, or through others, and the lesser estimate errs toward accuracy.
fn damped_noise(task: &Task, scaled: &DMatrix<f64>, resolvents: &mut Resolvents) -> Vec<f64> {
    let mut noise = task.tolerance.noise[..task.state.len()].to_vec();
    if noise.iter().any(|&noise| noise > 0.0) {
        let finite = |i: usize| if noise[i].is_finite() { noise[i] } else { 0.0 }.into();
        let (responses, n) = (resolvents.apply(0, finite), scaled.nrows());
        for (i, noise) in noise.iter_mut().enumerate().filter(|(_, noise)| noise.is_finite()) {
            let through_others = TABLEAU.modes[0].eigenvalue.re * responses[i].re.abs();
            *noise = (*noise / (1.0 + scaled[(i % n, i % n)].abs())).min(through_others);
        }
    }
    noise
}

/// The change of each component at the nodes, and the factor by which the corrections shrank. `None`
/// if Newton's method does not converge.
fn collocate(
    stages: &mut Stages<impl Smooth + ?Sized>,
    resolvents: &mut Resolvents,
    task: &Task,
    noise: &[f64],
) -> Result<Option<(Vec<Weights>, f64)>, NonFiniteStage> {
    let (n, size, tolerance) = (task.state.len(), task.span[1] - task.span[0], task.tolerance);
    let [mut changes, mut residuals, mut corrections] = [(); 3].map(|()| vec![Weights::zeros(); n]);
    let (mut first, mut last, mut contraction) = (0.0, f64::INFINITY, 0.0);
    for iteration in 0..MAX_ITERATIONS {
        for stage in 0..STAGES {
            let rate = stages.rate(stage, |i| changes[i][stage])?;
            residuals
                .iter_mut()
                .zip(rate)
                .for_each(|(residual, rate)| residual[stage] = size * rate);
        }
        for (residual, change) in residuals.iter_mut().zip(&changes) {
            *residual -= TABLEAU.differentiation * change;
        }
        corrections.fill(Weights::zeros());
        for (index, tableau::Mode { left, right, .. }) in TABLEAU.modes.iter().enumerate() {
            let along =
                |i: usize| Complex::new(residuals[i].dot(&left.re), residuals[i].dot(&left.im));
            for (correction, amplitude) in
                corrections.iter_mut().zip(resolvents.apply(index, along))
            {
                *correction += right.re * amplitude.re - right.im * amplitude.im;
            }
        }

        // A switch sees a state however far below `atol` it is, so the iteration goes on to
        // the relative tolerance for as long as it gains.
        let (mut error, mut has_all_digits) = (0.0_f64, true);
        for (i, (change, correction)) in changes.iter_mut().zip(&corrections).enumerate() {
            *change += correction;
            if !change.sum().is_finite() {
                return Ok(None);
            }
            let (magnitude, moved) = (
                larger(task.state[i].abs(), largest(change.as_slice())),
                largest(correction.as_slice()),
            );
            let allowed = (NEWTON_ERROR * tolerance.relative).max(16.0 * f64::EPSILON) * magnitude;
            error =
                error.max(moved / (allowed + NEWTON_ERROR * tolerance.floor(i) + noise[i] * size));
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

/// The largest modulus of an eigenvalue, roughly, by the power method.
fn spectral_radius(matrix: &DMatrix<f64>) -> f64 {
    let mut vector = generic_vector(matrix.nrows());
    let mut image = vector.clone();
    let growths: [f64; 6] = std::array::from_fn(|_| {
        matrix.mul_to(&vector, &mut image);
        let growth = largest(image.as_slice());
        vector.axpy(growth.max(f64::MIN_POSITIVE).recip(), &image, 0.0);
        growth
    });
    // Two in a row, since an oscillator's matrix stretches and shrinks by turns.
    growths[4].sqrt() * growths[5].sqrt()
}
