//! Finding the orbits in a box, by Newton's method from starts that are the same on every run.

use lexi_diff::Newton;
use lexi_diff::nalgebra::DVector;

use super::bounds::Bounds;
use super::equations::{Equations, LEAST_RADIUS};
use super::polynomial::Polynomial;
use super::shooting::{Orbit, Shooting};
use crate::continuation::{Linearisation, Root, root};
use crate::error::require;
use crate::{Cause, Error, Monitor};

/// The evaluations that Newton's method gets from one start, and its last step.
const BUDGET: usize = 24;
const TOLERANCE: f64 = 1e-9;
/// The tolerance of the solver while an orbit is still far off.
const ROUGH: f64 = 1e-4;
/// Newton's method is not followed more units than this from a distant start.
const TRUST_RADIUS: f64 = 2.0;
/// The motion is left to settle from this many points of the grid, and for this many periods.
const SETTLED_STARTS: usize = 4;
const SETTLING_PERIODS: f64 = 32.0;
/// A motion has returned when it is within this fraction of the farthest that it has been.
const RETURNED: f64 = 0.1;
/// An orbit counts as isolated if the error of the solver moves it by fewer units than this.
const MAX_UNCERTAINTY: f64 = 1e-3;

/// Where a search starts, besides the [grid](Bounds::grid) of its box.
#[derive(Debug, Clone, Default)]
pub struct Starts {
    /// States whose orbits are kept even outside the box.
    pub given: Vec<Vec<f64>>,
    /// States near which an isolated orbit is known to lie, so that it is kept even with a multiplier of 1.
    pub predicted: Vec<Vec<f64>>,
    /// Guesses at limit cycles: a state and a period.
    pub cycles: Vec<(Vec<f64>, f64)>,
}

/// What a search for orbits found. It is no proof that there is nothing else.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Orbits {
    /// Each once, in order of the range of the first state over it, and then of its state. An equilibrium is
    /// among them, as an orbit of the stated period.
    pub orbits: Vec<Orbit>,
    /// Whether some were left out because they are not isolated, or attract too weakly for the tolerance.
    pub has_continuum: bool,
    /// The first error that ended the search from some start, other than a motion that grows without bound.
    pub failure: Option<Error>,
    /// Whether the search was cut short by its [`Monitor`].
    pub is_cancelled: bool,
}

impl Shooting {
    /// Seeks the orbits in the box.
    ///
    /// # Errors
    /// For a start that is not a finite state.
    pub fn search(&self, starts: &Starts) -> Result<Orbits, Error> {
        let (bounds, monitor) = (&self.bounds, Monitor::current());
        let mut states = starts
            .given
            .iter()
            .chain(&starts.predicted)
            .chain(starts.cycles.iter().map(|(state, _)| state));
        states.try_for_each(|state| bounds.check(state))?;
        let (grid, mut failure) = (bounds.grid(), None);
        let unknowns = |states: &[Vec<f64>]| {
            Vec::from_iter(states.iter().filter_map(|state| self.advanced(state, 0.0)))
        };

        let settling = [&starts.given[..], &grid[..SETTLED_STARTS]].concat();
        let settled = Vec::from_iter(
            monitor.map("settling", &settling, |start| self.settled(start)).into_iter().flatten(),
        );
        // Newton's method needs an orbit to be isolated, and a projection does not.
        let projected = monitor.map("settling", &settled, |start| self.project(start));
        let degenerate =
            Vec::from_iter(projected.into_iter().flatten().filter(|own| self.is_degenerate(own)));

        let cycles =
            starts.cycles.iter().map(|(state, period)| self.unknowns(state, Some(*period)));
        let distant = [unknowns(&grid), settled, cycles.collect()].concat();
        let near =
            successes(monitor.map("search", &distant, |start| self.approach(start)), &mut failure);
        let near = bounds.distinct(near, 10.0 * ROUGH, |own| bounds.state(own.point.as_slice()));

        let mut solve = |starts: Vec<Vec<f64>>| {
            successes(monitor.map("orbits", &starts, |start| self.solve(start)), &mut failure)
        };
        let (predicted, given) =
            (solve(unknowns(&starts.predicted)), solve(unknowns(&starts.given)));
        let others = solve(near.into_iter().map(|near| near.point.data.into()).collect());
        let isolated =
            given.iter().chain(&others).filter(|(solution, _)| !self.is_degenerate(solution));
        let mut distinct = Vec::<&(Root, Orbit)>::new();
        for found @ (solution, orbit) in predicted.iter().chain(isolated) {
            let radius = Bounds::RESOLUTION + self.uncertainty(solution).min(MAX_UNCERTAINTY);
            if distinct.iter().all(|(_, known)| self.distance(known, orbit) > radius) {
                distinct.push(found);
            }
        }
        let is_listed = |Root { point, .. }: &Root| {
            distinct.iter().any(|(known, _)| {
                known.point.len() == point.len() && (&known.point - point).amax() <= MAX_UNCERTAINTY
            })
        };
        let is_wanted = |orbit: &Orbit| {
            bounds.contains(&orbit.state)
                || (orbit.is_limit_cycle && bounds.contains(&orbit.cycle.mean))
                || given.iter().any(|(_, own)| self.distance(own, orbit) <= MAX_UNCERTAINTY)
        };
        let mut orbits =
            Vec::from_iter(distinct.iter().map(|(_, orbit)| orbit.clone()).filter(is_wanted));
        orbits.sort_by_cached_key(|Orbit { state, cycle, .. }| {
            (bounds.rounded(&[cycle.max[0] - cycle.min[0]]), bounds.rounded(state))
        });
        Ok(Orbits {
            orbits,
            has_continuum: !degenerate.iter().all(is_listed),
            failure,
            is_cancelled: monitor.check().is_err(),
        })
    }

    /// The unknowns on the first section after some whole periods, from a state at t = 0.
    fn advanced(&self, start: &[f64], periods: f64) -> Option<Vec<f64>> {
        let section = self.first_section();
        let end = periods * self.period + section.unwrap_or_default();
        if end == 0.0 {
            return Some(self.unknowns(start, None));
        }
        Some(
            self.unknowns(
                self.solver.solve(&self.ode, start, [0.0, end]).ok()?.final_state(),
                section,
            ),
        )
    }

    /// The unknowns after the motion from `start` has had time to settle. For a limit cycle, the period
    /// is the time of its first close return from there.
    fn settled(&self, start: &[f64]) -> Option<Vec<f64>> {
        let mut unknowns = self.advanced(start, SETTLING_PERIODS)?;
        let returns =
            || self.first_return(&self.bounds.state(&unknowns), SETTLING_PERIODS * self.period);
        unknowns
            .extend(self.is_autonomous.then(returns).flatten().map(|period| period / self.period));
        Some(unknowns)
    }

    /// When the motion next passes through the section across it at `state`, much nearer than it has been.
    fn first_return(&self, state: &[f64], within: f64) -> Option<f64> {
        let motion = self.solver.solve(&self.ode, state, [0.0, within]).ok()?;
        let departure =
            Some(self.departure(&motion.steps().next()?)).filter(|own| own.norm().is_finite())?;
        let normal = self.bounds.scaled(departure.as_slice());
        let (mut farthest, mut side) = (0.0_f64, 1.0);
        for step in motion.steps() {
            let away = |time| self.bounds.distance(&Vec::from_iter(step.state_at(time)), state);
            let mut is_rising = side < 0.0;
            for time in Polynomial::height(&step, normal.as_slice(), state)?.crossings(&mut side) {
                if is_rising && away(time) < RETURNED * farthest {
                    return Some(time);
                }
                (farthest, is_rising) = (farthest.max(away(time)), !is_rising);
            }
            farthest = farthest.max(away(step.end()));
        }
        None
    }

    /// A nearby orbit, whether or not it is isolated.
    fn project(&self, start: &[f64]) -> Option<Root> {
        let (mut left, mut last) = (0..BUDGET / 3, None);
        let point = Newton::new().tolerance(TOLERANCE).project::<Option<lexi_diff::Error>>(
            start,
            |point| {
                let Linearisation { residual, jacobian } =
                    left.next().and_then(|_| self.shoot(point, None).ok()).ok_or(None)?;
                Ok((residual, last.insert(jacobian).clone()))
            },
        )?;
        Some(Root { point, jacobian: last? })
    }

    /// Where Newton's method leads from a distant start, with a solver that is loose and so is quick.
    fn approach(&self, start: &[f64]) -> Result<Option<Root>, Error> {
        let (mut loose, origin) = (self.clone(), DVector::from_column_slice(start));
        loose.solver = self.solver.rtol(ROUGH).atol(ROUGH * self.bounds.least_unit());
        root(start, ROUGH.sqrt(), 2 * BUDGET / 3, |point| {
            // Far away a nonlinear motion is fast, and dear to follow.
            require(
                (DVector::from_column_slice(point) - &origin).norm() < TRUST_RADIUS,
                "the step",
                "short",
            )?;
            loose.shoot(point, None)
        })
    }

    /// The orbit that Newton's method finds from a start near it, with its least period.
    fn solve(&self, start: &[f64]) -> Result<Option<(Root, Orbit)>, Error> {
        let once = |start: &[f64]| {
            let found = root(start, TOLERANCE, BUDGET, |point| self.shoot(point, None))?;
            found
                .filter(|own| !self.has_shrunk(own))
                .map(|own| self.orbit(&own).map(|orbit| (own, orbit)))
                .transpose()
        };
        let found = once(start)?;
        // A cycle also has every multiple of its period.
        let shorter =
            found.as_ref().filter(|(_, orbit)| orbit.is_limit_cycle).and_then(|(_, orbit)| {
                let period = self.first_return(&orbit.state, 0.6 * orbit.period)?;
                once(&self.unknowns(&orbit.state, Some(period))).ok()?
            });
        Ok(shorter.or(found))
    }

    /// How far the error of the solver can move an orbit. A multiplier near 1 magnifies that.
    fn uncertainty(&self, solution: &Root) -> f64 {
        self.multipliers(solution).map_or(0.0, |spectrum| {
            spectrum.tolerance
                / spectrum.values.iter().map(|value| (value - 1.0).norm()).fold(1.0, f64::min)
        })
    }

    fn is_degenerate(&self, solution: &Root) -> bool {
        !self.has_shrunk(solution) && self.uncertainty(solution) >= MAX_UNCERTAINTY
    }

    fn has_shrunk(&self, solution: &Root) -> bool {
        self.radius(solution).is_some_and(|radius| radius < LEAST_RADIUS)
    }

    /// In units. The phases of a limit cycle are one orbit.
    fn distance(&self, a: &Orbit, b: &Orbit) -> f64 {
        let states = self.bounds.distance(&a.state, &b.state);
        match (a.is_limit_cycle, b.is_limit_cycle) {
            (false, false) => states,
            (true, true) => states
                .min((a.cycle.invariants(&self.bounds) - b.cycle.invariants(&self.bounds)).amax()),
            _ => f64::INFINITY,
        }
    }
}

/// Keeps what was found, and notes the first `failure`. A motion that leaves the range in which orbits are
/// sought is none: there is just no orbit there.
fn successes<T>(results: Vec<Result<Option<T>, Error>>, failure: &mut Option<Error>) -> Vec<T> {
    let mut note = |error: Error| {
        if error.failure().is_some_and(|own| !matches!(own.cause, Cause::BlowUp | Cause::Cancelled))
            || matches!(error, Error::Model(_))
        {
            failure.get_or_insert(error);
        }
    };
    results.into_iter().filter_map(|result| result.map_err(&mut note).ok()?).collect()
}
