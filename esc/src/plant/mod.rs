//! What a loop acts on: a cost, and any dynamics between the set-point and that cost.

mod equilibrium;
mod lag;

use std::array::from_fn;

pub(crate) use equilibrium::Equilibrium;
pub(crate) use lag::lag_warnings;

use crate::affine::ode;
use crate::design::{Checked, Form, Instant};
use crate::error::{require, require_positive};
use crate::lexi_diff::eval::{Encloser, Interval};
use crate::lexi_diff::{Blocks, Inputs, Model, Program};
use crate::nonsmooth_ode::Ode;
use crate::{Error, Var};

/// A stated optimum may be off by this fraction of itself, as one copied from print is.
pub(crate) const OPTIMUM_SLACK: f64 = 1e-13;

/// A plant ṗ = g(θ, p, t) that is driven by the set-point θ, with the cost J(θ, p, t).
///
/// It may have kinks, and may be stiff. The loop is simulated on the plant as it is. The averages
/// take it at the equilibrium to which it settles, and [`Warning::PlantLag`](crate::Warning::PlantLag)
/// says when it is too slow for that.
///
/// ```
/// use esc::{Design, Law, Plant, Real, Warning};
///
/// let plant = Plant::new([2.0], |[x], [p], _t| [30.0 * (x - p)], |_, [p], _t| (p - 1.0).abs())?;
/// let design = Design::new(Law::Classic).amplitudes(&[0.1]).gains(&[0.2]).washout(2.0);
/// let run = plant.run(design, &[2.0], 10.0)?;
/// assert!((run.compare(10.0)?.final_state[0] - 1.0).abs() < 0.02);
///
/// // At its corner frequency the plant lags by 45°.
/// assert_eq!(run.frequency_warnings(10.0)?, []);
/// let [Warning::PlantLag { phase, .. }] = run.frequency_warnings(30.0)?[..] else { panic!() };
/// assert!((phase - 45.0).abs() < 1e-9);
/// # Ok::<(), esc::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Plant {
    /// Its states are θ and then p, and its outputs are each J and then ṗ. A bare objective has no p.
    pub(crate) model: Model,
    pub(crate) initial: Vec<f64>,
}

impl Plant {
    /// Traces closures from the set-point, the plant's states and the time to ṗ and to J. The
    /// plant starts at `initial`.
    ///
    /// # Errors
    /// If `initial` is not finite, or a result depends on a [`Var`] of another trace.
    pub fn new<const N: usize, const M: usize>(
        initial: [f64; M],
        rates: impl FnOnce([Var; N], [Var; M], Var) -> [Var; M],
        objective: impl FnOnce([Var; N], [Var; M], Var) -> Var,
    ) -> Result<Self, Error> {
        Self::trace(initial, rates, |x, p, t| [objective(x, p, t)])
    }

    /// As [`new`](Self::new), for a [game](crate::Seeker::game): each component of the set-point has a cost
    /// of its own.
    ///
    /// # Errors
    /// The same.
    pub fn game<const N: usize, const M: usize>(
        initial: [f64; M],
        rates: impl FnOnce([Var; N], [Var; M], Var) -> [Var; M],
        objectives: impl FnOnce([Var; N], [Var; M], Var) -> [Var; N],
    ) -> Result<Self, Error> {
        Self::trace(initial, rates, objectives)
    }

    fn trace<const N: usize, const M: usize, const P: usize>(
        initial: [f64; M],
        rates: impl FnOnce([Var; N], [Var; M], Var) -> [Var; M],
        objectives: impl FnOnce([Var; N], [Var; M], Var) -> [Var; P],
    ) -> Result<Self, Error> {
        let program = Program::trace_dyn(N + M + 1, |inputs| {
            let (x, p, t) = (from_fn(|i| inputs[i]), from_fn(|i| inputs[N + i]), inputs[N + M]);
            [&objectives(x, p, t)[..], &rates(x, p, t)].concat()
        })?;
        Self::from_program(&initial, program)
    }

    /// Takes a program from θ, p and t to J and then ṗ. With no p it is a bare objective. A game has a J
    /// for each component of θ.
    ///
    /// # Errors
    /// If `initial` is not finite, or the sizes do not fit that form.
    pub fn from_program(initial: &[f64], program: Program) -> Result<Self, Error> {
        require(initial.iter().all(|p| p.is_finite()), "the plant's state", "finite")?;
        let fits = [1 + initial.len(), program.input_count().wrapping_sub(1)]
            .contains(&program.output_count())
            && program.input_count() > 1 + initial.len();
        require(fits, "the plant", "a function from θ, p and t to J and ṗ")?;
        let blocks = Blocks::new(program.input_count() - 1);
        Ok(Self { model: Model::new(program, blocks, &[])?, initial: initial.to_vec() })
    }

    /// Names the components of the set-point and then the plant's states, for errors to use.
    ///
    /// # Errors
    /// Unless there is one name for each.
    pub fn with_names(self, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        Ok(Self { model: self.model.with_names(names)?, ..self })
    }

    /// The number of components of the set-point.
    pub(crate) fn dimension(&self) -> usize {
        self.model.blocks().states().len() - self.initial.len()
    }

    /// The number of costs.
    pub(crate) fn players(&self) -> usize {
        self.model.program().output_count() - self.initial.len()
    }

    /// Whether the costs are functions of the set-point alone.
    pub(crate) fn is_static(&self) -> bool {
        self.initial.is_empty() && !self.model.program().used_inputs()[self.model.blocks().time()]
    }

    /// The inputs of the model, with the parameters as constants. `states` are θ and then p.
    pub(crate) fn inputs<T: Copy + From<f64>>(&self, states: &[T], time: T) -> Vec<T> {
        let parameters: Vec<T> = self.model.parameters().iter().map(|&p| p.into()).collect();
        self.model.blocks().join(Inputs { states, eps: 0.0.into(), parameters: &parameters, time })
    }

    pub(crate) fn costs(&self, states: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        let values = self.model.program().at(&self.inputs(states, time)).value()?;
        Ok(values.as_slice()[..self.players()].to_vec())
    }

    /// How much J and ṗ vary within the `radius` of each state, their rounding included.
    pub(crate) fn spreads(
        &self,
        states: &[f64],
        time: f64,
        radius: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let mut encloser = Encloser::new(self.model.program());
        let inputs = self.inputs(states, time).into_iter().enumerate();
        let radius = |i| if i < states.len() { radius(i) } else { 0.0 };
        encloser.run_on(inputs.map(|(i, x)| Interval::around(x, radius(i))));
        (0..self.model.program().output_count())
            .map(|output| encloser.output(output).width())
            .collect()
    }

    /// Fails if the law is undefined everywhere within the `radius` of each state, rounding aside.
    pub(crate) fn check_optimum(
        &self,
        design: &Checked,
        states: &[f64],
        time: f64,
        radius: impl Fn(usize) -> f64,
    ) -> Result<(), Error> {
        let mut costs =
            self.costs(states, time)?.into_iter().zip(self.spreads(states, time, radius));
        costs.try_for_each(|(cost, spread)| {
            design.check_optimum(cost, spread + OPTIMUM_SLACK * cost.abs())
        })
    }

    /// J and ṗ in the closed loop, whose states are the design's own and then p.
    pub(crate) fn respond(
        &self,
        design: &Checked,
        states: &[Var],
        time: Var,
        omega: f64,
    ) -> Result<Vec<Var>, Error> {
        let (own, p) = states.split_at(design.own_count());
        let states = [&design.set_point(own, Instant { angle: omega * time, time })?, p].concat();
        Ok(self.model.program().apply(&self.inputs(&states, time))?)
    }

    pub(crate) fn closed_loop(&self, design: &Checked, omega: f64) -> Result<Ode, Error> {
        require_positive(omega, "ω")?;
        let closed_loop = ode(design.own_count() + self.initial.len(), |states, t| {
            let response = self.respond(design, states, t, omega)?;
            let (costs, rates) = response.split_at(design.players);
            let now = Instant { angle: omega * t, time: t };
            Ok([&design.rates(states, costs, now, Form::Loop(omega))?, rates].concat())
        })?;
        Ok(closed_loop.with_names(&design.names(self.model.names()))?)
    }
}
