//! From a state in the box to guesses at the orbits near it.

use super::equations::LEAST_RADIUS;
use super::layout::{Kind, Layout, Seed, segments_for};
use super::polynomial::Polynomial;
use super::shooting::{ODD_PHASE, Shooting};
use crate::{Decision, Error, Solution, Step};

/// A motion that is left to settle gets this many periods, or returns.
const SETTLING_PERIODS: u32 = 32;
/// A start is this fraction of the period early, so that a reset at t = 0 fires.
pub(super) const EARLY: f64 = 1e-9;
/// A section that is just after t = 0 is at this fraction.
pub(super) const LEAD: f64 = 0.05 * ODD_PHASE;
/// A motion has returned when it is within this fraction of the farthest that it has been, and has closed
/// within the second.
const RETURNED: f64 = 0.3;
const CLOSED: f64 = 1e-3;
/// The steps within which a return is sought at first. They double up to the most for an ordinary start, or up to
/// the most for one that is left to settle.
const STEPS: [usize; 3] = [32, 128, 8192];
/// No return is sought beyond this many times the model's own scale of time.
const HORIZON: f64 = 1e9;

/// A motion that comes back, and when it does.
pub(super) type Loop = (Solution, f64);

/// A motion without forcing, until it came back or its steps ran out.
struct Excursion {
    motion: Solution,
    /// When it came back, and how near as a fraction of its `reach`.
    back: Option<(f64, f64)>,
    /// The farthest that it went, in units.
    reach: f64,
}

impl Excursion {
    /// A state to go on from. It is late in the motion, in a long step, and so neither at an event nor in a rush.
    fn onward(&self) -> Vec<f64> {
        let late = self.motion.steps().skip(self.motion.steps().len() / 2);
        let longest = late.max_by(|a, b| (a.end() - a.start()).total_cmp(&(b.end() - b.start())));
        longest.map_or(self.motion.final_state().to_vec(), |step| {
            step.state_at(step.start().midpoint(step.end())).collect()
        })
    }
}

impl Shooting {
    /// A guess at an orbit of some periods through a state at t = 0. For a model with switches, starts take turns
    /// between a section just after that time and one that suits their own motion, since either may fail.
    pub(super) fn forced_guess(
        &mut self,
        start: &[f64],
        multiple: u32,
        turn: usize,
    ) -> Result<Seed, Error> {
        let (kind, period) = (Kind::Forced(multiple), f64::from(multiple) * self.period);
        if !self.has_switches() {
            return Ok(Seed {
                layout: Layout::single(kind),
                unknowns: self.bounds.unknowns(start),
            });
        }
        let early = period - EARLY * self.period;
        if turn % 2 == 1 {
            let motion = self.flow.solve(start, [early, early + period])?;
            return Ok(self.seed_on(&motion, period, Some(multiple), 1));
        }
        let motion = self.flow.solve(start, [early, period + LEAD * self.period])?;
        let layout = Layout { kind, phases: vec![LEAD / f64::from(multiple)] };
        Ok(Seed { layout, unknowns: self.bounds.unknowns(motion.final_state()) })
    }

    /// A guess that stays at a state, if its neighbours leave so fast that no one shot could find an orbit there.
    pub(super) fn unstable_guess(&self, start: &[f64], multiple: u32) -> Option<Seed> {
        let rates =
            (0..4).map(|k| self.divergence(start, (f64::from(k) + ODD_PHASE) / 4.0 * self.period));
        // A basin shrinks as the growth in a segment rises, so a guess needs twice the segments of an orbit.
        let count =
            segments_for(2.0 * rates.sum::<f64>() / 4.0 * f64::from(multiple) * self.period);
        let phases = (0..count).map(|k| (k as f64 + LEAD) / count as f64).collect();
        let layout = Layout { kind: Kind::Forced(multiple), phases };
        (count > 1).then(|| Seed { layout, unknowns: self.bounds.unknowns(start).repeat(count) })
    }

    /// Guesses at orbits of these multiples, from where the motion has had time to settle.
    pub(super) fn settled_guesses(
        &mut self,
        start: &[f64],
        multiples: &[u32],
    ) -> Result<Vec<Seed>, Error> {
        let lead = if self.has_switches() { LEAD * self.period } else { 0.0 };
        let mut state = self
            .flow
            .solve(start, [(1.0 - EARLY) * self.period, 2.0 * self.period + lead])?
            .final_state()
            .to_vec();
        for _ in 1..SETTLING_PERIODS {
            state = self.flow.solve(&state, [lead, self.period + lead])?.final_state().to_vec();
        }
        let guess = |&multiple: &u32| {
            let period = f64::from(multiple) * self.period;
            let motion = self.flow.solve(&state, [lead, lead + period])?;
            Ok(self.seed_on(&motion, period, Some(multiple), 1))
        };
        multiples.iter().map(guess).collect()
    }

    /// Follows a motion without forcing until it returns, or for one that `settles` until it closes. Gives its
    /// last loops, each with its period, and the state at which it was left.
    pub(super) fn loops(
        &mut self,
        start: &[f64],
        settles: bool,
    ) -> Result<(Vec<Loop>, Vec<f64>), Error> {
        let (mut state, mut steps, mut last, mut returns) = (start.to_vec(), STEPS[0], None, 0);
        while steps <= STEPS[1 + usize::from(settles)] && returns < SETTLING_PERIODS {
            let own = self.excursion(&state, RETURNED, steps)?;
            let Some((time, gap)) = own.back.filter(|_| own.reach > LEAST_RADIUS) else {
                (state, steps, last) = (own.onward(), 2 * steps, None);
                let has_stopped = own.reach < LEAST_RADIUS * LEAST_RADIUS || own.back.is_some();
                if has_stopped || self.bounds.has_lost(&state) { break } else { continue }
            };
            (state, returns) = (own.motion.at(time).unwrap_or(state), returns + 1);
            last = Some((own.motion, time));
            if !settles || gap < CLOSED {
                return Ok((Vec::from_iter(last), state));
            }
        }
        // What does not close after one loop may after several.
        let longer =
            last.is_some().then(|| self.excursion(&state, CLOSED, 8 * steps)).transpose()?;
        let longer = longer.and_then(|own| Some((own.motion, own.back?.0)));
        Ok((last.into_iter().chain(longer).collect(), state))
    }

    /// A guess at the cycle that a loop of the reversed model has settled on. Here it repels.
    pub(super) fn reversed_guess(&self, (motion, period): &Loop) -> Seed {
        let growth = |step: Step| {
            let state = Vec::from_iter(step.state_at(step.start().midpoint(step.end())));
            self.divergence(&state, 0.0) * (step.end() - step.start())
        };
        let count = segments_for(motion.steps().map(growth).sum());
        let phases = Vec::from_iter((0..count).map(|k| k as f64 / count as f64));
        let states = phases.iter().flat_map(|phase| {
            self.bounds.unknowns(&motion.at((1.0 - phase) * period).unwrap_or_default())
        });
        Seed {
            unknowns: states.chain([0.0]).collect(),
            layout: Layout { kind: Kind::Cycle(*period), phases },
        }
    }

    /// The motion until it next passes through the plane across it at `state`, within a fraction of its reach.
    fn excursion(&mut self, state: &[f64], within: f64, steps: usize) -> Result<Excursion, Error> {
        let (bounds, mut left) = (&self.bounds, 1..steps);
        let (mut normal, mut side, mut reach, mut back) = (None, 1.0, 0.0_f64, None);
        let motion = self.flow.solve_with(state, [0.0, HORIZON * self.period], |step| {
            // While the state slides, its direction is not the formula's.
            let normal = normal.get_or_insert_with(|| {
                let departure = Vec::from_iter(
                    (0..state.len())
                        .map(|i| Polynomial::of_state(step, i).slope().values([0.0])[0]),
                );
                bounds.scaled(bounds.scaled(&departure).normalize().as_slice())
            });
            let away = |time| bounds.distance(&Vec::from_iter(step.state_at(time)), state);
            let height = Polynomial::height(step, normal.as_slice(), state)
                .filter(|_| normal.norm().is_finite());
            let mut is_rising = side < 0.0;
            for time in height.iter().flat_map(|height| height.crossings(&mut side)) {
                if is_rising && away(time) < within * reach {
                    back = Some((time, away(time) / reach));
                    return Decision::Stop;
                }
                (reach, is_rising) = (reach.max(away(time)), !is_rising);
            }
            reach = reach.max(away(step.end()));
            let is_lost = bounds.has_lost(&Vec::from_iter(step.state_at(step.end())));
            if left.next().is_none() || is_lost { Decision::Stop } else { Decision::Continue }
        })?;
        Ok(Excursion { motion, back, reach })
    }
}
