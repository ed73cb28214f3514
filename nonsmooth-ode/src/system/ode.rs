//! Right-hand sides that are traced from a closure.

use std::sync::Arc;

use lexi_diff::nalgebra::DMatrix;
use lexi_diff::{Blocks, Condition, Inputs, Model, Pieces, Program};

use super::resets::Reset;
use super::traced::Traced;
use super::{Dynamics as _, IntoDynamics, System, Token};
use crate::error::require;
use crate::{Error, Var};

/// A traced right-hand side ẋ = f(x, t), which knows its own switches.
///
/// It is immutable, cheap to clone, and can be shared between threads.
#[derive(Debug, Clone)]
pub struct Ode {
    model: Model,
    resets: Arc<[Reset]>,
    is_autonomous: bool,
    /// Built once for all values of the parameters, and copied for each solution.
    evaluators: Arc<Traced>,
}

impl Ode {
    /// Traces a closure from the state and the time to ẋ.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn new<const N: usize>(
        rate: impl FnOnce([Var; N], Var) -> [Var; N],
    ) -> Result<Self, Error> {
        Self::new_dyn(N, |x, t| rate(array(x), t).to_vec())
    }

    /// As [`new`](Self::new), for a dimension known only at run time.
    ///
    /// # Errors
    /// Also if the closure does not return one rate for each state, or the states and the time
    /// number more than [`MAX_SIZE`](lexi_diff::MAX_SIZE).
    pub fn new_dyn(
        dimension: usize,
        rate: impl FnOnce(&[Var], Var) -> Vec<Var>,
    ) -> Result<Self, Error> {
        let traced = |inputs: &[Var]| rate(&inputs[..dimension], inputs[dimension]);
        Self::from_program(Program::trace_dyn(dimension.saturating_add(1), traced)?)
    }

    /// Takes a program from the n states, followed by the time, to the n rates.
    ///
    /// # Errors
    /// If its sizes do not fit that form.
    pub fn from_program(program: Program) -> Result<Self, Error> {
        let n = program.output_count();
        let fits = n > 0 && program.input_count() == n + 1;
        require(fits, "the right-hand side", "one rate for each of one or more states")?;
        Self::from_model(Model::new(program, Blocks::new(n), &[])?)
    }

    /// Traces a closure from the state, the time and some parameters to ẋ. The parameters start at
    /// `values`, and [`with_parameters`](Self::with_parameters) changes them.
    ///
    /// ```
    /// use nonsmooth_ode::{Ode, Real, Solver};
    ///
    /// let block = Ode::parametric([1.0], |[_x, v], _t, [friction]| [v, -friction * v.sign()])?;
    /// for friction in [0.5, 2.0] {
    ///     let ode = block.with_parameters(&[friction])?;
    ///     let solution = Solver::new().solve(&ode, &[0.0, 1.0], [0.0, 5.0])?;
    ///     assert!((solution.final_state()[0] - 0.5 / friction).abs() < 1e-12);
    /// }
    /// # Ok::<(), nonsmooth_ode::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if a value is not finite.
    pub fn parametric<const N: usize, const P: usize>(
        values: [f64; P],
        rate: impl FnOnce([Var; N], Var, [Var; P]) -> [Var; N],
    ) -> Result<Self, Error> {
        let traced = |Inputs { states, parameters, time, .. }: Inputs<Var>| {
            Ok::<_, Error>(rate(array(states), time, array(parameters)).to_vec())
        };
        Self::from_model(Model::trace(Blocks::new(N).with_parameters(P), &values, traced)?)
    }

    /// Takes a model whose outputs are the rates of its states.
    ///
    /// # Errors
    /// Unless it has one rate for each of one or more states, and no ε.
    pub fn from_model(model: Model) -> Result<Self, Error> {
        let n = model.blocks().states().len();
        let fits = n > 0 && model.program().output_count() == n;
        require(fits, "the right-hand side", "one rate for each of one or more states")?;
        require(model.blocks().eps().is_none(), "ε", "a parameter in the model of an ODE")?;
        Self::assemble(model, Arc::default())
    }

    fn assemble(model: Model, resets: Arc<[Reset]>) -> Result<Self, Error> {
        let (evaluators, time) = (Arc::new(Traced::new(&model, &resets)?), model.blocks().time());
        let ode = Self { evaluators, model, resets, is_autonomous: false };
        let is_autonomous = ode.programs().all(|program| !program.used_inputs()[time]);
        Ok(Self { is_autonomous, ..ode })
    }

    /// Adds a reset. The closure gives a condition, and the state to jump to when that turns true.
    /// The crate's page has the [rules](crate#resets).
    ///
    /// ```
    /// use nonsmooth_ode::{Ode, Real, Solver};
    ///
    /// // A ball that keeps half its speed comes to rest at three times the time of its first fall.
    /// let ball = Ode::new(|[_y, v], _t| [v, (-2.0).into()])?
    ///     .with_reset(|[y, v], _t| (y.below(0.0), [y, -0.5 * v]))?;
    /// let solution = Solver::new().solve(&ball, &[1.0, 0.0], [0.0, 5.0])?;
    /// assert!((solution.events().last().unwrap().time - 3.0).abs() < 1e-6);
    /// assert!(solution.final_state()[0].abs() < 1e-12);
    /// # Ok::<(), nonsmooth_ode::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless the system has N states, or if the result depends on a [`Var`] of another trace.
    pub fn with_reset<const N: usize>(
        &self,
        reset: impl FnOnce([Var; N], Var) -> (Condition<Var>, [Var; N]),
    ) -> Result<Self, Error> {
        require(N == self.dimension(), "a reset", "a map of all the states")?;
        self.with_reset_dyn(|Inputs { states, time, .. }| {
            let (condition, state) = reset(array(states), time);
            Ok((condition, state.to_vec()))
        })
    }

    /// As [`with_reset`](Self::with_reset), for a dimension known only at run time, and for a reset
    /// that uses the parameters.
    ///
    /// # Errors
    /// Also those of the closure.
    pub fn with_reset_dyn(
        &self,
        reset: impl FnOnce(Inputs<Var>) -> Result<(Condition<Var>, Vec<Var>), Error>,
    ) -> Result<Self, Error> {
        let (blocks, n) = (self.model.blocks(), self.dimension());
        let both = Program::try_trace_dyn(blocks.side(0), |inputs| {
            let (condition, mut outputs) = reset(blocks.split(inputs))?;
            require(outputs.len() == n, "a reset", "a map of all the states")?;
            outputs.push(condition.select(1.0, 0.0));
            Ok::<_, Error>(outputs)
        })?;
        let reset = Reset {
            condition: both.retain_outputs(|i| i == n),
            map: both.retain_outputs(|i| i < n),
        };
        Self::assemble(self.model.clone(), self.resets.iter().cloned().chain([reset]).collect())
    }

    /// The same system at other values of its parameters. Nothing is traced or analysed again.
    ///
    /// # Errors
    /// Unless there is one finite value for each parameter.
    pub fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        Ok(Self { model: self.model.with_parameters(values)?, ..self.clone() })
    }

    /// The same system with a name for each state, which errors then use.
    ///
    /// ```
    /// use nonsmooth_ode::{Ode, Real, Solver};
    ///
    /// let relay = Ode::new(|[i], _t| [i.sign()])?.with_names(&["current"])?;
    /// let error = Solver::new().solve(&relay, &[0.0], [0.0, 1.0]).unwrap_err();
    /// assert!(error.to_string().starts_with("at t = 0.0, current = 0.0"));
    /// # Ok::<(), nonsmooth_ode::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Model::with_names`].
    pub fn with_names(&self, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        Ok(Self { model: self.model.with_names(names)?, ..self.clone() })
    }

    /// The analysed right-hand side, with the values of its parameters.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The model whose switches and apexes [`Event::surface`](crate::Event::surface) counts. It has
    /// one more output for the condition of each reset, and the parameters of its first trace.
    pub fn model_with_conditions(&self) -> &Model {
        &self.evaluators.model
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.program().output_count()
    }

    /// The program from the states, followed by any parameters and then the time, to the rates.
    pub fn program(&self) -> &Program {
        self.model.program()
    }

    /// The switches of the right-hand side, which [`Event::surface`](crate::Event::surface) counts first.
    pub fn pieces(&self) -> &Pieces {
        self.model.pieces()
    }

    /// The formula's value at a point.
    ///
    /// # Errors
    /// If the state has the wrong length, or the formula is undefined there.
    pub fn rate(&self, state: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        self.check_state(state)?;
        Ok(self.program().at(&self.model.point(state, 0.0, time)).value()?.as_slice().to_vec())
    }

    /// The derivative of the rate at a point, with a column for each parameter. On a kink it is the
    /// natural L-derivative.
    ///
    /// # Errors
    /// As for [`rate`](Self::rate), and if the rate jumps there as the parameters change.
    pub fn rate_by_parameters(&self, state: &[f64], time: f64) -> Result<DMatrix<f64>, Error> {
        self.check_state(state)?;
        Ok(self.model.by_parameters(state, 0.0, time)?)
    }

    /// The rates, and the condition and the map of each reset. All take the inputs of the model.
    pub(crate) fn programs(&self) -> impl Iterator<Item = &Program> {
        [self.program()]
            .into_iter()
            .chain(self.resets.iter().flat_map(|reset| [&reset.condition, &reset.map]))
    }

    pub(crate) fn has_resets(&self) -> bool {
        !self.resets.is_empty()
    }

    pub(crate) fn is_autonomous(&self) -> bool {
        self.is_autonomous
    }

    pub(super) fn check_state(&self, state: &[f64]) -> Result<(), Error> {
        require(state.len() == self.dimension(), "the state", "as long as the system has states")
    }

    pub(crate) fn reversed(&self) -> Result<Self, Error> {
        require(
            self.resets.is_empty(),
            "the time span",
            "forward, since a reset cannot be undone",
        )?;
        Self::from_model(Model::trace(self.model.blocks(), self.model.parameters(), |inputs| {
            let rates = self.model.apply(Inputs { time: -inputs.time, ..inputs })?;
            Ok::<_, Error>(rates.into_iter().map(|rate| -rate).collect())
        })?)
    }
}

impl System for Ode {}

impl IntoDynamics for Ode {
    type Dynamics = Traced;

    fn into_dynamics(self, is_backward: bool, _: Token) -> Result<Self::Dynamics, Error> {
        let reversed = is_backward.then(|| self.reversed()).transpose()?;
        let mut copy = Traced::clone(&reversed.as_ref().unwrap_or(&self).evaluators);
        copy.model = copy.model.with_names(self.model.names())?;
        copy.restart(self.model.parameters())?;
        Ok(copy)
    }
}

impl System for &Ode {}

impl IntoDynamics for &Ode {
    type Dynamics = Traced;

    fn into_dynamics(self, is_backward: bool, _: Token) -> Result<Self::Dynamics, Error> {
        self.clone().into_dynamics(is_backward, Token)
    }
}

/// Unlike a closure for `from_fn`, it is compiled once for all the models of one size.
fn array<const N: usize>(values: &[Var]) -> [Var; N] {
    std::array::from_fn(|i| values[i])
}
