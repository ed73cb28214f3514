//! A system that is given by its frequencies, which need not share a period.

use std::array::from_fn;
use std::sync::Arc;

use super::Periodic;
use crate::error::{require, require_order, require_positive};
use crate::lexi_diff::{Blocks, Inputs, Model, Program};
use crate::nonsmooth_ode::Ode;
use crate::tones::Waves;
use crate::{Average, Error, MAX_ORDER, Period, Trajectory, Var};

impl Periodic {
    /// As [`new`](Self::new), for an f in which each use of the time is a wave at a whole-number combination of
    /// these angular `frequencies`.
    ///
    /// If they are in a ratio of whole numbers up to 10,000, the system is periodic like any other. If not, g₁ is
    /// the mean over a [torus](crate::Torus), the terms end at the [highest order](Self::highest_order), and the lift is
    /// z + εw. There is no resolved average, no bridge and no orbit.
    ///
    /// ```
    /// use std::f64::consts::SQRT_2;
    /// use averaging::{Error, Periodic, Real};
    ///
    /// let system = Periodic::with_frequencies(&[1.0, SQRT_2], |[y], t, _eps| {
    ///     [(y - t.sin() - 0.5 * (SQRT_2 * t).sin()).abs() - 2.0 * y]
    /// })?;
    /// assert!((system.g1(&[0.3])?.value[0] - 0.108_257_261_464_6).abs() < 1e-12);
    /// assert!(matches!(system.g2(&[0.3]), Err(Error::NoTerm { highest_order: 1, .. })));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::StrayTime`] for any other use of the time, and unless the frequencies are positive and finite.
    pub fn with_frequencies<const N: usize>(
        frequencies: &[f64],
        field: impl FnOnce([Var; N], Var, Var) -> [Var; N],
    ) -> Result<Self, Error> {
        let model = Model::trace(Blocks::new(N).with_eps(), &[], |at| {
            Ok::<_, Error>(field(from_fn(|i| at.states[i]), at.time, at.eps).to_vec())
        })?;
        Self::from_frequencies(frequencies, model)
    }

    /// The same for a model, as [`from_model`](Self::from_model) takes. For frequencies that depend on its
    /// parameters, see [`Period::of_frequencies`].
    pub fn from_frequencies(frequencies: &[f64], model: Model) -> Result<Self, Error> {
        let constants =
            Program::trace_dyn(0, |_| frequencies.iter().map(|&own| own.into()).collect())?;
        Self::with_period(Period::of_frequencies(&constants, &[])?, model)
    }

    /// The frequencies, if the system was given by them.
    pub fn frequencies(&self) -> Option<&[f64]> {
        self.waves.as_ref().map(|waves| &waves.frequencies[..])
    }

    /// Whether it has a period. If not, [`period`](Self::period) is only a window.
    pub fn has_period(&self) -> bool {
        self.timing.repeats()
    }

    /// The highest order of its averages. Without a period that is 1, or 2 if f multiplies out into products
    /// b(x) u(t) in which each u is a sum of sinusoids and of functions of one angle.
    pub fn highest_order(&self) -> usize {
        match self.has_period() {
            true => MAX_ORDER,
            false => 1 + usize::from(self.with_terms(|terms| terms.separable.is_some())),
        }
    }

    /// Whether it has this average.
    pub fn has_average(&self, average: Average) -> bool {
        average.order().map_or(self.has_period(), |order| self.require_order(order).is_ok())
    }

    pub(crate) fn require_order(&self, order: usize) -> Result<(), Error> {
        require_order(order)?;
        let highest_order = self.highest_order();
        if order <= highest_order { Ok(()) } else { Err(Error::NoTerm { highest_order }) }
    }

    pub(crate) fn require_period(&self, what: &'static str) -> Result<(), Error> {
        require(self.has_period(), what, "that of a system whose frequencies share a period")
    }

    pub(crate) fn waves(&self) -> Option<&Arc<Waves>> {
        self.waves.as_ref()
    }

    /// Those of a system without a period.
    pub(crate) fn tones(&self) -> Option<&Arc<Waves>> {
        self.waves().filter(|_| !self.has_period())
    }

    /// The period, or without one that of the fastest wave.
    pub(crate) fn shortest_period(&self) -> f64 {
        self.tones().map_or(self.period(), |waves| waves.shortest_period())
    }

    /// As [`lift`](Self::lift), at a cost that suits hundreds of them.
    pub(crate) fn sampled_lift(
        &self,
        state: &[f64],
        time: f64,
        eps: f64,
    ) -> Result<Vec<f64>, Error> {
        let w = self.compute(state, |terms| {
            match (terms.separable.is_none(), terms.tones_at(state)) {
                (true, Some((tones, inputs))) => tones.sampled_w(inputs, time),
                _ => Ok(terms.w(state, time)?.value),
            }
        })?;
        Ok(w.iter().zip(state).map(|(w, y)| y + eps * w).collect())
    }

    /// The system whose solution from `state` is that + εw.
    pub(crate) fn ripple_about(&self, state: &[f64], eps: f64) -> Result<Ode, Error> {
        let (g1, states) =
            (self.g1(state)?.value, &Vec::from_iter(state.iter().map(|&x| Var::from(x))));
        self.ode(eps, Trajectory::Original, |at| {
            let field = self.model.apply(Inputs { states, eps: 0.0.into(), ..at })?;
            Ok(field.into_iter().zip(g1).map(|(f1, g1)| f1 - g1).collect())
        })
    }

    /// As [`original`](Self::original). Without a period, its parameters are the phases of the waves at t = 0, so
    /// that a late window can be solved at early times.
    pub(crate) fn shiftable_original(&self, eps: f64) -> Result<Ode, Error> {
        let Some(waves) = self.tones() else { return self.original(eps) };
        require_positive(eps, "ε")?;
        let (blocks, phases) = (Blocks::new(self.dimension()), Vec::from_iter(waves.phases(0.0)));
        let model = Model::trace(blocks.with_parameters(phases.len()), &phases, |at| {
            let constants = [eps].into_iter().chain(self.model.parameters().iter().copied());
            let leading = Vec::from_iter(at.states.iter().copied().chain(constants.map(Var::from)));
            let field = waves.apply(&leading, at.parameters, at.time)?;
            Ok::<_, Error>(field.into_iter().map(|rate| eps * rate).collect())
        })?;
        Ode::from_model(model.with_names(self.model.names())?)
            .map_err(Error::solving(Trajectory::Original))
    }
}
