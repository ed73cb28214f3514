//! Dithers that disturb one another.
//!
//! A smooth cost turns the dithers into tones at 2kᵢ and kᵢ ± kⱼ, and a kink at the optimum into every
//! even multiple of kᵢ. Such a tone is a quarter turn from a dither that it meets, so their product has
//! no mean until a filter or a plant shifts the phase. The Newton scheme listens at 2kᵢ and kᵢ ± kⱼ too,
//! and there two tones that meet are in phase. A near miss is a slow beat, whatever the phase.

use std::fmt;

use averaging::{Combination, Period};

use super::{Checked, Design, Dither, Law};
use crate::Warning;

/// A message lists this many harmonics.
const SHOWN: usize = 12;

/// Whole harmonics that do not disturb one another, whatever the cost and the plant are. Made by
/// [`Design::safe_harmonics`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SafeHarmonics {
    count: usize,
    is_newton: bool,
    has_overtones: bool,
}

impl SafeHarmonics {
    /// The harmonics, unless they would pass 10,000.
    pub fn list(self) -> Option<Vec<u32>> {
        let (count, rules) = (u32::try_from(self.count).ok()?, self.rules());
        if !self.is_newton && !self.has_overtones {
            // Every sum lies above these, and every difference below.
            return (count <= Period::MAX_HARMONIC / 2).then(|| (count..2 * count).collect());
        }
        // Odd overtones meet unless each harmonic has another power of two in it, and the higher powers
        // must not be multiples of the lower. So they come first.
        let mut chosen: Vec<f64> = Vec::new();
        for index in (0..count).rev() {
            let (power, step) =
                if self.has_overtones { (1_u32.checked_shl(index)?, 2) } else { (1, 1) };
            let first = if self.has_overtones {
                power
            } else {
                chosen.last().map_or(count, |&k| k as u32 + 1)
            };
            let mut candidates =
                (first..=Period::MAX_HARMONIC).step_by(step * power as usize).map(f64::from);
            let is_safe = |k: &f64| {
                !chosen.contains(k) && rules.clash(&[&chosen, &[*k][..]].concat()).is_none()
            };
            chosen.push(candidates.find(is_safe)?);
        }
        chosen.sort_by(f64::total_cmp);
        Some(chosen.into_iter().map(|harmonic| harmonic as u32).collect())
    }

    fn rules(self) -> Rules {
        Rules { is_shifted: true, has_kinks: true, is_newton: self.is_newton, width: 0.0 }
    }
}

/// As in `the harmonics [2, 3]`.
impl fmt::Display for SafeHarmonics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.list().as_deref() {
            Some([first, .., last])
                if self.count > SHOWN && !self.is_newton && !self.has_overtones =>
            {
                write!(formatter, "the harmonics {first} to {last}")
            }
            Some(all) => write!(formatter, "the harmonics {all:?}"),
            None => formatter.write_str("fewer states"),
        }
    }
}

impl Design {
    /// Harmonics for `count` states that draw no [`Warning::Resonance`] under this law and dither. For
    /// sinusoids they are n to 2n − 1, and the Newton scheme needs wider ones.
    ///
    /// ```
    /// use esc::{Design, Law};
    ///
    /// assert_eq!(Design::new(Law::Classic).safe_harmonics(3).list(), Some(vec![3, 4, 5]));
    /// ```
    pub fn safe_harmonics(&self, count: usize) -> SafeHarmonics {
        let is_newton = matches!(self.law, Law::Newton);
        SafeHarmonics { count, is_newton, has_overtones: !matches!(self.dither, Dither::Sine) }
    }
}

impl Checked {
    /// The first resonance of the dithers, if they have one. A combination counts if its frequency is at
    /// most `width`.
    pub fn resonance(
        &self,
        omega: f64,
        has_plant: bool,
        has_kinks: bool,
        width: f64,
    ) -> Option<Warning> {
        let safe = self.design.safe_harmonics(self.channels.len());
        let is_shifted = has_plant || self.design.washout.is_some() || self.has_phases();
        let frequencies =
            Vec::from_iter(self.channels.iter().map(|channel| channel.harmonic * omega));
        let combination =
            Rules { is_shifted, has_kinks, width, ..safe.rules() }.clash(&frequencies)?;
        Some(Warning::Resonance { combination, safe })
    }
}

/// Which meetings of tones matter.
#[derive(Clone, Copy)]
struct Rules {
    is_shifted: bool,
    has_kinks: bool,
    is_newton: bool,
    width: f64,
}

impl Rules {
    fn clash(self, frequencies: &[f64]) -> Option<Combination> {
        let mut sorted = frequencies.to_vec();
        sorted.sort_by(f64::total_cmp);
        let (dithers, single) = (&sorted[..], |frequency: f64| [(1.0, frequency), (0.0, 0.0)]);
        let pairs =
            || (0..dithers.len()).flat_map(|j| (0..=j).map(move |i| (dithers[i], dithers[j])));
        let second_order = || {
            let tones = pairs().flat_map(|(a, b)| [[(1.0, a), (1.0, b)], [(1.0, b), (-1.0, a)]]);
            tones.filter(|&tone| value(tone) > 0.0)
        };
        let nearest_dithers = |tone| {
            let above = dithers.partition_point(|&dither| dither < value(tone));
            dithers[above.saturating_sub(1)..]
                .iter()
                .take(2)
                .map(move |&own| difference(tone, single(own)))
        };
        let even_multiples = pairs().filter(|_| self.has_kinks).map(|(low, high)| {
            difference([(2.0 * (0.5 * high / low).round().max(1.0), low), (0.0, 0.0)], single(high))
        });
        let in_quadrature = second_order().flat_map(nearest_dithers).chain(even_multiples);

        let mut heard = Vec::from_iter(self.is_newton.then(second_order).into_iter().flatten());
        heard.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
        let beats =
            dithers.array_windows().map(|&[low, high]| difference(single(high), single(low)));
        let in_phase = beats.chain(heard.array_windows().map(|&[a, b]| difference(b, a)));
        in_phase
            .chain(in_quadrature.filter(|own| self.is_shifted || own.frequency() > 0.0))
            .find(|own| own.frequency() <= self.width)
    }
}

fn value(tone: [(f64, f64); 2]) -> f64 {
    tone[0].0 * tone[0].1 + tone[1].0 * tone[1].1
}

fn difference(a: [(f64, f64); 2], less: [(f64, f64); 2]) -> Combination {
    Combination::new([a[0], a[1], (-less[0].0, less[0].1), (-less[1].0, less[1].1)])
}
