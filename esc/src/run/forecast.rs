//! The average of a loop, with no simulation beside it.

use averaging::Lift;

use super::Run;
use super::canonical::Canonical;
use crate::nonsmooth_ode::Solution;
use crate::{Error, Warning};

/// The outcome of [`Run::forecast`]. All its times are in t.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Forecast {
    /// The average.
    pub average: Solution,
    /// The motion that it predicts, in all the states of the [canonical](crate::Seeker::canonical) form.
    pub lift: Lift,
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
        let canonical @ Canonical { periodic, eps, to_time, to_phase, .. } =
            &Canonical::new(self, omega)?;
        let found = periodic.forecast_with(*eps, self.descent()?.rescaled(*to_phase));
        let found = found.map_err(|error| canonical.in_slow_time(error))?;
        let is_ideal = !self.plant.initial.is_empty()
            || self.checked.channels.iter().any(|own| own.phase != 0.0);
        let warnings = is_ideal.then_some(Warning::IdealPlant).into_iter();
        Ok(Forecast {
            average: self.average()?,
            lift: found.lift.ending_at(self.end)?,
            estimate: found.estimate.filter(|_| !is_ideal),
            history: found
                .history
                .into_iter()
                .map(|[time, error]| [to_time.apply(time), error])
                .collect(),
            is_transversal: found.assumptions.is_transversal,
            warnings: warnings.chain(canonical.warnings(&found.assumptions)?).collect(),
        })
    }
}
