//! Any system that is affine in its dithers.

use averaging::Periodic;

use crate::error::{require, require_positive};
use crate::lexi_diff::Program;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::moments::moments;
use crate::nonsmooth_ode::Ode;
use crate::{Error, Var};

/// The system ẋ = b₀(x) + √ω Σ bᵢ(x) uᵢ(ωt), with periodic dithers uᵢ of zero mean.
///
/// Its average is ż = b₀ + Σ νⱼᵢ \[bᵢ, bⱼ\] over i < j, with L-Lie brackets and νⱼᵢ = ⟨uⱼ ∫uᵢ⟩.
///
/// ```
/// use std::f64::consts::TAU;
/// use esc::{ControlAffine, Real};
///
/// // Rolling and steering in turn moves a unicycle sideways.
/// let unicycle = ControlAffine::new(
///     TAU,
///     |t| [t.cos(), t.sin()],
///     |[_x, _y, heading]| {
///         [[heading.cos(), heading.sin(), 0.0.into()], [0.0, 0.0, 1.0].map(Into::into)]
///     },
/// )?;
/// let rate = unicycle.averaged_flow()?.rate(&[0.0; 3], 0.0)?;
/// assert!(rate[0] == 0.0 && (rate[1] + 0.5).abs() < 1e-14);
/// # Ok::<(), esc::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ControlAffine {
    period: f64,
    dithers: Program,
    fields: Program,
    drift: Program,
    moments: DMatrix<f64>,
}

impl ControlAffine {
    /// Traces the dithers uᵢ(t) and their fields bᵢ(x). There is no drift.
    ///
    /// # Errors
    /// If a dither lacks the period, or has a mean ([`Error::NonzeroMean`]).
    pub fn new<const N: usize, const M: usize>(
        period: f64,
        dithers: impl FnOnce(Var) -> [Var; M],
        fields: impl FnOnce([Var; N]) -> [[Var; N]; M],
    ) -> Result<Self, Error> {
        let fields = Program::trace_dyn(N, |x| fields(std::array::from_fn(|i| x[i])).concat())?;
        Self::from_programs(period, Program::trace(|[t]| dithers(t))?, fields)
    }

    /// Takes a program from the time to the m dithers, and one from the n states to their m
    /// fields, one after the other.
    ///
    /// # Errors
    /// Also if the sizes do not fit that form.
    pub fn from_programs(period: f64, dithers: Program, fields: Program) -> Result<Self, Error> {
        let (n, m) = (fields.input_count(), dithers.output_count());
        require(dithers.input_count() == 1 && m > 0, "the dithers", "functions of the time")?;
        let fits = n > 0 && fields.output_count() == m * n;
        require(fits, "the fields", "one for each dither, with a component for each state")?;
        let drift = Program::trace_dyn(n, |_| vec![0.0.into(); n])?;
        Ok(Self { period, moments: moments(&dithers, period)?, dithers, fields, drift })
    }

    /// Sets the drift b₀, as a closure or a [`Program`] from the states to their rates. A closure must
    /// state the type of its argument.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use esc::{ControlAffine, Real, Var};
    ///
    /// let shaken = ControlAffine::new(TAU, |t| [t.cos(), t.sin()], |[x]| [[x], [1.0.into()]])?;
    /// let leaking = shaken.with_drift(|[x]: [Var; 1]| [-x.abs()])?;
    /// assert!((leaking.averaged_flow()?.rate(&[2.0], 0.0)?[0] + 2.5).abs() < 1e-14);
    /// # Ok::<(), esc::Error>(())
    /// ```
    ///
    /// # Errors
    /// If its sizes do not fit.
    pub fn with_drift<Kind>(self, drift: impl Drift<Kind>) -> Result<Self, Error> {
        let drift = drift.into_program()?;
        let fits = [drift.input_count(), drift.output_count()] == [self.dimension(); 2];
        require(fits, "the drift", "a function of the states with a component for each")?;
        Ok(Self { drift, ..self })
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.fields.input_count()
    }

    /// The antisymmetric matrix of νⱼᵢ = ⟨uⱼ ∫uᵢ⟩, with j as the row.
    pub fn moments(&self) -> &DMatrix<f64> {
        &self.moments
    }

    /// The system itself, in t.
    ///
    /// # Errors
    /// Unless ω is positive and finite.
    pub fn closed_loop(&self, omega: f64) -> Result<Ode, Error> {
        require_positive(omega, "ω")?;
        ode(self.dimension(), |x, t| self.rates(x, omega * t, omega.sqrt(), 1.0.into()))
    }

    /// The system in τ = ωt with ε = ω^(−1/2): dx/dτ = ε (Σ bᵢ uᵢ + ε b₀). Its
    /// [`run`](Periodic::run) solves the system beside its averages, the resolved one included.
    ///
    /// # Errors
    /// If a field bᵢ jumps.
    pub fn canonical(&self) -> Result<Periodic, Error> {
        let n = self.dimension();
        let field = Program::try_trace_dyn(n + 2, |inputs| {
            self.rates(&inputs[..n], inputs[n], 1.0, inputs[n + 1])
        })?;
        Ok(Periodic::from_program(self.period, field)?.without_fixed_jumps()?)
    }

    /// The average by the bracket formula, in t.
    ///
    /// # Errors
    /// If a field bᵢ jumps, because the formula then misses what the jump adds.
    pub fn averaged_flow(&self) -> Result<Ode, Error> {
        self.canonical()?;
        let n = self.dimension();
        ode(n, |z, _| {
            let (fields, mut rates) = (self.fields.apply(z)?, self.drift.apply(z)?);
            // By antisymmetry the brackets add up to Σⱼ Jᴸbⱼ · (Σᵢ νⱼᵢ bᵢ).
            for (j, weights) in self.moments.row_iter().enumerate() {
                let direction: Vec<Var> = (0..n)
                    .map(|c| fields.chunks(n).zip(&weights).map(|(b, &nu)| nu * b[c]).sum())
                    .collect();
                let (_, changes) = self.fields.apply_tangent(z, &direction)?;
                rates.iter_mut().zip(&changes[j * n..]).for_each(|(rate, &term)| *rate += term);
            }
            Ok(rates)
        })
    }

    /// `amplitude` Σ bᵢ(x) uᵢ(`phase`) + `drift_weight` b₀(x).
    fn rates(
        &self,
        x: &[Var],
        phase: Var,
        amplitude: f64,
        drift_weight: Var,
    ) -> Result<Vec<Var>, Error> {
        let mut rates: Vec<Var> = self.drift.apply(x)?.iter().map(|&b| drift_weight * b).collect();
        for (field, u) in self.fields.apply(x)?.chunks(x.len()).zip(self.dithers.apply(&[phase])?) {
            rates.iter_mut().zip(field).for_each(|(rate, &b)| *rate += b * (amplitude * u));
        }
        Ok(rates)
    }
}

/// What [`ControlAffine::with_drift`] takes: a [`Program`], or a closure from `[Var; N]` to `[Var; N]`.
/// `Kind` only tells the two apart, and is inferred.
pub trait Drift<Kind> {
    /// The program from the states to their rates.
    ///
    /// # Errors
    /// If a result depends on a [`Var`] of another trace.
    fn into_program(self) -> Result<Program, Error>;
}

impl Drift<Program> for Program {
    fn into_program(self) -> Result<Program, Error> {
        Ok(self)
    }
}

impl<F: FnOnce([Var; N]) -> [Var; N], const N: usize> Drift<[Var; N]> for F {
    fn into_program(self) -> Result<Program, Error> {
        Ok(Program::trace(self)?)
    }
}

/// Traces a right-hand side that can fail.
pub(crate) fn ode(
    dimension: usize,
    rates: impl FnOnce(&[Var], Var) -> Result<Vec<Var>, Error>,
) -> Result<Ode, Error> {
    let traced = |inputs: &[Var]| rates(&inputs[..dimension], inputs[dimension]);
    Ok(Ode::from_program(Program::try_trace_dyn(dimension + 1, traced)?)?)
}
