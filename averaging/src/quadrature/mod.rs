//! Integration over time of traced functions that have kinks and jumps.
//!
//! [`kinks`] cuts the span at the zeros of the moving switches. On each piece the integrand is
//! locked on one branch, and so is smooth, and [`panels`] halves it until a 32-point Gauss–Legendre
//! [`rule`] meets the tolerance. The *mass* of a component is the integral of its absolute value,
//! which tolerances are relative to. [`running`] keeps the integral up to any time. Where that
//! is not needed, neighbouring pieces are integrated on [`shared`] nodes.

mod accuracy;
mod barycentric;
mod bounds;
mod crossings;
mod engine;
mod flips;
mod fluctuation;
mod kinks;
mod locked;
mod nodal;
mod panels;
mod probe;
mod progress;
mod rule;
mod running;
mod shared;
mod staged;
mod sweep;
mod ties;
mod trapezoid;
mod walk;
mod watch;

use std::sync::Arc;

pub use accuracy::Accuracy;
pub(crate) use accuracy::Fault;
pub(crate) use crossings::{Crossing, Crossings};
pub(crate) use engine::Engine;
pub(crate) use flips::Flip;
pub(crate) use fluctuation::Fluctuation;
pub(crate) use kinks::{Splitter, States};
pub(crate) use locked::{Layout, Locked};
pub(crate) use nodal::{NODES, Nodal, dot, product};
pub(crate) use panels::{Accumulator, Along, Integrand, Total, USELESS};
pub(crate) use progress::Progress;
pub(crate) use rule::{PartialSums, RULE, Sums};
pub(crate) use running::{Panel, Path, RunningIntegral};
pub(crate) use staged::Pace;
pub(crate) use ties::TieBreak;

use crate::error::{require, require_point};
use crate::lexi_diff::{Blocks, Model, Program};
use crate::pool::Pool;
use crate::{Error, Estimate, Var};

/// The integral over time of a traced function that depends on parameters.
///
/// The kinks and jumps are located first, as the ODE solver locates switches, and each smooth
/// piece then gets adaptive 32-point Gauss–Legendre panels on the SIMD path. The nodes are not
/// equally spaced, so no harmonic aliases on them, and interval arithmetic makes the panels short
/// enough to see a narrow pulse. A smooth periodic integrand gets the trapezoidal rule, checked at
/// two times off its grid.
///
/// ```
/// use std::f64::consts::{PI, TAU};
/// use averaging::{Quadrature, Real};
///
/// let distance = Quadrature::new([0.0, TAU], |[y], t| [(y - t.sin()).abs()])?;
/// let y = 0.999_999_f64;
/// let mean = distance.mean(&[y])?;
/// let exact = 2.0 / PI * (y * y.asin() + ((1.0 - y) * (1.0 + y)).sqrt());
/// assert!(mean.meets_tolerance && (mean.value[0] - exact).abs() <= mean.error);
/// assert_eq!(distance.kinks(&[y])?.len(), 2);
/// # Ok::<(), averaging::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Quadrature {
    span: [f64; 2],
    parameter_count: usize,
    engines: Arc<Pool<Engine>>,
}

impl Quadrature {
    /// Traces a closure from the parameters and the time to the integrand.
    ///
    /// # Errors
    /// Unless `span` is finite and ascends, or if the closure uses a [`Var`] of another trace.
    pub fn new<const P: usize, const M: usize>(
        span: [f64; 2],
        integrand: impl FnOnce([Var; P], Var) -> [Var; M],
    ) -> Result<Self, Error> {
        Self::new_dyn(span, P, |p, t| integrand(std::array::from_fn(|i| p[i]), t).to_vec())
    }

    /// As [`new`](Self::new), for sizes known only at run time.
    ///
    /// # Errors
    /// Also if the parameters and the time number more than [`MAX_SIZE`](crate::lexi_diff::MAX_SIZE).
    pub fn new_dyn(
        span: [f64; 2],
        parameter_count: usize,
        integrand: impl FnOnce(&[Var], Var) -> Vec<Var>,
    ) -> Result<Self, Error> {
        let traced =
            |inputs: &[Var]| integrand(&inputs[..parameter_count], inputs[parameter_count]);
        Self::from_program(span, Program::trace_dyn(parameter_count.saturating_add(1), traced)?)
    }

    /// Takes a program from the parameters, followed by the time, to the integrand.
    ///
    /// # Errors
    /// Unless `span` is finite and ascends, and the program has an input.
    pub fn from_program(span: [f64; 2], program: Program) -> Result<Self, Error> {
        require(program.input_count() > 0, "the integrand", "a function of time")?;
        let blocks = Blocks::new(program.input_count() - 1);
        Self::prepare(span, &Model::new(program, blocks, &[])?, Accuracy::new())
    }

    fn prepare(span: [f64; 2], model: &Model, accuracy: Accuracy) -> Result<Self, Error> {
        accuracy.check()?;
        let ascends = span[0] < span[1] && (span[1] - span[0]).is_finite();
        require(ascends, "the span", "finite and ascending")?;
        let mut engine = Engine::new(model, States::Constant, accuracy);
        engine.calibrate(&model.typical_state(), span);
        let parameter_count = model.blocks().time();
        Ok(Self { span, parameter_count, engines: Arc::new(Pool::new(engine)) })
    }

    /// The same integral with other settings.
    ///
    /// # Errors
    /// If `accuracy` is out of range.
    pub fn with_accuracy(&self, accuracy: Accuracy) -> Result<Self, Error> {
        Self::prepare(self.span, &self.engines.with(|engine| engine.model.clone()), accuracy)
    }

    /// The integral at these parameters.
    ///
    /// # Errors
    /// If the parameters are not finite or not as many as the model takes, if the integrand is
    /// undefined somewhere, if not even six digits can be had, or if there are
    /// [too many kinks](Error::TooManyKinks).
    pub fn integral(&self, parameters: &[f64]) -> Result<Estimate, Error> {
        self.integral_times(1.0, parameters)
    }

    /// The integral divided by the length of the span.
    ///
    /// # Errors
    /// As for [`integral`](Self::integral).
    pub fn mean(&self, parameters: &[f64]) -> Result<Estimate, Error> {
        self.integral_times(1.0 / (self.span[1] - self.span[0]), parameters)
    }

    fn integral_times(&self, factor: f64, parameters: &[f64]) -> Result<Estimate, Error> {
        require_point(parameters, self.parameter_count)?;
        self.engines.with(|engine| {
            engine.integrate(parameters, self.span, None)?;
            engine.estimate().scaled(factor).finite()
        })
    }

    /// The times inside the span at which the integrand changes from one smooth piece to another.
    ///
    /// # Errors
    /// As for [`integral`](Self::integral).
    pub fn kinks(&self, parameters: &[f64]) -> Result<Vec<f64>, Error> {
        require_point(parameters, self.parameter_count)?;
        self.engines.with(|engine| {
            engine.integrate(parameters, self.span, None)?;
            Ok(engine.splitter.pieces(self.span).skip(1).map(|piece| piece.span[0]).collect())
        })
    }
}
