//! The averaged systems as differential equations.

mod balance;
mod equilibrium;
mod field;
mod trap;

pub use equilibrium::Equilibrium;
use field::AveragedField;

use crate::error::{require, require_order, require_positive};
use crate::lexi_diff::nalgebra::DVector;
use crate::nonsmooth_ode::{Integrator, Ode, Solution};
use crate::surfaces::Region;
use crate::{Error, Estimate, Periodic, Solver, Trajectory};

/// Which average to take.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Average {
    /// ż₁ = ε g₁(z₁).
    FirstOrder,
    /// ż₂ = ε g₁(z₂) + ε²/2 · g₂(z₂), a Filippov system whose surfaces are the fixed kinks of f.
    SecondOrder,
    /// ż = ε ⟨ f(z + ε v, t, ε) ⟩. Away from fixed kinks it is the second-order average up to
    /// O(ε³). It also resolves the layer in which the ripple straddles a kink, so it stays right
    /// where z₂ slides or rests there.
    Resolved,
    /// ż = Σ εᵏ/k! · gₖ(z) up to this order, from 1 to [`MAX_ORDER`](crate::MAX_ORDER). Like z₂ it is
    /// a Filippov system. Alone it loses its order where its terms jump, which
    /// [`Run::bridged`](crate::Run::bridged) prevents.
    Order(usize),
}

impl Average {
    /// Those of every run, in the order in which it solves them.
    pub(crate) const ALL: [Self; 3] = [Self::FirstOrder, Self::SecondOrder, Self::Resolved];
}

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
    /// The field as a formula, if f is a sum of products b(x) u(t).
    closed_form: Option<Ode>,
}

impl Periodic {
    /// One of the averaged systems.
    ///
    /// # Errors
    /// Unless ε is positive and finite, and any order is in range.
    pub fn averaged(&self, average: Average, eps: f64) -> Result<Averaged, Error> {
        require_positive(eps, "ε")?;
        let average = match average {
            Average::Order(1) => Average::FirstOrder,
            Average::Order(2) => Average::SecondOrder,
            Average::Order(order) => require_order(order).map(|()| average)?,
            _ => average,
        };
        let programs = self.with_terms(|terms| {
            // A formula would carry a solution across a barrier.
            let is_usable = matches!(average, Average::FirstOrder | Average::SecondOrder)
                && terms.barriers.is_empty();
            let separable = terms.separable.as_ref().filter(|_| is_usable)?;
            Some([separable.first.program().clone(), separable.second.program().clone()])
        });
        let second_weight = if average == Average::SecondOrder { eps / 2.0 } else { 0.0 };
        let closed_form = programs.map(|[g1, g2]| {
            self.ode(eps, average.into(), |at| {
                let z = [at.states, &[at.eps], at.parameters].concat();
                let terms = g1.apply(&z)?.into_iter().zip(g2.apply(&z)?).take(at.states.len());
                Ok(terms.map(|(g1, g2)| g1 + second_weight * g2).collect())
            })
        });
        Ok(Averaged { system: self.clone(), average, eps, closed_form: closed_form.transpose()? })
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
        let order = match self.average {
            Average::FirstOrder => 1,
            Average::SecondOrder => 2,
            Average::Order(order) => order,
            Average::Resolved => return system.resolved_field(state, eps),
        };
        let mut terms = system
            .g(state, order)?
            .into_iter()
            .zip(weights(eps))
            .map(|(g, weight)| g.scaled(weight));
        let first = terms.next().ok_or(Error::Overflow)?;
        terms.fold(first, |sum, term| sum.plus(&term)).finite()
    }

    /// U(z, t), which puts the ripple back on this average: the motion of the original system from
    /// where the average was at the last whole period. It equals z at whole periods, and is within
    /// O(εᴷ) of the motion that an average of order K stands for.
    ///
    /// # Errors
    /// If the time is not finite, or either system cannot be solved over that part of a period.
    pub fn lift(&self, solver: &Solver, state: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        require(time.is_finite(), "the time", "finite")?;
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
    /// For a bad state, span or solver.
    pub fn start(
        &self,
        solver: &Solver,
        initial: &[f64],
        span: [f64; 2],
    ) -> Result<Integrator<'_>, Error> {
        let (region, solver) =
            (self.system.check_start(initial)?, self.system.fitted(solver, initial));
        let started = match &self.closed_form {
            Some(ode) => solver.start(ode, initial, span),
            None => solver.start(self.field(region), initial, span),
        };
        started.map_err(Error::solving(self.average.into()))
    }

    fn field(&self, region: Region) -> AveragedField {
        AveragedField::new(&self.system, self.average, self.eps, region)
    }
}

/// εᵏ/k! for k = 1, 2, ….
pub(crate) fn weights(eps: f64) -> impl Iterator<Item = f64> {
    (1..=u32::MAX).scan(1.0, move |weight, k| {
        *weight *= eps / f64::from(k);
        Some(*weight)
    })
}

/// Unit vectors along each axis and some diagonals, both ways.
fn probe_directions(n: usize) -> impl Iterator<Item = DVector<f64>> {
    let axes = (0..n).map(move |axis| DVector::from_fn(n, |i, _| f64::from(i == axis)));
    let diagonals = (1..2 * n - 1)
        .map(move |k| DVector::from_fn(n, |i, _| ((k * n + i) as f64).powi(2).sin()).normalize());
    axes.chain(diagonals).flat_map(|direction| [-&direction, direction])
}

impl From<Average> for Trajectory {
    fn from(average: Average) -> Self {
        Self::Averaged(average)
    }
}
