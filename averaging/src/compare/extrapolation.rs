//! The error of an average that has no period, from shorter runs.
//!
//! Without a period map, what one window adds to the error cannot be told from a ripple that does not add up. But
//! the same slow motion takes fewer turns at a larger ε. So it is simulated there, at one ε after another until the
//! errors fall like a whole power of ε, and that power carries them the rest of the way. A short run is simulated
//! as it is.

use super::gauge::Gauge;
use super::measured::{Measured, PerState};
use super::propagation::Propagated;
use super::{Bridged, Distances, Run, Systems, fitted_order};
use crate::lexi_diff::norm;
use crate::nonsmooth_ode::{Monitor, Solution, TimeScale};
use crate::{Average, Error, Trajectory};

/// The lengths of the trials, in turns of the fastest wave.
const TRIALS: [f64; 5] = [1024.0, 4096.0, 16_384.0, 65_536.0, 262_144.0];
/// A trial may take this many steps in a turn.
const STEPS_PER_TURN: f64 = 1000.0;
/// A fitted power this near a whole one is taken for that.
const NEAR_WHOLE: f64 = 0.2;
/// The history of the error has this many entries.
const STRETCHES: f64 = 64.0;

impl Run {
    /// The error of the lifted `average`. If that `is_shared`, it is the same in the slow time at any ε.
    pub(super) fn extrapolate(
        &self,
        average: &Solution,
        is_shared: bool,
        eps: f64,
    ) -> Result<Propagated, Error> {
        let turns = self.horizon.end(eps) / self.system.shortest_period();
        let (stage, mut earlier) = (Monitor::current().stage("estimate"), None);
        for (index, length) in TRIALS.into_iter().enumerate() {
            stage.reach(index as f64 / TRIALS.len() as f64)?;
            let is_whole = turns <= (2.0 * length).max(TRIALS[2]);
            let larger = if is_whole {
                eps
            } else {
                eps * (turns / length).powf(1.0 / self.horizon.order() as f64)
            };
            let given = (is_shared || is_whole).then_some(average);
            let Ok(found) = self.trial(given, [eps, larger]) else {
                earlier = None;
                if is_whole { break } else { continue }
            };
            let Distances { lifted_k: error, noise, .. } = found.measured.distances;
            if is_whole {
                return Ok(found);
            } else if error <= noise {
                // It shows no power, so it gets the lowest.
                return Ok(self.scaled(found, eps / larger));
            }
            // Errors beyond the whole motion may follow a power too, but not the one of small ε.
            if error > norm(found.measured.states.iter().map(|own| own.range.width())) {
                earlier = None;
                continue;
            }
            let fitted = earlier
                .replace((larger, error))
                .and_then(|own| fitted_order(&[own, (larger, error)]));
            let power = fitted.and_then(|fitted| match fitted.round() {
                whole if whole >= 1.0 && (fitted - whole).abs() <= NEAR_WHOLE => Some(whole),
                // Jumps and grazing leave half powers, and the lower one is the safe guess.
                _ => (index + 1 == TRIALS.len() && fitted >= 0.5)
                    .then(|| (2.0 * fitted).floor() / 2.0),
            });
            if let Some(power) = power {
                return Ok(self.scaled(found, (eps / larger).powf(power)));
            }
        }
        // A cancelled trial would have passed for a failure.
        stage.reach(1.0)?;
        let distances =
            Distances { noise: self.solver.relative_tolerance(), ..Distances::default() };
        let measured = Measured { distances, states: Vec::new(), sticking: None };
        Ok(Propagated { measured, history: vec![[0.0; 2]], lost_at: Some(0.0) })
    }

    /// Simulates at the `larger` ε, beside any `given` average. That and the result are in the time of `eps`.
    fn trial(
        &self,
        given: Option<&Solution>,
        [eps, larger]: [f64; 2],
    ) -> Result<Propagated, Error> {
        let (whole, end) = (self.horizon.end(eps), self.horizon.end(larger));
        let clock =
            |from, to| TimeScale::new(from, to).map_err(Error::solving(Trajectory::Original));
        let (to_run, steps) = (
            clock(end, whole)?,
            STEPS_PER_TURN * (end / self.system.shortest_period()).max(TRIALS[0]),
        );
        let run = Self {
            solver: self.solver.max_steps(steps as u64),
            is_thorough: false,
            ..self.clone()
        };
        let z = match given {
            Some(average) => average.rescaled(clock(whole, end)?),
            None => run.average(Average::Order(run.order), larger)?,
        };
        let zk = Bridged::plain(&run.initial, z.clone(), end);
        let (mut gauge, monitor) =
            (Gauge::new(&run, larger, [&z; 3], &zk, None)?, Monitor::current());
        let (mut history, mut since) = (Vec::new(), 0.0);
        let original = run.systems(larger, |_| {}).original(|step| {
            monitor.check()?;
            gauge.measure_step(step)?;
            if step.end() >= since + end / STRETCHES {
                history.push([
                    to_run.apply(std::mem::replace(&mut since, step.end())),
                    gauge.take_lifted(),
                ]);
            }
            Ok(())
        })?;
        let mut measured = gauge.finish(&original)?;
        let errors = history.iter().map(|[_, error]| *error);
        measured.distances.lifted_k = errors.fold(measured.distances.lifted_k, f64::max);
        measured.sticking = measured.sticking.map(|warning| warning.rescaled(to_run));
        Ok(Propagated { measured, history, lost_at: None })
    }

    /// The errors of a trial times a `factor`, as far as the tolerance of the average lets them fall.
    fn scaled(&self, mut found: Propagated, factor: f64) -> Propagated {
        let Propagated { measured: Measured { distances, states, .. }, history, .. } = &mut found;
        let size = PerState::size(states);
        distances.lifted_k =
            (factor * distances.lifted_k).max(self.solver.usual_size(size).tolerance_at(size));
        states.iter_mut().for_each(|own| own.errors[0] *= factor);
        history.iter_mut().for_each(|[_, error]| *error *= factor);
        found
    }
}
