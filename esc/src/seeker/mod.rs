//! A design on a known objective, and the systems that describe it.

mod bias;
mod prediction;

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::Arc;

use averaging::Periodic;
pub use bias::Bias;

use crate::affine::ode;
use crate::design::{Checked, Scheme};
use crate::error::{require, require_state};
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{Blocks, Inputs, Model, Program};
use crate::nonsmooth_ode::Ode;
use crate::{Design, Error, Plant, Var};

/// An extremum-seeking loop on an objective J whose formula is known.
///
/// Its systems have the n states x first. Then come η if the design has a washout filter, and the
/// n states ξ if it has a low-pass filter. If J depends on the time, the canonical form and the
/// average take that as a last, slow state, and what is predicted at a state x holds at t = 0.
///
/// It is immutable, cheap to clone, and can be shared between threads.
#[derive(Debug, Clone)]
pub struct Seeker {
    pub(crate) checked: Arc<Checked>,
    pub(crate) objective: Plant,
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

    /// As [`new`](Self::new), for a cost that also depends on the time. That must be slow beside
    /// the dither, and J may not jump in it.
    ///
    /// ```
    /// use esc::{Design, Law, Real, Seeker};
    ///
    /// // The average catches a peak that moves more slowly than it can, and stays on it.
    /// let design = Design::new(Law::Two).maximise();
    /// let seeker = Seeker::tracking(design, |[x], t| -(x - 0.2 * t).abs())?;
    /// assert!((seeker.run(&[1.0], 10.0).average()?.final_state()[0] - 2.0).abs() < 1e-9);
    /// # Ok::<(), esc::Error>(())
    /// ```
    pub fn tracking<const N: usize>(
        design: impl Into<Design>,
        objective: impl FnOnce([Var; N], Var) -> Var,
    ) -> Result<Self, Error> {
        let traced = |at: Inputs<Var>| Ok(vec![objective(from_fn(|i| at.states[i]), at.time)]);
        Self::from_model(design, Model::trace::<Error>(Blocks::new(N), &[], traced)?)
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

    /// Takes a model of the cost, in the states, any parameters and the time. Any names of its
    /// states go to the loop and its averages.
    pub fn from_model(design: impl Into<Design>, objective: Model) -> Result<Self, Error> {
        require(objective.program().output_count() == 1, "the objective", "a scalar")?;
        require(objective.blocks().eps().is_none(), "the objective", "free of ε")?;
        let checked = Checked::new(design.into(), objective.blocks().states().len())?;
        Self::assemble(Arc::new(checked), objective)
    }

    pub(crate) fn assemble(checked: Arc<Checked>, model: Model) -> Result<Self, Error> {
        let objective = Plant { model, initial: Vec::new() };
        let (model, own) = (&objective.model, checked.own_count());
        let blocks = Blocks::new(own + usize::from(!objective.is_static()));
        let blocks = blocks.with_eps().with_parameters(model.parameters().len());
        let field = Model::trace(blocks, model.parameters(), |at| {
            let (states, clock) = (&checked.set_point(at.states, at.time), at.states.get(own));
            let cost =
                model.apply(Inputs { states, time: clock.map_or(0.0.into(), |&t| t), ..at })?[0];
            let slow = match checked.scheme {
                Scheme::Bracket { .. } => at.eps,
                Scheme::Classic { .. } => 1.0.into(),
            };
            let mut rates = checked.rates(at.states, cost, at.time, 1.0, slow)?;
            rates.extend(clock.map(|_| slow));
            Ok::<_, Error>(rates)
        })?;
        let mut names = checked.names(model.names());
        names.extend((names.len() == own && !objective.is_static()).then(|| "t".to_owned()));
        let canonical =
            Periodic::from_model(TAU, field.with_names(&names)?)?.without_fixed_jumps()?;
        let gradient = model.program().jacobian().retain_outputs(|i| i < objective.dimension());
        Ok(Self { checked, objective, gradient, canonical })
    }

    /// The same loop at other values of the objective's parameters. Nothing is traced again.
    ///
    /// # Errors
    /// Unless there is one finite value for each parameter, or if the objective now jumps.
    pub fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        let objective =
            Plant { model: self.objective().with_parameters(values)?, initial: Vec::new() };
        Ok(Self { objective, canonical: self.canonical.with_parameters(values)?, ..self.clone() })
    }

    /// The model of J, which holds the values of the parameters and differentiates J by them.
    pub fn objective(&self) -> &Model {
        &self.objective.model
    }

    /// The number n of states x.
    pub fn dimension(&self) -> usize {
        self.objective.dimension()
    }

    /// The matrix A of the average. A [custom](crate::Law::custom) law scales it by b₁′b₂ − b₂′b₁.
    /// The classic scheme has A = κ diag(γ) where J is about quadratic across its dither.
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
        self.objective.closed_loop(&self.checked, omega)
    }

    /// The loop in τ = ωt, with ε = ω^(−1/2). Its average in t is ż = g₂(z)/2. For the classic
    /// scheme ε = 1/ω, and the average is ż = g₁(z).
    pub fn canonical(&self) -> &Periodic {
        &self.canonical
    }

    /// The average ż = −A ∇ᴸJ, in t. The kinks of J are its switching surfaces.
    ///
    /// # Errors
    /// For the classic scheme, whose average is an integral and no formula. Take that from the
    /// [canonical](Self::canonical) form, or from a [`Run`](crate::Run).
    pub fn averaged_flow(&self) -> Result<Ode, Error> {
        let speed = self.checked.scheme.speed()?;
        let flow = ode(self.canonical.dimension(), |z, _| {
            let (checked, cost) = (&self.checked, self.cost_of(z)?);
            let speed = speed.apply(&[checked.excess(z, cost)])?[0];
            let sign = if checked.design.maximise { 1.0 } else { -1.0 };
            let slopes = checked.channels.iter().zip(self.gradient_of(z)?);
            let rates = slopes.map(|(channel, slope)| sign * channel.descent * speed * slope);
            let clock = z.get(checked.own_count()).map(|_| 1.0.into());
            Ok(rates.chain(checked.washout_rate(z, cost)).chain(clock).collect())
        })?;
        Ok(flow.with_names(self.canonical.model().names())?)
    }

    /// The state of the canonical form at x and t = 0, with the filters as they start.
    pub(crate) fn start(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        require_state(x, self.dimension())?;
        let mut state = self.checked.start(x, self.objective.cost(x, 0.0)?);
        state.resize(self.canonical.dimension(), 0.0);
        Ok(state)
    }

    /// x and t in a state of the canonical form, which is what the methods below take.
    pub(crate) fn place<'a, T: Copy + From<f64>>(&self, state: &'a [T]) -> (&'a [T], T) {
        let clock = state.get(self.checked.own_count());
        (&state[..self.dimension()], clock.map_or(0.0.into(), |&t| t))
    }

    /// J within a trace, with the parameters as constants.
    pub(crate) fn cost_of(&self, state: &[Var]) -> Result<Var, Error> {
        let (x, t) = self.place(state);
        Ok(self.objective().program().apply(&self.objective.inputs(x, t))?[0])
    }

    /// Its gradient, likewise.
    pub(crate) fn gradient_of(&self, state: &[Var]) -> Result<Vec<Var>, Error> {
        let (x, t) = self.place(state);
        Ok(self.gradient.apply(&self.objective.inputs(x, t))?)
    }

    pub(crate) fn cost(&self, state: &[f64]) -> Result<f64, Error> {
        let (x, t) = self.place(state);
        self.objective.cost(x, t)
    }

    /// s/κ.
    pub(crate) fn excess(&self, state: &[f64]) -> Result<f64, Error> {
        Ok(self.checked.excess(state, self.cost(state)?))
    }

    /// b₁ and b₂, if the law is defined there.
    fn fields(&self, state: &[f64]) -> Result<[f64; 2], Error> {
        let (x, t) = self.place(state);
        self.objective.check_optimum(&self.checked, x, t, |_| 0.0)?;
        self.checked.fields_at(state, self.cost(state)?)
    }
}
