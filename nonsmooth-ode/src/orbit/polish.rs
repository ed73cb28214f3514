//! From one guess to a steady state: Newton's method from far and from near, and the least period.

use lexi_diff::Newton;
use lexi_diff::nalgebra::{DMatrix, DVector};

use super::bounds::Bounds;
use super::equations::{Equations, LEAST_RADIUS};
use super::equilibrium::Equilibrium;
use super::layout::{Kind, Seed};
use super::periodic::Orbit;
use super::shooting::Shooting;
use crate::Error;
use crate::continuation::{Linearisation, Root, quasi_newton, root};
use crate::error::require;

/// The evaluations that Newton's method gets from one start, and its last step.
const BUDGET: usize = 20;
const TOLERANCE: f64 = 1e-9;
/// A distant start is given up after this many shots have failed.
const MAX_FAILURES: usize = 3;
/// The tolerance of the solver while an orbit is still far off.
pub(super) const ROUGH: f64 = 1e-6;
/// Newton's method is not followed more units than this from a distant start.
const TRUST_RADIUS: f64 = 2.0;
/// A limit cycle is not expected to repeat more often than this within a first guess at its period.
const MAX_REPEATS: u32 = 8;

/// One steady state.
#[derive(Debug)]
pub(super) enum Steady {
    Equilibrium(Equilibrium),
    /// With how far the error of the solver can move it.
    Orbit(Box<Orbit>, f64),
    /// One of many states of rest.
    Locked,
}

impl Shooting {
    /// What a solution stands for.
    pub(super) fn steady(&mut self, solution: &Root) -> Result<Steady, Error> {
        let unknowns = solution.point.as_slice();
        if self.layout.kind == Kind::Equilibrium {
            let is_locked = self.is_locked(unknowns);
            return Ok(if is_locked {
                Steady::Locked
            } else {
                Steady::Equilibrium(self.equilibrium(solution)?)
            });
        } else if !self.offsets_at(unknowns)?.is_empty() && self.is_at_rest(unknowns) {
            return Ok(Steady::Locked);
        }
        // A multiplier near 1 magnifies the error of the solver.
        let gaps = self.multipliers(solution)?.values.into_iter().map(|value| (value - 1.0).norm());
        Ok(Steady::Orbit(self.orbit(solution)?.into(), self.tolerance / gaps.fold(1.0, f64::min)))
    }

    /// The same equations with a solver that is loose, and so is quick.
    pub(super) fn loose(&self) -> Self {
        self.solved_by(self.bounds.loosen(self.flow.solver(), ROUGH))
    }

    /// Where Newton's method leads from a distant guess, with the invariants there.
    pub(super) fn approach(
        &mut self,
        Seed { layout, unknowns }: &Seed,
    ) -> Result<Option<(Seed, DVector<f64>)>, Error> {
        self.arrange(layout);
        // Far away a nonlinear motion is fast, and dear to follow.
        let is_near = |point: &[f64]| {
            point.iter().zip(unknowns).all(|(x, start)| (x - start).abs() < TRUST_RADIUS)
        };
        let mut found = quasi_newton(unknowns, ROUGH.powf(0.75), |point, needs_jacobian| {
            is_near(point).then_some(())?;
            if needs_jacobian {
                return self.shoot(point, false).ok();
            }
            Some(Linearisation {
                residual: self.residual(point).ok()?,
                jacobian: DMatrix::default(),
            })
        });
        if found.is_none() {
            let mut failures = 0;
            let root = root(unknowns, ROUGH.sqrt(), BUDGET, |point| {
                require(is_near(point) && failures < MAX_FAILURES, "the step", "short")?;
                self.shoot(point, false).inspect_err(|_| failures += 1)
            });
            found = root?.map(|own| own.point);
        }
        Ok(found.filter(|own| self.keeps_modes(unknowns, own)).and_then(|point| {
            let invariants = self.invariants(point.as_slice())?;
            Some((Seed { layout: layout.clone(), unknowns: point.data.into() }, invariants))
        }))
    }

    /// Whether a solution has only values of its modes that were given or set, and none that Newton's method made up.
    fn keeps_modes(&mut self, start: &[f64], point: &DVector<f64>) -> bool {
        let moved = Vec::from_iter(
            self.modes
                .iter()
                .map(|mode| mode.state)
                .filter(|&i| (point[i] - start[i]).abs() > TOLERANCE),
        );
        moved.is_empty()
            || self.lap(point.as_slice()).is_ok_and(|lap| {
                let states = Vec::from_iter(
                    lap.motion.events().iter().map(|event| self.bounds.unknowns(&event.state)),
                );
                moved.iter().all(|&i| {
                    states.iter().any(|own| (own[i] - point[i]).abs() > Bounds::RESOLUTION)
                })
            })
    }

    /// A nearby solution, whether or not it is isolated.
    pub(super) fn project(&mut self, Seed { layout, unknowns }: &Seed) -> Option<Steady> {
        self.arrange(layout);
        let (mut left, mut last) = (0..BUDGET / 3, None);
        let point = Newton::new().tolerance(TOLERANCE).project::<Option<lexi_diff::Error>>(
            unknowns,
            |point| {
                let Linearisation { residual, jacobian } =
                    left.next().and_then(|_| self.shoot(point, false).ok()).ok_or(None)?;
                Ok((residual, last.insert(jacobian).clone()))
            },
        )?;
        let solution = Root { point, jacobian: last? };
        if layout.kind == Kind::Equilibrium {
            return (!self.offsets_at(solution.point.as_slice()).ok()?.is_empty())
                .then_some(Steady::Locked);
        }
        let has_shrunk =
            self.radius(solution.point.as_slice()).is_some_and(|radius| radius < LEAST_RADIUS);
        self.steady(&solution).ok().filter(|_| !has_shrunk)
    }

    fn solve(&mut self, Seed { layout, unknowns }: &Seed) -> Result<Option<Root>, Error> {
        self.arrange(layout);
        let found = match layout.kind {
            Kind::Equilibrium => self.rest_near(unknowns)?,
            _ => root(unknowns, TOLERANCE, BUDGET, |point| self.shoot(point, false))?,
        };
        Ok(found.filter(|own| self.keeps_modes(unknowns, &own.point)))
    }

    /// The steady state that Newton's method finds from a guess near it, with its least period.
    pub(super) fn polish(&mut self, seed: &Seed) -> Result<Option<Steady>, Error> {
        let Some(mut solution) = self.solve(seed)? else { return Ok(None) };
        // It may need a shorter period, then other sections, and then other offsets.
        for _ in 0..4 {
            let Some(better) = self.shorter(&solution).or_else(|| self.restate(&solution)) else {
                break;
            };
            let layout = self.layout.clone();
            match self.solve(&better) {
                Ok(Some(own)) => solution = own,
                _ => self.arrange(&layout),
            }
        }
        let unknowns = solution.point.as_slice();
        let least = if self.layout.is_cycle() { LEAST_RADIUS } else { Bounds::RESOLUTION };
        if self.radius(unknowns).is_some_and(|radius| radius < least) {
            return Ok(None);
        }
        let is_past = self.is_past_a_reset(unknowns)?;
        (!is_past).then(|| self.steady(&solution)).transpose()
    }

    /// A part of an orbit, if it repeats that.
    fn shorter(&mut self, solution: &Root) -> Option<Seed> {
        let (multiple, most) = (self.multiple(), self.multiple().unwrap_or(MAX_REPEATS));
        let lap = (most > 1).then(|| self.lap(solution.point.as_slice()).ok())??;
        let repeats = |&parts: &u32| {
            multiple.is_none_or(|own| own % parts == 0)
                && self.asymmetry(&lap, parts) < Bounds::RESOLUTION
        };
        let parts = (2..=most).rev().find(repeats)?;
        let count = self.layout.phases.len().div_ceil(parts as usize);
        Some(self.seed_on(
            &lap.motion,
            lap.period / f64::from(parts),
            multiple.map(|own| own / parts),
            count,
        ))
    }
}
