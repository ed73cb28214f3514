//! The equations of a rest point of an averaged field, on its surfaces or off them.
//!
//! On a surface the field jumps, and a rest point is one where a mixture of its two sides vanishes.
//! So the state space is cut open along each surface, and a *strip* is put in, across which the
//! mixture goes from one side to the other. An unknown s for each surface says where a point is: in
//! the strip, or how far beyond it. The equations are then continuous, and smooth piece by piece.
//!
//! The unknowns are the states in their units, and then each s.

use super::Averaged;
use super::field::{AveragedField, DIFFERENCE};
use crate::error::require;
use crate::lengths::{distance, from_units, in_units, size};
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::norm;
use crate::nonsmooth_ode::continuation::{Linearisation, Root, quasi_newton, root};
use crate::nonsmooth_ode::orbit::{Spectrum, eigenvalues};
use crate::nonsmooth_ode::{Field, Side};
use crate::{Average, Error};

/// The last step of Newton's method.
const TOLERANCE: f64 = 1e-12;
/// The width of a strip.
const WIDTH: f64 = 0.1;
/// A rest point this near a surface, relative to the size of the state, is on it.
const ON_SURFACE: f64 = 1e-9;

pub(crate) struct Balance {
    field: AveragedField,
    pub units: Vec<f64>,
    /// The number of surfaces that have strips. g₁ is continuous, and needs none.
    strips: usize,
}

impl Averaged {
    /// Its equations of rest, on the same side of any barrier as `state`.
    pub(crate) fn balance(&self, state: &[f64], units: &[f64]) -> Result<Balance, Error> {
        let field =
            self.field(self.system.with_terms(|terms| terms.barriers.region(state))?, units);
        let strips = if self.average == Average::FirstOrder { 0 } else { field.switch_count() };
        Ok(Balance { field, units: units.to_vec(), strips })
    }
}

impl Balance {
    pub fn state(&self, unknowns: &[f64]) -> Vec<f64> {
        from_units(unknowns, &self.units)
    }

    /// The unknowns at a state, in the middle of the strips of the surfaces `on`.
    pub fn unknowns(&mut self, state: &[f64], on: &[usize]) -> Vec<f64> {
        let sides = self.field.surfaces.visit(state);
        let place = |surface: usize| match self.height(surface) {
            _ if on.contains(&surface) => 0.5 * WIDTH,
            Some((height, _)) if sides[surface] == Side::Negative => height,
            Some((height, _)) => height + WIDTH,
            None => sides[surface].sign(),
        };
        let places: Vec<f64> = (0..sides.len()).map(place).collect();
        [&in_units(state, &self.units), &places[..self.strips]].concat()
    }

    /// The signed distance of a surface from the last point visited, and its unit normal.
    fn height(&mut self, surface: usize) -> Option<(f64, DVector<f64>)> {
        let (height, normal) = self.field.surfaces.distance(surface);
        height.is_finite().then(|| (height, normal.into()))
    }

    /// The derivative of that distance as the parameters change at these `rates`, on the surface.
    fn rise(&mut self, surface: usize, rates: &[f64]) -> f64 {
        let slopes = self.field.surfaces.by_parameters(surface).iter().zip(rates);
        let rise: f64 = slopes.map(|(slope, rate)| slope * rate).sum();
        rise / norm(from_units(self.field.surfaces.gradient(surface), &self.units))
    }

    pub fn is_on_kink(&mut self, state: &[f64]) -> bool {
        let reach = ON_SURFACE * size(&in_units(state, &self.units));
        self.field.surfaces.visit(state);
        (0..self.field.switch_count())
            .any(|surface| self.height(surface).is_some_and(|(height, _)| height.abs() <= reach))
    }

    /// The rest point nearest to `guess` that Newton's method finds from there: off the surfaces, on
    /// each of the nearest, on the nearest two, and so on.
    pub fn nearest_rest(&mut self, guess: &[f64], budget: usize) -> Option<Root> {
        let (n, off) = (guess.len(), self.unknowns(guess, &[]));
        let mut nearest: Vec<usize> = (0..self.strips).collect();
        nearest.sort_by(|&a, &b| {
            beyond_strip(off[n + a]).abs().total_cmp(&beyond_strip(off[n + b]).abs())
        });
        nearest.truncate(n);
        let singles = nearest.iter().skip(1).map(std::slice::from_ref);
        let found =
            (0..=nearest.len()).map(|count| &nearest[..count]).chain(singles).filter_map(|on| {
                root(&self.unknowns(guess, on), TOLERANCE, budget, |point| self.linearise(point))
                    .ok()?
            });
        let away = |rest: &Root| distance(rest.point.iter().copied(), &off[..n]);
        found.min_by(|a, b| away(a).total_cmp(&away(b)))
    }

    /// A state near a rest point off the surfaces, if a large system leads to one from `guess`. The exact slopes
    /// of such a system cost hundreds of times more than its rates.
    pub fn approach(&mut self, guess: &[f64]) -> Option<Vec<f64>> {
        let (n, start) = (guess.len(), in_units(guess, &self.units));
        let mut rate = |unknowns: &[f64]| {
            let (state, mut rate) = (self.state(unknowns), vec![0.0; n]);
            let sides = self.field.surfaces.visit(&state);
            self.field.try_rate(&state, &sides, &mut rate).ok()?;
            Some(DVector::from(in_units(&rate, &self.units)))
        };
        let found = quasi_newton(&start, TOLERANCE.powf(0.75), |point, needs_jacobian| {
            let residual = rate(point)?;
            let mut jacobian = DMatrix::zeros(n, if needs_jacobian { n } else { 0 });
            for (axis, mut column) in jacobian.column_iter_mut().enumerate() {
                let (mut moved, step) = (point.to_vec(), DIFFERENCE * size(point));
                moved[axis] += step;
                column.copy_from(&((rate(&moved)? - &residual) / step));
            }
            Some(Linearisation { residual, jacobian })
        });
        Some(self.state(found?.as_slice()))
    }

    /// The surfaces in whose strips these unknowns are, in order of falling weight.
    fn held(&self, unknowns: &[f64]) -> Vec<usize> {
        let places = &unknowns[self.units.len()..];
        let mut held =
            Vec::from_iter((0..self.strips).filter(|&j| 0.0 < places[j] && places[j] < WIDTH));
        held.sort_by(|&a, &b| places[b].total_cmp(&places[a]));
        held
    }

    pub fn linearise(&mut self, unknowns: &[f64]) -> Result<Linearisation, Error> {
        self.linearise_with(unknowns, None)
    }

    /// As [`linearise`](Self::linearise), with one more column: the derivative as the parameters and ε
    /// change at these rates, which should be about as large as the changes that are of interest.
    pub fn linearise_along(
        &mut self,
        unknowns: &[f64],
        parameter_rates: &[f64],
        eps_rate: f64,
    ) -> Result<Linearisation, Error> {
        self.linearise_with(
            unknowns,
            Some([&vec![0.0; self.units.len()], &[eps_rate][..], parameter_rates].concat()),
        )
    }

    fn linearise_with(
        &mut self,
        unknowns: &[f64],
        further: Option<Vec<f64>>,
    ) -> Result<Linearisation, Error> {
        let (n, size) = (self.units.len(), self.units.len() + self.strips);
        require(unknowns.len() == size, "the switches", "the same all along a branch")?;
        let (state, places, held) = (self.state(unknowns), &unknowns[n..], self.held(unknowns));
        let mut sides = self.field.surfaces.visit(&state);
        for (side, &place) in sides.iter_mut().zip(places) {
            *side = if place < WIDTH { Side::Negative } else { Side::Positive };
        }
        let mut residual = DVector::zeros(size);
        let mut jacobian = DMatrix::zeros(size, size + further.iter().len());
        self.field.surfaces.visit_locked(&state, &sides);
        for (j, &place) in places.iter().enumerate() {
            jacobian[(n + j, n + j)] = -1.0;
            if let Some((height, normal)) = self.height(j) {
                residual[n + j] = height - beyond_strip(place);
                jacobian.view_mut((n + j, 0), (1, n)).tr_copy_from(&normal);
                if let Some(direction) = &further {
                    jacobian[(n + j, size)] = self.rise(j, &direction[n + 1..]);
                }
            }
        }

        // As in the solver, the held surfaces are switched on one after another. The sides stay as they
        // are, so that each piece is smooth.
        let mut weight = 1.0;
        for link in 0..=held.len() {
            let next = held.get(link).map_or(0.0, |&j| places[j] / WIDTH);
            let (rate, slopes) = self.piece(&unknowns[..n], &sides, further.as_ref())?;
            residual.rows_mut(0, n).axpy(weight - next, &rate, 1.0);
            for (column, slope) in (0..n).chain([size]).zip(slopes.column_iter()) {
                jacobian.column_mut(column).rows_mut(0, n).axpy(weight - next, &slope, 1.0);
            }
            if let Some(&j) = link.checked_sub(1).map(|before| &held[before]) {
                jacobian
                    .view_mut((0, n + j), (n, 1))
                    .zip_apply(&rate, |jump, rate| *jump += rate / WIDTH);
            }
            if let Some(&j) = held.get(link) {
                jacobian.view_mut((0, n + j), (n, 1)).copy_from(&(-rate / WIDTH));
                (jacobian[(n + j, n + j)], weight) = (0.0, next);
                self.switch_on(j, &state, &mut sides, &held);
            }
        }
        Ok(Linearisation { residual, jacobian })
    }

    /// Takes a surface to its positive side, and with it any that are not `held` and whose functions then jump across
    /// zero, as those of a remainder do.
    fn switch_on(&mut self, surface: usize, state: &[f64], sides: &mut [Side], held: &[usize]) {
        let mut flipped = sides.to_vec();
        flipped[surface] = Side::Positive;
        for other in (surface + 1..self.strips).filter(|other| !held.contains(other)) {
            let [before, after] = [&*sides, &flipped].map(|sides| {
                self.field.surfaces.visit_locked(state, sides);
                self.height(other).map(|(height, _)| height > 0.0)
            });
            if let Some(is_above) = after.filter(|_| after != before) {
                flipped[other] = if is_above { Side::Positive } else { Side::Negative };
            }
        }
        sides.copy_from_slice(&flipped);
    }

    /// The rate on these sides, and its slopes in the states and along any `further` direction.
    fn piece(
        &mut self,
        scaled: &[f64],
        sides: &[Side],
        further: Option<&Vec<f64>>,
    ) -> Result<(DVector<f64>, DMatrix<f64>), Error> {
        let (n, state, length) = (scaled.len(), self.state(scaled), size(scaled));
        let count = self.field.system.model().blocks().time();
        let axis =
            |i: usize| (0..count).map(|j| f64::from(i == j) * length * self.units[i]).collect();
        let directions = Vec::from_iter((0..n).map(axis).chain(further.cloned()));
        let mut rate = DVector::zeros(n);
        self.field.try_rate(&state, sides, rate.as_mut_slice())?;
        let mut slopes = self.field.slopes(&state, sides, &directions)?;
        slopes.columns_mut(0, n).unscale_mut(length);
        let rate = rate.map_with_location(|i, _, rate| rate / self.units[i]);
        Ok((rate, slopes.map_with_location(|i, _, slope| slope / self.units[i])))
    }

    /// The eigenvalues at a rest point. In a strip they are those of the motion along its surface, and
    /// the growth rates also say whether that surface attracts.
    pub fn spectrum(&self, Root { point, jacobian }: &Root) -> Option<Spectrum> {
        let n = self.units.len();
        let slopes = jacobian.view((0, 0), (n, n)).clone_owned();
        let tolerance = DIFFERENCE * slopes.norm();
        let mut held = Vec::from_iter(self.held(point.as_slice()).into_iter().map(|j| n + j));
        let is_in_strip = !held.is_empty();
        // The field need not jump at a kink.
        held.retain(|&j| jacobian.view((0, j), (n, 1)).norm() > tolerance);
        let (jumps, normals) =
            (jacobian.rows(0, n).select_columns(&held), jacobian.columns(0, n).select_rows(&held));
        let across = &normals * &jumps;
        let along = &slopes - jumps * across.clone().try_inverse()? * normals * &slopes;
        let mut spectrum = Spectrum::of_flow(&along, held.len(), tolerance).ok()?;
        let transversal = if held.is_empty() { Vec::new() } else { eigenvalues(&across)? };
        spectrum.growths.extend(transversal.iter().map(|value| value.re));
        spectrum.is_on_switch = is_in_strip && held.is_empty();
        Some(spectrum)
    }
}

fn beyond_strip(place: f64) -> f64 {
    place - place.clamp(0.0, WIDTH)
}
