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
use crate::integrator::Integrator;
use crate::linear::{abs_dot, normal_velocity};
use crate::regime::Motion;
use crate::rounding::HALF_DIGITS;
use crate::system::Point;
use crate::{Cause, Side, Solver};

const SIMULTANEOUS: &str = "two surfaces are met at once, and their order may matter";

/// An event that has begun.
pub(super) struct Passage {
    /// f⁻ as the resets so far have mapped it.
    velocity: DVector<f64>,
    /// What its errors come to.
    noise: DVector<f64>,
    has_reset: bool,
    /// The surfaces that are met here and may make a difference.
    meetings: Vec<Meeting>,
    /// How many weights and apexes held the state before.
    holds: usize,
}

struct Meeting {
    switch: usize,
    side: Side,
    /// `None` if it is not finite.
    delay: Option<RowDVector<f64>>,
}

fn holds(motion: &Motion) -> usize {
    let contacts = motion.contacts.iter().flat_map(|contacts| &contacts.list);
    motion.weights.len() + contacts.filter(|contact| contact.is_stuck).count()
}

/// Half the digits of the terms of the velocity, which may cancel in it.
fn velocity_noise(integrator: &mut Integrator) -> DVector<f64> {
    let (motion, at) =
        (&mut integrator.motion, Point { time: integrator.time, state: &integrator.state });
    let (mut sum, mut noise) = (DVector::zeros(at.state.len()), DVector::zeros(at.state.len()));
    for sides in &motion.regime.corners {
        motion.dynamics.rate_noise(
            at,
            &integrator.uncertainty.rounding,
            sides,
            noise.as_mut_slice(),
        );
        sum += &noise * (HALF_DIGITS / f64::EPSILON);
    }
    sum
}

impl Tangents {
    /// Notes the old motion at an event.
    pub fn arrive(&mut self, integrator: &mut Integrator) -> Result<(), Cause> {
        let (time, state) = (integrator.time, integrator.state.clone());
        let (at, sides) =
            (Point { time, state: &state }, integrator.motion.regime.corners[0].clone());
        let (mut velocity, mut normal) = (vec![0.0; state.len()], vec![0.0; state.len() + 1]);
        integrator.motion.rate(time, &state, &mut velocity);
        let mut meetings = Vec::new();
        for switch in self.met_surfaces(integrator) {
            integrator.motion.dynamics.normals(at, &sides, &[switch], &mut normal);
            let speed = normal_velocity(&normal, &velocity);
            let is_transversal = speed.abs()
                > HALF_DIGITS * (abs_dot(&normal, &velocity) + normal[state.len()].abs());
            let is_still = self.displacements(&integrator.solver, at, &sides, switch).amax() == 0.0;
            let shifts = self.gradient(at, &sides, switch) * &self.matrix;
            let delay =
                if is_transversal { Some(shifts / -speed) } else { is_still.then(|| 0.0 * shifts) };
            meetings.push(Meeting { switch, side: sides[switch], delay });
            self.note_crossing(integrator, switch, &velocity);
        }
        let (noise, holds) = (velocity_noise(integrator), holds(&integrator.motion));
        self.passage =
            Some(Passage { velocity: velocity.into(), noise, has_reset: false, meetings, holds });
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
            passage.has_reset = true;
        }
        Ok(())
    }

    /// Checks the start, once the first regime is known. Its time is fixed, so it has no delay.
    pub fn begin(&mut self, integrator: &mut Integrator) -> Result<(), Cause> {
        let (time, state) = (integrator.time, integrator.state.clone());
        let at = Point { time, state: &state };
        let is_on_surface = self
            .met_surfaces(integrator)
            .into_iter()
            .any(|switch| self.feels(integrator, at, switch, false));
        let linearisation =
            integrator.motion.linearise(at, Some(&integrator.uncertainty.tolerance));
        if is_on_surface || linearisation.is_some_and(|found| found.moves_off_apex(&self.matrix)) {
            return Err(refusal(
                "the solution starts on a surface or an apex where the motion jumps, so they differ by direction",
            ));
        }
        Ok(())
    }

    /// Completes the event, now that the new motion is known.
    pub fn depart(&mut self, integrator: &mut Integrator) -> Result<(), Cause> {
        if let Some(Passage { velocity, noise, has_reset, mut meetings, holds: held }) =
            self.passage.take()
        {
            let jump = &velocity - DVector::from_column_slice(&integrator.trial.start_rate);
            let noise = noise + velocity_noise(integrator);
            let jumps =
                has_reset || jump.iter().zip(&noise).any(|(jump, noise)| jump.abs() > *noise);
            if jumps && !has_reset && common_delay(&meetings, &integrator.solver).is_err() {
                // At a Zeno point the state stays on the others, and the order comes to nothing.
                let regime = &integrator.motion.regime;
                meetings.retain(|&Meeting { switch, side, .. }| {
                    let is_passed =
                        regime.corners[0][switch] != side || regime.holder_of(switch).is_some();
                    is_passed || !self.bands[switch].forbid_leaving(SIMULTANEOUS)
                });
            }
            match common_delay(&meetings, &integrator.solver) {
                Ok(delay) => {
                    self.matrix.rows_mut(0, jump.len()).ger(1.0, &jump, &delay.transpose(), 1.0)
                }
                Err(cause) if jumps && holds(&integrator.motion) <= held => return Err(cause),
                Err(_) => {}
            }
        }
        self.keep_to_constraints(integrator)
    }

    fn keep_to_constraints(&mut self, integrator: &mut Integrator) -> Result<(), Cause> {
        let (motion, at) =
            (&mut integrator.motion, Point { time: integrator.time, state: &integrator.state });
        if motion.is_free() {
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
        let linearisation = motion
            .linearise(at, Some(&integrator.uncertainty.tolerance))
            .ok_or(refusal("the field's derivative is unbounded here"))?;
        linearisation.project(&mut self.matrix);
        Ok(())
    }
}

/// The delay that all the surfaces agree on.
fn common_delay(meetings: &[Meeting], solver: &Solver) -> Result<RowDVector<f64>, Cause> {
    let delays = meetings.iter().map(|meeting| meeting.delay.as_ref());
    let delays: Vec<_> = delays.collect::<Option<_>>().ok_or(refusal(GRAZING))?;
    let (&first, others) = delays
        .split_first()
        .ok_or(refusal("the velocity jumps at no surface, as in passing through an apex"))?;
    let is_close =
        |(a, b): (&f64, &f64)| (a - b).abs() <= HALF_DIGITS * a.abs() + solver.tolerance_at(*a);
    let agree = others.iter().all(|other| first.iter().zip(*other).all(is_close));
    agree.then(|| first.clone()).ok_or(refusal(SIMULTANEOUS))
}
