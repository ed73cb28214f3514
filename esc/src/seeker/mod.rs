//! A design on a known objective, and the systems that describe it.

mod bias;
mod prediction;

use std::array::from_fn;
use std::sync::Arc;

use averaging::{Accuracy, Periodic};
pub use bias::Bias;
pub(crate) use bias::rest_of;

use crate::affine::ode;
use crate::design::{Checked, Form, Instant, Scheme};
use crate::error::{require, require_state};
use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{Blocks, Inputs, Model, Program};
use crate::nonsmooth_ode::Ode;
use crate::{Design, Error, Plant, Var};

/// An extremum-seeking loop on an objective J whose formula is known.
///
/// Its systems have the n states x first. Then come an η for each cost if the design has a washout
/// filter, the n states ξ if it has a low-pass filter, and in the Newton scheme the lower triangles of H
/// and of Γ, row by row. If J or an amplitude depends on the time, the canonical form and the average
/// take that as a last, slow state, and what is predicted at a state x holds at t = 0.
///
/// It is immutable, cheap to clone, and can be shared between threads.
#[derive(Debug, Clone)]
pub struct Seeker {
    pub(crate) checked: Arc<Checked>,
    pub(crate) objective: Plant,
    /// From the inputs of the objective to the slope of each state's own cost in that state.
    gradient: Program,
    canonical: Periodic,
    accuracy: Accuracy,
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

    /// As [`new`](Self::new), with a cost for each state. Each descends its own, so together they seek a
    /// Nash equilibrium, and they reach one if it attracts that flow.
    ///
    /// ```
    /// use esc::{Law, Real, Seeker};
    ///
    /// // The best reply of x is y/2, and that of y is 3 − x.
    /// let seeker = Seeker::game(Law::Two, |[x, y]| [(x - 0.5 * y).abs(), (x + y - 3.0).powi(2)])?;
    /// let end = seeker.run(&[0.0, 0.0], 20.0).average()?;
    /// assert!((end.final_state()[0] - 1.0).abs() < 1e-9 && (end.final_state()[1] - 2.0).abs() < 1e-9);
    /// # Ok::<(), esc::Error>(())
    /// ```
    pub fn game<const N: usize>(
        design: impl Into<Design>,
        objectives: impl FnOnce([Var; N]) -> [Var; N],
    ) -> Result<Self, Error> {
        Self::from_program(design, Program::trace(objectives)?)
    }

    /// Takes a program from the states to the cost, or to each cost of a [game](Self::game).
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

    /// Takes a model of the cost or the costs, in the states, any parameters and the time. Any names of its
    /// states go to the loop and its averages.
    pub fn from_model(design: impl Into<Design>, objective: Model) -> Result<Self, Error> {
        require(objective.blocks().eps().is_none(), "the objective", "free of ε")?;
        let (dimension, players) =
            (objective.blocks().states().len(), objective.program().output_count());
        let checked = Checked::new(design.into(), dimension, players)?;
        Self::assemble(Arc::new(checked), objective, Accuracy::new())
    }

    pub(crate) fn assemble(
        checked: Arc<Checked>,
        model: Model,
        accuracy: Accuracy,
    ) -> Result<Self, Error> {
        let objective = Plant { model, initial: Vec::new() };
        let (model, own) = (&objective.model, checked.own_count());
        let has_clock = !objective.is_static() || checked.scheme.varying_amplitudes().is_some();
        let blocks = Blocks::new(own + usize::from(has_clock));
        let blocks = blocks.with_eps().with_parameters(model.parameters().len());
        let field = Model::trace(blocks, model.parameters(), |at| {
            let clock = at.states.get(own);
            let now = Instant { angle: at.time, time: clock.map_or(0.0.into(), |&t| t) };
            let costs = model.apply(Inputs {
                states: &checked.set_point(at.states, now)?,
                time: now.time,
                ..at
            })?;
            let slow = match checked.scheme {
                Scheme::Bracket { .. } => at.eps,
                Scheme::Classic { .. } => 1.0.into(),
            };
            let mut rates = checked.rates(at.states, &costs, now, Form::Canonical(slow))?;
            rates.extend(clock.map(|_| slow));
            Ok::<_, Error>(rates)
        })?;
        let mut names = checked.names(model.names());
        names.extend((names.len() == own && has_clock).then(|| "t".to_owned()));
        let canonical =
            Periodic::with_settings(checked.timing.clone(), field.with_names(&names)?, accuracy)?
                .without_fixed_jumps()?;
        let width = model.program().input_count();
        let gradient = model.program().jacobian().retain_outputs(|entry| {
            entry % width < objective.dimension() && checked.player(entry % width) == entry / width
        });
        Ok(Self { checked, objective, gradient, canonical, accuracy })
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
    /// The Newton scheme has κ diag(γ) Γ, here with the first Γ.
    pub fn gain_matrix(&self) -> DMatrix<f64> {
        let (channels, n) = (&self.checked.channels, self.dimension());
        let turn = |i, j| {
            self.checked
                .scheme
                .newton()
                .map_or(f64::from(i == j), |own| own.inverse[(i, j)] / own.inverse[(i, i)])
        };
        DMatrix::from_fn(n, n, |i, j| channels[i].descent * turn(i, j))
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
    /// and the Newton scheme ε = 1/ω, and the average is ż = g₁(z).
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
            let (checked, costs) = (&self.checked, self.costs_of(z)?);
            let speeds =
                checked.excesses(z, &costs).into_iter().map(|excess| speed.apply(&[excess]));
            let speeds = speeds.collect::<Result<Vec<_>, _>>()?;
            let sign = if checked.design.maximise { 1.0 } else { -1.0 };
            let slopes = checked.channels.iter().zip(self.gradient_of(z)?).enumerate();
            let rates = slopes.map(|(i, (channel, slope))| {
                sign * channel.descent * speeds[checked.player(i)][0] * slope
            });
            let clock = z.get(checked.own_count()).map(|_| 1.0.into());
            Ok(rates.chain(checked.washout_rates(z, &costs)).chain(clock).collect())
        })?;
        Ok(flow.with_names(self.canonical.model().names())?)
    }

    /// The state of the canonical form at x and t = 0, with the filters as they start.
    pub(crate) fn start(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        require_state(x, self.dimension())?;
        let mut state = self.checked.start(x, &self.objective.costs(x, 0.0)?);
        state.resize(self.canonical.dimension(), 0.0);
        Ok(state)
    }

    /// x and t in a state of the canonical form, which is what the methods below take.
    pub(crate) fn place<'a, T: Copy + From<f64>>(&self, state: &'a [T]) -> (&'a [T], T) {
        let clock = state.get(self.checked.own_count());
        (&state[..self.dimension()], clock.map_or(0.0.into(), |&t| t))
    }

    /// Each J within a trace, with the parameters as constants.
    pub(crate) fn costs_of(&self, state: &[Var]) -> Result<Vec<Var>, Error> {
        let (x, t) = self.place(state);
        Ok(self.objective().program().apply(&self.objective.inputs(x, t))?)
    }

    /// The slope of each state's own, likewise.
    pub(crate) fn gradient_of(&self, state: &[Var]) -> Result<Vec<Var>, Error> {
        let (x, t) = self.place(state);
        Ok(self.gradient.apply(&self.objective.inputs(x, t))?)
    }

    pub(crate) fn costs(&self, state: &[f64]) -> Result<Vec<f64>, Error> {
        let (x, t) = self.place(state);
        self.objective.costs(x, t)
    }

    /// s/κ for each cost.
    pub(crate) fn excesses(&self, state: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.checked.excesses(state, &self.costs(state)?))
    }

    /// b₁ and b₂ for each cost, if the law is defined there.
    fn fields(&self, state: &[f64]) -> Result<Vec<[f64; 2]>, Error> {
        let (x, t) = self.place(state);
        self.objective.check_optimum(&self.checked, x, t, |_| 0.0)?;
        self.checked.fields_at(state, &self.costs(state)?)
    }
}
