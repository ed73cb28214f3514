//! Whether a model repeats in time: by the proof of [`shift`](super::shift), or else by samples.

use super::shift::{ROUNDING, TYPED_PERIOD};
use super::{Evidence, Model};
use crate::eval::{Batch, Encloser, Interval};

/// The times that are tried at each state.
const TIMES: usize = 32;

/// Two times, whole periods apart, at which a [`Model`] has different values.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("at the state {state:?} the model differs between t = {time:?} and t = {later:?}")]
#[non_exhaustive]
pub struct Aperiodic {
    /// The state.
    pub state: Vec<f64>,
    /// A time in the first period.
    pub time: f64,
    /// The later one.
    pub later: f64,
}

impl Model {
    /// The evidence that the outputs have this period in time, at the present parameters. Samples
    /// reach over 10⁴ periods, and [`keeps_period`](Self::keeps_period) searches any further.
    ///
    /// # Errors
    /// If they are seen not to, at one of the [scattered states](Self::scattered_states).
    pub fn period(&self, period: f64) -> Result<Evidence, Aperiodic> {
        self.period_among(period, self.scattered_states())
    }

    /// As [`period`](Self::period), but any samples are taken at these states.
    ///
    /// # Errors
    /// If the outputs are seen not to repeat.
    ///
    /// # Panics
    /// If a state is too long.
    pub fn period_among(
        &self,
        period: f64,
        states: impl IntoIterator<Item = Vec<f64>>,
    ) -> Result<Evidence, Aperiodic> {
        self.period_before(period, f64::INFINITY, states)
    }

    /// As [`period_among`](Self::period_among), with no samples after `end` or the second period,
    /// whichever is later.
    ///
    /// # Errors
    /// If the outputs are seen not to repeat.
    ///
    /// # Panics
    /// If a state is too long.
    pub fn period_before(
        &self,
        period: f64,
        end: f64,
        states: impl IntoIterator<Item = Vec<f64>>,
    ) -> Result<Evidence, Aperiodic> {
        if self.outputs_repeat(&self.shifts(period, ROUNDING)) {
            return Ok(Evidence::Proved);
        }
        let (program, time) = (self.program(), self.blocks().time());
        let (mut batch, mut encloser) = (Batch::<TIMES>::new(program), Encloser::new(program));
        let (mut evidence, mut phases) = (Evidence::Unknown, Self::scattered_phases());
        for (state, eps) in states.into_iter().flat_map(|x| [(x.clone(), 0.0), (x, 0.01)]) {
            let point = self.point(&state, eps, 0.0);
            point.iter().enumerate().for_each(|(input, &x)| batch.fill_input(input, x));
            let mut values_at = |times: [f64; TIMES]| -> Vec<[f64; TIMES]> {
                batch.run_after(time, [&times]);
                (0..program.output_count()).map(|output| *batch.output(output)).collect()
            };
            let mut rounding = |output: usize, at: f64| {
                let at = Interval::around(at, 4.0 * f64::EPSILON * at);
                encloser.run_on(point[..time].iter().map(|&x| Interval::point(x)).chain([at]));
                encloser.output(output).width()
            };
            let times = [(); TIMES].map(|()| period * phases.next().unwrap_or_default());
            let first = values_at(times);
            if first.iter().flatten().all(|value| value.is_finite()) {
                evidence = Evidence::Sampled;
            }
            // Later periods show a term that is switched on after a while.
            let counts = [7.0, 1e2, 1e4].into_iter().filter(|count| (count + 1.0) * period <= end);
            for count in [1.0].into_iter().chain(counts) {
                let later = times.map(|time| time + count * period);
                for (output, (first, repeat)) in first.iter().zip(values_at(later)).enumerate() {
                    let size = first.iter().fold(0.0, |size, value| value.abs().max(size));
                    let mut mismatches = (0..TIMES).filter(|&k| {
                        let gap = (first[k] - repeat[k]).abs();
                        gap > TYPED_PERIOD * count * size && gap > 2.0 * rounding(output, later[k])
                    });
                    // Over many periods, the period's own rounding may carry one time across a jump.
                    if let Some(k) = mismatches.nth(usize::from(count > 1.0)) {
                        return Err(Aperiodic { state, time: times[k], later: later[k] });
                    }
                }
            }
        }
        Ok(evidence)
    }
}
