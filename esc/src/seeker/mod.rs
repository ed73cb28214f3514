//! A design on a known objective, and the systems that describe it.

mod prediction;

use std::f64::consts::TAU;
use std::sync::Arc;

use averaging::Periodic;

use crate::affine::ode;
use crate::design::Checked;
use crate::error::{require, require_positive, require_state};
use crate::lexi_diff::Program;
use crate::lexi_diff::eval::{Encloser, Interval};
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::nonsmooth_ode::Ode;
use crate::{Design, Error, Var};

/// A stated minimum may be too high by this fraction of itself, as one copied from print is.
const MINIMUM_SLACK: f64 = 1e-13;

/// An extremum-seeking loop on an objective J whose formula is known.
///
/// It is immutable, cheap to clone, and can be shared between threads.
#[derive(Debug, Clone)]
pub struct Seeker {
    pub(crate) checked: Arc<Checked>,
    pub(crate) objective: Program,
    pub(crate) gradient: Program,
    canonical: Periodic,
}

impl Seeker {
    /// Traces a closure from the state to the cost J, and checks the design.
    ///
    /// # Errors
    /// [`Error::NonzeroMean`], [`Error::SharedFrequency`] and [`Error::NotPositiveDefinite`] refuse
    /// a design whose average is no descent. J may have kinks, but is refused if it jumps.
    pub fn new<const N: usize>(
        design: impl Into<Design>,
        objective: impl FnOnce([Var; N]) -> Var,
    ) -> Result<Self, Error> {
        Self::from_program(design, Program::trace(|x| [objective(x)])?)
    }

    /// As [`new`](Self::new), for a dimension known only at run time.
    pub fn new_dyn(
        design: impl Into<Design>,
        dimension: usize,
        objective: impl FnOnce(&[Var]) -> Var,
    ) -> Result<Self, Error> {
        Self::from_program(design, Program::trace_dyn(dimension, |x| vec![objective(x)])?)
    }

    /// Takes a program from the states to the cost.
    pub fn from_program(design: impl Into<Design>, objective: Program) -> Result<Self, Error> {
        require(objective.output_count() == 1, "the objective", "a scalar")?;
        let n = objective.input_count();
        let checked = Arc::new(Checked::new(design.into(), n)?);
        let field = Program::try_trace_dyn(n + 2, |inputs| {
            checked.rates(objective.apply(&inputs[..n])?[0], inputs[n], 1.0)
        })?;
        let canonical = Periodic::from_program(TAU, field)?;
        Ok(Self { checked, gradient: objective.jacobian(), objective, canonical })
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.objective.input_count()
    }

    /// The matrix A of the average. A [custom](crate::Law::custom) law scales it by b₁′b₂ − b₂′b₁.
    pub fn gain_matrix(&self) -> DMatrix<f64> {
        let diagonal = self.checked.channels.iter().map(|channel| channel.descent);
        DMatrix::from_diagonal(&DVector::from_iterator(self.dimension(), diagonal))
    }

    /// The loop itself, in t.
    ///
    /// This is the bare formula, in which a law that needs the minimum takes |J − J\*|.
    /// [`Run::simulate`](crate::Run::simulate) also checks the start, and lets such a law rest.
    ///
    /// # Errors
    /// Unless ω is positive and finite.
    pub fn closed_loop(&self, omega: f64) -> Result<Ode, Error> {
        require_positive(omega, "ω")?;
        ode(self.dimension(), |x, t| self.checked.rates(self.objective.apply(x)?[0], t, omega))
    }

    /// The loop in τ = ωt, with ε = ω^(−1/2). Its average in t is ż = g₂(z)/2.
    pub fn canonical(&self) -> &Periodic {
        &self.canonical
    }

    /// The average ż = −A ∇ᴸJ, in t. The kinks of J are its switching surfaces.
    ///
    /// The apex of a `norm` is not one; [`Run::average`](crate::Run::average) rests on it or leaves.
    pub fn averaged_flow(&self) -> Result<Ode, Error> {
        ode(self.dimension(), |z, _| self.descent(z))
    }

    pub(crate) fn descent(&self, z: &[Var]) -> Result<Vec<Var>, Error> {
        self.descent_with(z, self.gradient.apply(z)?)
    }

    /// The rates of the average at `z`, if this is the gradient there.
    pub(crate) fn descent_with(&self, z: &[Var], gradient: Vec<Var>) -> Result<Vec<Var>, Error> {
        let speed = self.checked.speed.apply(&self.objective.apply(z)?)?[0];
        let slopes = self.checked.channels.iter().zip(gradient);
        Ok(slopes.map(|(channel, slope)| -channel.descent * speed * slope).collect())
    }

    pub(crate) fn cost(&self, state: &[f64]) -> Result<f64, Error> {
        require_state(state, self.dimension())?;
        Ok(self.objective.at(state).value()?[0])
    }

    /// b₁ and b₂ at a state, if the law is defined there.
    pub(crate) fn fields(&self, state: &[f64]) -> Result<[f64; 2], Error> {
        let cost = self.cost(state)?;
        self.check_above_minimum(state, 0.0)?;
        let fields = self.checked.fields.apply(&[cost])?;
        Checked::check_fields(cost, [fields[0], fields[1]])
    }

    /// Fails if the law is undefined everywhere within `radius` of the state, rounding aside.
    pub(crate) fn check_above_minimum(&self, state: &[f64], radius: f64) -> Result<(), Error> {
        let mut encloser = Encloser::new(&self.objective);
        for (input, &x) in encloser.inputs_mut().iter_mut().zip(state) {
            *input = Interval::around(x, radius);
        }
        encloser.run();
        let cost = self.cost(state)?;
        let slack = encloser.output(0).width() + MINIMUM_SLACK * cost.abs();
        self.checked.check_above_minimum(cost, cost + slack)
    }
}
