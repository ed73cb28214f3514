//! The equilibria of an average, as one more kind of steady state.

use super::{BranchEnd, Steady};
use crate::compare::{Border, Regularity};
use crate::nonsmooth_ode::continuation::{Linearisation, Root};
use crate::nonsmooth_ode::orbit::{Bounds, Equations, Shooting, Spectrum};
use crate::{Averaged, BranchPoint, Error, Stability, Trajectory};

/// The evaluations that Newton's method gets from one start.
pub(super) const BUDGET: usize = 24;

pub(super) struct Equilibria<'a> {
    steady: Steady,
    averaged: Averaged,
    bounds: &'a Bounds,
    /// Of the range of the sweep.
    width: f64,
}

impl<'a> Equilibria<'a> {
    pub fn new(steady: Steady, bounds: &'a Bounds, width: f64) -> Result<Self, Error> {
        Ok(Self { averaged: steady.averaged()?, steady, bounds, width })
    }
}

/// The unknowns of a balance, which count from 0 wherever the box lies.
fn from_zero(unknowns: &[f64], bounds: &Bounds) -> Vec<f64> {
    let state = bounds.scaled(&bounds.state(unknowns));
    [state.as_slice(), &unknowns[state.len()..]].concat()
}

/// A solution in those.
pub(super) fn of_balance(Root { point, jacobian }: &Root, bounds: &Bounds) -> Root {
    Root { point: from_zero(point.as_slice(), bounds).into(), jacobian: jacobian.clone() }
}

impl Equations for Equilibria<'_> {
    type Error = BranchEnd;

    fn linearise(&mut self, unknowns: &[f64]) -> Result<Linearisation, BranchEnd> {
        let mut balance =
            self.averaged.balance(&self.bounds.state(unknowns), self.bounds.units())?;
        let unknowns = &from_zero(unknowns, self.bounds);
        let changes =
            Vec::from_iter(self.steady.rates.iter().flatten().map(|rate| rate * self.width));
        let Some((&eps, parameters)) = changes.split_last() else {
            return Ok(balance.linearise(unknowns)?);
        };
        let mut own = balance.linearise_along(unknowns, parameters, eps)?;
        own.jacobian.column_mut(unknowns.len()).unscale_mut(self.width);
        Ok(own)
    }

    fn spectrum(&mut self, solution: &Root) -> Result<Spectrum, BranchEnd> {
        let (Steady { system, eps, order, solver, .. }, state) =
            (&self.steady, self.bounds.state(solution.point.as_slice()));
        let border =
            || Regularity::new(system, self.bounds.fit(*solver), *eps, *order).cell(&state).err();
        if *order > 2 && border() == Some(Border::Tangency) {
            return Err(BranchEnd::Grazing);
        }
        self.averaged
            .balance(&state, self.bounds.units())?
            .spectrum(&of_balance(solution, self.bounds))
            .ok_or(BranchEnd::Stalled)
    }

    /// The lift: the motion of the system itself from there, or without a period z + εw over a window.
    fn point(
        &mut self,
        unknowns: &[f64],
        value: f64,
        stability: Stability,
    ) -> Result<BranchPoint, BranchEnd> {
        let state = &unknowns[..self.bounds.units().len()];
        let Steady { system, eps, solver, .. } = &self.steady;
        let mut shooting = if system.has_period() {
            self.steady.shooting(self.bounds)?
        } else {
            let ripple = system.ripple_about(&self.bounds.state(state), *eps)?;
            Shooting::new(ripple, system.period(), self.bounds, *solver)
                .map_err(Error::solving(Trajectory::Original))?
        };
        Ok(shooting.point(state, value, stability)?)
    }
}

/// An isolated equilibrium, in the unknowns of these [`Equilibria`].
pub(super) fn equilibrium_near(
    averaged: &Averaged,
    start: &[f64],
    bounds: &Bounds,
) -> Option<Root> {
    let mut balance = averaged.balance(start, bounds.units()).ok()?;
    let mut found = balance.nearest_rest(start, BUDGET)?;
    let spectrum = balance.spectrum(&found)?;
    let state = balance.state(found.point.as_slice());
    found.point.rows_mut(0, state.len()).copy_from_slice(&bounds.unknowns(&state));
    spectrum.values.iter().all(|value| value.norm() > spectrum.tolerance).then_some(found)
}
