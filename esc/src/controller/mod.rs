//! The loop in discrete time, driven by measurements.

mod engine;
mod sampling;
#[cfg(feature = "serde")]
mod saved;

use std::sync::Arc;

use engine::{Engine, engine};
use sampling::Record;

use crate::design::Checked;
use crate::error::{require, require_positive, require_state};
use crate::lexi_diff::eval::Evaluator;
use crate::nalgebra::DMatrix;
use crate::{Design, Error, Warning};

/// An extremum-seeking controller for a plant whose cost can only be measured.
///
/// Apply the [`set_point`](Self::set_point), measure the cost, and call [`step`](Self::step) for
/// the next. The plant must settle much faster than the dither turns.
///
/// ```
/// use esc::{Controller, Law};
///
/// let plant = |x: &[f64]| (x[0] - 1.5).abs();
/// let mut controller = Controller::new(Law::Two, &[0.0], 400.0)?.with_bounds(&[[-5.0, 5.0]])?;
/// for _ in 0..5_000 {
///     let cost = plant(controller.set_point());
///     controller.step(cost, 1e-3)?;
/// }
/// assert!((controller.set_point()[0] - 1.5).abs() < 0.06);
/// assert_eq!(controller.warnings(), []);
/// # Ok::<(), esc::Error>(())
/// ```
///
/// # Method
///
/// The arithmetic is that of [`esc_core`], which also runs on a microcontroller. Its error is of second
/// order in the step, and its filters are stable at any length of step. A custom dither is tabulated, to
/// about 10⁻⁶ of the motion. Under Law 1 and the classic scheme the error also grows with J − J\*, so a
/// cost that is far from its stated optimum needs more samples. Ask for the [`warnings`](Self::warnings).
///
/// # Saving
///
/// With the `serde` feature a controller is saved with a format version, and checked when it is
/// restored. Saving one with a custom law or dither, or with amplitudes that vary, is an error, because
/// formulas are not saved. The format is the first that holds it: 3 for the Newton scheme, phases, a game
/// or harmonics that are not whole numbers up to 10,000; 2 for the classic scheme, a filter or a maximum;
/// and otherwise 1.
#[derive(Debug, Clone)]
pub struct Controller {
    checked: Arc<Checked>,
    omega: f64,
    bounds: Vec<[f64; 2]>,
    engine: Engine,
    speed: Option<Evaluator>,
    /// If they vary.
    amplitudes: Option<Evaluator>,
    record: Record,
}

impl Controller {
    /// Starts at the set-point `initial`, with the base frequency ω in radians per unit of time.
    ///
    /// # Errors
    /// For a bad argument, or a design that [`Seeker::new`](crate::Seeker::new) would refuse.
    pub fn new(design: impl Into<Design>, initial: &[f64], omega: f64) -> Result<Self, Error> {
        Self::of(Arc::new(Checked::new(design.into(), initial.len(), 1)?), initial, omega)
    }

    /// As [`new`](Self::new), for a [game](crate::Seeker::game). It takes [`play`](Self::play) for its step.
    ///
    /// # Errors
    /// The same.
    pub fn game(design: impl Into<Design>, initial: &[f64], omega: f64) -> Result<Self, Error> {
        let n = initial.len();
        Self::of(Arc::new(Checked::new(design.into(), n, n)?), initial, omega)
    }

    pub(crate) fn of(checked: Arc<Checked>, initial: &[f64], omega: f64) -> Result<Self, Error> {
        require_state(initial, checked.channels.len())?;
        require_positive(omega, "ω")?;
        let bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; initial.len()];
        Ok(Self {
            engine: engine(&checked, initial, omega, &bounds)?,
            speed: checked.scheme.speed().ok().map(Evaluator::new),
            amplitudes: checked.scheme.varying_amplitudes().map(Evaluator::new),
            record: Record::default(),
            checked,
            omega,
            bounds,
        })
    }

    /// Keeps each component of the set-point, ripple included, within its \[low, high\]. Either
    /// end may be infinite.
    ///
    /// Nothing winds up at a bound: the [`estimate`](Self::estimate) stops there too, a low-pass
    /// filter that pushes against it is emptied, and a washout filter sees only what is measured.
    ///
    /// # Errors
    /// Unless there is one range for each state, with low below high and the set-point within.
    pub fn with_bounds(self, bounds: &[[f64; 2]]) -> Result<Self, Error> {
        require(bounds.len() == self.bounds.len(), "the bounds", "one range for each state")?;
        let mut engine = engine(&self.checked, self.estimate(), self.omega, bounds)?;
        let is_within =
            self.set_point().iter().zip(bounds).all(|(x, &[low, high])| (low..=high).contains(x));
        require(is_within, "the set-point", "within the bounds")?;
        engine.restore(self.engine.state())?;
        Ok(Self { bounds: bounds.to_vec(), engine, ..self })
    }

    /// The set-point to apply now.
    pub fn set_point(&self) -> &[f64] {
        self.engine.set_point()
    }

    /// The states x. They are the set-point, less the dither that the classic and the Newton scheme add.
    pub fn estimate(&self) -> &[f64] {
        self.engine.estimate()
    }

    /// What the Newton scheme has learnt of the Hessian of s.
    pub fn hessian(&self) -> Option<DMatrix<f64>> {
        let rows = &self.engine.state().hessian;
        (!rows.is_empty()).then(|| DMatrix::from_fn(rows.len(), rows.len(), |i, j| rows[i][j]))
    }

    /// Takes the cost measured at the present set-point, and returns the set-point for a time
    /// `duration` later. It does not allocate.
    ///
    /// # Errors
    /// If the cost is not finite, the duration is not positive, or the law is undefined at this
    /// cost. [`Error::NotPositiveDefinite`] if a custom law does not descend at the first cost. The
    /// controller is then exactly as it was, and can go on with the next measurement.
    pub fn step(&mut self, cost: f64, duration: f64) -> Result<&[f64], Error> {
        self.play(&[cost], duration)
    }

    /// As [`step`](Self::step), with the cost of each state of a [game](Self::game).
    ///
    /// # Errors
    /// Also unless there is one cost for each state of a game, or one for all in any other design.
    pub fn play(&mut self, costs: &[f64], duration: f64) -> Result<&[f64], Error> {
        let (checked, state, mut record) = (&*self.checked, self.engine.state(), self.record);
        require(costs.iter().all(|cost| cost.is_finite()), "the measured cost", "finite")?;
        require_positive(duration, "the time step")?;
        for (&cost, signal) in costs.iter().zip(&state.signals) {
            checked.check_optimum(cost, 0.0)?;
            let mean = if state.last_step.is_some() { signal.mean } else { cost };
            let Design { washout, optimum, .. } = checked.design;
            let excess = checked.design.excess(cost, washout.map_or(optimum, |_| mean));
            if let (None, Some(speed)) = (state.last_step, &mut self.speed) {
                speed.run_on(&[excess]);
                // A law that has no value here is told so by the step.
                if speed.output(0).is_finite() {
                    checked.check_speed(speed.output(0))?;
                }
            }
            record.add(excess, duration);
        }
        if let Some(amplitudes) = &mut self.amplitudes {
            amplitudes.run_on(&[state.clock.time(self.omega) + duration]);
            for (axis, amplitude) in amplitudes.outputs().enumerate() {
                self.engine.set_amplitude(axis, amplitude)?;
            }
        }
        let largest = || costs.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
        self.engine.play(costs, duration).map_err(|error| match error {
            esc_core::Error::Overflow => Error::Overflow { cost: largest().unwrap_or_default() },
            other => other.into(),
        })?;
        record.waited += if self.engine.is_waiting() { duration } else { 0.0 };
        self.record = record;
        Ok(self.set_point())
    }

    /// Whether the steps since [`clear_warnings`](Self::clear_warnings) were too long to descend as
    /// designed: [`Warning::SlowSampling`] if one was longer than a tenth of the fastest dither's
    /// period, and otherwise [`Warning::SampledRate`] for each state whose rate, at the longest step
    /// and the worst of the costs, is off by more than an eighth. It also tells of a
    /// [`Warning::IndefiniteHessian`], and of a [`Warning::Resonance`] behind the design's own washout or phases.
    ///
    /// This costs as much as thousands of steps. A restored controller has forgotten the costs.
    pub fn warnings(&self) -> Vec<Warning> {
        let (mut warnings, duration) =
            (self.record.warnings(&self.checked, self.omega), self.record.waited);
        warnings.extend((duration > 0.0).then_some(Warning::IndefiniteHessian { duration }));
        warnings.extend(self.checked.resonance(self.omega, false, true, 0.0));
        warnings
    }

    /// Forgets the steps and the costs so far.
    pub fn clear_warnings(&mut self) {
        self.record = Record::default();
    }
}
