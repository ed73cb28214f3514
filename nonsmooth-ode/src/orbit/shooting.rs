//! The equations of a periodic orbit: Φ(x) = x, where Φ is the flow over one period.
//!
//! The Jacobian M of Φ comes from the solver's sensitivities, with a saltation matrix at each event, so
//! it is exact where the orbit sticks too. Its eigenvalues are the multipliers.
//!
//! The unknowns are the states in their units. A limit cycle has its period too, as a multiple of the
//! stated one, and a phase condition: each correction is orthogonal to the flow.

use std::f64::consts::TAU;

use lexi_diff::nalgebra::{Complex, DMatrix, DVector};

use super::bounds::Bounds;
use super::cycle::Cycle;
use super::equations::Equations;
use super::polynomial::Polynomial;
use super::spectrum::{Spectrum, Stability, largest_first};
use crate::continuation::{Linearisation, Root};
use crate::error::require;
use crate::{Cause, Error, EventKind, Ode, Solution, Solver};

/// A multiplier is taken to be good to this many tolerances of the solver.
const TOLERANCES: f64 = 100.0;
/// A motion that grows by this factor within a period is no orbit.
const MAX_GROWTH: f64 = 1e5;
/// The period of a limit cycle is sought within this factor of the stated one.
const PERIOD_RANGE: f64 = 1e3;
/// A motion has returned when it is within this fraction of the farthest that it has been.
const RETURNED: f64 = 0.1;

/// A periodic orbit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Orbit {
    /// At t = 0.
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
    /// The motion over one period.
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
    /// The index of the parameter that is swept, and the slope of the period in it.
    swept: Option<(usize, f64)>,
}

impl Shooting {
    /// Takes the `period` of the forcing, which it does not check, or a guess at that of any limit cycles.
    /// The solver is [fitted](Bounds::fit) to the bounds.
    ///
    /// # Errors
    /// For a bad period or solver, bounds of another dimension, or a model with resets.
    pub fn new(ode: Ode, period: f64, bounds: &Bounds, solver: Solver) -> Result<Self, Error> {
        require(period > 0.0 && period.is_finite(), "the period", "positive and finite")?;
        require(
            bounds.units().len() == ode.dimension(),
            "the box",
            "as long as the system has states",
        )?;
        let has_resets = ode.model_with_conditions().program().output_count() > ode.dimension();
        require(!has_resets, "a model whose orbits are sought", "free of resets")?;
        let solver = bounds.fit(solver);
        solver.check()?;
        Ok(Self { ode, period, bounds: bounds.clone(), solver, harmonics: Vec::new(), swept: None })
    }

    /// Asks for these harmonics of each state in every [`Cycle`].
    pub fn harmonics(self, harmonics: &[Vec<u32>]) -> Self {
        Self { harmonics: harmonics.to_vec(), ..self }
    }

    /// Gives the Jacobian a column for the parameter with this index, in which the period has this slope.
    ///
    /// # Errors
    /// If there is no such parameter.
    pub fn by_parameter(self, parameter: usize, period_slope: f64) -> Result<Self, Error> {
        require(
            parameter < self.ode.model().parameters().len(),
            "the parameter",
            "one of the model's",
        )?;
        Ok(Self { swept: Some((parameter, period_slope)), ..self })
    }

    /// The unknowns of an orbit.
    pub fn unknowns_of(&self, orbit: &Orbit) -> Vec<f64> {
        self.unknowns(&orbit.state, orbit.is_limit_cycle.then_some(orbit.period))
    }

    /// Those of an orbit from this state, which for a limit cycle include its `period`.
    pub(super) fn unknowns(&self, state: &[f64], period: Option<f64>) -> Vec<f64> {
        self.bounds
            .scaled(state)
            .iter()
            .copied()
            .chain(period.map(|own| own / self.period))
            .collect()
    }

    fn state_and_period(&self, unknowns: &[f64]) -> Result<(Vec<f64>, f64), Error> {
        let n = self.ode.dimension();
        require(
            (n..=n + 1).contains(&unknowns.len()),
            "the unknowns",
            "the states and any period",
        )?;
        let ratio = unknowns.get(n).copied().unwrap_or(1.0);
        require(
            ratio.ln().abs() < PERIOD_RANGE.ln(),
            "the period",
            "within a factor of 1000 of that stated",
        )?;
        Ok((self.bounds.state(unknowns), ratio * self.period))
    }

    pub(super) fn is_autonomous(&self) -> bool {
        let time = self.ode.model().blocks().time();
        !self.ode.program().depends_on(|input| input == time).contains(&true)
    }

    pub(super) fn motion(&self, state: &[f64], duration: f64) -> Result<Solution, Error> {
        self.solver.solve(&self.ode, state, [0.0, duration])
    }

    /// Φ(x) − x from the end of a motion, and a zero for any phase condition.
    fn gaps(&self, unknowns: &[f64], end: &[f64]) -> DVector<f64> {
        let start = self.bounds.state(unknowns);
        let gaps = Vec::from_iter(end.iter().zip(start).map(|(end, start)| end - start));
        self.bounds.scaled(&gaps).resize_vertically(unknowns.len(), 0.0)
    }

    /// With a column for the parameter that is `swept`.
    pub(super) fn shoot(
        &self,
        unknowns: &[f64],
        swept: Option<(usize, f64)>,
    ) -> Result<Linearisation, Error> {
        let ((state, period), units) = (self.state_and_period(unknowns)?, self.bounds.units());
        let (n, count, extra) = (units.len(), unknowns.len(), usize::from(swept.is_some()));
        let mut directions = DMatrix::zeros(self.ode.model().blocks().time(), n + extra);
        (0..n).for_each(|i| directions[(i, i)] = units[i]);
        swept.inspect(|(parameter, _)| directions[(n + parameter, n)] = 1.0);
        let mut integrator =
            self.solver.start_with_sensitivities(&self.ode, &state, [0.0, period], &directions)?;
        let limit = MAX_GROWTH * self.bounds.scaled(&state).amax().max(1.0);
        while integrator.next_step()?.is_some() {
            // Tangents are dear to follow all the way into a blow-up.
            let is_bounded =
                integrator.state().iter().zip(units).all(|(x, unit)| x.abs() < limit * unit);
            require(
                is_bounded,
                "the growth of a motion within its period",
                "below a factor of 10⁵",
            )?;
        }
        let (slopes, velocity) =
            (integrator.sensitivities(), self.bounds.scaled(&integrator.velocity()));
        let mut jacobian = DMatrix::zeros(count, count + extra);
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            jacobian[(i, j)] = slopes[(i, j)] / units[i] - f64::from(i == j);
        }
        if count > n {
            jacobian.view_mut((0, n), (n, 1)).copy_from(&(&velocity * self.period));
            jacobian.view_mut((n, 0), (1, n)).tr_copy_from(&self.flow(&state)?.normalize());
        }
        if let Some((_, period_slope)) = swept {
            let slope = self.bounds.scaled(slopes.column(n).as_slice())
                + velocity * (period_slope * period / self.period);
            jacobian.view_mut((0, count), (n, 1)).copy_from(&slope);
        }
        Ok(Linearisation { residual: self.gaps(unknowns, integrator.state()), jacobian })
    }

    /// The rate at a state, in units.
    fn flow(&self, state: &[f64]) -> Result<DVector<f64>, Error> {
        Ok(self.bounds.scaled(&self.ode.rate(state, 0.0)?))
    }

    /// The multipliers, but for the 1 of a limit cycle, which belongs to the direction of its flow.
    pub(super) fn multipliers(&self, Root { point, jacobian }: &Root) -> Result<Spectrum, Error> {
        let n = self.ode.dimension();
        let fits =
            jacobian.shape() == (point.len(), point.len()) && (n..=n + 1).contains(&point.len());
        require(fits, "the unknowns", "the states and any period")?;
        let mut monodromy = jacobian.view((0, 0), (n, n)) + DMatrix::identity(n, n);
        if point.len() > n {
            let flow = jacobian.view((0, n), (n, 1)).normalize();
            monodromy -= &flow * (flow.transpose() * &monodromy);
        }
        Spectrum::of_map(&monodromy, point.len() - n, TOLERANCES * self.solver.rtol)
    }

    pub(super) fn orbit(&self, solution: &Root) -> Result<Orbit, Error> {
        let (state, period) = self.state_and_period(solution.point.as_slice())?;
        let (motion, spectrum) = (self.motion(&state, period)?, self.multipliers(solution)?);
        let (is_limit_cycle, stability) =
            (solution.point.len() > state.len(), spectrum.stability());
        let trivial = is_limit_cycle.then_some(Complex::from(1.0));
        let multipliers = largest_first(spectrum.values.into_iter().chain(trivial).collect());
        let sticks = motion.events().iter().any(|event| event.kind == EventKind::Slide);
        let cycle = Cycle::of(&motion, &self.harmonics);
        Ok(Orbit { state, period, is_limit_cycle, multipliers, stability, sticks, cycle, motion })
    }

    /// When the motion next passes through the section across it at `state`, much nearer than it has been.
    pub(super) fn first_return(&self, state: &[f64], within: f64) -> Option<f64> {
        let normal = self.bounds.scaled(self.flow(state).ok()?.normalize().as_slice());
        let (mut farthest, mut side, motion) = (0.0_f64, 1.0, self.motion(state, within).ok()?);
        for step in motion.steps() {
            let away = |time| self.bounds.distance(&Vec::from_iter(step.state_at(time)), state);
            let mut is_rising = side < 0.0;
            for time in Polynomial::height(&step, normal.as_slice(), state)?.crossings(&mut side) {
                if is_rising && away(time) < RETURNED * farthest {
                    return Some(time);
                }
                (farthest, is_rising) = (farthest.max(away(time)), !is_rising);
            }
            farthest = farthest.max(away(step.end()));
        }
        None
    }
}

impl Equations for Shooting {
    type Error = Error;

    fn linearise(&mut self, unknowns: &[f64]) -> Result<Linearisation, Error> {
        self.shoot(unknowns, self.swept).or_else(|error| match error.failure() {
            // The parameter may move an event across t = 0, and then has only one-sided slopes.
            Some(failure)
                if self.swept.is_some() && matches!(failure.cause, Cause::NoSensitivity { .. }) =>
            {
                self.shoot(unknowns, None)
            }
            _ => Err(error),
        })
    }

    fn residual(&mut self, unknowns: &[f64]) -> Result<DVector<f64>, Error> {
        let (state, period) = self.state_and_period(unknowns)?;
        Ok(self.gaps(unknowns, self.motion(&state, period)?.final_state()))
    }

    fn spectrum(&mut self, solution: &Root) -> Result<Spectrum, Error> {
        self.multipliers(solution)
    }

    fn cycle(&mut self, unknowns: &[f64]) -> Result<Cycle, Error> {
        let (state, period) = self.state_and_period(unknowns)?;
        Ok(Cycle::of(&self.motion(&state, period)?, &self.harmonics))
    }

    fn radius(&self, Root { point, jacobian }: &Root) -> Option<f64> {
        let n = self.ode.dimension();
        Some(point.get(n)? * jacobian.get((..n, n))?.norm() / TAU)
    }
}
