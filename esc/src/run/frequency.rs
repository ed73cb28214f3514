//! Whether ω is high enough for averaging.

use super::Run;
use crate::error::require_positive;
use crate::nonsmooth_ode::Solution;
use crate::{Error, Warning};

/// The average is examined at this many intervals to see whether ω is high enough.
const INTERVALS: u32 = 32;
/// Beyond this modulation the law's phase turns several times in one ripple. The resolved average
/// then only hops between zeros of a Bessel function, at a cost that has no bound.
const MAX_MODULATION: f64 = 10.0;
/// A vanishing law has as good as arrived when this fraction of its first excess cost is left.
const ARRIVED: f64 = 1e-3;

impl Run {
    /// [`Warning::LowFrequency`] if ω is too low for the average to describe the loop, which this
    /// does not simulate.
    pub fn frequency_warnings(&self, omega: f64) -> Result<Vec<Warning>, Error> {
        require_positive(omega, "ω")?;
        Ok(self.warning_along(self.descent()?, omega).into_iter().collect())
    }

    /// Fails if ω is so low that the resolved average would mean nothing from the start.
    pub(super) fn check_frequency(&self, omega: f64) -> Result<(), Error> {
        match self.seeker.modulation(&self.initial, omega) {
            Ok(modulation) if modulation > MAX_MODULATION => {
                Err(Error::FrequencyTooLow { needed: omega * modulation.powi(2) })
            }
            _ => Ok(()),
        }
    }

    /// Whether the law vanishes, and little is left of the first excess cost.
    pub(super) fn has_arrived(&self, state: &[f64]) -> bool {
        let (seeker, design) = (&self.seeker, &self.seeker.checked.design);
        let (start, now) = (seeker.cost(&self.initial), seeker.cost(state));
        let is_down =
            |(start, now): (f64, f64)| now - design.minimum <= ARRIVED * (start - design.minimum);
        design.law.vanishes() && start.ok().zip(now.ok()).is_some_and(is_down)
    }

    fn warning_along(&self, average: &Solution, omega: f64) -> Option<Warning> {
        // At its minimum a vanishing law has no ripple, and the loop agrees with its average.
        let mut modulations: Vec<f64> = (0..=INTERVALS)
            .filter_map(|k| average.at(self.end * f64::from(k) / f64::from(INTERVALS)))
            .filter(|state| !self.has_arrived(state))
            .filter_map(|state| self.seeker.modulation(&state, omega).ok())
            .collect();
        modulations.sort_by(|a, b| b.total_cmp(a));
        // One sample may catch a steep stretch that is over too soon to matter.
        let modulation = *modulations.get(1).or(modulations.first())?;
        (modulation > 1.0).then(|| Warning::LowFrequency { needed: omega * modulation.powi(2) })
    }
}
