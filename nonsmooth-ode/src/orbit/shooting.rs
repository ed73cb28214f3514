//! The equations of a periodic orbit: Φ(x) = x, where Φ is the flow over one period.
//!
//! The Jacobian M of Φ comes from the solver's sensitivities, with a saltation matrix at each event, so
//! it is exact where the orbit sticks too. Its eigenvalues are the multipliers.
//!
//! The unknowns are the states in their units, on a *section*. A limit cycle has its period too, as a
//! multiple of the stated one, and a phase condition: each correction is orthogonal to the flow.
//!
//! Φ jumps where a reset passes through the section, though the orbit does not. So the section is kept away
//! from the resets, and a forced model that has any takes the phase of its section as one more unknown, which
//! Newton's method leaves as it is.

use std::f64::consts::{GOLDEN_RATIO, PI, TAU};

use lexi_diff::nalgebra::{Complex, DMatrix, DVector};

use super::bounds::Bounds;
use super::cycle::Cycle;
use super::equations::Equations;
use super::polynomial::Polynomial;
use super::spectrum::{Spectrum, Stability, largest_first};
use crate::continuation::{Linearisation, Root};
use crate::error::require;
use crate::rounding::ROUNDING;
use crate::{Cause, Error, EventKind, Ode, Solution, Solver, Step};

/// A multiplier is taken to be good to this many tolerances of the solver.
const TOLERANCES: f64 = 100.0;
/// A motion that grows by this factor within a period is no orbit.
const MAX_GROWTH: f64 = 1e5;
/// The period of a limit cycle is sought within this factor of the stated one.
const PERIOD_RANGE: f64 = 1e3;
/// The phase of the first section of a forced model with resets. No clock is likely to tick at it.
const FIRST_PHASE: f64 = 2.0 - GOLDEN_RATIO;
/// A section is moved if a reset is nearer to it than this fraction of the longest time without one.
const CLEARANCE: f64 = 0.2;

/// A periodic orbit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Orbit {
    /// At t = 0, and before any reset that fires then.
    pub state: Vec<f64>,
    /// That of the system, unless it is a limit cycle.
    pub period: f64,
    /// Whether it is a cycle of a model without the time, with a period of its own. One multiplier is
    /// then 1, and has no say in its stability.
    pub is_limit_cycle: bool,
    /// The eigenvalues of the Jacobian of the period map, largest first.
    pub multipliers: Vec<Complex<f64>>,
    /// It is undecided if the largest modulus is 1 to within the tolerance.
    pub stability: Stability,
    /// Whether it slides on a switch for part of the period.
    pub sticks: bool,
    /// Its extremes, mean and harmonics.
    pub cycle: Cycle,
    /// The motion over one period. It starts at t = 0, unless the model is forced and has resets.
    pub motion: Solution,
}

/// The [`Equations`] of the periodic orbits of an [`Ode`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Shooting {
    pub(super) ode: Ode,
    pub(super) period: f64,
    pub(super) bounds: Bounds,
    pub(super) solver: Solver,
    harmonics: Vec<Vec<u32>>,
    /// The rates at which the parameters and the period change along a sweep.
    rates: Option<(Vec<f64>, f64)>,
    pub(super) is_autonomous: bool,
}

/// What some unknowns stand for.
struct Shot {
    state: Vec<f64>,
    /// The time of the section, as a fraction of the period.
    phase: f64,
    period: f64,
}

impl Shot {
    fn span(&self) -> [f64; 2] {
        [self.phase * self.period, (self.phase + 1.0) * self.period]
    }
}

impl Shooting {
    /// Takes the `period` of the forcing, which it does not check, or a guess at that of any limit cycles.
    /// The solver is [fitted](Bounds::fit) to the bounds.
    ///
    /// # Errors
    /// For a bad period or solver, or bounds of another dimension.
    pub fn new(ode: Ode, period: f64, bounds: &Bounds, solver: Solver) -> Result<Self, Error> {
        require(period > 0.0 && period.is_finite(), "the period", "positive and finite")?;
        require(
            bounds.units().len() == ode.dimension(),
            "the box",
            "as long as the system has states",
        )?;
        let (solver, is_autonomous) = (bounds.fit(solver), ode.is_autonomous());
        solver.check()?;
        Ok(Self {
            ode,
            period,
            bounds: bounds.clone(),
            solver,
            harmonics: Vec::new(),
            rates: None,
            is_autonomous,
        })
    }

    /// Asks for these harmonics of each state in every [`Cycle`].
    pub fn harmonics(self, harmonics: &[Vec<u32>]) -> Self {
        Self { harmonics: harmonics.to_vec(), ..self }
    }

    /// Gives the Jacobian a column for a value with which the parameters and the period change at these rates.
    ///
    /// # Errors
    /// Unless there is one finite rate for each.
    pub fn varying(self, parameters: &[f64], period: f64) -> Result<Self, Error> {
        let fits = parameters.len() == self.ode.model().parameters().len();
        require(
            fits && parameters.iter().chain([&period]).all(|rate| rate.is_finite()),
            "the rates",
            "finite, with one for each parameter",
        )?;
        Ok(Self { rates: Some((parameters.to_vec(), period)), ..self })
    }

    /// The unknowns of an orbit.
    pub fn unknowns_of(&self, orbit: &Orbit) -> Vec<f64> {
        let start = orbit.motion.start();
        let state =
            orbit.motion.at(start).filter(|_| start > 0.0).unwrap_or_else(|| orbit.state.clone());
        self.unknowns(
            &state,
            orbit.is_limit_cycle.then_some(orbit.period).or((start > 0.0).then_some(start)),
        )
    }

    /// Those from a state, with the period of a limit cycle or the time of a section.
    pub(super) fn unknowns(&self, state: &[f64], time: Option<f64>) -> Vec<f64> {
        self.bounds.scaled(state).iter().copied().chain(time.map(|own| own / self.period)).collect()
    }

    /// The time of the section at which a search starts, if that is an unknown.
    pub(super) fn first_section(&self) -> Option<f64> {
        (self.ode.has_resets() && !self.is_autonomous).then_some(FIRST_PHASE * self.period)
    }

    fn shot(&self, unknowns: &[f64]) -> Result<Shot, Error> {
        let (state, period) = (self.bounds.state(unknowns), self.period);
        match unknowns.get(self.ode.dimension()..) {
            Some([]) => Ok(Shot { state, phase: 0.0, period }),
            Some(&[phase]) if !self.is_autonomous => Ok(Shot { state, phase, period }),
            Some(&[ratio]) => {
                require(
                    ratio.ln().abs() < PERIOD_RANGE.ln(),
                    "the period",
                    "within a factor of 1000 of that stated",
                )?;
                Ok(Shot { state, phase: 0.0, period: ratio * period })
            }
            _ => Err(Error::Argument {
                what: "the unknowns",
                requirement: "the states, and any period or phase",
            }),
        }
    }

    fn is_limit_cycle(&self, unknowns: &[f64]) -> bool {
        self.is_autonomous && unknowns.len() > self.ode.dimension()
    }

    fn motion(&self, unknowns: &[f64]) -> Result<Solution, Error> {
        let shot = self.shot(unknowns)?;
        self.solver.solve(&self.ode, &shot.state, shot.span())
    }

    /// Φ(x) − x from the end of a motion, and a zero for any condition on the phase.
    fn gaps(&self, unknowns: &[f64], end: &[f64]) -> DVector<f64> {
        let start = self.bounds.state(unknowns);
        let gaps = Vec::from_iter(end.iter().zip(start).map(|(end, start)| end - start));
        self.bounds.scaled(&gaps).resize_vertically(unknowns.len(), 0.0)
    }

    /// With a column for any `rates`.
    pub(super) fn shoot(
        &self,
        unknowns: &[f64],
        rates: Option<&(Vec<f64>, f64)>,
    ) -> Result<Linearisation, Error> {
        let (shot, units) = (self.shot(unknowns)?, self.bounds.units());
        let (n, count, extra) = (units.len(), unknowns.len(), usize::from(rates.is_some()));
        let mut directions = DMatrix::zeros(self.ode.model().blocks().time(), n + extra);
        (0..n).for_each(|i| directions[(i, i)] = units[i]);
        rates.inspect(|(rates, _)| directions.view_range_mut(n.., n).copy_from_slice(rates));
        let mut integrator = self.solver.start_with_sensitivities(
            &self.ode,
            &shot.state,
            shot.span(),
            &directions,
        )?;
        let (limit, mut departure) =
            (MAX_GROWTH * self.bounds.scaled(&shot.state).amax().max(1.0), None);
        while let Some(step) = integrator.next_step()? {
            departure =
                departure.or_else(|| self.is_limit_cycle(unknowns).then(|| self.departure(&step)));
            // Tangents are dear to follow all the way into a blow-up.
            let is_bounded =
                integrator.state().iter().zip(units).all(|(x, unit)| x.abs() < limit * unit);
            require(
                is_bounded,
                "the growth of a motion within its period",
                "below a factor of 10⁵",
            )?;
        }
        let slopes = integrator.sensitivities().map_with_location(|i, _, slope| slope / units[i]);
        let (monodromy, velocity) =
            (slopes.columns(0, n), self.bounds.scaled(&integrator.velocity()));
        let mut jacobian = DMatrix::identity(count, count).resize_horizontally(count + extra, 0.0);
        jacobian.view_mut((0, 0), (n, n)).copy_from(&(monodromy - DMatrix::identity(n, n)));
        if let Some(departure) = departure {
            jacobian.view_mut((0, n), (n, 1)).copy_from(&(&velocity * self.period));
            jacobian.view_mut((n, 0), (1, count)).tr_copy_from(&departure.push(0.0));
        }
        if let Some((_, period_rate)) = rates {
            // A longer period ends later, and its section comes later too.
            let delay = (1.0 + shot.phase) * &velocity - shot.phase * (monodromy * &velocity);
            jacobian
                .view_mut((0, count), (n, 1))
                .copy_from(&(slopes.column(n) + delay * (period_rate * shot.period / self.period)));
        }
        Ok(Linearisation { residual: self.gaps(unknowns, integrator.state()), jacobian })
    }

    /// The direction in which a step sets off, in units. While it slides, that is not the formula's.
    pub(super) fn departure(&self, step: &Step) -> DVector<f64> {
        self.bounds
            .scaled(&Vec::from_iter(Polynomial::of_each_state(step).map(|x| x.slope(0.0))))
            .normalize()
    }

    /// The multipliers, but for the 1 of a limit cycle, which belongs to the direction of its flow.
    pub(super) fn multipliers(&self, Root { point, jacobian }: &Root) -> Result<Spectrum, Error> {
        let (n, is_limit_cycle) =
            (self.shot(point.as_slice())?.state.len(), self.is_limit_cycle(point.as_slice()));
        require(
            jacobian.shape() == (point.len(), point.len()),
            "the Jacobian",
            "that of the unknowns",
        )?;
        let mut monodromy = jacobian.view((0, 0), (n, n)) + DMatrix::identity(n, n);
        if is_limit_cycle {
            let flow = jacobian.view((0, n), (n, 1)).normalize();
            monodromy -= &flow * (flow.transpose() * &monodromy);
        }
        Spectrum::of_map(&monodromy, is_limit_cycle.into(), TOLERANCES * self.solver.rtol)
    }

    pub(super) fn orbit(&self, solution: &Root) -> Result<Orbit, Error> {
        let (unknowns, spectrum) = (solution.point.as_slice(), self.multipliers(solution)?);
        let (Shot { state, period, .. }, motion) = (self.shot(unknowns)?, self.motion(unknowns)?);
        let (is_limit_cycle, stability) = (self.is_limit_cycle(unknowns), spectrum.stability());
        let trivial = is_limit_cycle.then_some(Complex::from(1.0));
        let multipliers = largest_first(spectrum.values.into_iter().chain(trivial).collect());
        let sticks = motion.events().iter().any(|event| event.kind == EventKind::Slide);
        let (state, cycle) = (self.state_at_zero(&motion).unwrap_or(state), self.measure(&motion));
        Ok(Orbit { state, period, is_limit_cycle, multipliers, stability, sticks, cycle, motion })
    }

    /// For a motion that starts later, its state at the whole period within it, before any reset.
    fn state_at_zero(&self, motion: &Solution) -> Option<Vec<f64>> {
        (motion.start() > 0.0).then_some(())?;
        let event =
            motion.events().iter().find(|event| (event.time / self.period - 1.0).abs() <= ROUNDING);
        event.map(|event| event.state.clone()).or_else(|| motion.at(self.period))
    }

    /// With phases that count from t = 0.
    fn measure(&self, motion: &Solution) -> Cycle {
        let mut cycle = Cycle::of(motion, &self.harmonics);
        for wave in cycle.oscillations.iter_mut().filter(|_| motion.start() > 0.0) {
            let delay = f64::from(wave.harmonic) * TAU * motion.start() / self.period;
            wave.phase = (wave.phase - delay + PI).rem_euclid(TAU) - PI;
        }
        cycle
    }
}

impl Equations for Shooting {
    type Error = Error;

    fn linearise(&mut self, unknowns: &[f64]) -> Result<Linearisation, Error> {
        self.shoot(unknowns, self.rates.as_ref()).or_else(|error| {
            match error.failure().map(|own| &own.cause) {
                // The parameter may move an event across the section, and then has only one-sided slopes.
                Some(Cause::NoSensitivity { .. }) if self.rates.is_some() => {
                    self.shoot(unknowns, None)
                }
                _ => Err(error),
            }
        })
    }

    fn residual(&mut self, unknowns: &[f64]) -> Result<DVector<f64>, Error> {
        Ok(self.gaps(unknowns, self.motion(unknowns)?.final_state()))
    }

    fn spectrum(&mut self, solution: &Root) -> Result<Spectrum, Error> {
        self.multipliers(solution)
    }

    fn cycle(&mut self, unknowns: &[f64]) -> Result<Cycle, Error> {
        Ok(self.measure(&self.motion(unknowns)?))
    }

    fn radius(&self, Root { point, jacobian }: &Root) -> Option<f64> {
        let n = self.ode.dimension();
        Some(point.get(n).filter(|_| self.is_autonomous)? * jacobian.get((..n, n))?.norm() / TAU)
    }

    fn state(&mut self, unknowns: &[f64]) -> Result<Option<Vec<f64>>, Error> {
        Ok(if self.shot(unknowns)?.phase > 0.0 {
            self.state_at_zero(&self.motion(unknowns)?)
        } else {
            None
        })
    }

    /// Moves the section to the middle of the longest time without a reset, once one has come near it.
    fn restate(&mut self, unknowns: &[f64]) -> Option<Vec<f64>> {
        let motion = self.ode.has_resets().then(|| self.motion(unknowns))?.ok()?;
        let (start, period) = (motion.start(), self.shot(unknowns).ok()?.period);
        let resets = motion.events().iter().filter(|event| event.kind == EventKind::Reset);
        let mut phases = Vec::from_iter(resets.map(|event| (event.time - start) / period));
        let clearance = phases.first()?.min(1.0 - phases.last()?);
        phases.push(phases[0] + 1.0);
        let [from, to] =
            phases.array_windows().max_by(|[a, b], [c, d]| (b - a).total_cmp(&(d - c)))?;
        let time = (clearance < CLEARANCE * (to - from))
            .then(|| start + from.midpoint(*to).fract() * period)?;
        // The time of a section is positive, and at most a period.
        let last = if self.is_autonomous { period } else { period - (-time).rem_euclid(period) };
        Some(self.unknowns(&motion.at(time)?, Some(last)))
    }
}
