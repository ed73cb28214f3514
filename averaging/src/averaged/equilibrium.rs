//! Rest points of an averaged system, on its surfaces too, and whether they attract.

use super::Averaged;
use super::search::Search;
use crate::lengths::largest;
use crate::lexi_diff::nalgebra::DVector;
use crate::nonsmooth_ode::{Cause, Ending, Side};
use crate::{Error, Solver, nonsmooth_ode};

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
        // Small states and a small field show that the model is written in small units.
        let unit = self.system.reach(guess)?.max(largest(guess));
        let mut units = [unit].into_iter().filter(|&unit| 0.0 < unit && unit < 1.0).chain([1.0]);
        let found = units.find_map(|unit| {
            let mut search = Search { field: self.field(), unit };
            let state = search.nearest_rest(guess).or_else(|| {
                let span = [0.0, 1e3 * search.size(guess) / speed];
                search
                    .nearest_rest(self.solve(&trial_solver(unit), guess, span).ok()?.final_state())
            })?;
            Some((search, state))
        });
        let (mut search, state) = found.ok_or(Error::NoEquilibrium)?;
        let is_on_kink = search.is_on_kink(&state);
        let stability = if is_on_kink {
            self.measure(&state, search.size(&state))?
        } else {
            search.linearised(&state)?
        };
        Ok(Equilibrium { state, is_on_kink, stability })
    }

    fn measure(&self, rest: &[f64], size: f64) -> Result<Stability, Error> {
        let (n, centre) = (rest.len(), DVector::from_column_slice(rest));
        let radius = DISPLACEMENT * size;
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
                .start(&trial_solver(size), start.as_slice(), [0.0, duration])?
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
