//! A periodic system, and its terms at a point.

mod analysis;
mod closed_form;
mod expansion;
mod facts;
mod frequencies;
mod near_identity;
mod parameters;
mod slow_time;
mod words;
mod written;

use std::array::from_fn;
use std::sync::{Arc, OnceLock};

use analysis::Analysis;
pub use facts::Fact;

use crate::error::{require, require_point, require_positive};
use crate::lengths::from_units;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{Blocks, Evidence, Model, Program};
use crate::nonsmooth_ode::Ode;
use crate::surfaces::{Region, Surfaces};
use crate::terms::Terms;
use crate::tones::Waves;
use crate::{Accuracy, Error, Estimate, Frame, Period, Trajectory, Var};

/// A system ẋ = ε f(x, t, ε) in which f has period T in t.
///
/// f may have kinks and jumps anywhere, and may [change slowly](Self::slowly_varying). It is immutable, cheap to
/// clone, and can be shared between threads. A [`Frame`] makes one from ẋ = f₀ + ε f.
///
/// The switch of a moving jump may have a factor that is free of time, as the amplitude is in
/// sign(a sin(t + φ)). The system is then averaged on either side of a = 0, but not on or across
/// it: see [`Error::OnFixedJump`].
///
/// # Errors
/// Every method that takes a state fails if that has the wrong length or is not finite, if f or a
/// derivative that is needed is undefined at some time, if an integral does not converge, or if the
/// result overflows. Those that integrate also fail on such a surface.
#[derive(Debug, Clone)]
pub struct Periodic {
    model: Model,
    timing: Period,
    /// The value of that.
    period: f64,
    period_evidence: Evidence,
    analysis: Arc<Analysis>,
    /// A system as it is written: its frame, and f in the user's coordinates.
    written: Option<(Frame, Model)>,
    /// The original system for all values of the parameters and of ε.
    original: Arc<OnceLock<Ode>>,
    /// Whether the last state is τ = εt.
    has_slow_time: bool,
    /// If it was given by its frequencies.
    waves: Option<Arc<Waves>>,
}

impl Periodic {
    /// Traces a closure from the state, the time and ε to f.
    ///
    /// # Errors
    /// [`Error::NotPeriodic`] and [`Error::FixedJump`] refuse a field outside the theory. What the
    /// formula does not settle is tried at two dozen states, and is listed by [`sampled`](Self::sampled).
    pub fn new<const N: usize>(
        period: f64,
        field: impl FnOnce([Var; N], Var, Var) -> [Var; N],
    ) -> Result<Self, Error> {
        Self::new_dyn(period, N, |x, t, eps| field(from_fn(|i| x[i]), t, eps).to_vec())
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
        let model = Model::trace(Blocks::new(n).with_eps(), &[], |at| {
            field.apply(&[at.states, &[at.time, at.eps]].concat())
        })?;
        Self::from_model(period, model)
    }

    /// As [`new`](Self::new), for a closure that also takes parameters, which start at `values`.
    ///
    /// ```
    /// use std::f64::consts::{PI, TAU};
    /// use averaging::{Periodic, Real};
    ///
    /// let rectifier = Periodic::parametric(TAU, [1.0], |[x], t, _eps, [a]| [(a * t.sin()).abs() - x])?;
    /// let doubled = rectifier.with_parameters(&[2.0])?;
    /// assert!((doubled.g1(&[0.0])?.value[0] - 4.0 / PI).abs() < 1e-14);
    /// assert!((doubled.g1_by_parameters(&[0.0])?[0].value[0] - 2.0 / PI).abs() < 1e-14);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    pub fn parametric<const N: usize, const P: usize>(
        period: f64,
        values: [f64; P],
        field: impl FnOnce([Var; N], Var, Var, [Var; P]) -> [Var; N],
    ) -> Result<Self, Error> {
        let model = Model::trace(Blocks::new(N).with_eps().with_parameters(P), &values, |at| {
            let (x, p) = (from_fn(|i| at.states[i]), from_fn(|i| at.parameters[i]));
            Ok::<_, Error>(field(x, at.time, at.eps, p).to_vec())
        })?;
        Self::from_model(period, model)
    }

    /// Takes a model of f, which has ε among its inputs and one output for each state.
    pub fn from_model(period: f64, model: Model) -> Result<Self, Error> {
        Self::with_period(Period::constant(period)?, model)
    }

    /// As [`from_model`](Self::from_model), for a period that may depend on the parameters.
    pub fn with_period(period: Period, model: Model) -> Result<Self, Error> {
        Self::with_settings(period, model, Accuracy::new())
    }

    /// As [`with_period`](Self::with_period), with other settings of the quadrature from its first use on.
    pub fn with_settings(period: Period, model: Model, accuracy: Accuracy) -> Result<Self, Error> {
        let (blocks, n) = (model.blocks(), model.program().output_count());
        let fits = n > 0 && blocks.states().len() == n;
        require(fits, "f", "one component for each of one or more states")?;
        require(blocks.eps().is_some(), "the model", "one with ε among its inputs")?;
        Self::analyse(period, model, accuracy)
    }

    /// The same system with other settings of the quadrature.
    pub fn with_accuracy(&self, accuracy: Accuracy) -> Result<Self, Error> {
        Ok(Self {
            written: self.written.clone(),
            has_slow_time: self.has_slow_time,
            ..Self::analyse(self.timing.clone(), self.model.clone(), accuracy)?
        })
    }

    fn analyse(timing: Period, model: Model, accuracy: Accuracy) -> Result<Self, Error> {
        let (timing, frequencies) = timing.settled(model.parameters())?;
        let waves = frequencies.map(|own| Waves::find(&model, own).map(Arc::new)).transpose()?;
        let period = timing.at(model.parameters())?;
        let period_evidence = period_evidence(&model, [period, timing.end], waves.is_some())?;
        // The time integrals of a closed form are those over one period.
        let accuracy = if timing.is_constant() { accuracy } else { accuracy.always_integrate() };
        let analysis =
            Analysis::new(&model, period, waves.clone().filter(|_| !timing.repeats()), accuracy)?;
        Ok(Self {
            model,
            timing,
            period,
            period_evidence,
            analysis,
            written: None,
            original: Arc::default(),
            has_slow_time: false,
            waves,
        })
    }

    /// The model of f in the standard form, which holds the values of the parameters and differentiates f by them.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The number of states.
    pub fn dimension(&self) -> usize {
        self.model.program().output_count()
    }

    /// The period T. For [frequencies](Self::with_frequencies) that share none, it is a window of eight periods of the slowest.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The time less `count` periods.
    pub(crate) fn phase(&self, time: f64, count: f64) -> Result<f64, Error> {
        self.timing.phase(self.model.parameters(), time, count)
    }

    /// The first-order average g₁ = ⟨f₁⟩. On a fixed surface across which f jumps, it takes the natural branch.
    pub fn g1(&self, state: &[f64]) -> Result<Estimate, Error> {
        self.compute(state, |terms| terms.g1(state, None)?.finite())
    }

    /// The ripple w = ∫₀ᵗ (f₁ − g₁) ds.
    ///
    /// Without a period or a closed form, the cost grows with t for up to 131,072 turns of the fastest wave. After that, w
    /// lacks any beats that take more than half as many turns, and its error is an estimate of the rest.
    pub fn w(&self, state: &[f64], time: f64) -> Result<Estimate, Error> {
        require(time.is_finite(), "the time", "finite")?;
        self.compute(state, |terms| terms.w(state, time)?.finite())
    }

    /// The second-order average g₂, with the terms of any moving jumps.
    ///
    /// It jumps across a fixed kink, and on one it takes the natural branch (M = I).
    pub fn g2(&self, state: &[f64]) -> Result<Estimate, Error> {
        self.compute(state, |terms| terms.g2(state, None)?.finite())
    }

    /// As [`g2`](Self::g2), on the branch that `directions` (M, of full row rank) selects.
    pub fn g2_along(&self, state: &[f64], directions: &DMatrix<f64>) -> Result<Estimate, Error> {
        self.compute(state, |terms| {
            check_directions(state, directions)?;
            terms.g2(state, Some(directions))?.finite()
        })
    }

    /// The terms g₁, g₂, … of the average ż = Σ εᵏ/k! · gₖ(z), up to an order of at most
    /// [`MAX_ORDER`](crate::MAX_ORDER).
    ///
    /// They jump across a fixed kink, and across the states at which a moving switch passes through
    /// t = 0. On either they are those of the natural branch.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use averaging::{Periodic, Real};
    ///
    /// // Two dithers that drift only at the third order.
    /// let system = Periodic::new(TAU, |[x], t, _eps| [x.powi(4) * (2.0 * t).cos() + t.sin()])?;
    /// let g = system.g(&[0.5], 3)?;
    /// assert!(g[0].is_zero() && g[1].is_zero() && (g[2].value[0] - 2.25).abs() < 1e-12);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    ///
    /// # Errors
    /// Also [`Error::NoSeries`], with the highest order that exists, where a switch is tangent.
    pub fn g(&self, state: &[f64], order: usize) -> Result<Vec<Estimate>, Error> {
        self.terms_up_to(state, None, order)
    }

    /// As [`g`](Self::g), on the branch that `directions` (M, of full row rank) selects.
    pub fn g_along(
        &self,
        state: &[f64],
        directions: &DMatrix<f64>,
        order: usize,
    ) -> Result<Vec<Estimate>, Error> {
        require_point(state, self.dimension())?;
        check_directions(state, directions)?;
        self.terms_up_to(state, Some(directions), order)
    }

    fn terms_up_to(
        &self,
        state: &[f64],
        lead: Option<&DMatrix<f64>>,
        order: usize,
    ) -> Result<Vec<Estimate>, Error> {
        self.require_order(order)?;
        self.compute(state, |terms| match order {
            1 => Ok(vec![terms.g1(state, lead)?.finite()?]),
            2 => Ok(vec![terms.g1(state, lead)?.finite()?, terms.g2(state, lead)?.finite()?]),
            _ => terms.g(state, lead, order).map_err(|error| match error {
                // g₂ needs only an L-derivative, which f also has at the apex of a norm.
                Error::NoSeries { highest_order: 0 | 1, time }
                    if !terms.has_shifting_jumps() && terms.g2(state, lead).is_ok() =>
                {
                    Error::NoSeries { highest_order: 2, time }
                }
                other => other,
            }),
        })
    }

    /// The field of the resolved average, ε ⟨ f(z + ε v, t, ε) ⟩ with v = F(z, t) − F(z, T)/2.
    pub fn resolved_field(&self, state: &[f64], eps: f64) -> Result<Estimate, Error> {
        require_positive(eps, "ε")?;
        self.require_period("a resolved average")?;
        self.compute(state, |terms| terms.resolved(state, eps)?.finite())
    }

    /// The system itself at one value of ε.
    pub fn original(&self, eps: f64) -> Result<Ode, Error> {
        self.ode(eps, Trajectory::Original, |at| self.perturbation().apply(at))
    }

    /// The largest integral of |f₁| over a period: a length in the units of the model.
    pub(crate) fn reach(&self, state: &[f64]) -> Result<f64, Error> {
        self.compute(state, |terms| terms.largest_mass(state))
    }

    /// Checks a state that a whole solution will start from, and says where that must stay.
    pub(crate) fn check_start(&self, state: &[f64]) -> Result<Region, Error> {
        require_point(state, self.dimension())?;
        if self.waves.is_none() {
            sample_period(&self.model, [self.period, self.timing.end], [state.to_vec()])?;
        }
        self.with_terms(|terms| terms.barriers.region(state))
    }

    /// Checks that the system keeps its period from t = 0 to `end`, at this ε and at states like
    /// `start`. Runs and solutions do that for their span, and a search for steady states for all time.
    ///
    /// It finds a step, a pulse or a slow change however late that comes, and costs next to nothing
    /// if the period is proved.
    ///
    /// # Errors
    /// For a bad argument, and [`Error::NotPeriodic`] with a time at which the system has changed.
    pub fn check_period(&self, start: &[f64], eps: f64, end: f64) -> Result<(), Error> {
        require_point(start, self.dimension())?;
        require(eps.is_finite() && !end.is_nan(), "ε and the end", "numbers")?;
        if self.waves.is_some() {
            return Ok(());
        }
        for part in self.as_written() {
            // At the scattered states, a change may be lost beside terms that are far too large.
            let like_start = std::iter::once_with(|| self.units(start, eps)).flat_map(|units| {
                self.model.scattered_states().map(move |state| from_units(&state, &units))
            });
            let states = self.model.scattered_states().chain(like_start);
            part.keeps_period(self.period, end, eps, states)
                .map_err(Error::not_periodic(self.period))?;
        }
        Ok(())
    }

    /// Runs `work` at a state that has been checked.
    #[inline]
    pub(crate) fn compute<T>(
        &self,
        state: &[f64],
        work: impl FnOnce(&mut Terms) -> Result<T, Error>,
    ) -> Result<T, Error> {
        require_point(state, self.dimension())?;
        if self.period_evidence == Evidence::Unknown {
            self.check_start(state)?;
        }
        self.with_terms(|terms| {
            terms.barriers.region(state)?;
            work(terms)
        })
    }

    #[inline]
    pub(crate) fn with_terms<T>(&self, work: impl FnOnce(&mut Terms) -> T) -> T {
        self.analysis.terms.with(|terms| {
            terms.set_parameters(self.model.parameters(), self.period);
            work(terms)
        })
    }

    pub(crate) fn own_surfaces(&self) -> Surfaces {
        let mut surfaces = self.analysis.surfaces.clone();
        surfaces.set_parameters(self.model.parameters());
        surfaces.locks = self.has_period();
        surfaces
    }
}

/// Waves at stated frequencies have been found in the formula, so nothing is left to sample.
fn period_evidence(model: &Model, times: [f64; 2], has_waves: bool) -> Result<Evidence, Error> {
    if has_waves {
        Ok(Evidence::Proved)
    } else {
        sample_period(model, times, model.scattered_states())
    }
}

fn sample_period(
    model: &Model,
    [period, end]: [f64; 2],
    states: impl IntoIterator<Item = Vec<f64>>,
) -> Result<Evidence, Error> {
    model.period_before(period, end, states).map_err(Error::not_periodic(period))
}

/// Differentiating the identity checks the directions as every L-derivative does.
fn check_directions(state: &[f64], directions: &DMatrix<f64>) -> Result<(), Error> {
    Program::trace_dyn(state.len(), <[Var]>::to_vec)?.at(state).along(directions).l_derivative()?;
    Ok(())
}
