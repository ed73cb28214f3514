//! Whole-number combinations k·ω of some frequencies.

use std::fmt;

use crate::Period;

/// A search tries at most this many combinations, the shortest first.
const MAX_TRIALS: usize = 20_000;

/// A sum of whole multiples of up to four frequencies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Combination([(f64, f64); 4]);

impl Combination {
    /// A frequency that is computed differs from the true one by less than this fraction.
    pub const ROUNDING: f64 = 1e-13;

    /// Takes each whole number, which may be 0, with the frequency that it multiplies.
    pub fn new(mut terms: [(f64, f64); 4]) -> Self {
        for (i, j) in (1..4).flat_map(|j| (0..j).map(move |i| (i, j))) {
            if terms[i].1 == terms[j].1 {
                terms[i].0 += std::mem::take(&mut terms[j].0);
            }
        }
        Self(terms)
    }

    /// Each whole number, with the frequency that it multiplies.
    pub fn terms(self) -> impl Iterator<Item = (f64, f64)> {
        self.0.into_iter().filter(|&(multiple, _)| multiple != 0.0)
    }

    /// The size of the sum, which is 0 if its terms cancel to their rounding.
    pub fn frequency(self) -> f64 {
        let parts = || self.terms().map(|(multiple, frequency)| multiple * frequency);
        let sum = parts().sum::<f64>().abs();
        if sum <= Self::ROUNDING * parts().map(f64::abs).sum::<f64>() { 0.0 } else { sum }
    }

    /// The one of ±k·ω that is not negative, unless it has too many terms.
    pub(crate) fn of(multiples: &[i64], frequencies: &[f64]) -> Option<Self> {
        let (sign, mut terms) = (value_of(multiples, frequencies).signum(), [(0.0, 0.0); 4]);
        let used = multiples.iter().zip(frequencies).filter(|(multiple, _)| **multiple != 0);
        for (index, (&multiple, &frequency)) in used.enumerate() {
            *terms.get_mut(index)? = (sign * multiple as f64, frequency);
        }
        Some(Self::new(terms))
    }

    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self(self.0.map(|(multiple, frequency)| (multiple, factor * frequency)))
    }
}

/// As in `2 × 100 − 200`.
impl fmt::Display for Combination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut terms = Vec::from_iter(self.terms());
        terms.sort_by_key(|&(multiple, _)| multiple < 0.0);
        for (index, (multiple, frequency)) in terms.into_iter().enumerate() {
            if index > 0 {
                formatter.write_str(if multiple < 0.0 { " − " } else { " + " })?;
            }
            if multiple.abs() != 1.0 {
                write!(formatter, "{} × ", multiple.abs())?;
            }
            write!(formatter, "{}", frequency as f32)?;
        }
        Ok(())
    }
}

pub(crate) fn value_of(multiples: &[i64], frequencies: &[f64]) -> f64 {
    multiples.iter().zip(frequencies).map(|(&multiple, own)| multiple as f64 * own).sum()
}

/// A short k for which k·ω is the `target`. It is a multiple of one frequency, or as [`near`] finds it.
pub(super) fn combination(frequencies: &[f64], target: f64, longest: i64) -> Option<Vec<i64>> {
    let singles = frequencies.iter().enumerate().filter_map(|(index, own)| {
        let (ratio, most) = (target / own, f64::from(Period::MAX_HARMONIC));
        let fits =
            (ratio - ratio.round()).abs() <= Combination::ROUNDING * ratio && ratio.round() <= most;
        fits.then_some((ratio.round() as i64, index))
    });
    if let Some((multiple, index)) = singles.min() {
        return Some(
            (0..frequencies.len()).map(|own| multiple * i64::from(own == index)).collect(),
        );
    }
    near(frequencies, target, longest, |multiples, is_exact| is_exact.then(|| multiples.to_vec()))
}

/// Shows `visit` combinations near the `target`, and whether they meet it, until it gives a result. The multiple of
/// the lowest frequency is the one that comes closest. The sizes of the others add up to no more than `longest`.
pub(crate) fn near<T>(
    frequencies: &[f64],
    target: f64,
    longest: i64,
    visit: impl FnMut(&[i64], bool) -> Option<T>,
) -> Option<T> {
    let lowest =
        (0..frequencies.len()).min_by(|&a, &b| frequencies[a].total_cmp(&frequencies[b]))?;
    let mut search =
        Search { frequencies, lowest, multiples: vec![0; frequencies.len()], trials: 0, visit };
    (0..=longest).find_map(|length| search.spend(length, 0, target, target.abs()))
}

struct Search<'a, F> {
    frequencies: &'a [f64],
    lowest: usize,
    multiples: Vec<i64>,
    trials: usize,
    visit: F,
}

impl<T, F: FnMut(&[i64], bool) -> Option<T>> Search<'_, F> {
    /// Spreads `length` over the frequencies from `first` on. So far the `rest` is left, of terms of this `size`.
    fn spend(&mut self, length: i64, first: usize, rest: f64, size: f64) -> Option<T> {
        (self.trials < MAX_TRIALS).then_some(())?;
        if length == 0 {
            let (own, multiple) =
                (self.frequencies[self.lowest], (rest / self.frequencies[self.lowest]).round());
            self.trials += 1;
            (multiple.abs() <= f64::from(Period::MAX_HARMONIC)).then_some(())?;
            self.multiples[self.lowest] = multiple as i64;
            let is_exact = (rest - multiple * own).abs() <= Combination::ROUNDING * size.max(own);
            return (self.visit)(&self.multiples, is_exact);
        }
        let lowest = self.lowest;
        for index in (first..self.frequencies.len()).filter(|&index| index != lowest) {
            for multiple in (1..=length).rev().flat_map(|multiple| [multiple, -multiple]) {
                let term = multiple as f64 * self.frequencies[index];
                self.multiples[index] = multiple;
                if let found @ Some(_) =
                    self.spend(length - multiple.abs(), index + 1, rest - term, size + term.abs())
                {
                    return found;
                }
            }
            self.multiples[index] = 0;
        }
        None
    }
}
