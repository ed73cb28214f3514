//! Whether ω is high enough for averaging, low enough for the plant, and clear of resonances.

use super::Run;
use crate::design::{Channel, Scheme};
use crate::error::require_positive;
use crate::lexi_diff::{Inputs, Model, Program};
use crate::nonsmooth_ode::Solution;
use crate::plant::lag_warnings;
use crate::{Combination, Error, Seeker, Var, Warning};

/// The average is examined at this many intervals to see whether ω is high enough.
const INTERVALS: u32 = 32;
/// Beyond this modulation the law's phase turns several times in one ripple. The resolved average
/// then only hops between zeros of a Bessel function, at a cost that has no bound.
const MAX_MODULATION: f64 = 10.0;
/// A vanishing law has as good as arrived when this fraction of its first excess cost is left.
const ARRIVED: f64 = 1e-3;
/// A wave is a slow change if it is below this fraction of the slowest dither.
const SLOW: f64 = 0.25;
/// A beat averages out once it is this many times as fast as the average crosses its own range.
const FAST_BEAT: f64 = 8.0;

impl Run {
    /// [`Warning::LowFrequency`] if ω is too low for the average to describe the loop,
    /// [`Warning::PlantLag`] if it is too high for the plant, and the [`resonances`](Self::resonances).
    /// This does not simulate the loop.
    pub fn frequency_warnings(&self, omega: f64) -> Result<Vec<Warning>, Error> {
        require_positive(omega, "ω")?;
        let (seeker, average, equilibrium) =
            (self.seeker()?, self.full_average()?, self.equilibrium()?);
        let mut warnings = Vec::from_iter(self.warning_along(seeker, average, omega));
        if equilibrium.is_some() || self.checked.has_phases() {
            let program = self.plant.model.program();
            let visits = self.set_points(average)?.into_iter().map(|(set_point, time, state)| {
                let slopes = match equilibrium {
                    Some(equilibrium) => equilibrium.linearised(&set_point, time)?,
                    None => program.at(&self.plant.inputs(&set_point, time)).l_derivative()?,
                };
                Ok((slopes, seeker.excesses(&state)?))
            });
            warnings.extend(lag_warnings(&self.checked, visits, omega)?);
        }
        Ok([warnings, self.resonances(omega)?].concat())
    }

    /// [`Warning::Resonance`] if the dithers disturb one another, and [`Warning::Disturbance`] if the
    /// model oscillates with one. Neither needs the average to exist.
    pub fn resonances(&self, omega: f64) -> Result<Vec<Warning>, Error> {
        require_positive(omega, "ω")?;
        let (model, slowest) = (&self.plant.model, self.slowest_wave(omega));
        let width = (FAST_BEAT * self.pace()).min(slowest);
        let has_kinks = !model.switches().is_empty() || !model.apexes().is_empty();
        let own = self.checked.resonance(omega, !self.plant.initial.is_empty(), has_kinks, width);

        let (_, waves) = self.hold(model, omega)?;
        let disturbance = |(state, channel): (usize, &Channel)| {
            let is_near = |&wave: &f64| {
                (wave - channel.harmonic * omega).abs() <= width + Combination::ROUNDING * wave
            };
            let frequency = waves.iter().copied().find(is_near)?;
            Some(Warning::Disturbance { state, frequency })
        };
        let disturbances = self.checked.channels.iter().enumerate().filter_map(disturbance);
        Ok(own.into_iter().chain(disturbances).collect())
    }

    /// A model as a program of its states and the time, with its slow changes as they are at the end. The
    /// frequencies of its waves come with it.
    pub(super) fn hold(&self, model: &Model, omega: f64) -> Result<(Program, Vec<f64>), Error> {
        let count = model.blocks().states().len();
        let parameters = Vec::from_iter(model.parameters().iter().map(|&value| Var::from(value)));
        let program = Program::try_trace_dyn(count + 1, |inputs| {
            let (states, time) = (&inputs[..count], inputs[count]);
            model.apply(Inputs { states, eps: 0.0.into(), parameters: &parameters, time })
        })?;
        Ok(program.holding(count, self.end, self.slowest_wave(omega))?)
    }

    /// About how far the dither moves the set-point, which is the unit in which an offset matters.
    pub(super) fn swings(&self, omega: f64) -> Result<Vec<f64>, Error> {
        Ok(match self.checked.scheme {
            Scheme::Bracket { .. } => {
                self.checked.channels.iter().map(|channel| channel.reach(omega)).collect()
            }
            Scheme::Classic { .. } => self.checked.scheme.amplitudes(self.end)?,
        })
    }

    /// The least frequency that is not a slow change.
    fn slowest_wave(&self, omega: f64) -> f64 {
        SLOW * self.checked.lowest_harmonic() * omega
    }

    /// The highest rate at which a state of the average crosses its own range, and at least 1/end.
    fn pace(&self) -> f64 {
        let Ok(average) = self.average() else { return self.end.recip() };
        let pace = |i: usize| {
            let ends = average.steps().map(|step| {
                let [from, to] = [step.start(), step.end()]
                    .map(|time| step.state_at(time).nth(i).unwrap_or(0.0));
                (to, (to - from).abs() / (step.end() - step.start()))
            });
            let start = (self.initial[i], self.initial[i], 0.0_f64);
            let (low, high, speed) = ends.fold(start, |(low, high, most), (x, speed)| {
                (low.min(x), high.max(x), most.max(speed))
            });
            speed / (high - low)
        };
        (0..self.initial.len())
            .map(pace)
            .filter(|pace| pace.is_finite())
            .fold(self.end.recip(), f64::max)
    }

    /// Fails if ω is so low that the resolved average would mean nothing from the start.
    pub(super) fn check_frequency(&self, omega: f64) -> Result<(), Error> {
        let seeker = self.seeker()?;
        match seeker.modulation(&seeker.start(&self.initial)?, omega) {
            Ok(modulation) if modulation > MAX_MODULATION => {
                Err(Error::FrequencyTooLow { needed: omega * modulation.powi(2) })
            }
            _ => Ok(()),
        }
    }

    /// Whether the law vanishes, and little is left of the first excess cost.
    pub(super) fn has_arrived(&self, seeker: &Seeker, state: &[f64]) -> bool {
        let total = |state| seeker.excesses(state).map(|each| each.iter().sum::<f64>());
        let is_little = |start| total(state).is_ok_and(|now| now <= ARRIVED * start);
        self.checked.vanishes && total(&self.initial).is_ok_and(is_little)
    }

    fn warning_along(&self, seeker: &Seeker, average: &Solution, omega: f64) -> Option<Warning> {
        // At its minimum a vanishing law has no ripple, and the loop agrees with its average.
        let mut modulations: Vec<f64> = (0..=INTERVALS)
            .filter_map(|k| average.at(self.end * f64::from(k) / f64::from(INTERVALS)))
            .filter(|state| !self.has_arrived(seeker, state))
            .filter_map(|state| seeker.modulation(&state, omega).ok())
            .collect();
        modulations.sort_by(|a, b| b.total_cmp(a));
        // One sample may catch a steep stretch that is over too soon to matter.
        let modulation = *modulations.get(1).or(modulations.first())?;
        (modulation > 1.0).then(|| Warning::LowFrequency { needed: omega * modulation.powi(2) })
    }
}
