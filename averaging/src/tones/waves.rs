//! The waves of a field, as combinations of the frequencies that were stated and of independent ones.

use std::f64::consts::TAU;

use super::combination::combination;
use crate::error::require;
use crate::lexi_diff::{Angles, Model, StrayTime};
use crate::{Error, Period, Real};

/// The longest combination that a wave may have, beside its multiple of the lowest frequency.
const LONGEST_WAVE: i64 = 256;
/// A relation among three or more frequencies is sought up to this length. A longer one hardly changes a mean, and
/// is a resonance if it does.
const LONGEST_RELATION: i64 = 12;

#[derive(Debug)]
pub(crate) struct Waves {
    pub angles: Angles,
    /// As they were stated.
    pub frequencies: Vec<f64>,
    /// For each of the angles, its combination of those.
    pub combinations: Vec<Vec<i64>>,
    /// Independent frequencies, whose angles span the torus.
    pub basis: Vec<f64>,
    /// Each stated frequency as a combination of them.
    stated: Vec<Vec<i64>>,
}

impl Waves {
    pub fn find(model: &Model, frequencies: Vec<f64>) -> Result<Self, Error> {
        let mut combinations = Vec::new();
        let angles = model.in_angles(|wave| {
            combination(&frequencies, wave, LONGEST_WAVE)
                .map(|own| combinations.push(own))
                .is_some()
        });
        let angles = angles.map_err(|StrayTime { formula, frequency, .. }| Error::StrayTime {
            formula,
            frequency,
        })?;
        let (basis, stated) = independent(&frequencies)?;
        Ok(Self { angles, frequencies, combinations, basis, stated })
    }

    /// A combination of the stated frequencies, as one of the basis.
    pub fn in_basis(&self, multiples: &[i64]) -> Vec<i64> {
        combined(multiples, &self.stated, self.basis.len())
    }

    /// Each of the angles likewise.
    pub fn on_torus(&self) -> Vec<Vec<i64>> {
        self.combinations.iter().map(|own| self.in_basis(own)).collect()
    }

    /// Any frequency likewise.
    pub fn place(&self, frequency: f64) -> Option<Vec<i64>> {
        Some(self.in_basis(&combination(&self.frequencies, frequency, LONGEST_WAVE)?))
    }

    /// The angles at a time, within a turn.
    pub fn phases(&self, time: f64) -> impl Iterator<Item = f64> {
        self.angles.frequencies.iter().map(move |own| (own * time).rem_euclid(TAU))
    }

    /// The period of the fastest wave or stated frequency.
    pub fn shortest_period(&self) -> f64 {
        TAU / self.angles.frequencies.iter().chain(&self.frequencies).copied().fold(0.0, f64::max)
    }

    /// The field at this `time` after the angles had these `phases`.
    pub fn apply<T: Real>(&self, leading: &[T], phases: &[T], time: T) -> Result<Vec<T>, Error> {
        let angles =
            phases.iter().zip(&self.angles.frequencies).map(|(&phase, &own)| phase + time * own);
        Ok(self.angles.program.apply(&Vec::from_iter(leading.iter().copied().chain(angles)))?)
    }
}

fn combined(multiples: &[i64], rows: &[Vec<i64>], width: usize) -> Vec<i64> {
    let entry =
        |j: usize| multiples.iter().zip(rows).map(|(k, row)| k * row.get(j).unwrap_or(&0)).sum();
    (0..width).map(entry).collect()
}

/// A basis, and each frequency as a combination of it. One that is a fraction of a combination of those before it
/// divides the basis as finely as it needs.
fn independent(frequencies: &[f64]) -> Result<(Vec<f64>, Vec<Vec<i64>>), Error> {
    let (mut basis, mut rows) = (Vec::new(), Vec::<Vec<i64>>::new());
    for (count, &frequency) in frequencies.iter().enumerate() {
        let Some((denominator, multiples)) = relation(&frequencies[..count], frequency) else {
            basis.push(frequency);
            rows.push((1..=basis.len()).map(|j| i64::from(j == basis.len())).collect());
            continue;
        };
        let mut row = combined(&multiples, &rows, basis.len());
        for (j, entry) in row.iter_mut().enumerate() {
            let common = gcd(*entry, denominator);
            *entry /= common;
            basis[j] /= (denominator / common) as f64;
            rows.iter_mut()
                .filter_map(|own| own.get_mut(j))
                .for_each(|own| *own *= denominator / common);
        }
        rows.push(row);
        let is_short = rows
            .iter()
            .flatten()
            .all(|entry| entry.abs() <= i64::from(Period::MAX_HARMONIC).pow(2));
        require(is_short, "frequencies that are related", "in a ratio of whole numbers up to 10⁸")?;
    }
    Ok((basis, rows))
}

/// A whole m and a combination of the `earlier` frequencies that is m times this one.
fn relation(earlier: &[f64], frequency: f64) -> Option<(i64, Vec<i64>)> {
    let in_ratio =
        earlier.iter().filter_map(|&own| Some(own / Period::fundamental(&[own, frequency])?));
    (1..=LONGEST_RELATION).chain(in_ratio.map(|multiple| multiple.round() as i64)).find_map(
        |multiple| {
            Some((multiple, combination(earlier, multiple as f64 * frequency, LONGEST_RELATION)?))
        },
    )
}

pub(super) fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}
