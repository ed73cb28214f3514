//! Finding the steady states in a box, by Newton's method from starts that are the same on every run.

use lexi_diff::nalgebra::DVector;

use super::bounds::{Bounds, Effort};
use super::equilibrium::Equilibrium;
use super::flow::Flow;
use super::layout::{Kind, Layout, Seed};
use super::periodic::Orbit;
use super::polish::{ROUGH, Steady};
use super::shooting::Shooting;
use crate::error::require;
use crate::{Cause, Error, Monitor, Ode};

/// The motion is left to settle from this many of the points in the box.
const SETTLED_STARTS: usize = 4;
/// An orbit counts as isolated if the error of the solver moves it by fewer units than this.
const MAX_UNCERTAINTY: f64 = 1e-3;

/// What a search seeks, and where it starts besides the points of its box.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Starts {
    /// States whose steady states are kept even outside the box.
    pub given: Vec<Vec<f64>>,
    /// States near which an isolated orbit is known to lie, so that it is kept even with a multiplier of 1.
    pub predicted: Vec<Vec<f64>>,
    /// Guesses at limit cycles: a state and a period.
    pub cycles: Vec<(Vec<f64>, f64)>,
    /// The numbers of periods of the orbits to seek. With none, it seeks equilibria, which are otherwise orbits too.
    pub multiples: Vec<u32>,
    /// The same model with its time reversed, in which the cycles that repel attract.
    pub(super) reversed: Option<Ode>,
}

/// What a search found. It is no proof that there is nothing else.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Orbits {
    /// Each once, in order of the range of the first state over it, and then of its state.
    pub orbits: Vec<Orbit>,
    /// Those of a model without the time, in order of their states.
    pub equilibria: Vec<Equilibrium>,
    /// Whether some are not isolated, or attract too weakly for the tolerance. Those are left out, but for one of
    /// the orbits that differ only by their [offsets](Orbit::offsets).
    pub has_continuum: bool,
    /// Whether the starts ran out while new states were still being found.
    pub is_unfinished: bool,
    /// The first error that ended the search from some start, other than a motion that grows without bound.
    pub failure: Option<Error>,
    /// Whether the search was cut short by its [`Monitor`].
    pub is_cancelled: bool,
    /// The work of Newton's method in plain steps, and the number of guesses that it was spent on.
    pub(super) work: [usize; 2],
}

impl Orbits {
    /// The number of orbits and equilibria.
    pub fn count(&self) -> usize {
        self.orbits.len() + self.equilibria.len()
    }

    /// Keeps what was found, and notes the first failure. A motion that leaves the range in which orbits are
    /// sought is none: there is just no orbit there.
    fn successes<T>(&mut self, results: impl IntoIterator<Item = Result<T, Error>>) -> Vec<T> {
        let mut note = |error: Error| {
            if error
                .failure()
                .is_some_and(|own| !matches!(own.cause, Cause::BlowUp | Cause::Cancelled))
                || matches!(error, Error::Model(_))
            {
                self.failure.get_or_insert(error);
            }
        };
        results.into_iter().filter_map(|result| result.map_err(&mut note).ok()).collect()
    }
}

/// Why a start is tried, which decides what is kept of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Given,
    Predicted,
    Box,
}

/// A search under way.
struct Hunt<'a> {
    shooting: &'a Shooting,
    starts: &'a Starts,
    found: Orbits,
    /// The invariants of the orbits that are known, or to which Newton's method has led with the loose solver.
    approached: Vec<DVector<f64>>,
    /// Where it found orbits that may not be isolated.
    degenerate: Vec<Orbit>,
}

impl Shooting {
    /// Adds the steady states in the box to some that are known. It goes on while it finds new ones.
    ///
    /// # Errors
    /// For a start that is not a finite state, a period that is not positive, or a multiple of 0.
    pub fn search_beside(
        &self,
        known: Orbits,
        starts: &Starts,
        effort: Effort,
    ) -> Result<Orbits, Error> {
        let cycles = starts.cycles.iter().map(|(state, _)| state);
        starts
            .given
            .iter()
            .chain(&starts.predicted)
            .chain(cycles)
            .try_for_each(|own| self.bounds.check(own))?;
        let are_periods =
            starts.cycles.iter().all(|(_, period)| period.is_normal() && *period > 0.0);
        require(are_periods, "the period of each cycle", "positive and finite")?;
        require(!starts.multiples.contains(&0), "each multiple", "at least 1")?;
        let approached = known.orbits.iter().map(|orbit| self.fingerprint(orbit)).collect();
        let mut hunt =
            Hunt { shooting: self, starts, found: known, approached, degenerate: Vec::new() };

        let guess = |state: &Vec<f64>| self.clone().forced_guess(state, 1, 0);
        let predicted = hunt.found.successes(starts.predicted.iter().map(guess));
        hunt.polish(&predicted, Origin::Predicted);
        hunt.try_states(&starts.given, starts.given.len(), Origin::Given);
        let cycle = |(state, period): &(Vec<f64>, f64)| Seed {
            layout: Layout::single(Kind::Cycle(*period)),
            unknowns: [self.bounds.unknowns(state), vec![0.0]].concat(),
        };
        hunt.approach(&Vec::from_iter(starts.cycles.iter().map(cycle)), Origin::Box);
        let mut settled = if effort == Effort::Thorough { SETTLED_STARTS } else { 1 };
        let is_finished = self.bounds.cover(effort, hunt.found.count(), |states| {
            let mut states = states.to_vec();
            states
                .iter_mut()
                .for_each(|state| self.modes.iter().for_each(|mode| mode.round(state)));
            hunt.try_states(&states, std::mem::take(&mut settled), Origin::Box);
            hunt.found.count()
        });

        let Hunt { mut found, degenerate, .. } = hunt;
        self.drop_edges(&mut found.orbits);
        let is_listed = |orbit: &Orbit| self.lists(&found, orbit, MAX_UNCERTAINTY);
        found.has_continuum |= !degenerate.iter().all(is_listed);
        found.is_unfinished |= !is_finished;
        found.is_cancelled = Monitor::current().check().is_err();
        self.sort(&mut found);
        Ok(found)
    }

    /// At the end of its offsets an orbit begins to slip, and Newton's method takes that for an isolated one.
    fn drop_edges(&self, orbits: &mut Vec<Orbit>) {
        let shifting = Vec::from_iter(orbits.iter().filter(|own| !own.offsets.is_empty()).cloned());
        orbits.retain(|own| {
            let is_edge_of = |known: &Orbit| {
                let shifted = || Orbit { offsets: known.offsets.clone(), ..own.clone() };
                known.forced_multiple() == own.forced_multiple()
                    && (self.fingerprint(&shifted()) - self.fingerprint(known)).amax()
                        < MAX_UNCERTAINTY
            };
            !own.offsets.is_empty() || !shifting.iter().any(is_edge_of)
        });
    }

    pub(super) fn sort(&self, found: &mut Orbits) {
        found.equilibria.sort_by_cached_key(|own| self.bounds.rounded(&own.state));
        found.orbits.sort_by_cached_key(|Orbit { state, cycle, .. }| {
            (self.bounds.rounded(&[cycle.max[0] - cycle.min[0]]), self.bounds.rounded(state))
        });
    }

    /// Whether an orbit is within some units of one that was found.
    fn lists(&self, found: &Orbits, orbit: &Orbit, radius: f64) -> bool {
        let own = self.fingerprint(orbit);
        let is_alike = |known: &&Orbit| {
            known.forced_multiple() == orbit.forced_multiple()
                && (known.period / orbit.period - 1.0).abs() < 0.01
        };
        let radius = radius * self.bounds.excursion(&orbit.state).max(1.0);
        found
            .orbits
            .iter()
            .filter(is_alike)
            .any(|known| (self.fingerprint(known) - &own).amax() <= radius)
    }

    /// Adds a steady state, unless it is there already.
    pub(super) fn include(&self, found: &mut Orbits, steady: Steady) {
        match steady {
            Steady::Locked => found.has_continuum = true,
            Steady::Equilibrium(own) => {
                let radius = Bounds::RESOLUTION * self.bounds.excursion(&own.state).max(1.0);
                if found
                    .equilibria
                    .iter()
                    .all(|known| self.bounds.distance(&known.state, &own.state) > radius)
                {
                    found.equilibria.push(own);
                }
            }
            Steady::Orbit(orbit, uncertainty) => {
                found.has_continuum |= !orbit.offsets.is_empty();
                if !self.lists(found, &orbit, Bounds::RESOLUTION + uncertainty.min(MAX_UNCERTAINTY))
                {
                    found.orbits.push(*orbit);
                }
            }
        }
    }

    /// The guesses from one state, and those of them at which the motion has settled.
    fn guesses(
        &mut self,
        starts: &Starts,
        state: &[f64],
        turn: usize,
        settles: bool,
    ) -> Vec<Result<(Seed, bool), Error>> {
        let (mut all, bounds) = (Vec::new(), self.bounds.clone());
        let mut add = |own: Result<Vec<Seed>, Error>, has_settled: bool| match own {
            Ok(seeds) => all.extend(seeds.into_iter().map(|seed| Ok((seed, has_settled)))),
            Err(error) => all.push(Err(error)),
        };
        let rest = |state: &[f64]| {
            let seed = Seed {
                layout: Layout::single(Kind::Equilibrium),
                unknowns: bounds.unknowns(state),
            };
            Vec::from_iter(starts.multiples.is_empty().then_some(seed))
        };
        add(Ok(rest(state)), false);
        if self.is_autonomous && !starts.multiples.is_empty() {
            // An unstable equilibrium has a small basin as an orbit.
            let zero = self.zero_near(&bounds.unknowns(state));
            add(
                Ok(Vec::from_iter(zero.map(|own| Seed::from(own.point.as_slice().to_vec())))),
                false,
            );
        }
        for &multiple in &starts.multiples {
            add(self.forced_guess(state, multiple, turn).map(|seed| vec![seed]), false);
            add(Ok(Vec::from_iter(self.unstable_guess(state, multiple))), false);
        }
        if settles && !starts.multiples.is_empty() {
            add(self.settled_guesses(state, &starts.multiples), true);
        }
        for settles in [false, true]
            .into_iter()
            .take(1 + usize::from(settles))
            .filter(|_| self.is_autonomous)
            .collect::<Vec<_>>()
        {
            let seeds = self.loops(state, settles).map(|(loops, last)| {
                let cycles =
                    loops.iter().map(|(motion, period)| self.seed_on(motion, *period, None, 1));
                cycles.chain(rest(&last).into_iter().filter(|_| loops.is_empty())).collect()
            });
            add(seeds, settles);
        }
        if let Some(ode) = starts.reversed.as_ref().filter(|_| settles) {
            let mut reversed = self.solved_by(self.flow.solver());
            reversed.flow = Flow::new(ode.clone(), self.flow.solver());
            let loops = reversed.loops(state, true).map(|(loops, _)| loops).unwrap_or_default();
            add(Ok(loops.iter().map(|own| self.reversed_guess(own)).collect()), false);
        }
        all
    }
}

impl Hunt<'_> {
    /// Tries all the guesses from some states, the first few of which are also left to settle.
    fn try_states(&mut self, states: &[Vec<f64>], settled: usize, origin: Origin) {
        let (monitor, loose, starts) = (Monitor::current(), self.shooting.loose(), self.starts);
        let numbered = Vec::from_iter(states.iter().enumerate());
        let guesses = monitor.map("starts", &numbered, |&(turn, state)| {
            // A start that was given may be on an unstable orbit, which a loose solver would leave.
            let mut own =
                if origin == Origin::Given { self.shooting.clone() } else { loose.clone() };
            own.guesses(
                starts,
                state,
                if origin == Origin::Given { 0 } else { turn },
                turn < settled,
            )
        });
        let guesses = self.found.successes(guesses.into_iter().flatten());

        // Newton's method needs a steady state to be isolated, and a projection does not.
        let settled = Vec::from_iter(guesses.iter().filter(|(_, has_settled)| *has_settled));
        for own in
            monitor.map("settling", &settled, |(seed, _)| self.shooting.clone().project(seed))
        {
            match own {
                Some(Steady::Locked) => self.found.has_continuum = true,
                Some(Steady::Orbit(orbit, uncertainty)) if uncertainty >= MAX_UNCERTAINTY => {
                    self.degenerate.push(*orbit)
                }
                _ => {}
            }
        }
        let is_direct =
            |seed: &Seed| origin == Origin::Given || seed.layout.kind == Kind::Equilibrium;
        let (direct, distant): (Vec<_>, Vec<_>) =
            guesses.into_iter().map(|(seed, _)| seed).partition(is_direct);
        self.polish(&direct, origin);
        self.approach(&distant, origin);
    }

    fn approach(&mut self, guesses: &[Seed], origin: Origin) {
        let (loose, mut new) = (self.shooting.loose(), Vec::new());
        let near = Monitor::current().map("search", guesses, |seed| {
            let mut own = loose.clone();
            (own.approach(seed), own.flow.work)
        });
        let (near, work): (Vec<_>, Vec<usize>) = near.into_iter().unzip();
        self.found.work[0] += work.iter().sum::<usize>();
        self.found.work[1] += work.len();
        for (seed, invariants) in self.found.successes(near).into_iter().flatten() {
            let is_same = |own: &DVector<f64>| {
                own.len() == invariants.len() && (own - &invariants).amax() < 100.0 * ROUGH
            };
            if !self.approached.iter().any(is_same) {
                self.approached.push(invariants);
                new.push(seed);
            }
        }
        self.polish(&new, origin);
    }

    fn polish(&mut self, guesses: &[Seed], origin: Origin) {
        let bounds = &self.shooting.bounds;
        let found =
            Monitor::current().map("orbits", guesses, |seed| self.shooting.clone().polish(seed));
        for steady in self.found.successes(found).into_iter().flatten() {
            let (is_inside, is_isolated) = match &steady {
                Steady::Locked => (true, true),
                Steady::Equilibrium(own) => (bounds.contains(&own.state), true),
                Steady::Orbit(orbit, uncertainty) => {
                    let enters = || {
                        orbit.motion.steps().any(|step| {
                            bounds.contains(&Vec::from_iter(step.state_at(step.start())))
                        })
                    };
                    let is_around = orbit.is_limit_cycle
                        && (enters()
                            || bounds.contains(&orbit.cycle.mean)
                                && !bounds.has_lost(&orbit.state));
                    (bounds.contains(&orbit.state) || is_around, *uncertainty < MAX_UNCERTAINTY)
                }
            };
            if (is_inside || origin == Origin::Given)
                && (is_isolated || origin == Origin::Predicted)
            {
                self.shooting.include(&mut self.found, steady);
            }
        }
    }
}
