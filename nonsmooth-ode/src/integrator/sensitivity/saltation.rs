//! The jump of the tangents S at an event.
//!
//! A displaced solution meets the surface h = 0 later by the *delay* τ = −∇h · S / ḣ. With the
//! velocities f⁻ before and f⁺ after, and a reset R or else the identity,
//!
//! S⁺ = ∂R/∂z · S + (∂R/∂x · f⁻ + ∂R/∂t − f⁺) τ.
//!
//! On a kink, and where sliding ends tangentially, the bracket is zero. Where something begins to hold
//! the state, the bracket is a combination of the forces that hold it. So moving S along those until
//! it keeps to the constraints gives the same result, and needs no delay. That covers a Zeno point,
//! the apex of a norm, and a start on a surface.

use lexi_diff::Program;
use lexi_diff::nalgebra::{DMatrix, DVector, RowDVector};
use lexi_diff::roots::Reading;

use super::grazing::GRAZING;
use super::{Tangents, refusal};
use crate::Cause;
use crate::integrator::Integrator;
use crate::linear::{abs_dot, normal_velocity};
use crate::rounding::HALF_DIGITS;
use crate::system::Point;

/// An event that has begun.
pub(super) struct Passage {
    /// f⁻ as the resets so far have mapped it.
    velocity: DVector<f64>,
    /// The delay at each surface that is met here and may make a difference, if it is finite.
    delays: Vec<Option<RowDVector<f64>>>,
    /// How many weights and apexes held the state before.
    holds: usize,
    /// A smaller change in each component of the velocity is error. It is zero after a reset.
    noise: Vec<f64>,
}

fn holds(integrator: &Integrator) -> usize {
    let motion = &integrator.motion;
    motion.weights.len() + motion.contacts.as_ref().map_or(0, |contacts| contacts.list.len())
}

impl Tangents {
    /// Notes the old motion at an event.
    pub fn arrive(&mut self, integrator: &mut Integrator) -> Result<(), Cause> {
        let (time, state) = (integrator.time, integrator.state.clone());
        let (at, sides) =
            (Point { time, state: &state }, integrator.motion.regime.corners[0].clone());
        let (mut velocity, mut normal) = (vec![0.0; state.len()], vec![0.0; state.len() + 1]);
        integrator.motion.rate(time, &state, &mut velocity);
        // A rate that is zero here is judged by its recent size, and by the forces that cancel in it.
        let (mut noise, mut rate) = (integrator.uncertainty.speeds.clone(), velocity.clone());
        for sides in &integrator.motion.regime.corners {
            integrator.motion.dynamics.rate(at, sides, &mut rate);
            noise.iter_mut().zip(&rate).for_each(|(size, rate)| *size += rate.abs());
        }
        noise.iter_mut().for_each(|size| *size *= HALF_DIGITS);
        let mut delays = Vec::new();
        for switch in self.met_surfaces(integrator) {
            integrator.motion.dynamics.normals(at, &sides, &[switch], &mut normal);
            let speed = normal_velocity(&normal, &velocity);
            let is_transversal = speed.abs()
                > HALF_DIGITS * (abs_dot(&normal, &velocity) + normal[state.len()].abs());
            let is_still = self.displacements(&integrator.solver, at, &sides, switch).amax() == 0.0;
            let shifts = self.gradient(at, &sides, switch) * &self.matrix;
            delays.push(if is_transversal {
                Some(shifts / -speed)
            } else {
                is_still.then(|| 0.0 * shifts)
            });
            self.note_crossing(integrator, switch, &velocity);
        }
        self.passage =
            Some(Passage { velocity: velocity.into(), delays, holds: holds(integrator), noise });
        Ok(())
    }

    /// The switches that the state is on without sliding, and at which the motion may jump.
    fn met_surfaces(&self, integrator: &mut Integrator) -> Vec<usize> {
        let (motion, at) =
            (&mut integrator.motion, Point { time: integrator.time, state: &integrator.state });
        let mut readings = vec![Reading::default(); self.bands.len()];
        motion.dynamics.read(
            at,
            &integrator.uncertainty.tolerance,
            &motion.regime.corners[0],
            &mut readings,
        );
        let is_met = |&switch: &usize| {
            readings[switch].is_zero()
                && motion.regime.live[switch]
                && motion.regime.holder_of(switch).is_none()
                && self.model.switches()[switch].may_jump
        };
        (0..readings.len()).filter(is_met).collect()
    }

    /// Applies the derivative of a reset's map at this point.
    pub fn reset(&mut self, map: &Program, at: Point) -> Result<(), Cause> {
        let (n, count) = (at.state.len(), self.matrix.nrows());
        let slopes = map.at(&self.model.point(at.state, 0.0, at.time)).l_derivative();
        let slopes = slopes.map_err(|_| refusal("the map of a reset has no derivative here"))?;
        let mapped = slopes.columns(0, count) * &self.matrix;
        self.matrix.rows_mut(0, n).copy_from(&mapped);
        if let Some(passage) = &mut self.passage {
            passage.velocity = slopes.columns(0, n) * &passage.velocity + slopes.column(count);
            passage.noise.fill(0.0);
        }
        Ok(())
    }

    /// Notes the start, which is an event without a past.
    pub fn begin(&mut self, integrator: &mut Integrator) -> Result<(), Cause> {
        let (time, state) = (integrator.time, integrator.state.clone());
        for switch in self.met_surfaces(integrator) {
            if self.feels(integrator, Point { time, state: &state }, switch, false) {
                return Err(refusal(
                    "the solution starts on a surface where the motion jumps, so they differ on its two sides",
                ));
            }
        }
        self.arrive(integrator)?;
        self.passage.iter_mut().for_each(|passage| passage.delays.push(Some(0.0 * &self.scales)));
        Ok(())
    }

    /// Completes the event, now that the new motion is known.
    pub fn depart(&mut self, integrator: &mut Integrator) -> Result<(), Cause> {
        let Some(Passage { velocity, delays, holds: held, noise }) = self.passage.take() else {
            return Ok(());
        };
        let (n, rate) = (velocity.len(), &integrator.trial.start_rate);
        let jump = &velocity - DVector::from_column_slice(rate);
        let jumps = jump.iter().zip(noise).any(|(jump, noise)| jump.abs() > noise);
        match common_delay(&delays, &integrator.solver) {
            Ok(delay) => self.matrix.rows_mut(0, n).ger(1.0, &jump, &delay.transpose(), 1.0),
            Err(cause) if jumps && holds(integrator) <= held => return Err(cause),
            Err(_) => {}
        }
        self.keep_to_constraints(integrator)
    }

    fn keep_to_constraints(&mut self, integrator: &mut Integrator) -> Result<(), Cause> {
        let (motion, at) =
            (&mut integrator.motion, Point { time: integrator.time, state: &integrator.state });
        if motion
            .contacts
            .iter()
            .flat_map(|contacts| &contacts.list)
            .any(|contact| !contact.is_stuck)
        {
            return Err(refusal("they cannot be followed off the apex of a norm"));
        } else if motion.is_free() {
            return Ok(());
        }
        // Where h = ḣ = 0 is reached no force acts on h, whose displacement has died out by itself.
        for held in motion.regime.second_order() {
            let (gradient, n) =
                (self.gradient(at, &motion.regime.corners[0], held.switches[0]), at.state.len());
            let correction: DMatrix<f64> = gradient.columns(0, n).transpose()
                * (&gradient * &self.matrix)
                / gradient.columns(0, n).norm_squared();
            self.matrix.rows_mut(0, n).zip_apply(&correction, |entry, change| *entry -= change);
        }
        let linearisation =
            motion.linearise(at).ok_or(refusal("the field's derivative is unbounded here"))?;
        linearisation.project(&mut self.matrix);
        Ok(())
    }
}

/// The delay that all the surfaces agree on.
fn common_delay(
    delays: &[Option<RowDVector<f64>>],
    solver: &crate::Solver,
) -> Result<RowDVector<f64>, Cause> {
    let delays: Vec<_> =
        delays.iter().map(Option::as_ref).collect::<Option<_>>().ok_or(refusal(GRAZING))?;
    let (&first, others) = delays
        .split_first()
        .ok_or(refusal("the velocity jumps as the solution leaves a surface"))?;
    let is_close =
        |(a, b): (&f64, &f64)| (a - b).abs() <= HALF_DIGITS * a.abs() + solver.tolerance_at(*a);
    let agree = others.iter().all(|other| first.iter().zip(*other).all(is_close));
    agree
        .then(|| first.clone())
        .ok_or(refusal("two surfaces are met at once, and their order may matter"))
}
