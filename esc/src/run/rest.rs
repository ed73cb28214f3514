//! Two places where a motion ends in finite time, and a solver alone would never get there.

use crate::lexi_diff::eval::{Encloser, Interval};
use crate::lexi_diff::{self, Program, norm};
use crate::{Error, Real, Seeker, Solver, Var};

/// A loop rests within this many tolerances of its minimiser. Nearer, the solver's own errors
/// would scramble the law's phase.
const REST_TOLERANCES: f64 = 10.0;
/// It also rests once J − J\* is within this many roundings, where the phase is mostly noise.
const REST_ROUNDINGS: f64 = 32.0;
/// The resolved average stalls when the average has about 6 radians of the dither left to go.
const LOCKING_PHASE: f64 = 30.0;
/// The average is on an apex within this many tolerances, which is wider than it chatters.
const APEX_TOLERANCES: f64 = 100.0;
/// Passing through an apex takes far fewer steps than this.
const MAX_APEX_STEPS: u32 = 2_000;

/// For a law that vanishes at the minimum, a program of the state that turns negative on arrival.
///
/// Near a kink such a loop locks onto the dither's phase, closes in at the rate ω and grows ever
/// stiffer. (J − J\*)/‖∇J‖ measures the distance that is left, also at a smooth minimum. There J
/// sinks into its own rounding first, which is measured at a state `near` the end.
pub(super) fn arrival(
    seeker: &Seeker,
    solver: &Solver,
    near: &[f64],
) -> Result<Option<Program>, Error> {
    let design = &seeker.checked.design;
    let condition = |x: &[Var]| {
        let [at_zero, at_one] = [0.0, 1.0].map(|size| solver.tolerance_at(size));
        let distance = REST_TOLERANCES * (at_zero + (at_one - at_zero) * norm(x.iter().copied()));
        let noise = noise_of(&seeker.objective, near) + f64::EPSILON * design.minimum.abs();
        let rounding = REST_ROUNDINGS * noise + f64::MIN_POSITIVE;
        let excess = seeker.objective.apply(x)?[0] - design.minimum - rounding;
        // On the minimum itself the gradient may be undefined.
        let margin = excess.above(0.0).select(distance * norm(seeker.gradient.apply(x)?), 0.0);
        Ok(vec![excess - margin])
    };
    design.law.vanishes().then(|| Program::try_trace_dyn(seeker.dimension(), condition)).transpose()
}

/// The rounding in one evaluation, which terms that cancel make larger than that of the result.
fn noise_of(objective: &Program, state: &[f64]) -> f64 {
    let mut encloser = Encloser::new(objective);
    encloser.inputs_mut().iter_mut().zip(state).for_each(|(slot, &x)| *slot = Interval::point(x));
    encloser.run();
    Some(encloser.output(0).width()).filter(|width| width.is_finite()).unwrap_or(0.0)
}

/// A program of the state that turns negative in the layer around a kink where such a loop locks:
/// there the average would arrive within a few periods.
pub(super) fn locking(seeker: &Seeker, omega: f64) -> Result<Program, Error> {
    Program::try_trace_dyn(seeker.dimension(), |x| {
        let excess = seeker.objective.apply(x)?[0] - seeker.checked.design.minimum;
        let terms = seeker.gradient.apply(x)?.into_iter().zip(seeker.descent(x)?);
        let change: Var = terms.map(|(slope, rate)| slope * rate).sum();
        Ok(vec![excess.above(0.0).select(excess + LOCKING_PHASE / omega * change, -1.0)])
    })
}

/// A small ball that holds the apex of a `norm`, at which the objective is least.
#[derive(Debug)]
pub(super) struct Apex {
    centre: Vec<f64>,
    radius: f64,
}

/// How near to a computed state the true one is sure to be.
pub(super) fn blur(solver: &Solver, state: &[f64]) -> f64 {
    APEX_TOLERANCES * solver.tolerance_at(norm(state.iter().copied()))
}

impl Apex {
    /// Follows the average, and finds the apex on which it ends, if any. A failure of the solver
    /// is left for the solution proper to report.
    pub fn find(
        seeker: &Seeker,
        solver: &Solver,
        initial: &[f64],
        end: f64,
    ) -> Result<Option<Self>, Error> {
        let flow = seeker.averaged_flow()?;
        let mut integrator = solver.start(&flow, initial, [0.0, end])?;
        let (mut previous, mut steps_on_apex) = (initial.to_vec(), 0);
        loop {
            let (state, time) = (integrator.state().to_vec(), integrator.time());
            let radius = blur(solver, &state);
            let stride = norm(state.iter().zip(&previous).map(|(a, b)| a - b));
            let objective = seeker.objective.at(&state).tie_tolerance(radius);
            if stride < radius && objective.limiting_jacobians() == Err(lexi_diff::Error::Apex) {
                if is_minimum(&objective, state.len()) {
                    return Ok(Some(Self { centre: state, radius }));
                }
                steps_on_apex += 1;
                if steps_on_apex > MAX_APEX_STEPS {
                    return Err(Error::Apex { time, state });
                }
            }
            if !matches!(integrator.next_step(), Ok(Some(_))) {
                return Ok(None);
            }
            previous = state;
        }
    }

    /// The rates outside the ball, and zero inside. Its rim is a surface that the solver can see.
    pub fn halt(&self, state: &[Var], rates: Vec<Var>) -> Vec<Var> {
        let distance = norm(state.iter().zip(&self.centre).map(|(&z, &centre)| z - centre));
        let is_outside = distance.above(self.radius);
        rates.into_iter().map(|rate| is_outside.select(rate, 0.0)).collect()
    }
}

/// Whether the point is stationary, and not as a peak is: no axis leads down from it.
fn is_minimum(objective: &lexi_diff::AtPoint, dimension: usize) -> bool {
    let rises = |axis: usize, sign: f64| {
        let direction: Vec<f64> = (0..dimension).map(|i| sign * f64::from(i == axis)).collect();
        objective.directional_derivative(&direction).is_ok_and(|slope| slope[0] >= 0.0)
    };
    objective.least_norm_subgradient().is_ok_and(|shortest| shortest.iter().all(|&x| x == 0.0))
        && (0..dimension).all(|axis| rises(axis, -1.0) && rises(axis, 1.0))
}
