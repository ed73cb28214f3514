//! Equilibria, forced orbits and limit cycles as one set of [`Equations`], and how one kind splits off another.

use std::f64::consts::TAU;

use lexi_diff::nalgebra::{DMatrix, DVector, DVectorView};

use super::bounds::Bounds;
use super::cycle::Cycle;
use super::diagram::{BifurcationKind, BranchPoint};
use super::equations::Equations;
use super::layout::{Kind, Layout, Seed};
use super::shooting::Shooting;
use super::spectrum::{Spectrum, Stability, eigenvalues, least_singular};
use crate::continuation::{Linearisation, Root};
use crate::{Cause, Error};

impl Shooting {
    fn is_equilibrium(&self) -> bool {
        self.layout.kind == Kind::Equilibrium
    }

    pub(super) fn is_at_rest(&mut self, unknowns: &[f64]) -> bool {
        self.is_equilibrium()
            || self.lap(unknowns).is_ok_and(|lap| {
                let away = |step: crate::Step| {
                    let state = Vec::from_iter(step.state_at(step.start().midpoint(step.end())));
                    self.bounds.distance(&state, lap.motion.final_state())
                };
                lap.motion.steps().map(away).all(|away| away < Bounds::RESOLUTION)
            })
    }

    /// The orbit twice over. Its neighbour departs along the vector that one period reverses, and then against it.
    fn doubled(&self, Root { point, jacobian }: &Root) -> Option<(Seed, DVector<f64>)> {
        let (n, states) = (self.dimension(), self.dimension() * self.layout.phases.len());
        let kind = match self.layout.kind {
            Kind::Forced(multiple) => Kind::Forced(multiple.checked_mul(2)?),
            Kind::Cycle(period) => Kind::Cycle(2.0 * period),
            Kind::Equilibrium => return None,
        };
        let mut reversing =
            jacobian.view((0, 0), (states, states)) + DMatrix::identity(states, states);
        reversing.rows_mut(0, n).neg_mut();
        let vectors = least_singular(reversing - DMatrix::identity(states, states))?.1;
        let (vector, (nodes, period)) = (vectors.column(0), point.as_slice().split_at(states));
        let direction = vector
            .iter()
            .copied()
            .chain(vector.iter().map(|x| -x))
            .chain(period.iter().map(|_| 0.0));
        let phases = [0.0, 1.0]
            .into_iter()
            .flat_map(|lap| self.layout.phases.iter().map(move |phase| 0.5 * (lap + phase)));
        let seed = Seed {
            layout: Layout { kind, phases: phases.collect() },
            unknowns: [nodes, nodes, period].concat(),
        };
        Some((seed, DVector::from_vec(direction.collect()).normalize()))
    }

    /// An equilibrium as a cycle of no size, which grows in the plane of the eigenvalues ±iω.
    fn circling(&mut self, Root { point, .. }: &Root) -> Option<(Seed, DVector<f64>)> {
        (self.is_autonomous && self.is_at_rest(point.as_slice())).then_some(())?;
        let state = &point.as_slice()[..self.dimension()];
        let slopes = self.rate(state, 0.0, false).ok()?.jacobian;
        let turning = eigenvalues(&slopes)?.into_iter().filter(|value| value.im > 0.0);
        let frequency = turning.min_by(|a, b| a.re.abs().total_cmp(&b.re.abs()))?.im;
        let plane = least_singular(
            (slopes / frequency).pow(2) + DMatrix::identity(state.len(), state.len()),
        )?
        .1;
        let seed = Seed {
            layout: Layout::single(Kind::Cycle(TAU / frequency)),
            unknowns: [state, &[0.0]].concat(),
        };
        Some((seed, plane.column(0).into_owned().push(0.0)))
    }
}

impl Equations for Shooting {
    type Error = Error;

    fn linearise(&mut self, unknowns: &[f64]) -> Result<Linearisation, Error> {
        if self.is_equilibrium() {
            return self.stationarity(unknowns, true);
        }
        self.shoot(unknowns, true).or_else(|error| match error.failure().map(|own| &own.cause) {
            // The parameter may move an event across the section, or part two that coincide.
            Some(Cause::NoSensitivity { .. }) if self.rates.is_some() => {
                self.shoot(unknowns, false)
            }
            _ => Err(error),
        })
    }

    fn residual(&mut self, unknowns: &[f64]) -> Result<DVector<f64>, Error> {
        match self.is_equilibrium() {
            true => Ok(self.stationarity(unknowns, false)?.residual),
            false => Ok(self.lap(unknowns)?.gaps.clone()),
        }
    }

    /// The last motion that this solves is needed anyway, to describe the orbit.
    fn defect(&mut self, unknowns: &[f64]) -> Option<DVector<f64>> {
        let error = self.flow.solver().rtol * DVectorView::from(unknowns).amax();
        let gaps = &(!self.is_equilibrium()).then(|| self.lap(unknowns).ok())??.gaps;
        Some(gaps * f64::from(gaps.amax() > error))
    }

    fn spectrum(&mut self, solution: &Root) -> Result<Spectrum, Error> {
        if self.is_equilibrium() { self.eigenvalues(solution) } else { self.multipliers(solution) }
    }

    fn stability(&mut self, solution: &Root) -> Result<Stability, Error> {
        if self.is_equilibrium() {
            self.rest_stability(solution)
        } else {
            self.orbit_stability(solution)
        }
    }

    fn point(
        &mut self,
        unknowns: &[f64],
        value: f64,
        stability: Stability,
    ) -> Result<BranchPoint, Error> {
        if !self.is_equilibrium() {
            return self.orbit_point(unknowns, value, stability);
        }
        let state = self.bounds.state(unknowns);
        Ok(BranchPoint {
            value,
            cycle: Cycle::at_rest(&state, [0.0; 2]),
            state,
            stability,
            multiple: 1,
            motion: None,
        })
    }

    fn arrange(&mut self, layout: &Layout) {
        if std::mem::discriminant(&layout.kind) != std::mem::discriminant(&self.layout.kind) {
            self.offsets = None;
        }
        self.layout.clone_from(layout);
    }

    fn succeed(&mut self, earlier: Self) {
        self.flow.succeed(earlier.flow);
        (self.layout, self.offsets) = (earlier.layout, earlier.offsets);
    }

    fn is_smooth(&self) -> bool {
        !self.has_switches()
    }

    fn piece(&mut self, unknowns: &[f64]) -> Result<u64, Error> {
        let has_events = if self.is_equilibrium() { self.may_hold() } else { self.has_switches() };
        let label = if has_events { self.lap(unknowns)?.label } else { 0 };
        Ok(if self.is_equilibrium() && self.is_past_a_reset(unknowns)? { !label } else { label })
    }

    fn radius(&mut self, unknowns: &[f64]) -> Option<f64> {
        let multiple = self.multiple().map_or(Some(2), |own| (own > 1).then_some(own))?;
        let lap = self.lap(unknowns).ok()?;
        let parts = (2..=multiple).filter(|parts| multiple % parts == 0);
        parts.map(|parts| self.asymmetry(&lap, parts)).reduce(f64::min)
    }

    fn is_isolated(&self) -> bool {
        self.offsets.as_ref().is_none_or(|(_, offsets)| offsets.is_empty())
    }

    fn is_locked(&mut self, unknowns: &[f64]) -> bool {
        self.may_hold()
            && self.is_at_rest(unknowns)
            && self.offsets_at(unknowns).is_ok_and(|own| !own.is_empty())
    }

    fn invariants(&mut self, unknowns: &[f64]) -> Option<DVector<f64>> {
        (!self.is_equilibrium()).then_some(())?;
        // An orbit that grazes has no derivative, and counts as isolated.
        let (lap, offsets) =
            (self.lap(unknowns).ok()?, self.offsets_at(unknowns).unwrap_or_default());
        Some(self.invariants_of(&lap.motion, self.multiple(), &offsets))
    }

    fn restate(&mut self, solution: &Root) -> Option<Seed> {
        (!self.is_equilibrium()).then_some(())?;
        self.rearranged(solution).or_else(|| {
            Some(Seed {
                unknowns: self.centred(solution.point.as_slice())?,
                layout: self.layout.clone(),
            })
        })
    }

    fn offshoot(&mut self, solution: &Root, kind: BifurcationKind) -> Option<(Seed, DVector<f64>)> {
        match kind {
            BifurcationKind::Flip => self.doubled(solution),
            BifurcationKind::Hopf => self.circling(solution),
            _ => None,
        }
    }
}
