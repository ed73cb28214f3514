//! A periodic system, and its terms at a point.

mod barriers;
mod checks;
mod continuity;
mod expansion;
mod near_identity;
mod stationary;
mod surfaces;

use std::sync::Arc;

pub(crate) use barriers::{Barriers, Region};
pub(crate) use surfaces::Surfaces;

use crate::error::{require, require_point, require_positive};
use crate::lexi_diff::Program;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::nonsmooth_ode::Ode;
use crate::pool::Pool;
use crate::quadrature::TieBreak;
use crate::terms::Terms;
use crate::{Accuracy, Error, Estimate, Trajectory, Var};

/// A system ẋ = ε f(x, t, ε) in which f has period T in t.
///
/// f may have kinks anywhere, and jumps on surfaces that move with t. It is immutable, cheap to
/// clone, and can be shared between threads.
///
/// The switch of a moving jump may have a factor that is free of time, as the amplitude is in
/// sign(a sin(t + φ)). The system is then averaged on either side of a = 0, but not on or across
/// it: see [`Error::OnFixedJump`].
///
/// # Errors
/// Every method that takes a state fails if that has the wrong length or is not finite, if f or a
/// derivative that is needed is undefined at some time, if an integral does not converge, or if the
/// result overflows. Those that integrate also fail on a fixed surface across which f jumps.
#[derive(Debug, Clone)]
pub struct Periodic(pub(crate) Arc<Analysis>);

#[derive(Debug)]
pub(crate) struct Analysis {
    /// From the states, ε and the time to f.
    pub program: Program,
    pub period: f64,
    pub terms: Pool<Terms>,
    pub surfaces: Surfaces,
    pub has_barriers: bool,
    /// False if f is undefined at all the states that were tried, so each new one is checked.
    is_known_periodic: bool,
}

impl Periodic {
    /// Traces a closure from the state, the time and ε to f.
    ///
    /// # Errors
    /// [`Error::NotPeriodic`] and [`Error::FixedJump`] refuse a field outside the theory. Both are
    /// tested at a few dozen states of sizes from 0.1 to 10⁴.
    pub fn new<const N: usize>(
        period: f64,
        field: impl FnOnce([Var; N], Var, Var) -> [Var; N],
    ) -> Result<Self, Error> {
        Self::new_dyn(period, N, |x, t, eps| field(std::array::from_fn(|i| x[i]), t, eps).to_vec())
    }

    /// As [`new`](Self::new), for a dimension known only at run time. With the time and ε, the
    /// states may number [`MAX_SIZE`](crate::lexi_diff::MAX_SIZE).
    pub fn new_dyn(
        period: f64,
        dimension: usize,
        field: impl FnOnce(&[Var], Var, Var) -> Vec<Var>,
    ) -> Result<Self, Error> {
        let traced =
            |inputs: &[Var]| field(&inputs[..dimension], inputs[dimension], inputs[dimension + 1]);
        Self::from_program(period, Program::trace_dyn(dimension.saturating_add(2), traced)?)
    }

    /// Takes a program from the n states, followed by the time and ε, to the n components of f.
    pub fn from_program(period: f64, field: Program) -> Result<Self, Error> {
        let n = field.output_count();
        require(
            n > 0 && field.input_count() == n + 2,
            "f",
            "one component for each of one or more states",
        )?;
        // The quadrature wants the time last.
        let program = Program::try_trace_dyn(n + 2, |inputs| {
            field.apply(&[&inputs[..n], &[inputs[n + 1], inputs[n]]].concat())
        })?;
        Self::analyse(period, program, Accuracy::new())
    }

    /// The same system with other settings of the quadrature.
    pub fn with_accuracy(&self, accuracy: Accuracy) -> Result<Self, Error> {
        Self::analyse(self.period(), self.0.program.clone(), accuracy)
    }

    fn analyse(period: f64, program: Program, accuracy: Accuracy) -> Result<Self, Error> {
        require_positive(period, "the period")?;
        accuracy.check()?;
        let is_known_periodic = checks::period_at_probes(&program, period)?;
        let pieces = program.pieces();
        let mut terms = Terms::new(&program, &pieces, period, accuracy)?;
        let surfaces = Surfaces::find(&pieces, &mut terms.first.splitter, period)?;
        terms.barriers =
            Barriers::find(&program, &pieces, period, &surfaces, &terms.first.splitter)?;
        Ok(Self(Arc::new(Analysis {
            program,
            period,
            has_barriers: terms.barriers.is_some(),
            terms: Pool::new(terms),
            surfaces,
            is_known_periodic,
        })))
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.0.program.output_count()
    }

    /// The period T.
    pub fn period(&self) -> f64 {
        self.0.period
    }

    /// The first-order average g₁ = ⟨f₁⟩.
    pub fn g1(&self, state: &[f64]) -> Result<Estimate, Error> {
        self.compute(state, |terms| terms.g1(state)?.finite())
    }

    /// The ripple w = ∫₀ᵗ (f₁ − g₁) ds.
    pub fn w(&self, state: &[f64], time: f64) -> Result<Estimate, Error> {
        require(time.is_finite(), "the time", "finite")?;
        self.compute(state, |terms| terms.w(state, time)?.finite())
    }

    /// The second-order average g₂, with the terms of any moving jumps.
    ///
    /// It jumps across a fixed kink, and on one it takes the natural branch (M = I).
    pub fn g2(&self, state: &[f64]) -> Result<Estimate, Error> {
        self.compute(state, |terms| terms.g2(state, TieBreak::default())?.finite())
    }

    /// As [`g2`](Self::g2), on the branch that `directions` (M, of full row rank) selects.
    pub fn g2_along(&self, state: &[f64], directions: &DMatrix<f64>) -> Result<Estimate, Error> {
        self.compute(state, |terms| {
            // Differentiating the identity checks the directions as every L-derivative does.
            Program::trace_dyn(state.len(), <[Var]>::to_vec)?
                .at(state)
                .along(directions)
                .l_derivative()?;
            terms.g2(state, TieBreak { lead: Some(directions) })?.finite()
        })
    }

    /// The field of the resolved average, ε ⟨ f(z + ε v, t, ε) ⟩ with v = F(z, t) − F(z, T)/2.
    pub fn resolved_field(&self, state: &[f64], eps: f64) -> Result<Estimate, Error> {
        require_positive(eps, "ε")?;
        self.compute(state, |terms| terms.resolved(state, eps)?.finite())
    }

    /// The system itself at one value of ε.
    pub fn original(&self, eps: f64) -> Result<Ode, Error> {
        self.ode(eps, Trajectory::Original, |x, t| {
            self.0.program.apply(&[x, &[eps.into(), t]].concat())
        })
    }

    /// ẋ = ε `field`.
    pub(crate) fn ode(
        &self,
        eps: f64,
        trajectory: Trajectory,
        field: impl FnOnce(&[Var], Var) -> Result<Vec<Var>, crate::lexi_diff::Error>,
    ) -> Result<Ode, Error> {
        require_positive(eps, "ε")?;
        let n = self.dimension();
        let program = Program::try_trace_dyn(n + 1, |inputs| {
            field(&inputs[..n], inputs[n])
                .map(|rates| rates.into_iter().map(|rate| eps * rate).collect())
        })?;
        Ode::from_program(program).map_err(Error::solving(trajectory))
    }

    /// The largest integral of |f₁| over a period: a length in the units of the model.
    pub(crate) fn reach(&self, state: &[f64]) -> Result<f64, Error> {
        self.compute(state, |terms| {
            terms.first_pass(state, None)?;
            Ok(terms.first.sum.largest_mass())
        })
    }

    /// Checks a state that a whole solution will start from, and says where that must stay.
    pub(crate) fn check_start(&self, state: &[f64]) -> Result<Region, Error> {
        require_point(state, self.dimension())?;
        checks::period_at(&self.0.program, self.period(), &[state.to_vec()])?;
        self.0.terms.with(|terms| terms.region(state))
    }

    #[inline]
    fn compute<T>(
        &self,
        state: &[f64],
        work: impl FnOnce(&mut Terms) -> Result<T, Error>,
    ) -> Result<T, Error> {
        require_point(state, self.dimension())?;
        if !self.0.is_known_periodic {
            self.check_start(state)?;
        }
        self.0.terms.with(|terms| {
            terms.region(state)?;
            work(terms)
        })
    }
}
