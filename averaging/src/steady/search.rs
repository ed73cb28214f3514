//! Finding the steady states in a box, from starts that are the same on every run.
//!
//! A truncated average can have equilibria that no orbit has, and lack some that one does. So orbits are
//! sought from the equilibria of the first order and of order K, and from the starts themselves, and are
//! then paired with the equilibria near them.

use rayon::prelude::*;

use super::shooting::{ROUGH, Shooting};
use super::{Orbit, Steady, SteadyState, SteadyStates, SteadyWarning};
use crate::lengths::{distance, from_units, in_units, size};
use crate::lexi_diff::nalgebra::DVector;
use crate::root::{Linearisation, Root, SAME, root};
use crate::{Average, Averaged, Cycle, Equilibrium, Error, Stability};

/// The evaluations that Newton's method gets from one start.
const BUDGET: usize = 24;
/// The motion is left to settle from this many of the starts.
const SETTLED_STARTS: usize = 4;
/// An equilibrium is near an orbit within this fraction of the orbit's own size.
const NEAR: f64 = 0.25;

/// The roots themselves, which a continuation starts from.
pub(super) struct Found {
    pub rests: Vec<Root>,
    pub orbits: Vec<(Root, Orbit)>,
    /// For each orbit, the index of the rest point that stands for it.
    pub partners: Vec<Option<usize>>,
    pub has_continuum: bool,
}

impl Steady {
    /// Seeks the steady states, in parallel. The results do not depend on the number of threads.
    ///
    /// # Errors
    /// For bad arguments. A start from which nothing can be computed is passed over.
    pub fn find(&self) -> Result<SteadyStates, Error> {
        let (units, averaged) = (self.units(), self.averaged()?);
        let Found { rests, orbits, partners, has_continuum } = self.search(&units)?;
        let describe = |rest: &Root| {
            averaged.describe(&mut averaged.balance(&state_of(rest, &units), &units)?, rest)
        };
        let mut equilibria: Vec<Option<Equilibrium>> =
            rests.iter().map(|rest| describe(rest).ok()).collect();
        let paired = orbits.into_iter().zip(partners).map(|((_, orbit), partner)| SteadyState {
            orbit,
            average: partner.and_then(|rest| equilibria[rest].take()),
        });
        let mut states: Vec<SteadyState> = paired.collect();
        // Ranges that are equal by a symmetry must not be ordered by their errors.
        let key = |SteadyState { orbit, .. }: &SteadyState| {
            let range = (orbit.cycle.max[0] - orbit.cycle.min[0]) / units[0];
            let states = in_units(&orbit.state, &units);
            Vec::from_iter([range].into_iter().chain(states).map(|x| (x / SAME).round() as i64))
        };
        states.sort_by_cached_key(key);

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
        let warnings = disagreements
            .chain(others.into_iter().filter_map(|(holds, warning)| holds.then_some(warning)))
            .collect();
        Ok(SteadyStates { states, unconfirmed, warnings })
    }

    pub(super) fn averaged(&self) -> Result<Averaged, Error> {
        self.check()?;
        self.system.averaged(Average::Order(self.order), self.eps)
    }

    pub(super) fn search(&self, units: &[f64]) -> Result<Found, Error> {
        let (averaged, first) =
            (self.averaged()?, self.system.averaged(Average::FirstOrder, self.eps)?);
        let (shooting, grid) = (Shooting::new(self, units)?, self.grid());
        let starts = [&self.starts[..], &grid].concat();
        let rests_from = |averaged, starts: &[Vec<f64>]| {
            distinct(
                starts.par_iter().filter_map(|start| rest_near(averaged, start, units)).collect(),
                units.len(),
                SAME,
            )
        };
        let states =
            |rests: &[Root]| Vec::from_iter(rests.iter().map(|rest| state_of(rest, units)));
        let mut rests = rests_from(&averaged, &starts);
        let lowest = if self.order > 1 { rests_from(&first, &starts) } else { Vec::new() };
        let guesses = [states(&rests), states(&lowest)].concat();

        let mut distant = Vec::from_iter(grid.iter().map(|start| shooting.unknowns(start, None)));
        let (has_cycles, settling) =
            (self.system.is_autonomous(), &starts[..self.starts.len() + SETTLED_STARTS]);
        let settled: Vec<_> =
            settling.par_iter().filter_map(|start| shooting.settled(start, has_cycles)).collect();
        let is_loose = |found: &Root| {
            !shooting.has_shrunk(found)
                && shooting.uncertainty(found).is_some_and(|error| error >= SAME.sqrt())
        };
        let loose: Vec<Root> = settled
            .par_iter()
            .filter_map(|start| shooting.project(start, BUDGET / 3).filter(is_loose))
            .collect();
        distant.extend(settled);
        distant.par_extend(starts.par_iter().filter(|_| has_cycles).filter_map(|start| {
            let (state, period) = self.rotation_near(&first, start, units)?;
            Some(shooting.unknowns(&state, Some(period)))
        }));
        let near = distinct(
            distant
                .par_iter()
                .filter_map(|start| shooting.approach(start, 2 * BUDGET / 3))
                .collect(),
            units.len(),
            10.0 * ROUGH,
        );
        // An orbit that is degenerate is still listed if an isolated equilibrium vouches for it.
        let direct = guesses
            .iter()
            .map(|guess| (guess, true))
            .chain(self.starts.iter().map(|start| (start, false)));
        let mut tries = Vec::from_iter(
            direct.map(|(state, is_vouched)| (shooting.unknowns(state, None), is_vouched)),
        );
        tries.extend(near.into_iter().map(|near| (near.point.data.into(), false)));
        let solved = tries.par_iter().filter_map(|(start, is_vouched)| {
            orbit_from(&shooting, start).filter(|(found, _)| *is_vouched || !is_loose(found))
        });
        let mut orbits = Vec::<(Root, Orbit)>::new();
        for (found, orbit) in solved.collect::<Vec<_>>() {
            let radius = SAME + shooting.uncertainty(&found).unwrap_or_default().min(SAME.sqrt());
            if !orbits.iter().any(|(_, known)| known.is(&orbit, units, radius)) {
                orbits.push((found, orbit));
            }
        }
        let is_listed = |own: &Root| {
            orbits.iter().any(|(known, _)| {
                known.point.len() == own.point.len()
                    && (&known.point - &own.point).amax() <= SAME.sqrt()
            })
        };
        let has_continuum = !loose.iter().all(is_listed);

        let wanted = Vec::from_iter(
            self.starts
                .iter()
                .filter_map(|start| orbit_from(&shooting, &shooting.unknowns(start, None))),
        );
        orbits.retain(|(_, orbit)| {
            self.contains(&orbit.state)
                || (orbit.is_limit_cycle && self.contains(&orbit.cycle.mean))
                || wanted.iter().any(|(_, own)| own.is(orbit, units, SAME.sqrt()))
        });
        rests.retain(|rest| self.contains(&state_of(rest, units)));
        let near_orbits = orbits
            .iter()
            .filter(|(_, orbit)| !orbit.is_limit_cycle)
            .map(|(_, orbit)| orbit.state.clone());
        rests.extend(rests_from(
            &averaged,
            &Vec::from_iter(near_orbits.chain(self.starts.iter().cloned())),
        ));
        let rests = distinct(rests, units.len(), SAME);
        Ok(Found { partners: partners(&orbits, &rests, units), rests, orbits, has_continuum })
    }

    fn contains(&self, state: &[f64]) -> bool {
        state
            .iter()
            .zip(&self.region)
            .all(|(x, [low, high])| (x - low).min(high - x) >= -SAME * (high - low))
    }

    /// The centre of the box, and points spread evenly over it by Roberts's additive recurrence.
    fn grid(&self) -> Vec<Vec<f64>> {
        let n = self.region.len();
        let ratio = (0..64).fold(2.0, |ratio: f64, _| (1.0 + ratio).powf(1.0 / (n + 1) as f64));
        let point = |k: u32| {
            let fraction = |axis: i32| (0.5 + f64::from(k) / ratio.powi(axis)).fract();
            (1..)
                .zip(&self.region)
                .map(|(axis, [low, high])| low + fraction(axis) * (high - low))
                .collect()
        };
        (0..8 << n.min(4)).map(point).collect()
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
        let found = root(&guess, SAME, BUDGET, |point| {
            let (Linearisation { residual, jacobian }, sigma) =
                (balance.linearise(&point[..n])?, point[n]);
            let at = [balance.state(point), vec![0.0]].concat();
            let flow =
                unperturbed.at(&at).value()?.component_div(&DVector::from_column_slice(units));
            let slopes = unperturbed.at(&at).varying(&axes).l_derivative()?;
            let mut jacobian = (jacobian
                - slopes.map_with_location(|i, j, slope| sigma * slope * units[j] / units[i]))
            .resize(n + 1, n + 1, 0.0);
            jacobian.view_mut((0, n), (n, 1)).copy_from(&-&flow);
            jacobian.view_mut((n, 0), (1, n)).tr_copy_from(&flow);
            Ok(Linearisation { residual: (residual - sigma * flow).push(0.0), jacobian })
        });
        let point = found.map_or(guess, |found| found.point.data.into());
        Some((balance.state(&point), self.system.period() / (1.0 + point[n])))
    }
}

fn state_of(found: &Root, units: &[f64]) -> Vec<f64> {
    from_units(found.point.as_slice(), units)
}

/// The distance of a rest point from an orbit with this state and cycle, if it is near.
pub(super) fn nearness(state: &[f64], cycle: &Cycle, rest: &Root, units: &[f64]) -> Option<f64> {
    let sizes = (0..units.len()).map(|k| cycle.max[k].abs().max(cycle.min[k].abs()) / units[k]);
    let gap = distance(in_units(state, units), rest.point.as_slice());
    (gap <= NEAR * sizes.fold(0.0, f64::max) + SAME).then_some(gap)
}

/// Pairs orbits and rest points one to one, the nearest first.
fn partners(orbits: &[(Root, Orbit)], rests: &[Root], units: &[f64]) -> Vec<Option<usize>> {
    let pairs = (0..orbits.len()).flat_map(|i| (0..rests.len()).map(move |j| (i, j)));
    let gap = |(i, j): (usize, usize)| {
        Some((nearness(&orbits[i].1.state, &orbits[i].1.cycle, &rests[j], units)?, i, j))
    };
    let (mut near, mut partners) =
        (Vec::from_iter(pairs.filter_map(gap)), vec![None; orbits.len()]);
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, orbit, rest) in near {
        if partners[orbit].is_none() && !partners.contains(&Some(rest)) {
            partners[orbit] = Some(rest);
        }
    }
    partners
}

/// An isolated equilibrium.
pub(super) fn rest_near(averaged: &Averaged, start: &[f64], units: &[f64]) -> Option<Root> {
    let mut balance = averaged.balance(start, units).ok()?;
    let rest = balance.nearest_rest(start, BUDGET)?;
    let spectrum = balance.spectrum(&rest)?;
    spectrum.values.iter().all(|value| value.norm() > spectrum.tolerance).then_some(rest)
}

/// Keeps the first of those that are within `radius` in their `n` states.
fn distinct(all: Vec<Root>, n: usize, radius: f64) -> Vec<Root> {
    let mut kept: Vec<Root> = Vec::new();
    for rest in all {
        let radius = radius * size(&rest.point.as_slice()[..n]);
        if kept.iter().all(|known| (known.point.rows(0, n) - rest.point.rows(0, n)).amax() > radius)
        {
            kept.push(rest);
        }
    }
    kept
}

fn orbit_from(shooting: &Shooting, start: &[f64]) -> Option<(Root, Orbit)> {
    let found = shooting.solve(start, BUDGET).filter(|found| !shooting.has_shrunk(found))?;
    let orbit = shooting.orbit(&found).ok()?;
    // A cycle also has every multiple of its period.
    match orbit
        .is_limit_cycle
        .then(|| shooting.first_return(&orbit.state, 0.6 * orbit.period))
        .flatten()
    {
        Some(shorter)
            if let Some(once) =
                shooting.solve(&shooting.unknowns(&orbit.state, Some(shorter)), BUDGET) =>
        {
            Some((once.clone(), shooting.orbit(&once).ok()?))
        }
        _ => Some((found, orbit)),
    }
}
