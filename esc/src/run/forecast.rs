//! The average of a loop, with no simulation beside it.

use averaging::Lift;

use super::Run;
use super::canonical::Canonical;
use crate::error::require_positive;
use crate::lexi_diff::norm;
use crate::nonsmooth_ode::Solution;
use crate::{Error, Warning};

/// A loop may be this many of its swings ahead of its average.
const ARRIVAL: f64 = 8.0;

/// The outcome of [`Run::forecast`]. All its times are in t.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Forecast {
    /// The average.
    pub average: Solution,
    /// The motion that it predicts, in all the states of the [canonical](crate::Seeker::canonical) form. It is `None` if
    /// a law that vanishes comes to rest, where the loop locks onto its dither and has no period.
    pub lift: Option<Lift>,
    /// An estimate, not a bound, of [`Distances::lifted`](crate::Distances::lifted). It is `None` after
    /// [`Warning::IdealPlant`], or if the error could not be followed to the end.
    pub estimate: Option<f64>,
    /// How the error of the canonical form grew: pairs of a time and the largest distance in the period from then.
    pub history: Vec<[f64; 2]>,
    /// Whether the average crossed every kink that it met transversally.
    pub is_transversal: bool,
    /// What may make the average a poorer guide than the estimate says.
    pub warnings: Vec<Warning>,
}

impl Run {
    /// Solves only the average, and estimates its error from single periods. The cost does not grow with ω.
    ///
    /// ```
    /// use esc::{Law, Real, Seeker};
    ///
    /// let run = Seeker::new(Law::Two, |[x]| (x - 1.0).abs())?.run(&[3.0], 2.0);
    /// let (estimate, error) = (run.forecast(1e3)?.estimate.unwrap(), run.compare(1e3)?.errors.lifted);
    /// assert!((estimate / error - 1.0).abs() < 0.1);
    /// assert!(run.forecast(1e11)?.estimate.unwrap() < 2e-4 * estimate);
    /// # Ok::<(), esc::Error>(())
    /// ```
    pub fn forecast(&self, omega: f64) -> Result<Forecast, Error> {
        self.start()?;
        require_positive(omega, "ω")?;
        if self.arrival()?.is_some_and(|mut arrival| arrival.is_at(&self.initial)) {
            return self.forecast_at_rest();
        }
        let Some(end) = self.approach(omega)? else { return self.forecast_whole(omega) };
        let mut found = Self { end, ..self.clone() }.forecast_whole(omega)?;
        found.warnings.retain(|warning| match warning {
            Warning::Averaging(own) => own.time().is_none_or(|time| time < end),
            _ => true,
        });
        Ok(Forecast { lift: None, ..found })
    }

    /// When the average of a law that vanishes is so near to its rest that the loop may be there
    /// already. From then on both close in on one point, and a period can no longer be simulated in
    /// bounded time.
    fn approach(&self, omega: f64) -> Result<Option<f64>, Error> {
        let average = self.full_average()?;
        if !self.has_arrived(self.seeker()?, average.final_state()) {
            return Ok(None);
        }
        let rest = &average.final_state()[..self.initial.len()];
        let left = |time| norm(average.at(time).iter().flatten().zip(rest).map(|(z, x)| z - x));
        let near = (ARRIVAL * norm(self.swings(omega)?)).min(0.25 * left(0.0));
        let (mut before, mut after) = (0.0, self.end);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = f64::midpoint(before, after);
            *if left(middle) <= near { &mut after } else { &mut before } = middle;
        }
        Ok(Some(before.midpoint(after)))
    }

    /// The loop stays at its start, so the error is what little is left of the average's way.
    fn forecast_at_rest(&self) -> Result<Forecast, Error> {
        let (average, history, warnings) = (self.average()?, Vec::new(), Vec::new());
        let is_transversal = average.events().iter().all(|event| event.is_transversal);
        let way = average.final_state().iter().zip(&self.initial).map(|(z, x)| z - x);
        let estimate = Some(norm(way));
        Ok(Forecast { average, lift: None, estimate, history, is_transversal, warnings })
    }

    fn forecast_whole(&self, omega: f64) -> Result<Forecast, Error> {
        let canonical @ Canonical { periodic, eps, to_time, to_phase, .. } =
            &Canonical::new(self, omega)?;
        let found = periodic.forecast_with(*eps, self.full_average()?.rescaled(*to_phase));
        let found = found.map_err(|error| canonical.in_slow_time(error))?;
        let is_ideal = !self.plant.initial.is_empty() || self.checked.has_phases();
        let warnings = is_ideal.then_some(Warning::IdealPlant).into_iter();
        Ok(Forecast {
            average: self.average()?,
            lift: Some(found.lift.ending_at(self.end)?),
            estimate: found.estimate.filter(|_| !is_ideal),
            history: found.history.iter().map(|&[at, error]| [to_time.apply(at), error]).collect(),
            is_transversal: found.assumptions.is_transversal,
            warnings: warnings.chain(canonical.warnings(&found.assumptions)?).collect(),
        })
    }
}
