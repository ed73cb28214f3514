//! The change of coordinates that puts a model, as it is written, into the standard form.
//!
//! Let φ(y, t) be the motion under ẋ = f₀(x, t) from y, and let it have the period T. Then x = φ(y, t)
//! turns ẋ = f₀ + ε f into
//!
//! ẏ = ε (∂φ/∂y)⁻¹ f(φ(y, t), t, ε).
//!
//! That is done in the traced program, so the rest of the crate sees an ordinary periodic system, in
//! which a kink in x has become a moving one. [`variation`] finds φ, and [`given`] checks a user's.

mod antiderivative;
mod given;
mod modes;
mod variation;

use std::array::from_fn;
use std::sync::Arc;

use crate::error::{require, require_point, require_positive};
use crate::lengths::largest;
use crate::lexi_diff::eval::{Encloser, Interval};
use crate::lexi_diff::{Evidence, Inputs, Model, Program};
use crate::{Error, Var};

/// A number that is typed to ten digits differs from the true one by this fraction.
const TYPED: f64 = 1e-9;
/// Newton's method inverts a frame that was found in two steps, and a given one in a few more.
const MAX_NEWTON_STEPS: usize = 30;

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
    period: f64,
    /// From the states and the time to f₀.
    unperturbed: Program,
    change: Arc<Change>,
}

/// What is known of φ.
#[derive(Debug)]
struct Change {
    /// From y and t to φ.
    motion: Program,
    /// From y, t and a vector f to (∂φ/∂y)⁻¹ f.
    pull_back: Program,
    /// For each state, the harmonics of its free oscillations.
    harmonics: Vec<Vec<u32>>,
    evidence: Evidence,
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
        check(period, &unperturbed)?;
        Ok(Self { period, change: variation::solve(&unperturbed, period)?.into(), unperturbed })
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
        let unperturbed = trace(unperturbed)?;
        check(period, &unperturbed)?;
        let change = given::accept(&unperturbed, trace(motion)?, period)?;
        Ok(Self { period, unperturbed, change: change.into() })
    }

    /// The period T.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.unperturbed.output_count()
    }

    /// x = φ(y, t).
    ///
    /// # Errors
    /// For a bad state or time, or if φ is undefined there.
    pub fn state(&self, slow: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        require_point(slow, self.dimension())?;
        Ok(self.change.motion.at(&[slow, &[time]].concat()).value()?.data.into())
    }

    /// The y for which φ(y, t) is `state`, by Newton's method from `guess`.
    pub(crate) fn slow(&self, state: &[f64], time: f64, guess: &[f64]) -> Result<Vec<f64>, Error> {
        let mut slow = guess.to_vec();
        for _ in 0..MAX_NEWTON_STEPS {
            let moved = self.state(&slow, time)?;
            let gaps: Vec<f64> = state.iter().zip(moved).map(|(x, moved)| x - moved).collect();
            let steps = self.change.pull_back.apply(&[&slow[..], &[time], &gaps].concat())?;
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
            self.change.motion.apply(&[y, &[time.into()]].concat())
        })?;
        let mut bounds = Encloser::new(&motion);
        bounds.run_on(slow.iter().zip(radii).map(|(&y, &radius)| Interval::around(y, radius)));
        Ok((0..slow.len()).map(|i| 0.5 * bounds.output(i).width()).collect())
    }

    pub(crate) fn motion(&self) -> &Program {
        &self.change.motion
    }

    pub(crate) fn unperturbed(&self) -> &Program {
        &self.unperturbed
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
        Model::trace(written.blocks(), written.parameters(), |at| {
            let slow = [at.states, &[at.time]].concat();
            let field =
                written.apply(Inputs { states: &self.change.motion.apply(&slow)?, ..at })?;
            Ok(self.change.pull_back.apply(&[slow, field].concat())?)
        })
    }
}

fn trace<const N: usize>(
    function: impl FnOnce([Var; N], Var) -> [Var; N],
) -> Result<Program, Error> {
    Ok(Program::trace_dyn(N + 1, |inputs| function(from_fn(|i| inputs[i]), inputs[N]).to_vec())?)
}

fn check(period: f64, unperturbed: &Program) -> Result<(), Error> {
    require_positive(period, "the period")?;
    let n = unperturbed.output_count();
    let fits = n > 0 && unperturbed.input_count() == n + 1;
    require(fits, "f₀", "one component for each of one or more states")
}

/// The whole multiple of the fundamental that a frequency is, if it is one.
fn harmonic_of(frequency: f64, fundamental: f64) -> Option<f64> {
    let ratio = frequency / fundamental;
    Some(ratio.round()).filter(|whole| (ratio - whole).abs() <= TYPED * whole.max(1.0))
}
