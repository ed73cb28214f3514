//! Rest points of an averaged system, on its surfaces too, and whether they attract.

use super::Averaged;
use super::field::AveragedField;
use crate::lexi_diff::nalgebra::{DMatrix, DVector, Schur};
use crate::lexi_diff::{Newton, NewtonEnding};
use crate::nonsmooth_ode::{Cause, Ending, Field, Side};
use crate::{Error, Solver, nonsmooth_ode};

/// The step of the differences that linearise the field, relative to the size of the state.
const DIFFERENCE: f64 = 1e-6;
/// How far from a rest point the trial solutions start, relative to the size of the state.
const DISPLACEMENT: f64 = 1e-5;
/// A trial solution has returned or escaped when its distance has changed by this factor.
const DECISIVE: f64 = 100.0;

/// A rest point of an averaged system.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Equilibrium {
    /// Where it is.
    pub state: Vec<f64>,
    /// Whether it lies on a fixed kink, where the field has no Jacobian and may jump.
    pub is_on_kink: bool,
    /// What nearby solutions do.
    pub stability: Stability,
}

/// What the solutions near an [`Equilibrium`] do.
///
/// Off the kinks this is read from the eigenvalues of the Jacobian. On one it is measured, from
/// solutions that start nearby along each axis and some diagonals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stability {
    /// They all return.
    Attracting,
    /// Some leave.
    Unstable,
    /// Neither was shown, as at a centre.
    Undecided,
}

impl Averaged {
    /// Finds an isolated equilibrium near `guess`, by Newton's method on the field and on its
    /// sliding motions. If that fails, it follows the flow from `guess` and tries again.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use averaging::{Average, Periodic, Real, Stability};
    ///
    /// let system = Periodic::new(TAU, |[x], t, _eps| [(x - 2.0).abs() * t.cos() + t.sin()])?;
    /// let rest = system.averaged(Average::SecondOrder, 0.1)?.equilibrium(&[3.0])?;
    /// assert!((rest.state[0] - 2.0).abs() < 1e-12 && rest.is_on_kink);
    /// assert_eq!(rest.stability, Stability::Attracting);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::NoEquilibrium`] if none is found, and otherwise as for [`rate`](Self::rate).
    pub fn equilibrium(&self, guess: &[f64]) -> Result<Equilibrium, Error> {
        let speed = DVector::from(self.rate(guess)?).norm();
        let mut field = self.field();
        let mut found = nearest_rest(&mut field, guess);
        if found.is_none() && speed > 0.0 {
            let flow = self.solve(&trial_solver(), guess, [0.0, 1e3 * size(guess) / speed]);
            found = flow.ok().and_then(|flow| nearest_rest(&mut field, flow.final_state()));
        }
        let state = found.ok_or(Error::NoEquilibrium)?;

        field.surfaces.visit(&state);
        let is_near =
            |surface| field.surfaces.distance(surface).0.abs() <= 2.0 * DIFFERENCE * size(&state);
        let is_on_kink = (0..self.field().switch_count()).any(is_near);
        let stability =
            if is_on_kink { self.measure(&state)? } else { linearised(&mut field, &state)? };
        Ok(Equilibrium { state, is_on_kink, stability })
    }

    fn measure(&self, rest: &[f64]) -> Result<Stability, Error> {
        let (n, centre) = (rest.len(), DVector::from_column_slice(rest));
        let radius = DISPLACEMENT * size(rest);
        let axes = (0..n).map(|axis| DVector::from_fn(n, |i, _| f64::from(i == axis)));
        let diagonals = (1..2 * n - 1)
            .map(|k| DVector::from_fn(n, |i, _| ((k * n + i) as f64).powi(2).sin()).normalize());
        let mut stability = Stability::Attracting;
        for direction in axes.chain(diagonals).flat_map(|direction| [-&direction, direction]) {
            let start = &centre + radius * direction;
            let duration =
                1e5 * radius / DVector::from(self.rate(start.as_slice())?).norm().max(1e-200);
            let ratio =
                |state: &[f64]| (DVector::from_column_slice(state) - &centre).norm() / radius;
            let undecided =
                |state: &[f64], _| (ratio(state) - 1.0 / DECISIVE) * (DECISIVE - ratio(state));
            match self
                .start(&trial_solver(), start.as_slice(), [0.0, duration])?
                .stop_when(undecided)
                .into_solution()
            {
                Ok(trial)
                    if trial.ending() == Ending::Stopped && ratio(trial.final_state()) < 1.0 => {}
                Ok(trial) if trial.ending() == Ending::Stopped => return Ok(Stability::Unstable),
                Err(nonsmooth_ode::Error::Failed(failure))
                    if !matches!(
                        failure.cause,
                        Cause::StepLimit { .. } | Cause::NotUnique { .. }
                    ) =>
                {
                    return Err(Error::solving(self.average.into())(failure.into()));
                }
                _ => stability = Stability::Undecided,
            }
        }
        Ok(stability)
    }
}

fn trial_solver() -> Solver {
    Solver::new().max_steps(5000).leave_repelling(Side::Positive)
}

fn size(state: &[f64]) -> f64 {
    state.iter().fold(1.0, |most, x| x.abs().max(most))
}

/// Tries resting on none of the surfaces, on the nearest, on the nearest two, and so on.
fn nearest_rest(field: &mut AveragedField, guess: &[f64]) -> Option<Vec<f64>> {
    field.surfaces.visit(guess);
    let mut by_distance: Vec<(f64, usize)> = (0..field.switch_count())
        .map(|surface| (field.surfaces.distance(surface).0.abs(), surface))
        .collect();
    by_distance.sort_by(|a, b| a.0.total_cmp(&b.0));
    let nearest: Vec<usize> =
        by_distance.into_iter().map(|(_, surface)| surface).take(guess.len()).collect();

    let singles = nearest.iter().skip(1).map(std::slice::from_ref);
    let found = (0..=nearest.len())
        .map(|count| &nearest[..count])
        .chain(singles)
        .filter_map(|on| rest_on(field, guess, on));
    let distance =
        |state: &Vec<f64>| state.iter().zip(guess).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    found.min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// Solves for a state on the surfaces `on`, and weights with which the fields around them cancel.
fn rest_on(field: &mut AveragedField, guess: &[f64], on: &[usize]) -> Option<Vec<f64>> {
    let n = guess.len();
    let mut imbalance = |unknowns: &[f64]| -> Result<DVector<f64>, Error> {
        let (state, weights) = unknowns.split_at(n);
        let mut sides = field.surfaces.visit(state);
        on.iter().for_each(|&surface| sides[surface] = Side::Negative);
        field.surfaces.visit_locked(state, &sides);
        let gaps: Vec<f64> = on.iter().map(|&surface| field.surfaces.value(surface)).collect();

        // As in the solver, the surfaces are switched on in order of falling weight.
        let mut order: Vec<usize> = (0..on.len()).collect();
        order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
        let mut corner = rate_on(field, state, &sides)?;
        let mut rate = corner.clone();
        for index in order {
            sides[on[index]] = Side::Positive;
            let previous = std::mem::replace(&mut corner, rate_on(field, state, &sides)?);
            rate += weights[index] * (&corner - previous);
        }
        Ok(DVector::from_iterator(unknowns.len(), rate.iter().copied().chain(gaps)))
    };

    // Scaling each equation by its gradient at the start turns the residual into a distance.
    let start = [guess, &vec![0.5; on.len()]].concat();
    let slopes = jacobian(&mut imbalance, &start).ok()?;
    let scales = DVector::from_iterator(start.len(), slopes.row_iter().map(|row| 1.0 / row.norm()));
    let mut scaled = |unknowns: &[f64]| Ok(imbalance(unknowns)?.component_mul(&scales));
    let newton = Newton::new().tolerance(1e-13 * size(guess)).max_iterations(50);
    let report = newton
        .solve_with(&start, |unknowns| {
            Ok::<_, Error>((scaled(unknowns)?, jacobian(&mut scaled, unknowns)?))
        })
        .ok()?;

    let (state, weights) = report.point.as_slice().split_at(n);
    // A field that merely fades away also has a small residual, but there the next step is long.
    let next_step = jacobian(&mut scaled, report.point.as_slice())
        .ok()?
        .lu()
        .solve(&scaled(report.point.as_slice()).ok()?)?;
    let has_converged = report.ending != NewtonEnding::SingularJacobian
        && report.residual <= 1e-10 * size(state)
        && next_step.norm() <= DIFFERENCE * size(state);
    (has_converged && weights.iter().all(|weight| (-1e-9..=1.0 + 1e-9).contains(weight)))
        .then(|| state.to_vec())
}

fn rate_on(
    field: &mut AveragedField,
    state: &[f64],
    sides: &[Side],
) -> Result<DVector<f64>, Error> {
    let mut rate = DVector::zeros(state.len());
    field.try_rate(state, sides, rate.as_mut_slice())?;
    Ok(rate)
}

/// By central differences: g₂ would need second derivatives of f.
fn jacobian(
    function: &mut impl FnMut(&[f64]) -> Result<DVector<f64>, Error>,
    point: &[f64],
) -> Result<DMatrix<f64>, Error> {
    let step = DIFFERENCE * size(point);
    let column = |i: usize| {
        let mut shifted =
            |offset: f64| function(&[&point[..i], &[point[i] + offset], &point[i + 1..]].concat());
        Ok((shifted(step)? - shifted(-step)?) / (2.0 * step))
    };
    Ok(DMatrix::from_columns(&(0..point.len()).map(column).collect::<Result<Vec<_>, Error>>()?))
}

fn linearised(field: &mut AveragedField, rest: &[f64]) -> Result<Stability, Error> {
    let sides = field.surfaces.visit(rest);
    let slopes = jacobian(&mut |state| rate_on(field, state, &sides), rest)?;
    let floor = DIFFERENCE * slopes.norm();
    let growth = Schur::try_new(slopes, f64::EPSILON, 10_000)
        .map(|schur| schur.complex_eigenvalues().map(|z| z.re).max());
    Ok(match growth {
        Some(growth) if growth < -floor => Stability::Attracting,
        Some(growth) if growth > floor => Stability::Unstable,
        _ => Stability::Undecided,
    })
}
