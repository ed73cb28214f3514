//! The loop in discrete time, driven by measurements.

#[cfg(feature = "serde")]
mod saved;

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::design::Checked;
use crate::error::{require, require_positive, require_state};
use crate::lexi_diff::eval::Evaluator;
use crate::{Design, Error, Warning};

/// With fewer samples in a period, the rate of descent is off by more than about a tenth.
const MIN_SAMPLES_PER_PERIOD: f64 = 10.0;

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
/// A step integrates the dithers over its whole length, so no sampling rate gives them a mean. The
/// law's fields are extrapolated from the last two measurements to the middle of the step. Holding
/// them instead would delay them by half a step, which under [`Law::One`](crate::Law::One) can turn
/// descent into ascent. The error is of second order in the step, down to about 10⁻⁶ of the motion.
///
/// # Saving
///
/// With the `serde` feature a controller is saved with a format version, and checked when it is
/// restored. Saving one with a custom law or dither is an error, because formulas are not saved.
#[derive(Debug, Clone)]
pub struct Controller {
    checked: Arc<Checked>,
    law: Evaluator,
    omega: f64,
    bounds: Vec<[f64; 2]>,
    set_point: Vec<f64>,
    /// Where the next set-point is built, so that a refused step changes nothing.
    candidate: Vec<f64>,
    /// The phase of the base frequency, in periods from 0 to 1, so that it never loses digits.
    turns: f64,
    previous: Option<Sample>,
    longest_step: f64,
}

/// The law's fields at a measurement, and the length of the step that followed.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Sample {
    fields: [f64; 2],
    duration: f64,
}

impl Controller {
    /// Starts at the set-point `initial`, with the base frequency ω in radians per unit of time.
    ///
    /// # Errors
    /// For a bad argument, or a design that [`Seeker::new`](crate::Seeker::new) would refuse.
    pub fn new(design: impl Into<Design>, initial: &[f64], omega: f64) -> Result<Self, Error> {
        require_state(initial, initial.len())?;
        require_positive(omega, "ω")?;
        let checked = Arc::new(Checked::new(design.into(), initial.len())?);
        Ok(Self {
            law: Evaluator::new(&checked.fields),
            checked,
            omega,
            bounds: vec![[f64::NEG_INFINITY, f64::INFINITY]; initial.len()],
            set_point: initial.to_vec(),
            candidate: initial.to_vec(),
            turns: 0.0,
            previous: None,
            longest_step: 0.0,
        })
    }

    /// Keeps each component of the set-point, ripple included, within its \[low, high\]. Either
    /// end may be infinite.
    ///
    /// # Errors
    /// Unless there is one range for each state, with low below high and the set-point within.
    pub fn with_bounds(self, bounds: &[[f64; 2]]) -> Result<Self, Error> {
        require(bounds.len() == self.set_point.len(), "the bounds", "one range for each state")?;
        for (&[low, high], x) in bounds.iter().zip(&self.set_point) {
            require(low < high, "each lower bound", "below its upper bound")?;
            require((low..=high).contains(x), "the set-point", "within the bounds")?;
        }
        Ok(Self { bounds: bounds.to_vec(), ..self })
    }

    /// The set-point to apply now.
    pub fn set_point(&self) -> &[f64] {
        &self.set_point
    }

    /// Takes the cost measured at the present set-point, and returns the set-point for a time
    /// `duration` later. It does not allocate.
    ///
    /// # Errors
    /// If the cost is not finite, the duration is not positive, or the law is undefined at this
    /// cost. The controller is then exactly as it was, and can go on with the next measurement.
    pub fn step(&mut self, cost: f64, duration: f64) -> Result<&[f64], Error> {
        require(cost.is_finite(), "the measured cost", "finite")?;
        require_positive(duration, "the time step")?;
        let advance = self.omega * duration / TAU;
        require(advance.is_finite(), "ω times the time step", "finite")?;
        self.checked.check_above_minimum(cost, cost)?;
        self.law.run_on(&[cost]);
        let fields = Checked::check_fields(cost, [self.law.output(0), self.law.output(1)])?;

        let midway = self.previous.map_or(fields, |previous| {
            // After a much shorter step, the full slope would magnify the noise.
            let lead = (0.5 * duration / previous.duration).min(1.0);
            [0, 1].map(|i| fields[i] + lead * (fields[i] - previous.fields[i]))
        });
        let turns = (self.turns + advance).fract();
        for (i, channel) in self.checked.channels.iter().enumerate() {
            let [from, to] = [self.turns, turns]
                .map(|turns| self.checked.integrals.weighted(midway, channel.harmonic * turns));
            let next = self.set_point[i] + channel.reach(self.omega) * (to - from);
            if !next.is_finite() {
                return Err(Error::Overflow { cost });
            }
            self.candidate[i] = next.clamp(self.bounds[i][0], self.bounds[i][1]);
        }

        std::mem::swap(&mut self.set_point, &mut self.candidate);
        self.turns = turns;
        self.previous = Some(Sample { fields, duration });
        self.longest_step = self.longest_step.max(duration);
        Ok(&self.set_point)
    }

    /// [`Warning::SlowSampling`] if some step since [`clear_warnings`](Self::clear_warnings) was
    /// longer than a tenth of the fastest dither's period.
    pub fn warnings(&self) -> Vec<Warning> {
        let fastest = self.checked.channels.iter().map(|c| c.harmonic).fold(1.0, f64::max);
        let samples_per_period = TAU / (fastest * self.omega * self.longest_step);
        (samples_per_period < MIN_SAMPLES_PER_PERIOD)
            .then_some(Warning::SlowSampling { samples_per_period })
            .into_iter()
            .collect()
    }

    /// Forgets the long steps so far.
    pub fn clear_warnings(&mut self) {
        self.longest_step = 0.0;
    }
}
