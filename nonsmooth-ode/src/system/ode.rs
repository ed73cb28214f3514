use std::sync::Arc;

use lexi_diff::{Blocks, Model, Pieces, Program};

use super::traced::Traced;
use super::{Dynamics, IntoDynamics, System, Token};
use crate::error::require;
use crate::{Error, Var};

/// A traced right-hand side ẋ = f(x, t), which knows its own switches.
///
/// It is immutable, cheap to clone, and can be shared between threads.
#[derive(Debug, Clone)]
pub struct Ode(Arc<Analysis>);

#[derive(Debug)]
struct Analysis {
    program: Program,
    pieces: Pieces,
    /// Cloned for each solution.
    evaluators: Traced,
}

impl Ode {
    /// Traces a closure from the state and the time to ẋ.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn new<const N: usize>(
        rate: impl FnOnce([Var; N], Var) -> [Var; N],
    ) -> Result<Self, Error> {
        Self::new_dyn(N, |x, t| rate(std::array::from_fn(|i| x[i]), t).to_vec())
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
        let model = Model::new(program.clone(), Blocks::new(n), &[])?;
        let (pieces, evaluators) = (model.pieces().clone(), Traced::new(&model));
        Ok(Self(Arc::new(Analysis { program, pieces, evaluators })))
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.program().output_count()
    }

    /// The program from the states, followed by the time, to the rates.
    pub fn program(&self) -> &Program {
        &self.0.program
    }

    /// The switches, which [`Event::surface`](crate::Event::surface) counts.
    pub fn pieces(&self) -> &Pieces {
        &self.0.pieces
    }

    /// The formula's value at a point.
    ///
    /// # Errors
    /// If the state has the wrong length, or the formula is undefined there.
    pub fn rate(&self, state: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        require(state.len() == self.dimension(), "the state", "as long as the system has states")?;
        Ok(self.program().at(&[state, &[time]].concat()).value()?.as_slice().to_vec())
    }

    fn reversed(&self) -> Result<Self, Error> {
        let n = self.dimension();
        Self::from_program(Program::try_trace_dyn(n + 1, |inputs| {
            let rates = self.program().apply(&[&inputs[..n], &[-inputs[n]]].concat())?;
            Ok::<_, Error>(rates.into_iter().map(|rate| -rate).collect())
        })?)
    }
}

impl System for Ode {}

impl IntoDynamics for Ode {
    fn into_dynamics<'a>(self, is_backward: bool, _: Token) -> Result<Box<dyn Dynamics + 'a>, Error>
    where
        Self: 'a,
    {
        let forward = if is_backward { self.reversed()? } else { self };
        Ok(Box::new(forward.0.evaluators.clone()))
    }
}

impl System for &Ode {}

impl IntoDynamics for &Ode {
    fn into_dynamics<'a>(self, is_backward: bool, _: Token) -> Result<Box<dyn Dynamics + 'a>, Error>
    where
        Self: 'a,
    {
        self.clone().into_dynamics(is_backward, Token)
    }
}
