//! Finding the steady states in a box, from starts that are the same on every run.
//!
//! A truncated average can have equilibria that no orbit has, and lack some that one does. So orbits are
//! sought from the equilibria of the first order and of order K, and from the starts themselves, and are
//! then paired with the equilibria near them.

use super::equilibria::{BUDGET, equilibrium_near, of_balance};
use super::{Steady, SteadyState, SteadyStates, SteadyWarning};
use crate::lengths::{distance, largest};
use crate::lexi_diff::nalgebra::DVector;
use crate::nonsmooth_ode::Monitor;
use crate::nonsmooth_ode::continuation::{Linearisation, Root, root};
use crate::nonsmooth_ode::orbit::{Bounds, Effort, Orbits, Starts};
use crate::{Average, Averaged, Equilibrium, Error, Orbit, Stability, Trajectory};

/// An equilibrium is near an orbit within this fraction of the orbit's own size.
const NEAR: f64 = 0.25;
/// The average is asked for a limit cycle from this many points of the box.
const ROTATIONS: usize = 32;
/// A brief search for equilibria starts from this many.
const BRIEF: usize = 8;

impl Steady {
    /// Seeks the steady states, in parallel. The results do not depend on the number of threads. If the current
    /// [`Monitor`] is cancelled, they are what was found until then.
    ///
    /// # Errors
    /// For bad arguments. A start from which nothing can be computed is passed over, and the first such
    /// [`failure`](SteadyStates::failure) is kept.
    pub fn find(&self) -> Result<SteadyStates, Error> {
        let (orbits, equilibria) = self.search(Orbits::default(), Effort::Thorough)?;
        self.pair(orbits, equilibria)
    }

    /// Adds to some known orbits. Also gives the equilibria of order K, if the search is thorough.
    pub(super) fn search(
        &self,
        known: Orbits,
        effort: Effort,
    ) -> Result<(Orbits, Vec<Root>), Error> {
        let (bounds, monitor) = (&self.check()?, Monitor::current());
        let (averaged, first) =
            (self.averaged()?, self.system.averaged(Average::FirstOrder, self.eps)?);
        let state = |own: &Root| bounds.state(own.point.as_slice());
        let (is_thorough, mut is_finished) = (effort == Effort::Thorough, true);

        let given = if is_thorough { self.starts.clone() } else { Vec::new() };
        let mut equilibria_of = |averaged: &Averaged| {
            let mut all = equilibria_from(averaged, &given, bounds);
            is_finished &= bounds.cover(effort, known.count(), |starts| {
                let nearer = monitor.map("starts", starts, |start| {
                    let balance = averaged.balance(start, bounds.units()).ok();
                    balance.and_then(|mut own| own.approach(start)).unwrap_or_else(|| start.clone())
                });
                let nearer = bounds.distinct(nearer, Bounds::RESOLUTION, Vec::clone);
                all.extend(equilibria_from(averaged, &nearer, bounds));
                all = bounds.distinct(std::mem::take(&mut all), Bounds::RESOLUTION, state);
                all.iter().filter(|own| bounds.contains(&state(own))).count()
            });
            all
        };
        let mut equilibria = if is_thorough { equilibria_of(&averaged) } else { Vec::new() };
        if !self.system.has_period() {
            let mut none = known;
            none.is_unfinished = !is_finished;
            equilibria.retain(|own| bounds.contains(&state(own)));
            return Ok((none, equilibria));
        }
        let lowest =
            if self.order > 1 || !is_thorough { equilibria_of(&first) } else { Vec::new() };
        let turning = match self.system.is_autonomous() && is_thorough {
            true => with_points(&given, ROTATIONS, bounds),
            false => Vec::new(),
        };
        let cycles = monitor
            .map("rotations", &turning, |start| self.rotation_near(&first, start, bounds.units()));
        let mut starts = Starts::default();
        (starts.given, starts.multiples) = (given, self.multiples.clone());
        starts.predicted = equilibria.iter().chain(&lowest).map(state).collect();
        starts.cycles = cycles.into_iter().flatten().collect();
        let orbits = self.shooting(bounds)?.search_beside(known, &starts, effort);
        let mut orbits = orbits.map_err(Error::solving(Trajectory::Original))?;
        orbits.is_unfinished |= !is_finished;
        equilibria.retain(|own| bounds.contains(&state(own)));
        Ok((orbits, equilibria))
    }

    /// The equilibria of order K that a brief search finds in these `bounds`.
    pub(super) fn equilibria_in(&self, bounds: &Bounds) -> Vec<Root> {
        let starts = with_points(&self.starts, BRIEF, bounds);
        let mut found =
            self.averaged().map(|own| equilibria_from(&own, &starts, bounds)).unwrap_or_default();
        found.retain(|own| {
            !bounds.is_searched() || bounds.contains(&bounds.state(own.point.as_slice()))
        });
        found
    }

    /// Whether the average settles so slowly that the error of one period leaves fewer than four digits of an orbit.
    pub(super) fn is_too_slow(&self, bounds: &Bounds) -> bool {
        let (period, least) = (self.system.period(), 1e4 * self.solver.relative_tolerance());
        let Ok(averaged) = self.system.averaged(Average::FirstOrder, self.eps) else {
            return false;
        };
        let is_slow = |own: &Root| {
            let state = bounds.state(own.point.as_slice());
            let spectrum = averaged
                .balance(&state, bounds.units())
                .ok()
                .and_then(|balance| balance.spectrum(&of_balance(own, bounds)));
            spectrum.is_some_and(|own| {
                let mut changes = own.values.iter().map(|value| value * period);
                own.stability() == Stability::Attracting
                    && changes.all(|change| change.re > -least && change.norm() < least.sqrt())
            })
        };
        let found = equilibria_from(&averaged, &with_points(&self.starts, BRIEF, bounds), bounds);
        self.system.has_period() && found.iter().any(is_slow)
    }

    /// Holds the orbits against the equilibria of a [search](Self::search), and against any more that lie near them.
    pub(super) fn pair(
        &self,
        mut found: Orbits,
        mut equilibria: Vec<Root>,
    ) -> Result<SteadyStates, Error> {
        let (bounds, averaged) = (&self.check()?, self.averaged()?);
        let state = |own: &Root| bounds.state(own.point.as_slice());
        equilibria.extend(equilibria_beside(&averaged, &found.orbits, bounds));
        equilibria.extend(equilibria_from(&averaged, &self.starts, bounds));
        let equilibria = bounds.distinct(equilibria, Bounds::RESOLUTION, state);
        let partners = partners(&found.orbits, &equilibria, bounds);
        let describe = |own: &Root| {
            averaged.describe(
                &mut averaged.balance(&state(own), bounds.units())?,
                &of_balance(own, bounds),
            )
        };
        let mut equilibria: Vec<Option<Equilibrium>> =
            equilibria.iter().map(|own| describe(own).ok()).collect();
        found.is_cancelled |= Monitor::current().check().is_err();
        let mut others = SteadyWarning::of(&found);
        let paired = found.orbits.into_iter().zip(partners).map(|(orbit, partner)| SteadyState {
            orbit,
            average: partner.and_then(|index| equilibria[index].take()),
        });
        let states: Vec<SteadyState> = paired.collect();

        let unconfirmed = Vec::from_iter(equilibria.into_iter().flatten());
        let was_sought = !matches!(others[..], [SteadyWarning::Cancelled | SteadyWarning::Failed]);
        if was_sought && !self.system.has_period() {
            others.retain(|&own| own != SteadyWarning::NoneFound);
            others.insert(0, SteadyWarning::NoPeriod);
        } else if was_sought && !unconfirmed.is_empty() {
            others.insert(0, SteadyWarning::Unconfirmed);
        }
        let disagrees = |SteadyState { orbit, average }: &SteadyState| {
            let both = [
                orbit.stability,
                average.as_ref().map_or(Stability::Undecided, |own| own.stability),
            ];
            both.contains(&Stability::Attracting) && both.contains(&Stability::Unstable)
        };
        let disagreements = (0..states.len())
            .filter(|&i| disagrees(&states[i]))
            .map(|state| SteadyWarning::Disagreement { state });
        let (warnings, failure) = (
            disagreements.chain(others).collect(),
            found.failure.map(Error::solving(Trajectory::Original)),
        );
        Ok(SteadyStates { states, unconfirmed, warnings, failure })
    }

    /// In the average, a limit cycle is a slow motion along that under f₀: ε g₁ = σ f₀. This gives such a
    /// state and its period T/(1 + σ), or the start and T if the first order fixes none.
    fn rotation_near(
        &self,
        first: &Averaged,
        start: &[f64],
        units: &[f64],
    ) -> Option<(Vec<f64>, f64)> {
        let (unperturbed, n) = (self.system.frame()?.unperturbed(), start.len());
        let (mut balance, axes) = (first.balance(start, units).ok()?, Vec::from_iter(0..n));
        let guess = [balance.unknowns(start, &[]), vec![0.0]].concat();
        let found = root::<Error>(&guess, Bounds::RESOLUTION, BUDGET, |point| {
            let (Linearisation { residual, jacobian }, sigma) =
                (balance.linearise(&point[..n])?, point[n]);
            let at = unperturbed.point(&balance.state(point), 0.0, 0.0);
            let flow = unperturbed
                .program()
                .at(&at)
                .value()?
                .component_div(&DVector::from_column_slice(units));
            let slopes = unperturbed.program().at(&at).varying(&axes).l_derivative()?;
            let mut jacobian = (jacobian
                - slopes.map_with_location(|i, j, slope| sigma * slope * units[j] / units[i]))
            .resize(n + 1, n + 1, 0.0);
            jacobian.view_mut((0, n), (n, 1)).copy_from(&-&flow);
            jacobian.view_mut((n, 0), (1, n)).tr_copy_from(&flow);
            Ok(Linearisation { residual: (residual - sigma * flow).push(0.0), jacobian })
        });
        let point = found.ok().flatten().map_or(guess, |found| found.point.data.into());
        Some((balance.state(&point), self.system.period() / (1.0 + point[n])))
    }
}

/// Some starts, followed by this many points of the box if that is to be searched.
fn with_points(given: &[Vec<f64>], count: usize, bounds: &Bounds) -> Vec<Vec<f64>> {
    [given, &bounds.points(0..count * usize::from(bounds.is_searched()))].concat()
}

/// Each once.
fn equilibria_from(averaged: &Averaged, starts: &[Vec<f64>], bounds: &Bounds) -> Vec<Root> {
    let found = Monitor::current()
        .map("equilibria", starts, |start| equilibrium_near(averaged, start, bounds));
    bounds.distinct(found.into_iter().flatten(), Bounds::RESOLUTION, |own| {
        bounds.state(own.point.as_slice())
    })
}

/// Those that Newton's method finds from the orbits of one period.
pub(super) fn equilibria_beside(
    averaged: &Averaged,
    orbits: &[Orbit],
    bounds: &Bounds,
) -> Vec<Root> {
    let simple = orbits.iter().filter(|orbit| !orbit.is_limit_cycle && orbit.multiple == 1);
    equilibria_from(averaged, &Vec::from_iter(simple.map(|orbit| orbit.state.clone())), bounds)
}

/// The distance of an equilibrium from an orbit, if it is near.
fn nearness(orbit: &Orbit, equilibrium: &Root, bounds: &Bounds) -> Option<f64> {
    let size = largest(
        &[&orbit.cycle.min, &orbit.cycle.max].map(|state| largest(&bounds.unknowns(state))),
    );
    let gap = distance(bounds.unknowns(&orbit.state), equilibrium.point.as_slice());
    (orbit.multiple == 1 && gap <= NEAR * size + Bounds::RESOLUTION).then_some(gap)
}

/// For each orbit, the index of the equilibrium that stands for it. They are paired one to one, the nearest first.
pub(super) fn partners(
    orbits: &[Orbit],
    equilibria: &[Root],
    bounds: &Bounds,
) -> Vec<Option<usize>> {
    let pairs = (0..orbits.len()).flat_map(|i| (0..equilibria.len()).map(move |j| (i, j)));
    let gap = |(i, j): (usize, usize)| Some((nearness(&orbits[i], &equilibria[j], bounds)?, i, j));
    let (mut near, mut partners) =
        (Vec::from_iter(pairs.filter_map(gap)), vec![None; orbits.len()]);
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, orbit, equilibrium) in near {
        if partners[orbit].is_none() && !partners.contains(&Some(equilibrium)) {
            partners[orbit] = Some(equilibrium);
        }
    }
    partners
}
