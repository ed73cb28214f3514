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

use super::grazing::GRAZING;
use super::tangents::{Meeting, Passage, Tangents, is_still, refusal};
use crate::Cause;
use crate::integrator::Engine;
use crate::linear::{abs_dot, normal_velocity};
use crate::regime::Motion;
use crate::rounding::HALF_DIGITS;
use crate::system::Point;

const SIMULTANEOUS: &str = "two surfaces are met at once, and their order may matter; if they are merely close, a smaller `atol` tells them apart";

fn holds(motion: &Motion) -> usize {
    let contacts = motion.contacts.iter().flat_map(|contacts| &contacts.list);
    motion.weights.len() + contacts.filter(|contact| contact.is_stuck).count()
}

/// Half the digits of the terms of the velocity, which may cancel in it.
fn velocity_noise(engine: &mut Engine) -> DVector<f64> {
    let (motion, at) = (&mut engine.motion, Point { time: engine.time, state: &engine.state });
    let (mut sum, mut noise) = (DVector::zeros(at.state.len()), DVector::zeros(at.state.len()));
    for sides in &motion.regime.corners {
        motion.dynamics.rate_noise(at, &engine.uncertainty.rounding, sides, noise.as_mut_slice());
        sum += &noise * (HALF_DIGITS / f64::EPSILON);
    }
    sum
}

impl Tangents {
    /// Notes the old motion at an event.
    pub fn arrive(&mut self, engine: &mut Engine) -> Result<(), Cause> {
        let (time, state) = (engine.time, engine.state.clone());
        let (at, sides) = (Point { time, state: &state }, engine.motion.regime.corners[0].clone());
        let (mut velocity, mut normal) = (vec![0.0; state.len()], vec![0.0; state.len() + 1]);
        engine.motion.rate(time, &state, &mut velocity);
        let mut meetings = Vec::new();
        for switch in self.met_surfaces(engine) {
            engine.motion.dynamics.normals(at, &sides, &[switch], &mut normal);
            let speed = normal_velocity(&normal, &velocity);
            let is_transversal = speed.abs()
                > HALF_DIGITS * (abs_dot(&normal, &velocity) + normal[state.len()].abs());
            let found = self.displacements(engine.scales.tolerance(), at, &sides, switch);
            let factor =
                if is_transversal { Some(-1.0 / speed) } else { is_still(&found).then_some(0.0) };
            let delay = factor.map(|factor| found.map(|row| row * factor));
            meetings.push(Meeting { switch, side: sides[switch], delay });
            self.note_crossing(engine, switch, &velocity);
        }
        let (noise, holds) = (velocity_noise(engine), holds(&engine.motion));
        self.passage =
            Some(Passage { velocity: velocity.into(), noise, has_reset: false, meetings, holds });
        Ok(())
    }

    /// The switches that the state is on without sliding, and at which the motion may jump.
    fn met_surfaces(&self, engine: &mut Engine) -> Vec<usize> {
        let (motion, at) = (&mut engine.motion, Point { time: engine.time, state: &engine.state });
        let readings = &mut engine.watch_memory.readings;
        motion.dynamics.read(
            at,
            &engine.uncertainty.tolerance,
            &motion.regime.corners[0],
            readings,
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
        let (n, time) = (at.state.len(), self.matrix.nrows() - 1);
        let slopes = map.at(&self.model.point(at.state, 0.0, self.origin + at.time)).l_derivative();
        let slopes = slopes.map_err(|_| refusal("the map of a reset has no derivative here"))?;
        let mapped = &slopes * &self.matrix;
        self.matrix.rows_mut(0, n).copy_from(&mapped);
        if let Some(passage) = &mut self.passage {
            passage.velocity = slopes.columns(0, n) * &passage.velocity + slopes.column(time);
            passage.has_reset = true;
        }
        Ok(())
    }

    /// Checks the start, once the first regime is known. Its time is fixed, so it has no delay.
    pub fn begin(&mut self, engine: &mut Engine) -> Result<(), Cause> {
        if self.met_surfaces(engine).is_empty() && engine.motion.contacts.is_none() {
            return Ok(());
        }
        let (time, state) = (engine.time, engine.state.clone());
        let at = Point { time, state: &state };
        let is_on_surface = self
            .met_surfaces(engine)
            .into_iter()
            .any(|switch| self.feels(engine, at, switch, false));
        let (motion, tolerance) = (&mut engine.motion, Some(&engine.uncertainty.tolerance));
        let is_on_apex = motion.contacts.is_some()
            && motion
                .linearise(at, tolerance)
                .is_some_and(|found| found.moves_off_apex(&self.matrix));
        if is_on_surface || is_on_apex {
            return Err(refusal(
                "the solution starts on a surface or an apex where the motion jumps, so they differ by direction",
            ));
        }
        Ok(())
    }

    /// Completes the event, now that the new motion is known.
    pub fn depart(&mut self, engine: &mut Engine) -> Result<(), Cause> {
        if let Some(Passage { velocity, noise, has_reset, mut meetings, holds: held }) =
            self.passage.take()
        {
            let jump = &velocity - DVector::from_column_slice(&engine.trial.start_rate);
            let noise = noise + velocity_noise(engine);
            let jumps =
                has_reset || jump.iter().zip(&noise).any(|(jump, noise)| jump.abs() > *noise);
            if jumps && !has_reset && common_delay(&meetings).is_err() {
                // At a Zeno point the state stays on the others, and the order comes to nothing.
                let regime = &engine.motion.regime;
                meetings.retain(|&Meeting { switch, side, .. }| {
                    let is_passed =
                        regime.corners[0][switch] != side || regime.holder_of(switch).is_some();
                    is_passed || !self.bands[switch].forbid_leaving(SIMULTANEOUS)
                });
            }
            match common_delay(&meetings) {
                Ok(delay) => {
                    self.matrix.rows_mut(0, jump.len()).ger(1.0, &jump, &delay.transpose(), 1.0)
                }
                Err(cause) if jumps && holds(&engine.motion) <= held => return Err(cause),
                Err(_) => {}
            }
        }
        self.keep_to_constraints(engine)
    }

    fn keep_to_constraints(&mut self, engine: &mut Engine) -> Result<(), Cause> {
        let (motion, at) = (&mut engine.motion, Point { time: engine.time, state: &engine.state });
        if motion.is_free() {
            return Ok(());
        }
        // Where h = ḣ = 0 is reached no force acts on h, whose displacement has died out by itself.
        for held in motion.regime.second_order() {
            let gradient = self.gradient(at, &motion.regime.corners[0], held.switches[0]);
            let (gradient, n) = (RowDVector::from_row_slice(gradient), at.state.len());
            let correction: DMatrix<f64> = gradient.columns(0, n).transpose()
                * (&gradient * &self.matrix)
                / gradient.columns(0, n).norm_squared();
            self.matrix.rows_mut(0, n).zip_apply(&correction, |entry, change| *entry -= change);
        }
        let linearisation = motion
            .linearise(at, Some(&engine.uncertainty.tolerance))
            .ok_or(refusal("the field's derivative is unbounded here"))?;
        linearisation.project(&mut self.matrix);
        Ok(())
    }
}

/// The delay that all the surfaces agree on.
fn common_delay(meetings: &[Meeting]) -> Result<RowDVector<f64>, Cause> {
    let delays = meetings.iter().map(|meeting| meeting.delay.as_ref());
    let delays: Vec<_> = delays.collect::<Option<_>>().ok_or(refusal(GRAZING))?;
    let (&first, others) = delays
        .split_first()
        .ok_or(refusal("the velocity jumps at no surface, as in passing through an apex"))?;
    let agrees = |[delay, error]: &[RowDVector<f64>; 2]| {
        let errors = error.abs() + first[1].abs() + HALF_DIGITS * delay.abs();
        is_still(&[delay - &first[0], errors])
    };
    others.iter().copied().all(agrees).then(|| first[0].clone()).ok_or(refusal(SIMULTANEOUS))
}
