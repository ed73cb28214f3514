//! Rest points of an averaged system, on its surfaces too, and whether they attract.

use super::search::Search;
use super::{Averaged, probe_directions};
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
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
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
        let region = self.system.with_terms(|terms| terms.barriers.region(guess))?;
        for unit in [unit].into_iter().filter(|&unit| 0.0 < unit && unit < 1.0).chain([1.0]) {
            let search = Search { field: self.field(region.clone()), unit };
            if let Some(found) = self.equilibrium_in(search, guess)? {
                return Ok(found);
            }
        }
        Err(Error::NoEquilibrium)
    }

    fn equilibrium_in(
        &self,
        mut search: Search,
        guess: &[f64],
    ) -> Result<Option<Equilibrium>, Error> {
        let speed = DVector::from(self.rate(guess)?).norm();
        let mut found = search.nearest_rest(guess);
        if found.is_none() && speed > 0.0 {
            let (solver, span) = (
                trial_solver(search.unit),
                [0.0, (1e3 * search.size(guess) / speed).min(f64::MAX)],
            );
            let state = match self.start(&solver, guess, span)?.into_solution() {
                Ok(flow) => flow.final_state().to_vec(),
                Err(error) => error.failure().map_or(guess, |failure| &failure.state).to_vec(),
            };
            found = search.nearest_rest(&state);
            if found.is_none() && self.traps(&state, &solver) {
                let stability = Stability::Attracting;
                return Ok(Some(Equilibrium { state, is_on_kink: true, stability }));
            }
        }
        let Some(state) = found else { return Ok(None) };
        let is_on_kink = search.is_on_kink(&state);
        let stability = if is_on_kink {
            self.measure(&state, search.size(&state))?
        } else {
            search.linearised(&state)?
        };
        Ok(Some(Equilibrium { state, is_on_kink, stability }))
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
