//! The average of a loop, with no simulation beside it.

use averaging::Lift;

use super::Run;
use super::canonical::Canonical;
use crate::lexi_diff::norm;
use crate::lexi_diff::roots::Bracket;
use crate::nonsmooth_ode::Solution;
use crate::{Error, Warning};

/// The modulation at which a law that vanishes is taken to have come to rest.
const ARRIVAL: f64 = 0.3;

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
        let Some(end) = self.arrival(omega)? else { return self.forecast_whole(omega) };
        let (found, average) =
            (Self { end, ..self.clone() }.forecast_whole(omega)?, self.average()?);
        // From then on the loop is as near to its rest as the average is.
        let left = norm(
            average
                .at(end)
                .into_iter()
                .flatten()
                .zip(average.final_state())
                .map(|(z, rest)| z - rest),
        );
        let is_early = |warning: &Warning| !matches!(warning, Warning::Averaging(own) if own.time().is_some_and(|time| time >= end));
        let warnings = found.warnings.into_iter().filter(is_early).collect();
        Ok(Forecast {
            lift: None,
            estimate: found.estimate.map(|own| own + left),
            warnings,
            ..found
        })
    }

    /// When a law that vanishes comes so near to its minimum that its phase turns within one ripple.
    fn arrival(&self, omega: f64) -> Result<Option<f64>, Error> {
        let (seeker, descent) = (self.seeker()?, self.descent()?);
        let is_there = |time: f64| {
            descent.at(time).is_some_and(|state| {
                let is_at_rest = seeker
                    .excesses(&state)
                    .is_ok_and(|all| all.iter().all(|&excess| excess <= 0.0));
                self.has_arrived(seeker, &state)
                    && (is_at_rest
                        || !seeker.modulation(&state, omega).is_ok_and(|own| own < ARRIVAL))
            })
        };
        let mut bracket = Bracket::new((0.0, -1.0), (self.end, 1.0), f64::INFINITY);
        // With no slope, each step is a bisection.
        (0..f64::MANTISSA_DIGITS)
            .for_each(|_| bracket.step([if is_there(bracket.place) { 1.0 } else { -1.0 }, 0.0]));
        Ok(is_there(self.end).then_some(bracket.place))
    }

    fn forecast_whole(&self, omega: f64) -> Result<Forecast, Error> {
        let canonical @ Canonical { periodic, eps, to_time, to_phase, .. } =
            &Canonical::new(self, omega)?;
        let found = periodic.forecast_with(*eps, self.descent()?.rescaled(*to_phase));
        let found = found.map_err(|error| canonical.in_slow_time(error))?;
        let is_ideal = !self.plant.initial.is_empty()
            || self.checked.channels.iter().any(|own| own.phase != 0.0);
        let warnings = is_ideal.then_some(Warning::IdealPlant).into_iter();
        Ok(Forecast {
            average: self.average()?,
            lift: Some(found.lift.ending_at(self.end)?),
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
