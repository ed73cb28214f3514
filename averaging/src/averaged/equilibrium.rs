//! Rest points of an averaged system, on its surfaces too, and whether they attract.

use super::balance::Balance;
use super::field::DIFFERENCE;
use super::{Averaged, probe_directions};
use crate::lengths::largest;
use crate::lexi_diff::nalgebra::{Complex, DVector};
use crate::nonsmooth_ode::continuation::Root;
use crate::nonsmooth_ode::{Cause, Ending, Side};
use crate::{Error, Solver, Stability, nonsmooth_ode};

/// How far from a rest point the trial solutions start, relative to the size of the state.
const DISPLACEMENT: f64 = 1e-5;
/// A trial solution has returned or escaped when its distance has changed by this factor.
const DECISIVE: f64 = 100.0;
/// Enough evaluations for Newton's method to halve its way to a double root.
const BUDGET: usize = 200;

/// A rest point of an averaged system.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Equilibrium {
    /// Where it is.
    pub state: Vec<f64>,
    /// Whether it lies on a fixed kink, where the field has no Jacobian and may jump.
    pub is_on_kink: bool,
    /// What nearby solutions do. On a kink it is measured, from solutions that start nearby along each axis
    /// and some diagonals.
    pub stability: Stability,
    /// Those of the Jacobian, largest first. On a kink that holds the state, they are those of the
    /// motion along it. At a point where the field jumps in all directions there are none.
    pub eigenvalues: Vec<Complex<f64>>,
}

impl Averaged {
    /// Finds an isolated equilibrium near `guess`, by Newton's method on the field and on its
    /// sliding motions. If that fails, it follows the flow from `guess` and tries again.
    ///
    /// Give a guess of the size that the states have: it sets the step of the differences.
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
        // Small states and a small field show that the model is written in small units.
        let unit = self.system.reach(guess)?.max(largest(guess));
        for unit in [unit].into_iter().filter(|&unit| 0.0 < unit && unit < 1.0).chain([1.0]) {
            if let Some(found) = self.equilibrium_in(unit, guess)? {
                return Ok(found);
            }
        }
        Err(Error::NoEquilibrium)
    }

    /// `unit` is the size that is assumed of a smaller state.
    fn equilibrium_in(&self, unit: f64, guess: &[f64]) -> Result<Option<Equilibrium>, Error> {
        let (speed, size) = (DVector::from(self.rate(guess)?).norm(), largest(guess).max(unit));
        let mut balance = self.balance(guess, &vec![unit; guess.len()])?;
        let mut found = balance.nearest_rest(guess, BUDGET);
        if found.is_none() && speed > 0.0 {
            let (solver, span) = (trial_solver(unit), [0.0, (1e3 * size / speed).min(f64::MAX)]);
            let state = match self.begin(&solver, guess, span)?.into_solution() {
                Ok(flow) => flow.final_state().to_vec(),
                Err(error) => error.failure().map_or(guess, |failure| &failure.state).to_vec(),
            };
            found = balance.nearest_rest(&state, BUDGET);
            if found.is_none() && self.traps(&state, &solver) {
                let (stability, eigenvalues) = (Stability::Attracting, Vec::new());
                return Ok(Some(Equilibrium { state, is_on_kink: true, stability, eigenvalues }));
            }
        }
        found.map(|rest| self.describe(&mut balance, &rest)).transpose()
    }

    pub(crate) fn describe(
        &self,
        balance: &mut Balance,
        rest: &Root,
    ) -> Result<Equilibrium, Error> {
        let (state, mut spectrum) = (balance.state(rest.point.as_slice()), balance.spectrum(rest));
        let (is_on_kink, n) = (balance.is_on_kink(&state), state.len());
        let stability = match &mut spectrum {
            _ if is_on_kink => {
                self.measure(&state, largest(&state).max(largest(&balance.units)))?
            }
            Some(spectrum) => {
                // A growth rate counts only if it outlasts the error of the rest point: that of
                // ż = z² has either sign.
                let (mut nearby, direction) =
                    (rest.point.clone(), probe_directions(n).last().unwrap_or_default());
                nearby.rows_mut(0, n).axpy(
                    8.0 * DIFFERENCE * rest.point.amax().max(1.0),
                    &direction,
                    1.0,
                );
                let change = balance.linearise(nearby.as_slice())?.jacobian - &rest.jacobian;
                spectrum.tolerance += change.view((0, 0), (n, n)).norm();
                spectrum.stability()
            }
            None => Stability::Undecided,
        };
        let eigenvalues = spectrum.map_or(Vec::new(), |spectrum| spectrum.values);
        Ok(Equilibrium { state, is_on_kink, stability, eigenvalues })
    }

    fn measure(&self, rest: &[f64], size: f64) -> Result<Stability, Error> {
        let (centre, radius) = (DVector::from_column_slice(rest), DISPLACEMENT * size);
        let mut stability = Stability::Attracting;
        for direction in probe_directions(rest.len()) {
            let start = &centre + radius * direction;
            // The fall onto a kink is fast, and the motion along it may be very slow.
            let duration =
                1e5 * size / DVector::from(self.rate(start.as_slice())?).norm().max(1e-200);
            let ratio =
                |state: &[f64]| (DVector::from_column_slice(state) - &centre).norm() / radius;
            let undecided =
                |state: &[f64], _| (ratio(state) - 1.0 / DECISIVE) * (DECISIVE - ratio(state));
            match self
                .begin(&trial_solver(size), start.as_slice(), [0.0, duration])?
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

fn trial_solver(size: f64) -> Solver {
    Solver::new().atol(1e-12 * size).max_steps(5000).leave_repelling(Side::Positive)
}
