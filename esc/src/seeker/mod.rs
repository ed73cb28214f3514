//! A design on a known objective, and the systems that describe it.

mod prediction;

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::Arc;

use averaging::Periodic;

use crate::affine::ode;
use crate::design::Checked;
use crate::error::{require, require_positive, require_state};
use crate::lexi_diff::eval::{Encloser, Interval};
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{Blocks, Inputs, Model, Program};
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
    objective: Model,
    /// From the inputs of the objective to its gradient in the states.
    gradient: Program,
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
        let blocks = Blocks::new(objective.input_count());
        Self::from_model(design, Model::trace(blocks, &[], |at| objective.apply(at.states))?)
    }

    /// As [`new`](Self::new), for a closure that also takes parameters, which start at `values`.
    ///
    /// ```
    /// use esc::{Law, Real, Seeker};
    ///
    /// let seeker = Seeker::parametric(Law::Two, [1.0], |[x], [target]| (x - target).abs())?;
    /// let moved = seeker.with_parameters(&[-2.0])?;
    /// assert!((moved.run(&[0.0], 5.0).average()?.final_state()[0] + 2.0).abs() < 1e-12);
    /// assert_eq!(moved.objective().by_parameters(&[0.0], 0.0, 0.0)?[0], -1.0);
    /// # Ok::<(), esc::Error>(())
    /// ```
    pub fn parametric<const N: usize, const P: usize>(
        design: impl Into<Design>,
        values: [f64; P],
        objective: impl FnOnce([Var; N], [Var; P]) -> Var,
    ) -> Result<Self, Error> {
        let model = Model::trace(Blocks::new(N).with_parameters(P), &values, |at| {
            Ok::<_, Error>(vec![objective(
                from_fn(|i| at.states[i]),
                from_fn(|i| at.parameters[i]),
            )])
        })?;
        Self::from_model(design, model)
    }

    /// Takes a model of the cost, in the states and any parameters.
    pub fn from_model(design: impl Into<Design>, objective: Model) -> Result<Self, Error> {
        let (program, blocks) = (objective.program(), objective.blocks());
        require(program.output_count() == 1, "the objective", "a scalar")?;
        let is_static =
            blocks.eps().is_none() && program.depends_on(|i| i == blocks.time()) == [false];
        require(is_static, "the objective", "free of ε and the time")?;
        let checked = Arc::new(Checked::new(design.into(), blocks.states().len())?);
        let field = Model::trace(blocks.with_eps(), objective.parameters(), |at| {
            checked.rates(objective.apply(at)?[0], at.time, 1.0)
        })?;
        let canonical = Periodic::from_model(TAU, field)?;
        let gradient = program.jacobian().retain_outputs(|i| blocks.states().contains(&i));
        Ok(Self { checked, objective, gradient, canonical })
    }

    /// The same loop at other values of the objective's parameters. Nothing is traced again.
    ///
    /// # Errors
    /// Unless there is one finite value for each parameter, or if the objective now jumps.
    pub fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        let objective = self.objective.with_parameters(values)?;
        Ok(Self { objective, canonical: self.canonical.with_parameters(values)?, ..self.clone() })
    }

    /// The model of J, which holds the values of the parameters and differentiates J by them.
    pub fn objective(&self) -> &Model {
        &self.objective
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.objective.blocks().states().len()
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
        ode(self.dimension(), |x, t| self.checked.rates(self.cost_of(x)?, t, omega))
    }

    /// The loop in τ = ωt, with ε = ω^(−1/2). Its average in t is ż = g₂(z)/2.
    pub fn canonical(&self) -> &Periodic {
        &self.canonical
    }

    /// The average ż = −A ∇ᴸJ, in t. The kinks of J are its switching surfaces.
    pub fn averaged_flow(&self) -> Result<Ode, Error> {
        ode(self.dimension(), |z, _| self.descent(z))
    }

    pub(crate) fn descent(&self, z: &[Var]) -> Result<Vec<Var>, Error> {
        let speed = self.checked.speed.apply(&[self.cost_of(z)?])?[0];
        let slopes = self.checked.channels.iter().zip(self.gradient_of(z)?);
        Ok(slopes.map(|(channel, slope)| -channel.descent * speed * slope).collect())
    }

    /// J within a trace, with the parameters as constants.
    pub(crate) fn cost_of(&self, state: &[Var]) -> Result<Var, Error> {
        Ok(self.objective.program().apply(&self.inputs(state))?[0])
    }

    /// Its gradient, likewise.
    pub(crate) fn gradient_of(&self, state: &[Var]) -> Result<Vec<Var>, Error> {
        Ok(self.gradient.apply(&self.inputs(state))?)
    }

    fn inputs<T: Copy + From<f64>>(&self, states: &[T]) -> Vec<T> {
        let parameters: Vec<T> = self.objective.parameters().iter().map(|&p| p.into()).collect();
        let zero = T::from(0.0);
        self.objective.blocks().join(Inputs {
            states,
            eps: zero,
            parameters: &parameters,
            time: zero,
        })
    }

    /// How much J varies within `radius` of the state, its rounding included.
    pub(crate) fn cost_spread(&self, state: &[f64], radius: f64) -> f64 {
        let mut encloser = Encloser::new(self.objective.program());
        let inputs = self.inputs(state).into_iter().enumerate();
        encloser.run_on(
            inputs.map(|(i, x)| Interval::around(x, if i < state.len() { radius } else { 0.0 })),
        );
        encloser.output(0).width()
    }

    pub(crate) fn cost(&self, state: &[f64]) -> Result<f64, Error> {
        require_state(state, self.dimension())?;
        Ok(self.objective.program().at(&self.inputs(state)).value()?[0])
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
        let cost = self.cost(state)?;
        let slack = self.cost_spread(state, radius) + MINIMUM_SLACK * cost.abs();
        self.checked.check_above_minimum(cost, cost + slack)
    }
}
