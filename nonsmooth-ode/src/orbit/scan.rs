//! What a system settles on, at one value of a parameter after another.
//!
//! The [`Transient`] at each value starts where the last ended, so they are followed in turn. The samples and
//! the exponent of what does not repeat are then taken in parallel.

use super::bounds::Bounds;
use super::periodic::Orbit;
use super::shooting::Shooting;
use super::transient::Transient;
use crate::error::require;
use crate::{Error, Monitor};

/// The values of a parameter at which a system is left to settle, each time from where it ended at the last.
///
/// ```
/// use nonsmooth_ode::orbit::{Scan, Search};
/// use nonsmooth_ode::Ode;
///
/// // Rössler's system doubles its period on the way to chaos.
/// let rossler = Ode::parametric([2.5], |[x, y, z], _t, [c]| [-y - z, x + 0.2 * y, 0.2 + z * (x - c)])?;
/// let found = Search::new(&rossler, &[])?.scan(0, &Scan::new(&[2.5, 3.5, 5.7], &[1.0, 1.0, 0.0]))?;
/// assert!(found.iter().map(|own| own.multiple).eq([Some(1), Some(2), None]));
/// assert!((found[2].lyapunov.unwrap() - 0.07).abs() < 0.02);
/// # Ok::<(), nonsmooth_ode::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Scan {
    values: Vec<f64>,
    initial: Vec<f64>,
    samples: usize,
}

/// What a [`Scan`] found at one value.
#[derive(Debug, Clone, PartialEq, Default)]
#[non_exhaustive]
pub struct Attractor {
    /// Of the parameter.
    pub value: f64,
    /// The states at whole periods, or without a forcing at the maxima of the first state. If they repeat, each
    /// comes once. An equilibrium is its own sample.
    pub samples: Vec<Vec<f64>>,
    /// After how many they repeat, if they do after 64 or fewer.
    pub multiple: Option<u32>,
    /// The largest Lyapunov exponent, for each unit of time. That of a limit cycle is 0. Where the samples do not
    /// repeat it is a mean over them, whose error falls as the root of their number. A motion that forgets its
    /// start has one that leaves 10⁻¹⁶ of it after a period.
    pub lyapunov: Option<f64>,
    /// Whether it still contracted or drifted at the end without repeating, so that the samples may be a transient.
    pub is_unsettled: bool,
    /// The isolated orbit on which it settled.
    pub orbit: Option<Orbit>,
    /// Why there are no samples, either from the last state or from the initial one.
    pub failure: Option<Error>,
}

impl Attractor {
    /// The orbits of some, each with its value.
    pub fn orbits(all: &[Self]) -> Vec<(f64, Orbit)> {
        all.iter().filter_map(|own| Some((own.value, own.orbit.clone()?))).collect()
    }
}

impl Scan {
    /// Takes the values in order, and the state at t = 0 at the first.
    pub fn new(values: &[f64], initial: &[f64]) -> Self {
        Self { values: values.to_vec(), initial: initial.to_vec(), samples: 200 }
    }

    /// Goes through `count` even values of a range and then back, to show any hysteresis.
    pub fn there_and_back(range: [f64; 2], count: usize, initial: &[f64]) -> Self {
        let there =
            (0..count).map(|k| super::locus::along(range, k as f64 / (count - 1).max(1) as f64));
        Self::new(&Vec::from_iter(there.clone().chain(there.rev().skip(1))), initial)
    }

    /// Sets how many samples are taken of what does not repeat. It is 200 at first.
    pub fn samples(self, samples: usize) -> Self {
        Self { samples, ..self }
    }

    /// In order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The state that it starts from.
    pub fn initial(&self) -> &[f64] {
        &self.initial
    }

    /// The box that serves all the values, given that `at` each. It is that of the first, but a state that stays
    /// at zero there, as it does without a forcing, tells nothing of its size. It gets the one at the farthest value.
    ///
    /// # Errors
    /// If there is no box at the first.
    pub fn bounds<E>(&self, at: impl Fn(f64) -> Result<Bounds, E>) -> Result<Option<Bounds>, E> {
        let Some(&first) = self.values.first() else { return Ok(None) };
        let values = self.values.iter().copied();
        let farthest = values.max_by(|a, b| (a - first).abs().total_cmp(&(b - first).abs()));
        Ok(Some(at(first)?.completed(|| at(farthest?).ok())))
    }

    /// Scans a `family`, which gives the equations at a value. If the current [`Monitor`] is cancelled, the
    /// result has the values that were reached.
    ///
    /// # Errors
    /// If the family fails, or what `convert` makes of the error for a bad argument.
    pub fn run<E>(
        &self,
        family: impl Fn(f64) -> Result<Shooting, E>,
        convert: impl Fn(Error) -> E,
    ) -> Result<Vec<Attractor>, E> {
        require(self.samples > 1, "the samples", "at least two").map_err(&convert)?;
        require(self.values.iter().all(|value| value.is_finite()), "the values", "finite")
            .map_err(&convert)?;
        let (monitor, mut last, mut settled) = (Monitor::current(), None::<Transient>, Vec::new());
        let stage = monitor.stage("scan");
        for (index, &value) in self.values.iter().enumerate() {
            let shooting = family(value)?;
            shooting.bounds.check(&self.initial).map_err(&convert)?;
            let settle = |mut motion: Transient| Ok((motion.settle()?, motion));
            // The last state may be impossible at this value, as one behind a wall that has moved is.
            let carried =
                last.take().and_then(|motion| settle(motion.moved(shooting.clone())).ok());
            let found = carried
                .map_or_else(|| Transient::new(shooting, &self.initial).and_then(settle), Ok);
            if stage.reach((index + 1) as f64 / self.values.len() as f64).is_err() {
                break;
            }
            settled.push((
                value,
                found.map(|(found, motion)| {
                    let outcome = found.ok_or_else(|| Box::new(motion.clone()));
                    // One that has drifted off is no start for the next value.
                    last = Some(motion).filter(Transient::may_sample);
                    outcome
                }),
            ));
        }
        drop(stage);
        let measured = monitor.map("samples", &settled, |(_, own)| match own {
            Ok(Err(motion)) => Some(motion.clone().measure(self.samples)),
            _ => None,
        });
        // A cancellation leaves gaps, after which the results no longer line up.
        let mut measured =
            (measured.len() == settled.len()).then_some(measured).into_iter().flatten();
        let attractors = settled.into_iter().filter_map(|(value, own)| {
            let found = match (own, measured.next().flatten()) {
                (Ok(Ok(found)), _) => Ok(found),
                (Ok(Err(_)), measured) => measured?,
                (Err(error), _) => Err(error),
            };
            Some(Attractor {
                value,
                ..found.unwrap_or_else(|error| Attractor {
                    failure: Some(error),
                    ..Attractor::default()
                })
            })
        });
        Ok(attractors.collect())
    }
}
