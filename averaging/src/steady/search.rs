//! Finding the steady states in a box, from starts that are the same on every run.
//!
//! A truncated average can have equilibria that no orbit has, and lack some that one does. So orbits are
//! sought from the equilibria of the first order and of order K, and from the starts themselves, and are
//! then paired with the equilibria near them.

use super::equilibria::{BUDGET, equilibrium_near};
use super::{Steady, SteadyState, SteadyStates, SteadyWarning};
use crate::lengths::distance;
use crate::lexi_diff::nalgebra::DVector;
use crate::nonsmooth_ode::Monitor;
use crate::nonsmooth_ode::continuation::{Linearisation, Root, root};
use crate::nonsmooth_ode::orbit::{Bounds, Orbits, Starts};
use crate::{Average, Averaged, Cycle, Equilibrium, Error, Orbit, Stability, Trajectory};

/// An equilibrium is near an orbit within this fraction of the orbit's own size.
const NEAR: f64 = 0.25;

/// The solutions themselves, which a continuation starts from.
pub(super) struct Found {
    pub orbits: Orbits,
    pub equilibria: Vec<Root>,
    /// For each orbit, the index of the equilibrium that stands for it.
    pub partners: Vec<Option<usize>>,
}

impl Steady {
    /// Seeks the steady states, in parallel. The results do not depend on the number of threads. If the current
    /// [`Monitor`] is cancelled, they are what was found until then.
    ///
    /// # Errors
    /// For bad arguments. A start from which nothing can be computed is passed over, and the first such
    /// [`failure`](SteadyStates::failure) is kept.
    pub fn find(&self) -> Result<SteadyStates, Error> {
        let (bounds, averaged) = (self.check()?, self.averaged()?);
        let Found { orbits: Orbits { orbits, has_continuum, failure, .. }, equilibria, partners } =
            self.search(&bounds)?;
        let describe = |own: &Root| {
            averaged.describe(
                &mut averaged.balance(&bounds.state(own.point.as_slice()), bounds.units())?,
                own,
            )
        };
        let mut equilibria: Vec<Option<Equilibrium>> =
            equilibria.iter().map(|own| describe(own).ok()).collect();
        let paired = orbits.into_iter().zip(partners).map(|(orbit, partner)| SteadyState {
            orbit,
            average: partner.and_then(|index| equilibria[index].take()),
        });
        let states: Vec<SteadyState> = paired.collect();

        let unconfirmed = Vec::from_iter(equilibria.into_iter().flatten());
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
        let others = [
            (!unconfirmed.is_empty(), SteadyWarning::Unconfirmed),
            (has_continuum, SteadyWarning::Continuum),
            (states.is_empty(), SteadyWarning::NoneFound),
        ];
        let others = others.into_iter().filter_map(|(holds, warning)| holds.then_some(warning));
        // The others would speak of what could not be sought.
        let warnings = match Monitor::current().check() {
            Err(_) => [SteadyWarning::Cancelled].into_iter().chain(disagreements).collect(),
            Ok(()) if states.is_empty() && !has_continuum && failure.is_some() => {
                vec![SteadyWarning::Failed]
            }
            Ok(()) => disagreements.chain(others).collect(),
        };
        let failure = failure.map(Error::solving(Trajectory::Original));
        Ok(SteadyStates { states, unconfirmed, warnings, failure })
    }

    /// Searches its own box, and gives the equilibria in the units of another.
    pub(super) fn search(&self, units: &Bounds) -> Result<Found, Error> {
        let (bounds, monitor) = (self.check()?, Monitor::current());
        let (averaged, first) =
            (self.averaged()?, self.system.averaged(Average::FirstOrder, self.eps)?);
        let starts = [&self.starts[..], &bounds.grid()].concat();
        let state = |own: &Root| units.state(own.point.as_slice());
        let equilibria_from = |averaged, starts: &[Vec<f64>]| {
            let found =
                monitor.map("equilibria", starts, |start| equilibrium_near(averaged, start, units));
            units.distinct(found.into_iter().flatten(), Bounds::RESOLUTION, state)
        };
        let mut equilibria = equilibria_from(&averaged, &starts);
        let lowest = if self.order > 1 { equilibria_from(&first, &starts) } else { Vec::new() };
        let turning = if self.system.is_autonomous() { &starts[..] } else { &[] };
        let cycles = monitor
            .map("rotations", turning, |start| self.rotation_near(&first, start, units.units()));
        let orbits = self.shooting(&bounds)?.search(&Starts {
            given: self.starts.clone(),
            predicted: equilibria.iter().chain(&lowest).map(state).collect(),
            cycles: cycles.into_iter().flatten().collect(),
        });
        let orbits = orbits.map_err(Error::solving(Trajectory::Original))?;

        equilibria.retain(|own| bounds.contains(&state(own)));
        let forced = orbits
            .orbits
            .iter()
            .filter(|orbit| !orbit.is_limit_cycle)
            .map(|orbit| orbit.state.clone());
        equilibria.extend(equilibria_from(
            &averaged,
            &Vec::from_iter(forced.chain(self.starts.iter().cloned())),
        ));
        let equilibria = units.distinct(equilibria, Bounds::RESOLUTION, state);
        Ok(Found { partners: partners(&orbits.orbits, &equilibria, units), equilibria, orbits })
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

/// The distance of an equilibrium from an orbit with this state and cycle, if it is near.
pub(super) fn nearness(
    state: &[f64],
    cycle: &Cycle,
    equilibrium: &Root,
    units: &Bounds,
) -> Option<f64> {
    let size = units.scaled(&cycle.min).amax().max(units.scaled(&cycle.max).amax());
    let gap = distance(units.scaled(state).iter().copied(), equilibrium.point.as_slice());
    (gap <= NEAR * size + Bounds::RESOLUTION).then_some(gap)
}

/// Pairs orbits and equilibria one to one, the nearest first.
fn partners(orbits: &[Orbit], equilibria: &[Root], units: &Bounds) -> Vec<Option<usize>> {
    let pairs = (0..orbits.len()).flat_map(|i| (0..equilibria.len()).map(move |j| (i, j)));
    let gap = |(i, j): (usize, usize)| {
        Some((nearness(&orbits[i].state, &orbits[i].cycle, &equilibria[j], units)?, i, j))
    };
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
