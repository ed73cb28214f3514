//! Oscillators, written as accelerations with no ε.
//!
//! If coordinate i oscillates at about kᵢω, then ẍ = a(x, ẋ, t) is ẋ = f₀ + ε f with ε = 1,
//! f₀ = (v, −(kω)² x) and f = (0, a + (kω)² x). What must be small is the change in the amplitudes and
//! phases over one period 2π/ω.

use std::array::from_fn;
use std::iter::repeat_n;

use crate::error::{require, require_positive};
use crate::lexi_diff::{Blocks, Inputs, Model, Program};
use crate::{
    Comparison, Error, Forecast, Frame, Horizon, Lift, Period, Periodic, Real, Run, Solver, Steady,
    Var,
};

/// A weakly nonlinear oscillator, or several coupled ones, in any units.
///
/// Its states are the coordinates, followed by the velocities and any [slow states](Self::with_slow_states).
///
/// ```
/// use averaging::{Oscillator, Real};
///
/// // A resonator at 10⁹ rad/s with a Q of 100, driven to 2 nm.
/// let resonator = Oscillator::new(1e9, |[x], [v], t| [-1e18 * x - 1e7 * v + 2e7 * (1e9 * t).cos()])?;
/// let steady = resonator.average(&[0.0, 0.0], 5e-6)?.last_cycle()?.oscillations[0];
/// assert!((steady.amplitude / 2e-9 - 1.0).abs() < 1e-4);
/// assert!((steady.phase.to_degrees() + 90.0).abs() < 1e-2);
/// # Ok::<(), averaging::Error>(())
/// ```
///
/// # Errors
/// The constructors fail as [`Periodic::new`] does, or unless the frequency and the harmonics are
/// positive. The rest fail as [`Run::compare`] does.
#[derive(Debug, Clone)]
#[must_use]
pub struct Oscillator {
    system: Periodic,
    order: usize,
    solver: Solver,
}

impl Oscillator {
    /// Traces a closure from the coordinates, the velocities and the time to the accelerations.
    /// `frequency` is the angular frequency ω of the response, and any forcing has the period 2π/ω.
    pub fn new<const M: usize>(
        frequency: f64,
        accelerations: impl FnOnce([Var; M], [Var; M], Var) -> [Var; M],
    ) -> Result<Self, Error> {
        Self::with_harmonics(frequency, [1; M], accelerations)
    }

    /// As [`new`](Self::new), for coordinates that oscillate at about these multiples of ω.
    pub fn with_harmonics<const M: usize>(
        frequency: f64,
        harmonics: [u32; M],
        accelerations: impl FnOnce([Var; M], [Var; M], Var) -> [Var; M],
    ) -> Result<Self, Error> {
        let model = trace([], |x, v, t, []| accelerations(x, v, t))?;
        Self::from_model(frequency, &harmonics, &model)
    }

    /// As [`new`](Self::new), with parameters that start at `values`, and that set the frequency too.
    ///
    /// ```
    /// use averaging::{Oscillator, Real};
    ///
    /// let resonator = Oscillator::parametric([1.0], |[w]| w, |[x], [v], t, [w]| {
    ///     [0.1 * (w * t).cos() - x - 0.1 * v]
    /// })?;
    /// let detuned = resonator.with_parameters(&[1.05])?.order(5).average(&[0.0, 0.0], 400.0)?;
    /// let exact = 0.1 / f64::hypot(1.05 * 1.05 - 1.0, 0.105);
    /// assert!((detuned.last_cycle()?.oscillations[0].amplitude - exact).abs() < 1e-5);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    pub fn parametric<const M: usize, const P: usize>(
        values: [f64; P],
        frequency: impl FnOnce([Var; P]) -> Var,
        accelerations: impl FnOnce([Var; M], [Var; M], Var, [Var; P]) -> [Var; M],
    ) -> Result<Self, Error> {
        let period = Period::of_frequency(&Program::trace(|p| [frequency(p)])?)?;
        Self::with_period(period, &[1; M], &trace(values, accelerations)?)
    }

    /// As [`new`](Self::new), with first-order states that change little in a period, such as a gain or a
    /// temperature. The closure takes them after the velocities, and also gives their rates.
    ///
    /// ```
    /// use std::f64::consts::FRAC_PI_2;
    /// use averaging::{Oscillator, Real};
    ///
    /// // A gain regulates the mean of |x| to 1.
    /// let oscillator = Oscillator::with_slow_states(1.0, |[x], [v], [gain], _t| {
    ///     ([-x + 1e-6 * (gain - v.abs()) * v], [1e-6 * (1.0 - x.abs())])
    /// })?;
    /// let settled = oscillator.forecast(&[1.0, 0.0, 1.0], 1e8)?.lift.last_cycle()?;
    /// assert!((settled.oscillations[0].amplitude - FRAC_PI_2).abs() < 1e-6);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    pub fn with_slow_states<const M: usize, const K: usize>(
        frequency: f64,
        equations: impl FnOnce([Var; M], [Var; M], [Var; K], Var) -> ([Var; M], [Var; K]),
    ) -> Result<Self, Error> {
        let model = Model::trace(Blocks::new(2 * M + K), &[], |at| {
            let [x, v] = [0, M].map(|first| from_fn(|i| at.states[first + i]));
            let (accelerations, rates) =
                equations(x, v, from_fn(|i| at.states[2 * M + i]), at.time);
            Ok::<_, Error>([&accelerations[..], &rates].concat())
        })?;
        Self::from_model(frequency, &[1; M], &model)
    }

    /// As [`new`](Self::new), for a closure that takes the time twice: as the fast time, in which it is
    /// periodic, and as the [slow time](Periodic::slowly_varying). A chirp is cos(ωt + ατ²/2).
    pub fn slowly_varying<const M: usize>(
        frequency: f64,
        accelerations: impl FnOnce([Var; M], [Var; M], Var, Var) -> [Var; M],
    ) -> Result<Self, Error> {
        Self::with_slow_states(frequency, |x, v, [tau], t| {
            (accelerations(x, v, t, tau), [1.0.into()])
        })?
        .with_slow_time()
    }

    /// Takes the last of the slow states for the slow time, as [`Periodic::with_slow_time`] does.
    pub fn with_slow_time(self) -> Result<Self, Error> {
        Ok(Self { system: self.system.with_slow_time()?, ..self })
    }

    /// Takes a model of the accelerations and then the rates of any slow states. It may have parameters.
    pub fn from_model(
        frequency: f64,
        harmonics: &[u32],
        accelerations: &Model,
    ) -> Result<Self, Error> {
        let period = Period::of_frequency(&Program::trace(|[]| [frequency.into()])?)?;
        Self::with_period(period, harmonics, accelerations)
    }

    /// As [`from_model`](Self::from_model), for a period 2π/ω that may depend on the parameters.
    pub fn with_period(
        period: Period,
        harmonics: &[u32],
        accelerations: &Model,
    ) -> Result<Self, Error> {
        let (m, blocks, values) =
            (harmonics.len(), accelerations.blocks(), accelerations.parameters());
        require_positive(period.apply(values)?[1], "the frequency")?;
        require(!harmonics.contains(&0), "each harmonic", "at least 1")?;
        let n = blocks.states().len();
        require(
            n >= 2 * m && accelerations.program().output_count() == n - m && blocks.eps().is_none(),
            "the accelerations",
            "one for each harmonic, with twice as many states, one more rate for any further state, and no ε",
        )?;
        let springs = |at: Inputs<Var>| {
            let [_, frequency] = period.apply(at.parameters)?;
            let spring = |(&k, &x): (&u32, &Var)| -(f64::from(k) * frequency).powi(2) * x;
            let none = repeat_n(0.0.into(), n - 2 * m);
            Ok::<Vec<Var>, Error>(harmonics.iter().zip(at.states).map(spring).chain(none).collect())
        };
        let unperturbed = Model::trace(blocks, values, |at| {
            Ok::<_, Error>([&at.states[m..2 * m], &springs(at)?].concat())
        })?;
        let blocks = blocks.with_eps();
        let field = Program::try_trace_dyn(blocks.side(0), |inputs| {
            let at = blocks.split(inputs);
            let rest = accelerations.apply(at)?.into_iter().zip(springs(at)?);
            let rest = rest.map(|(all, spring)| all - spring);
            Ok::<_, Error>(vec![0.0.into(); m].into_iter().chain(rest).collect())
        })?;
        // At a high Q, the rounding of the two springs would be a large part of their difference.
        let field = field.with_linear_terms_collected(|input| blocks.parameters().contains(&input));
        let field = Model::new(field, blocks, values)?.with_names(accelerations.names())?;
        let system = Frame::from_model(period, unperturbed)?.perturbed_by(&field)?;
        Ok(Self { system, order: 2, solver: Solver::new() })
    }

    /// The same oscillator at other values of its parameters, as for [`Periodic::with_parameters`].
    pub fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        Ok(Self { system: self.system.with_parameters(values)?, ..*self })
    }

    /// Sets the order of the average, as [`Run::order`] does.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// Sets the solver, as [`Run::solver`] does.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// The periodic system that this is at ε = 1, which gives its terms and equilibria.
    pub fn periodic(&self) -> &Periodic {
        &self.system
    }

    /// Solves the average from t = 0 to `end`, and gives the motion that it predicts. To know
    /// whether to trust that, use [`forecast`](Self::forecast).
    pub fn average(&self, initial: &[f64], end: f64) -> Result<Lift, Error> {
        let run = self.run(initial, end);
        run.lift(run.bridged(1.0)?, 1.0)
    }

    /// As [`average`](Self::average), with an estimate of its error and any warnings. See [`Run::forecast`].
    pub fn forecast(&self, initial: &[f64], end: f64) -> Result<Forecast, Error> {
        self.run(initial, end).forecast(1.0)
    }

    /// Solves the oscillator itself beside its averages, with their distances and warnings.
    pub fn compare(&self, initial: &[f64], end: f64) -> Result<Comparison, Error> {
        self.run(initial, end).compare(1.0)
    }

    /// Prepares to seek its steady states, with a low and a high bound for each state.
    pub fn steady(&self, region: &[[f64; 2]]) -> Steady {
        self.system.steady(region, 1.0).solver(self.solver).order(self.order)
    }

    fn run(&self, initial: &[f64], end: f64) -> Run {
        self.system.run(initial, Horizon::FirstOrder(end)).solver(self.solver).order(self.order)
    }
}

fn trace<const M: usize, const P: usize>(
    values: [f64; P],
    accelerations: impl FnOnce([Var; M], [Var; M], Var, [Var; P]) -> [Var; M],
) -> Result<Model, Error> {
    Model::trace(Blocks::new(2 * M).with_parameters(P), &values, |at| {
        let [x, v] = [0, M].map(|first| from_fn(|i| at.states[first + i]));
        Ok(accelerations(x, v, at.time, from_fn(|i| at.parameters[i])).to_vec())
    })
}
