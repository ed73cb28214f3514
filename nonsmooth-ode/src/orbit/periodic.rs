//! A periodic orbit, from a solution of its equations.

use std::sync::Arc;

use lexi_diff::nalgebra::{Complex, DMatrix, DVector};

use super::cycle::Cycle;
use super::diagram::BranchPoint;
use super::itinerary::{Stretches, sticks};
use super::layout::{Kind, Seed, segments_for};
use super::shooting::{Lap, ODD_PHASE, Shooting};
use super::spectrum::{Stability, largest_first};
use super::splice::{rotated, with_holds};
use crate::continuation::Root;
use crate::{Error, Solution};

/// A periodic orbit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Orbit {
    /// At t = 0, and before any reset that fires then.
    pub state: Vec<f64>,
    /// Its `multiple` of that of the system, unless it is a limit cycle.
    pub period: f64,
    /// After how many periods of the forcing it repeats. Its shifts by those are the same orbit. A limit cycle has 1.
    pub multiple: u32,
    /// Whether it is a cycle of a model without the time, with a period of its own. One multiplier is
    /// then 1, and has no say in its stability.
    pub is_limit_cycle: bool,
    /// The eigenvalues of the Jacobian of the period map, largest first.
    pub multipliers: Vec<Complex<f64>>,
    /// It is undecided if the largest modulus is 1 to within the tolerance.
    pub stability: Stability,
    /// Whether it slides on a switch for part of the period.
    pub sticks: bool,
    /// The directions in which the whole motion can be shifted and stay an orbit, as that of a stuck damper can.
    /// It is given in the middle of those shifts. Each has a multiplier of 1, which has no say in its stability.
    pub offsets: Vec<Vec<f64>>,
    /// Its extremes, mean and harmonics.
    pub cycle: Cycle,
    /// The motion over its period, from t = 0. Its events begin with a `Slide` for each surface that holds it then.
    pub motion: Solution,
}

impl Orbit {
    /// The multipliers that decide its stability: all but the 1 of a limit cycle and those of its offsets.
    pub fn deciding_multipliers(&self) -> Vec<Complex<f64>> {
        let mut left = self.offsets.len() + usize::from(self.is_limit_cycle);
        let mut is_trivial = |value: &Complex<f64>| {
            let is_one = left > 0 && *value == Complex::from(1.0);
            left -= usize::from(is_one);
            is_one
        };
        self.multipliers.iter().copied().filter(|value| !is_trivial(value)).collect()
    }

    pub(super) fn forced_multiple(&self) -> Option<u32> {
        (!self.is_limit_cycle).then_some(self.multiple)
    }
}

impl Shooting {
    pub(super) fn multiple(&self) -> Option<u32> {
        match self.layout.kind {
            Kind::Forced(multiple) => Some(multiple),
            Kind::Equilibrium => Some(1),
            Kind::Cycle(_) => None,
        }
    }

    /// The unknowns of an orbit, which other equations of the same system may have found.
    pub(super) fn seed_of(&self, orbit: &Orbit) -> Seed {
        let count = segments_for(orbit.multipliers[0].norm().ln());
        self.seed_on(&orbit.motion, orbit.period, orbit.forced_multiple(), count)
    }

    /// Other unknowns for an orbit, if it needs more or fewer sections, or an event has come near one.
    pub(super) fn rearranged(&mut self, solution: &Root) -> Option<Seed> {
        let Lap { period, motion, .. } = &*self.lap(solution.point.as_slice()).ok()?;
        let count = segments_for(
            self.multipliers(solution).ok()?.values.first().map_or(0.0, |own| own.norm().ln()),
        );
        let times = Vec::from_iter(self.layout.phases.iter().map(|phase| phase * period));
        let will_do = count == times.len()
            && Stretches::new(motion.events(), motion.start(), *period).are_clear(&times);
        (!will_do).then(|| self.seed_on(motion, *period, self.multiple(), count))
    }

    /// The state at t = 0, and the motion from then with its measures.
    fn revolution(&mut self, unknowns: &[f64]) -> Result<(Vec<f64>, Solution, Cycle), Error> {
        let Lap { period, motion, .. } = &*self.lap(unknowns)?;
        let (mut state, mut whole) = (self.bounds.state(unknowns), None);
        let multiple = self.multiple().unwrap_or(1);
        if motion.start() > 0.0 || multiple > 1 {
            // Of its shifts, the one is given that starts lowest, in the box if any does.
            let first = (motion.start() / self.period).floor() + 1.0;
            let shifts = (0..multiple).map(|k| (first + f64::from(k)) * self.period);
            let shifts = shifts.map(|time| rotated(motion, time, *period));
            whole = shifts.min_by_key(|own| {
                (!self.bounds.contains(own.final_state()), self.bounds.rounded(own.final_state()))
            });
            whole.iter().for_each(|own| state = own.final_state().to_vec());
        }
        let motion = with_holds(whole.unwrap_or_else(|| motion.clone()));
        let overtones = |own: &Vec<u32>| own.iter().map(|harmonic| harmonic * multiple).collect();
        let cycle = Cycle::of(&motion, &Vec::from_iter(self.harmonics.iter().map(overtones)));
        Ok((state, motion, cycle))
    }

    pub(super) fn orbit_point(
        &mut self,
        unknowns: &[f64],
        value: f64,
        stability: Stability,
    ) -> Result<BranchPoint, Error> {
        let ((state, motion, cycle), multiple) =
            (self.revolution(unknowns)?, self.multiple().unwrap_or(1));
        Ok(BranchPoint { value, state, stability, multiple, cycle, motion: Some(Arc::new(motion)) })
    }

    pub(super) fn orbit_stability(&mut self, solution: &Root) -> Result<Stability, Error> {
        let is_all_offsets =
            self.offsets_at(solution.point.as_slice())?.ncols() == self.dimension();
        Ok(if is_all_offsets {
            Stability::Undecided
        } else {
            self.multipliers(solution)?.stability()
        })
    }

    pub(super) fn orbit(&mut self, solution: &Root) -> Result<Orbit, Error> {
        let (unknowns, is_limit_cycle) = (solution.point.as_slice(), self.layout.is_cycle());
        let (offsets, mut multipliers) =
            (self.offsets_at(unknowns)?, self.multipliers(solution)?.values);
        multipliers.truncate(multipliers.len().saturating_sub(offsets.ncols()));
        multipliers.resize(self.dimension(), Complex::from(1.0));
        let in_states = |offset: &[f64]| {
            offset.iter().zip(self.bounds.units()).map(|(x, unit)| x * unit).collect()
        };
        let offsets = offsets.as_slice().chunks(self.dimension()).map(in_states).collect();
        let (state, motion, cycle) = self.revolution(unknowns)?;
        Ok(Orbit {
            state,
            period: motion.end(),
            multiple: self.multiple().unwrap_or(1),
            is_limit_cycle,
            multipliers: largest_first(multipliers),
            stability: self.orbit_stability(solution)?,
            sticks: sticks(motion.events()),
            offsets,
            cycle,
            motion,
        })
    }

    /// Half the mean distance, in units, between an orbit and its shift by this part of its period. It vanishes
    /// if the orbit repeats sooner, or is at rest.
    pub(super) fn asymmetry(&self, Lap { period, motion, .. }: &Lap, parts: u32) -> f64 {
        let gaps = motion.steps().map(|step| {
            let time = step.start() + ODD_PHASE * (step.end() - step.start());
            let later =
                motion.start() + (time - motion.start() + period / f64::from(parts)) % period;
            let gap = motion
                .at(later)
                .map(|later| self.bounds.distance(&Vec::from_iter(step.state_at(time)), &later));
            gap.unwrap_or_default() * (step.end() - step.start())
        });
        0.5 * gaps.sum::<f64>() / period
    }

    /// Numbers that tell orbits apart, and that no shift of the phase or along an offset changes.
    pub(super) fn invariants_of(
        &self,
        motion: &Solution,
        multiple: Option<u32>,
        offsets: &DMatrix<f64>,
    ) -> DVector<f64> {
        let states = match multiple {
            Some(multiple) => {
                let first = (motion.start() / self.period - ODD_PHASE).ceil() + ODD_PHASE;
                let state = |k| motion.at((first + f64::from(k)) * self.period);
                (0..multiple)
                    .map(|k| state(k).unwrap_or_else(|| motion.final_state().to_vec()))
                    .collect()
            }
            None => {
                let Cycle { min, max, mean, .. } = Cycle::of(motion, &[]);
                vec![min, max, mean]
            }
        };
        let unknowns = states.iter().flat_map(|state| self.bounds.unknowns(state));
        let mut states = DMatrix::from_iterator(self.dimension(), states.len(), unknowns);
        if !offsets.is_empty() {
            let basis = offsets.clone().qr().q();
            let shift = &basis * basis.tr_mul(&states.column_mean());
            states.column_iter_mut().for_each(|mut state| state -= &shift);
        }
        let sorted = states.row_iter().flat_map(|row| {
            let mut values = Vec::from_iter(row.iter().copied());
            values.sort_by(f64::total_cmp);
            values
        });
        Vec::from_iter(
            sorted.chain(multiple.is_none().then(|| (motion.end() - motion.start()).ln())),
        )
        .into()
    }

    /// Those of an orbit.
    pub(super) fn fingerprint(&self, orbit: &Orbit) -> DVector<f64> {
        let offsets =
            orbit.offsets.iter().flat_map(|offset| Vec::from(self.bounds.scaled(offset).data));
        let offsets = DMatrix::from_iterator(self.dimension(), orbit.offsets.len(), offsets);
        self.invariants_of(&orbit.motion, orbit.forced_multiple(), &offsets)
    }
}
