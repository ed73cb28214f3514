//! The model itself, and what is known of it from the start.

use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::apex::Apex;
use super::blocks::{Blocks, Inputs};
use super::switch::{Switch, analyse, slopes_depend_on};
use crate::error::{check_finite, check_size};
use crate::{Error, Pieces, Program, Real, Var};

/// What a fact about a [`Model`] rests on. They are ordered from the strongest to the weakest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Evidence {
    /// It follows from the formula, or from interval bounds.
    Proved,
    /// It held at every point that was tried.
    Sampled,
    /// It could not be tried.
    Unknown,
}

/// A function of states, parameters and time, with what its formula tells of its switches.
///
/// It is immutable, cheap to clone, and can be shared between threads.
///
/// ```
/// use std::f64::consts::TAU;
/// use lexi_diff::{Blocks, Error, Evidence, Inputs, Model, Real};
///
/// let blocks = Blocks::new(1).with_parameters(1);
/// let model = Model::trace(blocks, &[2.0], |Inputs { states: x, parameters: p, time, .. }| {
///     Ok::<_, Error>(vec![x[0].abs() + (x[0] - (p[0] * time).sin()).sign()])
/// })?;
/// let [kink, relay] = model.switches() else { panic!() };
/// assert!(!kink.on_time && !kink.may_jump && relay.on_time && relay.may_jump);
///
/// assert_eq!(model.period(TAU), Ok(Evidence::Proved));
/// assert!(model.with_parameters(&[2.5])?.period(TAU).is_err());
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Model {
    analysis: Arc<Analysis>,
    parameters: Arc<[f64]>,
    names: Arc<[String]>,
}

/// All that holds whatever the parameters are.
#[derive(Debug)]
struct Analysis {
    program: Program,
    blocks: Blocks,
    pieces: Pieces,
    switches: Vec<Switch>,
    apexes: OnceLock<Vec<Apex>>,
}

impl Model {
    /// Analyses a program whose inputs are these `blocks`, and gives its parameters their values.
    ///
    /// # Errors
    /// If the sizes do not agree, or a parameter is not finite.
    pub fn new(program: Program, blocks: Blocks, parameters: &[f64]) -> Result<Self, Error> {
        check_size("the list of inputs", blocks.side(0), program.input_count())?;
        let pieces = program.pieces();
        let switches = analyse(&program, &pieces, blocks);
        let analysis = Analysis { program, blocks, pieces, switches, apexes: OnceLock::new() };
        Self { analysis: Arc::new(analysis), parameters: Arc::default(), names: Arc::default() }
            .with_parameters(parameters)
    }

    /// Records a closure by running it once, and analyses it.
    ///
    /// # Errors
    /// Those of [`Program::try_trace_dyn`] and of [`new`](Self::new).
    pub fn trace<E: From<Error>>(
        blocks: Blocks,
        parameters: &[f64],
        function: impl FnOnce(Inputs<Var>) -> Result<Vec<Var>, E>,
    ) -> Result<Self, E> {
        let program = Program::try_trace_dyn(blocks.side(0), |all| function(blocks.split(all)))?;
        Ok(Self::new(program, blocks, parameters)?)
    }

    /// The same model at other values of its parameters. Nothing is traced or analysed again.
    ///
    /// # Errors
    /// Unless there is one finite value for each parameter.
    pub fn with_parameters(&self, parameters: &[f64]) -> Result<Self, Error> {
        check_size("the list of parameters", self.blocks().parameters().len(), parameters.len())?;
        check_finite("the parameters", parameters)?;
        Ok(Self { parameters: parameters.into(), ..self.clone() })
    }

    /// The same model with a name for each state, which messages then use. An empty list removes them.
    ///
    /// ```
    /// use lexi_diff::{Blocks, Error, Model};
    ///
    /// let model = Model::trace(Blocks::new(2), &[], |at| Ok::<_, Error>(at.states.to_vec()))?;
    /// assert_eq!(model.with_names(&["charge", "flux"])?.names(), ["charge", "flux"]);
    /// assert!(model.names().is_empty() && model.with_names(&["charge"]).is_err());
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If there are names, but not one for each state.
    pub fn with_names(&self, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        if !names.is_empty() {
            check_size("the list of names", self.blocks().states().len(), names.len())?;
        }
        Ok(Self { names: names.iter().map(|name| name.as_ref().into()).collect(), ..self.clone() })
    }

    /// The names of the states, or none if they have not been given any.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The values of the parameters.
    #[inline]
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The order of the inputs.
    #[inline]
    pub fn blocks(&self) -> Blocks {
        self.analysis.blocks
    }

    /// The function as it was written.
    #[inline]
    pub fn program(&self) -> &Program {
        &self.analysis.program
    }

    /// Its smooth pieces.
    #[inline]
    pub fn pieces(&self) -> &Pieces {
        &self.analysis.pieces
    }

    /// What is known of each switch of the [`pieces`](Self::pieces).
    #[inline]
    pub fn switches(&self) -> &[Switch] {
        &self.analysis.switches
    }

    /// The apex of each norm, but for those that the formula shows to be harmless, as in ‖u‖² or
    /// max(‖u‖, 1). A listed norm need not vanish anywhere.
    pub fn apexes(&self) -> &[Apex] {
        self.analysis.apexes.get_or_init(|| Apex::all_of(self.program()))
    }

    /// Whether the outputs are a function of the states and the time plus a function of the sides.
    /// The difference between two pieces is then the same everywhere.
    pub fn has_constant_jumps(&self) -> bool {
        let blocks = self.blocks();
        !slopes_depend_on(self.pieces().outputs(), blocks, |input| input > blocks.time())
            .contains(&true)
    }

    /// The inputs of the [`program`](Self::program) at a state, ε and time.
    pub fn point(&self, states: &[f64], eps: f64, time: f64) -> Vec<f64> {
        self.blocks().join(Inputs { states, eps, parameters: &self.parameters, time })
    }

    /// The natural L-derivative of the outputs in the parameters, at a state, ε and time.
    ///
    /// # Errors
    /// As for [`AtPoint::l_derivative`](crate::AtPoint::l_derivative).
    pub fn by_parameters(
        &self,
        states: &[f64],
        eps: f64,
        time: f64,
    ) -> Result<DMatrix<f64>, Error> {
        let parameters: Vec<usize> = self.blocks().parameters().collect();
        self.program().at(&self.point(states, eps, time)).varying(&parameters).l_derivative()
    }

    /// Runs the program on any kind of number. On [`Var`] this inlines it into another trace.
    ///
    /// # Errors
    /// If the number of inputs is wrong.
    pub fn apply<T: Real>(&self, inputs: Inputs<T>) -> Result<Vec<T>, Error> {
        self.program().apply(&self.blocks().join(inputs))
    }
}
