//! Whether ω is high enough for averaging, and low enough for the plant.

use super::Run;
use crate::error::require_positive;
use crate::nonsmooth_ode::Solution;
use crate::{Error, Seeker, Warning};

/// The average is examined at this many intervals to see whether ω is high enough.
const INTERVALS: u32 = 32;
/// Beyond this modulation the law's phase turns several times in one ripple. The resolved average
/// then only hops between zeros of a Bessel function, at a cost that has no bound.
const MAX_MODULATION: f64 = 10.0;
/// A vanishing law has as good as arrived when this fraction of its first excess cost is left.
const ARRIVED: f64 = 1e-3;

impl Run {
    /// [`Warning::LowFrequency`] if ω is too low for the average to describe the loop, and
    /// [`Warning::PlantLag`] if it is too high for the plant. This does not simulate the loop.
    pub fn frequency_warnings(&self, omega: f64) -> Result<Vec<Warning>, Error> {
        require_positive(omega, "ω")?;
        let mut warnings =
            Vec::from_iter(self.warning_along(self.seeker()?, self.descent()?, omega));
        if let Some(equilibrium) = self.equilibrium()? {
            warnings.extend(equilibrium.lag_warnings(&self.checked, &self.visits()?, omega)?);
        }
        Ok(warnings)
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
        let excesses = || seeker.excess(&self.initial).ok().zip(seeker.excess(state).ok());
        self.checked.design.law.vanishes()
            && excesses().is_some_and(|(start, now)| now <= ARRIVED * start)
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
