//! Finding the steady states in a box, by Newton's method from starts that are the same on every run.

use lexi_diff::Newton;
use lexi_diff::nalgebra::DVector;

use super::bounds::{Bounds, Effort};
use super::equations::{Equations, LEAST_RADIUS};
use super::equilibrium::Equilibrium;
use super::flow::Flow;
use super::layout::{Kind, Layout, Seed};
use super::periodic::Orbit;
use super::shooting::Shooting;
use crate::continuation::{Linearisation, Root, root};
use crate::error::require;
use crate::{Cause, Error, Monitor, Ode};

/// The evaluations that Newton's method gets from one start, and its last step.
const BUDGET: usize = 20;
const TOLERANCE: f64 = 1e-9;
/// A distant start is given up after this many shots have failed.
const MAX_FAILURES: usize = 3;
/// The tolerance of the solver while an orbit is still far off.
const ROUGH: f64 = 1e-6;
/// Newton's method is not followed more units than this from a distant start.
const TRUST_RADIUS: f64 = 2.0;
/// The motion is left to settle from this many of the points in the box.
const SETTLED_STARTS: usize = 4;
/// An orbit counts as isolated if the error of the solver moves it by fewer units than this.
const MAX_UNCERTAINTY: f64 = 1e-3;
/// A limit cycle is not expected to repeat more often than this within a first guess at its period.
const MAX_REPEATS: u32 = 8;

/// What a search seeks, and where it starts besides the points of its box.
#[derive(Debug, Clone, Default)]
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
    pub reversed: Option<Ode>,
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

/// One steady state.
#[derive(Debug)]
pub(super) enum Steady {
    Equilibrium(Equilibrium),
    /// With how far the error of the solver can move it.
    Orbit(Box<Orbit>, f64),
    /// One of many states of rest.
    Locked,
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
    /// Seeks the steady states in the box. It goes on while it finds new ones.
    ///
    /// # Errors
    /// For a start that is not a finite state, or a multiple of 0.
    pub fn search(&self, starts: &Starts) -> Result<Orbits, Error> {
        self.search_beside(Orbits::default(), starts, Effort::Thorough)
    }

    /// As [`search`](Self::search), and adds to some that are known.
    ///
    /// # Errors
    /// The same.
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
        let is_listed = |orbit: &Orbit| self.lists(&found, orbit, MAX_UNCERTAINTY);
        found.has_continuum |= !degenerate.iter().all(is_listed);
        found.is_unfinished |= !is_finished;
        found.is_cancelled = Monitor::current().check().is_err();
        self.sort(&mut found);
        Ok(found)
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

    /// What a solution stands for.
    pub(super) fn steady(&mut self, solution: &Root) -> Result<Steady, Error> {
        let unknowns = solution.point.as_slice();
        if self.layout.kind == Kind::Equilibrium {
            let is_locked = self.is_locked(unknowns);
            return Ok(if is_locked {
                Steady::Locked
            } else {
                Steady::Equilibrium(self.equilibrium(solution)?)
            });
        } else if !self.offsets_at(unknowns)?.is_empty() && self.is_at_rest(unknowns) {
            return Ok(Steady::Locked);
        }
        // A multiplier near 1 magnifies the error of the solver.
        let gaps = self.multipliers(solution)?.values.into_iter().map(|value| (value - 1.0).norm());
        Ok(Steady::Orbit(self.orbit(solution)?.into(), self.tolerance / gaps.fold(1.0, f64::min)))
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

    /// The same equations with a solver that is loose, and so is quick.
    fn loose(&self) -> Self {
        self.solved_by(self.bounds.loosen(self.flow.solver(), ROUGH))
    }

    /// Where Newton's method leads from a distant guess, with the invariants there.
    fn approach(
        &mut self,
        Seed { layout, unknowns }: &Seed,
    ) -> Result<Option<(Seed, DVector<f64>)>, Error> {
        self.arrange(layout);
        let mut failures = 0;
        let found = root(unknowns, ROUGH.sqrt(), BUDGET, |point| {
            // Far away a nonlinear motion is fast, and dear to follow.
            let is_near =
                point.iter().zip(unknowns).all(|(x, start)| (x - start).abs() < TRUST_RADIUS);
            require(is_near && failures < MAX_FAILURES, "the step", "short")?;
            self.shoot(point, false).inspect_err(|_| failures += 1)
        })?;
        let found = found.filter(|own| self.keeps_modes(unknowns, own));
        Ok(found.and_then(|Root { point, .. }| {
            let invariants = self.invariants(point.as_slice())?;
            Some((Seed { layout: layout.clone(), unknowns: point.data.into() }, invariants))
        }))
    }

    /// Whether a solution has only values of its modes that were given or set, and none that Newton's method made up.
    fn keeps_modes(&mut self, start: &[f64], Root { point, .. }: &Root) -> bool {
        let moved = Vec::from_iter(
            self.modes
                .iter()
                .map(|mode| mode.state)
                .filter(|&i| (point[i] - start[i]).abs() > TOLERANCE),
        );
        moved.is_empty()
            || self.lap(point.as_slice()).is_ok_and(|lap| {
                let states = Vec::from_iter(
                    lap.motion.events().iter().map(|event| self.bounds.unknowns(&event.state)),
                );
                moved.iter().all(|&i| {
                    states.iter().any(|own| (own[i] - point[i]).abs() > Bounds::RESOLUTION)
                })
            })
    }

    /// A nearby solution, whether or not it is isolated.
    fn project(&mut self, Seed { layout, unknowns }: &Seed) -> Option<Steady> {
        self.arrange(layout);
        let (mut left, mut last) = (0..BUDGET / 3, None);
        let point = Newton::new().tolerance(TOLERANCE).project::<Option<lexi_diff::Error>>(
            unknowns,
            |point| {
                let Linearisation { residual, jacobian } =
                    left.next().and_then(|_| self.shoot(point, false).ok()).ok_or(None)?;
                Ok((residual, last.insert(jacobian).clone()))
            },
        )?;
        let solution = Root { point, jacobian: last? };
        if layout.kind == Kind::Equilibrium {
            return (!self.offsets_at(solution.point.as_slice()).ok()?.is_empty())
                .then_some(Steady::Locked);
        }
        let has_shrunk =
            self.radius(solution.point.as_slice()).is_some_and(|radius| radius < LEAST_RADIUS);
        self.steady(&solution).ok().filter(|_| !has_shrunk)
    }

    fn solve(&mut self, Seed { layout, unknowns }: &Seed) -> Result<Option<Root>, Error> {
        self.arrange(layout);
        let found = match layout.kind {
            Kind::Equilibrium => self.rest_near(unknowns)?,
            _ => root(unknowns, TOLERANCE, BUDGET, |point| self.shoot(point, false))?,
        };
        Ok(found.filter(|own| self.keeps_modes(unknowns, own)))
    }

    /// The steady state that Newton's method finds from a guess near it, with its least period.
    pub(super) fn polish(&mut self, seed: &Seed) -> Result<Option<Steady>, Error> {
        let Some(mut solution) = self.solve(seed)? else { return Ok(None) };
        // It may need a shorter period, then other sections, and then other offsets.
        for _ in 0..4 {
            let Some(better) = self.shorter(&solution).or_else(|| self.restate(&solution)) else {
                break;
            };
            let layout = self.layout.clone();
            match self.solve(&better) {
                Ok(Some(own)) => solution = own,
                _ => self.arrange(&layout),
            }
        }
        let unknowns = solution.point.as_slice();
        let least = if self.layout.is_cycle() { LEAST_RADIUS } else { Bounds::RESOLUTION };
        if self.radius(unknowns).is_some_and(|radius| radius < least) {
            return Ok(None);
        }
        let is_past = self.is_past_a_reset(unknowns)?;
        (!is_past).then(|| self.steady(&solution)).transpose()
    }

    /// A part of an orbit, if it repeats that.
    fn shorter(&mut self, solution: &Root) -> Option<Seed> {
        let (multiple, most) = (self.multiple(), self.multiple().unwrap_or(MAX_REPEATS));
        let lap = (most > 1).then(|| self.lap(solution.point.as_slice()).ok())??;
        let repeats = |&parts: &u32| {
            multiple.is_none_or(|own| own % parts == 0)
                && self.asymmetry(&lap, parts) < Bounds::RESOLUTION
        };
        let parts = (2..=most).rev().find(repeats)?;
        let count = self.layout.phases.len().div_ceil(parts as usize);
        Some(self.seed_on(
            &lap.motion,
            lap.period / f64::from(parts),
            multiple.map(|own| own / parts),
            count,
        ))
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
