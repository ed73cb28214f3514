//! Measuring the largest distances while the original system streams by.

use super::Distances;
use crate::nonsmooth_ode::Solution;
use crate::terms::Terms;
use crate::{Error, Periodic};

/// Each stretch is sampled at this many intervals. A step of the solver spans well under a period.
const INTERVALS: usize = 4;
/// A peak is refined only if its best sample reaches this fraction of the record.
const CONTENDER: f64 = 0.9;

pub(super) struct Gauge<'a> {
    system: &'a Periodic,
    terms: Terms,
    eps: f64,
    /// z₁, z₂ and the resolved average.
    averages: [&'a Solution; 3],
    expansion: Option<&'a Solution>,
    records: [f64; Distance::ALL.len()],
    state: Vec<f64>,
    other: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Distance {
    FirstOrder,
    SecondOrder,
    Lifted,
    Resolved,
    Ripple,
    Transformed,
    Expansion,
}

impl Distance {
    /// The last three are measured only in a thorough run.
    const ALL: [Self; 7] = [
        Self::FirstOrder,
        Self::SecondOrder,
        Self::Lifted,
        Self::Resolved,
        Self::Ripple,
        Self::Transformed,
        Self::Expansion,
    ];
}

impl<'a> Gauge<'a> {
    pub fn new(
        system: &'a Periodic,
        eps: f64,
        averages: [&'a Solution; 3],
        expansion: Option<&'a Solution>,
    ) -> Self {
        let state = vec![0.0; system.dimension()];
        let (terms, records) = (system.0.terms.fresh(), Default::default());
        Self { system, terms, eps, averages, expansion, records, other: state.clone(), state }
    }

    /// Takes in a stretch on which `write_state` gives the original system.
    pub fn measure(
        &mut self,
        [start, end]: [f64; 2],
        write_state: impl Fn(f64, &mut [f64]),
    ) -> Result<(), Error> {
        // A field that barely changes allows steps of many periods, over which w still swings.
        let parts = (4.0 * (end - start) / self.system.period()).ceil().clamp(1.0, 64.0);
        let time =
            |part: f64| if part == parts { end } else { start + (end - start) * part / parts };
        let count = if self.expansion.is_some() { 7 } else { 4 };
        for span in (0..parts as u32).map(f64::from).map(|part| [time(part), time(part + 1.0)]) {
            for (index, &which) in Distance::ALL[..count].iter().enumerate() {
                self.records[index] = peak(span, self.records[index], |time| {
                    write_state(time, &mut self.state);
                    self.distance(which, time)
                })?;
            }
        }
        Ok(())
    }

    /// Takes in the time after the original system has come to rest at `state`.
    pub fn measure_at_rest(&mut self, span: [f64; 2], state: &[f64]) -> Result<(), Error> {
        if span[0] < span[1] {
            self.measure(span, |_, slot| slot.copy_from_slice(state))
        } else {
            Ok(())
        }
    }

    fn distance(&mut self, which: Distance, time: f64) -> Result<f64, Error> {
        let [z1, z2, resolved] = self.averages;
        let solution = match which {
            Distance::FirstOrder => z1,
            Distance::Resolved => resolved,
            Distance::Expansion => self.expansion.unwrap_or(z2),
            Distance::SecondOrder | Distance::Lifted | Distance::Ripple | Distance::Transformed => {
                z2
            }
        };
        write_resting(solution, time, &mut self.other);
        Ok(match which {
            Distance::FirstOrder | Distance::SecondOrder | Distance::Expansion => {
                distance(self.other.iter().copied(), &self.state)
            }
            Distance::Lifted | Distance::Resolved => {
                let ripple = self.terms.w(&self.other, time)?.value;
                distance(self.other.iter().zip(ripple).map(|(z, w)| z + self.eps * w), &self.state)
            }
            Distance::Ripple => distance(self.unlifted(time)?, &self.state),
            Distance::Transformed => distance(self.unlifted(time)?, &self.other),
        })
    }

    fn unlifted(&mut self, time: f64) -> Result<Vec<f64>, Error> {
        Ok(self.system.invert(&mut self.terms, &self.state, time, self.eps)?.value)
    }

    pub fn largest(&self) -> Distances<f64> {
        let [z1, z2, lifted, resolved, rest @ ..] = self.records;
        let [ripple, transformed, expansion] = rest.map(|record| self.expansion.map(|_| record));
        Distances { z1, z2, lifted, resolved, ripple, transformed, expansion }
    }
}

/// The state of a solution that rests once it has ended.
pub(super) fn write_resting(solution: &Solution, time: f64, state: &mut [f64]) {
    match solution.step_at(time) {
        Some(step) => state.iter_mut().zip(step.state_at(time)).for_each(|(slot, z)| *slot = z),
        None => state.copy_from_slice(solution.final_state()),
    }
}

pub(super) fn distance(a: impl IntoIterator<Item = f64>, b: &[f64]) -> f64 {
    a.into_iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The larger of `record` and the maximum of a slowly varying function over `span`.
pub(super) fn peak(
    [start, end]: [f64; 2],
    record: f64,
    mut function: impl FnMut(f64) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let spacing = (end - start) / INTERVALS as f64;
    let mut samples = [0.0; INTERVALS + 1];
    // The ends and the middle show whether this stretch can matter at all.
    for stride in [2, 1] {
        for k in (0..=INTERVALS).filter(|k| (k % 2 == 0) == (stride == 2)) {
            samples[k] = function(start + k as f64 * spacing)?;
        }
        if samples.iter().all(|&sample| sample < CONTENDER.powi(stride * stride) * record) {
            return Ok(record);
        }
    }
    let best = (0..=INTERVALS).max_by(|&a, &b| samples[a].total_cmp(&samples[b])).unwrap_or(0);
    let middle = best.clamp(1, INTERVALS - 1);
    let [before, centre, after] = [samples[middle - 1], samples[middle], samples[middle + 1]];
    let (bend, record) = (2.0 * centre - before - after, record.max(samples[best]));
    let vertex = 0.5 * (after - before) / bend;
    if bend > 0.0 && vertex.abs() < 1.0 {
        Ok(record.max(function(start + (middle as f64 + vertex) * spacing)?))
    } else {
        Ok(record)
    }
}
