//! The loop in discrete time, driven by measurements.

mod classic;
mod sampling;
#[cfg(feature = "serde")]
mod saved;

use std::f64::consts::TAU;
use std::sync::Arc;

use classic::Held;
use sampling::Sampling;

use crate::design::{Checked, Scheme};
use crate::error::{require, require_positive, require_state};
use crate::lexi_diff::eval::Evaluator;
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
/// A step integrates the dithers over its whole length, so no sampling rate gives them a mean. The
/// law's fields are extrapolated from the last two measurements to the middle of the step. Holding
/// them instead would delay them by half a step, which under [`Law::One`](crate::Law::One) can turn
/// descent into ascent. The error is of second order in the step, down to about 10⁻⁶ of the motion.
/// Under Law 1 and the classic scheme it also grows with J − J\*, so a cost that is far from its
/// stated optimum needs more samples. Ask for the [`warnings`](Self::warnings).
///
/// The filters take the cost at the middle of the step too. For that cost they, and the whole of
/// the classic scheme, are integrated in closed form, so they are stable at any length of step.
///
/// # Saving
///
/// With the `serde` feature a controller is saved with a format version, and checked when it is
/// restored. Saving one with a custom law or dither is an error, because formulas are not saved.
/// The format is 2 for the classic scheme, a filter or a maximum, and otherwise 1.
#[derive(Debug, Clone)]
pub struct Controller {
    checked: Arc<Checked>,
    law: Evaluator,
    speed: Option<Evaluator>,
    omega: f64,
    bounds: Vec<[f64; 2]>,
    /// The design's own states: x, and those of its filters.
    states: Vec<f64>,
    /// Where the next ones are built, so that a refused step changes nothing.
    candidate: Vec<f64>,
    set_point: Vec<f64>,
    /// The phase of the base frequency, in periods from 0 to 1, so that it never loses digits.
    turns: f64,
    previous: Option<Sample>,
    sampling: Sampling,
}

/// The law's fields at a measurement, and the length of the step that followed.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Sample {
    fields: [f64; 2],
    duration: f64,
    /// The measurement itself, which a washout filter needs.
    cost: Option<f64>,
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
        let states = checked.start(initial, 0.0);
        Ok(Self {
            law: Evaluator::new(&checked.fields),
            speed: checked.scheme.speed().ok().map(Evaluator::new),
            checked,
            omega,
            bounds: vec![[f64::NEG_INFINITY, f64::INFINITY]; initial.len()],
            set_point: initial.to_vec(),
            candidate: states.clone(),
            states,
            turns: 0.0,
            previous: None,
            sampling: Sampling::default(),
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
        require(bounds.len() == self.set_point.len(), "the bounds", "one range for each state")?;
        for (i, &[low, high]) in bounds.iter().enumerate() {
            require(low < high, "each lower bound", "below its upper bound")?;
            let is_within =
                [self.set_point[i], self.states[i]].iter().all(|x| (low..=high).contains(x));
            require(is_within, "the set-point", "within the bounds")?;
        }
        Ok(Self { bounds: bounds.to_vec(), ..self })
    }

    /// The set-point to apply now.
    pub fn set_point(&self) -> &[f64] {
        &self.set_point
    }

    /// The states x. They are the set-point, less the dither that the classic scheme adds.
    pub fn estimate(&self) -> &[f64] {
        &self.states[..self.set_point.len()]
    }

    /// Takes the cost measured at the present set-point, and returns the set-point for a time
    /// `duration` later. It does not allocate.
    ///
    /// # Errors
    /// If the cost is not finite, the duration is not positive, or the law is undefined at this
    /// cost. [`Error::NotPositiveDefinite`] if a custom law does not descend at the first cost. The
    /// controller is then exactly as it was, and can go on with the next measurement.
    pub fn step(&mut self, cost: f64, duration: f64) -> Result<&[f64], Error> {
        require(cost.is_finite(), "the measured cost", "finite")?;
        require_positive(duration, "the time step")?;
        let advance = self.omega * duration / TAU;
        require(advance.is_finite(), "ω times the time step", "finite")?;
        let (checked, n) = (&*self.checked, self.set_point.len());
        let (design, next) = (&checked.design, &mut self.candidate);
        checked.check_optimum(cost, 0.0)?;
        next.copy_from_slice(&self.states);
        if design.washout.is_some() && self.previous.is_none() {
            next[n] = cost;
        }
        let excess = checked.excess(next, cost);
        self.law.run_on(&[excess]);
        let fields = Checked::check_fields(cost, [self.law.output(0), self.law.output(1)])?;
        if let (None, Some(speed)) = (self.previous, &mut self.speed) {
            speed.run_on(&[excess]);
            checked.check_speed(speed.output(0))?;
        }

        // After a much shorter step, the full slope would magnify the noise.
        let lead = self.previous.map_or(0.0, |last| (0.5 * duration / last.duration).min(1.0));
        let midway = |now: f64, before: Option<f64>| now + lead * (now - before.unwrap_or(now));
        let mid_fields =
            [0, 1].map(|i| midway(fields[i], self.previous.map(|last| last.fields[i])));
        let mid_cost = midway(cost, self.previous.and_then(|last| last.cost));
        // With a washout filter, s starts from here and decays within the step.
        let signal = match design.washout {
            Some(_) => design.sensitivity * checked.excess(next, mid_cost),
            None => mid_fields[0],
        };
        let turns = (self.turns + advance).fract();
        let (x, filters) = next.split_at_mut(n);
        for (i, channel) in checked.channels.iter().enumerate() {
            let mut slope =
                design.lowpass.map(|_| filters.len() - n + i).map(|at| &mut filters[at]);
            let change = match &checked.scheme {
                Scheme::Bracket { .. } => {
                    let [from, to] = [self.turns, turns].map(|turns| {
                        checked.integrals.weighted(mid_fields, channel.harmonic * turns)
                    });
                    channel.reach(self.omega) * (to - from)
                }
                Scheme::Classic { amplitudes, .. } => {
                    let held = Held { signal, turns: self.turns, omega: self.omega, duration };
                    let (harmonic, filtered) = (channel.harmonic, slope.as_deref_mut());
                    -channel.gain * held.demodulate(design, harmonic, amplitudes[i], filtered)
                }
            };
            let free = x[i] + change;
            if !(free.abs() + checked.scheme.amplitude(i)).is_finite() {
                return Err(Error::Overflow { cost });
            }
            x[i] = free.clamp(self.bounds[i][0], self.bounds[i][1]);
            if let Some(slope) = slope.filter(|slope| **slope * (x[i] - free) > 0.0) {
                *slope = 0.0;
            }
        }
        if let Some(rate) = design.washout {
            filters[0] -= (-rate * duration).exp_m1() * (mid_cost - filters[0]);
        }
        if !filters.iter().all(|state| state.is_finite()) {
            return Err(Error::Overflow { cost });
        }

        self.previous = Some(Sample { fields, duration, cost: design.washout.map(|_| cost) });
        std::mem::swap(&mut self.states, &mut self.candidate);
        self.turns = turns;
        self.sampling.record(excess, duration);
        self.place_set_point();
        Ok(&self.set_point)
    }

    fn place_set_point(&mut self) {
        for (i, channel) in self.checked.channels.iter().enumerate() {
            let phase = TAU * channel.harmonic * self.turns;
            let free = self.checked.scheme.set_point(i, self.states[i], phase);
            self.set_point[i] = free.clamp(self.bounds[i][0], self.bounds[i][1]);
        }
    }

    /// Whether the steps since [`clear_warnings`](Self::clear_warnings) were too long to descend as
    /// designed: [`Warning::SlowSampling`] if one was longer than a tenth of the fastest dither's
    /// period, and otherwise [`Warning::SampledRate`] for each state whose rate, at the longest step
    /// and the worst of the costs, is off by more than an eighth.
    ///
    /// This costs as much as thousands of steps. A restored controller has forgotten the costs.
    pub fn warnings(&self) -> Vec<Warning> {
        self.sampling.warnings(&self.checked, self.omega)
    }

    /// Forgets the steps and the costs so far.
    pub fn clear_warnings(&mut self) {
        self.sampling = Sampling::default();
    }
}
