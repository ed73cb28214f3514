//! The change of coordinates that puts a model, as it is written, into the standard form.
//!
//! Let φ(y, t) be the motion under ẋ = f₀(x, t) from y, and let it have the period T. Then x = φ(y, t)
//! turns ẋ = f₀ + ε f into
//!
//! ẏ = ε (∂φ/∂y)⁻¹ f(φ(y, t), t, ε).
//!
//! That is done in the traced program, so the rest of the crate sees an ordinary periodic system, in
//! which a kink in x has become a moving one. [`variation`] finds φ, and [`given`] checks a user's.
//!
//! φ is found as a formula in the parameters, with the phase for its time so that the period may
//! depend on them too. If that fails, as for the duty of a square wave, they are *pinned*: φ holds
//! their values, and is found anew when they change.

mod antiderivative;
mod change;
mod given;
mod modes;
mod variation;

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::Arc;

use change::{Change, TYPED};
use variation::Variation;

use crate::error::{require, require_point};
use crate::lengths::largest;
use crate::lexi_diff::eval::{Encloser, Evaluator, Interval};
use crate::lexi_diff::{Blocks, Evidence, Inputs, Model, Program};
use crate::{Error, Period, Var};

/// Newton's method inverts a frame that was found in two steps, and a given one in a few more.
const MAX_NEWTON_STEPS: usize = 30;
const ONE_FOR_EACH: &str = "one component for each of one or more states";

/// The periodic motion φ(y, t) under ẋ = f₀(x, t), which turns ẋ = f₀ + ε f into a system that can be
/// averaged.
///
/// The *slow coordinates* y are those in which that motion stands still. They equal x at whole periods.
///
/// ```
/// use std::f64::consts::TAU;
/// use averaging::{Frame, Real, Var};
///
/// // Coulomb friction takes 4μ from the amplitude in each period.
/// let spring = Frame::new(TAU, |[x, v], _t| [v, -x])?;
/// let system = spring.perturbed(|[_x, v], _t, _eps| [Var::from(0.0), -v.sign()])?;
/// assert!((system.g1(&[3.0, 0.0])?.value[0] + 4.0 / TAU).abs() < 1e-14);
/// # Ok::<(), averaging::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Frame {
    pub(crate) timing: Period,
    period: f64,
    unperturbed: Model,
    /// For each parameter, whether f₀ or the period has it.
    uses: Arc<[bool]>,
    change: Arc<Change>,
    /// Unless φ is pinned, f₀ in the phase and the way in which φ follows from that.
    derivation: Option<Arc<(Program, Variation)>>,
}

impl Frame {
    /// Traces f₀, and finds its motion.
    ///
    /// f₀ must be A x + Σ b(x) u(t). A is constant, each b uses only states that f₀ leaves alone, and
    /// each u is any periodic waveform. That covers linear oscillators, coupled or not and forced
    /// or not, and fast shaking.
    ///
    /// # Errors
    /// [`Error::DoesNotRepeat`] if its motion lacks this period, and [`Error::Unsolvable`] if it has
    /// another form.
    pub fn new<const N: usize>(
        period: f64,
        unperturbed: impl FnOnce([Var; N], Var) -> [Var; N],
    ) -> Result<Self, Error> {
        Self::from_program(period, trace(unperturbed)?)
    }

    /// As [`new`](Self::new), for a program from the n states and the time to f₀.
    pub fn from_program(period: f64, unperturbed: Program) -> Result<Self, Error> {
        Self::from_model(Period::constant(period)?, model_of(unperturbed)?)
    }

    /// As [`new`](Self::new), for a model of f₀. Its parameters, which the period may use as well, are
    /// the leading ones of any system that is made from the frame.
    pub fn from_model(period: Period, unperturbed: Model) -> Result<Self, Error> {
        let (blocks, values) = (unperturbed.blocks(), unperturbed.parameters());
        let period = period.settled(values)?.0.outright()?;
        let n = unperturbed.program().output_count();
        require(n > 0 && blocks.states().len() == n, "f₀", ONE_FOR_EACH)?;
        require(blocks.eps().is_none(), "f₀", "free of ε")?;
        let (length, is_used) = (period.at(values)?, unperturbed.program().used_inputs());
        let uses: Arc<[bool]> =
            (0..values.len()).map(|i| is_used[n + i] || period.uses(i)).collect();
        let (change, derivation) = if uses.contains(&true)
            && let Ok((change, derivation)) = solve_in_phase(&period, &unperturbed)
        {
            (change, Some(derivation.into()))
        } else {
            let parameters = &Vec::from_iter(values.iter().map(|&value| Var::from(value)));
            let pinned =
                Model::trace(blocks, values, |at| unperturbed.apply(Inputs { parameters, ..at }))?;
            (variation::solve(&pinned, length, period.end)?.0, None)
        };
        Ok(Self {
            timing: period,
            period: length,
            unperturbed,
            uses,
            change: change.into(),
            derivation,
        })
    }

    /// Takes an f₀ of any form together with its `motion` φ(y, t), which must be smooth in y.
    ///
    /// # Errors
    /// [`Error::WrongMotion`] or [`Error::DoesNotRepeat`] if solutions of f₀ from two dozen states
    /// show φ to be another function, or not to return after the period.
    pub fn from_motion<const N: usize>(
        period: f64,
        unperturbed: impl FnOnce([Var; N], Var) -> [Var; N],
        motion: impl FnOnce([Var; N], Var) -> [Var; N],
    ) -> Result<Self, Error> {
        let (timing, unperturbed) = (Period::constant(period)?, model_of(trace(unperturbed)?)?);
        let change = given::accept(unperturbed.program(), trace(motion)?, timing.at(&[])?)?.into();
        Ok(Self { timing, period, unperturbed, uses: Arc::default(), change, derivation: None })
    }

    /// The frame at the leading ones of these parameters. It keeps its φ if that still holds.
    pub(crate) fn moved(&self, parameters: &[f64]) -> Result<Self, Error> {
        let (count, old) = (self.uses.len(), self.unperturbed.parameters());
        require(parameters.len() >= count, "the parameters of f", "those of f₀, and any more")?;
        let unperturbed = self.unperturbed.with_parameters(&parameters[..count])?;
        let period = self.timing.at(parameters)?;
        let still_holds = |(waves, variation): &(Program, Variation)| {
            let length = self.timing.program(count);
            length.is_ok_and(|length| unperturbed.in_phase(&length).as_ref() == Ok(waves))
                && variation.holds_at(unperturbed.parameters())
        };
        if (0..count).all(|i| !self.uses[i] || parameters[i] == old[i])
            || self.derivation.as_deref().is_some_and(still_holds)
        {
            return Ok(Self { period, unperturbed, ..self.clone() });
        }
        Self::from_model(self.timing.clone(), unperturbed)
    }

    /// Whether two frames have one formula for φ.
    pub(crate) fn shares_motion(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.change, &other.change)
    }

    /// Whether φ has a number in the place of this parameter.
    pub(crate) fn pins(&self, parameter: usize) -> bool {
        self.derivation.is_none() && self.uses.get(parameter) == Some(&true)
    }

    /// The period T.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.unperturbed.program().output_count()
    }

    /// x = φ(y, t).
    ///
    /// # Errors
    /// For a bad state or time, or if φ is undefined there.
    pub fn state(&self, slow: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        require_point(slow, self.dimension())?;
        Ok(self.change.motion.at(&self.unperturbed.point(slow, 0.0, time)).value()?.data.into())
    }

    /// The y for which φ(y, t) is `state`, by Newton's method from `guess`.
    pub(crate) fn slow(&self, state: &[f64], time: f64, guess: &[f64]) -> Result<Vec<f64>, Error> {
        let mut slow = guess.to_vec();
        for _ in 0..MAX_NEWTON_STEPS {
            let moved = self.state(&slow, time)?;
            let gaps: Vec<f64> = state.iter().zip(moved).map(|(x, moved)| x - moved).collect();
            let point = self.unperturbed.point(&slow, 0.0, time);
            let steps = self.change.pull_back.apply(&[point, gaps].concat())?;
            slow.iter_mut().zip(&steps).for_each(|(y, step)| *y += step);
            // The error that is left is the square of the last step.
            if largest(&steps) <= TYPED * largest(&slow).max(largest(state)) {
                return Ok(slow);
            }
        }
        Err(Error::NoInverse)
    }

    /// How far each component of φ(·, t) can move when y moves by up to these `radii`.
    pub(crate) fn spread(&self, slow: &[f64], radii: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        // As a constant, the time widens nothing, even where a waveform switches.
        let motion = Program::try_trace_dyn(slow.len(), |y| {
            let others = self.unperturbed.point(&[], 0.0, time).into_iter().map(Var::from);
            self.change.motion.apply(&Vec::from_iter(y.iter().copied().chain(others)))
        })?;
        let mut bounds = Encloser::new(&motion);
        bounds.run_on(slow.iter().zip(radii).map(|(&y, &radius)| Interval::around(y, radius)));
        Ok((0..slow.len()).map(|i| 0.5 * bounds.output(i).width()).collect())
    }

    pub(crate) fn unperturbed(&self) -> &Model {
        &self.unperturbed
    }

    /// Those of the inputs of a system that f₀ and φ take.
    pub(crate) fn inputs(&self, at: Inputs<Var>) -> Vec<Var> {
        self.unperturbed
            .blocks()
            .join(Inputs { parameters: &at.parameters[..self.uses.len()], ..at })
    }

    /// For each state, the multiples of 2π/T at which it oscillates freely. A given motion lists none.
    pub fn harmonics(&self) -> &[Vec<u32>] {
        &self.change.harmonics
    }

    pub(crate) fn evidence(&self) -> Evidence {
        self.change.evidence
    }

    /// The model of f in the slow coordinates.
    pub(crate) fn standard_form(&self, written: &Model) -> Result<Model, Error> {
        let fits = written.program().output_count() == self.dimension();
        require(fits, "f", "as long as f₀")?;
        let model = Model::trace(written.blocks(), written.parameters(), |at| {
            let slow = self.inputs(at);
            let field =
                written.apply(Inputs { states: &self.change.motion.apply(&slow)?, ..at })?;
            self.change.pull_back.apply(&[slow, field].concat())
        })?;
        Ok(model.with_names(written.names())?)
    }
}

/// Takes slow coordinates to the user's, many times over. Without a frame they are the same.
pub(crate) struct Coordinates(Option<Evaluator>);

impl Coordinates {
    pub fn of(frame: Option<&Frame>) -> Self {
        Self(frame.map(|Frame { change, unperturbed, .. }| {
            let mut motion = Evaluator::new(&change.motion);
            motion.inputs_mut()[unperturbed.blocks().parameters()]
                .copy_from_slice(unperturbed.parameters());
            motion
        }))
    }

    pub fn apply(&mut self, time: f64, state: &mut [f64]) {
        if let Some(motion) = &mut self.0 {
            motion.inputs_mut().last_mut().into_iter().for_each(|last| *last = time);
            motion.run_on(state);
            state.iter_mut().zip(motion.outputs()).for_each(|(slot, x)| *slot = x);
        }
    }
}

fn trace<const N: usize>(
    function: impl FnOnce([Var; N], Var) -> [Var; N],
) -> Result<Program, Error> {
    Ok(Program::trace_dyn(N + 1, |inputs| function(from_fn(|i| inputs[i]), inputs[N]).to_vec())?)
}

fn model_of(unperturbed: Program) -> Result<Model, Error> {
    let n = unperturbed.output_count();
    require(n > 0 && unperturbed.input_count() == n + 1, "f₀", ONE_FOR_EACH)?;
    Ok(Model::new(unperturbed, Blocks::new(n), &[])?)
}

/// φ as a formula in the parameters, from dx/dθ = T/2π · f₀ in the phase θ.
fn solve_in_phase(
    period: &Period,
    unperturbed: &Model,
) -> Result<(Change, (Program, Variation)), Error> {
    let (blocks, values) = (unperturbed.blocks(), unperturbed.parameters());
    let waves = unperturbed.in_phase(&period.program(values.len())?)?;
    let field = Model::trace(blocks, values, |at| {
        let [_, frequency] = period.apply(at.parameters)?;
        Ok::<_, Error>(
            waves.apply(&blocks.join(at))?.into_iter().map(|rate| rate / frequency).collect(),
        )
    })?;
    let (change, variation) = variation::solve(&field, TAU, period.end * period.apply(values)?[1])?;
    let in_time = |program: &Program| {
        Program::try_trace_dyn(program.input_count(), |inputs| {
            let mut inputs = inputs.to_vec();
            let [_, frequency] = period.apply(&inputs[blocks.parameters()])?;
            inputs[blocks.time()] *= frequency;
            Ok::<_, Error>(program.apply(&inputs)?)
        })
    };
    let (motion, pull_back) = (in_time(&change.motion)?, in_time(&change.pull_back)?);
    Ok((Change { motion, pull_back, ..change }, (waves, variation)))
}
