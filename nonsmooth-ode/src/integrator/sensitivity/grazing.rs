//! Grazing: the solution touches a surface at which the motion jumps.
//!
//! A displacement δ one way misses the surface, and the other way passes it for a time √δ, so there
//! is no derivative. A touch is no event, and a computed solution may as well just miss or just pass.
//! So each surface gets a band as wide as the solution's error. To enter that and leave it again,
//! with no brisk crossing and no sliding in between, is to graze. An apex has such a band too.

use std::mem::take;

use lexi_diff::eval::Interval;
use lexi_diff::roots::{Guards, Outcome, Reading, Samples};

use super::tangents::{Band, Tangents, is_still, refusal};
use crate::integrator::Engine;
use crate::linear::normal_velocity;
use crate::rounding::HALF_DIGITS;
use crate::system::{Mixture, Point};
use crate::{Cause, Side};

pub(super) const GRAZING: &str = "the solution is grazing a surface where the motion jumps";
const THROUGH_APEX: &str = "the solution passes through the apex of a norm";

/// The error control ends a step this near to an apex that the solution meets, in tolerances.
const APEX_WIDTH: f64 = 1e3;
/// The half-width of a band, in units of what one step's tolerance does to its function.
const WIDTH: f64 = 32.0;

/// The distance to the edge of a band. Its noise keeps rounding from taking the state to and fro.
struct Edge<F> {
    clearance: F,
    noise: f64,
}

impl<F: FnMut(f64) -> f64> Guards for Edge<F> {
    fn screen(&mut self, times: Interval, suspects: &mut Vec<usize>) -> bool {
        self.clearance.screen(times, suspects)
    }

    fn sample(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]) {
        self.clearance.sample(times, suspects, values);
    }

    fn read(&mut self, _: usize, time: f64) -> Reading {
        Reading { value: (self.clearance)(time), noise: self.noise }
    }
}

impl Tangents {
    /// Follows the last step up to the time that it `reached`.
    pub fn advance(&mut self, engine: &mut Engine, reached: f64) -> Result<(), Cause> {
        self.scatter(reached);
        if reached < self.trial.interpolant.span[1] && engine.clock.is_steep {
            let n = engine.state.len();
            engine.motion.rate(reached, &self.state[..n], &mut self.trial.end_rate[..n]);
        }
        self.check_apexes(engine, reached)?;
        self.check_grazing(engine, reached)
    }

    fn check_grazing(&mut self, engine: &mut Engine, reached: f64) -> Result<(), Cause> {
        if self.bands.is_empty() {
            return Ok(());
        }
        let start = engine.trial.interpolant.span[0];
        let time = start.midpoint(reached);
        let (mut state, mut readings) = (take(&mut engine.scratch), take(&mut self.readings));
        state.copy_from_slice(engine.watch().0.state_at(time));
        let (at, motion) = (Point { time, state: &state }, &mut engine.motion);
        motion.dynamics.read(
            at,
            &engine.uncertainty.tolerance,
            &motion.regime.corners[0],
            &mut readings,
        );
        let result = readings.iter().enumerate().try_for_each(|(switch, &Reading { value, noise })| {
            let regime = &engine.motion.regime;
            let (is_live, holder) = (regime.live[switch], regime.holder_of(switch));
            let is_free = holder.is_none();
            let runs_along = holder.map_or(value == 0.0 && start < time, |held| {
                held.is_invariant && !held.is_second_order
            });
            if is_live && runs_along && self.feels(engine, at, switch, true) {
                return Err(refusal(
                    "the solution runs along a surface that does not hold it, so they differ on its two sides",
                ));
            }
            if is_live && is_free && self.model.switches()[switch].may_jump {
                return self.follow_band(engine, switch, WIDTH * noise, [start, reached]);
            }
            self.bands[switch] = Band::Outside;
            Ok(())
        });
        (engine.scratch, self.readings) = (state, readings);
        result
    }

    /// Looks at the end of the step.
    fn check_apexes(&mut self, engine: &mut Engine, time: f64) -> Result<(), Cause> {
        if engine.apexes.list.is_empty() {
            return Ok(());
        }
        engine.watch().0.state_at(time);
        let Engine { motion, apexes, uncertainty, watch_memory, .. } = engine;
        self.apex_bands.resize(apexes.list.len(), Band::Outside);
        for (apex, band) in self.apex_bands.iter_mut().enumerate() {
            let contact = motion
                .contacts
                .iter()
                .flat_map(|contacts| &contacts.list)
                .find(|contact| contact.apex == apex);
            let is_inside = apexes.locate(
                apex,
                &mut motion.dynamics,
                Point { time, state: &watch_memory.state },
                &motion.regime.corners,
            ) && apexes.is_within(apex, APEX_WIDTH, &uncertainty.tolerance);
            let inside = |objection| Band::Inside { width: APEX_WIDTH, objection };
            *band = match (*band, is_inside) {
                _ if contact.is_some_and(|contact| contact.is_stuck) => inside(None),
                (Band::Outside, true) => inside(contact.is_none().then_some(THROUGH_APEX)),
                (Band::Inside { objection: Some(reason), .. }, false) => {
                    return Err(refusal(reason));
                }
                (_, false) => Band::Outside,
                (same, true) => same,
            };
        }
        Ok(())
    }

    fn follow_band(
        &mut self,
        engine: &mut Engine,
        switch: usize,
        new_width: f64,
        [start, end]: [f64; 2],
    ) -> Result<(), Cause> {
        let mut from = start;
        while from < end {
            let (sign, width) = match self.bands[switch] {
                Band::Outside => (1.0, new_width),
                Band::Inside { width, .. } => (-1.0, width),
            };
            let (mut watch, scanner) = engine.watch();
            let clearance = |time: f64| {
                let (motion, state) = (&mut *watch.motion, &mut watch.memory.state);
                watch.step.write_state(time, state);
                let sides = &motion.regime.corners[0];
                motion.dynamics.values(Point { time, state }, sides, &mut self.values);
                sign * (sides[switch].sign() * self.values[switch] - width)
            };
            let edge = match scanner.scan(&mut Edge { clearance, noise: width / WIDTH }, from, end)
            {
                Outcome::Violation(edge) => edge,
                Outcome::Paused(time) => {
                    from = time;
                    continue;
                }
                Outcome::Clear | Outcome::NonFinite(_) => break,
            };
            let state = watch.state_at(edge.time).to_vec();
            let band = self.bands[switch];
            self.bands[switch] = match band {
                Band::Outside => {
                    Band::Inside { width, objection: (edge.witness > start).then_some(GRAZING) }
                }
                Band::Inside { objection: Some(reason), .. }
                    if self.feels(
                        engine,
                        Point { time: edge.time, state: &state },
                        switch,
                        false,
                    ) =>
                {
                    return Err(refusal(reason));
                }
                Band::Inside { .. } => Band::Outside,
            };
            from = edge.witness.max(from.next_up());
        }
        Ok(())
    }

    /// A crossing is brisk if the motion would have gone on past the surface by a part of the band.
    pub(super) fn note_crossing(&mut self, engine: &mut Engine, switch: usize, velocity: &[f64]) {
        let Band::Inside { width, objection } = &mut self.bands[switch] else { return };
        let (motion, at) = (&mut engine.motion, Point { time: engine.time, state: &engine.state });
        let mut gradient = vec![0.0; velocity.len() + 1];
        if let Some(speed) =
            motion.dynamics.velocity_normal(at, &motion.regime.corners[0], switch, &mut gradient)
        {
            let is_brisk =
                8.0 * speed * speed > *width * normal_velocity(&gradient, velocity).abs();
            objection.take_if(|reason| is_brisk && *reason == GRAZING);
        }
    }

    /// Whether a direction displaces the state from a surface near `at`, and it matters on which
    /// side of that the state is: to the velocity or a reset, or `with_slopes` to its derivative.
    pub(super) fn feels(
        &mut self,
        engine: &mut Engine,
        at: Point,
        switch: usize,
        with_slopes: bool,
    ) -> bool {
        let (motion, mut foot) = (&mut engine.motion, at.state.to_vec());
        let mut sides = motion.regime.corners[0].clone();
        if is_still(&self.displacements(engine.scales.tolerance(), at, &sides, switch)) {
            return false;
        }
        motion.move_to_surface(0, switch, at.time, &mut foot, &engine.uncertainty.tolerance);
        let at = Point { state: &foot, ..at };
        let [below, above] = [Side::Negative, Side::Positive].map(|side| {
            sides[switch] = side;
            let (dynamics, mut effects) = (&mut motion.dynamics, vec![0.0; foot.len()]);
            dynamics.rate(at, &sides, &mut effects);
            effects.extend(
                dynamics.resets().iter().flat_map(|resets| resets.truths(&sides)).map(f64::from),
            );
            // Another switch may flip with this one.
            let mut values = vec![0.0; sides.len()];
            dynamics.values(at, &sides, &mut values);
            effects.extend(values);
            let piece = Mixture { corners: vec![sides.clone()], surfaces: Vec::new() };
            if with_slopes
                && motion.contacts.is_none()
                && let Some(slopes) = dynamics.linearise(at, &piece, &[], &[])
            {
                effects.extend(&slopes.rate.columns(0, slopes.rate.ncols() - 1));
            }
            effects
        });
        differ(&below, &above) && (with_slopes || !self.model.proves_continuity(switch))
    }
}

/// Whether two velocities, or two derivatives of one, differ by more than their errors.
fn differ(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).any(|(a, b)| (a - b).abs() > HALF_DIGITS * (a.abs() + b.abs()))
}
