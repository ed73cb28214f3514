//! The averaged systems as differential equations.

mod balance;
mod equilibrium;
mod field;
mod trap;

use std::iter::repeat;
use std::sync::OnceLock;

pub use equilibrium::Equilibrium;
use field::AveragedField;

use crate::average::weights;
use crate::error::{require, require_positive};
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::nonsmooth_ode::{Integrator, Ode, Solution};
use crate::surfaces::Region;
use crate::{Average, Error, Estimate, Periodic, Solver, Trajectory};

/// One averaged system at one value of ε, in the time of the original. Made by
/// [`Periodic::averaged`].
///
/// ```
/// use std::f64::consts::TAU;
/// use averaging::{Average, Periodic, Real, Solver};
///
/// // Extremum seeking on |x|: the average falls at ε²/2, and stays at the kink.
/// let system = Periodic::new(TAU, |[x], t, _eps| [x.abs() * t.cos() + t.sin()])?;
/// let z2 = system.averaged(Average::SecondOrder, 0.1)?.solve(&Solver::new(), &[1.0], [0.0, 500.0])?;
/// assert!((z2.events()[0].time - 200.0).abs() < 1e-9);
/// assert_eq!(z2.final_state(), [0.0]);
/// # Ok::<(), averaging::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Averaged {
    system: Periodic,
    average: Average,
    eps: f64,
    /// The field as a formula, if f is a sum of products b(x) u(t). It is traced for the first solution.
    closed_form: OnceLock<Option<Ode>>,
}

impl Periodic {
    /// One of the averaged systems.
    ///
    /// # Errors
    /// Unless ε is positive and finite, and the system [has](Self::has_average) that average.
    pub fn averaged(&self, average: Average, eps: f64) -> Result<Averaged, Error> {
        require_positive(eps, "ε")?;
        let average = match average {
            Average::Order(1) => Average::FirstOrder,
            Average::Order(2) => Average::SecondOrder,
            _ => average,
        };
        average.order().map_or_else(
            || self.require_period("a resolved average"),
            |order| self.require_order(order),
        )?;
        Ok(Averaged { system: self.clone(), average, eps, closed_form: OnceLock::new() })
    }
}

impl Averaged {
    /// ż at a state. On a fixed kink it is that of the natural branch.
    ///
    /// # Errors
    /// As for the terms of [`Periodic`].
    pub fn rate(&self, state: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.estimate(state)?.value)
    }

    /// As [`rate`](Self::rate), with its error. A solution takes the rate whether or not that meets
    /// the tolerance of the quadrature, and a [`Run`](crate::Run) warns if the misses add up.
    ///
    /// # Errors
    /// As for the terms of [`Periodic`].
    pub fn estimate(&self, state: &[f64]) -> Result<Estimate, Error> {
        let (system, eps) = (&self.system, self.eps);
        let Some(order) = self.average.order() else { return system.resolved_field(state, eps) };
        let mut terms = system
            .g(state, order)?
            .into_iter()
            .zip(weights(eps))
            .map(|(g, weight)| g.scaled(weight));
        let first = terms.next().ok_or(Error::Overflow)?;
        terms.fold(first, |sum, term| sum.plus(&term)).finite()
    }

    /// The derivatives of the [`rate`](Self::rate), with a column for each state, then for ε, and then
    /// for each parameter. On a fixed kink they are those of the natural branch.
    ///
    /// They are as exact as the terms, and allow for the kinks, the jumps and the period that move.
    /// Central differences, good to about eight digits, stand in for the resolved average, where the
    /// series in ε or a period does not exist, and for a parameter such as the duty of a wave in f₀.
    ///
    /// ```
    /// use std::f64::consts::{PI, TAU};
    /// use averaging::{Average, Periodic, Real};
    ///
    /// // ż = −ε (2/π) asin(z/a).
    /// let relay = Periodic::parametric(TAU, [1.0], |[x], t, _eps, [a]| [(a * t.sin() - x).sign()])?;
    /// let slopes = relay.averaged(Average::FirstOrder, 0.1)?.jacobian(&[0.6])?;
    /// assert!((slopes[0] + 0.25 / PI).abs() < 1e-14 && (slopes[2] - 0.15 / PI).abs() < 1e-14);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`rate`](Self::rate).
    pub fn jacobian(&self, state: &[f64]) -> Result<DMatrix<f64>, Error> {
        let (model, units) = (self.system.model(), self.system.units(state, self.eps));
        let mut field = self.field(self.system.check_start(state)?, &units);
        let mut sizes = model.point(state, self.eps, 0.0);
        sizes.pop();
        for (size, unit) in sizes.iter_mut().zip(units.into_iter().chain(repeat(1.0))) {
            *size = if size.is_normal() { size.abs() } else { unit };
        }
        let axis =
            |i: usize| Vec::from_iter((0..sizes.len()).map(|j| f64::from(i == j) * sizes[i]));
        let sides = field.surfaces.visit(state);
        let slopes = field.slopes(state, &sides, &Vec::from_iter((0..sizes.len()).map(axis)))?;
        Ok(slopes.map_with_location(|_, column, slope| slope / sizes[column]))
    }

    /// U(z, t), which puts the ripple back on this average: the motion of the original system from
    /// where the average was at the last whole period. It equals z at whole periods, and is within
    /// O(εᴷ) of the motion that an average of order K stands for. Without a period it is z + εw.
    ///
    /// # Errors
    /// If the time is not finite, or either system cannot be solved over that part of a period.
    pub fn lift(&self, solver: &Solver, state: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        require(time.is_finite(), "the time", "finite")?;
        if !self.system.has_period() {
            return Ok(self.system.lift(state, time, self.eps)?.value);
        }
        let (phase, solver) =
            (time.rem_euclid(self.system.period()), &self.system.fitted(solver, state));
        let earlier = self.solve(solver, state, [phase, 0.0])?;
        let motion =
            solver.solve(self.system.original(self.eps)?, earlier.final_state(), [0.0, phase]);
        Ok(motion.map_err(Error::solving(Trajectory::Original))?.final_state().to_vec())
    }

    /// Solves from `initial` over `span`.
    ///
    /// # Errors
    /// [`Error::Solver`] if the solution cannot go on, with the part so far. That includes z₂
    /// being caught at the apex of a norm if it has no closed form, where
    /// [`Run::average`](crate::Run::average) lets it rest.
    /// It also includes reaching the surface of an [`Error::OnFixedJump`].
    pub fn solve(
        &self,
        solver: &Solver,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Solution, Error> {
        self.start(solver, initial, span)?
            .into_solution()
            .map_err(Error::solving(self.average.into()))
    }

    /// As [`solve`](Self::solve), but one step at a time.
    ///
    /// # Errors
    /// For a bad state, span or solver, or if the system loses its period within the span.
    pub fn start(
        &self,
        solver: &Solver,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Integrator<'_>, Error> {
        let mut ends = span.into_iter().filter(|end| end.is_finite() && *end != 0.0);
        ends.try_for_each(|end| self.system.check_period(initial, self.eps, end))?;
        self.begin(solver, initial, span)
    }

    /// As [`start`](Self::start), where the period is known to hold.
    pub(crate) fn begin(
        &self,
        solver: &Solver,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Integrator<'_>, Error> {
        let (region, solver) =
            (self.system.check_start(initial)?, self.system.fitted(solver, initial));
        let started = match self.closed_form.get_or_init(|| self.formula()) {
            Some(ode) => solver.start(ode, initial, span),
            None => solver.start(
                self.field(region, &self.system.units(initial, self.eps)),
                initial,
                span,
            ),
        };
        let mesh = self.system.slow_mesh(initial, self.eps, span);
        Ok(started.map_err(Error::solving(self.average.into()))?.resolving(mesh))
    }

    fn formula(&self) -> Option<Ode> {
        let order = self.average.order().filter(|&order| order <= 2)?;
        let [g1, g2] = self.system.with_terms(|terms| {
            // A formula would carry a solution across a barrier.
            let separable = terms.separable.as_ref().filter(|_| terms.barriers.is_empty())?;
            Some([separable.first.program().clone(), separable.second.program().clone()])
        })?;
        let second_weight = if order == 2 { self.eps / 2.0 } else { 0.0 };
        let ode = self.system.ode(self.eps, self.average.into(), |at| {
            let z = [at.states, &[at.eps], at.parameters].concat();
            let terms = g1.apply(&z)?.into_iter().zip(g2.apply(&z)?).take(at.states.len());
            Ok(terms.map(|(g1, g2)| g1 + second_weight * g2).collect())
        });
        ode.ok()
    }

    fn field(&self, region: Region, units: &[f64]) -> AveragedField {
        AveragedField::new(&self.system, self.average, self.eps, region, units)
    }
}

/// Unit vectors along each axis and some diagonals, both ways.
fn probe_directions(n: usize) -> impl Iterator<Item = DVector<f64>> {
    let axes = (0..n).map(move |axis| DVector::from_fn(n, |i, _| f64::from(i == axis)));
    let diagonals = (1..2 * n - 1)
        .map(move |k| DVector::from_fn(n, |i, _| ((k * n + i) as f64).powi(2).sin()).normalize());
    axes.chain(diagonals).flat_map(|direction| [-&direction, direction])
}
