//! A motion on its way to an attractor.
//!
//! It is followed in ever longer rounds. Once its samples nearly repeat, Newton's method finds the orbit
//! that it approaches, which is exact however slow the approach is. Once a tangent has grown far, it is chaotic.

use lexi_diff::nalgebra::DVector;

use super::bounds::Bounds;
use super::guesses::{EARLY, LEAD};
use super::layout::{Kind, Layout, Seed};
use super::polish::Steady;
use super::scan::Attractor;
use super::shooting::Shooting;
use super::spectrum::Stability;
use super::tally::Tally;
use crate::error::require;
use crate::linear::generic_vector;
use crate::{Cause, Decision, Error, Step};

/// The samples in each round of settling. The first two go without a tangent.
const ROUNDS: [usize; 9] = [8, 24, 32, 64, 128, 256, 512, 1024, 2048];
/// The most samples after which a motion is seen to repeat.
const MAX_MULTIPLE: usize = 64;
/// Samples are near within this fraction of the motion's extent, and the same within the second.
const NEAR: f64 = 1e-2;
const SAME: f64 = 1e-7;
/// A tangent that has grown by e to this power shows chaos, and one that has shrunk so shows a transient.
const DECISIVE: f64 = 7.0;
/// A motion that still grows this many units away has no bound.
const LOST: f64 = 100.0;
/// Each value starts this many units beside the last state.
const NUDGE: f64 = 1e-6;
/// Without a forcing, a stretch doubles until it holds a sample, up to this many times the model's scale of time.
const LONGEST_STRETCH: f64 = 1e9;

/// A motion that is followed in stretches. With a forcing each is a period, which begins just after a whole one.
#[derive(Debug, Clone)]
pub(super) struct Transient {
    shooting: Shooting,
    state: Vec<f64>,
    stretch: f64,
    /// Of length 1, in units.
    tangent: DVector<f64>,
    /// Whether it slid in its last stretch. A support could not catch it again from the wrong side.
    is_held: bool,
    /// Whether its last stretch held no sample.
    is_lengthening: bool,
}

/// The logarithm of the growth of a tangent, and the time that it took.
type Growth = [f64; 2];

impl Transient {
    pub fn new(mut shooting: Shooting, initial: &[f64]) -> Result<Self, Error> {
        let (period, n) = (shooting.period, initial.len());
        let state = match shooting.is_autonomous {
            true => initial.to_vec(),
            false => shooting
                .flow
                .solve(initial, [(1.0 - EARLY) * period, (1.0 + LEAD) * period])?
                .final_state()
                .to_vec(),
        };
        Ok(Self {
            shooting,
            state,
            stretch: period,
            tangent: generic_vector(n).normalize(),
            is_held: false,
            is_lengthening: false,
        })
    }

    /// The same state under other equations.
    pub fn moved(self, mut shooting: Shooting) -> Self {
        shooting.flow.succeed(self.shooting.flow);
        let stretch = if shooting.is_autonomous { self.stretch } else { shooting.period };
        // It would stay on an equilibrium or a symmetry that has become unstable, if nothing disturbed it.
        let mut state = self.state;
        let rates = shooting.flow.ode.program().depends_on(|_| true);
        for (i, nudge) in
            generic_vector(state.len()).normalize().iter().enumerate().filter(|&(i, _)| rates[i])
        {
            state[i] += NUDGE * nudge * shooting.bounds.units()[i] * f64::from(!self.is_held);
        }
        Self { shooting, stretch, state, is_held: false, is_lengthening: false, ..self }
    }

    pub fn may_sample(&self) -> bool {
        self.stretch < LONGEST_STRETCH * self.shooting.period
    }

    fn lead(&self) -> f64 {
        if self.shooting.is_autonomous { 0.0 } else { LEAD * self.stretch }
    }

    fn tally(&self) -> Tally {
        let section = (!self.shooting.is_autonomous).then_some((1.0 - 1e-4 * EARLY) * self.stretch);
        Tally::new(&self.state, section, &self.shooting.bounds)
    }

    /// Goes on until there are `count` more samples, or no more will come.
    fn advance(
        &mut self,
        tally: &mut Tally,
        count: usize,
        has_tangent: bool,
    ) -> Result<Growth, Error> {
        let (goal, directions, mut growth) =
            (tally.samples.len() + count, self.shooting.directions(0), [0.0; 2]);
        while tally.samples.len() < goal && self.may_sample() {
            let (span, before) = ([self.lead(), self.lead() + self.stretch], tally.samples.len());
            let Shooting { flow, bounds, .. } = &mut self.shooting;
            // The samples so far stay out of the copy, which is dropped if there are no sensitivities.
            let samples = std::mem::take(&mut tally.samples);
            let mut trial = tally.clone();
            let shot = has_tangent.then(|| {
                flow.shoot(&self.state, span, &directions, bounds, |step| trial.record(step))
            });
            let end = match shot {
                Some(Ok(shot)) => {
                    let carried = shot.slopes * &self.tangent;
                    growth = [
                        growth[0] + carried.norm().max(f64::EPSILON).ln(),
                        growth[1] + self.stretch,
                    ];
                    self.tangent = carried
                        .try_normalize(f64::EPSILON)
                        .unwrap_or_else(|| generic_vector(shot.end.len()).normalize());
                    *tally = trial;
                    shot.end
                }
                Some(Err(error))
                    if !matches!(
                        error.failure().map(|own| &own.cause),
                        Some(Cause::NoSensitivity { .. })
                    ) =>
                {
                    return Err(error);
                }
                _ => {
                    let record = |step: &Step| {
                        tally.record(step);
                        Decision::Continue
                    };
                    flow.solve_with(&self.state, span, record)?.final_state().to_vec()
                }
            };
            let mut new = std::mem::replace(&mut tally.samples, samples);
            tally.samples.append(&mut new);
            tally.elapsed += self.stretch;
            self.is_held = std::mem::take(&mut tally.has_slid);
            let moved = bounds.distance(&std::mem::replace(&mut self.state, end), &self.state);
            self.is_lengthening = tally.samples.len() == before;
            match tally.samples.len() - before {
                _ if !self.shooting.is_autonomous => {}
                0 if moved == 0.0 || self.rest().is_some() => break,
                0 => self.stretch *= 2.0,
                1 | 2 => {}
                _ => self.stretch *= 0.5,
            }
        }
        Ok(growth)
    }

    /// What it settles on, unless that does not repeat.
    pub fn settle(&mut self) -> Result<Option<Attractor>, Error> {
        let (mut growth, mut earlier) = (0.0, Vec::new());
        for (round, count) in ROUNDS.into_iter().enumerate() {
            let mut tally = self.tally();
            tally.samples = earlier;
            let advanced = self.advance(&mut tally, count, round > 1);
            // The stretches double until one holds a sample, so no limit on their steps would do.
            let cause = advanced.as_ref().err().and_then(Error::failure).map(|own| &own.cause);
            let lacks_maxima = matches!(cause, Some(Cause::StepLimit { .. }))
                && self.shooting.is_autonomous
                && self.is_lengthening;
            require(
                !lacks_maxima,
                "the first state",
                "one that oscillates, since its maxima are sampled",
            )?;
            growth += advanced?[0];
            if let Some(found) = self.rest().or_else(|| self.repetition(&tally)) {
                return Ok(Some(found));
            } else if self.multiple(&tally).is_some()
                || growth > DECISIVE && !tally.drifts(&self.shooting.bounds)
            {
                break;
            }
            let is_lost = growth > DECISIVE && self.shooting.bounds.excursion(&self.state) > LOST;
            require(!is_lost, "the motion", "bounded")?;
            earlier = tally.samples.split_off(tally.samples.len().saturating_sub(2 * MAX_MULTIPLE));
            earlier.iter_mut().for_each(|(time, _)| *time -= tally.elapsed);
        }
        Ok(None)
    }

    /// The equilibrium that it has all but reached.
    fn rest(&mut self) -> Option<Attractor> {
        let (shooting, state) = (&mut self.shooting, &mut self.state);
        shooting.is_autonomous.then_some(())?;
        let seed = Seed {
            layout: Layout::single(Kind::Equilibrium),
            unknowns: shooting.bounds.unknowns(state),
        };
        let lyapunov = match shooting.polish(&seed).ok()?? {
            Steady::Equilibrium(own) if own.stability != Stability::Unstable => {
                (shooting.bounds.distance(&own.state, state) < Bounds::RESOLUTION.sqrt())
                    .then_some(())?;
                let rates = own.eigenvalues.iter().map(|value| value.re);

                let lyapunov =
                    rates.reduce(f64::max).unwrap_or(f64::EPSILON.ln() / shooting.period);
                self.stretch = shooting.period;
                return Some(Attractor {
                    samples: vec![own.state],
                    multiple: Some(1),
                    lyapunov: Some(lyapunov),
                    ..Attractor::default()
                });
            }
            Steady::Locked if shooting.is_at_rest(&seed.unknowns) => 0.0,
            _ => return None,
        };
        Some(Attractor {
            samples: vec![state.clone()],
            multiple: Some(1),
            lyapunov: Some(lyapunov),
            ..Attractor::default()
        })
    }

    /// The stable orbit that the samples approach.
    fn repetition(&mut self, tally: &Tally) -> Option<Attractor> {
        let gaps = tally.gaps(MAX_MULTIPLE, &self.shooting.bounds);
        let first = gaps.iter().find(|(_, gap)| *gap < NEAR);
        let best = gaps.iter().filter(|(_, gap)| *gap < NEAR).min_by(|a, b| a.1.total_cmp(&b.1));
        let mut counts = Vec::from_iter(first.into_iter().chain(best).map(|&(count, _)| count));
        counts.dedup();
        counts.into_iter().find_map(|count| self.orbit(tally, count))
    }

    fn orbit(&mut self, tally: &Tally, count: usize) -> Option<Attractor> {
        let (samples, lead) = (&tally.samples[tally.samples.len() - count - 1..], self.lead());
        let multiple = (!self.shooting.is_autonomous).then_some(count as u32);
        let period =
            multiple.map_or(samples[count].0 - samples[0].0, |own| f64::from(own) * self.stretch);
        let lap = self.shooting.flow.solve(&self.state, [lead, lead + period]).ok()?;
        let seed = self.shooting.seed_on(&lap, period, multiple, 1);
        let Steady::Orbit(orbit, _) = self.shooting.polish(&seed).ok()?? else { return None };
        (orbit.stability == Stability::Attracting).then_some(())?;

        let state = if multiple.is_some() { orbit.motion.at(lead)? } else { orbit.state.clone() };
        let mut own = Self { state, ..self.clone() };
        let mut exact = own.tally();
        own.advance(&mut exact, 2 * count + usize::from(multiple.is_none()), false).ok()?;
        let (bounds, gaps) = (&self.shooting.bounds, exact.gaps(count, &self.shooting.bounds));
        let &(least, _) = gaps.iter().find(|(_, gap)| *gap < Bounds::RESOLUTION)?;
        let kept = Vec::from_iter(
            exact.samples[exact.samples.len() - least..].iter().map(|(_, state)| state.clone()),
        );
        let lyapunov = orbit.multipliers[0].norm().max(f64::EPSILON).ln() / orbit.period;
        let away = |part: &[(f64, Vec<f64>)]| {
            let nearest = |(_, sample): &(f64, Vec<f64>)| {
                kept.iter()
                    .map(|own| tally.distance([own, sample], bounds))
                    .fold(f64::MAX, f64::min)
            };
            part.iter().map(nearest).fold(0.0, f64::max)
        };
        // A motion that is bound for another attractor does not close in as the multipliers say.
        let (early, late) = tally.samples.split_at(tally.samples.len() / 2);
        let (expected, observed) =
            (lyapunov * (late[0].0 - early[0].0), (away(late) / away(early)).ln());
        let closes_in = expected < -0.5 && (observed / expected - 1.0).abs() < 0.5;
        (closes_in || away(samples) < 3.0 * NEAR).then(|| Attractor {
            samples: kept.clone(),
            multiple: Some(least as u32),
            lyapunov: Some(lyapunov),
            orbit: Some(*orbit),
            ..Attractor::default()
        })
    }

    /// After how many samples it repeats exactly, as it may without an isolated orbit, or one that has multipliers.
    fn multiple(&self, tally: &Tally) -> Option<usize> {
        let gaps = tally.gaps(MAX_MULTIPLE, &self.shooting.bounds);
        gaps.into_iter().find(|(_, gap)| *gap < SAME).map(|(count, _)| count)
    }

    /// Takes the samples of what has no isolated orbit.
    pub fn measure(mut self, count: usize) -> Result<Attractor, Error> {
        let mut tally = self.tally();
        let [growth, time] = self.advance(&mut tally, count, true)?;
        if let Some(found) = self.repetition(&tally) {
            return Ok(found);
        }
        let multiple = self.multiple(&tally);
        let drifts = tally.drifts(&self.shooting.bounds);
        let mut samples = Vec::from_iter(tally.samples.into_iter().map(|(_, state)| state));
        samples.drain(..samples.len().saturating_sub(multiple.unwrap_or(count)));
        Ok(Attractor {
            is_unsettled: multiple.is_none()
                && (drifts || growth < -DECISIVE || samples.len() < count),
            samples,
            multiple: multiple.map(|count| count as u32),
            lyapunov: (time > 0.0).then(|| growth / time),
            ..Attractor::default()
        })
    }
}
