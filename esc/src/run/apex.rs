//! The average at the apex of a `norm`, where J has no gradient and the solver sees no surface.

use crate::affine::ode;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{self, AtPoint, least_norm_point, norm};
use crate::nonsmooth_ode::{Cause, Ode};
use crate::{Error, Real, Seeker, Solver, Var};

/// The average is on an apex within this many tolerances, which is wider than it chatters.
const APEX_TOLERANCES: f64 = 100.0;
/// Passing through an apex takes far fewer steps than this.
const MAX_APEX_STEPS: u32 = 2_000;
/// An average that is stopped by more apexes than this is moving along a line of them.
const MAX_APEXES: usize = 8;
/// The least subgradient steers the average only across one ball, so a few digits of it are ample.
const SUBGRADIENT_ACCURACY: f64 = 1e-8;
const MAX_SUBGRADIENTS: usize = 200;

/// The apexes that the solver cannot pass or rest on by itself.
#[derive(Debug, Default)]
pub(super) struct Apexes(Vec<Ball>);

/// A small ball around an apex, in which the least subgradient there stands in for the gradient.
/// Its rim is a surface that the solver can see.
#[derive(Debug)]
struct Ball {
    centre: Vec<f64>,
    radius: f64,
    subgradient: Vec<f64>,
}

/// How near to a computed state the true one is sure to be.
pub(super) fn blur(solver: &Solver, state: &[f64]) -> f64 {
    APEX_TOLERANCES * solver.tolerance_at(norm(state.iter().copied()))
}

impl Apexes {
    /// Follows the average, afresh after each apex that stops it. Any other failure of the solver
    /// is left for the solution proper to report.
    pub fn find(
        seeker: &Seeker,
        solver: &Solver,
        initial: &[f64],
        end: f64,
    ) -> Result<Self, Error> {
        let mut apexes = Self::default();
        while let Some(ball) = apexes.next_obstacle(seeker, solver, initial, end)? {
            let is_last = ball.subgradient.iter().all(|&slope| slope == 0.0);
            apexes.0.push(ball);
            if is_last {
                break;
            }
        }
        Ok(apexes)
    }

    pub fn rates(&self, seeker: &Seeker, state: &[Var]) -> Result<Vec<Var>, Error> {
        let mut gradient = seeker.gradient_of(state)?;
        for Ball { centre, radius, subgradient } in &self.0 {
            let is_outside = norm(state.iter().zip(centre).map(|(&z, &c)| z - c)).above(*radius);
            for (slope, &inside) in gradient.iter_mut().zip(subgradient) {
                *slope = is_outside.select(*slope, inside);
            }
        }
        seeker.descent_with(state, gradient)
    }

    pub fn flow(&self, seeker: &Seeker) -> Result<Ode, Error> {
        ode(seeker.dimension(), |z, _| self.rates(seeker, z))
    }

    fn next_obstacle(
        &self,
        seeker: &Seeker,
        solver: &Solver,
        initial: &[f64],
        end: f64,
    ) -> Result<Option<Ball>, Error> {
        let flow = self.flow(seeker)?;
        let cost = lexi_diff::Program::try_trace_dyn(initial.len(), |x| {
            seeker.cost_of(x).map(|cost| vec![cost])
        })?;
        let mut integrator = solver.start(&flow, initial, [0.0, end])?;
        let (mut previous, mut steps_on_apex, mut is_undefined) = (initial.to_vec(), 0, false);
        loop {
            let (state, time) = (integrator.state().to_vec(), integrator.time());
            let radius = blur(solver, &state);
            let stride = norm(state.iter().zip(&previous).map(|(a, b)| a - b));
            let objective = cost.at(&state).tie_tolerance(radius);
            if (is_undefined || stride < radius)
                && objective.limiting_jacobians() == Err(lexi_diff::Error::Apex)
            {
                if is_minimum(&objective, state.len()) {
                    let subgradient = vec![0.0; state.len()];
                    return Ok(Some(Ball { centre: state, radius, subgradient }));
                }
                steps_on_apex += 1;
                if is_undefined
                    && self.0.len() < MAX_APEXES
                    && let Some(subgradient) = least_subgradient(seeker, &objective)?
                {
                    return Ok(Some(Ball { centre: state, radius, subgradient }));
                }
                if is_undefined || steps_on_apex > MAX_APEX_STEPS {
                    return Err(Error::Apex { time, state });
                }
            }
            match integrator.next_step() {
                Ok(Some(_)) => previous = state,
                Err(error) if !is_undefined && is_not_finite(&error) => is_undefined = true,
                _ => return Ok(None),
            }
        }
    }
}

fn is_not_finite(error: &crate::nonsmooth_ode::Error) -> bool {
    error.failure().is_some_and(|failure| matches!(failure.cause, Cause::NonFinite { .. }))
}

/// Whether the point is stationary, and not as a peak is: no axis leads down from it.
fn is_minimum(objective: &AtPoint, dimension: usize) -> bool {
    let rises = |axis: usize, sign: f64| {
        let direction: Vec<f64> = (0..dimension).map(|i| sign * f64::from(i == axis)).collect();
        objective.directional_derivative(&direction).is_ok_and(|slope| slope[0] >= 0.0)
    };
    objective.least_norm_subgradient().is_ok_and(|shortest| shortest.iter().all(|&x| x == 0.0))
        && (0..dimension).all(|axis| rises(axis, -1.0) && rises(axis, 1.0))
}

/// The subgradient ξ with the least ξᵀAξ, or `None` if that is zero and so shows no way on.
///
/// The subdifferential at an apex is curved. Each round adds the L-gradient that is met along the
/// best direction so far, until J falls along it as fast as ξ promises.
fn least_subgradient(seeker: &Seeker, objective: &AtPoint) -> Result<Option<Vec<f64>>, Error> {
    let (n, stretch) = (seeker.dimension(), seeker.gain_matrix().diagonal().map(f64::sqrt));
    let met_against = |stretched: &DVector<f64>| {
        let mut directions = DMatrix::identity(n, n).insert_column(0, 0.0);
        directions.set_column(0, &-stretched.component_mul(&stretch).normalize());
        objective.along(&directions).l_gradient().map(|slope| slope.component_mul(&stretch))
    };
    // At a peak the gradients met along one line agree, so every axis is tried both ways.
    let axes = (0..n).map(|axis| DVector::from_fn(n, |i, _| f64::from(i == axis)));
    let mut known: Vec<_> = axes
        .flat_map(|axis| [met_against(&-&axis), met_against(&axis)])
        .collect::<Result<_, _>>()?;
    let mut least = least_norm_point(&known)?;
    for _ in 0..MAX_SUBGRADIENTS {
        if least.norm() == 0.0 {
            return Ok(None);
        }
        let met = met_against(&least)?;
        if met.dot(&least) >= (1.0 - SUBGRADIENT_ACCURACY) * least.norm_squared() {
            break;
        }
        known.push(met);
        least = least_norm_point(&known)?;
    }
    Ok(Some(least.component_div(&stretch).data.into()))
}
