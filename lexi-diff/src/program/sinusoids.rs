//! Recognising a function of time as a sum of sinusoids, from its formula.

use super::{Op, Program};
use crate::elemental::{Binary, Unary};

/// A longer sum is not worth expanding.
const MAX_TERMS: usize = 256;

/// The function `cos` · cos(νt) + `sin` · sin(νt), with ν the `frequency`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sinusoid {
    /// The angular frequency. It is not negative, and is zero for a constant.
    pub frequency: f64,
    /// The coefficient of the cosine.
    pub cos: f64,
    /// That of the sine.
    pub sin: f64,
}

impl Program {
    /// For each output, the sinusoids in the input `time` that it is the sum of. `None` for one that
    /// uses another input, or is no polynomial in sines and cosines of linear functions of the time.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let [Some(square), None] = &Program::trace(|[t]| [t.cos().powi(2), t])?.sinusoids(0)[..] else { panic!() };
    /// assert_eq!(Vec::from_iter(square.iter().map(|s| [s.frequency, s.cos])), [[2.0, 0.5], [0.0, 0.5]]);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    pub fn sinusoids(&self, time: usize) -> Vec<Option<Vec<Sinusoid>>> {
        let ramp = || Wave { slope: 1.0, terms: Vec::new() };
        let inputs = (0..self.input_count).map(|input| (input == time).then(ramp));
        let waves = self.sweep(
            inputs,
            |value| Wave::constant(value).into(),
            |op, known| Wave::of(op.map(|register| known[register as usize].as_ref())),
        );
        let bounded = |wave: Option<Wave>| Some(wave.filter(|wave| wave.slope == 0.0)?.terms);
        self.outputs_of(&waves).into_iter().map(bounded).collect()
    }
}

/// A multiple of the time plus some sinusoids.
#[derive(Clone)]
struct Wave {
    slope: f64,
    terms: Vec<Sinusoid>,
}

impl Wave {
    fn constant(value: f64) -> Self {
        Self { slope: 0.0, terms: vec![Sinusoid { frequency: 0.0, cos: value, sin: 0.0 }] }
    }

    /// Its value at t = 0, if nothing in it oscillates.
    fn offset(&self) -> Option<f64> {
        self.terms.iter().map(|term| (term.frequency == 0.0).then_some(term.cos)).sum()
    }

    fn as_constant(&self) -> Option<f64> {
        self.offset().filter(|_| self.slope == 0.0)
    }

    fn of(op: Op<Option<&Self>>) -> Option<Self> {
        match op {
            Op::Unary(Unary::Neg, a) => a?.times(&Self::constant(-1.0)),
            Op::Unary(wave @ (Unary::Sin | Unary::Cos), angle) => {
                let (sin, cos) = angle?.offset()?.sin_cos();
                let [cos, sin] = if wave == Unary::Sin { [sin, cos] } else { [cos, -sin] };
                Self::gather(0.0, [Sinusoid { frequency: angle?.slope, cos, sin }])
            }
            Op::Binary(Binary::Add, a, b) => a?.plus(b?),
            Op::Binary(Binary::Sub, a, b) => a?.plus(&b?.times(&Self::constant(-1.0))?),
            Op::Binary(Binary::Mul, a, b) => a?.times(b?),
            Op::Binary(Binary::Div, a, b) => a?.times(&Self::constant(1.0 / b?.as_constant()?)),
            Op::Binary(Binary::Pow, base, power) => {
                let power = power?.as_constant()?;
                let count = (0..MAX_TERMS).find(|&count| count as f64 == power)?;
                (0..count).try_fold(Self::constant(1.0), |product, _| product.times(base?))
            }
            _ => None,
        }
    }

    fn plus(&self, other: &Self) -> Option<Self> {
        Self::gather(self.slope + other.slope, self.terms.iter().chain(&other.terms).copied())
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let ramp = |a: &Self, b: &Self| match a.slope {
            0.0 => Some(0.0),
            slope => Some(slope * b.as_constant()?),
        };
        let pairs = self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (a, b)));
        let products = pairs.flat_map(|(a, b)| {
            [1.0, -1.0].map(|sign| Sinusoid {
                frequency: a.frequency + sign * b.frequency,
                cos: 0.5 * (a.cos * b.cos - sign * a.sin * b.sin),
                sin: 0.5 * (a.sin * b.cos + sign * a.cos * b.sin),
            })
        });
        Self::gather(ramp(self, other)? + ramp(other, self)?, products)
    }

    /// Adds up the terms that share a frequency, and drops those that cancel.
    fn gather(slope: f64, all: impl IntoIterator<Item = Sinusoid>) -> Option<Self> {
        let mut terms: Vec<Sinusoid> = Vec::new();
        for Sinusoid { frequency, cos, sin } in all {
            let sin = if frequency == 0.0 { 0.0 } else { frequency.signum() * sin };
            let frequency = frequency.abs();
            match terms.iter().position(|known| known.frequency == frequency) {
                Some(k) => (terms[k].cos, terms[k].sin) = (terms[k].cos + cos, terms[k].sin + sin),
                None if terms.len() < MAX_TERMS && (frequency + cos + sin).is_finite() => {
                    terms.push(Sinusoid { frequency, cos, sin });
                }
                None => return None,
            }
        }
        terms.retain(|term| term.cos != 0.0 || term.sin != 0.0);
        Some(Self { slope, terms })
    }
}
