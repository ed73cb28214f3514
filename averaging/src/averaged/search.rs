//! Newton's method for a rest point of an averaged field, and the linearisation there.

use super::field::AveragedField;
use super::{Stability, probe_directions};
use crate::Error;
use crate::lengths::{distance, largest};
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{Newton, NewtonEnding, central_difference};
use crate::nonsmooth_ode::{Field, Side};
use crate::spectrum::eigenvalues;

/// The step of the differences that linearise the field, relative to the size of the state.
const DIFFERENCE: f64 = 1e-6;
/// A rest point this near a surface, relative to the size of the state, is on it.
const ON_SURFACE: f64 = 1e-9;

pub(super) struct Search {
    pub field: AveragedField,
    /// The size that is assumed of a smaller state.
    pub unit: f64,
}

impl Search {
    pub fn size(&self, state: &[f64]) -> f64 {
        largest(state).max(self.unit)
    }

    pub fn is_on_kink(&mut self, state: &[f64]) -> bool {
        let reach = ON_SURFACE * self.size(state);
        self.field.surfaces.visit(state);
        (0..self.field.switch_count())
            .any(|surface| self.field.surfaces.distance(surface).0.abs() <= reach)
    }

    /// Tries resting on none of the surfaces, on the nearest, on the nearest two, and so on.
    pub fn nearest_rest(&mut self, guess: &[f64]) -> Option<Vec<f64>> {
        let field = &mut self.field;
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
            .filter_map(|on| self.rest_on(guess, on));
        let away = |state: &[f64]| distance(state.iter().copied(), guess);
        found.min_by(|a, b| away(a).total_cmp(&away(b)))
    }

    /// Solves for a state on the surfaces `on`, and weights with which the fields around them cancel.
    fn rest_on(&mut self, guess: &[f64], on: &[usize]) -> Option<Vec<f64>> {
        let (n, unit, field) = (guess.len(), self.unit, &mut self.field);
        let size = |state: &[f64]| largest(state).max(unit);
        // The weights are stored as lengths, so that one step of differences suits all unknowns.
        let full_weight = size(guess);
        // The other surfaces keep the sides that they have at `base`, so no difference straddles one.
        let mut imbalance = |base: &[f64], unknowns: &[f64]| -> Result<DVector<f64>, Error> {
            let (state, weights) = unknowns.split_at(n);
            let mut sides = field.surfaces.visit(&base[..n]);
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
                rate += weights[index] / full_weight * (&corner - previous);
            }
            Ok(DVector::from_iterator(unknowns.len(), rate.iter().copied().chain(gaps)))
        };

        let mut linearise = |base: &[f64]| -> Result<_, Error> {
            Ok((
                imbalance(base, base)?,
                jacobian(&mut |unknowns| imbalance(base, unknowns), base, unit)?,
            ))
        };

        // Scaling each equation by its gradient at the start turns the residual into a distance.
        let start = [guess, &vec![0.5 * full_weight; on.len()]].concat();
        let (_, slopes) = linearise(&start).ok()?;
        let scales =
            DVector::from_iterator(start.len(), slopes.row_iter().map(|row| 1.0 / row.norm()));
        let scales = DMatrix::from_diagonal(&scales);
        let newton = Newton::new().tolerance(1e-13 * size(guess)).max_iterations(50);
        let report = newton
            .solve_with(&start, |unknowns| {
                linearise(unknowns).map(|(value, slopes)| (&scales * value, &scales * slopes))
            })
            .ok()?;

        let (state, weights) = report.point.as_slice().split_at(n);
        // A field that merely fades away also has a small residual, but there the next step is long.
        let (value, slopes) = linearise(report.point.as_slice()).ok()?;
        let next_step = slopes.lu().solve(&value)?;
        let has_converged = report.ending != NewtonEnding::SingularJacobian
            && report.residual <= 1e-10 * size(state)
            && next_step.norm() <= DIFFERENCE * size(state);
        (has_converged
            && weights.iter().all(|weight| (-1e-9..=1.0 + 1e-9).contains(&(weight / full_weight))))
        .then(|| state.to_vec())
    }

    /// The stability of a rest point that is on no surface.
    pub fn linearised(&mut self, rest: &[f64]) -> Result<Stability, Error> {
        let (sides, reach) = (self.field.surfaces.visit(rest), 8.0 * DIFFERENCE * self.size(rest));
        let mut slopes_at = |point: &[f64]| {
            jacobian(&mut |state| rate_on(&mut self.field, state, &sides), point, self.unit)
        };
        let slopes = slopes_at(rest)?;
        // A growth rate counts only if it outlasts the error of the rest point: that of
        // ż = z² has either sign.
        let direction = probe_directions(rest.len()).last().unwrap_or_default();
        let nearby: Vec<f64> = rest.iter().zip(&direction).map(|(x, d)| x + reach * d).collect();
        let floor = DIFFERENCE * slopes.norm() + (slopes_at(&nearby)? - &slopes).norm();
        let growth = eigenvalues(&slopes).and_then(|all| all.iter().map(|z| z.re).reduce(f64::max));
        Ok(match growth {
            Some(growth) if growth < -floor => Stability::Attracting,
            Some(growth) if growth > floor => Stability::Unstable,
            _ => Stability::Undecided,
        })
    }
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
    unit: f64,
) -> Result<DMatrix<f64>, Error> {
    let step = DIFFERENCE * largest(point).max(unit);
    let (mut point, mut failure) = (point.to_vec(), None);
    let columns: Vec<_> = (0..point.len())
        .map(|axis| {
            central_difference(&mut point, axis, step, |shifted| {
                function(shifted).unwrap_or_else(|error| {
                    failure = Some(error);
                    DVector::zeros(shifted.len())
                })
            })
        })
        .collect();
    failure.map_or_else(|| Ok(DMatrix::from_columns(&columns)), Err)
}
